//! Symbols as a table writes them, which need not be the elements that stand for them.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::{Algebra, Expander, Expr, Labels, Poly};
use crate::base::error::{Error, Result, shorten};
use crate::exact::field::Field;
use crate::exact::{Written, show_rational};

/// A side of a comparison that holds no variable.
#[derive(Clone)]
pub enum Constant {
    Number(BigRational),
    Text(String),
}

/// The number that a label spells, if any.
pub fn number_in(label: &str) -> Option<BigRational> {
    Some(Written::parse(&label.replace('−', "-").replace(',', ".")).ok()??.value())
}

impl Expander<'_> {
    pub(super) fn labels_of(&self, symbol: &Poly) -> Option<&Labels> {
        self.variables.schema.labels.get(&symbol.as_atom()?).map(|labels| &**labels)
    }

    /// The value of `symbol`, an entry of `side`, that a literal stands for. `None` if it has no such value.
    pub(super) fn symbol_written_as(&self, literal: &Constant, symbol: &Poly, side: &Expr) -> Result<Option<Poly>> {
        let (own, labels) = (symbol.field, self.labels_of(symbol));
        let matching = |test: &dyn Fn(&str) -> bool| {
            let found = labels.into_iter().flatten().filter(|(_, label)| test(label));
            found.exactly_one().ok().map(|(&value, _)| Poly::constant(own, value))
        };
        let known = || labels.into_iter().flatten().sorted().map(|(_, label)| label);
        let number = match literal {
            Constant::Number(number) => number.clone(),
            Constant::Text(text) => {
                let found = matching(&|label| label == text)
                    .or_else(|| matching(&|label| label.to_lowercase() == text.to_lowercase()));
                match (found, number_in(text)) {
                    (Some(value), _) => return Ok(Some(value)),
                    (None, Some(number)) => number,
                    (None, None) if labels.is_some() => return Err(Error::unknown("label", text, known())),
                    (None, None) => {
                        return Err(Error::input(format!(
                            "the symbols of `{}` are numbers, not labels",
                            shorten(side.text())
                        )));
                    }
                }
            }
        };
        let as_symbol = number.to_integer().to_u32().filter(|&value| number.is_integer() && value < own.order());
        if labels.is_none() && own == Field::LABELS {
            return Ok(as_symbol.map(|value| Poly::constant(own, value)));
        } else if own == Field::INTEGERS && !number.is_integer() {
            return Ok(None);
        } else if labels.is_none() {
            return self.constant(&number, own).map(Some);
        } else if let Some(value) = matching(&|label| number_in(label).as_ref() == Some(&number)) {
            return Ok(Some(value));
        }
        let never = format!("`{}` is never {}", shorten(side.text()), show_rational(&number));
        let written = format!("its symbols are written as {}", known().take(12).join(", "));
        if own != Field::LABELS && as_symbol.is_some() {
            return Err(
                Error::input(format!("{never}: {written}")).help("compare it with a symbol as the table writes it")
            );
        }
        self.variables.run.notice(format!("{never}: {written}"));
        Ok(None)
    }

    /// Each value of a symbol that has labels, with the number that its label spells.
    pub(super) fn numbered_labels(&self, symbol: &Poly) -> Result<Option<Vec<(u32, BigRational)>>> {
        let numbered = |(&value, label): (&u32, &String)| match number_in(label) {
            Some(number) => Ok((value, number)),
            None => Err(Error::input(format!("the label `{}` has no size", shorten(label)))
                .help("compare labels with == or !=")),
        };
        self.labels_of(symbol).map(|labels| labels.iter().sorted().map(numbered).collect()).transpose()
    }

    /// Whether two entries of a table have the same text. `None` if they do just where they are the same element.
    pub(super) fn are_written_alike(&mut self, x: &Poly, y: &Poly, field: Field) -> Result<Option<Poly>> {
        let is_a_column = |own: &Poly| own.field != Field::LABELS && own.as_atom().is_some_and(Algebra::is_entry);
        let [x, y] = if self.labels_of(x).is_some() { [x, y] } else { [y, x] };
        let Some(labels) = self.labels_of(x).filter(|_| is_a_column(x) && is_a_column(y)) else { return Ok(None) };
        let others = self.labels_of(y);
        let by_text: FxHashMap<_, _> = others.into_iter().flatten().map(|(&value, text)| (text, value)).collect();
        let in_y = |text: &String| match others {
            Some(_) => by_text.get(text).copied(),
            None => text.parse().ok().filter(|value: &u32| *value < y.field.order() && value.to_string() == *text),
        };
        let agrees = |(value, text): (&u32, &String)| match in_y(text) {
            Some(other) => other == *value,
            None => others.is_some_and(|others| !others.contains_key(value)),
        };
        if labels.iter().all(agrees) {
            return Ok(None);
        }
        let alike = labels.iter().filter_map(|(&value, text)| Some((value, in_y(text)?))).collect_vec();
        let mut cases = Vec::new();
        for (own, other) in alike {
            cases.push(self.multiply(&self.has_value(x, own, field), &self.has_value(y, other, field))?);
        }
        Ok(Some(Poly::sum(field, cases)))
    }

    pub(super) fn has_value(&self, symbol: &Poly, value: u32, field: Field) -> Poly {
        self.algebra().equal([(symbol.clone(), Poly::constant(symbol.field, value))], field)
    }
}
