//! Content-defined sampling: a position is an *anchor* if the hash of its four bytes says so.
//! Equal strings are thus sampled wherever they are.

use crate::engine::bytes::GOLDEN;
use crate::simd::{Cpu, Kernel, Simd, U32x8};

/// One position in this many is an anchor.
pub(super) const SPACING: usize = 128;
/// The number of positions that are hashed in one step.
const STRIDE: usize = 32;

/// Visits the anchors that have `ahead` bytes from there on, roughly in order. Four zeros are never an
/// anchor, and at most one position in eight is, however repetitive the bytes.
pub(super) fn for_each(bytes: &[u8], ahead: usize, cpu: Cpu, visit: impl FnMut(usize)) {
    cpu.run(Picking { bytes: &bytes[..bytes.len().saturating_sub(ahead)], visit });
}

struct Picking<'a, F> {
    bytes: &'a [u8],
    visit: F,
}

impl<F: FnMut(usize)> Kernel for Picking<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let (factor, half) = (simd.splat32(GOLDEN as u32), simd.splat32(1 << 31));
        for (number, window) in self.bytes.windows(STRIDE + 3).step_by(STRIDE).enumerate() {
            let mut picked = 0;
            for phase in 0..4 {
                let words: [u32; 8] = bytemuck::pod_read_unaligned(&window[phase..][..STRIDE]);
                let hashes = simd.u32x8(words.map(u32::from_le)).times(factor).plus(half);
                let bits = hashes.shift_right(simd.splat32(32 - SPACING.ilog2())).zeros().bits();
                picked |= u32::from(bits & bits.wrapping_neg()) << (8 * phase);
            }
            while picked != 0 {
                let bit = picked.trailing_zeros() as usize;
                (self.visit)(number * STRIDE + bit % 8 * 4 + bit / 8);
                picked &= picked - 1;
            }
        }
    }
}
