//! Finite fields, whose elements are the numbers from 0 to q − 1.
//!
//! In a prime field they are residues. In GF(p^k), the number Σ c_i·p^i stands for the polynomial Σ c_i·x^i modulo the
//! Conway polynomial.

mod conway;
mod elimination;

use std::fmt;
use std::hash::{Hash, Hasher};

use crate::base::error::{Error, ErrorKind, Result};
use conway::Tables;

/// The largest extension field that has tables for multiplication. A larger one can only add, and multiply by elements
/// of its prime field.
pub const LARGEST_TABULATED: u32 = 1 << 16;

/// What symbols are elements of: F_q, or one of the two stand-ins [`Self::LABELS`] and [`Self::INTEGERS`].
#[derive(Clone, Copy)]
pub struct Field {
    order: u32,
    characteristic: u32,
    degree: u32,
    tables: Option<&'static Tables>,
    is_integers: bool,
}

impl Field {
    /// For symbols that can only be told apart: words, values of a function table, or outputs of a channel. It is
    /// represented as a prime field too large for any source, so that linear algebra on bare labels needs no special
    /// case.
    pub const LABELS: Self = Self::prime(4_294_967_291);
    /// For integer values, such as ranks and weights. It is represented as a prime field too, and expressions keep
    /// their values far below its order.
    pub const INTEGERS: Self = Self { is_integers: true, ..Self::LABELS };
    pub const BINARY: Self = Self::prime(2);

    const fn prime(order: u32) -> Self {
        Self { order, characteristic: order, degree: 1, tables: None, is_integers: false }
    }

    /// The field with `order` elements, or an error if that is no prime power or too large.
    pub fn new(order: u64) -> Result<Self> {
        if order >= u64::from(Self::LABELS.order) {
            return Err(Error::too_large(format!("q is too large: it must be below {}", Self::LABELS.order)));
        }
        let order = order as u32;
        let Some((characteristic, degree)) = prime_power(order) else {
            let is_order = |n: &u32| prime_power(*n).is_some();
            let near = (2..order).rev().find(is_order).into_iter().chain((order.max(2)..=u32::MAX).find(is_order));
            let near: Vec<_> = near.map(|q| format!("q={q}")).collect();
            return Err(Error::input(format!("q = {order} is not a prime power, so there is no field F_{order}"))
                .help(format!("use a prime or a power of one, such as {}", near.join(" or "))));
        };
        let tables = (degree > 1 && order <= LARGEST_TABULATED).then(|| Tables::shared(characteristic, degree));
        Ok(Self { order, characteristic, degree, tables, is_integers: false })
    }

    /// Whether `order` is a prime power below 2^32.
    pub fn is_order(order: u64) -> bool {
        u32::try_from(order).ok().and_then(prime_power).is_some()
    }

    /// The smallest prime field that holds `symbol`.
    pub fn smallest_prime_above(symbol: u32) -> Result<Self> {
        let is_prime = |n: &u32| prime_power(*n).is_some_and(|(_, degree)| degree == 1);
        Self::new((symbol.saturating_add(1)..=u32::MAX).find(is_prime).map_or(u64::MAX, u64::from))
    }

    /// The prime field of each prime factor of `n`, as often as it divides `n`, the smallest first.
    pub fn prime_factors(mut n: u32) -> Vec<Self> {
        let mut factors = Vec::new();
        while n > 1 {
            let prime = smallest_factor(n);
            factors.push(Self::prime(prime));
            n /= prime;
        }
        factors
    }

    pub fn order(self) -> u32 {
        self.order
    }

    pub fn characteristic(self) -> u32 {
        self.characteristic
    }

    pub fn degree(self) -> u32 {
        self.degree
    }

    /// The integer nearest to 0 that a symbol of a prime field stands for.
    pub fn signed(self, symbol: u32) -> i64 {
        i64::from(symbol) - if symbol > self.order / 2 { i64::from(self.order) } else { 0 }
    }

    /// The symbol of an integer, in the prime field within this one.
    pub fn reduce(self, integer: i64) -> u32 {
        integer.rem_euclid(self.characteristic.into()) as u32
    }

    /// The bits that a symbol needs.
    pub fn bits(self) -> u32 {
        (self.order - 1).ilog2() + 1
    }

    /// Whether any two elements can be multiplied, as evaluating an expression on an outcome requires.
    pub fn multiplies(self) -> bool {
        self.degree == 1 || self.tables.is_some()
    }

    /// An error for [`Self::LABELS`].
    pub fn require_arithmetic(self) -> Result<()> {
        if self != Self::LABELS {
            return Ok(());
        }
        Err(Error::new(ErrorKind::NoArithmetic, "this needs field arithmetic, but the symbols are labels")
            .help("number the symbols from 0, or give the function as a column `f` of the table"))
    }

    /// An error unless the field [`Self::multiplies`].
    pub fn require_multiplication(self) -> Result<()> {
        if self.multiplies() {
            return Ok(());
        }
        let message = format!("outcomes cannot be visited in an extension field larger than {LARGEST_TABULATED}");
        Err(Error::too_large(message).help("use a prime q, or a smaller power"))
    }

    /// Writes `index` in base q, the most significant digit first.
    pub fn write_digits(self, mut index: u64, digits: &mut [u32]) {
        for digit in digits.iter_mut().rev() {
            (index, *digit) = (index / u64::from(self.order), (index % u64::from(self.order)) as u32);
        }
    }

    #[inline]
    pub fn add(self, x: u32, y: u32) -> u32 {
        if self.characteristic == 2 {
            x ^ y
        } else if self.degree == 1 {
            let room = self.order - y;
            if x >= room { x - room } else { x + y }
        } else {
            self.digitwise(x, y, |x, y| x + y)
        }
    }

    pub fn neg(self, x: u32) -> u32 {
        self.mul(self.characteristic - 1, x)
    }

    pub fn sub(self, x: u32, y: u32) -> u32 {
        self.add(x, self.neg(y))
    }

    /// The product. Unless the field [`Self::multiplies`], one factor must lie in the prime field.
    #[inline]
    pub fn mul(self, x: u32, y: u32) -> u32 {
        match self.tables {
            Some(tables) => tables.mul(x, y),
            None if self.degree == 1 => (u64::from(x) * u64::from(y) % u64::from(self.order)) as u32,
            None => self.digitwise(x.max(y), 0, |digit, _| digit * u64::from(x.min(y))),
        }
    }

    pub fn pow(self, mut base: u32, mut exponent: u32) -> u32 {
        let mut power = 1;
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = self.mul(power, base);
            }
            exponent >>= 1;
            if exponent > 0 {
                base = self.mul(base, base);
            }
        }
        power
    }

    /// The inverse of a symbol that is not zero.
    pub fn inverse(self, x: u32) -> u32 {
        self.pow(x, self.order - 2)
    }

    /// Combines the base-p digits of two elements place by place, modulo p.
    fn digitwise(self, x: u32, y: u32, combine: impl Fn(u64, u64) -> u64) -> u32 {
        let (p, x, y) = (u64::from(self.characteristic), u64::from(x), u64::from(y));
        (0..self.degree).map(|i| p.pow(i)).map(|place| combine(x / place % p, y / place % p) % p * place).sum::<u64>()
            as u32
    }
}

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        (self.order, self.is_integers) == (other.order, other.is_integers)
    }
}

impl Eq for Field {}

impl Hash for Field {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.order.hash(state);
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::LABELS {
            f.write_str("labels")
        } else if self.is_integers {
            f.write_str("the integers")
        } else {
            write!(f, "F_{}", self.order)
        }
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn smallest_factor(n: u32) -> u32 {
    (2..=n.isqrt()).find(|&divisor| n.is_multiple_of(divisor)).unwrap_or(n)
}

/// The prime and the exponent of `n`, if it is a prime power.
fn prime_power(n: u32) -> Option<(u32, u32)> {
    let prime = (n >= 2).then(|| smallest_factor(n))?;
    let degree = n.ilog(prime);
    (prime.pow(degree) == n).then_some((prime, degree))
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    #[test]
    fn small_fields_obey_the_axioms() {
        for q in [2, 3, 4, 5, 8, 9, 16, 25, 27, 31] {
            let f = Field::new(q.into()).unwrap();
            for (x, y, z) in iproduct!(0..q, 0..q, 0..q) {
                assert_eq!(f.mul(x, f.add(y, z)), f.add(f.mul(x, y), f.mul(x, z)));
                assert_eq!(f.mul(x, f.mul(y, z)), f.mul(f.mul(x, y), z));
            }
            assert!((1..q).all(|x| f.mul(x, f.inverse(x)) == 1 && f.add(x, f.neg(x)) == 0));
        }
    }

    #[test]
    fn orders_that_are_no_prime_power_are_refused() {
        assert!([0, 1, 6, 12, 100, 1 << 40].iter().all(|&q| Field::new(q).is_err()));
    }

    #[test]
    fn untabulated_fields_scale_digit_by_digit() {
        let field = Field::new(3u64.pow(12)).unwrap();
        assert!(!field.multiplies());
        assert_eq!(field.neg(1 + 2 * 3), 2 + 3);
        assert_eq!(field.inverse(2), 2);
    }
}
