//! The truth of a condition, from the signs of the differences in its comparisons.
//!
//! The logic has three values: true, false and undefined. A false part of an `&&`, or a true part of an `||`, settles it
//! even if the other part has no value. A part is evaluated only where the parts before it leave the result open, so
//! `p > 0 => ln(p) < 1` is true at p = 0.

use std::cell::RefCell;

use super::signs::{Merge, Piecewise, Signs, Subset};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{Real, fraction};
use crate::expr::{Expr, Kind, OfRow, Operator};

/// The possibilities for a condition: a subset of {true, false, undefined}.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Truth(u8);

impl Truth {
    /// The empty set, which marks the points that were not asked about.
    pub const EMPTY: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const FALSE: Self = Self(2);
    pub const UNDEFINED: Self = Self(4);
    pub const UNKNOWN: Self = Self(7);

    /// The truth of `x operator y`, if x − y has these signs.
    pub fn of_comparison(operator: Operator, difference: Signs) -> Self {
        let defined = difference.orderings().map(|sign| if operator.accepts(sign) { Self::TRUE } else { Self::FALSE });
        defined.fold(if difference.may_be(Signs::UNDEFINED) { Self::UNDEFINED } else { Self::EMPTY }, Self::merge)
    }

    pub fn may_be(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether exactly one possibility is left.
    pub fn is_certain(self) -> bool {
        self.0.count_ones() == 1
    }

    /// Whether the condition is certainly true, or certainly false.
    pub fn is_decided(self) -> bool {
        self == Self::TRUE || self == Self::FALSE
    }

    fn possibilities(self) -> impl Iterator<Item = Self> {
        [Self::TRUE, Self::FALSE, Self::UNDEFINED].into_iter().filter(move |&one| self.may_be(one))
    }

    /// For one possibility on the left of a connective: the result, if the right operand cannot change it.
    fn short_circuit(self, connective: Operator) -> Option<Self> {
        match (self, connective) {
            (Self::FALSE, Operator::And) | (Self::TRUE, Operator::Or) | (Self::UNDEFINED, Operator::Implies) => {
                Some(self)
            }
            (Self::FALSE, Operator::Implies) => Some(Self::TRUE),
            _ => None,
        }
    }

    /// Whether the result of a connective can depend on its right operand, with this on its left.
    pub fn needs_right_of(self, connective: Operator) -> bool {
        self.possibilities().any(|left| left.short_circuit(connective).is_none())
    }

    /// All that `self connective right` can be, where the connective is `&&`, `||` or `=>`.
    pub fn connect(self, connective: Operator, right: Self) -> Self {
        let for_left = |left: Self| match left.short_circuit(connective) {
            Some(settled) => settled,
            // Only an `&&` or an `||` gets here with an undefined operand, and those two are symmetric.
            None if left == Self::UNDEFINED => {
                let results = right.possibilities().map(|right| right.short_circuit(connective).unwrap_or(left));
                results.fold(Self::EMPTY, Self::merge)
            }
            None => right,
        };
        self.possibilities().map(for_left).fold(Self::EMPTY, Self::merge)
    }
}

impl Merge for Truth {
    fn merge(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Gives the value of one side of a comparison.
pub type ValueOf<'a> = &'a dyn Fn(&Expr) -> Result<Real>;
/// Gives the signs of a difference on a subset of a range, and the empty set elsewhere.
pub type SignsOn<'a> = &'a dyn Fn(&Real, &Subset) -> Piecewise<Signs>;

/// The one evaluator of claims. Its callers differ in how they find values and signs.
pub struct ConditionEvaluator<'a> {
    value_of: ValueOf<'a>,
    signs_on: SignsOn<'a>,
    /// The first error that said that a side has no value.
    undefined: RefCell<Option<Error>>,
}

impl<'a> ConditionEvaluator<'a> {
    pub fn new(value_of: ValueOf<'a>, signs_on: SignsOn<'a>) -> Self {
        Self { value_of, signs_on, undefined: RefCell::default() }
    }

    /// The truth of a condition on a subset of a range. It is the empty set elsewhere.
    pub fn truth(&self, condition: &Expr, subset: &Subset) -> Result<Piecewise<Truth>> {
        match &condition.kind {
            Kind::Comparison(first, rest) => {
                let (mut truth, mut left) = (subset.filled_with(Truth::TRUE), &**first);
                for (operator, right) in rest {
                    let difference = || Ok((self.value_of)(left)? - (self.value_of)(right)?);
                    truth = connect(&truth, Operator::And, |needed| self.compare(*operator, difference(), needed))?;
                    left = right;
                }
                Ok(truth)
            }
            Kind::Logic(first, rest) => {
                let mut truth = self.truth(first, subset)?;
                for (connective, right) in rest {
                    truth = connect(&truth, *connective, |needed| self.truth(right, needed))?;
                }
                Ok(truth)
            }
            Kind::OfRow(OfRow::Decodes, id) => {
                let residual = Expr { kind: Kind::OfRow(OfRow::Residual, id.clone()), span: condition.span.clone() };
                self.compare(Operator::Equal, (self.value_of)(&residual), subset)
            }
            _ => Err(condition.error("expected a comparison").help("join two values with one of == <= < >= > !=")),
        }
    }

    /// The truth of the conjunction of some conditions.
    pub fn truth_of_all<'e>(
        &self,
        conditions: impl IntoIterator<Item = &'e Expr>,
        subset: &Subset,
    ) -> Result<Piecewise<Truth>> {
        let mut truth = subset.filled_with(Truth::TRUE);
        for condition in conditions {
            truth = connect(&truth, Operator::And, |needed| self.truth(condition, needed))?;
        }
        Ok(truth)
    }

    fn compare(&self, operator: Operator, difference: Result<Real>, subset: &Subset) -> Result<Piecewise<Truth>> {
        match difference {
            Ok(difference) => {
                Ok((self.signs_on)(&difference, subset).map(|signs| Truth::of_comparison(operator, signs)))
            }
            // With symbolic parameters, this error arises only from a cause that holds at all their values.
            Err(error) if error.kind() == ErrorKind::Undefined => {
                self.undefined.borrow_mut().get_or_insert(error);
                Ok(subset.filled_with(Truth::UNDEFINED))
            }
            Err(error) => Err(error),
        }
    }
}

/// Applies a connective at each point. `right` is asked for the second operand only where that can matter.
fn connect(
    left: &Piecewise<Truth>,
    connective: Operator,
    right: impl FnOnce(&Subset) -> Result<Piecewise<Truth>>,
) -> Result<Piecewise<Truth>> {
    let needed = left.map(|left| left.needs_right_of(connective));
    let right = if needed.merged() { right(&needed)? } else { needed.filled_with(Truth::EMPTY) };
    Ok(left.zip(&right, |left, right| left.connect(connective, right)))
}

/// The truth of a condition on a set for which `signs_of` has one answer: a point, or the inside of a box. If the
/// condition certainly has no value there, the result is the error that says why.
pub fn truth_on_whole_set(condition: &Expr, value_of: ValueOf, signs_of: &dyn Fn(&Real) -> Signs) -> Result<Truth> {
    let signs_on = |difference: &Real, subset: &Subset| subset.filled_with(signs_of(difference));
    let evaluator = ConditionEvaluator::new(value_of, &signs_on);
    // The set is represented by a range of one point.
    let truth = evaluator.truth(condition, &Subset::at_point(&fraction(0, 1), true))?.merged();
    match evaluator.undefined.take() {
        Some(error) if truth == Truth::UNDEFINED => Err(error),
        _ => Ok(truth),
    }
}

/// Turns the error for a missing value back into a truth value.
pub fn or_undefined(truth: Result<Truth>) -> Result<Truth> {
    match truth {
        Err(error) if error.kind() == ErrorKind::Undefined => Ok(Truth::UNDEFINED),
        truth => truth,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_connectives_have_their_truth_tables() {
        const VALUES: [(Truth, char); 3] = [(Truth::TRUE, 'T'), (Truth::FALSE, 'F'), (Truth::UNDEFINED, 'U')];
        // The left operand changes slowest.
        for (connective, table) in
            [(Operator::And, "TFUFFFUFU"), (Operator::Or, "TTTTFUTUU"), (Operator::Implies, "TFUTTTUUU")]
        {
            let letter = |truth| VALUES.iter().find(|(value, _)| *value == truth).unwrap().1;
            let results = VALUES.iter().flat_map(|(left, _)| VALUES.map(|(right, _)| left.connect(connective, right)));
            assert_eq!(results.map(letter).collect::<String>(), table, "{connective:?}");
        }
        let either = Truth::TRUE.merge(Truth::FALSE);
        assert_eq!(either.connect(Operator::Implies, Truth::TRUE), Truth::TRUE);
        assert_eq!(either.connect(Operator::Implies, Truth::FALSE), either);
    }
}
