//! `pmf`: the exact joint law of some matrices, as a list that can be read back as a source.

use itertools::{Itertools, iproduct};

use super::layout::Layout;
use crate::base::error::{Error, Result, Span};
use crate::exact::Real;
use crate::expr::{Expr, Kind, Scope, parse_list};
use crate::study::{Heading, Sweep};
use crate::table::names_a_variable;

/// The joint law of some matrices.
#[derive(Clone)]
#[non_exhaustive]
pub struct Pmf {
    /// A heading for each entry of each matrix, such as `A1_2` for row 1 and column 2 of A.
    pub columns: Vec<String>,
    /// Each value of positive probability, as the text of each entry, with its probability.
    pub outcomes: Vec<(Vec<String>, Real)>,
    pub(crate) heading: Heading,
    /// Always empty, since a part of a law is of no use.
    pub(crate) unfinished: Vec<Error>,
}

/// Whether a table would read this name back, as that of a matrix with so many entries.
fn can_head_columns(name: &str, entries: usize) -> bool {
    names_a_variable(name) && (entries == 1 || name.chars().all(char::is_alphabetic))
}

/// The matrices of a list such as `A,B`.
fn items(expr: &Expr) -> &[Expr] {
    if let Kind::List(items) = &expr.kind { items } else { std::slice::from_ref(expr) }
}

/// X, Y, Z, XX, YY, and so on.
fn spare_names() -> impl Iterator<Item = String> {
    (1..).flat_map(|repeats| ["X", "Y", "Z"].map(|letter| letter.repeat(repeats)))
}

impl Sweep {
    /// The exact joint law of some matrices. One that has no suitable name gets a letter, with a notice.
    pub fn pmf(&self, expressions: &[&str]) -> Result<Pmf> {
        if expressions.is_empty() {
            return Err(Error::input("there is no matrix to give the law of").help("add some, such as A B"));
        }
        self.study.run.install(|| {
            let lists: Vec<_> = expressions.iter().map(|text| parse_list(&Span::whole(None, *text))).try_collect()?;
            let case = self.asking(&lists).only_case("pmf")?;
            let instance = &case.instance;
            let matrices = lists.iter().flat_map(items).collect_vec();

            let (mut names, mut columns, mut symbols) = (Vec::<String>::new(), Vec::new(), Vec::new());
            for matrix in &matrices {
                let (layout, entries) = Layout::of(matrix, Scope::User, instance)?;
                let is_new = |name: &str| !names.iter().any(|earlier| earlier.eq_ignore_ascii_case(name));
                let name = match matrix.name() {
                    Some(name) if can_head_columns(name, entries.len()) && is_new(name) => name.to_owned(),
                    _ => {
                        let is_asked_for =
                            |spare: &str| matrices.iter().any(|other| other.text().eq_ignore_ascii_case(spare));
                        let spare =
                            spare_names().find(|spare| is_new(spare) && !is_asked_for(spare)).unwrap_or_default();
                        case.run().notice(format!("{spare} stands for {}", matrix.text()));
                        spare
                    }
                };
                let heading =
                    |(row, column)| if entries.len() == 1 { name.clone() } else { format!("{name}{row}_{column}") };
                columns.extend(iproduct!(1..=layout.rows, 1..=layout.columns).map(heading));
                symbols.extend(entries);
                names.push(name);
            }
            let law = instance.measure.distribution.joint_law(&symbols)?;
            let texts = |values: Vec<u32>| {
                symbols.iter().zip(values).map(|(symbol, value)| instance.schema().show(symbol, value)).collect()
            };
            let outcomes = law.into_iter().map(|(values, probability)| (texts(values), probability)).collect();
            Ok(Pmf { columns, outcomes, heading: Heading::new(&case, &self.grid)?, unfinished: Vec::new() })
        })
    }
}
