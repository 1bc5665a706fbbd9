//! Each operation of this processor against its portable definition.

use std::array::from_fn;

use fastrand::Rng;

use super::*;
use crate::testing::twins;

/// Numbers of any size and either sign, many of them at the ends of their ranges.
fn number(rng: &mut Rng) -> u32 {
    match rng.u8(..4) {
        0 => [0, 0x7fff_8000, 0x8000_7fff, u32::MAX][rng.usize(..4)],
        _ => (rng.i32(..) >> rng.u32(..32)) as u32,
    }
}

/// The results of all operations, on the operands that its seed gives.
#[derive(Clone, Copy)]
struct Vectors(u64);

impl Kernel for Vectors {
    type Output = ([I16x16; 12], [usize; 4], Queue);

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let rng = &mut Rng::with_seed(self.0);
        let mut row = I16x16(from_fn(|_| number(rng) as u16));
        let (value, bits, a) = (row.0[rng.usize(..16)], rng.u32(..16), simd.load(&row));
        let b = simd
            .load(&I16x16(row.0.map(|same| if rng.bool() { same } else { number(rng) as u16 })));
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
            simd.decay(a),
        ];
        row.0.sort_unstable();
        let counts = [
            simd.equal_bytes(a, b) as usize,
            simd.matches(b, value) as usize,
            simd.count_at_most(simd.load(&row), value.wrapping_sub(rng.u16(..2))),
            simd.count_within_share(simd.load(&row), rng.u16(..)),
        ];
        let (mut queue, used) = (Queue(from_fn(|_| rng.u8(..))), rng.usize(1..=256));
        simd.move_from_front(&mut queue, rng.usize(1..used.max(2)), used);
        (vectors.map(|vector| simd.store(vector)), counts, queue)
    }
}

/// The same for octets. The lane coder's tests take every boundary of their quotients.
#[derive(Clone, Copy)]
struct Octets(u64);

impl Kernel for Octets {
    type Output = ([[u32; 8]; 11], [u8; 8], u8, [u8; 16]);

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let rng = &mut Rng::with_seed(self.0);
        let [a, b] = from_fn(|_| simd.u32x8(from_fn(|_| number(rng))));
        let (counts, choice) = (b.and(simd.splat32(31)), b.and(simd.splat32(1)).zeros());
        let octets = [
            a.plus(b),
            a.minus(b),
            a.times(b),
            a.and(b),
            a.or(b),
            a.shift_left(counts),
            a.shift_right(counts),
            a.look_up::<64>(&from_fn(|_| rng.u32(..))),
            a.zeros(),
            choice.select(a, b),
            a.deal(choice.bits(), &from_fn(|_| rng.u8(..))),
        ];
        (octets.map(U32x8::numbers), a.low_bytes(), choice.bits(), a.collect(choice.bits()))
    }
}

#[test]
fn every_operation_gives_what_its_portable_twin_does() {
    let [portable, vector] = twins();
    for seed in 0..20_000 {
        assert_eq!(vector.run(Vectors(seed)), portable.run(Vectors(seed)), "{seed}");
        assert_eq!(vector.run(Octets(seed)), portable.run(Octets(seed)), "{seed}");
    }
}

/// Or else all comparisons of processors would be of the portable code with itself.
#[test]
fn a_processor_uses_its_vectors_unless_told_not_to() {
    #[cfg(target_arch = "x86_64")]
    let has_vectors = avx2::Avx2::detect().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    let has_vectors = cfg!(all(target_arch = "aarch64", target_endian = "little"));
    let is_portable = matches!(Cpu::detect(), Cpu::Portable);
    assert_eq!(is_portable, !has_vectors || std::env::var_os("PZIP_PORTABLE").is_some());
}

/// A wrong count would only be a wrong guess, which no round trip notices.
#[test]
fn a_share_of_the_last_number_is_counted_alike_everywhere() {
    struct Count(I16x16, u16);
    impl Kernel for Count {
        type Output = usize;

        fn run<S: Simd>(self, simd: S) -> usize {
            simd.count_within_share(simd.load(&self.0), self.1)
        }
    }
    let row = I16x16(from_fn(|i| 4000 * (i as u16 + 1)));
    for cpu in twins() {
        for share in 0..=u16::MAX {
            assert_eq!(cpu.run(Count(row, share)), usize::from(share / 4096));
        }
    }
}
