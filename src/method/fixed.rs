//! One table for a whole block, and then every byte under it: Huffman, and the retired static id.
//!
//! The table is a message of its own, so the rest of a Huffman payload is nothing but codewords.

use super::codec::Payload;
use super::{Codec, Method, Writer};
use crate::engine::bytes::histogram;
use crate::engine::streams::scalar::code_stream;
use crate::error::Fault;
use crate::model::{Fenwick, Huffman, Weights};
use crate::padic::message::{self, Message, Tape};
use crate::padic::{Coder, Distribution, Reciprocal, Setup, Span};
use crate::progress::Meter;
use crate::simd::Simd;
use crate::varint;

const MAX_TOTAL: u32 = 1 << 16;
const LOOKUP_MEMORY: u64 = 2 * MAX_TOTAL as u64;

pub(super) const COUNTS: Codec = codec::<Counts>(2, Method::Static);
pub(super) const HUFFMAN: Codec = codec::<Lengths>(3, Method::Huffman);
pub(super) const HUFFMAN_WRITER: Writer = Writer {
    codec: &HUFFMAN,
    encode: |block, setup, _, payload| encode_huffman(block, setup, payload),
    memory: |len, _| LOOKUP_MEMORY + 2 * len as u64,
};

const fn codec<F: TableFormat>(id: u8, method: Method) -> Codec {
    let memory = |_, payload_len| LOOKUP_MEMORY + message::decode_memory(payload_len);
    Codec { id, method, payload: Payload::Whole { decode: decode::<F>, memory } }
}

/// What the 256 numbers of a table mean.
trait TableFormat {
    const INTERLEAVED: bool;

    /// `None` unless an encoder could have written `table` for `len` bytes.
    fn distribution(table: &[u32; 256], len: usize, prime: u32) -> Option<impl Distribution>;
}

/// The counts themselves, or for a long block their shares of [`MAX_TOTAL`].
struct Counts;

impl TableFormat for Counts {
    const INTERLEAVED: bool = true;

    fn distribution(table: &[u32; 256], len: usize, _: u32) -> Option<impl Distribution> {
        let total = len.min(MAX_TOTAL as usize) as u32;
        Weights::new(table).ok().filter(|weights| weights.total() == total)
    }
}

/// The lengths of the codewords.
struct Lengths;

impl TableFormat for Lengths {
    const INTERLEAVED: bool = false;

    fn distribution(table: &[u32; 256], _: usize, prime: u32) -> Option<impl Distribution> {
        Huffman::from_lengths(table, prime).ok().filter(|code| code.total() <= MAX_TOTAL)
    }
}

const BAD_TABLE: Fault = Fault::Malformed("its table of symbols is not valid");

fn encode_huffman(block: &[u8], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let prime = setup.schedule.grid().prime();
    let code = Huffman::new(&histogram(block), prime, MAX_TOTAL.ilog(prime));
    let table = code.ok().and_then(|code| code.lengths().try_into().ok()).ok_or(BAD_TABLE)?;
    write_table(&table, setup, payload)?;
    message::encode(setup, Body::<Lengths, _>::new(&table, block, setup)?, payload)
}

fn write_table(table: &[u32; 256], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let mut coded = Vec::new();
    message::encode(setup, Numbers(&table[..]), &mut coded)?;
    varint::put_bytes(payload, &coded);
    Ok(())
}

fn decode<F: TableFormat>(mut payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    let mut table = [0; 256];
    message::decode(setup, Numbers(&mut table[..]), varint::take_bytes(&mut payload)?)?;
    message::decode(setup, Body::<F, _>::new(&table, block, setup)?, payload)
}

/// Numbers below 2^17: each as its count of bits, which is learnt, then the bits below the first.
struct Numbers<T>(T);

impl<T: Tape<u32>> Message for Numbers<T> {
    const INTERLEAVED: bool = false;

    fn len(&self) -> usize {
        self.0.len()
    }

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

/// A distribution over bytes, arranged so that finding one takes a single load.
struct Lookup {
    /// One for each byte, then one for the targets that no byte has, which no encoder writes.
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

struct Body<F, T> {
    lookup: Lookup,
    bytes: T,
    format: std::marker::PhantomData<F>,
}

impl<F: TableFormat, T: Tape<u8>> Body<F, T> {
    fn new(table: &[u32; 256], bytes: T, setup: Setup) -> Result<Self, Fault> {
        let distribution = F::distribution(table, bytes.len(), setup.schedule.grid().prime());
        Ok(Self {
            lookup: Lookup::new(&distribution.ok_or(BAD_TABLE)?),
            bytes,
            format: std::marker::PhantomData,
        })
    }
}

impl<F: TableFormat, T: Tape<u8>> Message for Body<F, T> {
    const INTERLEAVED: bool = F::INTERLEAVED;

    fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, meter: Meter) -> Result<(), Fault> {
        code_stream::<_, _, 1>(coder, &self.lookup, &self.lookup, self.bytes, meter);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::padic::Digits;
    use crate::testing::{batched, text};

    fn decode_table(codec: &Codec, entries: &[u32]) -> Result<(), Fault> {
        let (mut table, mut payload) = ([0; 256], Vec::new());
        table[..entries.len()].copy_from_slice(entries);
        write_table(&table, batched(2), &mut payload).unwrap();
        codec.decode(&payload, batched(2), &mut [0; 10])
    }

    #[test]
    fn a_damaged_table_is_an_error() {
        assert_eq!(decode_table(&COUNTS, &[3, 0, 7]), Ok(()));
        for counts in [&[][..], &[3, 0, 6], &[3, 1, 7], &[100_000; 256]] {
            assert_eq!(decode_table(&COUNTS, counts), Err(BAD_TABLE));
        }
        assert_eq!(decode_table(&HUFFMAN, &[1, 0, 2, 2]), Ok(()));
        let too_deep: Vec<_> = (1..=17).chain([17]).collect();
        for lengths in [&[][..], &[1, 1, 1], &[1, 3], &[1, 100_000], &too_deep] {
            assert_eq!(decode_table(&HUFFMAN, lengths), Err(BAD_TABLE));
        }
    }

    #[test]
    fn a_huffman_payload_ends_in_the_codewords() {
        let block = text(40_000, 2);
        for prime in [2, 3, 5] {
            let (setup, mut payload) = (batched(prime), Vec::new());
            encode_huffman(&block, setup, &mut payload).unwrap();
            let mut rest = &payload[..];
            varint::take_bytes(&mut rest).unwrap();
            let digits = Digits::from_bytes(setup.schedule.grid(), rest).unwrap();

            let code = Huffman::new(&histogram(&block), prime, MAX_TOTAL.ilog(prime)).unwrap();
            let mut codewords: Vec<_> =
                block.iter().flat_map(|&byte| code.codeword(byte.into())).collect();
            while codewords.pop_if(|digit| *digit == 0).is_some() {}
            assert!(digits.iter().eq(codewords));
        }
    }
}
