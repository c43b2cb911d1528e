//! Filling the lanes with the product of some fibres, sorted by class.
//!
//! ```text
//!            run of class 0    run of class 1      unused
//! plane 0  | 0 1 0 1 0 1 0 1 | 0 0 1 1 0 0 1 1 0 | 0 0 0 ...     lane i is bit i % 64 of word i / 64
//! plane 1  | 0 0 1 1 0 0 1 1 | 1 0 1 0 1 0 1 0 1 | 0 0 0 ...
//! ```
//!
//! A *run* is a range of lanes whose outcomes have one class, so that they can be counted together. Runs are packed
//! with no gaps. Unused lanes go through the gates like any other, but no run covers them, so they are never counted.

use std::ops::Range;

use super::arithmetic::encode;
use super::groups::{Fibre, Group};
use super::simd::WORDS;
use crate::exact::field::Field;

/// An input of the circuit: one bit of one of the values that a group stores for each outcome.
#[derive(Clone, Copy)]
pub struct InputPlane {
    /// Which of the stored values it is.
    pub position: usize,
    pub field: Field,
    pub bit: usize,
}

impl InputPlane {
    /// The bit, on an outcome with these stored values.
    #[inline]
    fn of(self, values: &[u32]) -> u64 {
        encode(self.field, values[self.position]) >> self.bit & 1
    }
}

/// The inputs of the circuit on all outcomes of a product of fibres.
#[derive(Clone, Default)]
pub struct Lanes {
    /// The number of lanes in use.
    pub count: usize,
    /// The bits of each plane. Spare words follow them, so that whole vectors can be read and a copy may go a word too
    /// far.
    pub planes: Vec<Vec<u64>>,
    /// Each run, as its class and its lanes.
    pub runs: Vec<(u32, Range<usize>)>,
    /// Scratch space for [`Self::extend`]. A piece is a copy of an old run for one outcome of the new fibre, and is
    /// stored as (its class, that outcome, the old run), which is the order to sort by.
    pieces: Vec<(u32, u32, u32)>,
}

impl Lanes {
    /// The product of no fibres: one lane, and no planes.
    pub fn unit() -> Self {
        Self { count: 1, runs: vec![(0, 0..1)], ..Self::default() }
    }

    /// All fibres of a group side by side, for a packed tally, and the class of each lane. Here each run is one fibre,
    /// and its class means nothing. No run crosses a multiple of `tile` lanes.
    pub fn of_all_fibres(group: &Group, inputs: &[InputPlane], tile: usize) -> (Self, Vec<u32>) {
        let (mut lanes, mut classes) = (Self::default(), Vec::new());
        for fibre in &group.fibres {
            let size = fibre.classes.len();
            let start = if lanes.count % tile + size > tile { lanes.count.next_multiple_of(tile) } else { lanes.count };
            classes.resize(start, 0);
            classes.extend(&fibre.classes);
            lanes.count = start + size;
            lanes.runs.push((0, start..lanes.count));
        }
        lanes.planes = vec![vec![0; lanes.count / 64 + WORDS + 2]; inputs.len()];
        for (fibre, (_, run)) in group.fibres.iter().zip(&lanes.runs) {
            for (outcome, lane) in run.clone().enumerate() {
                for (plane, input) in lanes.planes.iter_mut().zip(inputs) {
                    plane[lane / 64] |= input.of(group.values(fibre, outcome)) << (lane % 64);
                }
            }
        }
        (lanes, classes)
    }

    /// Overwrites these lanes with the product of `before` and a fibre of `group`, adding a plane for each of `inputs`.
    ///
    /// Every run of `before` is copied once for each outcome of the fibre, and the new planes are constant on each
    /// copy. The copies are sorted by class first, so that those of one class join into one run.
    pub fn extend(&mut self, before: &Self, group: &Group, fibre: &Fibre, inputs: &[InputPlane]) {
        self.pieces.clear();
        for (outcome, &within) in fibre.classes.iter().enumerate() {
            self.pieces.extend(
                before
                    .runs
                    .iter()
                    .zip(0..)
                    .map(|((class, _), run)| (group.combine(*class, within), outcome as u32, run)),
            );
        }
        self.pieces.sort_unstable();
        self.count = before.count * fibre.classes.len();
        self.planes.resize_with(before.planes.len() + inputs.len(), Vec::new);
        for plane in &mut self.planes {
            plane.clear();
            plane.resize(self.count / 64 + WORDS + 2, 0);
        }
        self.runs.clear();
        let (old, new) = self.planes.split_at_mut(before.planes.len());
        let mut start = 0;
        for &(class, outcome, run) in &self.pieces {
            let source = &before.runs[run as usize].1;
            old.iter_mut().zip(&before.planes).for_each(|(plane, from)| append(plane, start, from, source));
            let values = group.values(fibre, outcome as usize);
            for (plane, input) in new.iter_mut().zip(inputs) {
                if input.of(values) == 1 {
                    set(plane, start..start + source.len());
                }
            }
            match self.runs.last_mut() {
                Some((last, lanes)) if *last == class => lanes.end += source.len(),
                _ => self.runs.push((class, start..start + source.len())),
            }
            start += source.len();
        }
    }
}

/// Copies the bits `source` of the plane `from` to the lanes from `start` on. The plane must be 0 from `start` on, and
/// is left 0 after the copy.
#[inline]
fn append(plane: &mut [u64], start: usize, from: &[u64], source: &Range<usize>) {
    // The 64 bits from `shift` on of two consecutive words. The left shift is in two steps, since one of 64 is
    // undefined.
    let window = |low: u64, high: u64, shift: usize| low >> shift | high << 1 << (63 - shift);
    let (word, offset, end) = (start / 64, start % 64, start + source.len());
    plane[word] |= window(from[source.start / 64], from[source.start / 64 + 1], source.start % 64) << offset;
    let next = source.start + 64 - offset;
    let words = &mut plane[word + 1..end / 64 + 1];
    let rest = &from[next / 64..][..words.len() + 1];
    for ((target, &low), &high) in words.iter_mut().zip(rest).zip(&rest[1..]) {
        *target = window(low, high, next % 64);
    }
    plane[end / 64] &= (1 << (end % 64)) - 1;
}

/// Sets the bits of these `lanes` to 1, in a plane that is 0 from `lanes.start` on.
#[inline]
pub fn set(plane: &mut [u64], lanes: Range<usize>) {
    plane[lanes.start / 64] |= !0 << (lanes.start % 64);
    plane[lanes.start / 64 + 1..lanes.end / 64 + 1].fill(!0);
    plane[lanes.end / 64] &= (1 << (lanes.end % 64)) - 1;
}
