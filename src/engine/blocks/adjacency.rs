//! Deciding on one block whether a characteristic graph is complete, for any number of blocks.
//!
//! An encoder sees x_k of each block, and the receiver knows y_k and wants F = Σ f(x_k, y_k), and perhaps some local
//! symbols. Two values x and x' of a block *meet* if some y can occur with both. The graph is complete if any two values
//! of the whole source that meet in every block are adjacent: some y that can occur with both gives different results.
//!
//! Suppose that for every x ≠ x' that meet, f(x, y) − f(x', y) varies with y, or a wanted local symbol differs at some
//! y. Two values of the source differ in some block. Fix y in the others and vary it in that one: the difference of F
//! takes two values, of which one is not zero. So the graph is complete.
//!
//! Suppose instead that for some such pair no local symbol differs, and the difference is a constant. If it is zero, the
//! pair is not adjacent. Otherwise it cancels when two blocks of one kind hold (x, x') and (x', x).

use itertools::{EitherOrBoth, Itertools, izip};

use super::{BlockKind, Part};
use crate::base::error::Result;
use crate::base::meter::{Meter, NANOSECOND};
use crate::engine::Distribution;
use crate::expr::Poly;

/// The positions of the three lists in the split.
const SEEN: usize = 0;
const KNOWN: usize = 1;
const WANTED: usize = 2;

/// The estimated nanoseconds of passing one outcome, and of subtracting the values of one wanted symbol.
const STEP: f64 = 10.0;

/// How the wanted symbols of a block differ between two values of x, over the values of y that occur with both.
enum Difference {
    /// There is no such y.
    NeverMeet,
    /// The difference of the terms varies with y, or a local symbol differs.
    Detectable,
    Zero,
    /// The terms differ by a constant that is not zero.
    Constant,
}

impl Distribution {
    /// Whether any two values of `seen` that can occur with one value of `known` are adjacent. The two together must
    /// determine `wanted`. `None` if the blocks do not show it within `seconds`.
    pub fn is_complete_by_blocks(&self, [seen, known, wanted]: [&[Poly]; 3], seconds: f64) -> Result<Option<bool>> {
        let Some(split) = self.split_into_blocks(&[seen, known, wanted], WANTED, seconds)? else { return Ok(None) };
        let (meter, mut verdict) = (Meter::new(seconds, &self.settings.run), Some(true));
        for kind in &split.kinds {
            for [first, second] in outcomes_of_each_value(kind).iter().array_combinations() {
                match difference(kind, first, second, &meter) {
                    _ if meter.is_exhausted() => return self.settings.run.checkpoint().map(|()| None),
                    Difference::NeverMeet | Difference::Detectable => {}
                    Difference::Constant if kind.copies == 1 => verdict = None,
                    Difference::Constant | Difference::Zero => return Ok(Some(false)),
                }
            }
        }
        Ok(verdict)
    }
}

/// For each value of x, the values of y that occur with it, in rising order, each with one outcome that has both.
fn outcomes_of_each_value(kind: &BlockKind) -> Vec<Vec<(u32, usize)>> {
    let [x, y] = [SEEN, KNOWN].map(|list| &kind.listing.labels[Part::Local(list).variable()]);
    let outcomes =
        izip!(x, y, 0..).sorted_unstable().dedup_by(|first, second| (first.0, first.1) == (second.0, second.1));
    let by_value = outcomes.chunk_by(|(x, ..)| **x);
    by_value.into_iter().map(|(_, outcomes)| outcomes.map(|(_, &y, outcome)| (y, outcome)).collect()).collect()
}

/// Compares two values of x, given as in [`outcomes_of_each_value`], and records the work on the meter.
fn difference(kind: &BlockKind, first: &[(u32, usize)], second: &[(u32, usize)], meter: &Meter) -> Difference {
    let (terms, locals) = (Part::Terms(WANTED), &kind.listing.labels[Part::Local(WANTED).variable()]);
    let (mut steps, mut constant, mut is_detectable) = (0, None, false);
    for pair in first.iter().merge_join_by(second, |x, y| x.0.cmp(&y.0)) {
        steps += 1;
        let EitherOrBoth::Both(&(_, x), &(_, y)) = pair else { continue };
        steps += kind.symbols(terms).len();
        let values = izip!(kind.symbols(terms), kind.values(&[terms], x), kind.values(&[terms], y));
        let difference = values.map(|(symbol, x, y)| symbol.field.sub(x, y)).collect_vec();
        if locals[x] != locals[y] || *constant.get_or_insert_with(|| difference.clone()) != difference {
            is_detectable = true;
            break;
        }
    }
    meter.record(steps as f64 * STEP * NANOSECOND);
    match constant {
        _ if is_detectable => Difference::Detectable,
        None => Difference::NeverMeet,
        Some(constant) if constant.iter().all(|&value| value == 0) => Difference::Zero,
        Some(_) => Difference::Constant,
    }
}
