//! The signs that a value may have.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitOr, Mul, Neg};

/// A set of: negative, zero, positive, and not defined. A condition counts as positive where it is true, and negative
/// where it is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signs(u8);

impl Signs {
    /// For places that are of no concern.
    pub const NONE: Self = Self(0);
    pub const NEGATIVE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const POSITIVE: Self = Self(4);
    pub const UNDEFINED: Self = Self(8);
    /// Defined, and nothing more is known.
    pub const ANY: Self = Self(7);
    pub const UNKNOWN: Self = Self(15);
    pub const TRUE: Self = Self::POSITIVE;
    pub const FALSE: Self = Self::NEGATIVE;

    pub fn has(self, some: Self) -> bool {
        self.0 & some.0 != 0
    }

    pub fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    pub fn is_certain(self) -> bool {
        self.0.count_ones() == 1
    }

    /// Whether it is certainly positive, or certainly negative.
    pub fn is_strict(self) -> bool {
        self == Self::POSITIVE || self == Self::NEGATIVE
    }

    /// From a formula's signs to those of what it stands for, which may have values where the formula has none: a power of
    /// a negative base does at whole exponents.
    pub fn doubting_gaps(self) -> Self {
        if self.has(Self::UNDEFINED) { Self::UNKNOWN } else { self }
    }

    /// For a part of a continuous function. Where the part has no value, it may tend to 0.
    pub fn by_continuity(self) -> Self {
        self.without(Self::UNDEFINED) | Self::ZERO.only_if(self.has(Self::UNDEFINED))
    }

    /// Itself if the condition is true, and else nothing.
    pub fn only_if(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    /// The union of what each of its signs gives. What is not defined stays so.
    pub fn flat_map(self, image: impl Fn(Ordering) -> Self) -> Self {
        let orders = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        orders.filter(|&order| self.has(order.into())).map(image).fold(self & Self::UNDEFINED, BitOr::bitor)
    }

    /// The signs of a sum.
    pub fn plus(self, other: Self) -> Self {
        let sum = |x: Ordering, y: Ordering| if x.is_ne() && x == y.reverse() { Self::ANY } else { x.then(y).into() };
        self.flat_map(|x| other.flat_map(|y| sum(x, y)))
    }
}

impl From<Ordering> for Signs {
    fn from(order: Ordering) -> Self {
        match order {
            Ordering::Less => Self::NEGATIVE,
            Ordering::Equal => Self::ZERO,
            Ordering::Greater => Self::POSITIVE,
        }
    }
}

impl From<Option<Ordering>> for Signs {
    fn from(order: Option<Ordering>) -> Self {
        order.map_or(Self::ANY, Self::from)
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
        self.flat_map(|order| order.reverse().into())
    }
}

impl Mul for Signs {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.flat_map(|order| match order {
            Ordering::Less => -other,
            Ordering::Equal => other.flat_map(|_| Self::ZERO),
            Ordering::Greater => other,
        })
    }
}
