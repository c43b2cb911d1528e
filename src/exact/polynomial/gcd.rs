//! Greatest common divisors of polynomials, and their square-free factorization.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::Polynomial;
use crate::exact::Weight;

/// The greatest common divisor, with a positive leading coefficient.
pub fn gcd(x: &Polynomial, y: &Polynomial) -> Polynomial {
    let ((x_content, x), (y_content, y)) = (x.split_content(), y.split_content());
    let primitive = match (x.parameters(), y.parameters()) {
        _ if x.is_zero() || x == y => y,
        _ if y.is_zero() => x,
        (of_x, of_y) if of_x & of_y == 0 => Polynomial::one(),
        _ => primitive_gcd(&x, &y),
    };
    primitive.times(&x_content.common_factor(&y_content).into())
}

/// The gcd of two primitive polynomials, by the heuristic method of Char, Geddes and Gonnet.
///
/// A power of two, larger than twice any coefficient, is substituted for the last parameter. The gcd of the two values
/// is then written in that base, with digits of either sign, and the digits are read as coefficients. If the primitive
/// part of that candidate divides both polynomials, it is their gcd. Otherwise the power is squared, and a large enough
/// one always succeeds.
fn primitive_gcd(x: &Polynomial, y: &Polynomial) -> Polynomial {
    let last = x.last_parameter().max(y.last_parameter());
    let mut bits = x.integers().chain(y.integers()).map(BigInt::bits).max().unwrap_or(0) + 16;
    loop {
        let candidate = if let (Polynomial::First(x), Polynomial::First(y)) = (x, y) {
            let value =
                |coefficients: &[BigInt]| coefficients.iter().rev().fold(BigInt::zero(), |sum, c| (sum << bits) + c);
            let (mut rest, mut digits) = (value(x).common_factor(&value(y)), Vec::new());
            while !rest.is_zero() {
                let (higher, digit) = last_digit(&rest, bits);
                digits.push(digit);
                rest = higher;
            }
            Polynomial::new(digits)
        } else {
            let radix = Polynomial::from(BigInt::one() << bits);
            let value = |of: &Polynomial| of.with(last, &radix, &Polynomial::one(), of.degree_in(last));
            let (mut rest, mut digits) = (gcd(&value(x), &value(y)), Vec::new());
            while !rest.is_zero() {
                digits.push(rest.map_integers(&|n| last_digit(n, bits).1));
                rest = rest.map_integers(&|n| last_digit(n, bits).0);
            }
            Polynomial::later(last, digits)
        };
        let candidate = candidate.split_content().1;
        if candidate.is_one() || x.divide(&candidate).is_some() && y.divide(&candidate).is_some() {
            return candidate;
        }
        bits *= 2;
    }
}

/// The higher digits of `n` in base 2^bits, and its last one, which is the remainder nearest to zero.
fn last_digit(n: &BigInt, bits: u64) -> (BigInt, BigInt) {
    let half = BigInt::one() << (bits - 1);
    let (higher, digit) = (n + &half).div_mod_floor(&(BigInt::one() << bits));
    (higher, digit - half)
}

impl Polynomial {
    /// The gcd of the polynomial and its derivatives, made primitive. A factor that occurs k times in the polynomial
    /// occurs k − 1 times in it.
    pub fn repeated_part(&self) -> Self {
        let derivatives = (0..=self.last_parameter()).map(|parameter| self.derivative(parameter));
        derivatives.fold(self.clone(), |common, derivative| gcd(&common, &derivative)).split_content().1
    }

    /// The square-free factorization, by Musser's algorithm. Element k − 1 is the primitive product of the factors that
    /// occur exactly k times.
    pub fn by_multiplicity(&self) -> Vec<Self> {
        if self.degree() == 0 {
            return Vec::new();
        }
        let whole = self.split_content().1;
        let (mut repeated, mut exactly) = (whole.repeated_part(), Vec::new());
        // In round k, `at_least` is the product of the factors that occur at least k times, each taken once.
        let mut at_least = whole.without(&repeated);
        while at_least.degree() > 0 {
            let more = if repeated.divide(&at_least).is_some() {
                at_least.clone()
            } else {
                gcd(&at_least, &repeated).split_content().1
            };
            exactly.push(at_least.without(&more));
            repeated = repeated.without(&more);
            at_least = more;
        }
        exactly
    }
}
