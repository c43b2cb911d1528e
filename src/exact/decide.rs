//! Deciding signs and comparisons, and finding digits.
//!
//! An enclosure that excludes zero proves a sign. No enclosure can prove that an irrational expression is zero, so the
//! normal form does that. If neither succeeds, the precision is doubled up to a limit on the work. The answer is then
//! "undecided", and never a guess.

use std::cmp::Ordering;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use rustc_hash::FxHashSet;

use super::decimal::Decimal;
use super::form::Reducer;
use super::interval::Interval;
use super::log_sum::FIRST_TIER_BITS;
use super::real::{Term, Unbounded};
use super::{Polynomial, Real, quotient};
use crate::base::limits;

/// The highest working precision.
const MAX_BITS: u64 = 1 << 16;
/// To decide one question: the estimated work that may go into a normal form, and into the logarithms at one precision.
const SECONDS_TO_DECIDE: f64 = 8.0;
/// The work that may go into the normal form of a value that is only known as an enclosure.
const SECONDS_FOR_AN_ENCLOSURE: f64 = 0.01;
/// Work that may go into the logarithms for digits that were asked for.
const SECONDS_FOR_DIGITS: f64 = 600.0;

/// The estimated cost of so many logarithms at one precision.
fn seconds_for_logs(count: usize, bits: u64) -> f64 {
    count as f64 * (1e-8 * bits as f64 + 3e-13 * (bits as f64).powf(2.6))
}

impl Real {
    /// The most significant digits that [`Self::decimal`] gives.
    pub const MOST_DIGITS: usize = limits::DIGITS;

    /// The working precisions to try: `first`, and then twice as many bits each time, while the estimated cost allows.
    pub(crate) fn precisions(&self, first: u64) -> impl Iterator<Item = u64> + use<> {
        let traits = self.traits();
        let seconds = move |bits| seconds_for_logs(traits.logs, bits);
        // No precision narrows what is only known as an enclosure.
        let max_bits = if traits.is_bounded { 4 * FIRST_TIER_BITS } else { MAX_BITS };
        let first = if first <= max_bits && seconds(first) <= SECONDS_FOR_DIGITS { first } else { FIRST_TIER_BITS };
        std::iter::successors(Some(first), move |bits| {
            Some(bits * 2).filter(|&bits| bits <= max_bits && seconds(bits) <= SECONDS_TO_DECIDE)
        })
    }

    /// The estimated cost of one enclosure of the value.
    pub(crate) fn seconds_to_enclose(&self, bits: u64) -> f64 {
        seconds_for_logs(self.traits().logs, bits)
    }

    /// Whether the normal form shows the value to be zero, wherever it is defined. A cheaper form is tried first, in
    /// which only equal sums of logarithms cancel.
    pub(crate) fn is_identically_zero(&self) -> bool {
        Reducer::keeping_sums_whole(1.0).form(self).is_some_and(|form| form.is_zero())
            || Reducer::new(SECONDS_TO_DECIDE).normal_form(self).is_some_and(|form| form.is_zero())
    }

    /// The value as a quotient of polynomials in the symbolic parameters, if all logarithms in it cancel.
    pub(crate) fn as_ratio(&self) -> Option<(Polynomial, Polynomial)> {
        let whole = Reducer::keeping_sums_whole(1.0).form(self).and_then(|form| form.as_ratio());
        // A value that is only enclosed hardly ever cancels, and every request for its digits comes here.
        let seconds = if self.is_enclosure() { SECONDS_FOR_AN_ENCLOSURE } else { SECONDS_TO_DECIDE };
        whole.or_else(|| Reducer::new(seconds).normal_form(self)?.as_ratio())
    }

    /// The value, if it is rational once the logarithms in it cancel.
    pub(crate) fn to_rational(&self) -> Option<BigRational> {
        self.as_rational().cloned().or_else(|| {
            let (numerator, denominator) = self.as_ratio()?;
            Some(quotient(&numerator.constant()?, &denominator.constant()?))
        })
    }

    /// How the value compares with zero. `None` means undecided: enclosures still hold zero at the precision limit.
    pub fn sign(&self) -> Option<Ordering> {
        self.sign_with_limit(FIRST_TIER_BITS, &mut |_| true)
    }

    /// The one procedure for the sign of a number. It tries the first precision, then `likely_bits` if that is more, then
    /// the normal form with the laws of powers, and then each doubled precision as long as `may_try` allows it.
    pub(crate) fn sign_with_limit(&self, likely_bits: u64, may_try: &mut dyn FnMut(u64) -> bool) -> Option<Ordering> {
        if let Some(value) = self.as_rational() {
            return Some(value.cmp(&BigRational::zero()));
        }
        if self.is_symbolic() {
            return None;
        }
        let at = |bits| self.enclose(bits)?.sign();
        let mut precisions = self.precisions(likely_bits);
        if let Some(sign) = [FIRST_TIER_BITS, precisions.next()?].into_iter().find_map(at) {
            return Some(sign);
        }
        let is_zero = if self.has_exponentials() {
            self.is_zero_around(&|_| BigRational::zero())
        } else {
            self.is_identically_zero()
        };
        if is_zero {
            return Some(Ordering::Equal);
        }
        precisions.take_while(|&bits| may_try(bits)).find_map(at)
    }

    /// Whether the value has a power or an exponential in it.
    fn has_exponentials(&self) -> bool {
        let (mut pending, mut seen) = (vec![self], FxHashSet::default());
        while let Some(part) = pending.pop() {
            if matches!(part.kind(), Term::Exp(_)) {
                return true;
            }
            pending.extend(part.kind().operands().iter().filter(|operand| seen.insert(operand.identity())));
        }
        false
    }

    /// Whether the value is zero, or for a symbolic one, identically zero. `None` means undecided. One sample point
    /// refutes most identities at little cost.
    pub(crate) fn is_zero(&self) -> Option<bool> {
        let irregular = |index| super::irregular_fraction() + super::fraction(271 * index as i64, 10_007);
        let sample = self.at_point(irregular).and_then(|sample| sample.sign());
        match sample {
            Some(order) if order.is_ne() || !self.is_symbolic() => Some(order.is_eq()),
            _ => self.is_identically_zero().then_some(true),
        }
    }

    /// Like [`Self::compare`], but it tries only two precisions and no normal form.
    pub(crate) fn compare_briefly(&self, other: &Self) -> Option<Ordering> {
        let difference = self - other;
        [1, 4].into_iter().find_map(|tiers| difference.enclose(tiers * FIRST_TIER_BITS)?.sign())
    }

    /// Compares exactly. `None` means undecided, as two enclosures that overlap are.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        (self - other).sign()
    }

    /// A lower and an upper bound. The precision starts above `wanted_bits`, and rises until the enclosure is `enough`
    /// or the limit is reached. If the value turns out to be rational, both bounds are that.
    fn narrow(&self, wanted_bits: u64, enough: impl Fn(&Interval) -> bool) -> Option<[BigRational; 2]> {
        let first = if wanted_bits + 32 <= FIRST_TIER_BITS { FIRST_TIER_BITS } else { wanted_bits + 64 };
        let mut best = None;
        for (round, bits) in self.precisions(first).enumerate() {
            best = self.enclose(bits).or(best);
            if best.as_ref().is_some_and(&enough) {
                break;
            } else if round == 0
                && let Some(value) = self.to_rational()
            {
                return Some([value.clone(), value]);
            }
        }
        best.map(|interval| interval.ends())
    }

    /// `digits` significant digits, or fewer where fewer are certain; each is right to within one unit in the last
    /// place. An exact zero is `0`. `None` if not even one digit is certain.
    pub fn decimal(&self, digits: usize) -> Option<String> {
        let digits = digits.clamp(1, limits::DIGITS);
        let bits = (digits as f64 * std::f64::consts::LOG2_10) as u64 + 4;
        // The second test ends the search when the value lies on the boundary between two roundings.
        let enough = |interval: &Interval| {
            let [low, high] = interval.ends().map(|end| Decimal::nearest(&end, digits));
            interval.sign().is_some() && low == high || interval.is_within(bits + 200)
        };
        let [low, high] = self.narrow(bits, enough)?;
        Decimal::certain(&low, &high, digits).map(|decimal| decimal.to_string())
    }

    /// The significant digits at which two values visibly differ, or 0 if they may be equal.
    pub(crate) fn digits_to_tell_apart([x, y]: &[Self; 2]) -> usize {
        let size = |value: &Self| {
            if value.sign()?.is_eq() {
                return None;
            }
            let [low, _] = value.narrow(8, |interval| interval.is_within(8))?;
            Some((super::ln_estimate(&low.numer().abs()) - super::ln_estimate(low.denom())) / std::f64::consts::LN_10)
        };
        size(x)
            .zip(size(&(x - y)))
            .map_or(0, |(value, difference)| ((value - difference).max(0.0) as usize + 3).min(limits::DIGITS))
    }

    /// The float nearest to the value, or to the middle of its enclosure. NaN if nothing is known.
    pub fn to_f64(&self) -> f64 {
        let Some((lower, upper)) = self.bounds() else { return f64::NAN };
        let nearest = if self.is_enclosure() {
            Some(lower / 2.0 + upper / 2.0)
        } else {
            self.narrow(60, |interval| interval.is_within(60)).and_then(|[low, _]| low.to_f64())
        };
        // Adding zero turns −0.0 into 0.0.
        nearest.unwrap_or(f64::NAN) + 0.0
    }

    /// Two floats that the value lies between.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        let [low, high] = self.narrow(60, |interval| interval.is_within(60))?.map(|end| (end.to_f64(), end));
        let outwards = |(float, end): (Option<f64>, BigRational), step: fn(f64) -> f64| {
            float.map(|float| if BigRational::from_float(float) == Some(end) { float } else { step(float) })
        };
        Some((outwards(low, f64::next_down)?, outwards(high, f64::next_up)?))
    }

    /// Whether the value is only known to lie in an interval, as a graph entropy may be.
    pub fn is_enclosure(&self) -> bool {
        self.traits().is_bounded
    }

    /// The middle of one enclosure, with no bound on its error. It may guide a search, or place a point in a picture.
    pub(crate) fn estimate(&self, bits: u64) -> Option<BigRational> {
        self.first_enclosure(bits.max(FIRST_TIER_BITS)).map(|interval| interval.middle())
    }

    /// The enclosure at the first precision that gives one. A divisor near zero needs more bits than the rest.
    pub(crate) fn first_enclosure(&self, bits: u64) -> Option<Interval> {
        self.precisions(bits)
            .map(|bits| self.try_enclose(bits))
            .find(|outcome| !matches!(outcome, Err(Unbounded::AtThisPrecision)))?
            .ok()
    }

    /// Computes and caches the enclosure for the default number of digits, so that printing them later is quick.
    pub(crate) fn prepare_digits(&self) {
        self.enclose(FIRST_TIER_BITS);
    }

    /// [`Self::estimate`] as a float.
    pub(crate) fn approximate(&self) -> f64 {
        self.estimate(FIRST_TIER_BITS).and_then(|middle| middle.to_f64()).unwrap_or(f64::NAN)
    }
}

/// The "or" of three-valued logic: true if one is true, false if all are false, and otherwise undecided.
pub fn any(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.collect();
    if truths.contains(&Some(true)) {
        Some(true)
    } else if truths.contains(&None) {
        None
    } else {
        Some(false)
    }
}
