//! Conway polynomials, found from their definition, and the logarithm tables that they give.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::smallest_factor;

/// The powers of x, which generates the field's multiplicative group, and the logarithm of each element to that base.
pub struct Tables {
    /// The exponents go up to 2(q − 1), so that a sum of two logarithms needs no reduction.
    powers: Vec<u32>,
    logarithms: Vec<u32>,
}

impl Tables {
    /// The tables of GF(p^degree). They are built once, and kept until the process ends.
    pub fn shared(p: u32, degree: u32) -> &'static Self {
        static BUILT: Mutex<BTreeMap<(u32, u32), &'static Tables>> = Mutex::new(BTreeMap::new());
        let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
        built.entry((p, degree)).or_insert_with(|| Box::leak(Box::new(Self::new(p, degree))))
    }

    fn new(p: u32, degree: u32) -> Self {
        let ring = conway(p, degree);
        let cycle = p.pow(degree) - 1;
        let (mut powers, mut logarithms) = (Vec::new(), vec![0; cycle as usize + 1]);
        let mut power = ring.constant(1);
        for exponent in 0..cycle {
            let symbol = power.iter().rev().fold(0, |symbol, digit| symbol * p + digit);
            logarithms[symbol as usize] = exponent;
            powers.push(symbol);
            power = ring.times_x(&power);
        }
        Self { powers: powers.repeat(2), logarithms }
    }

    #[inline]
    pub fn mul(&self, x: u32, y: u32) -> u32 {
        if x == 0 || y == 0 {
            return 0;
        }
        self.powers[(self.logarithms[x as usize] + self.logarithms[y as usize]) as usize]
    }
}

/// F_p[x] modulo a monic polynomial. Coefficients come lowest first, and the leading 1 is left out.
struct QuotientRing {
    p: u32,
    modulus: Vec<u32>,
}

impl QuotientRing {
    fn constant(&self, value: u32) -> Vec<u32> {
        (0..self.modulus.len()).map(|i| if i == 0 { value } else { 0 }).collect()
    }

    fn add_multiple(&self, sum: &[u32], factor: u32, addend: &[u32]) -> Vec<u32> {
        sum.iter().zip(addend).map(|(s, a)| (s + factor * a) % self.p).collect()
    }

    fn times_x(&self, element: &[u32]) -> Vec<u32> {
        let mut shifted = element.to_vec();
        shifted.rotate_right(1);
        let overflow = std::mem::take(&mut shifted[0]);
        self.add_multiple(&shifted, self.p - overflow, &self.modulus)
    }

    fn mul(&self, x: &[u32], y: &[u32]) -> Vec<u32> {
        x.iter().rev().fold(self.constant(0), |sum, &digit| self.add_multiple(&self.times_x(&sum), digit, y))
    }

    fn power_of_x(&self, exponent: u32) -> Vec<u32> {
        (0..=exponent.ilog2()).rev().fold(self.constant(1), |power, bit| {
            let square = self.mul(&power, &power);
            if exponent >> bit & 1 == 1 { self.times_x(&square) } else { square }
        })
    }

    /// Whether an element of this ring is a root of the modulus of the ring `of`.
    fn is_root(&self, element: &[u32], of: &Self) -> bool {
        let one = self.constant(1);
        let step = |value: Vec<u32>, &coefficient| self.add_multiple(&self.mul(&value, element), coefficient, &one);
        of.modulus.iter().rev().fold(one.clone(), step) == self.constant(0)
    }
}

/// GF(p^degree), as the quotient by its Conway polynomial.
///
/// That is the first monic polynomial, in lexicographic order with alternating signs, that has two properties. It is
/// primitive: x has the order p^degree − 1. And it is compatible with each subfield GF(p^d): x^((p^degree − 1)/(p^d −
/// 1)) is a root of that field's Conway polynomial.
fn conway(p: u32, degree: u32) -> QuotientRing {
    let cycle = p.pow(degree) - 1;
    let subfields: Vec<_> =
        (1..degree).filter(|&d| degree.is_multiple_of(d)).map(|d| (cycle / (p.pow(d) - 1), conway(p, d))).collect();
    let primes: Vec<_> = (2..=cycle).filter(|&n| cycle.is_multiple_of(n) && smallest_factor(n) == n).collect();
    let candidate = |word: u32| {
        let signed = |i: u32, digit: u32| if (degree - i) % 2 == 1 { (p - digit) % p } else { digit };
        QuotientRing { p, modulus: (0..degree).map(|i| signed(i, word / p.pow(i) % p)).collect() }
    };
    let is_conway = |ring: &QuotientRing| {
        ring.power_of_x(cycle) == ring.constant(1)
            && primes.iter().all(|prime| ring.power_of_x(cycle / prime) != ring.constant(1))
            && subfields.iter().all(|(norm, subfield)| ring.is_root(&ring.power_of_x(*norm), subfield))
    };
    (0..=cycle).map(candidate).find(is_conway).expect("every finite field has a Conway polynomial")
}

#[cfg(test)]
mod tests {
    use super::conway;

    #[test]
    fn agrees_with_the_published_polynomials() {
        let published: [(u32, &[u32]); 10] = [
            (2, &[1, 1]),
            (2, &[1, 1, 0]),
            (2, &[1, 1, 0, 1, 1, 0]),
            (2, &[1, 0, 1, 1, 1, 0, 0, 0]),
            (3, &[2, 2]),
            (3, &[1, 2, 0]),
            (3, &[2, 0, 0, 2]),
            (5, &[2, 4]),
            (7, &[3, 6]),
            (13, &[2, 12]),
        ];
        for (p, modulus) in published {
            assert_eq!(conway(p, modulus.len() as u32).modulus, modulus);
        }
    }
}
