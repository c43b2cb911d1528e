//! Digits, which are symbols of a prime field: adding them, packing them into bytes, and their linear checksum.

use super::random::Random;

/// The sum of two digits modulo `prime`.
#[inline]
pub fn add(x: u32, y: u32, prime: u32) -> u32 {
    if x >= prime - y { x - (prime - y) } else { x + y }
}

/// x + factor·y modulo `prime`.
pub fn add_multiple(x: u32, factor: u32, y: u32, prime: u32) -> u32 {
    ((u64::from(x) + u64::from(factor) * u64::from(y)) % u64::from(prime)) as u32
}

/// How the digits of one prime are packed: in chunks, each of which is one number in that base.
#[derive(Clone, Copy)]
pub struct Packing {
    prime: u64,
    chunk_digits: usize,
}

impl Packing {
    /// A chunk and the bits left over from the one before must fit 64 bits.
    const MAX_CHUNK_BITS: u32 = 56;

    /// The chunk that wastes the fewest bits for each digit, and the longest of those. 29 trits fill 46 bits.
    pub fn new(prime: u32) -> Self {
        let mut best = Self { prime: prime.into(), chunk_digits: 1 };
        for digits in 2..=(1u64 << Self::MAX_CHUNK_BITS).ilog(best.prime) as usize {
            if best.chunk_bits(digits) * best.chunk_digits <= best.chunk_bits(best.chunk_digits) * digits {
                best.chunk_digits = digits;
            }
        }
        best
    }

    fn chunk_bits(self, digits: usize) -> usize {
        (u64::BITS - (self.prime.pow(digits as u32) - 1).leading_zeros()) as usize
    }

    /// The bits that a run of digits takes.
    pub fn bits(self, digits: usize) -> usize {
        digits / self.chunk_digits * self.chunk_bits(self.chunk_digits) + self.chunk_bits(digits % self.chunk_digits)
    }
}

/// Packs runs of digits into bytes, the least significant bit first.
#[derive(Default)]
pub struct DigitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: usize,
}

impl DigitWriter {
    pub fn write(&mut self, digits: &[u32], packing: Packing) {
        for chunk in digits.chunks(packing.chunk_digits) {
            let number = chunk.iter().rev().fold(0, |number, &digit| number * packing.prime + u64::from(digit));
            self.pending |= number << self.pending_bits;
            self.pending_bits += packing.chunk_bits(chunk.len());
            while self.pending_bits >= 8 {
                self.bytes.push(self.pending as u8);
                self.pending >>= 8;
                self.pending_bits -= 8;
            }
        }
    }

    /// The bytes, with the last one filled up with zeros.
    pub fn finish(mut self) -> Vec<u8> {
        if self.pending_bits > 0 {
            self.bytes.push(self.pending as u8);
        }
        self.bytes
    }
}

/// Unpacks what a [`DigitWriter`] wrote. Any bytes give valid digits, and those beyond the end count as 0.
pub struct DigitReader<'a> {
    bytes: std::slice::Iter<'a, u8>,
    pending: u64,
    pending_bits: usize,
}

impl<'a> DigitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes: bytes.iter(), pending: 0, pending_bits: 0 }
    }

    /// Reads as many digits as there are `sums`, and adds each to its sum.
    pub fn add_to(&mut self, sums: &mut [u32], packing: Packing) {
        for chunk in sums.chunks_mut(packing.chunk_digits) {
            let mut number = self.take(packing.chunk_bits(chunk.len()));
            if packing.prime == 2 {
                chunk.iter_mut().zip(0..).for_each(|(sum, place)| *sum ^= (number >> place) as u32 & 1);
                continue;
            }
            for sum in chunk {
                *sum = add(*sum, (number % packing.prime) as u32, packing.prime as u32);
                number /= packing.prime;
            }
        }
    }

    fn take(&mut self, bits: usize) -> u64 {
        while self.pending_bits < bits {
            self.pending |= u64::from(self.bytes.next().copied().unwrap_or(0)) << self.pending_bits;
            self.pending_bits += 8;
        }
        let number = self.pending & ((1 << bits) - 1);
        self.pending >>= bits;
        self.pending_bits -= bits;
        number
    }
}

/// The fewest digits that have at least 2^64 values.
pub fn checksum_digits(prime: u32) -> usize {
    u64::MAX.ilog(prime.into()) as usize + 1
}

/// Adds to `checksum` the product of a pseudo-random matrix with some digits. `segment` chooses the matrix.
///
/// The map is linear, so the checksums of two encoders add up to that of the sums of their digits. The matrix is
/// uniform over F_2, and a uniform Toeplitz matrix otherwise. Either sends a given vector other than 0 to a uniform
/// vector, so a wrong estimate has the right checksum with a probability of at most 2^−64.
pub fn add_checksum(checksum: &mut [u32], digits: &[u32], prime: u32, segment: u64) {
    let mut random = Random::new(prime.into(), segment);
    if prime == 2 {
        let product = digits.iter().fold(0, |sum, &bit| sum ^ (random.next() & u64::from(bit).wrapping_neg()));
        checksum.iter_mut().zip(0..).for_each(|(sum, place)| *sum ^= (product >> place) as u32 & 1);
        return;
    }
    let diagonals: Vec<u32> = (0..digits.len() + checksum.len()).map(|_| random.below(prime.into()) as u32).collect();
    for (row, sum) in checksum.iter_mut().enumerate() {
        let products = digits.iter().zip(&diagonals[row..]).map(|(&x, &y)| u64::from(x) * u64::from(y));
        // A segment has far fewer than 2^32 digits, so terms below 2^32 cannot overflow.
        let total: u64 =
            if prime < 1 << 16 { products.sum() } else { products.map(|term| term % u64::from(prime)).sum() };
        *sum = add(*sum, (total % u64::from(prime)) as u32, prime);
    }
}
