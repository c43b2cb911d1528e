//! Filling the lanes with the product of some fibres, sorted by weight class.
//!
//! ```text
//!            run of class 0    run of class 1      unused
//! plane 0  | 0 1 0 1 0 1 0 1 | 0 0 1 1 0 0 1 1 0 | 0 0 0 ...     lane i is bit i % 64 of word i / 64
//! plane 1  | 0 0 1 1 0 0 1 1 | 1 0 1 0 1 0 1 0 1 | 0 0 0 ...
//! ```
//!
//! Runs are packed with no gaps. Unused lanes go through the gates like any other, and no run covers them.

use std::ops::Range;

use super::arithmetic::encode;
use super::groups::{Fibre, Group};
use super::simd::WORDS;
use crate::exact::field::Field;

/// One bit of one of the values that a group keeps.
#[derive(Clone, Copy)]
pub struct InputPlane {
    pub position: usize,
    pub field: Field,
    pub bit: usize,
}

impl InputPlane {
    #[inline]
    fn of(self, values: &[u32]) -> u64 {
        encode(self.field, values[self.position]) >> self.bit & 1
    }
}

#[derive(Clone, Default)]
pub struct Lanes {
    pub count: usize,
    /// Each with spare words, so that whole vectors can be read, and a copy may go a word too far.
    pub planes: Vec<Vec<u64>>,
    pub runs: Vec<(u32, Range<usize>)>,
    /// Scratch: the class, the new group's outcome and the old run of each piece.
    pieces: Vec<(u32, u32, u32)>,
}

impl Lanes {
    /// The product of no fibres.
    pub fn unit() -> Self {
        Self { count: 1, runs: vec![(0, 0..1)], ..Self::default() }
    }

    /// All fibres of a group side by side, with a run for each that does not cross a multiple of `tile`. A run's class
    /// means nothing, so the class of each lane comes too.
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

    /// Makes this the product of `before` and a fibre, with more planes for the fibre's `inputs`.
    pub fn extend(&mut self, before: &Self, group: &Group, fibre: &Fibre, inputs: &[InputPlane]) {
        self.pieces.clear();
        for (outcome, &own) in fibre.classes.iter().enumerate() {
            self.pieces.extend(
                before.runs.iter().zip(0..).map(|((class, _), run)| (group.combine(*class, own), outcome as u32, run)),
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

/// Copies bits to `start`, from where on the plane is zero, and leaves it zero after them.
#[inline]
fn append(plane: &mut [u64], start: usize, from: &[u64], source: &Range<usize>) {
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

/// Sets bits in a plane that is zero from `lanes.start` on.
#[inline]
pub fn set(plane: &mut [u64], lanes: Range<usize>) {
    plane[lanes.start / 64] |= !0 << (lanes.start % 64);
    plane[lanes.start / 64 + 1..lanes.end / 64 + 1].fill(!0);
    plane[lanes.end / 64] &= (1 << (lanes.end % 64)) - 1;
}
