//! Parsing a scheme file, whose keys `docs/schemes.md` lists.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::payload::{NamedMaps, Payload, TableMap};
use super::{Action, Definition, SendMessage, Stage, SumMessage};
use crate::base::error::Result;
use crate::exact::field::Field;
use crate::expr::{ENCODERS, Expr, Loops, Scope};
use crate::file::{Item, Section};
use crate::source::Requirement;

const MAX_STAGES: usize = 1000;
const MAX_MODULUS: u32 = 1 << 30;
/// The limit on stages with `either_order`. Each at least doubles the number of orders whose rates are computed.
const MAX_EITHER_ORDER: usize = 5;

/// Parses the text of the file `name`. Expressions are parsed too, but their names are resolved only at a given size.
pub fn parse(name: &str, text: &str, scope: Scope) -> Result<Definition> {
    let keys = ["id", "title", "paper", "require", "maps", "stage", "auxiliaries", "claimed", "counts"];
    let top = Section::parse(name, text, &keys)?;
    let id = match top.get("id") {
        Some(id) if id.string()?.trim().is_empty() => return Err(id.span.error("the id is empty")),
        Some(id) => id.string()?.to_owned(),
        None => Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned(),
    };
    let optimises_auxiliaries = top.flag("auxiliaries")?;
    let items = match top.get("stage") {
        Some(stage) if optimises_auxiliaries => {
            return Err(stage.span.error("a scheme with `auxiliaries` finds its own stages, so it cannot list any"));
        }
        None if optimises_auxiliaries => &[],
        _ => top.require("stage")?.list(),
    };
    let maps = parse_maps(&top)?;
    let stages: Vec<Stage> = items.iter().map(|item| parse_stage(item, &maps)).try_collect()?;
    check_stages(&stages, items)?;
    let expression_pair = |key, names: [&str; 2]| {
        top.optional(key, |item| {
            let section = item.section(&names)?;
            Ok([section.require(names[0])?.expr()?, section.require(names[1])?.expr()?])
        })
    };
    let claimed = expression_pair("claimed", ["r1", "r2"])?;
    let counts = expression_pair("counts", ["digits", "multiplications"])?;
    Ok(Definition {
        id,
        file: name.to_owned(),
        text: text.to_owned(),
        scope,
        title: top.text("title")?,
        paper: top.text("paper")?,
        requirements: Requirement::list(&top)?,
        stages,
        optimises_auxiliaries,
        claimed,
        counts,
    })
}

/// The `[maps.NAME]` sections.
fn parse_maps(top: &Section) -> Result<Vec<(&str, Arc<TableMap>)>> {
    let mut maps = Vec::new();
    for (name, item) in top.optional("maps", Item::table)?.into_iter().flat_map(Section::entries) {
        if ENCODERS.contains(&name) {
            return Err(item.span.error(format!("{name} is what an encoder sees, so a map cannot have that name")));
        }
        maps.push((name, Arc::new(TableMap::parse(item)?)));
    }
    Ok(maps)
}

/// Checks the use of `either_order`, and the limits. `items` are the stages in the file, at which errors point.
fn check_stages(stages: &[Stage], items: &[Item]) -> Result<()> {
    let swaps =
        stages.iter().positions(|stage| matches!(stage.action, Action::Send { either_order: true, .. })).collect_vec();
    for &index in &swaps {
        if index == 0 || !matches!(stages[index - 1].action, Action::Send { .. }) {
            return Err(items[index].span.error("`either_order` needs a send stage before this one"));
        }
    }
    let first_excess = items.get(MAX_STAGES).or(swaps.get(MAX_EITHER_ORDER).map(|&index| &items[index]));
    if let Some(item) = first_excess {
        let message = format!("a scheme may have {MAX_STAGES} stages, and {MAX_EITHER_ORDER} with `either_order`");
        return Err(item.span.error(message));
    }
    Ok(())
}

fn parse_stage(item: &Item, maps: &NamedMaps) -> Result<Stage> {
    let section = item.section(&["sum", "send", "graph", "channel", "either_order", "when"])?;
    let is_given = |key: &&str| section.get(key).is_some_and(|item| !item.list().is_empty());
    let Ok(kind) = ["sum", "send", "graph"].into_iter().filter(is_given).exactly_one() else {
        return Err(section.span.error("a stage needs exactly one of `sum`, `send` and `graph`"));
    };
    if kind != "send"
        && let Some(item) = section.get("channel").or(section.get("either_order"))
    {
        return Err(item.span.error("only a send stage can have this"));
    }
    let action = match kind {
        "sum" => Action::Sum(section.list("sum", |item| parse_sum_message(item, maps))?),
        "send" => Action::Send {
            messages: section.list("send", |item| parse_send_message(item, maps))?,
            channel: section.optional("channel", parse_channel)?,
            either_order: section.flag("either_order")?,
        },
        _ => Action::Graph(section.require("graph")?.choice("encoder", &[("A", 0), ("B", 1)])?),
    };
    Ok(Stage { when: section.optional("when", Item::expr)?, action })
}

fn parse_sum_message(item: &Item, maps: &NamedMaps) -> Result<SumMessage> {
    let message = match item.section(&["a", "b", "for", "modulo"]) {
        Err(error) if !item.is_table() => {
            return Err(error.help("give each encoder's part apart, as in { a = \"A\", b = \"B\" }"));
        }
        message => message?,
    };
    let loops = parse_loops(message)?;
    let parts = [Payload::parse(message.require("a")?, maps)?, Payload::parse(message.require("b")?, maps)?];
    Ok(SumMessage { loops, parts, modulus: message.optional("modulo", parse_modulus)? })
}

/// The `modulo` of a message of a sum.
fn parse_modulus(item: &Item) -> Result<u32> {
    let number = item.number()?;
    match u32::try_from(number.numer()) {
        Ok(modulus) if number.is_integer() && modulus <= MAX_MODULUS && Field::is_order(modulus.into()) => Ok(modulus),
        _ => Err(item
            .span
            .error("this must be a prime or a power of one, up to 2^30")
            .help("a sum modulo 12 is two messages, one modulo 4 and one modulo 3")),
    }
}

/// A message of a send stage is a bare expression, or a table with the keys `value` and `for`.
fn parse_send_message(item: &Item, maps: &NamedMaps) -> Result<SendMessage> {
    if !item.is_table() {
        return Ok(SendMessage { loops: Loops::default(), value: Payload::parse(item, maps)? });
    }
    let message = item.section(&["value", "for"])?;
    Ok(SendMessage { loops: parse_loops(message)?, value: Payload::parse(message.require("value")?, maps)? })
}

fn parse_loops(message: &Section) -> Result<Loops> {
    Loops::parse(&message.list("for", Item::text)?)
}

fn parse_channel(item: &Item) -> Result<Vec<Vec<Expr>>> {
    let rows: Vec<Vec<Expr>> =
        item.list().iter().map(|row| row.list().iter().map(Item::expr).collect()).try_collect()?;
    match rows.iter().map(Vec::len).all_equal_value() {
        Ok(1..) => Ok(rows),
        _ => Err(item.span.error("a channel is a list of rows of equal length, one for each value that is sent")),
    }
}
