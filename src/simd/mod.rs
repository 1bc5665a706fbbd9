//! Vectors of sixteen 16-bit or eight 32-bit numbers, on the best instruction set available.
//!
//! [`Portable`] defines what each operation means. Every other implementation gives the same
//! results, so compressed bytes never depend on the processor.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(test)]
mod tests;
mod u32x8;

use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
pub(crate) use portable::Portable;
pub(crate) use u32x8::U32x8;

/// Defines methods whose bodies are intrinsics that access no memory.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! operations {
    ($(fn $name:ident($self:ident $(, $argument:ident: $type:ty)*) -> $output:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name($self, $($argument: $type),*) -> $output {
            // SAFETY: a value of this type proves that the processor has the instructions, which is
            // all that intrinsics without memory access ask for.
            unsafe { $body }
        }
    )*};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use operations;

/// A vector in memory. Each operation treats the elements as signed or unsigned, as it documents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct I16x16(pub(crate) [u16; 16]);

/// The list of byte values that rank coding keeps in order, aligned for vector access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct RankList(pub(crate) [u8; 256]);

impl Default for RankList {
    fn default() -> Self {
        Self([0; 256])
    }
}

/// The operations of one instruction set. A value of the type proves that the processor has it.
pub(crate) trait Simd: Copy {
    type Vector: Copy;
    type U32x8: U32x8;

    fn u32x8(self, numbers: [u32; 8]) -> Self::U32x8;

    #[inline(always)]
    fn splat32(self, number: u32) -> Self::U32x8 {
        self.u32x8([number; 8])
    }

    fn load(self, row: &I16x16) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> I16x16;
    fn splat(self, value: u16) -> Self::Vector;
    /// Wrapping addition.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Wrapping subtraction.
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Signed saturating addition.
    fn saturating_add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Logical shift. Here and in the signed shift, `bits` must be below 16.
    fn shift_right(self, vector: Self::Vector, bits: u32) -> Self::Vector;
    fn shift_right_signed(self, vector: Self::Vector, bits: u32) -> Self::Vector;
    /// Bit `i` is set if byte `i` is the same in both.
    fn equal_bytes(self, a: Self::Vector, b: Self::Vector) -> u32;
    /// The signed product divided by 2^15, rounded to nearest. The factors must not both be -2^15.
    fn mul_rounded(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Subtracts the signed minimum from each element. The results are unsigned.
    fn above_min(self, vector: Self::Vector) -> Self::Vector;
    /// Inclusive prefix sums, with wrapping addition.
    fn prefix_sums(self, vector: Self::Vector) -> Self::Vector;
    fn max_unsigned(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_signed(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// About 4095 * 2^(-x / 1024), exact at whole powers and linear between them.
    fn exp2_negated(self, x: Self::Vector) -> Self::Vector;
    /// How many elements of an ascending, unsigned vector are at most `limit`.
    fn count_at_most(self, ascending: Self::Vector, limit: u16) -> usize;
    /// Like `count_at_most`, with a limit of `fraction` / 2^16 of the last element, rounded down.
    #[inline(always)]
    fn count_at_most_fraction(self, ascending: Self::Vector, fraction: u16) -> usize {
        let limit = (u32::from(self.store(ascending).0[15]) * u32::from(fraction)) >> 16;
        self.count_at_most(ascending, limit as u16)
    }

    /// Moves the first entry to `index`, and the entries up to there one step forward: the reverse
    /// of move-to-front. `index` must be 1 or below `used`, the number of entries in use.
    #[inline(always)]
    fn move_from_front(self, list: &mut RankList, index: usize, _used: usize) {
        let byte = list.0[0];
        list.0.copy_within(1..=index, 0);
        list.0[index] = byte;
    }
}

/// `number / divisor`. The compiler's own division first tests whether both operands fit in 32
/// bits, and in a decoder that branch is unpredictable.
#[inline(always)]
pub(crate) fn divide(number: u64, divisor: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if divisor != 0 {
        let quotient;
        // SAFETY: with a zero upper half and a divisor that is not zero, `div` cannot fault, and it
        // touches only the registers named here.
        unsafe {
            std::arch::asm!(
                "div {divisor}",
                divisor = in(reg) divisor,
                inout("rax") number => quotient,
                inout("rdx") 0u64 => _,
                options(pure, nomem, nostack),
            );
        }
        return quotient;
    }
    number / divisor
}

/// Asks for `item` to be brought into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(item: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and as a mere hint it takes any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(item.cast(), _MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every ARM64 processor has the instruction, and as a mere hint it takes any address.
    // It writes to no register and no memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) item, options(readonly, nostack, preserves_flags));
    }
    let _ = item;
}

/// Compiles `$body` once for each instruction set, and evaluates the version for `$cpu` with `$simd`
/// bound to its [`Simd`]. Scalar code gains too, from faster shifts and from auto-vectorisation.
///
/// Only inlined code gets the instruction set, so mark all that `$body` calls `#[inline(always)]`.
macro_rules! with_simd {
    ($cpu:expr, $simd:pat => $body:expr) => {
        match $cpu {
            $crate::simd::Cpu::Portable => $crate::simd::Portable.run(|$simd| $body),
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            $crate::simd::Cpu::Vector(vector) => vector.run(
                #[inline(always)]
                |$simd| $body,
            ),
        }
    };
}
pub(crate) use with_simd;

/// The instruction set that is in use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cpu {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Vector(avx2::Avx2),
    #[cfg(target_arch = "aarch64")]
    Vector(neon::Neon),
}

impl Cpu {
    /// The fastest choice, unless the environment variable `PZIP_PORTABLE` is set.
    pub(crate) fn detect() -> Self {
        static BEST: LazyLock<Cpu> = LazyLock::new(|| match std::env::var_os("PZIP_PORTABLE") {
            #[cfg(target_arch = "x86_64")]
            None => avx2::Avx2::detect().map_or(Cpu::Portable, Cpu::Vector),
            #[cfg(target_arch = "aarch64")]
            None => neon::Neon::detect().map_or(Cpu::Portable, Cpu::Vector),
            _ => Cpu::Portable,
        });
        *BEST
    }
}
