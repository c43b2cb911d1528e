//! Symbols as a table writes them.
//!
//! A table's symbols may be words, or numbers such as −1 that are no elements of F_q. Reading the table gives each an
//! element, and keeps its text as a *label*. Comparisons and `integer(X)` go by the labels, so that `B == -1` means
//! what it says.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::arithmetic::check_magnitude;
use super::{Algebra, Expander, Expr, Labels, Poly};
use crate::base::error::{Error, Result, shorten};
use crate::exact::field::Field;
use crate::exact::{Written, show_rational};

/// A number or a quoted text that a symbol is compared with.
#[derive(Clone)]
pub enum Literal {
    Number(BigRational),
    Text(String),
}

/// The number that a label spells, if any.
pub fn number_in(label: &str) -> Option<BigRational> {
    Some(Written::parse(&label.replace('−', "-").replace(',', ".")).ok()??.value())
}

/// The integer that a label spells.
fn integer_in(label: &str) -> Result<i64> {
    let Some(number) = number_in(label).filter(BigRational::is_integer) else {
        return Err(Error::input(format!("the label `{}` is not an integer", shorten(label)))
            .help("compare labels with == or !=; integer(X == \"label\") is 1 or 0"));
    };
    let integer = number.to_integer().to_i64().unwrap_or(i64::MAX);
    check_magnitude(integer.unsigned_abs() as f64)?;
    Ok(integer)
}

/// The element of `field` that has this number, without any reduction.
fn as_element(number: &BigRational, field: Field) -> Option<Poly> {
    let value = number.to_integer().to_u32()?;
    (number.is_integer() && value < field.order()).then(|| Poly::constant(field, value))
}

impl Expander<'_> {
    /// The labels of a symbol, if it is a single entry of a table that has some.
    pub(super) fn labels_of(&self, symbol: &Poly) -> Option<&Labels> {
        self.variables.schema.labels.get(&symbol.as_atom()?).map(|labels| &**labels)
    }

    /// The value of `symbol` that the table writes as `literal`, or `None` if the symbol is never that. The symbol is an
    /// entry of `side`, which messages quote.
    pub(super) fn symbol_written_as(&self, literal: &Literal, symbol: &Poly, side: &Expr) -> Result<Option<Poly>> {
        let Some(labels) = self.labels_of(symbol) else { return self.unlabelled_value(literal, symbol.field, side) };
        let only_match = |test: &dyn Fn(&str) -> bool| {
            let (&value, _) = labels.iter().filter(|(_, label)| test(label)).exactly_one().ok()?;
            Some(Poly::constant(symbol.field, value))
        };
        let all_labels = || labels.iter().sorted().map(|(_, label)| label);
        let number = match literal {
            Literal::Number(number) => number.clone(),
            Literal::Text(text) => {
                let in_any_case = || only_match(&|label| label.to_lowercase() == text.to_lowercase());
                if let Some(value) = only_match(&|label| label == text).or_else(in_any_case) {
                    return Ok(Some(value));
                }
                number_in(text).ok_or_else(|| Error::unknown("label", text, all_labels()))?
            }
        };
        if let Some(value) = only_match(&|label| number_in(label).as_ref() == Some(&number)) {
            return Ok(Some(value));
        }
        let message = format!(
            "`{}` is never {}: its symbols are written as {}",
            shorten(side.text()),
            show_rational(&number),
            all_labels().take(12).join(", ")
        );
        // The user may have meant the element of F_q with that number, so "never" could mislead.
        if symbol.field != Field::LABELS && as_element(&number, symbol.field).is_some() {
            return Err(Error::input(message).help("compare it with a symbol as the table writes it"));
        }
        self.variables.run.notice(message);
        Ok(None)
    }

    /// [`Self::symbol_written_as`] for a symbol over `field` whose values are written as their own numbers.
    fn unlabelled_value(&self, literal: &Literal, field: Field, side: &Expr) -> Result<Option<Poly>> {
        let number = match literal {
            Literal::Number(number) => number.clone(),
            Literal::Text(text) => number_in(text).ok_or_else(|| {
                Error::input(format!("the symbols of `{}` are numbers, not labels", shorten(side.text())))
            })?,
        };
        if field == Field::LABELS {
            Ok(as_element(&number, field))
        } else if field == Field::INTEGERS && !number.is_integer() {
            Ok(None)
        } else {
            self.constant(&number, field).map(Some)
        }
    }

    /// A symbol as the integer that its table, or else its field, writes it as.
    pub(super) fn as_integer(&mut self, symbol: &Poly) -> Result<Poly> {
        let algebra = self.algebra();
        let integer = if let Some(labels) = self.labels_of(symbol) {
            let values = labels.iter().sorted().map(|(&value, label)| Ok((value, integer_in(label)?)));
            self.integer_by_table(symbol, &values.collect::<Result<Vec<_>>>()?)?
        } else if let Some(&largest) = symbol.as_atom().and_then(|atom| self.variables.schema.largest_values.get(&atom))
            && symbol.field == Field::LABELS
        {
            // The detour through a small field keeps the bound that the table gives.
            algebra.lift(&algebra.lift(symbol, Field::smallest_prime_above(largest)?), Field::INTEGERS)
        } else {
            symbol.field.require_arithmetic()?;
            algebra.lift(symbol, Field::INTEGERS)
        };
        check_magnitude(algebra.magnitude(&integer))?;
        Ok(integer)
    }

    /// The integer that a list of pairs assigns to each value of a symbol, as Σ integer·[symbol = value].
    fn integer_by_table(&mut self, symbol: &Poly, integers: &[(u32, i64)]) -> Result<Poly> {
        self.spend(integers.len())?;
        let (low, high) = integers.iter().map(|&(_, integer)| integer).minmax().into_option().unwrap_or_default();
        let field = Field::smallest_prime_above((high - low) as u32)?;
        let term = |&(value, integer): &(u32, i64)| self.has_value(symbol, value, field).scaled(field.reduce(integer));
        Ok(self.algebra().with_residue(&Poly::sum(field, integers.iter().map(term)), low))
    }

    /// If a symbol has labels: each of its values, with the number that its label spells. A label that is no number is
    /// an error.
    pub(super) fn numbered_labels(&self, symbol: &Poly) -> Result<Option<Vec<(u32, BigRational)>>> {
        let numbered = |(&value, label): (&u32, &String)| match number_in(label) {
            Some(number) => Ok((value, number)),
            None => Err(Error::input(format!("the label `{}` has no size", shorten(label)))
                .help("compare labels with == or !=")),
        };
        self.labels_of(symbol).map(|labels| labels.iter().sorted().map(numbered).collect()).transpose()
    }

    /// A symbol that is 1 in `field` where two entries of a table have the same text. It is `None` if comparing their
    /// elements gives the same result, as it does unless their columns were renumbered differently.
    pub(super) fn are_written_alike(&mut self, x: &Poly, y: &Poly, field: Field) -> Result<Option<Poly>> {
        let is_a_column =
            |symbol: &Poly| symbol.field != Field::LABELS && symbol.as_atom().is_some_and(Algebra::is_entry);
        if !is_a_column(x) || !is_a_column(y) {
            return Ok(None);
        }
        let [x, y] = if self.labels_of(x).is_some() { [x, y] } else { [y, x] };
        let (Some(x_labels), y_labels) = (self.labels_of(x), self.labels_of(y)) else { return Ok(None) };
        let y_by_text: FxHashMap<_, _> = y_labels.into_iter().flatten().map(|(&value, text)| (text, value)).collect();
        let y_written_as = |text: &String| match y_labels {
            Some(_) => y_by_text.get(text).copied(),
            None => text.parse().ok().filter(|value: &u32| *value < y.field.order() && value.to_string() == *text),
        };
        // Either y has this text for the same element, or it has neither the text nor the element.
        let is_numbered_alike = |(x_value, text): (&u32, &String)| match y_written_as(text) {
            Some(y_value) => y_value == *x_value,
            None => y_labels.is_some_and(|labels| !labels.contains_key(x_value)),
        };
        if x_labels.iter().all(is_numbered_alike) {
            return Ok(None);
        }
        let pairs = x_labels.iter().filter_map(|(&x_value, text)| Some((x_value, y_written_as(text)?))).collect_vec();
        let mut cases = Vec::new();
        for (x_value, y_value) in pairs {
            cases.push(self.multiply(&self.has_value(x, x_value, field), &self.has_value(y, y_value, field))?);
        }
        Ok(Some(Poly::sum(field, cases)))
    }

    /// 1 in `field` where a symbol has this value, and 0 elsewhere.
    pub(super) fn has_value(&self, symbol: &Poly, value: u32, field: Field) -> Poly {
        self.algebra().equal([(symbol.clone(), Poly::constant(symbol.field, value))], field)
    }
}
