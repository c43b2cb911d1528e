//! A scheme as text: its stages in words for the report, and its scheme file.

use itertools::Itertools;
use num_rational::BigRational;

use super::expression::{ExpressionWriter, sum_text};
use super::matrix_form;
use crate::bounds::Instance;
use crate::bounds::scheme::Step;
use crate::exact::{parse_number, show_decimal, show_rational};
use crate::expr::{ENCODERS, Poly, Schema};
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
    heights: Heights,
}

/// The numbers of rows that a scheme is written for.
#[derive(Clone)]
enum Heights {
    /// That of the source that it was found for.
    One,
    /// All that meet this condition on m, if there is one.
    Any(Option<String>),
}

/// A stage whose messages are expressions.
pub enum WrittenStage {
    Sum(Vec<WrittenSum>),
    Send { encoder: usize, values: Vec<String>, channel: Option<Vec<Vec<BigRational>>> },
    Graph(usize),
}

/// A message of a sum stage.
#[derive(Clone)]
pub struct WrittenSum {
    /// What each encoder adds.
    pub parts: [String; 2],
    /// Its `for`.
    pub repetition: Option<String>,
    /// Its `modulo`, for a sum in a ring.
    pub modulus: Option<u32>,
}

impl Draft {
    /// From each stage in words, and the file's tables of stages and maps.
    pub fn new(origin: String, mut stages: Vec<String>, mut tables: String) -> Self {
        if stages.is_empty() {
            // A scheme file needs a stage.
            stages.push("nothing is sent".to_owned());
            tables = "\n[[stage]]\nsend = \"0\"\n".to_owned();
        }
        Self { origin, stages, tables, heights: Heights::One }
    }

    pub fn of_stages(origin: String, stages: &[WrittenStage]) -> Self {
        Self::new(
            origin,
            stages.iter().map(WrittenStage::in_words).collect(),
            stages.iter().map(WrittenStage::table).collect(),
        )
    }

    pub fn of_steps(origin: String, steps: &[Step], instance: &Instance) -> Self {
        // A stage whose `when` is false is an empty step.
        let steps = steps.iter().filter(|step| step.len() > 0);
        Self::of_stages(origin, &steps.map(|step| WrittenStage::of(step, instance.schema())).collect_vec())
    }

    /// The draft as one that serves every m that meets a `condition`.
    pub fn for_any_height(self, condition: Option<String>) -> Self {
        Self { heights: Heights::Any(condition), ..self }
    }

    /// The text of the scheme file. It requires the field and the shapes of the instance that it was found for.
    pub fn file(&self, id: &str, instance: &Instance) -> String {
        let equation = |name: &str| Some(format!("{name} == {}", instance.numbers.get(name)?.as_rational()?));
        let on_height = match &self.heights {
            Heights::One => equation("m"),
            Heights::Any(condition) => condition.clone(),
        };
        let on_second_width = if instance.schema().has_equal_shapes() { None } else { equation("n") };
        let condition = [equation("q"), on_height, equation("l"), on_second_width].into_iter().flatten().join(" && ");
        let [id, title, condition] = [id, &self.origin, &condition].map(quoted);
        format!("format = 1\nid = {id}\ntitle = {title}\nrequire = [{{ condition = {condition} }}]\n{}", self.tables)
    }
}

impl WrittenStage {
    /// A step, with matrix expressions for its symbols where there are such.
    pub fn of(step: &Step, schema: &Schema) -> Self {
        match step {
            Step::Sum(symbols) => {
                Self::Sum(matrix_form::messages(symbols, schema).into_iter().map(WrittenSum::once).collect())
            }
            Step::RingSum(sums) => {
                let written = |parts: &[Poly; 2]| WrittenSum {
                    parts: [0, 1].map(|encoder| ExpressionWriter { schema, encoder }.symbol(&parts[encoder])),
                    repetition: None,
                    modulus: Some(sums.modulus),
                };
                Self::Sum(sums.parts.iter().map(written).collect())
            }
            &Step::Send { encoder, ref symbols, ref channel } => {
                let values = if *symbols == schema.encoders[encoder].symbols() {
                    vec![ENCODERS[encoder].to_owned()]
                } else if channel.is_some() {
                    // The rows of a channel depend on the order of the symbols.
                    symbols.iter().map(|symbol| ExpressionWriter { schema, encoder }.symbol(symbol)).collect()
                } else {
                    sent_as_matrices(symbols, encoder, schema)
                };
                Self::Send { encoder, values, channel: channel.clone() }
            }
            Step::Graph(encoder) => Self::Graph(*encoder),
        }
    }

    pub fn in_words(&self) -> String {
        match self {
            Self::Sum(messages) => {
                let runs = messages.chunk_by(|x, y| (&x.repetition, x.modulus) == (&y.repetition, y.modulus));
                format!("both encoders: {}", runs.map(sums_in_words).join("; "))
            }
            Self::Send { encoder, values, channel } => {
                let mut words = format!("encoder {}: send {}", encoder + 1, abbreviated(values.clone()));
                if let Some(rows) = channel {
                    let rows = rows.iter().map(|row| row.iter().map(probability_text).join(", ")).join("; ");
                    words += &format!(" through the channel [{rows}]");
                }
                words
            }
            Self::Graph(encoder) => {
                format!("encoder {}: send an independent set of its characteristic graph", encoder + 1)
            }
        }
    }

    /// Its `[[stage]]` table.
    pub fn table(&self) -> String {
        let keys = match self {
            Self::Sum(messages) => format!("sum = {}", list_by_lines(messages.iter().map(WrittenSum::inline_table))),
            Self::Send { values, channel: None, .. } => format!("send = {}", quoted_list(values)),
            Self::Send { values, channel: Some(rows), .. } => {
                let rows = rows.iter().map(|row| quoted_list(&row.iter().map(probability_text).collect_vec()));
                format!("send = {}\nchannel = {}", quoted_list(values), list_by_lines(rows))
            }
            Self::Graph(encoder) => format!("graph = \"{}\"", ENCODERS[*encoder]),
        };
        format!("\n[[stage]]\n{keys}\n")
    }
}

impl WrittenSum {
    /// A message in a field, without a `for`.
    pub fn once(parts: [String; 2]) -> Self {
        Self { parts, repetition: None, modulus: None }
    }

    fn inline_table(&self) -> String {
        let repetition = self.repetition.iter().map(|repetition| format!("for = {}", quoted(repetition)));
        let parts = ["a", "b"].into_iter().zip(&self.parts).map(|(key, part)| format!("{key} = {}", quoted(part)));
        let modulus = self.modulus.map(|modulus| format!("modulo = {modulus}"));
        format!("{{ {} }}", repetition.chain(parts).chain(modulus).join(", "))
    }
}

/// Messages that have the same `for` and `modulo`, in words.
fn sums_in_words(messages: &[WrittenSum]) -> String {
    let sums = messages.iter().map(|message| sum_text(message.parts.iter().cloned()));
    let mut words = format!("sum {}", abbreviated(sums.collect()));
    if let Some(modulus) = messages[0].modulus {
        words += &format!(" modulo {modulus}");
    }
    if let Some(repetition) = &messages[0].repetition {
        words = format!("for {repetition}, {words}");
    }
    words
}

/// The expressions for some symbols that one encoder sends.
fn sent_as_matrices(symbols: &[Poly], encoder: usize, schema: &Schema) -> Vec<String> {
    let as_parts = |symbol: &Poly| {
        let mut parts = [symbol.clone(), Poly::constant(symbol.field, 0)];
        parts.rotate_left(encoder);
        parts
    };
    let messages = matrix_form::messages(&symbols.iter().map(as_parts).collect_vec(), schema);
    messages.into_iter().map(|parts| parts[encoder].clone()).collect()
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

/// A TOML list with one item on each line.
fn list_by_lines(items: impl Iterator<Item = String>) -> String {
    format!("[\n{}]", items.map(|item| format!("    {item},\n")).join(""))
}

/// A TOML list of strings.
fn quoted_list(items: &[String]) -> String {
    format!("[{}]", items.iter().map(|item| quoted(item)).join(", "))
}

/// A decimal if a short one is exact, and otherwise a fraction.
fn probability_text(probability: &BigRational) -> String {
    let decimal = show_decimal(probability, 20);
    if parse_number(&decimal).is_ok_and(|read| read == *probability) { decimal } else { show_rational(probability) }
}
