//! From the planes of a key to the key of each lane.

use std::ops::Range;

use super::registers::Register;
use super::simd::{Fields, Isa, unrolled};

/// For the low and the high byte of a field: the registers of up to 8 planes, and which of their lines.
pub type Bytes<'a> = [(&'a [u32], usize); 2];

/// Up to 16 planes of one line.
#[inline(always)]
pub fn of_one_line(planes: &[u32], line: usize) -> Bytes<'_> {
    let (low, high) = planes.split_at(planes.len().min(8));
    [(low, line), (high, line)]
}

/// Lane 16j + i ends up in field j of row i, with the bits in `flips` inverted.
///
/// It transposes each 16×16 square of bits, by swapping off-diagonal squares of side 8, 4, 2 and 1.
#[inline(always)]
pub fn transpose<I: Isa>(isa: I, registers: &[Register], bytes: Bytes, flips: u16, target: &mut [Fields; 16]) {
    let mut rows = [isa.splat(0); 16];
    unrolled!(row below 16 {
        let (planes, line) = bytes[row / 8];
        if let Some(&plane) = planes.get(row % 8) {
            rows[row] = isa.load(registers[plane as usize].0[line].get());
        }
    });
    unrolled!(side in [8 4 2 1] {
        // The lower half of each field of 2·side bits.
        let mask = isa.splat(u64::MAX / ((1 << side) + 1));
        unrolled!(row below 16 {
            if row & side == 0 {
                let difference = isa.and(isa.xor(isa.shift_right(rows[row], side as u32), rows[row | side]), mask);
                rows[row | side] = isa.xor(rows[row | side], difference);
                rows[row] = isa.xor(rows[row], isa.shift_left(difference, side as u32));
            }
        });
    });
    let flips = isa.splat(u64::from(flips) * 0x0001_0001_0001_0001);
    unrolled!(row below 16 {
        target[row] = isa.fields(isa.xor(rows[row], flips));
    });
}

/// That of one lane, after [`transpose`].
#[inline(always)]
pub fn field(rows: &[Fields; 16], lane: usize) -> u16 {
    rows[lane % 16].0[lane / 16 % 32]
}

/// Those of some lanes, in any order.
#[inline(always)]
pub fn each_field(rows: &[Fields; 16], lanes: Range<usize>, mut receive: impl FnMut(u16)) {
    let whole = lanes.start.div_ceil(16)..(lanes.end / 16).max(lanes.start.div_ceil(16));
    for edge in [lanes.start..lanes.end.min(16 * whole.start), 16 * whole.end..lanes.end] {
        edge.for_each(|lane| receive(field(rows, lane)));
    }
    for column in whole {
        unrolled!(index below 16 {
            receive(rows[index].0[column % 32]);
        });
    }
}
