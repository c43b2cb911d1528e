//! The points of a range at which a claim is likeliest to fail.
//!
//! Estimates guide this search. No verdict rests on them, since each point that it names is then compared exactly.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;

use super::signs::{Ends, Position, SignSolver};
use crate::exact::{Real, Weight, fraction, simplest_between};

/// The number of local minima of one function that are followed.
const MAX_MINIMA: usize = 6;
/// The roots of a rational function are isolated only up to this degree of its numerator and denominator together.
const MAX_DEGREE: usize = 40;

/// About `steps` + 1 of some points, evenly spread, with the first and the last.
pub fn thinned(points: &[BigRational], steps: usize) -> Vec<BigRational> {
    (0..=steps).map(|step| points[step * (points.len() - 1) / steps].clone()).dedup().collect()
}

/// Points that no regular grid has, and points ever nearer to both ends, down to 1e-200 of the range.
pub fn irregular_points([low, high]: &Ends) -> Vec<BigRational> {
    let inside = [(2, 7), (8, 13), (89, 97), (52, 1009), (4_721, 10_007), (770_017, 1_000_003)];
    let distances =
        [3, 4, 6, 9, 15, 30, 60, 200].map(|places| BigRational::new(1.into(), BigInt::from(10).power(places)));
    let near_ends = distances.into_iter().flat_map(|distance| [distance.clone(), fraction(1, 1) - distance]);
    let parts = inside.into_iter().map(|(numerator, denominator)| fraction(numerator, denominator)).chain(near_ends);
    parts.map(|part| low + (high - low) * part).collect()
}

/// The zeros and poles inside a range of a rational function of modest degree, or a fraction very near each that is
/// irrational. `None` for any other function.
pub fn zeros_and_poles(solver: &SignSolver, function: &Real, ends: &Ends) -> Option<Vec<BigRational>> {
    let (numerator, denominator) = function.as_ratio()?;
    if numerator.degree() + denominator.degree() > MAX_DEGREE {
        return None;
    }
    let roots = |polynomial| {
        solver.signs_of_polynomial(polynomial, ends).inner_points().map(Position::nearby_fraction).collect_vec()
    };
    Some([&numerator, &denominator].into_iter().flat_map(roots).collect())
}

/// Points inside a range: one between each two neighbouring `special` points, then those points themselves, and then
/// points ever nearer to each of them on both sides.
pub fn points_around(special: &[BigRational], ends: &Ends) -> Vec<BigRational> {
    let [low, high] = ends;
    let in_middle_third = |(from, to): (&BigRational, &BigRational)| {
        let third = (to - from) / BigInt::from(3);
        simplest_between(&(from + &third), &(to - &third))
    };
    let between = special.iter().chain(ends).sorted().dedup().tuple_windows().map(in_middle_third);
    let distances = [4, 12, 30].map(|places| (high - low) / BigInt::from(10).power(places));
    let beside = distances.iter().cartesian_product(special).flat_map(|(distance, x)| [x - distance, x + distance]);
    between.chain(special.iter().cloned()).chain(beside).filter(|x| low < x && x < high).collect()
}

/// Three points, of which the middle one has the least value that was seen between the outer two.
struct Bracket {
    low: BigRational,
    best: BigRational,
    high: BigRational,
    least: BigRational,
}

impl Bracket {
    /// One step of golden-section search, which leaves about 0.7 of the width. It goes to a simple fraction near the
    /// golden point, to keep the numbers short. `None` if the function has no estimate there.
    fn narrow(&mut self, function: &dyn Fn(&BigRational) -> Option<BigRational>) -> Option<()> {
        let (to_low, to_high) = (&self.low - &self.best, &self.high - &self.best);
        let wider_side = if to_high > -&to_low { to_high } else { to_low };
        let [near, far] = [36, 40].map(|percent| &self.best + &wider_side * fraction(percent, 100));
        let mut x = if near < far { simplest_between(&near, &far) } else { simplest_between(&far, &near) };
        let value = function(&x)?;
        if value < self.least {
            self.least = value;
            std::mem::swap(&mut self.best, &mut x);
        }
        if x < self.best {
            self.low = x;
        } else {
            self.high = x;
        }
        Some(())
    }
}

/// Simple fractions that close in on the lowest local minima of a function. It is first sampled at `points`, which must
/// be sorted. Each minimum among those is then narrowed `steps` times.
pub fn near_local_minima(
    points: &[BigRational],
    steps: usize,
    function: &dyn Fn(&BigRational) -> Option<BigRational>,
) -> Vec<BigRational> {
    const STEPS_BETWEEN_RESULTS: usize = 20;
    let samples = points.iter().filter_map(|x| Some((x, function(x)?))).collect_vec();
    let mut brackets = Vec::new();
    for [(low, at_low), (best, least), (high, at_high)] in samples.iter().array_windows() {
        if least < at_low && least <= at_high {
            let [low, best, high] = [low, best, high].map(|&x| x.clone());
            brackets.push(Bracket { low, best, high, least: least.clone() });
        }
    }
    brackets.sort_by(|x, y| x.least.cmp(&y.least));
    let mut found = Vec::new();
    for bracket in brackets.iter_mut().take(MAX_MINIMA) {
        for step in 1..=steps {
            if bracket.narrow(function).is_none() {
                break;
            }
            if step % STEPS_BETWEEN_RESULTS == 0 || step == steps {
                found.extend([simplest_between(&bracket.low, &bracket.high), bracket.best.clone()]);
            }
        }
    }
    found.into_iter().unique().collect()
}
