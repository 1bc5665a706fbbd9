//! Codes bytes with a fixed distribution, on the scalar coders' four lanes.

use super::{Mode, Piece, batch_len};
use crate::engine::message::{Message, SymbolBuffer};
use crate::error::Fault;
use crate::padic::lanes::Table;
use crate::padic::{Coder, Distribution, LANES};
use crate::progress::Meter;
use crate::simd::Simd;

/// A batch, for a schedule that has no vector lanes.
pub(super) struct ScalarBatch<'a, T> {
    pub(super) batch: &'a [Piece],
    pub(super) modes: &'a [Mode],
    pub(super) streams: &'a mut [T],
    pub(super) table: &'a mut Table,
}

impl<T: SymbolBuffer<u8>> Message for ScalarBatch<'_, T> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        batch_len(self.batch)
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, _: Meter) -> Result<(), Fault> {
        for Piece { stream, range } in self.batch {
            self.table.set(&self.modes[*stream].weights(), C::DECODES);
            let piece = self.streams[*stream].part(range.clone());
            code_stream(coder, self.table, piece, Meter::NONE);
        }
        Ok(())
    }
}

/// Codes rounds of one byte per lane. The bytes after the last whole round are coded singly.
#[inline(always)]
pub(crate) fn code_stream(
    coder: &mut impl Coder,
    distribution: &impl Distribution,
    mut stream: impl SymbolBuffer<u8>,
    meter: Meter,
) {
    let mut done = 0;
    for stride in meter.strides(stream.len()) {
        while done + LANES <= stride.end {
            let bytes = &stream[done..done + LANES];
            let symbols = std::array::from_fn(|lane| bytes[lane].into());
            let symbols = coder.code_each(0, [distribution; LANES], symbols);
            stream.put_all(done, &symbols.map(|symbol| symbol as u8));
            done += LANES;
        }
    }
    code_singly(coder, distribution, stream, done);
}

#[inline(always)]
pub(crate) fn code_singly(
    coder: &mut impl Coder,
    distribution: &impl Distribution,
    mut stream: impl SymbolBuffer<u8>,
    from: usize,
) {
    for index in from..stream.len() {
        let byte = coder.code(0, distribution, stream[index].into());
        stream.put(index, byte as u8);
    }
}
