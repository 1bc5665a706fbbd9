//! A payload that holds one table for the whole block, followed by the bytes coded with that table.
//!
//! The table is a message of its own, so the rest of a Huffman payload is nothing but codewords.

use super::Setup;
use super::message::{self, Message, SymbolBuffer};
use super::streams::scalar::code_stream;
use crate::error::Fault;
use crate::model::Fenwick;
use crate::padic::{Coder, Distribution, Reciprocal, Span};
use crate::progress::Meter;
use crate::simd::Simd;
use crate::varint;

pub(crate) const MAX_TOTAL: u32 = 1 << 16;
const LOOKUP_MEMORY: u64 = 2 * MAX_TOTAL as u64;
pub(crate) const BAD_TABLE: Fault = Fault::Malformed("its table of symbols is not valid");

pub(crate) fn encode(
    table: &[u32],
    distribution: &impl Distribution,
    block: &[u8],
    setup: Setup,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    write_table(table, setup, payload)?;
    message::encode(setup, Body::<_, false>(Lookup::new(distribution), block), payload)
}

pub(crate) fn encode_memory(len: usize) -> u64 {
    LOOKUP_MEMORY + 2 * len as u64
}

pub(crate) fn decode_memory(_: usize, payload_len: usize) -> u64 {
    LOOKUP_MEMORY + message::decode_memory(payload_len)
}

fn write_table(table: &[u32], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let mut coded = Vec::new();
    message::encode(setup, Numbers(table), &mut coded)?;
    varint::put_bytes(payload, &coded);
    Ok(())
}

/// `interpret` gives the distribution that the table's 256 numbers stand for, if they are valid.
pub(crate) fn decode<D: Distribution, const INTERLEAVED: bool>(
    mut payload: &[u8],
    setup: Setup,
    block: &mut [u8],
    interpret: impl FnOnce(&[u32; 256]) -> Option<D>,
) -> Result<(), Fault> {
    let mut table = [0; 256];
    message::decode(setup, Numbers(&mut table[..]), varint::take_bytes(&mut payload)?)?;
    let lookup = Lookup::new(&interpret(&table).ok_or(BAD_TABLE)?);
    message::decode(setup, Body::<_, INTERLEAVED>(lookup, block), payload)
}

/// Numbers below 2^17, each coded as its bit length, with an adaptive model, and then the bits
/// below its leading 1.
struct Numbers<T>(T);

impl<T: SymbolBuffer<u32>> Message for Numbers<T> {
    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, _: Meter) -> Result<(), Fault> {
        let Self(mut numbers) = self;
        let (mut models, mut after_zero) = ([Fenwick::uniform(18), Fenwick::uniform(18)], true);
        for index in 0..numbers.len() {
            let (number, model) = (numbers[index], &mut models[usize::from(after_zero)]);
            let bits = coder.code(0, model, (u32::BITS - number.leading_zeros()) as usize);
            model.add(bits, 8);
            after_zero = bits == 0;
            if let Some(low_bits) = bits.checked_sub(1) {
                let low = coder.code_bits(0, low_bits as u32, number as usize % (1 << low_bits));
                numbers.put(index, ((1 << low_bits) + low) as u32);
            }
        }
        Ok(())
    }
}

/// A distribution over bytes with a decoding table, so that finding a symbol takes a single load.
struct Lookup {
    /// A span for each byte, then one for the unused targets, which only damaged input reaches.
    spans: [Span; 257],
    by_target: Vec<u16>,
    reciprocal: Reciprocal,
}

impl Lookup {
    fn new(distribution: &impl Distribution) -> Self {
        let total = distribution.total();
        let mut spans: [Span; 257] = std::array::from_fn(|byte| distribution.span(byte));
        let used = spans.iter().map(|span| span.weight).sum();
        spans[256] = Span { start: used, weight: total - used };
        let mut by_target = vec![0; total as usize];
        for (symbol, span) in (0..).zip(spans) {
            by_target[span.start as usize..][..span.weight as usize].fill(symbol);
        }
        Self { spans, by_target, reciprocal: Reciprocal::new(total) }
    }
}

impl Distribution for Lookup {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.by_target.len() as u32
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        self.spans[symbol]
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        let symbol = self.by_target[target as usize].into();
        (symbol, self.span(symbol))
    }

    #[inline(always)]
    fn unit(&self, width: u64) -> u64 {
        self.reciprocal.divide(width)
    }
}

struct Body<T, const INTERLEAVED: bool>(Lookup, T);

impl<T: SymbolBuffer<u8>, const INTERLEAVED: bool> Message for Body<T, INTERLEAVED> {
    const INTERLEAVED: bool = INTERLEAVED;

    fn len(&self) -> usize {
        self.1.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, meter: Meter) -> Result<(), Fault> {
        let Self(lookup, bytes) = self;
        code_stream(coder, &lookup, bytes, meter);
        Ok(())
    }
}

/// Decodes ten bytes under a table that begins with `entries`.
#[cfg(test)]
pub(crate) fn decode_with_table(decode: super::Decode, entries: &[u32]) -> Result<(), Fault> {
    let (mut table, mut payload, setup) = ([0; 256], Vec::new(), crate::testing::batched(2));
    table[..entries.len()].copy_from_slice(entries);
    write_table(&table, setup, &mut payload)?;
    decode(&payload, setup, &mut [0; 10])
}
