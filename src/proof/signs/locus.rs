//! A point of a range: a fraction, or the one root of a function between two fractions.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::shared_roots::vanishes_with;
use super::{Signs, bits_of};
use crate::base::limits;
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{Real, fraction, parse_number, show_decimal, simplest_between, simplest_inside};

/// A new root is narrowed by this many bits, which shows it to be a fraction if that has up to half as many.
const FIRST_BITS: u64 = 160;
/// Two places that this many bits more do not tell apart, and that algebra does not show to be one, have no order.
const MOST_BITS: u64 = 2400;
/// The bits of a root that is given to a user: well over a hundred digits.
const SHOWN_BITS: u64 = 400;

/// Clones share what is known of it.
#[derive(Clone)]
pub struct Locus(Rc<Bracket>);

struct Bracket {
    /// Equal for a fraction. A root lies strictly between them.
    ends: RefCell<[BigRational; 2]>,
    /// A function that is smooth between the ends and has no other zero there, and its sign before the root.
    function: Option<(Real, Signs)>,
}

impl From<BigRational> for Locus {
    fn from(x: BigRational) -> Self {
        Self(Rc::new(Bracket { ends: RefCell::new([x.clone(), x]), function: None }))
    }
}

impl Locus {
    /// The one zero of `function` strictly between the ends, where its sign turns from `before` to the opposite.
    pub(super) fn root(function: &Real, ends: [&BigRational; 2], before: Signs) -> Self {
        let root = Self(Rc::new(Bracket {
            ends: RefCell::new(ends.map(Clone::clone)),
            function: Some((function.clone(), before)),
        }));
        root.narrow(FIRST_BITS);
        let [low, high] = root.ends();
        root.cut(&simplest_between(&low, &high));
        root
    }

    pub fn ends(&self) -> [BigRational; 2] {
        self.0.ends.borrow().clone()
    }

    pub fn as_fraction(&self) -> Option<BigRational> {
        let [low, high] = self.ends();
        (low == high).then_some(low)
    }

    /// Exact for a fraction, and otherwise an enclosure.
    pub fn to_real(&self) -> Real {
        self.as_fraction().map_or_else(|| Real::new(Term::Bounded(self.enclosure())), Real::rational)
    }

    /// Narrow enough to show.
    pub(super) fn enclosure(&self) -> Interval {
        let [low, high] = self.ends();
        let size = low.abs().max(high.abs());
        if low != high {
            let relative = (high - low) / size;
            self.narrow(SHOWN_BITS.saturating_sub(relative.denom().bits() - relative.numer().bits()));
        }
        let [low, high] = self.ends();
        Interval::between(&low, &high, SHOWN_BITS + 64)
    }

    /// A fraction between this and a later place that is short to write. They must have been compared.
    pub fn sample_before(&self, later: &Self) -> BigRational {
        const SHORT_BITS: u64 = 14;
        let ([_, low], [high, _]) = (self.ends(), later.ends());
        let simplest = simplest_inside(&low, &high);
        if simplest.denom().bits() <= SHORT_BITS {
            return simplest;
        }
        let middle = (&low + &high) * fraction(1, 2);
        let inside = |digits| parse_number(&show_decimal(&middle, digits)).ok().filter(|x| low < *x && *x < high);
        // A further digit never leads away from the middle, so the fewest are found by bisection.
        let mut doubling = (0..).map(|power| 1 << power).take_while(|&digits| digits <= limits::NUMBER_DIGITS);
        let Some(enough) = doubling.find(|&digits| inside(digits).is_some()) else { return simplest };
        let counts: Vec<_> = (enough / 2 + 1..=enough).collect();
        inside(counts[0] + counts.partition_point(|&digits| inside(digits).is_none())).unwrap_or(simplest)
    }

    /// Keeps the side of `x` that the root is on. False if the sign there is undecided.
    fn cut(&self, x: &BigRational) -> bool {
        let [low, high] = self.ends();
        let Some((function, before)) = self.0.function.as_ref().filter(|_| low < *x && *x < high) else { return true };
        let ends = match function.signs_at(x) {
            Signs::ZERO => [x.clone(), x.clone()],
            signs if signs == *before => [x.clone(), high],
            signs if signs == -*before => [low, x.clone()],
            _ => return false,
        };
        self.0.ends.replace(ends);
        true
    }

    /// Makes the bracket 2^bits times narrower, if it can. A secant guesses, and the signs beside its guess decide.
    fn narrow(&self, bits: u64) {
        let width = || self.0.ends.borrow()[1].clone() - &self.0.ends.borrow()[0];
        let (goal, mut gain) = (width() / (BigInt::one() << bits), 3);
        while width() > goal {
            let (before, [low, high]) = (width(), self.ends());
            // A grid of binary fractions keeps the numbers short.
            let places = (before.denom().bits() + gain + 2).saturating_sub(before.numer().bits());
            let step = BigRational::new(BigInt::one(), BigInt::one() << places);
            if let Some(guess) = self.secant(places).map(|guess| (guess / &step).round() * &step) {
                self.cut(&(&guess - &step));
                self.cut(&(&guess + &step));
            }
            let needed = (width() / &goal).to_integer().bits();
            if width() <= &step * BigInt::from(2) {
                gain = (2 * gain).min(needed + 1);
                continue;
            }
            gain = (gain / 2).max(3);
            let thirds = [fraction(1, 2), fraction(3, 7)].map(|share| &low + (&high - &low) * share);
            if !self.cut(&simplest_inside(&low, &high)) && !thirds.iter().any(|x| self.cut(x)) {
                return;
            }
        }
    }

    fn secant(&self, places: u64) -> Option<BigRational> {
        let ([low, high], (function, _)) = (self.ends(), self.0.function.as_ref()?);
        let bits = places + bits_of(&low).min(places) + 64;
        let [left, right] = [&low, &high].map(|end| function.at(end)?.estimate(bits));
        let (left, right) = (left?, right?);
        let share = Interval::ratio(
            &(left.numer() * right.denom()),
            &Some(left.numer() * right.denom() - right.numer() * left.denom()).filter(|rise| !rise.is_zero())?,
            bits,
        );
        Some(&low + (high - &low) * share.middle())
    }

    fn apart(&self, other: &Self) -> Option<Ordering> {
        let ([low, high], [other_low, other_high]) = (self.ends(), other.ends());
        if high < other_low {
            Some(Ordering::Less)
        } else if other_high < low {
            Some(Ordering::Greater)
        } else {
            (low == high && other_low == other_high).then_some(Ordering::Equal)
        }
    }

    /// Afterwards, places that differ have brackets that do not meet, and equal ones have one bracket.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if Rc::ptr_eq(&self.0, &other.0) {
            return Some(Ordering::Equal);
        } else if let Some(order) = self.apart(other) {
            return Some(order);
        }
        for (place, ends) in [(self, other.ends()), (other, self.ends()), (self, other.ends())] {
            for end in &ends {
                place.cut(end);
            }
        }
        if self.ends() == other.ends() && self.shares_its_root_with(other) {
            return Some(Ordering::Equal);
        }
        for bits in std::iter::successors(Some(4), |bits| Some(4 * bits)).take_while(|bits| *bits <= MOST_BITS) {
            if self.apart(other).is_none() {
                self.narrow(bits);
                other.narrow(bits);
            }
        }
        self.apart(other)
    }

    /// Both have one bracket, in which each function has one zero.
    fn shares_its_root_with(&self, other: &Self) -> bool {
        let (Some((own, _)), Some((others, _))) = (&self.0.function, &other.0.function) else { return false };
        let ends = self.ends();
        own.identity() == others.identity() || vanishes_with(own, others, &ends) || vanishes_with(others, own, &ends)
    }
}
