//! From the planes of a key to the key of each lane.

use super::registers::Register;
use super::simd::{Fields, Isa, unrolled};

/// Up to 16 planes of one line, of which those in `flips` are inverted. Lane 16j + i ends up in field j of row i.
///
/// It transposes each 16×16 square of bits, by swapping off-diagonal squares of side 8, 4, 2 and 1.
#[inline(always)]
pub fn transpose<I: Isa>(
    isa: I,
    registers: &[Register],
    planes: &[u32],
    line: usize,
    flips: u16,
    target: &mut [Fields; 16],
) {
    let mut rows = [isa.splat(0); 16];
    unrolled!(row below 16 {
        if let Some(&plane) = planes.get(row) {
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
