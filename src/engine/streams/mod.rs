//! Order-0 entropy coding of a *bundle*: several byte streams, each with its own static table. The
//! decoder must already know the streams' lengths.
//!
//! An incompressible stream is stored raw, and a run of one byte is stored as just that byte. The
//! other streams share the [vector lanes](crate::padic::lanes), or the scalar coders if the
//! schedule has no such lanes. `docs/format/streams.md` defines the format.

mod header;
pub(crate) mod scalar;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::bytes::{Counts, histogram};
use crate::engine::{Setup, message};
use crate::error::{Fault, ensure};
use crate::padic::lanes::{self, MAX_LANES, Table};
use crate::varint;
pub(crate) use header::cost;
use header::{Header, Mode};
use scalar::ScalarBatch;

/// The coder restarts after at most this many bytes, which keeps the encoder's buffer in the cache.
const BATCH: usize = 1 << 17;

/// Bytes, and how often each occurs in them.
pub(crate) struct Counted<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) counts: Counts,
}

impl<'a> Counted<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, counts: histogram(bytes) }
    }
}

/// The memory that a [`BundleWriter`] needs for `count` streams of `len` bytes in all.
pub(crate) fn pack_memory(count: usize, len: usize) -> u64 {
    // The encoder's buffer may have doubled its capacity. A short batch has fewer than eight lanes,
    // and then needs more memory for each byte.
    unpack_memory(count, len) + 2 * lanes::Encoder::memory(len.min(BATCH) + 8 * MIN_BYTES_PER_LANE)
}

/// The memory that an [`BundleReader`] needs. It includes the scalar coders' copy of a batch's digits.
pub(crate) fn unpack_memory(count: usize, len: usize) -> u64 {
    const TABLE: usize = 20 << 10;
    (TABLE + count * 2 * size_of::<Mode>()) as u64
        + message::decode_memory(max_coded_len(len.min(BATCH)))
}

/// An upper bound on the coded size of a batch. No byte takes much more than 12 bits.
fn max_coded_len(len: usize) -> usize {
    2 * len + 4 * MAX_LANES
}

/// The part of one stream that lies in one batch.
struct Piece {
    stream: usize,
    range: Range<usize>,
}

/// The streams that have tables, cut into batches of nearly equal length.
fn batches(modes: &[Mode], lens: &[usize]) -> Vec<Vec<Piece>> {
    let modelled =
        || (0..modes.len()).filter(|&stream| matches!(modes[stream], Mode::Quantised(_)));
    let total: usize = modelled().map(|stream| lens[stream]).sum();
    let full = total.div_ceil(total.div_ceil(BATCH).max(1));
    let (mut batches, mut before) = (Vec::new(), 0);
    for stream in modelled() {
        let mut start = 0;
        while start < lens[stream] {
            let end = lens[stream].min(start + full - before % full);
            batches.resize_with(before / full + 1, Vec::new);
            batches[before / full].push(Piece { stream, range: start..end });
            (before, start) = (before + end - start, end);
        }
    }
    batches
}

fn batch_len(batch: &[Piece]) -> usize {
    batch.iter().map(|piece| piece.range.len()).sum()
}

/// A batch with fewer bytes per lane than this is coded quickly enough on fewer lanes.
const MIN_BYTES_PER_LANE: usize = 1 << 11;
/// With this many coded bytes per lane, a lane's overhead of three bytes is about half a percent.
const MIN_CODED_PER_LANE: usize = 1 << 9;

/// The number of lanes for a batch of `len` bytes whose coded size is about `coded_len`.
fn lanes_for(len: usize, coded_len: usize) -> usize {
    let useful_lanes = (len / MIN_BYTES_PER_LANE).min((coded_len / MIN_CODED_PER_LANE).max(8));
    1 << useful_lanes.clamp(1, MAX_LANES).ilog2()
}

/// Writes bundles, and keeps its working memory from one to the next.
pub(crate) struct BundleWriter<'a> {
    setup: Setup<'a>,
    encoder: lanes::Encoder,
    table: Table,
}

impl<'a> BundleWriter<'a> {
    pub(crate) fn new(setup: Setup<'a>) -> Self {
        Self { setup, encoder: lanes::Encoder::on(setup.cpu), table: Table::blank() }
    }

    pub(crate) fn write<'b>(
        &mut self,
        streams: impl IntoIterator<Item = Counted<'b>>,
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (mut all, mut modes, mut coded_len) = (Vec::new(), Vec::new(), 0);
        for Counted { bytes, counts } in streams {
            let (mode, cost) = Mode::choose(&counts, bytes.len());
            coded_len += if matches!(mode, Mode::Quantised(_)) { cost } else { 0 };
            all.push(bytes);
            modes.push(mode);
        }
        let (lens, mut coded): (Vec<_>, _) =
            (all.iter().map(|bytes| bytes.len()).collect(), Vec::new());
        message::encode(self.setup, Header { modes: &mut modes, lens: &lens }, &mut coded)?;
        varint::put_bytes(payload, &coded);
        for (bytes, _) in all.iter().zip(&modes).filter(|(_, mode)| **mode == Mode::Raw) {
            payload.extend_from_slice(bytes);
        }
        let batches = batches(&modes, &lens);
        for (done, batch) in batches.iter().enumerate() {
            if self.setup.schedule.has_lanes() {
                let lanes = lanes_for(batch_len(batch), coded_len / batches.len());
                self.encoder.start(lanes);
                for Piece { stream, range } in batch {
                    self.table.set(&modes[*stream].weights(), false);
                    self.encoder.encode(&self.table, &all[*stream][range.clone()]);
                }
                varint::put(payload, 1 + self.encoder.coded_len() as u64);
                payload.push(lanes.ilog2() as u8);
                self.encoder.write(payload);
            } else {
                coded.clear();
                let message =
                    ScalarBatch { batch, modes: &modes, streams: &mut all, table: &mut self.table };
                message::encode(self.setup, message, &mut coded)?;
                varint::put_bytes(payload, &coded);
            }
            self.setup.meter.reach(done + 1, batches.len());
        }
        Ok(())
    }
}

/// Writes the lengths of `streams`, and then the streams as one bundle.
pub(crate) fn write_with_lens(
    streams: &[Vec<u8>],
    setup: Setup,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    streams.iter().for_each(|stream| varint::put(payload, stream.len() as u64));
    BundleWriter::new(setup.unmetered())
        .write(streams.iter().map(|stream| Counted::new(stream)), payload)
}

/// Reads bundles, and keeps its working memory from one to the next.
pub(crate) struct BundleReader<'a> {
    setup: Setup<'a>,
    table: Table,
}

impl<'a> BundleReader<'a> {
    pub(crate) fn new(setup: Setup<'a>) -> Self {
        Self { setup, table: Table::blank() }
    }

    /// Fills `streams` from the front of `payload`.
    pub(crate) fn read(
        &mut self,
        payload: &mut &[u8],
        streams: &mut [&mut [u8]],
    ) -> Result<(), Fault> {
        let lens: Vec<_> = streams.iter().map(|stream| stream.len()).collect();
        let mut modes = vec![Mode::Raw; streams.len()];
        let header = take_coded(payload, header::max_coded_len(streams.len()))?;
        message::decode(self.setup, Header { modes: &mut modes, lens: &lens }, header)?;
        for (stream, mode) in streams.iter_mut().zip(&modes) {
            match *mode {
                Mode::Raw => stream
                    .copy_from_slice(payload.split_off(..stream.len()).ok_or(varint::CUT_SHORT)?),
                Mode::Constant(byte) => stream.fill(byte),
                Mode::Quantised(_) => {}
            }
        }
        let batches = batches(&modes, &lens);
        for (done, batch) in batches.iter().enumerate() {
            let mut coded = take_coded(payload, max_coded_len(batch_len(batch)))?;
            if self.setup.schedule.has_lanes() {
                let lanes = 1 << varint::take_len(&mut coded, MAX_LANES.ilog2() as usize)?;
                let mut decoder = lanes::Decoder::start(self.setup.cpu, lanes, coded);
                for Piece { stream, range } in batch {
                    self.table.set(&modes[*stream].weights(), true);
                    decoder.decode(&self.table, &mut streams[*stream][range.clone()]);
                }
                decoder.check_end()?;
            } else {
                let message = ScalarBatch { batch, modes: &modes, streams, table: &mut self.table };
                message::decode(self.setup, message, coded)?;
            }
            self.setup.meter.reach(done + 1, batches.len());
        }
        Ok(())
    }
}

fn take_coded<'a>(payload: &mut &'a [u8], max_len: usize) -> Result<&'a [u8], Fault> {
    let coded = varint::take_bytes(payload)?;
    ensure(coded.len() <= max_len, "coded bytes are too long for their streams").map(|()| coded)
}
