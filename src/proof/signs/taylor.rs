//! Close bounds on an analytic function and its derivatives over an interval, by Taylor's theorem.
//!
//! Automatic differentiation in interval arithmetic gives two lists of Taylor coefficients: those at the middle of the
//! interval, which are nearly exact, and enclosures of those at any point of it, which are wide. Taylor's theorem takes
//! the polynomial from the first list and only the remainder from the second. So the excess width of the bounds falls as
//! a high power of the interval's width.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;
use rustc_hash::FxHashMap;

use super::enclosure::{ln, ln_abs, zero};
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{LogSum, Polynomial, Real, fraction, logarithm};

/// The order of the remainder. Terms that nearly cancel need a high one, and the cost grows with its square.
const ORDER: usize = 6;

/// f, f′, f″/2!, … up to [`ORDER`]. Zeros at the end may be left out.
type Coefficients = Vec<Interval>;

pub struct DerivativeBounds {
    pub value_at_middle: Interval,
    /// Enclosures of f, f′, f″/2!, … up to [`ORDER`] on the whole interval.
    pub on_interval: Vec<Interval>,
}

/// Bounds for a function of the first parameter whose expression contains no `max`. `None` unless it is shown to be analytic on the whole
/// closed interval.
pub fn bounds(function: &Real, low: &BigRational, high: &BigRational, bits: u64) -> Option<DerivativeBounds> {
    let (middle, radius) = ((low + high) * fraction(1, 2), (high - low) * fraction(1, 2));
    let mut arithmetic = TaylorArithmetic {
        middle: Interval::between(&middle, &middle, bits),
        offsets: Interval::between(&-&radius, &radius, 32),
        bits,
        done: FxHashMap::default(),
    };
    let model = arithmetic.model_of(function)?;
    let TaylorModel { at_middle, anywhere } = arithmetic.tightened(model);
    Some(DerivativeBounds {
        value_at_middle: coefficient(&at_middle, 0),
        on_interval: (0..=ORDER).map(|order| coefficient(&anywhere, order)).collect(),
    })
}

fn integer(n: usize) -> Interval {
    Interval::integer(n.into())
}

fn coefficient(coefficients: &Coefficients, order: usize) -> Interval {
    coefficients.get(order).cloned().unwrap_or_else(zero)
}

fn derivative(x: &Coefficients) -> Coefficients {
    x.iter().enumerate().skip(1).map(|(order, coefficient)| coefficient.mul(&integer(order))).collect()
}

/// The Taylor coefficients of one function on the interval.
#[derive(Clone, Default)]
struct TaylorModel {
    at_middle: Coefficients,
    /// They enclose the coefficients at every point of the interval.
    anywhere: Coefficients,
}

impl TaylorModel {
    fn map(&self, operation: impl Fn(&Coefficients) -> Option<Coefficients>) -> Option<Self> {
        let anywhere = operation(&self.anywhere)?;
        Some(Self { at_middle: operation(&self.at_middle)?, anywhere })
    }

    fn zip(
        &self,
        other: &Self,
        operation: impl Fn(&Coefficients, &Coefficients) -> Option<Coefficients>,
    ) -> Option<Self> {
        let anywhere = operation(&self.anywhere, &other.anywhere)?;
        Some(Self { at_middle: operation(&self.at_middle, &other.at_middle)?, anywhere })
    }
}

struct TaylorArithmetic {
    middle: Interval,
    /// The distances of the interval's points from its middle, with their signs.
    offsets: Interval,
    bits: u64,
    /// The models of shared parts, by their [`Real::identity`].
    done: FxHashMap<usize, TaylorModel>,
}

impl TaylorArithmetic {
    fn model_of(&mut self, value: &Real) -> Option<TaylorModel> {
        if !value.is_symbolic() {
            let constant = vec![value.enclose(self.bits)?];
            return Some(TaylorModel { at_middle: constant.clone(), anywhere: constant });
        }
        if let Some(known) = self.done.get(&value.identity()) {
            return Some(known.clone());
        }
        let operands: Vec<_> = value.kind().operands().iter().map(|x| self.model_of(x)).collect::<Option<_>>()?;
        // Tightening first often shows that an argument stays away from zero where its parts alone do not.
        let argument = || self.tightened(operands[0].clone());
        let model = match value.kind() {
            Term::Parameter(_) => self.model_of_polynomial(&Polynomial::linear(0, 1)),
            Term::SymbolicLogs(sum) => self.model_of_logs(sum)?,
            Term::Sum(_) => operands.iter().fold(TaylorModel::default(), |sum, term| self.plus(sum, term)),
            Term::Product(_) => operands[0].zip(&operands[1], |x, y| Some(self.times(x, y)))?,
            Term::Inverse(_) => argument().map(|x| self.quotient(&vec![integer(1)], x))?,
            Term::Ln(_) => argument().map(|x| self.ln(x, ln(&coefficient(x, 0), self.bits)?))?,
            Term::Exp(_) => argument().map(|x| self.exp(x))?,
            _ => return None,
        };
        for coefficient in model.at_middle.iter().chain(&model.anywhere) {
            coefficient.clone().if_moderate()?;
        }
        self.done.insert(value.identity(), model.clone());
        Some(model)
    }

    /// The first `count` coefficients of p(x + shift), from those of the polynomial p(x), by repeated Horner steps.
    fn shifted(mut coefficients: Coefficients, shift: &Interval, count: usize, bits: u64) -> Coefficients {
        for first in 0..count.min(coefficients.len()) {
            for index in (first + 1..coefficients.len()).rev() {
                coefficients[index - 1] = coefficients[index - 1].add(&coefficients[index].mul(shift)).rounded(bits);
            }
        }
        coefficients.truncate(count);
        coefficients
    }

    /// Narrows the enclosures below [`ORDER`] by Taylor's theorem, with the enclosure at that order as the remainder.
    fn tightened(&self, mut model: TaylorModel) -> TaylorModel {
        let polynomial = (0..ORDER).map(|order| coefficient(&model.at_middle, order));
        let with_remainder = polynomial.chain([coefficient(&model.anywhere, ORDER)]).collect();
        let by_theorem = Self::shifted(with_remainder, &self.offsets, ORDER, self.bits);
        for (wide, narrow) in model.anywhere.iter_mut().zip(by_theorem) {
            *wide = wide.meet(&narrow);
        }
        model
    }

    fn model_of_polynomial(&self, polynomial: &Polynomial) -> TaylorModel {
        let coefficients = polynomial.integers().cloned().map(Interval::integer).collect_vec();
        // Terms of alternating sign can cancel by up to two bits for each degree.
        let (count, bits) = (coefficients.len(), self.bits + 2 * coefficients.len() as u64);
        let mut at_middle = Self::shifted(coefficients, &self.middle, count, bits);
        let anywhere = Self::shifted(at_middle.clone(), &self.offsets, ORDER + 1, self.bits);
        at_middle.truncate(ORDER + 1);
        TaylorModel { at_middle, anywhere }
    }

    /// An entropy, Σ c·ln|x| over a denominator.
    fn model_of_logs(&self, sum: &LogSum<Polynomial>) -> Option<TaylorModel> {
        let mut total = TaylorModel::default();
        for (argument, factor) in &sum.terms {
            let ln = self.model_of_polynomial(argument).map(|x| self.ln(x, ln_abs(&coefficient(x, 0), self.bits)?))?;
            total = self.plus(total, &self.model_of_polynomial(factor).zip(&ln, |x, y| Some(self.times(x, y)))?);
        }
        total.zip(&self.model_of_polynomial(&sum.denominator), |x, y| self.quotient(x, y))
    }

    fn plus(&self, mut sum: TaylorModel, term: &TaylorModel) -> TaylorModel {
        for (sums, terms) in [(&mut sum.at_middle, &term.at_middle), (&mut sum.anywhere, &term.anywhere)] {
            sums.resize(sums.len().max(terms.len()), zero());
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum = sum.add(term).rounded(self.bits);
            }
        }
        sum
    }

    /// The coefficient of one order in the product of two series.
    fn product_coefficient(&self, x: &[Interval], y: &[Interval], order: usize) -> Interval {
        let products = x.iter().enumerate().filter_map(|(i, x)| Some(x.mul(y.get(order.checked_sub(i)?)?)));
        products.reduce(|sum, product| sum.add(&product)).map_or_else(zero, |sum| sum.rounded(self.bits))
    }

    fn times(&self, x: &Coefficients, y: &Coefficients) -> Coefficients {
        let count = (x.len() + y.len()).saturating_sub(1).min(ORDER + 1);
        (0..count).map(|order| self.product_coefficient(x, y, order)).collect()
    }

    /// Solves quotient·denominator = numerator, one order at a time. `None` if the denominator may be zero.
    fn quotient(&self, numerator: &Coefficients, denominator: &Coefficients) -> Option<Coefficients> {
        let inverse = denominator.first()?.inverse(self.bits)?;
        let count = if denominator.len() == 1 { numerator.len() } else { ORDER + 1 };
        let mut quotient = Vec::new();
        for order in 0..count {
            let known = self.product_coefficient(&quotient, denominator, order);
            quotient.push(coefficient(numerator, order).add(&known.negated()).mul(&inverse).rounded(self.bits));
        }
        Some(quotient)
    }

    fn divided_by(&self, x: &Interval, n: usize) -> Interval {
        x.mul(&Interval::ratio(&BigInt::one(), &n.into(), self.bits)).rounded(self.bits)
    }

    /// The series of a logarithm, from its `value` and (ln x)′ = x′/x.
    fn ln(&self, x: &Coefficients, value: Interval) -> Option<Coefficients> {
        let slope = self.quotient(&derivative(x), x)?;
        let integrated = slope.iter().zip(1..=ORDER).map(|(coefficient, order)| self.divided_by(coefficient, order));
        Some(std::iter::once(value).chain(integrated).collect())
    }

    /// The series of an exponential, from (e^x)′ = x′·e^x.
    fn exp(&self, x: &Coefficients) -> Option<Coefficients> {
        let (slope, mut series) = (derivative(x), vec![logarithm::exp(&coefficient(x, 0), self.bits)?]);
        for order in 1..=ORDER {
            series.push(self.divided_by(&self.product_coefficient(&slope, &series, order - 1), order));
        }
        Some(series)
    }
}
