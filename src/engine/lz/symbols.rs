//! Turns a section's sequences into symbols, and chooses their contexts.

use std::hint::select_unpredictable;

use super::clustering::Clusters;
use super::contexts::{self, *};
use super::execute::CHUNK;
use super::sequence::*;
use crate::engine::bits::BitWriter;
use crate::engine::bytes::Counts;
use crate::varint;

/// The sequences that cover `block` from `start` on. The bytes after the last are literals.
#[derive(Clone, Copy)]
pub(super) struct Parsed<'a> {
    pub(super) block: &'a [u8],
    pub(super) start: usize,
    /// The newest repeat offset at `start`.
    pub(super) repeat_offset: usize,
    pub(super) sequences: &'a [Sequence],
}

/// The streams of one field, end to end.
pub(super) struct Field {
    pub(super) bytes: Vec<u8>,
    pub(super) clusters: Clusters,
}

/// A section, ready for the entropy coder. The parsers take their prices from it too.
pub(in crate::engine) struct Symbols {
    pub(super) contexts: Contexts,
    pub(super) fields: [Field; FIELDS],
    pub(super) long_counts: Field,
    pub(super) extra_bits: Field,
    /// How often each byte is a literal, whatever its symbol.
    pub(super) literal_counts: Counts,
}

impl Field {
    fn single(bytes: Vec<u8>) -> Self {
        Self { clusters: Clusters::single(&bytes), bytes }
    }

    #[inline(always)]
    fn clustered(contexts: &[u8], symbols: &[u8]) -> Self {
        Self::split(Clusters::of(contexts, symbols), contexts, symbols)
    }

    fn split(clusters: Clusters, contexts: &[u8], symbols: &[u8]) -> Self {
        Self { bytes: clusters.split(contexts, symbols), clusters }
    }
}

impl Parsed<'_> {
    /// The symbols with one stream for each field.
    #[inline(always)]
    pub(super) fn plain(self) -> Symbols {
        let count = self.sequences.len();
        let [mut offsets, mut long_lens, mut long_counts] =
            [(); 3].map(|()| Vec::with_capacity(count + 1));
        let mut extra_bits = BitWriter::default();
        for &Sequence { count, len, offset, token } in self.sequences {
            put_excess(&mut long_counts, count, LONG_COUNT);
            put_excess(&mut long_lens, len, LONG_LEN);
            let (is_new, (symbol, extra)) = (token.kind() == NEW_OFFSET, OffsetSymbol::of(offset));
            push_if(is_new, &mut offsets, symbol.0);
            extra_bits.put(extra, select_unpredictable(is_new, symbol.extra_bits(), 0));
        }
        let tokens = self.sequences.iter().map(|sequence| sequence.token.0).collect();
        let fields =
            [self.bytes_before_literals(|_| 0), tokens, offsets, long_lens].map(Field::single);
        Symbols {
            contexts: Contexts::default(),
            literal_counts: fields[LITERALS].clusters.counts[0],
            fields,
            long_counts: Field::single(long_counts),
            extra_bits: Field::single(extra_bits.finish()),
        }
    }

    /// The symbols, split by the contexts that make them smallest.
    #[inline(always)]
    pub(super) fn with_contexts(self) -> Symbols {
        let plain = self.plain();
        let [literals, tokens, offsets, long_lens] = plain.fields.map(|field| field.bytes);
        let [mut of_offsets, mut of_long_lens] =
            [(); 2].map(|()| Vec::with_capacity(tokens.len() + 1));
        for &Sequence { len, token, .. } in self.sequences {
            push_if(token.kind() == NEW_OFFSET, &mut of_offsets, contexts::of_offset(token));
            push_if(token.len() == LONG_LEN, &mut of_long_lens, contexts::of_long_len(token));
            // Each further byte of the varint has the same context.
            for _ in 0..((len as usize).saturating_sub(LONG_LEN) | 1).ilog2() / 7 {
                of_long_lens.push(contexts::of_long_len(token));
            }
        }
        let (literal_coding, literals) = self.split_literals(literals);
        let (tokens_by_position, tokens) = self.split_tokens(tokens);
        let offsets = Field::clustered(&of_offsets, &offsets);
        let fields = [literals, tokens, offsets, Field::clustered(&of_long_lens, &long_lens)];
        let maps = fields.each_ref().map(|field| field.clusters.map);
        let contexts = Contexts { literals: literal_coding, tokens_by_position, maps };
        Symbols { contexts, fields, ..plain }
    }

    #[inline(always)]
    fn split_literals(self, literals: Vec<u8>) -> (LiteralCoding, Field) {
        let mut after_bytes = self.bytes_before_literals(|_| 1);
        after_bytes.iter_mut().for_each(|byte| *byte = after_byte(*byte));
        let mut differences = self.bytes_before_literals(|repeat_offset| repeat_offset);
        for (base, literal) in differences.iter_mut().zip(&literals) {
            *base = literal.wrapping_sub(*base);
        }
        let positions = self.literal_positions();
        let inputs = |coding| match coding {
            LiteralCoding::AfterByte => (&after_bytes, &literals),
            LiteralCoding::ByPosition => (&positions, &literals),
            LiteralCoding::DifferenceByPosition => (&positions, &differences),
        };
        let mut best = (LiteralCoding::AfterByte, Clusters::of(&after_bytes, &literals));
        for &coding in &LiteralCoding::ALL[1..] {
            let (contexts, symbols) = inputs(coding);
            let clusters = Clusters::of(contexts, symbols);
            if clusters.cost < best.1.cost {
                best = (coding, clusters);
            }
        }
        let (contexts, symbols) = inputs(best.0);
        (best.0, Field::split(best.1, contexts, symbols))
    }

    /// Returns whether the tokens are best split by position, and their streams.
    #[inline(always)]
    fn split_tokens(self, tokens: Vec<u8>) -> (bool, Field) {
        let contexts = [false, true].map(|by_position| {
            let (mut at, mut previous) = (self.start, Token::default());
            let context = |&Sequence { count, len, token, .. }: &Sequence| {
                let context = contexts::of_token(by_position, at, previous);
                (at, previous) = (at + (count + len) as usize, token);
                context
            };
            self.sequences.iter().map(context).collect::<Vec<_>>()
        });
        let (by_token, by_position) =
            (Clusters::of(&contexts[0], &tokens), Clusters::of(&contexts[1], &tokens));
        match by_position.cost < by_token.cost {
            true => (true, Field::split(by_position, &contexts[1], &tokens)),
            false => (false, Field::split(by_token, &contexts[0], &tokens)),
        }
    }

    /// Builds a vector with one byte for each literal. `append` adds the bytes for one run of literals,
    /// given its position, its length and the newest repeat offset there. Any excess is cut off.
    #[inline(always)]
    fn for_each_run(self, mut append: impl FnMut(&mut Vec<u8>, usize, usize, usize)) -> Vec<u8> {
        let matched: usize = self.sequences.iter().map(|sequence| sequence.len as usize).sum();
        let mut joined = Vec::with_capacity(self.block.len() - self.start - matched + CHUNK);
        let (mut at, mut repeat_offset) = (self.start, self.repeat_offset);
        for &Sequence { count, len, offset, .. } in self.sequences {
            let end = joined.len() + count as usize;
            append(&mut joined, at, count as usize, repeat_offset);
            joined.truncate(end);
            (at, repeat_offset) = (at + (count + len) as usize, offset as usize);
        }
        let end = joined.len() + self.block.len() - at;
        append(&mut joined, at, self.block.len() - at, repeat_offset);
        joined.truncate(end);
        joined
    }

    /// For each literal, the byte that lies some offset before it. `offset` chooses that, given the
    /// newest repeat offset.
    #[inline(always)]
    fn bytes_before_literals(self, offset: impl Fn(usize) -> usize) -> Vec<u8> {
        self.for_each_run(
            #[inline(always)]
            |joined, at, count, repeat_offset| {
                let offset = offset(repeat_offset);
                match self.block.get(at.wrapping_sub(offset)..) {
                    // A copy of fixed size is faster than one of variable size.
                    Some(bytes) if count <= CHUNK && bytes.len() >= CHUNK => {
                        joined.extend_from_slice(&bytes[..CHUNK])
                    }
                    Some(bytes) => joined.extend_from_slice(&bytes[..count]),
                    None => joined
                        .extend((at..at + count).map(|at| byte_before(self.block, at, offset))),
                }
            },
        )
    }

    /// The context of each literal by its position.
    #[inline(always)]
    fn literal_positions(self) -> Vec<u8> {
        let chunks: [[u8; CHUNK]; 8] = std::array::from_fn(|at| {
            std::array::from_fn(|index| at_position(at + index, index == 0))
        });
        self.for_each_run(
            #[inline(always)]
            |joined, at, count, _| {
                joined.extend_from_slice(&chunks[at % chunks.len()]);
                joined.extend((at + CHUNK..at + count).map(|at| at_position(at, false)));
            },
        )
    }
}

/// Appends `byte` if it `is_wanted`, without a branch.
#[inline(always)]
fn push_if(is_wanted: bool, stream: &mut Vec<u8>, byte: u8) {
    let len = stream.len() + usize::from(is_wanted);
    stream.push(byte);
    stream.truncate(len);
}

/// Appends as a varint how far `number` is above `least`, unless it is below.
#[inline(always)]
fn put_excess(stream: &mut Vec<u8>, number: u32, least: usize) {
    let (number, excess) = (number as usize, (number as usize).wrapping_sub(least));
    if number < least + 0x80 {
        push_if(number >= least, stream, excess as u8);
    } else {
        varint::put(stream, excess as u64);
    }
}
