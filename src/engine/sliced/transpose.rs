//! Transposing bits: from planes, each of which has one bit of the key for all lanes, to the key of each lane as a
//! 16-bit field.

use std::ops::Range;

use super::registers::Register;
use super::simd::{Fields, Isa, unrolled};

/// Where the low byte and the high byte of the fields come from: for each, the registers of up to 8 planes, and which
/// line of those registers to read.
pub type Bytes<'a> = [(&'a [u32], usize); 2];

/// The bytes for up to 16 planes that are all read at one line.
#[inline(always)]
pub fn of_one_line(planes: &[u32], line: usize) -> Bytes<'_> {
    let (low, high) = planes.split_at(planes.len().min(8));
    [(low, line), (high, line)]
}

/// Transposes 16 planes of 512 lanes. The key of lane 16j + i ends up in field j of row i of `target`, with the bits in
/// `flips` inverted.
///
/// Each 16×16 square of bits is transposed by swapping its off-diagonal squares of side 8, then 4, 2 and 1.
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

/// The key of one lane, from the rows that [`transpose`] wrote.
#[inline(always)]
pub fn field(rows: &[Fields; 16], lane: usize) -> u16 {
    rows[lane % 16].0[lane / 16 % 32]
}

/// Calls `receive` with the key of each of these lanes, in no particular order.
#[inline(always)]
pub fn each_field(rows: &[Fields; 16], lanes: Range<usize>, mut receive: impl FnMut(u16)) {
    // Whole columns of 16 lanes are unrolled, and the lanes before and after them go one by one.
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
