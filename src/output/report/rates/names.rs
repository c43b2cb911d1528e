//! What the rows of a table of rates are called in words, and where the paper has them.

use crate::study::{Heading, Row};

/// Whether a row serves any function D, or was constructed for the matrix product A'B.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    AnyFunction,
    Product,
}

use Purpose::{AnyFunction, Product};

/// The id, the name, the place in the paper and the purpose of each built-in row. A name has at most 24 characters,
/// so that the table fits 80 columns.
const BUILTIN: [(&str, &str, Option<&str>, Purpose); 32] = [
    ("sw", "Slepian–Wolf", Some("Sec. II"), AnyFunction),
    ("km-sum", "Körner–Marton", Some("Thm. 1"), AnyFunction),
    ("km-difference", "Körner–Marton for A - B", None, AnyFunction),
    ("ah-aux", "Ahlswede–Han", None, AnyFunction),
    ("km", "Körner–Marton for A'B", Some("Prop. 1"), Product),
    ("km-sym", "Symmetric Körner–Marton", Some("Thm. 2"), Product),
    ("km-sym-max", "Körner–Marton as printed", Some("Thm. 2"), Product),
    ("km-columns", "Körner–Marton by columns", Some("Prop. 3"), Product),
    ("ah", "Ahlswede–Han for A'B", Some("Thm. 3"), Product),
    ("ah-max", "Ahlswede–Han as printed", Some("Thm. 3"), Product),
    ("km-or", "Sum, then Orlitsky–Roche", Some("Prop. 4"), AnyFunction),
    ("or-given-b", "Orlitsky–Roche given B", Some("Prop. 4"), AnyFunction),
    ("or-given-a", "Orlitsky–Roche given A", Some("Prop. 4"), AnyFunction),
    ("embed", "Sum embedded in F_3", Some("Fig. 4"), AnyFunction),
    ("km-recursive", "Recursive dot products", Some("Prop. 5"), Product),
    ("km-recursive-sym", "Recursive, symmetric D", Some("Prop. 6"), Product),
    ("km-nested", "Nested dot products", Some("Prop. 7"), Product),
    ("km-norm", "Difference and norms", None, Product),
    ("km-weight", "Sum and Hamming weights", None, Product),
    ("km-first", "Körner–Marton, W first", None, Product),
    ("parity-first", "Parities, then sums", None, Product),
    ("z6", "Sums over F_2 and F_3", None, Product),
    ("patch", "Patch rows that differ", None, Product),
    ("patch-crossed", "Patch pairs of rows", None, Product),
    ("a-alone", "Encoder of A alone", None, AnyFunction),
    ("b-alone", "Encoder of B alone", None, AnyFunction),
    ("function", "Entropy of D", None, AnyFunction),
    ("side-info", "Cut-set bound", Some("Thm. 4"), AnyFunction),
    ("graph", "Orlitsky–Roche", None, AnyFunction),
    ("hk", "Han–Kobayashi", Some("Thm. 5"), AnyFunction),
    ("overlap", "Graph entropy and I(A;B)", None, AnyFunction),
    ("envelope", "Convex envelope bound", None, AnyFunction),
];

/// The ids of Slepian–Wolf, Körner–Marton, Ahlswede–Han and Han–Kobayashi, in the forms that suit the study's function.
pub fn classical_ids(heading: &Heading) -> [&'static str; 4] {
    if heading.wants_the_product() { ["sw", "km", "ah", "hk"] } else { ["sw", "km-sum", "ah-aux", "hk"] }
}

/// How a table presents one row.
pub struct RowName<'a> {
    pub name: &'a str,
    /// The result of the paper that the row computes, if it is the paper's.
    pub place: Option<&'a str>,
    pub purpose: Purpose,
    /// The stages of a scheme, or the inequality of a converse. A user's scheme has its title as its name instead.
    definition: Option<&'a str>,
}

impl<'a> RowName<'a> {
    pub fn of(id: &str, heading: &'a Heading) -> Self {
        let row = heading.study.row(id).ok();
        let title = row.map_or("", Row::title);
        match BUILTIN.iter().find(|(known, ..)| *known == id) {
            Some(&(_, name, place, purpose)) if !heading.study.has_own_scheme(id) => {
                Self { name, place, purpose, definition: Some(title) }
            }
            _ => {
                let place = row.and_then(Row::scheme).map(|scheme| scheme.paper()).filter(|place| !place.is_empty());
                Self { name: title, place, purpose: AnyFunction, definition: None }
            }
        }
    }

    /// All on one line, as in `Körner–Marton (Thm. 1): sum Y`.
    pub fn with_definition(&self) -> String {
        match (self.definition, self.place) {
            (Some(definition), place) => {
                format!("{} ({}): {definition}", self.name, place.unwrap_or("not in the paper"))
            }
            (None, Some(place)) => format!("{} ({place})", self.name).trim_start().to_owned(),
            (None, None) => self.name.to_owned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::bounds::CONVERSES;
    use crate::bounds::scheme::BUILTIN;

    #[test]
    fn every_built_in_row_has_a_name() {
        for id in BUILTIN.iter().map(|(id, _)| *id).chain(CONVERSES.iter().map(|converse| converse.id)) {
            assert!(super::BUILTIN.iter().any(|(named, ..)| *named == id), "{id}");
        }
    }
}
