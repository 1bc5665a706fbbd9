//! LZ77 with a preset dictionary and adaptive entropy coding, which `pzip -lvv` calls "primed". It
//! suits short matches between poorly predictable literals. It also suits a small input, which
//! cannot pay for frequency tables and has no history to learn from.
//!
//! The input is coded as if it followed a built-in dictionary. Matches may refer to the dictionary,
//! and the literal model is trained on it in advance. History may extend the dictionary: the end of a
//! reference, or the earlier inputs of a [`Series`].

mod series;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::bytes::{copy_match, counted_size, histogram};
use super::lz::prices::Prices;
use super::lz::sequence::RepeatOffsets;
use super::lz::{Parse, SequenceSink, lazy};
use super::{Effort, Engine, EngineId, Setup};
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::error::{Fault, ensure};
use crate::model::additive::{Prediction, dither};
use crate::model::classes::Classes;
use crate::padic::{Coder, NullEncoder, OneOf};
use crate::progress::{Meter, STRIDE};
use crate::simd::{Cpu, I16x16, Simd, with_simd};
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
static LENGTHS: Classes = Classes::new(0, [0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 3, 3, 5, 6, 8, 16]);
/// The numbers 0 and 1 stand for the two repeat offsets. Any other number is an offset plus 1.
static OFFSETS: Classes = Classes::new(0, [0, 0, 3, 4, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16]);

/// The number of extra bits in the last class of both `LENGTHS` and `OFFSETS`.
const LAST_CLASS_BITS: u32 = 16;

/// The fields of a sequence, in the order of their rows.
#[derive(Clone, Copy)]
enum Field {
    Literals,
    Length,
    Offset,
}

/// The initial cost of each class of each field, in half bits.
const INITIAL_COSTS: [[u16; 16]; 3] = [
    [3, 6, 7, 8, 8, 9, 8, 9, 10, 9, 10, 13, 13, 17, 20, 24],
    [11, 4, 5, 6, 7, 8, 7, 8, 9, 8, 8, 10, 10, 13, 15, 20],
    [10, 13, 12, 9, 9, 7, 7, 6, 6, 6, 7, 7, 7, 10, 12, 14],
];
/// The model's rows start with one for each field. Then come 16 for each field, selected by the
/// previously coded class, and then the order-0 and order-1 rows for literals.
const BY_PREVIOUS: usize = 3;
const ORDER_0: usize = BY_PREVIOUS + 3 * 16;
/// A literal context has one row for the high nibble, and one for the low nibble after each of the
/// 16 high nibbles.
const ROWS_PER_CONTEXT: usize = 17;
const ORDER_1: usize = ORDER_0 + ROWS_PER_CONTEXT;
const ROWS: usize = ORDER_1 + 256 * ROWS_PER_CONTEXT;
/// The number of rows up to the last ASCII order-1 context. The others are added on demand, since
/// copying the trained model takes a tenth of the time for a small input.
const ASCII_ROWS: usize = ORDER_1 + 128 * ROWS_PER_CONTEXT;

/// How the literal model is trained in advance, and how fast it then adapts.
#[derive(Clone, Copy)]
enum Style {
    /// Trained on the dictionary, for text that resembles it.
    Text,
    /// Untrained and slow to adapt, for data that is nearly random or unlike the dictionary.
    Untrained,
    /// Trained on the base64 alphabet, for random base64 as in keys and certificates.
    Base64,
}

impl Style {
    /// Chooses by the order-0 entropy, as a percentage of 8 bits a byte. Text has about 60, and
    /// base64 has 75.
    fn of(bytes: &[u8]) -> Self {
        if bytes.len() > SPECIAL_STYLES_UP_TO {
            return Self::Text;
        }
        match 100 * counted_size(&histogram(bytes)) / bytes.len() {
            71.. if bytes.is_ascii() => Self::Base64,
            85.. => Self::Untrained,
            _ => Self::Text,
        }
    }
}

/// On a longer input, `Style::Text` has time to learn what the other styles start out with.
const SPECIAL_STYLES_UP_TO: usize = 8 << 10;
const STYLES: [Style; 3] = [Style::Text, Style::Untrained, Style::Base64];
const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/\n";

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

#[derive(Clone)]
struct Model {
    rows: Vec<I16x16>,
    steps: usize,
    previous_class: usize,
    style: Style,
    /// How many more extra bits the last class of each field needs to span the whole input.
    further_bits: u32,
}

impl Model {
    fn new(style: Style) -> Self {
        let mut rows = vec![I16x16::default(); ASCII_ROWS];
        for (row, costs) in rows.iter_mut().zip(INITIAL_COSTS) {
            // A row of zeros gives each symbol a cost of four bits.
            *row = I16x16(costs.map(|half_bits| (512 * half_bits).wrapping_sub(4096)));
        }
        Self { rows, steps: 0, previous_class: 0, style, further_bits: 0 }
    }

    /// Returns a trained model. Many processes code only one small input, and the page faults of a
    /// copy would be wasted on them, so a model is cached only from the second call on.
    fn trained(style: Style) -> Self {
        static IS_FIRST_CALL: AtomicBool = AtomicBool::new(true);
        static CACHE: [OnceLock<Model>; STYLES.len()] = [const { OnceLock::new() }; STYLES.len()];
        let make = || with_simd!(Cpu::detect(), simd => train(simd, style));
        if IS_FIRST_CALL.swap(false, Relaxed) {
            return make();
        }
        CACHE[style as usize].get_or_init(make).clone()
    }

    #[inline(always)]
    fn code_symbol(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        indexes: [usize; 2],
        rate_shifts: [u32; 2],
        symbol: usize,
    ) -> usize {
        let prediction = Prediction::new(simd, &self.rows, &indexes);
        let symbol = coder.code_speculatively(
            &prediction,
            |fraction| prediction.symbol_at(fraction),
            symbol,
        );
        prediction.learn(symbol, &mut self.rows, &indexes, rate_shifts, dither(self.steps));
        self.steps += 1;
        symbol
    }

    #[inline(always)]
    fn code_field(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        field: Field,
        number: usize,
    ) -> usize {
        let classes = if matches!(field, Field::Offset) { &OFFSETS } else { &LENGTHS };
        let indexes = [field as usize, BY_PREVIOUS + 16 * field as usize + self.previous_class];
        self.previous_class = self.code_symbol(coder, simd, indexes, [4, 4], classes.of(number));
        let (first, bits) = classes.range(self.previous_class);
        // Most lengths have no extra bits. Coding zero bits would change nothing, but would cost a
        // division.
        if bits == 0 {
            return first;
        }
        let extra = number.wrapping_sub(first);
        let mut coded = coder.code_bits(0, bits, extra % (1 << bits));
        if bits == LAST_CLASS_BITS && self.further_bits > 0 {
            coded |= coder.code_bits(0, self.further_bits, extra >> bits) << bits;
        }
        first + coded
    }

    #[inline(always)]
    fn code_literal(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        previous: u8,
        byte: u8,
    ) -> u8 {
        let indexes = [ORDER_0, ORDER_1 + usize::from(previous) * ROWS_PER_CONTEXT];
        if indexes[1] >= self.rows.len() {
            self.rows.resize(ROWS, I16x16::default());
        }
        let rate_shifts = match self.style {
            Style::Text => [3, 1],
            Style::Untrained => [((self.steps + 1).ilog2() / 2).clamp(2, 7) - 1, 5],
            // The model first adapts fast, to rule out the bytes that are not base64, and then
            // slowly, to even out the probabilities of the others.
            Style::Base64 => [(self.steps as u32 / 4096).min(6), 12],
        };
        let high = self.code_symbol(coder, simd, indexes, rate_shifts, (byte / 16).into());
        let low = self.code_symbol(
            coder,
            simd,
            indexes.map(|index| index + 1 + high),
            rate_shifts,
            (byte % 16).into(),
        );
        (16 * high + low) as u8
    }
}

#[inline(always)]
fn train(simd: impl Simd, style: Style) -> Model {
    let training_text = match style {
        Style::Text => DICTIONARY,
        Style::Untrained => &[],
        Style::Base64 => &BASE64.repeat(256),
    };
    let mut model = Model::new(style);
    for pair in training_text.windows(2) {
        model.code_literal(&mut NullEncoder, simd, pair[0], pair[1]);
    }
    model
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
        let mut model = Model::trained(STYLES[number]);
        model.further_bits = (text.len() - DICTIONARY.len())
            .next_power_of_two()
            .ilog2()
            .saturating_sub(LAST_CLASS_BITS);
        let (mut at, end, mut repeats) = (start, text.len(), RepeatOffsets::default());
        let mut reported = at;
        while at < end {
            if at >= reported + STRIDE {
                meter.reach(at - start, end - start);
                reported = at;
            }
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
            ensure(offset <= literals_end && at <= end, "a copy leaves its part")?;
            if let Some(text) = text.as_output() {
                copy_match(text, literals_end, offset, len);
            }
        }
        Ok(())
    }
}
