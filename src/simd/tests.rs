//! Compares each vector operation of this processor with its portable definition.

use std::array::from_fn;

use fastrand::Rng;

use super::*;
use crate::testing::portable_and_native;

/// A random number of any magnitude and either sign, often at a limit of the 16- or 32-bit range.
fn number(rng: &mut Rng) -> u32 {
    match rng.u8(..4) {
        0 => [0, 0x7fff_8000, 0x8000_7fff, u32::MAX][rng.usize(..4)],
        _ => (rng.i32(..) >> rng.u32(..32)) as u32,
    }
}

/// Runs every 16-bit operation on random operands from this seed.
fn i16x16_operations(simd: impl Simd, seed: u64) -> ([I16x16; 12], [usize; 3], RankList) {
    let rng = &mut Rng::with_seed(seed);
    let mut row = I16x16(from_fn(|_| number(rng) as u16));
    let (value, bits, a) = (row.0[rng.usize(..16)], rng.u32(..16), simd.load(&row));
    let b =
        simd.load(&I16x16(row.0.map(|same| if rng.bool() { same } else { number(rng) as u16 })));
    let vectors = [
        simd.splat(value),
        simd.add(a, b),
        simd.sub(a, b),
        simd.saturating_add(a, b),
        simd.shift_right(a, bits),
        simd.shift_right_signed(a, bits),
        simd.mul_rounded(a, simd.max_signed(b, simd.splat(0x8001))),
        simd.above_min(a),
        simd.prefix_sums(a),
        simd.max_unsigned(a, b),
        simd.max_signed(a, b),
        simd.exp2_negated(a),
    ];
    row.0.sort_unstable();
    let counts = [
        simd.equal_bytes(a, b) as usize,
        simd.count_at_most(simd.load(&row), value.wrapping_sub(rng.u16(..2))),
        simd.count_at_most_fraction(simd.load(&row), rng.u16(..)),
    ];
    let (mut list, used) = (RankList(from_fn(|_| rng.u8(..))), rng.usize(1..=256));
    simd.move_from_front(&mut list, rng.usize(1..used.max(2)), used);
    (vectors.map(|vector| simd.store(vector)), counts, list)
}

/// Runs the 32-bit operations on random operands from this seed. `small_quotient` is left to the
/// lane coder's tests, which check it at every boundary.
fn u32x8_operations(simd: impl Simd, seed: u64) -> ([[u32; 8]; 12], [u8; 8], u8, [u8; 16]) {
    let rng = &mut Rng::with_seed(seed);
    let [a, b] = from_fn(|_| simd.u32x8(from_fn(|_| number(rng))));
    let (counts, mask) = (b.and(simd.splat32(31)), b.and(simd.splat32(1)).zeros());
    let vectors = [
        a.plus(b),
        a.minus(b),
        a.times(b),
        a.min_each(b),
        a.and(b),
        a.or(b),
        a.shift_left(counts),
        a.shift_right(counts),
        a.look_up::<64>(&from_fn(|_| rng.u32(..))),
        a.zeros(),
        mask.select(a, b),
        a.expand(mask.bits(), &from_fn(|_| rng.u8(..))),
    ];
    (vectors.map(U32x8::to_array), a.low_bytes(), mask.bits(), a.compress(mask.bits()))
}

#[test]
fn every_operation_matches_its_portable_version() {
    let [portable, vector] = portable_and_native();
    for seed in 0..20_000 {
        let on = |cpu| with_simd!(cpu, simd => (i16x16_operations(simd, seed), u32x8_operations(simd, seed)));
        assert_eq!(on(vector), on(portable), "{seed}");
    }
}

/// If detection failed, every test that compares vector with portable code would compare the
/// portable code with itself.
#[test]
fn vector_instructions_are_used_unless_disabled() {
    #[cfg(target_arch = "x86_64")]
    let has_vectors = avx2::Avx2::detect().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    let has_vectors = cfg!(all(target_arch = "aarch64", target_endian = "little"));
    let is_portable = matches!(Cpu::detect(), Cpu::Portable);
    assert_eq!(is_portable, !has_vectors || std::env::var_os("PZIP_PORTABLE").is_some());
}

/// A wrong count would only make the decoder mispredict a symbol and take its slow path, so no
/// round trip would detect it.
#[test]
fn count_at_most_fraction_is_exact_on_every_processor() {
    let row = I16x16(from_fn(|i| 4000 * (i as u16 + 1)));
    for cpu in portable_and_native() {
        for fraction in 0..=u16::MAX {
            let count =
                with_simd!(cpu, simd => simd.count_at_most_fraction(simd.load(&row), fraction));
            assert_eq!(count, usize::from(fraction / 4096));
        }
    }
}
