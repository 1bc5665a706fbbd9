//! A sample of places that their bytes pick, so that equal bytes are picked wherever they are.

use crate::engine::bytes::GOLDEN;
use crate::simd::{Cpu, Kernel, Simd, U32x8};

/// One place in this many is an anchor.
pub(super) const SPACING: usize = 128;
/// The places that are looked at together.
const STRIDE: usize = 32;

/// The anchors that have `ahead` bytes from there on, roughly in order. Four bytes decide. Four equal
/// zeros are none, and no more than one place in eight is picked, however dull the bytes.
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
