//! Stages as words, and as a scheme file.

use itertools::Itertools;
use num_rational::BigRational;

use crate::exact::{parse_number, show_decimal, show_rational};
use crate::expr::{Atom, Operation, Poly};
use crate::file::quoted;
use crate::scheme::Step;
use crate::study::Case;

/// An expression that expands to `poly`.
fn text(poly: &Poly, case: &Case) -> String {
    let mut sum = String::new();
    for (monomial, coefficient) in poly.terms() {
        let is_minus = poly.field.neg(*coefficient) < *coefficient;
        let magnitude = if is_minus { poly.field.neg(*coefficient) } else { *coefficient };
        let power = |&(atom, exponent): &(Atom, u32)| {
            atom_text(atom, case) + &if exponent > 1 { format!("^{exponent}") } else { String::new() }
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

fn atom_text(atom: Atom, case: &Case) -> String {
    let (shape, derived) = (case.shape(), case.variables().algebra.definition(atom));
    let Some(derived) = derived else {
        let name = shape.entry_name(atom);
        return if shape.entries() == 1 {
            name[..1].to_owned()
        } else if shape.columns == 1 {
            name.replace(",1)", ")")
        } else {
            name
        };
    };
    let operands = derived.operands.iter().map(|operand| text(operand, case)).collect_vec();
    match derived.operation {
        Operation::Lift if derived.operands[0].field == derived.field => format!("({})", operands[0]),
        Operation::Lift => format!("lift({}, {})", operands[0], derived.field.order()),
        Operation::Less => format!("({} < {})", operands[0], operands[1]),
        Operation::Equal => format!("({})", operands.iter().tuples().map(|(x, y)| format!("{x} == {y}")).join(" && ")),
    }
}

/// The symbols of a send stage: the matrix's name if they are all of it.
fn sent(symbols: &[Poly], encoder: usize, case: &Case) -> Vec<String> {
    if *symbols == case.seen_by(encoder) {
        vec![["A", "B"][encoder].to_owned()]
    } else {
        symbols.iter().map(|symbol| text(symbol, case)).collect()
    }
}

fn share(value: &BigRational) -> String {
    Some(show_decimal(value, 20))
        .filter(|decimal| parse_number(decimal).is_ok_and(|read| read == *value))
        .unwrap_or_else(|| show_rational(value))
}

pub fn in_words(steps: &[Step], case: &Case) -> Vec<String> {
    const MOST_SHOWN: usize = 24;
    let list = |items: Vec<String>| {
        let more = (items.len() > MOST_SHOWN).then(|| format!("and {} more", items.len() - MOST_SHOWN));
        let short = |item: String| {
            item.char_indices().nth(400).map_or_else(|| item.clone(), |(end, _)| format!("{} ...", &item[..end]))
        };
        items.into_iter().take(MOST_SHOWN).map(short).chain(more).join(",  ")
    };
    let describe = |step: &Step| match step {
        Step::Sum(_) => {
            format!("both encoders: sum {}", list(step.symbols().iter().map(|symbol| text(symbol, case)).collect()))
        }
        Step::Send { encoder, symbols, channel } => {
            let through = channel.iter().map(|rows| {
                format!(" through the channel [{}]", rows.iter().map(|row| row.iter().map(share).join(", ")).join("; "))
            });
            format!(
                "encoder {}: send {}{}",
                encoder + 1,
                list(sent(symbols, *encoder, case)),
                through.collect::<String>()
            )
        }
        Step::Graph(encoder) => format!("encoder {}: send an independent set of its characteristic graph", encoder + 1),
    };
    if steps.is_empty() { vec!["nothing is sent".to_owned()] } else { steps.iter().map(describe).collect() }
}

pub fn as_file(id: &str, title: &str, steps: &[Step], case: &Case) -> String {
    let shape = case.shape();
    let field = shape
        .field
        .require_arithmetic()
        .map_or_else(|_| String::new(), |()| format!("q == {} && ", shape.field.order()));
    let size = quoted(&format!("{field}m == {} && l == {}", shape.rows, shape.columns));
    let list = |items: &mut dyn Iterator<Item = String>| {
        format!("[\n{}]", items.map(|item| format!("    {item},\n")).collect::<String>())
    };
    let stage = |step: &Step| match step {
        Step::Sum(parts) => format!(
            "sum = {}",
            list(&mut parts.iter().map(|[a, b]| format!(
                "{{ a = {}, b = {} }}",
                quoted(&text(a, case)),
                quoted(&text(b, case))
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
                sent(symbols, *encoder, case).iter().map(|symbol| quoted(symbol)).join(", ")
            )
        }
        Step::Graph(encoder) => format!("graph = \"{}\"", ["A", "B"][*encoder]),
    };
    let stages = if steps.is_empty() { vec!["send = \"0\"".to_owned()] } else { steps.iter().map(stage).collect() };
    let stages: String = stages.iter().map(|stage| format!("\n[[stage]]\n{stage}\n")).collect();
    format!(
        "format = 1\nid = {}\ntitle = {}\nrequire = [{{ condition = {size} }}]\n{stages}",
        quoted(id),
        quoted(title)
    )
}
