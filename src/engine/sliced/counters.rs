//! A dense table of counts by class and key.
//!
//! The counters have 32 bits, so that the table takes little cache, and the loops that increment them do not check for
//! overflow. A caller says beforehand how much it will add. Before any counter could overflow, the top bits of all
//! counters are moved to a side table.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// In `row_of`: the class has no row yet.
const NO_ROW: u32 = u32::MAX;
/// The bits that a counter keeps when its top bit is moved out.
const LOW_BITS: u32 = 31;
/// Keys that are looked at together when the table is drained.
const CHUNK: usize = 64;

/// The number of 16-bit keys. [`Counters::short_row`] returns this many counters, so that such a key needs no bounds
/// check.
const SHORT_KEYS: usize = 1 << 16;

/// A row of counters for each class that the coset has met so far, with one counter for each key.
pub struct Counters {
    /// The number of possible keys, which is the length of a row.
    pub keys: usize,
    counters: Vec<u32>,
    /// For each counter that has had any, the multiples of 2^31 that were moved out of it.
    carries: FxHashMap<usize, u64>,
    /// What may still be added before a counter could overflow.
    headroom: u32,
    /// The index of each class's row, or [`NO_ROW`].
    row_of: Vec<u32>,
    /// The classes that have a row.
    classes: Vec<u32>,
    /// Buffers that [`Self::drain`] reuses: each class with the start of its row, the current mass, and the last mass.
    scratch: [Vec<(u32, u64)>; 3],
}

impl Counters {
    pub fn new(keys: usize, classes: usize) -> Self {
        let (counters, carries, row_of) = (Vec::new(), FxHashMap::default(), vec![NO_ROW; classes]);
        Self { keys, counters, carries, headroom: u32::MAX, row_of, classes: Vec::new(), scratch: Default::default() }
    }

    /// The counters of a class. The caller may add at most `total` to them, which must be below 2^31.
    #[inline(always)]
    pub fn row(&mut self, class: u32, total: u32) -> &mut [u32] {
        let start = self.start_of_row(class, total);
        &mut self.counters[start..][..self.keys]
    }

    /// Like [`Self::row`], for keys of up to 16 bits. The array may reach past the row, and the caller must not change
    /// that part.
    #[inline(always)]
    pub fn short_row(&mut self, class: u32, total: u32) -> &mut [u32; SHORT_KEYS] {
        let start = self.start_of_row(class, total);
        if self.counters.len() < start + SHORT_KEYS {
            self.counters.resize(start + SHORT_KEYS, 0);
        }
        self.counters[start..].first_chunk_mut().expect("the counters have just been made long enough")
    }

    /// Makes sure that the class has a row and that `total` can be added to any counter, and returns where the row
    /// starts.
    #[inline(always)]
    fn start_of_row(&mut self, class: u32, total: u32) -> usize {
        if self.headroom < total {
            self.carry();
        }
        self.headroom -= total;
        if self.row_of[class as usize] == NO_ROW {
            self.row_of[class as usize] = self.classes.len() as u32;
            self.classes.push(class);
            self.counters.resize(self.counters.len().max(self.classes.len() * self.keys), 0);
        }
        self.row_of[class as usize] as usize * self.keys
    }

    /// Moves the top bit of every counter to `carries`.
    #[cold]
    fn carry(&mut self) {
        for (index, counter) in self.counters.iter_mut().enumerate().filter(|(_, counter)| **counter >> LOW_BITS == 1) {
            *counter -= 1 << LOW_BITS;
            *self.carries.entry(index).or_default() += 1;
        }
        self.headroom = 1 << LOW_BITS;
    }

    /// The whole count at an index, which is reset to 0.
    fn take(&mut self, index: usize) -> u64 {
        let carried = if self.carries.is_empty() { 0 } else { self.carries.remove(&index).unwrap_or(0) };
        u64::from(std::mem::take(&mut self.counters[index])) + (carried << LOW_BITS)
    }

    /// Resets the counters of these `keys`, and passes on the mass of each key that occurred. Consecutive such keys
    /// with equal masses are passed on in one call, with their number. `receive` may also be called with an empty mass.
    #[inline(always)]
    pub fn drain(&mut self, keys: Range<usize>, mut receive: impl FnMut(&[(u32, u64)], u64)) {
        self.classes.sort_unstable();
        let ([mut rows, mut mass, mut last], mut repeats) = (std::mem::take(&mut self.scratch), 0);
        rows.clear();
        rows.extend(
            self.classes.iter().map(|&class| (class, u64::from(self.row_of[class as usize]) * self.keys as u64)),
        );
        last.clear();
        for start in keys.clone().step_by(CHUNK) {
            let length = CHUNK.min(keys.end - start);
            // A fast path: often a coset has one class, and all the keys that occur in it occur equally often.
            if let ([(_, row)], [(_, count)], true) = (&rows[..], &last[..], self.carries.is_empty())
                && let (Some(chunk), Ok(count)) =
                    (self.counters[*row as usize + start..][..length].first_chunk_mut::<CHUNK>(), u32::try_from(*count))
                && chunk.iter().fold(true, |all, &counter| all & ((counter == 0) | (counter == count)))
            {
                repeats += u64::from(chunk.iter().map(|&counter| u32::from(counter != 0)).sum::<u32>());
                chunk.fill(0);
                continue;
            }
            // A bit for each key of the chunk that may have occurred.
            let mut met = if self.carries.is_empty() { 0 } else { u64::MAX >> (CHUNK - length) };
            for &(_, row) in &rows {
                for (key, &counter) in self.counters[row as usize + start..][..length].iter().enumerate() {
                    met |= u64::from(counter != 0) << key;
                }
            }
            while met != 0 {
                let key = start + met.trailing_zeros() as usize;
                met &= met - 1;
                mass.clear();
                mass.extend(
                    rows.iter()
                        .map(|&(class, row)| (class, self.take(row as usize + key)))
                        .filter(|(_, count)| *count != 0),
                );
                if mass != last {
                    receive(&last, std::mem::take(&mut repeats));
                    std::mem::swap(&mut mass, &mut last);
                }
                repeats += 1;
            }
        }
        receive(&last, repeats);
        self.scratch = [rows, mass, last];
    }

    /// Forgets which class has which row, for the next coset. Every key must have been drained.
    pub fn forget_rows(&mut self) {
        self.classes.drain(..).for_each(|class| self.row_of[class as usize] = NO_ROW);
        self.headroom = u32::MAX;
    }

    /// Adds the counts of `other` to this table, and empties `other`.
    pub fn absorb(&mut self, other: &mut Self) {
        self.carry();
        for class in other.classes.clone() {
            self.row(class, 0);
            let [target, source] = [&*self, &*other].map(|table| table.row_of[class as usize] as usize * table.keys);
            for key in 0..self.keys {
                let count = other.take(source + key);
                self.counters[target + key] += count as u32 % (1 << LOW_BITS);
                if count >> LOW_BITS > 0 {
                    *self.carries.entry(target + key).or_default() += count >> LOW_BITS;
                }
            }
        }
        self.headroom = 0;
        other.forget_rows();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_go_past_32_bits_and_survive_a_merge() {
        let [mut first, mut second] = [(); 2].map(|()| Counters::new(2, 3));
        let amount = (1 << 31) - 5;
        for table in [&mut first, &mut second] {
            (0..7).for_each(|_| table.row(2, amount)[1] += amount);
        }
        first.absorb(&mut second);
        first.row(2, amount)[1] += amount;
        let mut masses = Vec::new();
        first.drain(0..2, |mass, keys| masses.extend(mass.iter().map(|&entry| (entry, keys))));
        assert_eq!(masses, [((2, 15 * u64::from(amount)), 1)]);
    }
}
