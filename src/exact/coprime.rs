//! Factoring over a pairwise coprime base, which needs only gcds and no primes.
//!
//! Given some positive integers, or primitive polynomials, [`factor`] finds a *base* of pairwise coprime factors such
//! that each value is a product of powers of those. For 12 and 18 the base is {2, 3}, and for 35 alone it is {35}.
//!
//! The values are taken in turn. Each is divided by the factors of the base as often as possible. If the rest r is
//! coprime to all of them, it joins the base. Otherwise it has a common factor g with some b. Then b leaves the base,
//! and r/g, b/g and g are treated as new values. The base stays pairwise coprime, and everything seen so far stays a
//! product of the base and the pending values. The product of those shrinks by g at each split, so the process ends.

use itertools::Itertools;
use num_bigint::BigInt;

use super::Weight;
use crate::base::meter::Meter;

/// Some values as products of powers of pairwise coprime factors.
pub struct Factored<W> {
    pub base: Vec<W>,
    /// For each value, the position in `base` of each of its factors, with the exponent.
    pub exponents: Vec<Vec<(usize, u32)>>,
}

/// The primes below `limit`. A base that starts with them rarely has to be split later.
pub fn small_primes(limit: u32) -> Vec<BigInt> {
    (2..limit).filter(|&n| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor))).map(BigInt::from).collect()
}

/// Factors `values` over a base that starts as the pairwise coprime `seeds`. `None` if the meter runs out.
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

/// Divides a value by each of the `factors` as often as possible. Returns the rest, and the position and the exponent
/// of each factor that divided it. `None` if the meter runs out.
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
