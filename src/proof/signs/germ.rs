//! A function just beside a point, from its exact expansion there.
//!
//! Enclosures cannot settle a sign next to a point where the function is 0. The first term of its expansion that is not
//! exactly zero can, as far as it outweighs the rest. With logarithms among the terms, this serves p·ln p at 0 too.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::series::{Magnitude, Neighbourhood, Series, enclosed};
use super::{Analysis, Height, Signs};
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{LogSum, Polynomial, Real, Weight, fraction};

/// The numbers of terms that are tried, where the first ones all cancel.
const TERMS: [usize; 3] = [6, 14, 30];
/// The least radius is 2 to minus this. A point nearer than that would be too long to write down.
const MOST_DEPTH: u64 = 5200;
/// Estimated seconds for each part of a function and each cube of the number of terms, fitted to the paper's claims.
const SECONDS_FOR_A_PART: f64 = 1.5e-6;

/// One side of a point.
pub struct Approach<'a> {
    pub point: &'a BigRational,
    /// 1 for the right, and −1 for the left.
    pub direction: i64,
}

impl Analysis {
    /// A radius of at most `room`, and the one sign that the function has within it, but for the point itself.
    pub(super) fn sign_beside(
        &self,
        function: &Real,
        side: &Approach,
        room: &BigRational,
    ) -> Option<(BigRational, Signs)> {
        self.expand(function, side, room, |around, series| {
            let Some((lead, _)) = series.0.first() else { return Some((around.radius(), Signs::ZERO)) };
            let sign = around.range_over(&series.0, lead)?.sign().filter(|sign| sign.is_ne())?;
            Some((around.radius(), sign.into()))
        })
    }

    /// What the function tends to from one side.
    pub(super) fn limit(&self, function: &Real, side: &Approach) -> Option<Height> {
        self.expand(function, side, &fraction(1, 1), |_, series| {
            let Some((lead, coefficient)) = series.0.first() else { return Some(Height::Finite(Real::zero())) };
            match lead.trend()? {
                Ordering::Greater => Some(Height::Finite(Real::zero())),
                Ordering::Equal => (!coefficient.is_enclosure()).then(|| Height::Finite(coefficient.clone())),
                Ordering::Less => coefficient.exact_sign().map(Height::Infinite),
            }
        })
    }

    /// Tries smaller radii, and more terms, until `read` finds what it needs in the expansion.
    fn expand<T>(
        &self,
        function: &Real,
        side: &Approach,
        room: &BigRational,
        read: impl Fn(&Neighbourhood, &Series) -> Option<T>,
    ) -> Option<T> {
        let first = (room.denom().bits() + 1).saturating_sub(room.numer().bits()).max(5);
        let (mut level, mut step) = (0, 0);
        while first + step <= MOST_DEPTH
            && self.spend(SECONDS_FOR_A_PART * function.size() * TERMS[level].pow(3) as f64)
        {
            let around = Neighbourhood { depth: first + step, terms: TERMS[level] };
            let mut germs = Germs { side, around: &around, done: FxHashMap::default(), lacks_terms: false };
            let series = germs.of(function).map(|series| series.pruned());
            if let Some(found) = series.as_ref().and_then(|series| read(&around, series)) {
                return Some(found);
            }
            let starts_with_remainder = |series: &Series| series.0.first().is_some_and(|(_, lead)| lead.is_enclosure());
            if (germs.lacks_terms || series.as_ref().is_some_and(starts_with_remainder)) && level + 1 < TERMS.len() {
                level += 1;
            } else if level + 1 == TERMS.len() && step >= 16 {
                return None;
            } else {
                step = 2 * step + 3;
            }
        }
        None
    }
}

struct Germs<'a> {
    side: &'a Approach<'a>,
    around: &'a Neighbourhood,
    done: FxHashMap<usize, Series>,
    /// Whether all the exact terms of a divisor, or of the like, cancelled.
    lacks_terms: bool,
}

/// a·s·(1 + u), where u tends to 0.
struct Factors {
    coefficient: Real,
    scale: Magnitude,
    rest: Series,
}

fn factorial(k: usize) -> Real {
    Real::integer((1..=k).product::<BigInt>())
}

/// 1 + x, if that is certainly positive.
fn one_plus(x: &Real) -> Option<Real> {
    Some(x + Real::integer(1)).filter(|sum| sum.compare_briefly(&Real::zero()) == Some(Ordering::Greater))
}

impl Germs<'_> {
    fn of(&mut self, value: &Real) -> Option<Series> {
        if !value.is_symbolic() {
            return Some(Series::constant(value.clone()));
        } else if let Some(known) = self.done.get(&value.identity()) {
            return Some(known.clone());
        }
        let around = self.around;
        let series = match (value.kind(), value.as_power()) {
            (_, Some([base, exponent])) if !exponent.is_symbolic() => {
                let base = self.of(base)?;
                self.power(&base, exponent)?
            }
            (Term::Parameter(_), _) => self.of_polynomial(&Polynomial::linear(0, 1))?,
            (Term::SymbolicLogs(sum), _) => self.of_logs(sum)?,
            (kind, _) => {
                let operands: Vec<_> = kind.operands().iter().map(|operand| self.of(operand)).collect::<Option<_>>()?;
                match (kind, &operands[..]) {
                    (Term::Product(_), [x, y]) => around.times(x, y)?,
                    (Term::Inverse(_), [x]) => self.power(x, &Real::integer(-1))?,
                    (Term::Ln(_), [x]) => self.ln(x, false)?,
                    (Term::Exp(_), [x]) => self.exp(x)?,
                    (Term::Max(_), [x, y]) => self.larger(x, y)?.clone(),
                    _ => around.collect(operands.into_iter().flat_map(|series| series.0))?,
                }
            }
        };
        self.done.insert(value.identity(), series.clone());
        Some(series)
    }

    fn of_polynomial(&self, polynomial: &Polynomial) -> Option<Series> {
        let Approach { point, direction } = self.side;
        let moved = Polynomial::linear(point.numer().clone(), point.denom() * direction);
        let (degree, below) = (polynomial.degree(), point.denom());
        let (moved, scale) = (polynomial.with(0, &moved, &below.clone().into(), degree), below.power(degree as u32));
        let coefficient = |integer| Real::rational(crate::exact::quotient(integer, &scale));
        self.around.collect(
            moved.integers().zip(0..).map(|(integer, power)| (Magnitude::of([power, 0, 0]), coefficient(integer))),
        )
    }

    fn of_logs(&mut self, sum: &LogSum<Polynomial>) -> Option<Series> {
        let mut terms = Vec::new();
        for (argument, coefficient) in &sum.terms {
            let ln = self.ln(&self.of_polynomial(argument)?, true)?;
            terms.extend(self.around.times(&self.of_polynomial(coefficient)?, &ln)?.0);
        }
        let inverse = self.power(&self.of_polynomial(&sum.denominator)?, &Real::integer(-1))?;
        self.around.times(&self.around.collect(terms)?, &inverse)
    }

    fn factors(&mut self, series: &Series) -> Option<Factors> {
        let series = series.pruned();
        let ((scale, coefficient), rest) = series.0.split_first()?;
        self.lacks_terms |= coefficient.is_enclosure();
        coefficient.exact_sign().filter(|sign| sign.is_ne())?;
        let rest =
            Series(rest.to_vec()).times_term(&scale.power(&Real::integer(-1)), &Real::integer(1).over(coefficient));
        Some(Factors { coefficient: coefficient.clone(), scale: scale.clone(), rest })
    }

    fn power(&mut self, base: &Series, exponent: &Real) -> Option<Series> {
        let Factors { coefficient, scale, rest } = self.factors(base)?;
        let binomial = |k: usize, at: &Real| {
            let falling = (0..k).fold(Real::integer(1), |product, i| product * (exponent - Real::integer(i)));
            Some(falling.over(&factorial(k)) * one_plus(at)?.pow(&(exponent - Real::integer(k))).ok()?)
        };
        Some(self.around.compose(&rest, binomial)?.times_term(&scale.power(exponent), &coefficient.pow(exponent).ok()?))
    }

    fn ln(&mut self, argument: &Series, of_magnitude: bool) -> Option<Series> {
        let Factors { mut coefficient, scale: Magnitude([a, b, c]), rest } = self.factors(argument)?;
        if of_magnitude && coefficient.exact_sign()?.is_lt() {
            coefficient = -coefficient;
        }
        c.exact_sign()?.is_eq().then_some(())?;
        let taylor = |k: usize, at: &Real| match k {
            0 => Some(Real::zero()),
            _ => Some(-(-one_plus(at)?).pow(&Real::integer(-(k as i64))).ok()?.over(&Real::integer(k))),
        };
        let of_lead = [
            (Magnitude::of([0, -1, 0]), -a),
            (Magnitude::of([0, 0, -1]), -b),
            (Magnitude::of([0; 3]), coefficient.ln().ok()?),
        ];
        self.around.collect(of_lead.into_iter().chain(self.around.compose(&rest, taylor)?.0))
    }

    fn exp(&mut self, exponent: &Series) -> Option<Series> {
        let (mut scale, mut factor, mut small) = (Magnitude::of([0; 3]), Real::integer(1), Series::default());
        let logs = [Magnitude::of([0, -1, 0]), Magnitude::of([0, 0, -1])];
        for (own, coefficient) in &exponent.0 {
            let log = logs.iter().position(|log| own.compare(log) == Some(Ordering::Equal));
            match (own.trend()?, log.filter(|_| !coefficient.is_enclosure())) {
                (Ordering::Greater, _) => small.0.push((own.clone(), coefficient.clone())),
                (Ordering::Equal, _) => factor = coefficient.exp().ok()?,
                // e^(c·L) is t^−c, and e^(c·ln L) is L^c.
                (_, Some(index)) => {
                    scale.0[index] = -coefficient.to_rational().map_or_else(|| coefficient.clone(), Real::rational)
                }
                _ if !coefficient.is_enclosure() && coefficient.exact_sign()?.is_eq() => {}
                _ => return self.flat(&exponent.pruned()),
            }
        }
        let taylor = |k: usize, at: &Real| Some(at.exp().ok()?.over(&factorial(k)));
        Some(self.around.compose(&small, taylor)?.times_term(&scale, &factor))
    }

    /// e^−x is below k!/x^k, and so vanishes faster than any power where x grows as one.
    fn flat(&self, exponent: &Series) -> Option<Series> {
        const POWER: usize = 8;
        let (lead, _) = exponent.0.first()?;
        let size = self.around.range_over(&exponent.0, lead).filter(|size| size.high.is_negative())?;
        let bound = factorial(POWER) * enclosed(size).pow(&Real::integer(-(POWER as i64))).ok()?;
        let range = bound.first_enclosure(128)?.hull(&Interval::integer(BigInt::ZERO));
        Some(Series(vec![(lead.power(&Real::integer(-(POWER as i64))), enclosed(range))]))
    }

    fn larger<'s>(&mut self, x: &'s Series, y: &'s Series) -> Option<&'s Series> {
        let negated = y.times_term(&Magnitude::of([0; 3]), &Real::integer(-1));
        let difference = self.around.collect(x.0.iter().cloned().chain(negated.0))?.pruned();
        let Some((lead, coefficient)) = difference.0.first() else { return Some(x) };
        self.lacks_terms |= coefficient.is_enclosure();
        Some(if self.around.range_over(&difference.0, lead)?.sign()?.is_lt() { y } else { x })
    }
}

impl Real {
    /// Its open parts, with each logarithm in a sum counted as several, for estimates of cost.
    pub(super) fn size(&self) -> f64 {
        let of_part = |part: &Self| match part.kind() {
            Term::SymbolicLogs(sum) => sum.terms.iter().map(|(x, _)| 3.0 + (x.degree() as f64).powi(2) / 20.0).sum(),
            Term::Exp(_) => 4.0,
            Term::Ln(_) | Term::Inverse(_) => 2.0,
            _ => 0.4,
        };
        self.symbolic_parts().into_iter().map(of_part).sum()
    }
}
