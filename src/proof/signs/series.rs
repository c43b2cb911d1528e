//! Series in t, L = ln(1/t) and ln L, each of which equals a function exactly for all t from 0 up to some radius.
//!
//! A coefficient is an exact number, or an enclosure. An enclosure stands for a function of t that stays within it, and
//! so takes up what is cut off.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{Real, fraction};

/// Remainders need no more.
const BITS: u64 = 128;

/// t^a · L^−b · (ln L)^−c. In the order of the dictionary, a later one vanishes faster as t falls to 0.
#[derive(Clone)]
pub struct Magnitude(pub [Real; 3]);

impl Magnitude {
    pub fn of(powers: [i64; 3]) -> Self {
        Self(powers.map(Real::integer))
    }

    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let order = |(x, y): (&Real, &Real)| match (x.as_rational(), y.as_rational()) {
            (Some(x), Some(y)) => Some(x.cmp(y)),
            _ => (x - y).exact_sign(),
        };
        self.0
            .iter()
            .zip(&other.0)
            .map(order)
            .find(|order| *order != Some(Ordering::Equal))
            .unwrap_or(Some(Ordering::Equal))
    }

    /// `Greater` if it tends to 0, and `Less` if it grows without bound.
    pub fn trend(&self) -> Option<Ordering> {
        self.compare(&Self::of([0; 3]))
    }

    fn times(&self, other: &Self) -> Self {
        Self([0, 1, 2].map(|index| &self.0[index] + &other.0[index]))
    }

    pub fn power(&self, exponent: &Real) -> Self {
        Self(self.0.each_ref().map(|own| own * exponent))
    }
}

/// Terms by rising scale.
#[derive(Clone, Default)]
pub struct Series(pub Vec<(Magnitude, Real)>);

impl Series {
    pub fn constant(value: Real) -> Self {
        Self(vec![(Magnitude::of([0; 3]), value)])
    }

    pub fn times_term(&self, scale: &Magnitude, factor: &Real) -> Self {
        Self(self.0.iter().map(|(own, coefficient)| (own.times(scale), coefficient * factor)).collect())
    }

    /// Without the terms at its start that are exactly zero.
    pub fn pruned(&self) -> Self {
        let is_zero = |(_, coefficient): &&(Magnitude, Real)| {
            !coefficient.is_enclosure() && coefficient.exact_sign() == Some(Ordering::Equal)
        };
        Self(self.0.iter().skip_while(is_zero).cloned().collect())
    }
}

pub fn enclosed(range: Interval) -> Real {
    Real::new(Term::Bounded(range))
}

/// An enclosure that shows the sign of an exact coefficient, which may be far smaller than its parts, or zero.
fn closely(coefficient: &Real) -> Option<Interval> {
    let first = coefficient.first_enclosure(BITS)?;
    if first.is_within(16) || coefficient.is_enclosure() {
        return Some(first);
    }
    match coefficient.exact_sign() {
        Some(Ordering::Equal) => Some(Interval::integer(BigInt::zero())),
        Some(_) => {
            coefficient.precisions(BITS).find_map(|bits| coefficient.enclose(bits).filter(|own| own.is_within(16)))
        }
        None => Some(first),
    }
}

/// Arithmetic for t up to 2^−depth, which keeps so many terms.
pub struct Neighbourhood {
    /// At least 5, so that ln L is above 1.
    pub depth: u64,
    pub terms: usize,
}

impl Neighbourhood {
    /// From 0 to the largest value of a scale that tends to 0. `None` unless it rises with t all the way.
    fn range_of(&self, Magnitude([a, b, c]): &Magnitude) -> Option<Interval> {
        let is_zero = |power: &Real| power.as_rational().is_some_and(Zero::is_zero);
        let zero = Interval::integer(BigInt::zero());
        if let Some(a) = a.as_rational().filter(|a| a.is_integer() && is_zero(b) && is_zero(c)) {
            let exponent = -i64::try_from(a.numer()).ok()?.checked_mul(self.depth as i64)?;
            return Some(zero.hull(&Interval { exponent, ..Interval::integer(BigInt::one()) }.moderate()?));
        }
        let log = Real::ln_integer(2).scaled(self.depth);
        let (log_log, below_zero) = (log.ln().ok()?, |power: &Real| power.min(&Real::zero()));
        // The derivative of its logarithm by L is −(a + b/L + c/(L·ln L)).
        let least_fall = if a.exact_sign()?.is_gt() { a * &log + below_zero(b) } else { b.clone() } + below_zero(c);
        let is_last_alone = a.exact_sign()?.is_eq() && b.exact_sign()?.is_eq();
        (is_last_alone || least_fall.exact_sign()?.is_ge()).then_some(())?;
        let exponent = -(a * log + b * &log_log + c * log_log.ln().ok()?);
        Some(zero.hull(&crate::exact::logarithm::exp(&exponent.enclose(BITS)?, BITS)?.moderate()?))
    }

    /// An enclosure of some terms divided by a scale that none of them is before.
    pub fn range_over(&self, terms: &[(Magnitude, Real)], scale: &Magnitude) -> Option<Interval> {
        let terms: Vec<_> =
            terms.iter().map(|(own, coefficient)| Some((own, closely(coefficient)?))).collect::<Option<_>>()?;
        let times_ratio = |value: &Interval, above: &Magnitude, below: &Magnitude| {
            let ratio = above.times(&below.power(&Real::integer(-1)));
            Some(if ratio.trend()?.is_gt() { value.mul(&self.range_of(&ratio)?) } else { value.clone() })
        };
        let zero = Interval::integer(BigInt::zero());
        let each = terms.iter().try_fold(zero.clone(), |sum, (own, c)| Some(sum.add(&times_ratio(c, own, scale)?)))?;
        // Horner's rule lets a term outweigh those after it, though the first is tiny. Rounding would lose that one.
        let earlier = |index: usize| index.checked_sub(1).map_or(scale, |before| terms[before].0);
        let nested = terms
            .iter()
            .enumerate()
            .rev()
            .try_fold(zero, |sum, (index, (own, c))| times_ratio(&sum.add(c), own, earlier(index)));
        Some(nested.map_or(each.clone(), |nested| nested.meet(&each)))
    }

    /// Sorts terms, adds those of one scale, and puts the last ones into a remainder.
    pub fn collect(&self, terms: impl IntoIterator<Item = (Magnitude, Real)>) -> Option<Series> {
        let mut sorted: Vec<(Magnitude, Vec<Real>)> = Vec::new();
        for (scale, coefficient) in terms {
            let (mut low, mut high) = (0, sorted.len());
            while low < high {
                let middle = (low + high) / 2;
                match sorted[middle].0.compare(&scale)? {
                    Ordering::Less => low = middle + 1,
                    Ordering::Equal => (low, high) = (middle, middle),
                    Ordering::Greater => high = middle,
                }
            }
            match sorted.get_mut(low) {
                Some((own, addends)) if own.compare(&scale)?.is_eq() => addends.push(coefficient),
                _ => sorted.insert(low, (scale, vec![coefficient])),
            }
        }
        let sums = sorted.into_iter().map(|(scale, addends)| (scale, Real::sum(addends)));
        let mut terms: Vec<_> = sums.filter(|(_, sum)| !sum.as_rational().is_some_and(Zero::is_zero)).collect();
        if terms.len() > self.terms + 1 {
            let rest = terms.split_off(self.terms);
            let rough = rest.iter().map(|(scale, c)| Some((scale.clone(), enclosed(c.first_enclosure(BITS)?))));
            let range = self.range_over(&rough.collect::<Option<Vec<_>>>()?, &rest[0].0)?;
            terms.push((rest[0].0.clone(), enclosed(range)));
        }
        Some(Series(terms))
    }

    pub fn times(&self, x: &Series, y: &Series) -> Option<Series> {
        self.collect(x.0.iter().flat_map(|(scale, coefficient)| y.times_term(scale, coefficient).0))
    }

    /// F(u) for a u that tends to 0. `coefficient` gives F's k-th derivative over k! at a point, which is 0 but for the
    /// remainder's.
    pub fn compose(&self, u: &Series, coefficient: impl Fn(usize, &Real) -> Option<Real>) -> Option<Series> {
        let zero = Real::zero();
        if u.0.is_empty() {
            return Some(Series::constant(coefficient(0, &zero)?));
        }
        let between = self.range_over(&u.0, &Magnitude::of([0; 3]))?.hull(&Interval::integer(BigInt::zero()));
        let order = self.terms.div_ceil(2) + 1;
        let mut sum = Series::constant(enclosed(coefficient(order, &enclosed(between))?.first_enclosure(BITS)?));
        for k in (0..order).rev() {
            let product = u.0.iter().flat_map(|(scale, factor)| sum.times_term(scale, factor).0);
            sum = self.collect(product.chain(Series::constant(coefficient(k, &zero)?).0).collect::<Vec<_>>())?;
        }
        Some(sum)
    }

    pub fn radius(&self) -> BigRational {
        fraction(1, 1) / (BigInt::one() << self.depth)
    }
}
