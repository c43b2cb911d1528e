//! Vectors of 512 lanes on each instruction set, and the choice among them at run time.
//!
//! The kernel is written once, over [`Isa`], and inlined into one function for each set of target features. This is the
//! only module with `unsafe`; `docs/performance.md` gives what it gains over the portable path.

#![allow(unsafe_code)]

use super::worker::{Task, Worker};
use crate::base::error::{Error, Result};

/// The lanes in one vector.
pub const LANES: usize = 512;
/// The 64-bit words in one vector.
pub const WORDS: usize = LANES / 64;

/// 512 lanes in memory, on one cache line.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Line(pub [u64; WORDS]);

/// A [`Line`] read as 32 fields of 16 bits, the lowest first.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Fields(pub [u16; LANES / 16]);

/// Repeats the body for each index. The compiler does not unroll these loops, and then keeps their arrays in memory.
macro_rules! unrolled {
    ($index:ident in [$($value:literal)*] $body:block) => { $({ let $index: usize = $value; $body })* };
    ($index:ident below 16 $body:block) => { unrolled!($index in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] $body) };
}
pub(super) use unrolled;

/// The vector operations of an instruction set. A value of the type is proof that the processor has that set.
pub trait Isa: Copy {
    /// 512 bits in the processor's registers.
    type Vector: Copy;
    /// Roughly the tenths of a cycle that masking and counting one vector take.
    const COUNT_COST: usize;

    fn load(self, line: Line) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> Line;
    /// Like [`Self::store`], but as 16-bit fields.
    fn fields(self, vector: Self::Vector) -> Fields;
    fn and(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn or(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn xor(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// The sums of the 64-bit words. The shifts and the count below also work on each word by itself.
    fn add(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    fn shift_left(self, x: Self::Vector, bits: u32) -> Self::Vector;
    fn shift_right(self, x: Self::Vector, bits: u32) -> Self::Vector;
    fn count_ones(self, x: Self::Vector) -> Self::Vector;

    /// The vector with this value in every word.
    #[inline(always)]
    fn splat(self, word: u64) -> Self::Vector {
        self.load(Line([word; WORDS]))
    }
}

/// One of the compiled versions of the kernel that this processor can run.
#[derive(Clone, Copy, Debug)]
pub enum Simd {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Simd {
    /// All versions that this processor can run, with the fastest last.
    pub fn available() -> Vec<Self> {
        let paths = std::iter::once(Self::Portable);
        #[cfg(target_arch = "x86_64")]
        let paths = paths.chain(x86::Avx2::detect().map(Self::Avx2)).chain(x86::Avx512::detect().map(Self::Avx512));
        paths.collect()
    }

    /// The fastest version that this processor can run.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self::Portable)
    }

    /// The name by which a user chooses this version.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// The version with this name. Fails if this processor cannot run it.
    pub fn named(name: &str) -> Result<Self> {
        let paths = Self::available();
        paths.iter().copied().find(|path| path.name() == name).ok_or_else(|| {
            let names: Vec<_> = paths.iter().map(|path| path.name()).collect();
            Error::input(format!("this processor has no SIMD path `{name}`"))
                .help(format!("choose from: {}", names.join(", ")))
        })
    }

    /// Has a worker do a task with this version of the kernel.
    pub(super) fn run(self, worker: &mut Worker, task: Task) {
        match self {
            Self::Portable => worker.run(Portable, task),
            // SAFETY: only `Avx2::detect` makes the token, after it has found the features that the function enables.
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => unsafe { x86::run_avx2(isa, worker, task) },
            // SAFETY: likewise, with `Avx512::detect`.
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(isa) => unsafe { x86::run_avx512(isa, worker, task) },
        }
    }
}

/// The instruction set of any processor: plain 64-bit words.
#[derive(Clone, Copy)]
struct Portable;

/// Implements operations of [`Isa`] on a vector that is an array, by an expression for one element.
macro_rules! elementwise {
    ($($name:ident($x:ident $(, $y:ident)? $(; $bits:ident)?) = $value:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, mut $x: Self::Vector $(, $y: Self::Vector)? $(, $bits: u32)?) -> Self::Vector {
            for index in 0..$x.len() {
                $x[index] = {
                    let $x = $x[index];
                    $(let $y = $y[index];)?
                    $value
                };
            }
            $x
        }
    )*};
}

impl Isa for Portable {
    type Vector = [u64; WORDS];
    const COUNT_COST: usize = 140;

    #[inline(always)]
    fn load(self, line: Line) -> Self::Vector {
        line.0
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector) -> Line {
        Line(vector)
    }

    #[inline(always)]
    fn fields(self, vector: Self::Vector) -> Fields {
        Fields(std::array::from_fn(|field| (vector[field / 4] >> (field % 4 * 16)) as u16))
    }

    elementwise! {
        and(x, y) = x & y;
        or(x, y) = x | y;
        xor(x, y) = x ^ y;
        add(x, y) = x.wrapping_add(y);
        shift_left(x; bits) = x << bits;
        shift_right(x; bits) = x >> bits;
        count_ones(x) = x.count_ones().into();
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Fields, Isa, Line, Task, Worker};

    #[derive(Clone, Copy, Debug)]
    pub struct Avx2(());

    #[derive(Clone, Copy, Debug)]
    pub struct Avx512(());

    impl Avx2 {
        pub(super) fn detect() -> Option<Self> {
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2")).then_some(Self(()))
        }
    }

    impl Avx512 {
        pub(super) fn detect() -> Option<Self> {
            Avx2::detect()?;
            let has_features = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vpopcntdq");
            if has_features { Some(Self(())) } else { None }
        }
    }

    #[target_feature(enable = "avx2,bmi2")]
    pub(super) fn run_avx2(isa: Avx2, worker: &mut Worker, task: Task) {
        worker.run(isa, task);
    }

    #[target_feature(enable = "avx2,bmi2,avx512f,avx512vpopcntdq")]
    pub(super) fn run_avx512(isa: Avx512, worker: &mut Worker, task: Task) {
        worker.run(isa, task);
    }

    /// Implements [`Isa`] for a token, with `unsafe` around each intrinsic.
    macro_rules! intrinsics {
        ($isa:ty, $vector:ty, $cost:expr; $($name:ident $operands:tt = $value:expr;)*) => {
            impl Isa for $isa {
                type Vector = $vector;
                const COUNT_COST: usize = $cost;

                #[inline(always)]
                fn load(self, line: Line) -> Self::Vector {
                    // SAFETY: both types are 64 bytes of integers, for which every bit pattern is valid.
                    unsafe { std::mem::transmute::<Line, $vector>(line) }
                }

                #[inline(always)]
                fn store(self, vector: Self::Vector) -> Line {
                    // SAFETY: as for `load`.
                    unsafe { std::mem::transmute::<$vector, Line>(vector) }
                }

                #[inline(always)]
                fn fields(self, vector: Self::Vector) -> Fields {
                    // SAFETY: as for `load`.
                    unsafe { std::mem::transmute::<$vector, Fields>(vector) }
                }

                elementwise! {$(
                    $name $operands = {
                        // SAFETY: `self` exists, so `detect` found these instructions. None of them touches memory.
                        unsafe { $value }
                    };
                )*}
            }
        };
    }

    intrinsics! { Avx2, [__m256i; 2], 40;
        and(x, y) = _mm256_and_si256(x, y);
        or(x, y) = _mm256_or_si256(x, y);
        xor(x, y) = _mm256_xor_si256(x, y);
        add(x, y) = _mm256_add_epi64(x, y);
        shift_left(x; bits) = _mm256_sll_epi64(x, _mm_cvtsi32_si128(bits as i32));
        shift_right(x; bits) = _mm256_srl_epi64(x, _mm_cvtsi32_si128(bits as i32));
        count_ones(x) = {
            // vpshufb looks up the count of each half byte, and vpsadbw adds those of a word.
            let counts = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
            let half = _mm256_set1_epi8(15);
            let low = _mm256_shuffle_epi8(counts, _mm256_and_si256(x, half));
            let high = _mm256_shuffle_epi8(counts, _mm256_and_si256(_mm256_srli_epi16::<4>(x), half));
            _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256())
        };
    }

    intrinsics! { Avx512, [__m512i; 1], 10;
        and(x, y) = _mm512_and_si512(x, y);
        or(x, y) = _mm512_or_si512(x, y);
        xor(x, y) = _mm512_xor_si512(x, y);
        add(x, y) = _mm512_add_epi64(x, y);
        shift_left(x; bits) = _mm512_sll_epi64(x, _mm_cvtsi32_si128(bits as i32));
        shift_right(x; bits) = _mm512_srl_epi64(x, _mm_cvtsi32_si128(bits as i32));
        count_ones(x) = _mm512_popcnt_epi64(x);
    }
}
