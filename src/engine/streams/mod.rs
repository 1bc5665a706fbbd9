//! A bundle of byte streams, each under a table of its own. The decoder is told their lengths.
//!
//! Noise is kept as it is, and one repeated byte is only named. The other streams share the
//! [lanes](crate::padic::lanes), or the scalar coders where the schedule has none.
//! `docs/format/streams.md` defines it.

mod head;
pub(crate) mod scalar;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::bytes::{Counts, histogram};
use crate::engine::{Setup, message};
use crate::error::{Fault, ensure};
use crate::padic::lanes::{self, MAX_LANES, Table};
use crate::varint;
pub(crate) use head::cost;
use head::{Form, Head};
use scalar::ScalarBatch;

/// The coder starts afresh after at most this many bytes, which keeps an encoder's steps in the cache.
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

/// What a [`Packer`] takes for `count` streams of `len` bytes in all.
pub(crate) fn pack_memory(count: usize, len: usize) -> u64 {
    // The steps' vector may have doubled, and few lanes take more for each of their few bytes.
    unpack_memory(count, len) + 2 * lanes::Encoder::memory(len.min(BATCH) + 8 * BYTES_A_LANE)
}

/// The same for an [`Unpacker`]. Its scalar coders copy a batch's digits.
pub(crate) fn unpack_memory(count: usize, len: usize) -> u64 {
    const TABLE: usize = 20 << 10;
    (TABLE + count * 2 * size_of::<Form>()) as u64
        + message::decode_memory(most_coded(len.min(BATCH)))
}

/// No byte takes much more than 12 bits.
fn most_coded(len: usize) -> usize {
    2 * len + 4 * MAX_LANES
}

/// A part of one stream.
struct Piece {
    stream: usize,
    range: Range<usize>,
}

/// The streams that have tables, cut into batches of nearly equal length.
fn batches(forms: &[Form], lens: &[usize]) -> Vec<Vec<Piece>> {
    let modelled =
        || (0..forms.len()).filter(|&stream| matches!(forms[stream], Form::Quantised(_)));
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

/// With fewer bytes than this for each lane, a batch is quickly done anyway.
const BYTES_A_LANE: usize = 1 << 11;
/// A lane's three bytes stay near half a percent of what it codes.
const CODED_A_LANE: usize = 1 << 9;

/// For a batch of `len` bytes that take about `coded_len`.
fn lanes_for(len: usize, coded_len: usize) -> usize {
    let worth_it = (len / BYTES_A_LANE).min((coded_len / CODED_A_LANE).max(8));
    1 << worth_it.clamp(1, MAX_LANES).ilog2()
}

/// Writes bundles, and keeps its working memory from one to the next.
pub(crate) struct Packer<'a> {
    setup: Setup<'a>,
    encoder: lanes::Encoder,
    table: Table,
}

impl<'a> Packer<'a> {
    pub(crate) fn new(setup: Setup<'a>) -> Self {
        Self { setup, encoder: lanes::Encoder::on(setup.cpu), table: Table::blank() }
    }

    pub(crate) fn write<'b>(
        &mut self,
        streams: impl IntoIterator<Item = Counted<'b>>,
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (mut all, mut forms, mut coded_len) = (Vec::new(), Vec::new(), 0);
        for Counted { bytes, counts } in streams {
            let (form, cost) = Form::choose(&counts, bytes.len());
            coded_len += if matches!(form, Form::Quantised(_)) { cost } else { 0 };
            all.push(bytes);
            forms.push(form);
        }
        let (lens, mut coded): (Vec<_>, _) =
            (all.iter().map(|bytes| bytes.len()).collect(), Vec::new());
        message::encode(self.setup, Head { forms: &mut forms, lens: &lens }, &mut coded)?;
        varint::put_bytes(payload, &coded);
        for (bytes, _) in all.iter().zip(&forms).filter(|(_, form)| **form == Form::Raw) {
            payload.extend_from_slice(bytes);
        }
        let batches = batches(&forms, &lens);
        for (done, batch) in batches.iter().enumerate() {
            if self.setup.schedule.has_lanes() {
                let lanes = lanes_for(batch_len(batch), coded_len / batches.len());
                self.encoder.start(lanes);
                for Piece { stream, range } in batch {
                    self.table.set(&forms[*stream].weights(), false);
                    self.encoder.encode(&self.table, &all[*stream][range.clone()]);
                }
                varint::put(payload, 1 + self.encoder.coded_len() as u64);
                payload.push(lanes.ilog2() as u8);
                self.encoder.write(payload);
            } else {
                coded.clear();
                let message =
                    ScalarBatch { batch, forms: &forms, streams: &mut all, table: &mut self.table };
                message::encode(self.setup, message, &mut coded)?;
                varint::put_bytes(payload, &coded);
            }
            self.setup.meter.reach(done + 1, batches.len());
        }
        Ok(())
    }
}

/// Reads bundles, and keeps its working memory from one to the next.
pub(crate) struct Unpacker<'a> {
    setup: Setup<'a>,
    table: Table,
}

impl<'a> Unpacker<'a> {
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
        let mut forms = vec![Form::Raw; streams.len()];
        let head = take_coded(payload, head::most_coded(streams.len()))?;
        message::decode(self.setup, Head { forms: &mut forms, lens: &lens }, head)?;
        for (stream, form) in streams.iter_mut().zip(&forms) {
            match *form {
                Form::Raw => stream
                    .copy_from_slice(payload.split_off(..stream.len()).ok_or(varint::CUT_SHORT)?),
                Form::Constant(byte) => stream.fill(byte),
                Form::Quantised(_) => {}
            }
        }
        let batches = batches(&forms, &lens);
        for (done, batch) in batches.iter().enumerate() {
            let mut coded = take_coded(payload, most_coded(batch_len(batch)))?;
            if self.setup.schedule.has_lanes() {
                let lanes = 1 << varint::take_len(&mut coded, MAX_LANES.ilog2() as usize)?;
                let mut decoder = lanes::Decoder::start(self.setup.cpu, lanes, coded);
                for Piece { stream, range } in batch {
                    self.table.set(&forms[*stream].weights(), true);
                    decoder.decode(&self.table, &mut streams[*stream][range.clone()]);
                }
                decoder.check_end()?;
            } else {
                let message = ScalarBatch { batch, forms: &forms, streams, table: &mut self.table };
                message::decode(self.setup, message, coded)?;
            }
            self.setup.meter.reach(done + 1, batches.len());
        }
        Ok(())
    }
}

fn take_coded<'a>(payload: &mut &'a [u8], most: usize) -> Result<&'a [u8], Fault> {
    let coded = varint::take_bytes(payload)?;
    ensure(coded.len() <= most, "coded bytes are too long for their streams").map(|()| coded)
}
