//! Stages as words, and as a scheme file.

use itertools::Itertools;
use num_rational::BigRational;

use crate::bounds::scheme::{Instance, Step};
use crate::exact::{parse_number, show_decimal, show_rational};
use crate::expr::{Atom, Operation, Poly};
use crate::file::quoted;

/// An expression that expands to `poly`. An entry that both encoders see is written as that of `encoder`.
fn text(poly: &Poly, encoder: usize, instance: &Instance) -> String {
    let mut sum = String::new();
    for (monomial, coefficient) in poly.terms() {
        let is_minus = poly.field.neg(*coefficient) < *coefficient;
        let magnitude = if is_minus { poly.field.neg(*coefficient) } else { *coefficient };
        let power = |&(atom, exponent): &(Atom, u32)| {
            atom_text(atom, encoder, instance) + &if exponent > 1 { format!("^{exponent}") } else { String::new() }
        };
        sum += [["", "-"], [" + ", " - "]][usize::from(!sum.is_empty())][usize::from(is_minus)];
        sum += &(magnitude != 1 || monomial.is_empty())
            .then(|| magnitude.to_string())
            .into_iter()
            .chain(monomial.iter().map(power))
            .join("*");
    }
    if sum.is_empty() { "0".to_owned() } else { sum }
}

fn atom_text(atom: Atom, encoder: usize, instance: &Instance) -> String {
    let schema = instance.schema();
    let Some(derived) = schema.algebra.definition(atom) else {
        let place = |own: usize| Some((&schema.encoders[own], schema.place(own, atom)?));
        return match place(encoder).or_else(|| place(1 - encoder)) {
            Some((matrix, _)) if matrix.atoms.len() == 1 => matrix.name.clone(),
            Some((matrix, (row, _))) if matrix.columns() == 1 => format!("{}({})", matrix.name, row + 1),
            Some((matrix, (row, column))) => format!("{}({},{})", matrix.name, row + 1, column + 1),
            None => schema.entry_name(atom),
        };
    };
    let is_comparison = matches!(derived.operation, Operation::Equal | Operation::Less);
    let operand = |operand: &Poly| match operand.as_constant() {
        // In a comparison by size, -1 would be the integer.
        Some(symbol) if is_comparison => symbol.to_string(),
        _ => text(operand, encoder, instance),
    };
    let mut operands = derived.operands.iter().map(operand).collect_vec();
    for (index, (x, y)) in
        derived.operands.iter().tuples().enumerate().filter(|_| derived.operation == Operation::Equal)
    {
        // A variable that has labels is compared with a label.
        if let Some(value) =
            y.as_constant().filter(|_| x.as_atom().is_some_and(|atom| schema.labels.contains_key(&atom)))
        {
            operands[2 * index + 1] = format!("\"{}\"", schema.show(x, value));
        }
    }
    // A comparison takes the field around it, and a rank is an integer.
    let lifted = |text: String| format!("lift({text}, {})", derived.field.order());
    let truth = |text: String| if derived.field == schema.field { format!("({text})") } else { lifted(text) };
    let matrix = |rows: usize| operands.chunks(operands.len() / rows).map(|row| row.join(", ")).join("; ");
    match derived.operation {
        Operation::Lift if derived.operands[0].field == derived.field => format!("({})", operands[0]),
        Operation::Lift => lifted(operands[0].clone()),
        Operation::Less => truth(operands.join(" < ")),
        Operation::Equal => truth(operands.iter().tuples().map(|(x, y)| format!("{x} == {y}")).join(" && ")),
        Operation::Rank { rows } => lifted(format!("rank([{}])", matrix(rows))),
        Operation::Determinant => format!("det([{}])", matrix(operands.len().isqrt())),
    }
}

/// The symbols of a send stage: the matrix's name if they are all of it.
fn sent(symbols: &[Poly], encoder: usize, instance: &Instance) -> Vec<String> {
    if *symbols == instance.seen_by(encoder) {
        vec![["A", "B"][encoder].to_owned()]
    } else {
        symbols.iter().map(|symbol| text(symbol, encoder, instance)).collect()
    }
}

fn share(value: &BigRational) -> String {
    Some(show_decimal(value, 20))
        .filter(|decimal| parse_number(decimal).is_ok_and(|read| read == *value))
        .unwrap_or_else(|| show_rational(value))
}

/// The first few of some items, each cut short if it is long.
pub fn listed(items: Vec<String>) -> String {
    const MOST_SHOWN: usize = 24;
    let more = (items.len() > MOST_SHOWN).then(|| format!("and {} more", items.len() - MOST_SHOWN));
    let short = |item: String| {
        item.char_indices().nth(400).map_or_else(|| item.clone(), |(end, _)| format!("{} ...", &item[..end]))
    };
    items.into_iter().take(MOST_SHOWN).map(short).chain(more).join(",  ")
}

/// A scheme as text, before it has a name.
#[derive(Clone)]
pub struct Draft {
    /// What it was made from.
    pub origin: String,
    /// Each stage in words and formulas.
    pub stages: Vec<String>,
    /// The tables of its file.
    body: String,
}

impl Draft {
    pub fn new(origin: String, stages: Vec<String>, body: String) -> Self {
        if stages.is_empty() {
            let body = "\n[[stage]]\nsend = \"0\"\n".to_owned();
            return Self { origin, stages: vec!["nothing is sent".to_owned()], body };
        }
        Self { origin, stages, body }
    }

    pub fn of_steps(origin: String, steps: &[Step], instance: &Instance) -> Self {
        Self::new(origin, in_words(steps, instance), as_tables(steps, instance))
    }

    pub fn file(&self, id: &str, instance: &Instance) -> String {
        let is_needed = |name: &&str| *name != "n" || !instance.schema().has_equal_shapes();
        let sizes = ["q", "m", "l", "n"].into_iter().filter(is_needed);
        let mut equations =
            sizes.filter_map(|name| Some(format!("{name} == {}", instance.numbers.get(name)?.as_rational()?)));
        let [id, title, size] = [id, &self.origin, &equations.join(" && ")].map(quoted);
        format!("format = 1\nid = {id}\ntitle = {title}\nrequire = [{{ condition = {size} }}]\n{}", self.body)
    }
}

fn in_words(steps: &[Step], instance: &Instance) -> Vec<String> {
    let describe = |step: &Step| match step {
        Step::Sum(_) => {
            format!(
                "both encoders: sum {}",
                listed(step.symbols().iter().map(|symbol| text(symbol, 0, instance)).collect())
            )
        }
        Step::Send { encoder, symbols, channel } => {
            let through = channel.iter().map(|rows| {
                format!(" through the channel [{}]", rows.iter().map(|row| row.iter().map(share).join(", ")).join("; "))
            });
            format!(
                "encoder {}: send {}{}",
                encoder + 1,
                listed(sent(symbols, *encoder, instance)),
                through.collect::<String>()
            )
        }
        Step::Graph(encoder) => format!("encoder {}: send an independent set of its characteristic graph", encoder + 1),
    };
    steps.iter().map(describe).collect()
}

fn as_tables(steps: &[Step], instance: &Instance) -> String {
    let list = |items: &mut dyn Iterator<Item = String>| {
        format!("[\n{}]", items.map(|item| format!("    {item},\n")).collect::<String>())
    };
    let stage = |step: &Step| match step {
        Step::Sum(parts) => format!(
            "sum = {}",
            list(&mut parts.iter().map(|[a, b]| format!(
                "{{ a = {}, b = {} }}",
                quoted(&text(a, 0, instance)),
                quoted(&text(b, 1, instance))
            )))
        ),
        Step::Send { encoder, symbols, channel } => {
            let row =
                |row: &Vec<BigRational>| format!("[{}]", row.iter().map(|value| quoted(&share(value))).join(", "));
            let channel = channel
                .iter()
                .map(|rows| format!("\nchannel = {}", list(&mut rows.iter().map(row))))
                .collect::<String>();
            format!(
                "send = [{}]{channel}",
                sent(symbols, *encoder, instance).iter().map(|symbol| quoted(symbol)).join(", ")
            )
        }
        Step::Graph(encoder) => format!("graph = \"{}\"", ["A", "B"][*encoder]),
    };
    steps.iter().map(|step| format!("\n[[stage]]\n{}\n", stage(step))).collect()
}
