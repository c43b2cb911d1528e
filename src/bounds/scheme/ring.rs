//! Sums in the ring Z_(p^r), after Krithivasan and Pradhan.
//!
//! Both encoders multiply their sequences by one random matrix over Z_(p^r), and the receiver adds the results to get the
//! syndrome of the sum Z. A wrong sequence that agrees with Z modulo p^i differs from it by a multiple of p^i. Such a
//! difference passes each check with probability p^−(r−i), and not p^−r, so only the fraction (r − i)/r of the rate
//! works against it. With K known, there are about exp(n·H(Z | K, Z mod p^i)) of those sequences of length n. So each
//! encoder pays
//!
//! ```text
//! the largest, over 0 ≤ i < r, of  r/(r − i) · H(Z | K, Z mod p^i).
//! ```
//!
//! The engines know only fields, so they get Z as its r digits in base p. Z mod p^i is then the lowest i of those.

use super::Step;
use crate::base::error::Result;
use crate::engine::measure::Measure;
use crate::exact::field::Field;
use crate::exact::{Real, fraction};
use crate::expr::{Algebra, Poly};

/// Some sums modulo one prime power that is not a prime.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RingSum {
    pub modulus: u32,
    /// For each sum, the integers that the two encoders add.
    pub parts: Vec<[Poly; 2]>,
    /// For each sum, its r digits over F_p, the lowest first.
    digits: Vec<Vec<Poly>>,
}

impl Step {
    /// The step that sums some pairs of integers modulo a prime power. Modulo a prime, that is a sum over its field.
    pub fn sum_modulo(algebra: &Algebra, modulus: u32, parts: Vec<[Poly; 2]>) -> Self {
        let radixes = Field::prime_factors(modulus);
        let lifted = |field| parts.iter().map(|pair| pair.each_ref().map(|part| algebra.lift(part, field))).collect();
        if let [field] = radixes[..] {
            return Self::Sum(lifted(field));
        }
        let parts: Vec<[Poly; 2]> = lifted(Field::INTEGERS);
        let digits = parts.iter().map(|[a, b]| algebra.digits(&a.plus(b), &radixes)).collect();
        Self::RingSum(RingSum { modulus, parts, digits })
    }
}

impl RingSum {
    /// The digits of all sums, which is what the receiver learns.
    pub fn symbols(&self) -> Vec<Poly> {
        self.digits.concat()
    }

    /// Takes out one of the sums.
    pub fn remove(&mut self, sum: usize) {
        self.parts.remove(sum);
        self.digits.remove(sum);
    }

    /// What each encoder pays in nats, if the receiver has the symbols `known`.
    pub fn cost(&self, measure: &Measure, known: &[Poly]) -> Result<Real> {
        let (exponent, sums) = (Field::prime_factors(self.modulus).len(), self.symbols());
        let mut given = known.to_vec();
        let mut cost = measure.entropy(&sums, &given)?;
        for places in 1..exponent {
            given.extend(self.digits.iter().map(|digits| digits[places - 1].clone()));
            let factor = Real::rational(fraction(exponent as i64, (exponent - places) as i64));
            cost = cost.max(&(factor * measure.entropy(&sums, &given)?));
        }
        Ok(cost)
    }
}
