//! An exact point of a range: a fraction, or the only root of a function in an isolating interval.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::common_root::vanishes_at_root_of;
use super::{Ends, Signs, bit_length};
use crate::base::limits;
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{Real, fraction, parse_number, show_decimal, simplest_between, simplest_inside};

/// A new root is narrowed by this many bits. If it is a fraction of up to half as many, it is then recognised as one.
const INITIAL_BITS: u64 = 160;
/// Comparing two roots narrows them by at most this many bits in one step.
const MAX_BITS_TO_COMPARE: u64 = 2400;
/// The precision of a root that is shown to a user: well over a hundred digits.
const SHOWN_BITS: u64 = 400;

/// A real number that can be compared exactly with others. Its isolating interval shrinks as comparisons need, and clones
/// share that interval.
#[derive(Clone)]
pub struct Position(Rc<Isolated>);

struct Isolated {
    /// Both are the number itself if it is a fraction. A root lies strictly between them.
    bounds: RefCell<Ends>,
    root_of: Option<SignChange>,
}

/// A function that is smooth on an isolating interval, has one zero there, and changes its sign at that zero.
struct SignChange {
    function: Real,
    sign_before: Signs,
}

impl From<BigRational> for Position {
    fn from(x: BigRational) -> Self {
        Self(Rc::new(Isolated { bounds: RefCell::new([x.clone(), x]), root_of: None }))
    }
}

impl Position {
    /// The only zero of `function` strictly between the bounds, at which it changes from `sign_before` to the opposite.
    pub(super) fn root(function: &Real, bounds: [&BigRational; 2], sign_before: Signs) -> Self {
        let root = Self(Rc::new(Isolated {
            bounds: RefCell::new(bounds.map(Clone::clone)),
            root_of: Some(SignChange { function: function.clone(), sign_before }),
        }));
        root.narrow(INITIAL_BITS);
        root.split_at(&root.nearby_fraction());
        root
    }

    /// The isolating interval as it is now.
    pub fn bounds(&self) -> Ends {
        self.0.bounds.borrow().clone()
    }

    pub fn as_fraction(&self) -> Option<BigRational> {
        let [low, high] = self.bounds();
        (low == high).then_some(low)
    }

    /// The number itself if it is a fraction, and otherwise the simplest fraction in its isolating interval.
    pub fn nearby_fraction(&self) -> BigRational {
        let [low, high] = self.bounds();
        if low == high { low } else { simplest_between(&low, &high) }
    }

    /// The exact value of a fraction, or an enclosure of a root.
    pub fn to_real(&self) -> Real {
        self.as_fraction().map_or_else(|| Real::new(Term::Bounded(self.enclosure())), Real::rational)
    }

    /// An enclosure with a relative precision of [`SHOWN_BITS`].
    pub(super) fn enclosure(&self) -> Interval {
        let [low, high] = self.bounds();
        if low != high {
            let relative_width = (&high - &low) / low.abs().max(high.abs());
            let known_bits = relative_width.denom().bits().saturating_sub(relative_width.numer().bits());
            self.narrow(SHOWN_BITS.saturating_sub(known_bits));
        }
        let [low, high] = self.bounds();
        Interval::between(&low, &high, SHOWN_BITS + 64)
    }

    /// A fraction that is short to write, strictly between this number and a larger one that it has been compared with.
    /// It is the simplest fraction there if that is short, and otherwise the midpoint to as few decimals as will do.
    pub fn sample_before(&self, larger: &Self) -> BigRational {
        const SHORT_DENOMINATOR_BITS: u64 = 14;
        let ([_, low], [high, _]) = (self.bounds(), larger.bounds());
        let simplest = simplest_inside(&low, &high);
        if simplest.denom().bits() <= SHORT_DENOMINATOR_BITS {
            return simplest;
        }
        let middle = (&low + &high) * fraction(1, 2);
        let rounded = |digits| parse_number(&show_decimal(&middle, digits)).ok().filter(|x| low < *x && *x < high);
        // A further digit never leads away from the middle, so bisection finds the fewest.
        let mut doubling = (0..).map(|power| 1 << power).take_while(|&digits| digits <= limits::NUMBER_DIGITS);
        let Some(enough) = doubling.find(|&digits| rounded(digits).is_some()) else { return simplest };
        let counts: Vec<_> = (enough / 2 + 1..=enough).collect();
        let fewest = counts[0] + counts.partition_point(|&digits| rounded(digits).is_none());
        rounded(fewest).unwrap_or(simplest)
    }

    /// Shrinks the isolating interval to the side of `x` that has the root. Returns false if the function's sign at `x`
    /// cannot be decided.
    fn split_at(&self, x: &BigRational) -> bool {
        let [low, high] = self.bounds();
        let Some(SignChange { function, sign_before }) = &self.0.root_of else { return true };
        if *x <= low || high <= *x {
            return true;
        }
        let bounds = match function.signs_at(x) {
            Signs::ZERO => [x.clone(), x.clone()],
            signs if signs == *sign_before => [x.clone(), high],
            signs if signs == -*sign_before => [low, x.clone()],
            _ => return false,
        };
        self.0.bounds.replace(bounds);
        true
    }

    fn width(&self) -> BigRational {
        let [low, high] = &*self.0.bounds.borrow();
        high - low
    }

    /// Makes the isolating interval 2^bits times narrower, unless the signs in it cannot be decided.
    ///
    /// The secant method guesses the root, and exact signs on both sides of the guess test it. Each success doubles the
    /// bits that the next step tries to gain. A failure halves them, and falls back on bisection.
    fn narrow(&self, bits: u64) {
        const MIN_GAIN: u64 = 3;
        let goal = self.width() / (BigInt::one() << bits);
        let mut gain = MIN_GAIN;
        while self.width() > goal {
            let (width, [low, high]) = (self.width(), self.bounds());
            // Rounding the guess to a multiple of 2^−places keeps the numbers short.
            let places = (width.denom().bits() + gain + 2).saturating_sub(width.numer().bits());
            let step = BigRational::new(BigInt::one(), BigInt::one() << places);
            if let Some(guess) = self.secant_guess(places) {
                let guess = (guess / &step).round() * &step;
                self.split_at(&(&guess - &step));
                self.split_at(&(&guess + &step));
            }
            if self.width() <= &step * BigInt::from(2) {
                let still_needed = (self.width() / &goal).to_integer().bits();
                gain = (2 * gain).min(still_needed + 1);
                continue;
            }
            gain = (gain / 2).max(MIN_GAIN);
            let fallbacks = [fraction(1, 2), fraction(3, 7)].map(|part| &low + (&high - &low) * part);
            if !self.split_at(&simplest_inside(&low, &high)) && !fallbacks.iter().any(|x| self.split_at(x)) {
                return;
            }
        }
    }

    /// Where the chord through the function's values at the two bounds crosses zero, to about `places` binary places.
    fn secant_guess(&self, places: u64) -> Option<BigRational> {
        let ([low, high], function) = (self.bounds(), &self.0.root_of.as_ref()?.function);
        let bits = places + bit_length(&low).min(places) + 64;
        let (at_low, at_high) = (function.at(&low)?.estimate(bits)?, function.at(&high)?.estimate(bits)?);
        // The chord's zero lies at_low / (at_low − at_high) of the way. Cross-multiplying avoids reducing long fractions.
        let numerator = at_low.numer() * at_high.denom();
        let denominator = &numerator - at_high.numer() * at_low.denom();
        if denominator.is_zero() {
            return None;
        }
        Some(&low + (high - &low) * Interval::ratio(&numerator, &denominator, bits).middle())
    }

    /// The order, if the isolating intervals show it as they are.
    fn compare_bounds(&self, other: &Self) -> Option<Ordering> {
        let ([low, high], [other_low, other_high]) = (self.bounds(), other.bounds());
        if high < other_low {
            Some(Ordering::Less)
        } else if other_high < low {
            Some(Ordering::Greater)
        } else {
            (low == high && other_low == other_high).then_some(Ordering::Equal)
        }
    }

    /// The exact order, or `None` if neither precision nor algebra shows it. Afterwards, different numbers have disjoint
    /// isolating intervals, and equal numbers have the same one.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if Rc::ptr_eq(&self.0, &other.0) {
            return Some(Ordering::Equal);
        }
        if let Some(order) = self.compare_bounds(other) {
            return Some(order);
        }
        // Splitting each at the other's bounds leaves intervals that are the same, or that overlap in at most a point.
        for (position, bounds) in [(self, other.bounds()), (other, self.bounds()), (self, other.bounds())] {
            for bound in &bounds {
                position.split_at(bound);
            }
        }
        if self.bounds() == other.bounds() && self.is_the_same_root_as(other) {
            return Some(Ordering::Equal);
        }
        let mut bits = 4;
        while bits <= MAX_BITS_TO_COMPARE && self.compare_bounds(other).is_none() {
            self.narrow(bits);
            other.narrow(bits);
            bits *= 4;
        }
        self.compare_bounds(other)
    }

    /// Whether algebra shows two roots with one isolating interval to be equal. Each function has only one zero there,
    /// so it is enough that one of them vanishes at the other's.
    fn is_the_same_root_as(&self, other: &Self) -> bool {
        let (Some(first), Some(second)) = (&self.0.root_of, &other.0.root_of) else { return false };
        let (first, second, bounds) = (&first.function, &second.function, self.bounds());
        first.identity() == second.identity()
            || vanishes_at_root_of(second, first, &bounds)
            || vanishes_at_root_of(first, second, &bounds)
    }
}
