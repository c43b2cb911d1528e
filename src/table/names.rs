//! What a heading or a label says about its column: the lists of words for weights, indices and totals, and the syntax
//! of `P(x,y)`, `x1_2` and `X=0`.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::number::plain;
use super::weights::Scale;
use crate::base::error::shorten;

/// The text in Unicode's composed form, so that `é` is one character however it was typed.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
}

/// A heading in lower case, and without spaces.
fn compact(heading: &str) -> String {
    plain(heading).to_lowercase().split_whitespace().collect()
}

/// Whether two names are one, in any letter case and with `_` for what a name in an expression cannot hold.
pub fn are_alike(name: &str, other: &str) -> bool {
    fn loosely(name: &str) -> impl Iterator<Item = char> {
        name.trim().chars().flat_map(char::to_lowercase).map(|c| if c.is_alphanumeric() { c } else { '_' })
    }
    loosely(name).eq(loosely(other))
}

/// What stands in the brackets of `P(x,y)` or `Pr[X=x]`.
pub fn argument_of_probability(heading: &str) -> Option<&str> {
    let (name, rest) = heading.split_once(['(', '['])?;
    let name = compact(name);
    let is_probability = ["p", "pr", "prob", "probability"].contains(&name.as_str()) || name.starts_with("p_");
    rest.strip_suffix([')', ']']).filter(|inside| is_probability && inside.contains(char::is_alphabetic))
}

/// The variable of an event: `X` for `X=x`.
pub fn without_value(event: &str) -> &str {
    event.split('=').next().unwrap_or_default().trim()
}

/// The variables after the bar of `P(y|x)`.
pub fn given_in(heading: &str) -> Vec<String> {
    let given = argument_of_probability(heading).and_then(|inside| inside.split_once('|'));
    given.iter().flat_map(|(_, given)| given.split(',')).map(|event| without_value(event).to_owned()).collect()
}

/// What the weights sum to, if the heading declares a column of weights.
pub fn weight_scale(heading: &str) -> Option<Scale> {
    match compact(heading).as_str() {
        "p" | "pr" | "prob" | "probability" | "probabilities" | "pmf" | "p_ab" => Some(Scale::Probability),
        "%" | "percent" | "p(%)" | "p[%]" | "prob(%)" | "probability(%)" => Some(Scale::Percent),
        "count" | "counts" | "groupcount" | "weight" | "weights" | "freq" | "frequency" | "n" => Some(Scale::Count),
        _ => argument_of_probability(heading).map(|_| Scale::Probability),
    }
}

/// Whether a heading is often that of weights, though it could name a variable. pandas heads unnamed counts `0`.
pub fn may_head_weights(heading: &str) -> bool {
    const WHOLE_HEADINGS: [&str; 15] = [
        "0", "prop", "value", "values", "val", "size", "total", "cases", "number", "num", "cnt", "len", "obs",
        "anzahl", "w",
    ];
    const PARTS: [&str; 10] =
        ["count", "freq", "prob", "weight", "occur", "propor", "percent", "pct", "share", "tally"];
    // Words that hold one of those parts, and have nothing to do with weights.
    const LOOKALIKES: [&str; 12] = [
        "countr",
        "county",
        "account",
        "discount",
        "encounter",
        "frequent",
        "probabl",
        "probe",
        "problem",
        "overweight",
        "underweight",
        "normalweight",
    ];
    let name = compact(&shorten(heading));
    let plain = LOOKALIKES.iter().fold(name.clone(), |rest, word| rest.replace(word, " "));
    weight_scale(heading).is_some()
        || WHOLE_HEADINGS.contains(&name.as_str())
        || name.starts_with("n_")
        || PARTS.iter().any(|part| plain.contains(part))
        // A slip of one letter.
|| ["count", "weight", "frequency", "probability"].iter().any(|known| strsim::osa_distance(&plain, known) == 1)
}

/// Whether a heading that names weights for certain is also a common name of a variable.
pub fn may_name_a_variable(heading: &str) -> bool {
    ["n", "p", "weight", "frequency"].contains(&heading.to_lowercase().as_str())
}

/// Whether a corner is like `x\y`, `x/y`, `P(x,y)` or `a`, and so names a variable of a grid.
pub fn names_an_axis(corner: &str) -> bool {
    corner.contains(['\\', '/', '|'])
        || weight_scale(corner) == Some(Scale::Probability)
        || ["a", "b", "A", "B"].contains(&corner)
}

/// Whether a heading is that of row numbers or row names, as pandas, R and spreadsheets write it.
pub fn is_index(heading: &str) -> bool {
    ["", "#", "id", "index", "row", "unnamed:0", "...1", "rownames", "(index)"].contains(&compact(heading).as_str())
}

/// Whether a column holds an index or remarks, which no encoder sees by default.
pub fn is_auxiliary(heading: &str) -> bool {
    is_index(heading) || ["note", "notes", "comment", "comments"].contains(&compact(heading).as_str())
}

/// Whether a column with this heading is a variable like any other: not weights, remarks or the function `f`.
pub fn names_a_variable(heading: &str) -> bool {
    weight_scale(heading).is_none() && !is_auxiliary(heading) && !heading.eq_ignore_ascii_case("f")
}

/// Whether a heading is often that of a column which tells observations apart.
pub fn suggests_identifiers(heading: &str) -> bool {
    const NAMES: [&str; 18] = [
        "i",
        "k",
        "t",
        "no",
        "nr",
        "obs",
        "time",
        "timestamp",
        "date",
        "step",
        "trial",
        "run",
        "sample",
        "case",
        "name",
        "subject",
        "patient",
        "participant",
    ];
    let name = compact(heading);
    NAMES.contains(&name.trim_end_matches('.')) || name.ends_with("_id") || !name.is_empty() && is_auxiliary(heading)
}

/// Whether a cell may label a row or a column of totals.
pub fn is_total(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    let is_word_for_it = |word| ["total", "totals", "sum", "all", "σ", "summe", "gesamt", "marginal"].contains(&word);
    const IN_OTHER_LANGUAGES: [&str; 9] =
        ["totale", "totaal", "totalt", "summa", "insgesamt", "итого", "合计", "总计", "合計"];
    cell.starts_with("p(")
        || IN_OTHER_LANGUAGES.contains(&cell.as_str())
        || argument_of_probability(&cell).is_some()
        || cell.split([' ', ':', '_']).any(is_word_for_it)
}

/// Whether a cell labels totals and cannot be a symbol too, as `ALL` or `total loss` can.
pub fn is_surely_total(cell: &str) -> bool {
    ["total", "totals", "grand total"].contains(&cell.to_lowercase().as_str())
}

/// Whether a label stands for an output that was lost. That may well be as likely as all others together.
pub fn is_erasure(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    ["e", "ε", "?", "⊥", "lost", "missing", "none", "other"].contains(&cell.as_str()) || cell.starts_with("eras")
}

/// The stem and the indices of `x`, `x2`, `x_2`, `a1_2`, `a(1,2)` or `a[1][2]`.
pub fn stem_and_indices(heading: &str) -> Option<(&str, Vec<usize>)> {
    let (stem, rest) = heading.split_at(heading.find(|c: char| !c.is_alphabetic()).unwrap_or(heading.len()));
    let parts = rest.split(['_', ',', '.', ' ', '(', ')', '[', ']', '{', '}']).filter(|part| !part.is_empty());
    let index = |part: &str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.parse().ok() } else { None };
    let indices: Vec<usize> = parts.map(index).collect::<Option<_>>()?;
    (!stem.is_empty() && indices.len() <= 2).then_some((stem, indices))
}

/// The encoder that a heading such as `a` or `B2` belongs to.
pub fn encoder_of(heading: &str) -> Option<usize> {
    let (stem, _) = stem_and_indices(heading)?;
    ["a", "b"].iter().position(|encoder| stem.eq_ignore_ascii_case(encoder))
}

/// Whether headings are those of variables, such as `x,y` or `x1,x2,y1,y2`. `y1,y2` alone may be values of one.
pub fn are_like_variables<'a>(headings: impl Iterator<Item = &'a str>) -> bool {
    let mut stems = Vec::new();
    for heading in headings {
        match stem_and_indices(heading) {
            Some((stem, _)) if stem.chars().count() == 1 => stems.push(stem),
            _ => return false,
        }
    }
    stems.iter().any(|stem| *stem != stems[0])
}

/// Whether a cell is the name that R, MATLAB or a spreadsheet makes up for the column at `index`.
pub fn is_made_up(cell: &str, index: usize) -> bool {
    let number = (index + 1).to_string();
    ["V", "Var", "X", "Column", "[,"]
        .iter()
        .any(|prefix| cell.trim_end_matches(']').strip_prefix(prefix) == Some(&number))
}

/// The name and the value of a label such as `X=0`.
pub fn name_and_value(label: &str) -> Option<(&str, &str)> {
    let (name, value) = label.split_once('=')?;
    is_identifier(name.trim()).then(|| (name.trim(), value.trim()))
}

/// Whether a text is a name in Python, R or MATLAB.
pub fn is_identifier(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '.')
}

/// The names of variables that the file does not name: x1, x2, x3, ..., or empty names if they are simply A and B.
pub fn by_position(count: usize) -> Vec<String> {
    if count <= 2 { vec![String::new(); count] } else { (1..=count).map(|number| format!("x{number}")).collect() }
}
