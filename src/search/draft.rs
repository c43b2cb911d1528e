//! A scheme as text: its stages in words for the report, and its scheme file.

use itertools::Itertools;
use num_rational::BigRational;

use super::expression::ExpressionWriter;
use crate::bounds::scheme::{Instance, Step};
use crate::exact::{parse_number, show_decimal, show_rational};
use crate::expr::{ENCODERS, Poly};
use crate::file::quoted;

/// A stage in words shows at most this many items, and this many characters of each.
const MAX_SHOWN_ITEMS: usize = 24;
const MAX_SHOWN_CHARACTERS: usize = 400;

/// A scheme as text, before it has an id.
#[derive(Clone)]
pub struct Draft {
    /// What it was made from. It becomes the file's title.
    pub origin: String,
    /// Each stage in words and formulas.
    pub stages: Vec<String>,
    /// The file's tables of stages and maps.
    tables: String,
}

impl Draft {
    pub fn new(origin: String, stages: Vec<String>, tables: String) -> Self {
        if stages.is_empty() {
            // A scheme file needs a stage.
            let tables = "\n[[stage]]\nsend = \"0\"\n".to_owned();
            return Self { origin, stages: vec!["nothing is sent".to_owned()], tables };
        }
        Self { origin, stages, tables }
    }

    pub fn of_steps(origin: String, steps: &[Step], instance: &Instance) -> Self {
        let stages = steps.iter().map(|step| step_in_words(step, instance)).collect();
        let tables = steps.iter().map(|step| format!("\n[[stage]]\n{}\n", step_as_toml(step, instance))).collect();
        Self::new(origin, stages, tables)
    }

    /// The text of the scheme file. It requires the field and the shapes of the instance that it was found for.
    pub fn file(&self, id: &str, instance: &Instance) -> String {
        let sizes: &[&str] =
            if instance.schema().has_equal_shapes() { &["q", "m", "l"] } else { &["q", "m", "l", "n"] };
        let equation = |name: &&str| Some(format!("{name} == {}", instance.numbers.get(name)?.as_rational()?));
        let condition = sizes.iter().filter_map(equation).join(" && ");
        let [id, title, condition] = [id, &self.origin, &condition].map(quoted);
        format!("format = 1\nid = {id}\ntitle = {title}\nrequire = [{{ condition = {condition} }}]\n{}", self.tables)
    }
}

/// Items on one line, with a long list and each long item cut short.
pub fn abbreviated(items: Vec<String>) -> String {
    let cut_short = |item: &String| match item.char_indices().nth(MAX_SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{} ...", &item[..end]),
        None => item.clone(),
    };
    let mut shown = items.iter().take(MAX_SHOWN_ITEMS).map(cut_short).collect_vec();
    if items.len() > MAX_SHOWN_ITEMS {
        shown.push(format!("and {} more", items.len() - MAX_SHOWN_ITEMS));
    }
    shown.join(",  ")
}

fn step_in_words(step: &Step, instance: &Instance) -> String {
    match step {
        Step::Sum(_) => {
            let writer = ExpressionWriter { schema: instance.schema(), encoder: 0 };
            let sums = step.symbols().iter().map(|symbol| writer.symbol(symbol)).collect();
            format!("both encoders: sum {}", abbreviated(sums))
        }
        Step::Send { encoder, symbols, channel } => {
            let mut words = format!("encoder {}: send {}", encoder + 1, abbreviated(sent(symbols, *encoder, instance)));
            if let Some(rows) = channel {
                let rows = rows.iter().map(|row| row.iter().map(probability_text).join(", ")).join("; ");
                words += &format!(" through the channel [{rows}]");
            }
            words
        }
        Step::Graph(encoder) => format!("encoder {}: send an independent set of its characteristic graph", encoder + 1),
    }
}

/// The keys of a `[[stage]]` table.
fn step_as_toml(step: &Step, instance: &Instance) -> String {
    let quoted_list = |items: Vec<String>| format!("[{}]", items.iter().map(|item| quoted(item)).join(", "));
    match step {
        Step::Sum(parts) => {
            let message = |parts: &[Poly; 2]| {
                let part = |encoder| ExpressionWriter { schema: instance.schema(), encoder }.symbol(&parts[encoder]);
                format!("{{ a = {}, b = {} }}", quoted(&part(0)), quoted(&part(1)))
            };
            format!("sum = {}", list_by_lines(parts.iter().map(message)))
        }
        Step::Send { encoder, symbols, channel } => {
            let mut keys = format!("send = {}", quoted_list(sent(symbols, *encoder, instance)));
            if let Some(rows) = channel {
                let rows = rows.iter().map(|row| quoted_list(row.iter().map(probability_text).collect()));
                keys += &format!("\nchannel = {}", list_by_lines(rows));
            }
            keys
        }
        Step::Graph(encoder) => format!("graph = \"{}\"", ENCODERS[*encoder]),
    }
}

/// A TOML list with one item on each line.
pub fn list_by_lines(items: impl Iterator<Item = String>) -> String {
    format!("[\n{}]", items.map(|item| format!("    {item},\n")).join(""))
}

/// The expressions of a send stage: one for each symbol, or the name of the matrix if they are all of it.
fn sent(symbols: &[Poly], encoder: usize, instance: &Instance) -> Vec<String> {
    if *symbols == instance.seen_by(encoder) {
        return vec![ENCODERS[encoder].to_owned()];
    }
    let writer = ExpressionWriter { schema: instance.schema(), encoder };
    symbols.iter().map(|symbol| writer.symbol(symbol)).collect()
}

/// A decimal if a short one is exact, and otherwise a fraction.
fn probability_text(probability: &BigRational) -> String {
    let decimal = show_decimal(probability, 20);
    if parse_number(&decimal).is_ok_and(|read| read == *probability) { decimal } else { show_rational(probability) }
}
