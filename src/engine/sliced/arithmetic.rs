//! Field arithmetic as gates.
//!
//! A symbol of GF(p^k) is k digits, lowest first, and a digit is its bits, lowest first:
//!
//! ```text
//! GF(9), symbol 7 = 1 + 2·3      plane  0 1 2 3
//!                                value  1 0 0 1
//! ```

use itertools::{Itertools, iproduct};

use super::circuit::{Circuit, ONE, Wire, ZERO};
use crate::exact::field::Field;

/// The wires of a symbol or of an integer, lowest bit first.
pub type Bits = Vec<Wire>;

/// The bits of one digit modulo the field's characteristic.
fn digit_bits(field: Field) -> usize {
    (field.characteristic() - 1).ilog2() as usize + 1
}

/// The number of planes that a symbol of the field takes.
pub fn planes(field: Field) -> usize {
    digit_bits(field) * field.degree() as usize
}

/// A symbol in the layout of its planes: bit i of the result is plane i.
#[inline]
pub fn encode(field: Field, symbol: u32) -> u64 {
    let prime = field.characteristic();
    if field.degree() == 1 || prime == 2 {
        return symbol.into();
    }
    (0..field.degree()).map(|i| u64::from(symbol / prime.pow(i) % prime) << (i as usize * digit_bits(field))).sum()
}

/// Constant wires for the lowest `bits` bits of a value.
fn literal(value: u64, bits: usize) -> Bits {
    (0..bits).map(|bit| if value >> bit & 1 == 1 { ONE } else { ZERO }).collect()
}

/// Constant wires for a symbol.
pub fn constant(field: Field, symbol: u32) -> Bits {
    literal(encode(field, symbol), planes(field))
}

/// A truth value as the symbol 0 or 1 of a field.
pub fn widen(field: Field, bit: Wire) -> Bits {
    std::iter::once(bit).pad_using(planes(field), |_| ZERO).collect()
}

impl Circuit {
    /// The sum of two integers of equal width, with the carry as one more bit.
    fn add_integers(&mut self, x: &[Wire], y: &[Wire], mut carry: Wire) -> Bits {
        let mut sum = Bits::new();
        for (&x, &y) in x.iter().zip(y) {
            let either = self.xor(x, y);
            sum.push(self.xor(either, carry));
            carry = self.majority([x, y, carry]);
        }
        sum.push(carry);
        sum
    }

    /// x in the lanes where `mask` is 1, and 0 in the others.
    fn masked(&mut self, x: &[Wire], mask: Wire) -> Bits {
        x.iter().map(|&bit| self.and(bit, mask)).collect()
    }

    /// The sum of two digits modulo `prime`.
    fn add_digits(&mut self, prime: u32, x: &[Wire], y: &[Wire]) -> Bits {
        match (prime, x, y) {
            _ if x.iter().all(|&bit| bit == ZERO) => y.to_vec(),
            _ if y.iter().all(|&bit| bit == ZERO) => x.to_vec(),
            (2, &[x], &[y]) => vec![self.xor(x, y)],
            // A ternary digit is the two planes "is 1" and "is 2", for which seven gates do.
            (3, &[x1, x2], &[y1, y2]) => {
                let [cross, other_cross, twos, ones] =
                    [(x1, y2), (x2, y1), (x2, y2), (x1, y1)].map(|(x, y)| self.or(x, y));
                let mixed = self.xor(cross, other_cross);
                vec![self.xor(mixed, twos), self.xor(mixed, ones)]
            }
            _ => {
                // Adding 2^n − p carries exactly when the sum is p or more, and then leaves the sum less p.
                let sum = self.add_integers(x, y, ZERO);
                let complement = literal((1 << x.len()) - u64::from(prime), x.len());
                let carries = self.add_integers(&sum[..x.len()], &complement, ZERO)[x.len()];
                let wraps = self.or(sum[x.len()], carries);
                let correction = self.masked(&complement, wraps);
                self.add_integers(&sum[..x.len()], &correction, ZERO)[..x.len()].to_vec()
            }
        }
    }

    /// The product of two digits modulo `prime`. Beyond F_3 it is found by doubling one operand, and adding the
    /// doublings that the bits of the other select.
    fn multiply_digits(&mut self, prime: u32, x: &[Wire], y: &[Wire]) -> Bits {
        if let (3, &[x1, x2], &[y1, y2]) = (prime, x, y) {
            let [ones, twos, cross, other_cross] =
                [(x1, y1), (x2, y2), (x1, y2), (x2, y1)].map(|(x, y)| self.and(x, y));
            return vec![self.or(ones, twos), self.or(cross, other_cross)];
        }
        // The operand that changes less often is the one that is doubled, so that the doublings stay in an outer loop.
        let rank = |bits: &[Wire]| (bits.iter().all(|&bit| bit <= ONE), bits.iter().map(|&bit| self.level(bit)).max());
        let (mut doubled, selector) = if rank(x) <= rank(y) { (x.to_vec(), y) } else { (y.to_vec(), x) };
        selector.iter().fold(vec![ZERO; x.len()], |product, &bit| {
            let addend = self.masked(&doubled, bit);
            doubled = self.add_digits(prime, &doubled, &doubled);
            self.add_digits(prime, &product, &addend)
        })
    }

    /// The sum of two symbols, digit by digit.
    pub fn add(&mut self, field: Field, x: &[Wire], y: &[Wire]) -> Bits {
        let digits = x.chunks(digit_bits(field)).zip(y.chunks(digit_bits(field)));
        digits.flat_map(|(x, y)| self.add_digits(field.characteristic(), x, y)).collect()
    }

    /// The product of two symbols. As polynomials in x with digits as coefficients, they are multiplied out, and each
    /// power of x is then replaced by its value in the field.
    pub fn multiply(&mut self, field: Field, x: &[Wire], y: &[Wire]) -> Bits {
        let (prime, bits) = (field.characteristic(), digit_bits(field));
        let mut coefficients = vec![vec![ZERO; bits]; 2 * field.degree() as usize - 1];
        for ((i, x), (j, y)) in iproduct!(x.chunks(bits).enumerate(), y.chunks(bits).enumerate()) {
            let product = self.multiply_digits(prime, x, y);
            coefficients[i + j] = self.add_digits(prime, &coefficients[i + j], &product);
        }
        coefficients.iter().zip(0..).fold(constant(field, 0), |sum, (coefficient, exponent)| {
            // The symbol p stands for x.
            let power = constant(field, field.pow(prime % field.order(), exponent));
            let term =
                power.chunks(bits).flat_map(|digit| self.multiply_digits(prime, coefficient, digit)).collect_vec();
            self.add(field, &sum, &term)
        })
    }

    /// A power with an exponent of at least 1, by squaring and multiplying.
    pub fn power(&mut self, field: Field, x: &[Wire], exponent: u32) -> Bits {
        (0..exponent.ilog2()).rev().fold(x.to_vec(), |power, bit| {
            let square = self.multiply(field, &power, &power);
            if exponent >> bit & 1 == 1 { self.multiply(field, &square, x) } else { square }
        })
    }

    /// A symbol's number, from 0 to q − 1, as a binary integer.
    fn integer(&mut self, field: Field, x: &[Wire]) -> Bits {
        let (bits, width) = (digit_bits(field), field.bits() as usize);
        x.iter().enumerate().fold(vec![ZERO; width], |sum, (plane, &bit)| {
            let worth = u64::from(field.characteristic()).pow((plane / bits) as u32) << (plane % bits);
            let addend = self.masked(&literal(worth, width), bit);
            self.add_integers(&sum, &addend, ZERO)[..width].to_vec()
        })
    }

    /// A symbol of the field `from` as a symbol of the field `to`: its number, modulo the order of `to`.
    pub fn lift(&mut self, from: Field, x: &[Wire], to: Field) -> Bits {
        if from == to {
            return x.to_vec();
        }
        let integer = self.integer(from, x);
        if from.order() <= to.order() {
            return integer.into_iter().pad_using(planes(to), |_| ZERO).collect();
        }
        integer.into_iter().enumerate().fold(constant(to, 0), |sum, (place, bit)| {
            let addend = self.masked(&constant(to, ((1u64 << place) % u64::from(to.order())) as u32), bit);
            self.add(to, &sum, &addend)
        })
    }

    /// Whether the number of the symbol x is below that of y.
    pub fn less(&mut self, field: Field, x: &[Wire], y: &[Wire]) -> Wire {
        // y − x − 1 = y + !x carries exactly when x < y.
        let (x, y) = (self.integer(field, x), self.integer(field, y));
        let complement = x.iter().map(|&bit| self.not(bit)).collect_vec();
        self.add_integers(&y, &complement, ZERO)[y.len()]
    }

    /// Whether two lists of wires agree in every bit.
    pub fn equal(&mut self, x: &[Wire], y: &[Wire]) -> Wire {
        let mut differences = x.iter().zip(y).map(|(&x, &y)| self.xor(x, y)).collect_vec();
        differences.sort_by_key(|&wire| self.level(wire));
        let any = differences.into_iter().fold(ZERO, |any, wire| self.or(any, wire));
        self.not(any)
    }
}

#[cfg(test)]
mod tests {
    use super::super::circuit::Gate;
    use super::*;

    #[test]
    fn every_circuit_is_right_on_all_inputs() {
        for q in [2, 3, 4, 5, 7, 8, 9, 11, 16, 17, 25, 27, 31, 49, 64] {
            let (field, mut circuit) = (Field::new(q).unwrap(), Circuit::new());
            let width = planes(field);
            let [x, y] = [0, width].map(|first| {
                (first..first + width).map(|bit| circuit.source(Gate::Input(bit as u32), 0)).collect_vec()
            });
            let (sum, product, cube) =
                (circuit.add(field, &x, &y), circuit.multiply(field, &x, &y), circuit.power(field, &x, 3));
            let (less, equal) = (circuit.less(field, &x, &y), circuit.equal(&x, &y));
            let lifts = [2, 3, 7, 67].map(|r| (r as u32, circuit.lift(field, &x, Field::new(r).unwrap())));
            circuit.chain(&[&sum[..], &product, &cube, &[less, equal]].concat());
            for (a, b) in iproduct!(0..field.order(), 0..field.order()) {
                let values = circuit.evaluate(encode(field, a) | encode(field, b) << width);
                let read = |bits: &[Wire]| {
                    bits.iter().rev().fold(0, |word, &wire| 2 * word + u64::from(values[wire as usize]))
                };
                let expected = [field.add(a, b), field.mul(a, b), field.pow(a, 3)].map(|symbol| encode(field, symbol));
                assert_eq!([read(&sum), read(&product), read(&cube)], expected, "{a} and {b} in {field}");
                assert_eq!([read(&[less]), read(&[equal])], [u64::from(a < b), u64::from(a == b)]);
                assert!(lifts.iter().all(|(r, lift)| read(lift) == u64::from(a % r)));
            }
        }
    }
}
