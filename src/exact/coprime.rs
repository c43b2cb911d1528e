//! Factoring over a pairwise coprime base, which decides equality of sums of logarithms without finding primes.

use itertools::Itertools;
use num_bigint::BigInt;

use super::Weight;
use crate::base::meter::Meter;

/// Pairwise coprime factors, and each value as (index of a factor, exponent) pairs.
pub struct Factored<W> {
    pub base: Vec<W>,
    pub exponents: Vec<Vec<(usize, u32)>>,
}

/// Primes that are split off first: they make formulas readable, and the base rarely has to be refined after them.
pub fn small_primes(limit: u32) -> Vec<BigInt> {
    (2..limit).filter(|&n| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor))).map(BigInt::from).collect()
}

/// Factors positive integers, or primitive polynomials, starting from the pairwise coprime `seeds`.
pub fn factor<W: Weight>(values: &[W], seeds: Vec<W>, meter: &Meter) -> Option<Factored<W>> {
    let mut base = seeds;
    for value in values.iter().sorted_by(|x, y| x.words().total_cmp(&y.words())) {
        let mut pending = vec![value.clone()];
        while let Some(value) = pending.pop() {
            let (rest, _) = strip(value, &base, meter)?;
            if rest.is_one() {
                continue;
            }
            meter
                .charge_nanos(base.iter().map(|factor| 150.0 + 10.0 * rest.words() * (factor.words() + 1.0)).sum())
                .ok()?;
            match base.iter().map(|factor| factor.common_factor(&rest)).find_position(|common| !common.is_one()) {
                Some((index, common)) => {
                    pending.extend([rest.without(&common), base.remove(index).without(&common), common]);
                }
                None => base.push(rest),
            }
        }
    }
    let exponents = values.iter().map(|value| Some(strip(value.clone(), &base, meter)?.1)).collect::<Option<_>>()?;
    Some(Factored { base, exponents })
}

/// Divides out the `factors` as often as they go. Returns the rest, and how often each went.
pub fn strip<W: Weight>(mut value: W, factors: &[W], meter: &Meter) -> Option<(W, Vec<(usize, u32)>)> {
    let mut exponents = Vec::new();
    for (index, factor) in factors.iter().enumerate() {
        if value.is_one() {
            break;
        }
        // Dividing by ever higher squares, and then by lower ones again, takes a high power out in few steps.
        let (mut exponent, mut powers) = (0, vec![]);
        let mut is_rising = true;
        loop {
            let divisor = powers.last().unwrap_or(factor);
            meter.charge_nanos(40.0 + 3.0 * value.words() * (divisor.words() + 1.0)).ok()?;
            match value.divide(divisor) {
                Some(quotient) => {
                    (value, exponent) = (quotient, exponent + (1 << powers.len()));
                    if is_rising && exponent > 4 {
                        powers.push(divisor.times(divisor));
                    }
                }
                None if powers.pop().is_some() => is_rising = false,
                None => break,
            }
        }
        if exponent > 0 {
            exponents.push((index, exponent));
        }
    }
    Some((value, exponents))
}
