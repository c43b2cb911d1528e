//! What is known of a value: the signs that it may have, and whether it is defined.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitOr, Mul, Neg};

use super::Merge;

/// The possibilities for one value: a subset of {negative, zero, positive, undefined}.
///
/// `|` is the union and `&` the intersection. `-`, `*` and [`Self::plus`] give all that the result of that arithmetic
/// can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Signs(u8);

impl Signs {
    /// The empty set, which marks the points that were not asked about.
    pub const EMPTY: Self = Self(0);
    pub const NEGATIVE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const POSITIVE: Self = Self(4);
    pub const UNDEFINED: Self = Self(8);
    /// The value is defined, and nothing more is known.
    pub const ANY: Self = Self(7);
    /// Nothing is known, not even whether the value is defined.
    pub const UNKNOWN: Self = Self(15);

    /// Whether any of `others` is possible.
    pub fn may_be(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    pub fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    /// Whether exactly one possibility is left.
    pub fn is_certain(self) -> bool {
        self.0.count_ones() == 1
    }

    /// Whether the value is certainly positive, or certainly negative.
    pub fn is_strict(self) -> bool {
        self == Self::POSITIVE || self == Self::NEGATIVE
    }

    /// The possible signs, as comparisons with zero.
    pub fn orderings(self) -> impl Iterator<Item = Ordering> {
        [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter().filter(move |&sign| self.may_be(sign.into()))
    }

    /// Knows nothing wherever a formula may be undefined, since the quantity that it stands for may still have a value
    /// there. For example x^y is exp(y·ln x) as a formula, but a negative x has a power at each whole y.
    pub fn unknown_if_undefined(self) -> Self {
        if self.may_be(Self::UNDEFINED) { Self::UNKNOWN } else { self }
    }

    /// The signs of a term of a continuous function. Where the term is undefined, as x·ln x is at 0, it counts as 0.
    pub fn zero_if_undefined(self) -> Self {
        if self.may_be(Self::UNDEFINED) { self.without(Self::UNDEFINED) | Self::ZERO } else { self }
    }

    /// The union of the images of the possible signs. A value that may be undefined stays so.
    pub fn flat_map(self, image: impl Fn(Ordering) -> Self) -> Self {
        self.orderings().map(image).fold(self & Self::UNDEFINED, BitOr::bitor)
    }

    /// The signs of a sum.
    pub fn plus(self, other: Self) -> Self {
        let sum = |x: Ordering, y: Ordering| if x.is_ne() && x == y.reverse() { Self::ANY } else { x.then(y).into() };
        self.flat_map(|x| other.flat_map(|y| sum(x, y)))
    }

    /// The signs of the value's square, which are fewer than those of a product of two such values.
    pub fn squared(self) -> Self {
        self.flat_map(|sign| if sign.is_eq() { Self::ZERO } else { Self::POSITIVE })
    }
}

impl From<Ordering> for Signs {
    fn from(sign: Ordering) -> Self {
        match sign {
            Ordering::Less => Self::NEGATIVE,
            Ordering::Equal => Self::ZERO,
            Ordering::Greater => Self::POSITIVE,
        }
    }
}

/// `None` is a sign that could not be decided.
impl From<Option<Ordering>> for Signs {
    fn from(sign: Option<Ordering>) -> Self {
        sign.map_or(Self::ANY, Self::from)
    }
}

impl BitOr for Signs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Signs {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Neg for Signs {
    type Output = Self;

    fn neg(self) -> Self {
        self.flat_map(|sign| sign.reverse().into())
    }
}

impl Mul for Signs {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.flat_map(|sign| match sign {
            Ordering::Less => -other,
            Ordering::Equal => other.flat_map(|_| Self::ZERO),
            Ordering::Greater => other,
        })
    }
}

impl Merge for Signs {
    fn merge(self, other: Self) -> Self {
        self | other
    }
}

/// Whether a formula has a value on some set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Domain {
    /// It has, and no divisor or argument of a logarithm is zero. So it is analytic, apart from its maxima.
    Interior,
    /// It has, though an argument may be zero, as in √x or x·ln x at 0.
    Boundary,
    /// It has a value at no point of the set.
    Outside,
    #[default]
    Unknown,
}

impl Domain {
    /// Whether the formula certainly has a value.
    pub fn is_defined(self) -> bool {
        matches!(self, Self::Interior | Self::Boundary)
    }

    /// The domain of a formula that needs two parts, from the domain of each.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Outside, _) | (_, Self::Outside) => Self::Outside,
            (Self::Unknown, _) | (_, Self::Unknown) => Self::Unknown,
            (Self::Interior, Self::Interior) => Self::Interior,
            _ => Self::Boundary,
        }
    }

    /// The signs of a formula with this domain whose normal form is zero.
    pub(super) fn signs_of_zero(self) -> Signs {
        match self {
            Self::Interior | Self::Boundary => Signs::ZERO,
            Self::Outside => Signs::UNDEFINED,
            Self::Unknown => Signs::ZERO | Signs::UNDEFINED,
        }
    }
}

impl Merge for Domain {
    fn merge(self, other: Self) -> Self {
        if self == other { self } else { Self::Unknown }
    }
}
