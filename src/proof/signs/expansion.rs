//! The sign and the limit of a function just beside a rational point, from its series in the distance t to that point.
//!
//! Enclosures cannot settle a sign next to a point where the function is 0. The first term of its series that is not
//! exactly zero can, as far out as it outweighs the rest. The series have logarithms too, so they serve p·ln p at 0.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::enclosure::zero;
use super::series::{Monomial, Neighbourhood, Series, Trend, enclosed};
use super::{Height, SignSolver, Signs};
use crate::exact::real::Term;
use crate::exact::{LogSum, Polynomial, Real, Weight, fraction, quotient};

/// The numbers of terms that are tried in turn, while all the exact ones cancel.
const TERM_COUNTS: [usize; 3] = [6, 14, 30];
/// The smallest radius is 2^−this. A counterexample nearer than that would be too long to write down.
const MAX_DEPTH: u64 = 5200;
/// The cost of one expansion, for each unit of [`Real::complexity`] and each cube of the number of terms. It was fitted to
/// the paper's claims.
const SECONDS_FOR_AN_EXPANSION: f64 = 1.5e-6;

#[derive(Clone, Copy)]
pub enum Side {
    Left,
    Right,
}

/// One side of a point.
pub struct Approach<'a> {
    pub point: &'a BigRational,
    pub side: Side,
}

impl SignSolver {
    /// A radius of about `max_radius` or less, and the one sign that the function has within it, apart from the point
    /// itself.
    pub(super) fn sign_beside(
        &self,
        function: &Real,
        approach: &Approach,
        max_radius: &BigRational,
    ) -> Option<(BigRational, Signs)> {
        self.expand_until(function, approach, max_radius, |neighbourhood, series| {
            let Some((leading, _)) = series.0.first() else { return Some((neighbourhood.radius(), Signs::ZERO)) };
            let sign = neighbourhood.enclose_relative_to(&series.0, leading)?.sign()?;
            sign.is_ne().then(|| (neighbourhood.radius(), sign.into()))
        })
    }

    /// The one-sided limit of the function.
    pub(super) fn limit(&self, function: &Real, approach: &Approach) -> Option<Height> {
        self.expand_until(function, approach, &fraction(1, 1), |_, series| {
            let Some((leading, coefficient)) = series.0.first() else { return Some(Height::Finite(Real::zero())) };
            match leading.trend()? {
                Trend::Vanishes => Some(Height::Finite(Real::zero())),
                Trend::Constant if coefficient.is_enclosure() => None,
                Trend::Constant => Some(Height::Finite(coefficient.clone())),
                Trend::Grows => coefficient.bounded_sign().map(Height::Infinite),
            }
        })
    }

    /// Expands the function again and again until `read` finds its answer in the series. It takes more terms if the exact
    /// ones cancelled, and otherwise a smaller radius.
    fn expand_until<T>(
        &self,
        function: &Real,
        approach: &Approach,
        max_radius: &BigRational,
        read: impl Fn(&Neighbourhood, &Series) -> Option<T>,
    ) -> Option<T> {
        /// With the most terms an expansion is costly, so the radius then shrinks by at most about this many bits.
        const MAX_EXTRA_DEPTH_WITH_ALL_TERMS: u64 = 16;
        let first_depth = (max_radius.denom().bits() + 1).saturating_sub(max_radius.numer().bits()).max(5);
        let (mut level, mut extra_depth) = (0, 0);
        while first_depth + extra_depth <= MAX_DEPTH {
            let neighbourhood = Neighbourhood { depth: first_depth + extra_depth, terms: TERM_COUNTS[level] };
            let seconds = SECONDS_FOR_AN_EXPANSION * function.complexity() * neighbourhood.terms.pow(3) as f64;
            if !self.budget.spend(seconds) {
                return None;
            }
            let done = FxHashMap::default();
            let mut builder = SeriesBuilder { approach, neighbourhood: &neighbourhood, done, needs_more_terms: false };
            if let Some(series) = builder.series_of(function) {
                let series = series.without_leading_zeros();
                if let Some(answer) = read(&neighbourhood, &series) {
                    return Some(answer);
                }
                builder.needs_more_terms |= series.0.first().is_some_and(|(_, leading)| leading.is_enclosure());
            }
            let has_all_terms = level + 1 == TERM_COUNTS.len();
            if builder.needs_more_terms && !has_all_terms {
                level += 1;
            } else if has_all_terms && extra_depth >= MAX_EXTRA_DEPTH_WITH_ALL_TERMS {
                return None;
            } else {
                extra_depth = 2 * extra_depth + 3;
            }
        }
        None
    }
}

/// Builds the series of a function from those of its parts.
struct SeriesBuilder<'a> {
    approach: &'a Approach<'a>,
    neighbourhood: &'a Neighbourhood,
    /// The series of shared parts, by their [`Real::identity`].
    done: FxHashMap<usize, Series>,
    /// Set when a leading term was needed, as that of a divisor is, and only a remainder was left.
    needs_more_terms: bool,
}

/// A series written as coefficient · monomial · (1 + rest), where the rest vanishes at 0.
struct Factored {
    coefficient: Real,
    monomial: Monomial,
    rest: Series,
}

fn factorial(k: usize) -> Real {
    Real::integer((1..=k).product::<BigInt>())
}

/// 1 + x, if that is certainly positive.
fn positive_one_plus(x: &Real) -> Option<Real> {
    let sum = x + Real::integer(1);
    sum.compare_briefly(&Real::zero())?.is_gt().then_some(sum)
}

impl SeriesBuilder<'_> {
    fn series_of(&mut self, value: &Real) -> Option<Series> {
        if !value.is_symbolic() {
            return Some(Series::constant(value.clone()));
        }
        if let Some(known) = self.done.get(&value.identity()) {
            return Some(known.clone());
        }
        let series = match (value.kind(), value.as_power()) {
            (_, Some([base, exponent])) if !exponent.is_symbolic() => {
                let base = self.series_of(base)?;
                self.pow(&base, exponent)?
            }
            (Term::Parameter(_), _) => self.series_of_polynomial(&Polynomial::linear(0, 1))?,
            (Term::SymbolicLogs(sum), _) => self.series_of_logs(sum)?,
            (operation, _) => {
                let operands: Vec<_> = operation.operands().iter().map(|x| self.series_of(x)).collect::<Option<_>>()?;
                match (operation, &operands[..]) {
                    (Term::Sum(_), _) => self.neighbourhood.sum(operands.into_iter().flat_map(|series| series.0))?,
                    (Term::Product(_), [x, y]) => self.neighbourhood.times(x, y)?,
                    (Term::Inverse(_), [x]) => self.pow(x, &Real::integer(-1))?,
                    (Term::Ln(_), [x]) => {
                        let argument = self.factor(x)?;
                        self.ln(argument)?
                    }
                    (Term::Exp(_), [x]) => self.exp(x)?,
                    (Term::Max(_), [x, y]) => self.larger(x, y)?.clone(),
                    _ => return None,
                }
            }
        };
        self.done.insert(value.identity(), series.clone());
        Some(series)
    }

    /// Substitutes point ± t for the parameter.
    fn series_of_polynomial(&self, polynomial: &Polynomial) -> Option<Series> {
        let Approach { point, side } = self.approach;
        let (degree, denominator) = (polynomial.degree(), point.denom());
        let slope = match side {
            Side::Left => -denominator,
            Side::Right => denominator.clone(),
        };
        // The substitution clears its denominator, which multiplies the polynomial by `scale`.
        let numerator = Polynomial::linear(point.numer().clone(), slope);
        let in_t = polynomial.with(0, &numerator, &denominator.clone().into(), degree);
        let scale = denominator.power(degree as u32);
        let term = |(integer, power)| (Monomial::power_of_t(power), Real::rational(quotient(integer, &scale)));
        self.neighbourhood.sum(in_t.integers().zip(0..).map(term))
    }

    /// An entropy, Σ c·ln|x| over a denominator.
    fn series_of_logs(&mut self, sum: &LogSum<Polynomial>) -> Option<Series> {
        let mut terms = Vec::new();
        for (argument, factor) in &sum.terms {
            let mut argument = self.factor(&self.series_of_polynomial(argument)?)?;
            if argument.coefficient.bounded_sign()?.is_lt() {
                argument.coefficient = -argument.coefficient;
            }
            terms.extend(self.neighbourhood.times(&self.series_of_polynomial(factor)?, &self.ln(argument)?)?.0);
        }
        let inverse = self.pow(&self.series_of_polynomial(&sum.denominator)?, &Real::integer(-1))?;
        self.neighbourhood.times(&self.neighbourhood.sum(terms)?, &inverse)
    }

    /// Takes out the leading term. `None` unless that is certainly not zero.
    fn factor(&mut self, series: &Series) -> Option<Factored> {
        let series = series.without_leading_zeros();
        let ((monomial, coefficient), rest) = series.0.split_first()?;
        self.needs_more_terms |= coefficient.is_enclosure();
        if coefficient.bounded_sign()?.is_eq() {
            return None;
        }
        let rest = Series(rest.to_vec()).times_term(&monomial.inverse(), &Real::integer(1).over(coefficient));
        Some(Factored { coefficient: coefficient.clone(), monomial: monomial.clone(), rest })
    }

    /// A constant power, by the binomial series of (1 + rest)^exponent.
    fn pow(&mut self, base: &Series, exponent: &Real) -> Option<Series> {
        let Factored { coefficient, monomial, rest } = self.factor(base)?;
        let taylor_coefficient = |k: usize, x: &Real| {
            let falling = (0..k).fold(Real::integer(1), |product, i| product * (exponent - Real::integer(i)));
            Some(falling.over(&factorial(k)) * positive_one_plus(x)?.pow(&(exponent - Real::integer(k))).ok()?)
        };
        let of_rest = self.neighbourhood.compose(&rest, taylor_coefficient)?;
        Some(of_rest.times_term(&monomial.pow(exponent), &coefficient.pow(exponent).ok()?))
    }

    /// ln(coefficient · t^a · L^−b · (1 + rest)) = −a·L − b·ln L + ln coefficient + ln(1 + rest). A power of ln L would
    /// need ln ln L, which the series do not have.
    fn ln(&self, Factored { coefficient, monomial: Monomial([a, b, c]), rest }: Factored) -> Option<Series> {
        if c.bounded_sign()?.is_ne() {
            return None;
        }
        let taylor_coefficient = |k: usize, x: &Real| match k {
            0 => Some(Real::zero()),
            _ => Some(-(-positive_one_plus(x)?).pow(&Real::integer(-(k as i64))).ok()?.over(&Real::integer(k))),
        };
        let of_leading = [(Monomial::log(), -a), (Monomial::log_log(), -b), (Monomial::one(), coefficient.ln().ok()?)];
        self.neighbourhood.sum(of_leading.into_iter().chain(self.neighbourhood.compose(&rest, taylor_coefficient)?.0))
    }

    /// The exponential of a sum is a product. The constant term gives a factor, and e^(c·L) = t^−c and e^(c·ln L) = L^c
    /// give a monomial. The terms that vanish go into the Taylor series of exp.
    fn exp(&mut self, exponent: &Series) -> Option<Series> {
        let (mut monomial, mut factor, mut vanishing) = (Monomial::one(), Real::integer(1), Series::default());
        let logs = [Monomial::log(), Monomial::log_log()];
        for (term, coefficient) in &exponent.0 {
            let log_index = logs.iter().position(|log| term.compare(log) == Some(Ordering::Equal));
            let is_exact = !coefficient.is_enclosure();
            match (term.trend()?, log_index) {
                (Trend::Vanishes, _) => vanishing.0.push((term.clone(), coefficient.clone())),
                (Trend::Constant, _) => factor = coefficient.exp().ok()?,
                (Trend::Grows, Some(index)) if is_exact => {
                    monomial.0[index] = -coefficient.to_rational().map_or_else(|| coefficient.clone(), Real::rational);
                }
                (Trend::Grows, _) if is_exact && coefficient.bounded_sign()?.is_eq() => {}
                (Trend::Grows, _) => return self.exp_of_large_negative(&exponent.without_leading_zeros()),
            }
        }
        let taylor_coefficient = |k: usize, x: &Real| Some(x.exp().ok()?.over(&factorial(k)));
        Some(self.neighbourhood.compose(&vanishing, taylor_coefficient)?.times_term(&monomial, &factor))
    }

    /// A remainder alone for e^−x, where x tends to infinity, as in exp(−1/t). It uses 0 < e^−x < k!/x^k.
    fn exp_of_large_negative(&self, exponent: &Series) -> Option<Series> {
        const EVEN_K: usize = 8;
        let (leading, _) = exponent.0.first()?;
        let relative = self.neighbourhood.enclose_relative_to(&exponent.0, leading)?;
        if !relative.high.is_negative() {
            return None;
        }
        let minus_k = Real::integer(-(EVEN_K as i64));
        let bound = factorial(EVEN_K) * enclosed(relative).pow(&minus_k).ok()?;
        Some(Series(vec![(leading.pow(&minus_k), enclosed(bound.first_enclosure(128)?.hull(&zero())))]))
    }

    /// The one of two series that is the larger on the whole neighbourhood.
    fn larger<'s>(&mut self, x: &'s Series, y: &'s Series) -> Option<&'s Series> {
        let minus_y = y.times_term(&Monomial::one(), &Real::integer(-1));
        let difference = self.neighbourhood.sum(x.0.iter().cloned().chain(minus_y.0))?.without_leading_zeros();
        let Some((leading, coefficient)) = difference.0.first() else { return Some(x) };
        self.needs_more_terms |= coefficient.is_enclosure();
        let sign = self.neighbourhood.enclose_relative_to(&difference.0, leading)?.sign()?;
        Some(if sign.is_lt() { y } else { x })
    }
}
