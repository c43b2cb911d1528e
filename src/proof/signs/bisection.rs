//! Bisection: the signs of one polynomial by Descartes' rule, and of one analytic function by branch and bound.
//!
//! Both split an interval at its simplest fraction and not at its middle. So a rational root, or a rational point where
//! the function touches zero, soon becomes the end of an interval, where the sign is found exactly.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;

use super::expansion::{Approach, Side};
use super::tangency::{Tangency, tangency};
use super::taylor::{self, DerivativeBounds};
use super::{Ends, Piecewise, Position, SignSolver, Signs, bit_length};
use crate::exact::interval::Interval;
use crate::exact::{Polynomial, Real, Weight, simplest_inside};

/// No interval is split once it is 2^−this of the range. That finds a tangency at any fraction of up to 30 digits, and a
/// margin down to 1e-140 at any other point.
const MAX_DEPTH: u64 = 240;
/// An interval is tested for an irrational tangency when about this many halvings are left, and again when none is.
const HALVINGS_LEFT_AT_TANGENCY_TEST: std::ops::Range<u64> = 199..201;
/// An end where the function is not zero gets a series expansion after this many splits beside it have settled nothing.
const SPLITS_BEFORE_EXPANDING: u32 = 10;
/// The cost of bounding a function on one interval at 128 bits, for each unit of [`Real::complexity`]. It was fitted to
/// the paper's claims.
const SECONDS_FOR_AN_INTERVAL: f64 = 1e-4;

impl SignSolver {
    /// The signs of a polynomial in the first parameter, as the product of those of its square-free factors.
    pub fn signs_of_polynomial(&self, polynomial: &Polynomial, ends: &Ends) -> Piecewise<Signs> {
        let [low, high] = ends;
        if polynomial.max_roots_between(low, high) == 0 {
            let mut signs = Piecewise::at_point(low, sign_at(polynomial, low));
            signs.push(
                sign_at(polynomial, &simplest_inside(low, high)),
                high.clone().into(),
                sign_at(polynomial, high),
            );
            return signs;
        }
        let (content, _) = polynomial.split_content();
        let mut signs = Piecewise::constant(ends, content.cmp(&BigInt::ZERO).into());
        for (factor, multiplicity) in polynomial.by_multiplicity().iter().zip(1..) {
            if factor.degree() > 0 {
                let power = |signs: Signs| if multiplicity % 2 == 0 { signs.squared() } else { signs };
                signs = signs.zip(&self.isolate_roots(factor, ends).map(power), |x: Signs, y| x * y);
            }
        }
        signs
    }

    /// The signs of a square-free polynomial. An interval is split until Descartes' rule shows it to have no root or one.
    fn isolate_roots(&self, polynomial: &Polynomial, [low, high]: &Ends) -> Piecewise<Signs> {
        let mut signs = Piecewise::at_point(low, sign_at(polynomial, low));
        // The signs are known up to `left`. The stack holds the right ends of the intervals that follow, the nearest on top.
        let (mut left, mut pending) = (low.clone(), vec![high.clone()]);
        while let Some(right) = pending.pop() {
            let (before, after) = (sign_at(polynomial, &left), sign_at(polynomial, &right));
            let middle = simplest_inside(&left, &right);
            let seconds = 1e-5 + 2e-8 * polynomial.words().powi(2) * (1 + bit_length(&middle) / 64) as f64;
            let may_split = self.budget.spend(seconds);
            match polynomial.max_roots_between(&left, &right) {
                0 => signs.push(sign_at(polynomial, &middle), right.clone().into(), after),
                1 if before.is_strict() && after.is_strict() => {
                    signs.push(before, root_of(polynomial, [&left, &right], before), Signs::ZERO);
                    signs.push(after, right.clone().into(), after);
                }
                _ if may_split => {
                    pending.extend([right, middle]);
                    continue;
                }
                _ => signs.push(Signs::ANY, right.clone().into(), after),
            }
            left = right;
        }
        signs
    }

    /// The signs of a function without `max` that is analytic on the range, except perhaps at a few points. The answer
    /// is right wherever the function is defined.
    pub(super) fn bisect(&self, function: &Real, [low, high]: &Ends) -> Piecewise<Signs> {
        let [left, right] = [low, high].map(|x| End::new(function, x.clone()));
        let mut search = BranchAndBound {
            solver: self,
            function,
            seconds_for_an_interval: SECONDS_FOR_AN_INTERVAL * function.complexity(),
            signs: Piecewise::at_point(low, left.signs),
        };
        search.cover(left, right, &((high - low) / (BigInt::one() << MAX_DEPTH)));
        search.signs
    }
}

fn sign_at(polynomial: &Polynomial, x: &BigRational) -> Signs {
    polynomial.at(x).cmp(&BigRational::default()).into()
}

/// The only root of a polynomial between two bounds. That of a linear one is known exactly.
fn root_of(polynomial: &Polynomial, bounds: [&BigRational; 2], sign_before: Signs) -> Position {
    match polynomial.integers().collect_tuple() {
        Some((constant, slope)) => BigRational::new(-constant, slope.clone()).into(),
        None => Position::root(&polynomial.to_real(), bounds, sign_before),
    }
}

/// One end of an interval, with the function's exact sign there.
#[derive(Clone)]
struct End {
    x: BigRational,
    signs: Signs,
    /// How often an interval with this end has been split.
    splits: u32,
    /// Whether a series expansion at this end has been tried, or would be pointless.
    is_expanded: bool,
}

impl End {
    fn new(function: &Real, x: BigRational) -> Self {
        Self { signs: function.signs_at(&x), x, splits: 0, is_expanded: false }
    }

    fn after_a_split(self) -> Self {
        Self { splits: self.splits + 1, ..self }
    }

    fn has_one_sign(&self) -> bool {
        self.signs.is_strict() || self.signs == Signs::ZERO
    }
}

struct BranchAndBound<'a> {
    solver: &'a SignSolver,
    function: &'a Real,
    seconds_for_an_interval: f64,
    /// The answer so far. It grows from left to right.
    signs: Piecewise<Signs>,
}

impl BranchAndBound<'_> {
    /// Extends the answer from `left` to `right`, by the first of these that works: bounds on the whole interval, a
    /// series at one end, algebra at a tangency, or splitting. An interval narrower than `min_width` is not split.
    fn cover(&mut self, mut left: End, mut right: End, min_width: &BigRational) {
        let width = &right.x - &left.x;
        if self.cover_by_bounds(&left, &right, &width) {
            return;
        }

        // A series settles a small neighbourhood of an end. The rest may then need intervals smaller than that.
        let max_radius = &width / BigInt::from(4);
        let min_width_beside = |radius: &BigRational| min_width.clone().min(radius / (BigInt::one() << 32));
        let inner_end = |x, signs| End { x, signs, splits: 0, is_expanded: true };
        if let Some((radius, signs)) = self.sign_beside(&mut left, Side::Right, &max_radius) {
            let inner = inner_end(&left.x + &radius, signs);
            self.extend(signs, &inner);
            return self.cover(inner, right, &min_width_beside(&radius));
        }
        if let Some((radius, signs)) = self.sign_beside(&mut right, Side::Left, &max_radius) {
            self.cover(left, inner_end(&right.x - &radius, signs), &min_width_beside(&radius));
            return self.extend(signs, &right);
        }

        if self.solver.is_out_of_budget() {
            return self.extend(Signs::ANY, &right);
        }
        let halvings_left = (&width / min_width).to_integer().bits();
        if (halvings_left == 0 || HALVINGS_LEFT_AT_TANGENCY_TEST.contains(&halvings_left))
            && let Some(Tangency { root, before, after }) = tangency(self.function, [&left.x, &right.x])
        {
            self.signs.push(before, root, Signs::ZERO);
            return self.extend(after, &right);
        }
        if width < *min_width {
            return self.extend(Signs::ANY, &right);
        }

        let middle = End::new(self.function, simplest_inside(&left.x, &right.x));
        let seems_undefined_throughout = [left.signs, middle.signs, right.signs] == [Signs::UNDEFINED; 3];
        if !middle.signs.is_certain() || seems_undefined_throughout {
            return self.extend(Signs::ANY, &right);
        }
        self.cover(left.after_a_split(), middle.clone(), min_width);
        self.cover(middle, right.after_a_split(), min_width);
    }

    /// A radius, and the one sign that the function has within it on one side of an end. It is tried once for each end:
    /// at once if the function is zero or undefined there, and otherwise when splitting makes no progress.
    fn sign_beside(&self, end: &mut End, side: Side, max_radius: &BigRational) -> Option<(BigRational, Signs)> {
        if end.is_expanded || end.signs.is_strict() && end.splits < SPLITS_BEFORE_EXPANDING {
            return None;
        }
        end.is_expanded = true;
        self.solver.sign_beside(self.function, &Approach { point: &end.x, side }, max_radius)
    }

    /// Extends the answer over an interval if bounds show that the function keeps its sign there, or is monotone. A
    /// monotone function has its signs from the two ends, and at most one root. Returns whether it succeeded.
    fn cover_by_bounds(&mut self, left: &End, right: &End, width: &BigRational) -> bool {
        let strict_sign = |bounds: &Interval| bounds.sign().filter(|sign| sign.is_ne()).map(Signs::from);
        let first_bits = 96 + width.denom().bits().saturating_sub(width.numer().bits());
        for bits in [first_bits, 3 * first_bits, 9 * first_bits] {
            if !self.solver.budget.spend(self.seconds_for_an_interval * (bits as f64 / 128.0).powf(1.3)) {
                return false;
            }
            let Some(DerivativeBounds { value_at_middle, on_interval }) =
                taylor::bounds(self.function, &left.x, &right.x, bits)
            else {
                // The function may be singular here, so only the plain enclosure applies.
                let bounds = self.function.enclose_on_box(&[Interval::between(&left.x, &right.x, bits)], bits);
                let Some(signs) = bounds.as_ref().and_then(strict_sign) else { return false };
                self.extend(signs, right);
                return true;
            };
            if let Some(signs) = strict_sign(&on_interval[0]) {
                self.extend(signs, right);
                return true;
            }
            if strict_sign(&on_interval[1]).is_some() && left.has_one_sign() && right.has_one_sign() {
                if left.signs == -right.signs {
                    let root = Position::root(self.function, [&left.x, &right.x], left.signs);
                    self.signs.push(left.signs, root, Signs::ZERO);
                    self.extend(right.signs, right);
                } else {
                    self.extend(left.signs.plus(right.signs), right);
                }
                return true;
            }
            // More precision can help only if rounding hides the value at the middle.
            if value_at_middle.is_within(8) {
                return false;
            }
        }
        false
    }

    /// Records the signs on the open interval up to `end`, and at `end`.
    fn extend(&mut self, on_interval: Signs, end: &End) {
        self.signs.push(on_interval, end.x.clone().into(), end.signs);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::run::Run;
    use crate::exact::fraction;
    use crate::proof::budget::Budget;

    fn roots(polynomial: &Polynomial, ends: &Ends) -> Vec<Position> {
        let solver = SignSolver::new(Budget::unlimited(&Run::new()));
        solver.signs_of_polynomial(polynomial, ends).inner_points().cloned().collect()
    }

    #[test]
    fn each_planted_root_is_found_once_and_no_other() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..60 {
            let planted = (0..rng.usize(1..6)).map(|_| fraction(rng.i64(-6..18), rng.i64(1..13))).collect_vec();
            // 1 + x² has no real root, and the first root is planted twice.
            let mut polynomial = Polynomial::new([1, 0, 1].map(BigInt::from).to_vec());
            for root in planted.iter().chain(&planted[..1]) {
                polynomial = polynomial.times(&Polynomial::linear(-root.numer(), root.denom().clone()));
            }
            let ends = [fraction(rng.i64(-2..2), 3), fraction(rng.i64(2..6), 3)];
            let inside = planted.into_iter().filter(|root| ends[0] < *root && *root < ends[1]).sorted().dedup();
            let found = roots(&polynomial, &ends).iter().map(|root| root.as_fraction().unwrap()).collect_vec();
            assert_eq!(found, inside.collect_vec());
        }
    }

    #[test]
    fn irrational_roots_are_isolated_however_close() {
        // 2x² − 1, and (x − 1/2)² − 2·10⁻⁴⁰, whose roots are 3·10⁻²⁰ apart.
        let scale = BigInt::from(10).pow(40);
        let close = Polynomial::new(vec![&scale / 4 - 2, -&scale, scale]);
        for (polynomial, count) in [(Polynomial::new([-1, 0, 2].map(BigInt::from).to_vec()), 1), (close, 2)] {
            let found = roots(&polynomial, &[fraction(0, 1), fraction(1, 1)]);
            assert_eq!(found.len(), count);
            for [low, high] in found.iter().map(Position::bounds) {
                assert_eq!(sign_at(&polynomial, &low) * sign_at(&polynomial, &high), Signs::NEGATIVE);
            }
        }
    }
}
