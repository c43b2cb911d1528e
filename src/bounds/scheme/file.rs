//! The scheme file format.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::map::{Payload, TableMap};
use super::{Definition, Stage};
use crate::base::error::Result;
use crate::expr::{ENCODERS, Expr, Loops, Scope};
use crate::file::{Item, Section};
use crate::source::Requirement;

const MOST_STAGES: usize = 1000;
/// Each doubles the corners, at least.
const MOST_EITHER_ORDER: usize = 5;

pub fn parse(name: &str, text: &str, scope: Scope) -> Result<Definition> {
    let top = Section::parse(name, text, &["id", "title", "paper", "require", "maps", "stage", "claimed", "counts"])?;
    let id = match top.get("id") {
        Some(id) if id.string()?.trim().is_empty() => return Err(id.span.error("the id is empty")),
        Some(id) => id.string()?.to_owned(),
        None => Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned(),
    };
    let items = top.require("stage")?.list();
    let mut maps = Vec::new();
    for (name, item) in top.optional("maps", Item::table)?.into_iter().flat_map(Section::entries) {
        if ENCODERS.contains(&name) {
            return Err(item.span.error(format!("{name} is what an encoder sees, so a map cannot have that name")));
        }
        maps.push((name, Arc::new(TableMap::parse(item)?)));
    }
    let stages: Vec<Stage> = items.iter().map(|item| stage(item, &maps)).try_collect()?;
    let swaps = stages.iter().positions(|stage| matches!(stage, Stage::Send { either_order: true, .. })).collect_vec();
    if let Some(&index) = swaps.iter().find(|&&index| index == 0 || !matches!(stages[index - 1], Stage::Send { .. })) {
        return Err(items[index].span.error("`either_order` needs a send stage before this one"));
    } else if let Some(item) = items.get(MOST_STAGES).or(swaps.get(MOST_EITHER_ORDER).map(|&index| &items[index])) {
        return Err(item
            .span
            .error(format!("a scheme may have {MOST_STAGES} stages, and {MOST_EITHER_ORDER} with `either_order`")));
    }
    let pair = |key, names: [&str; 2]| {
        top.optional(key, |item| {
            let section = item.section(&names)?;
            Ok([section.require(names[0])?.expr()?, section.require(names[1])?.expr()?])
        })
    };
    let (claimed, counts) = (pair("claimed", ["r1", "r2"])?, pair("counts", ["digits", "multiplications"])?);
    Ok(Definition {
        id,
        file: name.to_owned(),
        text: text.to_owned(),
        scope,
        title: top.text("title")?,
        paper: top.text("paper")?,
        requirements: Requirement::list(&top)?,
        stages,
        claimed,
        counts,
    })
}

fn stage(item: &Item, maps: &[(&str, Arc<TableMap>)]) -> Result<Stage> {
    let payload = |item: &Item| Payload::parse(item, maps);
    let section = item.section(&["sum", "send", "graph", "channel", "either_order"])?;
    let kinds =
        ["sum", "send", "graph"].into_iter().filter(|key| section.get(key).is_some_and(|item| !item.list().is_empty()));
    let Ok(kind) = kinds.exactly_one() else {
        return Err(section.span.error("a stage needs exactly one of `sum`, `send` and `graph`"));
    };
    if let Some(item) = section.get("channel").or(section.get("either_order")).filter(|_| kind != "send") {
        return Err(item.span.error("only a send stage can have this"));
    }
    let loops = |message: &Section| Loops::parse(&message.list("for", Item::text)?);
    Ok(match kind {
        "sum" => Stage::Sum(section.list("sum", |item| {
            let message = item.section(&["a", "b", "for"]).map_err(|error| {
                if item.is_table() {
                    error
                } else {
                    error.help("give each encoder's part apart, as in { a = \"A\", b = \"B\" }")
                }
            })?;
            Ok((loops(message)?, [payload(message.require("a")?)?, payload(message.require("b")?)?]))
        })?),
        "send" => {
            let messages = section.list("send", |item| {
                let message = item.is_table().then(|| item.section(&["value", "for"])).transpose()?;
                message.map_or_else(
                    || Ok((Loops::default(), payload(item)?)),
                    |message| Ok((loops(message)?, payload(message.require("value")?)?)),
                )
            })?;
            Stage::Send {
                messages,
                channel: section.optional("channel", channel)?,
                either_order: section.flag("either_order")?,
            }
        }
        _ => Stage::Graph(section.require("graph")?.choice("encoder", &[("A", 0), ("B", 1)])?),
    })
}

fn channel(item: &Item) -> Result<Vec<Vec<Expr>>> {
    let rows: Vec<Vec<Expr>> =
        item.list().iter().map(|row| row.list().iter().map(Item::expr).collect()).try_collect()?;
    match rows.iter().map(Vec::len).all_equal_value() {
        Ok(1..) => Ok(rows),
        _ => Err(item.span.error("a channel is a list of rows of equal length, one for each value that is sent")),
    }
}
