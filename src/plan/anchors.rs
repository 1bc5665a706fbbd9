//! Content-defined sampling: a position is an *anchor* if the hash of its first bytes says so.
//! Equal strings are thus sampled wherever they are.
//!
//! Anchors are visited roughly in order. Zeros are never an anchor, and at most one position in
//! eight is, however repetitive the bytes.

use crate::engine::bytes::GOLDEN;
use crate::simd::{Cpu, Simd, U32x8, with_simd};

/// The number of positions that are hashed in one step.
const STRIDE: usize = 32;

/// Visits one position in `spacing`, a power of two, among those that have `ahead` bytes from there
/// on. `WORDS` words of four bytes decide. One is quicker, but a small alphabet such as DNA's needs
/// two to have any anchors at a wide spacing.
pub(super) fn for_each<const WORDS: usize>(
    bytes: &[u8],
    ahead: usize,
    spacing: usize,
    cpu: Cpu,
    visit: impl FnMut(usize),
) {
    let bytes = &bytes[..bytes.len().saturating_sub(ahead)];
    with_simd!(cpu, simd => scan::<WORDS>(simd, bytes, spacing, visit));
}

#[inline(always)]
fn scan<const WORDS: usize>(
    simd: impl Simd,
    bytes: &[u8],
    spacing: usize,
    mut visit: impl FnMut(usize),
) {
    let (factor, half) = (simd.splat32(GOLDEN as u32), simd.splat32(1 << 31));
    let shift = simd.splat32(32 - spacing.ilog2());
    let windows = bytes.windows(STRIDE + 4 * WORDS - 1).step_by(STRIDE);
    for (number, window) in windows.enumerate() {
        let mut picked = 0;
        for phase in 0..4 {
            let mut hashes = simd.splat32(0);
            for start in (phase..).step_by(4).take(WORDS) {
                let words: [u32; 8] = bytemuck::pod_read_unaligned(&window[start..][..STRIDE]);
                hashes = hashes.plus(simd.u32x8(words.map(u32::from_le))).times(factor);
            }
            let bits = hashes.plus(half).shift_right(shift).zeros().bits();
            picked |= u32::from(bits & bits.wrapping_neg()) << (8 * phase);
        }
        while picked != 0 {
            let bit = picked.trailing_zeros() as usize;
            visit(number * STRIDE + bit % 8 * 4 + bit / 8);
            picked &= picked - 1;
        }
    }
}
