//! The sign of a function at every point of a range, or throughout a box, with proof.
//!
//! A function is a [`Real`] with symbolic parameters. Every answer is a set of [`Signs`] that contains the true sign.
//! Where the budget runs out or no rule applies, the set is only larger. No float takes part: numbers are fractions or
//! intervals that are rounded outwards, and a value counts as zero only if its normal form is zero.
//! In these files, "a maximum" in a function is a `max(x, y)` in its expression. Only `maxima.rs` is about largest values.
//!
//! Start with `univariate.rs`, which has [`SignSolver::signs_along`]. It calls on the other files:
//!
//! | File | Its job |
//! |---|---|
//! | `set`, `piecewise`, `position` | The answers: sets of signs, step functions along a range, and their exact breakpoints |
//! | `bisection` | Branch and bound for one smooth function, and root isolation for one polynomial |
//! | `enclosure`, `taylor` | Bounds on a function over an interval: plain ones, and close ones by Taylor's theorem |
//! | `expansion`, `series` | The sign just beside a point where the function is zero or singular |
//! | `tangency`, `common_root` | Algebra that shows a function to be exactly zero at an irrational point |
//! | `multivariate` | Reducing a function of several parameters to functions of one |
//! | `maxima` | The points at which a function may be largest |

mod bisection;
mod common_root;
mod enclosure;
mod expansion;
mod maxima;
mod multivariate;
mod piecewise;
mod position;
mod series;
mod set;
mod tangency;
mod taylor;
mod univariate;

use std::cell::RefCell;
use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;
use rustc_hash::FxHashMap;

pub use maxima::{Candidate, Height};
pub use piecewise::{Merge, Piecewise, Segment, Subset};
pub use position::Position;
pub use set::{Domain, Signs};

use super::budget::Budget;
use crate::exact::Real;
use crate::exact::form::{Indeterminate, Reducer, Terms};
use crate::exact::log_sum::FIRST_TIER_BITS;
use crate::exact::powers::PointInside;
use crate::exact::real::Term;

/// A sign is left undecided if this many bits, beyond those that it is expected to need, do not show it.
pub const MAX_EXTRA_BITS: u64 = 1 << 13;

/// The two ends of a closed range, the smaller first.
pub type Ends = [BigRational; 2];

/// Finds the signs of functions within one budget, and remembers what it has found.
pub struct SignSolver {
    budget: Budget,
    /// Answers by the [`Real::identity`] of the function and the range. The function is stored too, so that its identity
    /// cannot pass to another.
    known: RefCell<FxHashMap<(usize, Ends), KnownSigns>>,
}

type KnownSigns = (Real, Piecewise<Signs>);

impl SignSolver {
    pub fn new(budget: Budget) -> Self {
        Self { budget, known: RefCell::default() }
    }

    /// Whether a larger budget might have given narrower answers.
    pub fn is_out_of_budget(&self) -> bool {
        self.budget.is_spent()
    }
}

/// The length of a fraction in bits. Telling a value there from its neighbours takes about that much precision.
fn bit_length(x: &BigRational) -> u64 {
    x.numer().bits().max(x.denom().bits())
}

impl Real {
    /// [`Real::sign`] with a limit on the precision, for a value that is expected to need about `bits`.
    fn sign_near_precision(&self, bits: u64) -> Option<Ordering> {
        self.sign_with_limit(bits.max(2 * FIRST_TIER_BITS), &mut |next| next <= bits + MAX_EXTRA_BITS)
    }

    /// The sign of a coefficient or an exponent, at the limited precision that the solver uses throughout.
    fn bounded_sign(&self) -> Option<Ordering> {
        self.sign_near_precision(FIRST_TIER_BITS)
    }

    /// The sign of a function of one parameter at `x`.
    fn signs_at(&self, x: &BigRational) -> Signs {
        match self.at(x) {
            Some(value) => value.sign_near_precision(4 * bit_length(x)).into(),
            None => Signs::UNDEFINED,
        }
    }

    /// A quick test that rules out most functions before the costly test for being identically zero.
    fn may_be_zero_at(&self, point: PointInside) -> bool {
        self.at_point(point).is_some_and(|value| value.compare_briefly(&Self::zero()).is_none_or(Ordering::is_eq))
    }

    /// Whether the function has maxima that cancel each other, so that it is zero wherever they switch.
    fn has_maxima_that_cancel(&self, inside: PointInside) -> bool {
        self.innermost_max().is_some() && self.may_be_zero_at(inside) && self.is_identically_zero()
    }

    /// The cost of evaluating the function, in units of about one arithmetic operation on Taylor series.
    pub(super) fn complexity(&self) -> f64 {
        let of_part = |part: &Self| match part.kind() {
            Term::SymbolicLogs(sum) => sum.terms.iter().map(|(x, _)| 3.0 + (x.degree() as f64).powi(2) / 20.0).sum(),
            Term::Exp(_) => 4.0,
            Term::Ln(_) | Term::Inverse(_) => 2.0,
            _ => 0.4,
        };
        self.symbolic_parts().into_iter().map(of_part).sum()
    }
}

/// The signs that a constant can have, when it is built from unknowns that are only enclosed.
///
/// Interval arithmetic cannot show that x ≤ b if x is known to lie in [a, b] and b is irrational: rounding widens the
/// difference past zero. But if the numerator of the normal form has degree at most 1 in each unknown, then it is
/// extreme where each unknown is at an end of its interval. Those values are exact, and their signs bound all others.
pub fn signs_over_enclosures(value: &Real) -> Option<Signs> {
    const SECONDS: f64 = 0.1;
    const MAX_UNKNOWNS: usize = 4;
    let mut reducer = Reducer::new(SECONDS);
    let form = reducer.normal_form(value)?;
    let ends_of = |index: usize| match &reducer.indeterminates[index] {
        Indeterminate::Opaque(unknown) if let Term::Bounded(interval) = unknown.kind() => Some(interval.ends()),
        _ => None,
    };
    let indeterminates = form.numerator.0.keys().flatten().copied().unique();
    let unknowns = indeterminates.filter_map(|index| Some((index, ends_of(index)?))).collect_vec();
    let is_unknown = |index: &usize| unknowns.iter().any(|(unknown, _)| unknown == index);
    let is_multilinear = form.numerator.0.keys().all(|product| product.iter().copied().filter(is_unknown).all_unique());
    if unknowns.len() > MAX_UNKNOWNS || !is_multilinear {
        return None;
    }
    let mut signs = Signs::EMPTY;
    for corner in unknowns.iter().map(|(_, ends)| ends).multi_cartesian_product() {
        let terms = form.numerator.0.iter().map(|(product, coefficient)| {
            let known = product.iter().copied().filter(|index| !is_unknown(index)).collect();
            let ends = unknowns.iter().zip(&corner).filter(|((index, _), _)| product.contains(index));
            let factor: BigRational = ends.map(|(_, end)| *end).product();
            reducer.real(&Terms::single(known, coefficient.clone())) * Real::rational(factor)
        });
        signs = signs | Real::sum(terms).bounded_sign()?.into();
    }
    if signs.may_be(Signs::NEGATIVE) && signs.may_be(Signs::POSITIVE) {
        return None;
    }
    let denominator = Signs::from(reducer.real(&form.denominator).bounded_sign());
    denominator.is_strict().then(|| signs * denominator)
}
