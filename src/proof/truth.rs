//! Where a condition is true, from the signs of the differences in it.

use std::cell::RefCell;

use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{Real, fraction};
use crate::expr::{Context, Expr, Kind, Operator};
use crate::proof::signs::{SignChart, Signs};
use crate::study::Study;
use crate::study::{Point, show_point};

/// The signs of a function, wherever a chart has any.
pub type SignsOf<'a> = &'a dyn Fn(&Real, &SignChart) -> SignChart;

/// Evaluates conditions in one context. A part that the parts before it make needless is not evaluated.
pub struct Logic<'a> {
    context: Context<'a>,
    signs_of: SignsOf<'a>,
    /// Why a value was not defined, if it failed as a whole.
    undefined: RefCell<Option<Error>>,
}

impl<'a> Logic<'a> {
    pub fn new(context: Context<'a>, signs_of: SignsOf<'a>) -> Self {
        Self { context, signs_of, undefined: RefCell::default() }
    }

    /// Where `mask` has any signs, and nothing elsewhere.
    pub fn truth(&self, condition: &Expr, mask: &SignChart) -> Result<SignChart> {
        match &condition.kind {
            Kind::Comparison(first, rest) => {
                let lefts = std::iter::once(&**first).chain(rest.iter().map(|(_, side)| side));
                lefts.zip(rest).try_fold(
                    mask.map(|signs| Signs::TRUE.only_if(signs != Signs::NONE)),
                    |before, (left, (operator, right))| {
                        self.joined(&before, Operator::And, |mask| {
                            self.compared(mask, *operator, || Ok(self.context.real(left)? - self.context.real(right)?))
                        })
                    },
                )
            }
            Kind::Logic(first, rest) => rest.iter().try_fold(self.truth(first, mask)?, |before, (operator, right)| {
                self.joined(&before, *operator, |mask| self.truth(right, mask))
            }),
            _ => self.compared(mask, Operator::Equal, || Ok(Real::sum(self.context.breakpoints(condition)?))),
        }
    }

    /// `right` gives the truth of the second operand where it is needed. A false part of an `&&`, or a true one of an
    /// `||`, settles it even if the other part has no value.
    pub fn joined(
        &self,
        left: &SignChart,
        operator: Operator,
        right: impl FnOnce(&SignChart) -> Result<SignChart>,
    ) -> Result<SignChart> {
        let undecisive = if operator == Operator::Or { Signs::FALSE } else { Signs::TRUE };
        let gaps = Signs::UNDEFINED.only_if(operator != Operator::Implies);
        let needed = left.map(|signs| undecisive.only_if(signs.has(undecisive | gaps)));
        let right = if needed.all() == Signs::NONE { needed } else { right(&needed)? };
        let settled = |signs: Signs| {
            if operator == Operator::Implies { -signs.without(undecisive) } else { signs.without(undecisive | gaps) }
        };
        let beside_a_gap = |right: Signs| right.without(undecisive) | gaps.only_if(right.has(undecisive));
        Ok(left.zip(&right, |left, right| {
            settled(left) | right.only_if(left.has(undecisive)) | beside_a_gap(right).only_if(left.has(gaps))
        }))
    }

    fn compared(
        &self,
        mask: &SignChart,
        operator: Operator,
        difference: impl FnOnce() -> Result<Real>,
    ) -> Result<SignChart> {
        let signs = match difference() {
            Ok(difference) => (self.signs_of)(&difference, mask),
            Err(error) if error.kind() == ErrorKind::Undefined => {
                self.undefined.replace(Some(error));
                mask.map(|signs| Signs::UNDEFINED.only_if(signs != Signs::NONE))
            }
            Err(error) => return Err(error),
        };
        Ok(signs.map(|signs| signs.flat_map(|sign| if operator.accepts(sign) { Signs::TRUE } else { Signs::FALSE })))
    }

    /// For a case in which `signs_of` has one answer for all points.
    pub fn truth_throughout(&self, condition: &Expr) -> Result<Signs> {
        Ok(self.truth(condition, &SignChart::point(&fraction(0, 1), Signs::TRUE))?.all())
    }
}

/// One answer wherever the mask has any signs.
pub fn throughout(mask: &SignChart, signs: Signs) -> SignChart {
    mask.map(|own| signs.only_if(own != Signs::NONE))
}

/// True, false, or either, by exact comparison. An error if it is not defined there.
pub fn truth_at(study: &Study, point: &Point, condition: &Expr) -> Result<Signs> {
    study.run.checkpoint()?;
    let placed =
        |error: Error| if point.is_empty() { error } else { error.context(format!("at {}", show_point(point))) };
    let case = study.case_at(point, None).map_err(placed)?;
    let logic = Logic::new(case.context(), &|difference, mask| throughout(mask, difference.exact_sign().into()));
    let truth = logic.truth_throughout(condition).map_err(placed)?;
    logic.undefined.take().filter(|_| truth == Signs::UNDEFINED).map_or(Ok(truth), |error| Err(placed(error)))
}

/// A truth in which not being defined is one more answer.
pub fn or_undefined(truth: Result<Signs>) -> Result<Signs> {
    truth.or_else(|error| if error.kind() == ErrorKind::Undefined { Ok(Signs::UNDEFINED) } else { Err(error) })
}

/// Why there is no formula, unless the error must end the work.
pub fn as_reason(error: Error) -> Result<String> {
    match error.kind() {
        ErrorKind::Cancelled | ErrorKind::Internal => Err(error),
        _ => Ok(format!("there is no formula to work with: {}", error.reason())),
    }
}
