//! Taylor's theorem in interval arithmetic: close bounds on a smooth function, and on its slope, over an interval.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::enclosure::{ln, ln_magnitude};
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{LogSum, Polynomial, Real, fraction, logarithm};

/// The order of the remainder. Terms that cancel to a small margin need a high one, and each costs its square.
pub const ORDER: usize = 6;

/// f, f′, f″/2, … up to [`ORDER`], with zeros at the end left out.
type Coefficients = Vec<Interval>;

/// The Taylor coefficients at the middle of an interval, and enclosures of those at any point of it.
type Jet = [Coefficients; 2];

pub struct Bounds {
    pub at_middle: Interval,
    /// Of f, f′, f″/2, … up to [`ORDER`].
    pub derivatives: Vec<Interval>,
}

/// For a function of the first parameter without maxima. `None` unless it is shown to be smooth on the interval.
pub fn bounds(function: &Real, low: &BigRational, high: &BigRational, bits: u64) -> Option<Bounds> {
    let (middle, radius) = ((low + high) * fraction(1, 2), (high - low) * fraction(1, 2));
    let (middle, offsets) = (Interval::between(&middle, &middle, bits), Interval::between(&-&radius, &radius, 32));
    let mut taylor = Taylor { middle, offsets, bits, done: FxHashMap::default() };
    let jet = taylor.of(function)?;
    let [at_middle, anywhere] = taylor.tightened(jet);
    Some(Bounds {
        at_middle: term(&at_middle, 0),
        derivatives: (0..=ORDER).map(|order| term(&anywhere, order)).collect(),
    })
}

fn whole(n: usize) -> Interval {
    Interval::integer(n.into())
}

fn term(coefficients: &Coefficients, order: usize) -> Interval {
    coefficients.get(order).cloned().unwrap_or_else(|| whole(0))
}

struct Taylor {
    middle: Interval,
    /// Of the points from the middle.
    offsets: Interval,
    bits: u64,
    done: FxHashMap<usize, Jet>,
}

impl Taylor {
    fn of(&mut self, value: &Real) -> Option<Jet> {
        if !value.is_symbolic() {
            let constant = vec![value.enclose(self.bits)?];
            return Some([constant.clone(), constant]);
        } else if let Some(known) = self.done.get(&value.identity()) {
            return Some(known.clone());
        }
        let operands: Vec<Jet> =
            value.kind().operands().iter().map(|operand| self.of(operand)).collect::<Option<_>>()?;
        let each = |of: &dyn Fn(&Coefficients) -> Option<Coefficients>| {
            // The argument's own Taylor polynomial often bounds it far better than its parts do.
            let [at_middle, anywhere] = self.tightened(operands[0].clone());
            Some([of(&at_middle)?, of(&anywhere)?])
        };
        let jet = match value.kind() {
            Term::Parameter(_) => self.of_polynomial(&Polynomial::linear(0, 1)),
            Term::SymbolicLogs(sum) => self.of_logs(sum)?,
            Term::Sum(_) => [0, 1].map(|kind| operands.iter().fold(Vec::new(), |sum, jet| self.plus(sum, &jet[kind]))),
            Term::Product(_) => [0, 1].map(|kind| self.times(&operands[0][kind], &operands[1][kind])),
            Term::Inverse(_) => each(&|x| self.quotient(&vec![whole(1)], x))?,
            Term::Ln(_) => each(&|x| self.ln(x, ln(&term(x, 0), self.bits)?))?,
            Term::Exp(_) => each(&|x| self.exp(x))?,
            _ => return None,
        };
        jet.iter().flatten().try_for_each(|coefficient| coefficient.clone().moderate().map(drop))?;
        self.done.insert(value.identity(), jet.clone());
        Some(jet)
    }

    /// Moves a polynomial's origin, and keeps its first `count` coefficients.
    fn shifted(&self, mut coefficients: Coefficients, by: &Interval, count: usize, bits: u64) -> Coefficients {
        for first in 0..count.min(coefficients.len()) {
            for index in (first + 1..coefficients.len()).rev() {
                coefficients[index - 1] = coefficients[index - 1].add(&coefficients[index].mul(by)).rounded(bits);
            }
        }
        coefficients.truncate(count);
        coefficients
    }

    /// Narrows the enclosures by Taylor's theorem, with the remainder that the last one gives.
    fn tightened(&self, [at_middle, mut anywhere]: Jet) -> Jet {
        let polynomial = (0..ORDER).map(|order| term(&at_middle, order)).chain([term(&anywhere, ORDER)]).collect();
        for (wide, narrow) in anywhere.iter_mut().zip(self.shifted(polynomial, &self.offsets, ORDER, self.bits)) {
            *wide = wide.meet(&narrow);
        }
        [at_middle, anywhere]
    }

    fn of_polynomial(&self, polynomial: &Polynomial) -> Jet {
        let coefficients = polynomial.integers().cloned().map(Interval::integer).collect_vec();
        // Terms of alternating sign cancel by up to two bits for each degree.
        let (count, bits) = (coefficients.len(), self.bits + 2 * coefficients.len() as u64);
        let mut at_middle = self.shifted(coefficients, &self.middle, count, bits);
        let anywhere = self.shifted(at_middle.clone(), &self.offsets, ORDER + 1, self.bits);
        at_middle.truncate(ORDER + 1);
        [at_middle, anywhere]
    }

    fn of_logs(&self, sum: &LogSum<Polynomial>) -> Option<Jet> {
        let mut total = Jet::default();
        for (argument, coefficient) in &sum.terms {
            let (x, c) = (self.of_polynomial(argument), self.of_polynomial(coefficient));
            for kind in [1, 0] {
                let ln = self.ln(&x[kind], ln_magnitude(&term(&x[kind], 0), self.bits)?)?;
                total[kind] = self.plus(std::mem::take(&mut total[kind]), &self.times(&c[kind], &ln));
            }
        }
        let below = self.of_polynomial(&sum.denominator);
        Some([self.quotient(&total[0], &below[0])?, self.quotient(&total[1], &below[1])?])
    }

    fn plus(&self, mut sum: Coefficients, other: &Coefficients) -> Coefficients {
        sum.resize(sum.len().max(other.len()), whole(0));
        sum.iter_mut().zip(other).for_each(|(sum, term)| *sum = sum.add(term).rounded(self.bits));
        sum
    }

    /// The coefficient of one order in a product.
    fn convolved(&self, x: &[Interval], y: &[Interval], order: usize) -> Interval {
        let products = x.iter().enumerate().filter_map(|(i, x)| Some(x.mul(y.get(order.checked_sub(i)?)?)));
        products.reduce(|sum, product| sum.add(&product)).map_or_else(|| whole(0), |sum| sum.rounded(self.bits))
    }

    fn times(&self, x: &Coefficients, y: &Coefficients) -> Coefficients {
        (0..(x.len() + y.len()).saturating_sub(1).min(ORDER + 1)).map(|order| self.convolved(x, y, order)).collect()
    }

    fn quotient(&self, above: &Coefficients, below: &Coefficients) -> Option<Coefficients> {
        let (inverse, mut quotient) = (below.first()?.inverse(self.bits)?, Vec::new());
        for order in 0..if below.len() == 1 { above.len() } else { ORDER + 1 } {
            let rest = term(above, order).add(&self.convolved(&quotient, below, order).negated());
            quotient.push(rest.mul(&inverse).rounded(self.bits));
        }
        Some(quotient)
    }

    fn derivative(x: &Coefficients) -> Coefficients {
        x.iter().enumerate().skip(1).map(|(order, coefficient)| coefficient.mul(&whole(order))).collect()
    }

    fn over(&self, x: &Interval, n: usize) -> Interval {
        x.mul(&Interval::ratio(&BigInt::one(), &n.into(), self.bits)).rounded(self.bits)
    }

    /// From (ln x)′ = x′/x.
    fn ln(&self, x: &Coefficients, value: Interval) -> Option<Coefficients> {
        let slope = self.quotient(&Self::derivative(x), x)?;
        let later = slope.iter().zip(1..=ORDER).map(|(coefficient, order)| self.over(coefficient, order));
        Some(std::iter::once(value).chain(later).collect())
    }

    /// From (e^x)′ = x′·e^x.
    fn exp(&self, x: &Coefficients) -> Option<Coefficients> {
        let (slope, mut power) = (Self::derivative(x), vec![logarithm::exp(&term(x, 0), self.bits)?]);
        for order in 1..=ORDER {
            power.push(self.over(&self.convolved(&slope, &power, order - 1), order));
        }
        Some(power)
    }
}

impl Interval {
    /// `None` if it is so large or so small that sums with it would take long.
    pub(super) fn moderate(self) -> Option<Self> {
        const LARGEST_EXPONENT: i64 = 1 << 18;
        if self.low.is_zero() && self.high.is_zero() {
            return Some(whole(0));
        }
        (self.exponent.abs() < LARGEST_EXPONENT).then_some(self)
    }
}
