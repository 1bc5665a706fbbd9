//! LZ77 with a preset dictionary and adaptive entropy coding, which `pzip -lvv` calls "primed". It
//! suits short matches between poorly predictable literals. It also suits a small input, which
//! cannot pay for frequency tables and has no history to learn from.
//!
//! The input is coded as if it followed a built-in dictionary. Matches may refer to the dictionary,
//! and the literal model is trained on it in advance. History may extend the dictionary: the end of a
//! reference, or the earlier inputs of a [`Series`].

mod model;
mod series;

use std::ops::Range;

use super::bytes::copy_match;
use super::lz::prices::Prices;
use super::lz::sequence::RepeatOffsets;
use super::lz::{Parse, SequenceSink, lazy};
use super::{Effort, Engine, EngineId, Setup};
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::error::{Fault, ensure};
use crate::padic::{Coder, OneOf};
use crate::progress::{Meter, STRIDE};
use crate::simd::{Cpu, I16x16, Simd, with_simd};
use model::{Field, Model, ROWS, STYLES, Style};
pub(crate) use series::Series;

pub(crate) const ENGINE: Engine = Engine {
    id: EngineId::Primed,
    name: "primed",
    encode_time: 41,
    decode_time: 20,
    encode,
    decode,
    // The model, the hash table, a copy of the input, and at most one match for every three bytes.
    encode_memory: |len, _| {
        let table = lazy::FOR_SHORT_MATCHES.memory(DICTIONARY.len() + len);
        MODEL_MEMORY + table + (len + len / MIN_MATCH * size_of::<Match>()) as u64
    },
    decode_memory: |len, coded_len| MODEL_MEMORY + len as u64 + message::decode_memory(coded_len),
};

/// The dictionary is part of the format: changing a byte of it would make old files unreadable.
const DICTIONARY: &[u8] = include_bytes!("dictionary.txt");
/// The memory for the trained model, its working copy, and the dictionary.
const MODEL_MEMORY: u64 = (2 * ROWS * size_of::<I16x16>() + DICTIONARY.len()) as u64;

const MIN_MATCH: usize = 3;

fn encode(bytes: &[u8], setup: Setup, _: Effort, coded: &mut Vec<u8>) -> Result<(), Fault> {
    let text = &[DICTIONARY, setup.dictionary, bytes].concat()[..];
    let start = text.len() - bytes.len();
    let parser = &mut lazy::Parser::new(text.len(), lazy::FOR_SHORT_MATCHES, Prices::FLAT)?;
    let matches = parse(parser, text, start..text.len(), true, setup.cpu);
    message::encode(
        setup,
        Primed { text, start, matches: &matches, style: Style::of(bytes) },
        coded,
    )
}

fn decode(coded: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let mut series = Series::new([setup.dictionary, &[]], bytes.len());
    bytes.copy_from_slice(series.decode(coded, setup, bytes.len())?);
    Ok(())
}

#[derive(Clone, Copy)]
struct Match {
    at: u32,
    offset: u32,
    len: u32,
}

impl Match {
    #[inline(always)]
    fn widened(self) -> [usize; 3] {
        [self.at, self.offset, self.len].map(|field| field as usize)
    }
}

struct MatchList {
    list: Vec<Match>,
    repeats: RepeatOffsets,
    /// Where the input is in the text.
    input: Range<usize>,
}

impl SequenceSink for MatchList {
    fn anchor(&self) -> usize {
        self.list.last().map_or(self.input.start, |last| (last.at + last.len) as usize)
    }

    fn repeat_offsets(&self) -> &[usize] {
        &self.repeats.0[..2]
    }

    fn push(&mut self, at: usize, offset: usize, len: usize) {
        // A match may have run on into the padding that follows the input of a series.
        let len = len.min(self.input.end - at);
        if len >= MIN_MATCH {
            self.repeats.promote(usize::from(offset != self.repeats.0[0]), offset);
            self.list.push(Match { at: at as u32, offset: offset as u32, len: len as u32 });
        }
    }
}

/// Finds the matches in the `input` range of `text`. `is_first` says that the parser has yet to see the
/// text before it.
fn parse(
    parser: &mut lazy::Parser,
    text: &[u8],
    input: Range<usize>,
    is_first: bool,
    cpu: Cpu,
) -> Vec<Match> {
    let (list, repeats) = (Vec::with_capacity(input.len() / MIN_MATCH), RepeatOffsets::default());
    let mut matches = MatchList { list, repeats, input: input.clone() };
    with_simd!(cpu, simd => {
        if is_first {
            parser.insert_prefix(&text[..input.start]);
        }
        parser.parse(simd, text, input, &mut matches)
    });
    matches.list
}

/// The message. `text` is the dictionary, and from `start` on the input. A decoder has no `matches`.
struct Primed<'a, T> {
    text: T,
    start: usize,
    matches: &'a [Match],
    style: Style,
}

impl<T: SymbolBuffer<u8>> Message for Primed<'_, T> {
    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        let Self { mut text, start, mut matches, style } = self;
        let number = coder.code(0, &OneOf(STYLES.len() as u32), style as usize);
        let mut model = Model::new(STYLES[number], text.len() - DICTIONARY.len());
        let (mut at, end, mut repeats) = (start, text.len(), RepeatOffsets::default());
        let mut reported = at;
        while at < end {
            if at >= reported + STRIDE {
                meter.reach(at - start, end - start);
                reported = at;
            }
            // A decoder ignores the known values, and so gets placeholders.
            let [known_at, known_offset, known_len] =
                matches.split_off_first().map_or([end, 1, MIN_MATCH], |next| next.widened());
            let literals_end = at + model.code_field(coder, simd, Field::Literals, known_at - at);
            ensure(literals_end <= end, "literals run past their part")?;
            for position in at..literals_end {
                let byte = model.code_literal(coder, simd, text[position - 1], text[position]);
                text.put(position, byte);
            }
            if literals_end == end {
                break;
            }
            let len =
                MIN_MATCH + model.code_field(coder, simd, Field::Length, known_len - MIN_MATCH);
            let repeat_index = repeats.0[..2].iter().position(|&offset| offset == known_offset);
            let number = model.code_field(
                coder,
                simd,
                Field::Offset,
                repeat_index.unwrap_or(known_offset + 1),
            );
            let offset = if number < 2 { repeats.0[number] } else { number - 1 };
            repeats.promote(usize::from(offset != repeats.0[0]), offset);
            at = literals_end + len;
            ensure(offset <= literals_end && at <= end, "a match leaves its part")?;
            if let Some(text) = text.as_output() {
                copy_match(text, literals_end, offset, len);
            }
        }
        Ok(())
    }
}
