//! LZ77 under adaptive models, for short copies between hard literals, and for a small input, which
//! cannot pay for tables and has no past to learn from.
//!
//! The input is taken to follow a built-in text. Copies may come from that text, and the model of
//! the literals has already learnt it.

use std::sync::OnceLock;

use super::bytes::copy_match;
use super::lz::prices::Prices;
use super::lz::section::{MIN_MATCH, RepeatOffsets};
use super::lz::{Parse, Sequences, lazy};
use super::{Effort, Engine, EngineId, Setup};
use crate::buffer::footprint;
use crate::engine::message::{self, Message, Tape};
use crate::error::{Fault, ensure};
use crate::model::additive::{Prediction, dither};
use crate::model::classes::Classes;
use crate::padic::{Coder, OneOf, Silent};
use crate::progress::{Meter, STRIDE};
use crate::simd::{Cpu, I16x16, Kernel, Simd};

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Primed,
    name: "primed",
    encode_time: 50,
    decode_time: 20,
    encode,
    decode,
    // The text, the parser's table, and at most a copy for every three bytes.
    encode_memory: |len, _| {
        let table = footprint(lazy::FOR_SHORT_COPIES.table_bytes(DICTIONARY.len() + len));
        MODEL_MEMORY + table + (len + len / MIN_MATCH * size_of::<Match>()) as u64
    },
    decode_memory: |len, coded_len| MODEL_MEMORY + len as u64 + message::decode_memory(coded_len),
};

/// Part of the format: changing a byte of it would make old files unreadable.
const DICTIONARY: &[u8] = include_bytes!("dictionary.txt");
/// The primed model, its working copy, and the primer.
const MODEL_MEMORY: u64 = (2 * ROWS * size_of::<I16x16>() + DICTIONARY.len()) as u64;

static LENGTHS: Classes = Classes::new(0, [0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 3, 3, 5, 6, 8, 16]);
/// The numbers 0 and 1 name the two latest distances. Any other is a distance plus 1.
static DISTANCES: Classes = Classes::new(0, [0, 0, 3, 4, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16]);

/// The bits of the last class of both.
const WIDEST_CLASS: u32 = 16;

/// The fields of a sequence, in the order of their rows.
#[derive(Clone, Copy)]
enum Field {
    Literals,
    Length,
    Distance,
}

/// What each class of each field costs at first, in half bits.
const FIRST_COSTS: [[u16; 16]; 3] = [
    [3, 6, 7, 8, 8, 9, 8, 9, 10, 9, 10, 13, 13, 17, 20, 24],
    [11, 4, 5, 6, 7, 8, 7, 8, 9, 8, 8, 10, 10, 13, 15, 20],
    [10, 13, 12, 9, 9, 7, 7, 6, 6, 6, 7, 7, 7, 10, 12, 14],
];
/// After the fields' own rows: 16 for each field by the class before it, then the literals'.
const BY_PREVIOUS: usize = 3;
const ORDER_0: usize = BY_PREVIOUS + 3 * 16;
const SLOTS: usize = 17;
const ORDER_1: usize = ORDER_0 + SLOTS;
const ROWS: usize = ORDER_1 + 256 * SLOTS;
/// The rest are added when needed: copying the primed model is a tenth of a small input's time.
const ASCII_ROWS: usize = ORDER_1 + 128 * SLOTS;

/// What the model of the literals expects at first.
#[derive(Clone, Copy)]
enum Style {
    /// More of the primer's kind.
    Text,
    /// Nothing, and it learns slowly. That suits data that is nearly random, or unlike the primer.
    Cautious,
    /// Random letters of base64, as in keys and certificates.
    Base64,
}

/// Beyond this length, the first style has learnt what the others would have begun with.
const STYLE_COUNTS_UP_TO: usize = 1 << 16;
const STYLES: [Style; 3] = [Style::Text, Style::Cautious, Style::Base64];
const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/\n";

fn encode(bytes: &[u8], setup: Setup, _: Effort, coded: &mut Vec<u8>) -> Result<(), Fault> {
    let text = [DICTIONARY, bytes].concat();
    let parser = lazy::Parser::new(text.len(), lazy::FOR_SHORT_COPIES)?;
    let copies = setup.cpu.run(Parsing { parser, text: &text });
    let in_style = |style| {
        let mut coded = Vec::new();
        message::encode(setup, Primed { text: &text[..], copies: &copies, style }, &mut coded)?;
        Ok::<_, Fault>(coded)
    };
    let mut best = in_style(Style::Text)?;
    // What the primer has halved is of its kind, unless it is not even ASCII.
    let (is_poor, is_ascii) = (best.len() > bytes.len() / 2, bytes.is_ascii());
    let others = [(Style::Cautious, is_poor || !is_ascii), (Style::Base64, is_poor && is_ascii)];
    for (style, may_win) in others {
        if may_win && bytes.len() <= STYLE_COUNTS_UP_TO {
            best = std::cmp::min_by_key(best, in_style(style)?, Vec::len);
        }
    }
    coded.extend(best);
    Ok(())
}

fn decode(payload: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let mut text = [DICTIONARY, bytes].concat();
    message::decode(
        setup,
        Primed { text: &mut text[..], copies: &[], style: Style::Text },
        payload,
    )?;
    bytes.copy_from_slice(&text[DICTIONARY.len()..]);
    Ok(())
}

#[derive(Clone, Copy)]
struct Match {
    at: u32,
    distance: u32,
    len: u32,
}

impl Match {
    #[inline(always)]
    fn widened(self) -> [usize; 3] {
        [self.at, self.distance, self.len].map(|field| field as usize)
    }
}

struct Copies {
    list: Vec<Match>,
    recent: RepeatOffsets,
}

impl Sequences for Copies {
    fn anchor(&self) -> usize {
        self.list.last().map_or(DICTIONARY.len(), |copy| (copy.at + copy.len) as usize)
    }

    fn recent(&self) -> &[usize] {
        &self.recent.0[..2]
    }

    fn prices(&self) -> &Prices {
        &Prices::FLAT
    }

    fn push(&mut self, _: &[u8], at: usize, distance: usize, len: usize) {
        self.recent.promote(usize::from(distance != self.recent.0[0]), distance);
        self.list.push(Match { at: at as u32, distance: distance as u32, len: len as u32 });
    }
}

struct Parsing<'a> {
    parser: lazy::Parser,
    text: &'a [u8],
}

impl Kernel for Parsing<'_> {
    type Output = Vec<Match>;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Vec<Match> {
        let list = Vec::with_capacity((self.text.len() - DICTIONARY.len()) / MIN_MATCH);
        let mut copies = Copies { list, recent: RepeatOffsets::default() };
        self.parser.remember(&self.text[..DICTIONARY.len()]);
        self.parser.parse(simd, self.text, DICTIONARY.len()..self.text.len(), &mut copies);
        copies.list
    }
}

#[derive(Clone)]
struct Model {
    rows: Vec<I16x16>,
    steps: usize,
    previous_class: usize,
    style: Style,
    /// What the last class of each field needs, beyond its own bits, to span the input.
    further_bits: u32,
}

impl Model {
    fn new(style: Style) -> Self {
        let mut rows = vec![I16x16::default(); ASCII_ROWS];
        for (row, costs) in rows.iter_mut().zip(FIRST_COSTS) {
            // A row of zeros stands for four bits.
            *row = I16x16(costs.map(|half_bits| (512 * half_bits).wrapping_sub(4096)));
        }
        Self { rows, steps: 0, previous_class: 0, style, further_bits: 0 }
    }

    #[inline(always)]
    fn code_symbol(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        indexes: [usize; 2],
        slowness: [u32; 2],
        symbol: usize,
    ) -> usize {
        let prediction = Prediction::new(simd, &self.rows, &indexes);
        let symbol =
            coder.code_guessing(&prediction, |fraction| prediction.symbol_at(fraction), symbol);
        prediction.learn(symbol, &mut self.rows, &indexes, slowness, dither(self.steps));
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
        let classes = if matches!(field, Field::Distance) { &DISTANCES } else { &LENGTHS };
        let indexes = [field as usize, BY_PREVIOUS + 16 * field as usize + self.previous_class];
        self.previous_class = self.code_symbol(coder, simd, indexes, [4, 4], classes.of(number));
        let (first, bits) = classes.range(self.previous_class);
        // Coding no bits changes nothing, and most lengths have none, but it would cost a division.
        if bits == 0 {
            return first;
        }
        let place = number.wrapping_sub(first);
        let mut coded = coder.code_bits(0, bits, place % (1 << bits));
        if bits == WIDEST_CLASS && self.further_bits > 0 {
            coded |= coder.code_bits(0, self.further_bits, place >> bits) << bits;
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
        let indexes = [ORDER_0, ORDER_1 + usize::from(previous) * SLOTS];
        if indexes[1] >= self.rows.len() {
            self.rows.resize(ROWS, I16x16::default());
        }
        let slowness = match self.style {
            Style::Text => [3, 1],
            Style::Cautious => [((self.steps + 1).ilog2() / 2).clamp(2, 7) - 1, 5],
            // Quickly rule out all other bytes, then level out the rest.
            Style::Base64 => [(self.steps as u32 / 4096).min(6), 12],
        };
        let high = self.code_symbol(coder, simd, indexes, slowness, (byte / 16).into());
        let low = self.code_symbol(
            coder,
            simd,
            indexes.map(|index| index + 1 + high),
            slowness,
            (byte % 16).into(),
        );
        (16 * high + low) as u8
    }
}

struct Priming(Style);

impl Kernel for Priming {
    type Output = Model;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Model {
        let lesson = match self.0 {
            Style::Text => DICTIONARY,
            Style::Cautious => &[],
            Style::Base64 => &BASE64.repeat(256),
        };
        let mut model = Model::new(self.0);
        for pair in lesson.windows(2) {
            model.code_literal(&mut Silent, simd, pair[0], pair[1]);
        }
        model
    }
}

/// The primer and the input, and the copies if they are known.
struct Primed<'a, T> {
    text: T,
    copies: &'a [Match],
    style: Style,
}

impl<T: Tape<u8>> Message for Primed<'_, T> {
    const INTERLEAVED: bool = false;

    fn len(&self) -> usize {
        self.text.len() - DICTIONARY.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        static PRIMED: [OnceLock<Model>; STYLES.len()] = [const { OnceLock::new() }; STYLES.len()];
        let Self { mut text, mut copies, style } = self;
        let number = coder.code(0, &OneOf(STYLES.len() as u32), style as usize);
        let mut model =
            PRIMED[number].get_or_init(|| Cpu::detect().run(Priming(STYLES[number]))).clone();
        model.further_bits = (text.len() - DICTIONARY.len())
            .next_power_of_two()
            .ilog2()
            .saturating_sub(WIDEST_CLASS);
        let (mut at, end, mut recent) = (DICTIONARY.len(), text.len(), RepeatOffsets::default());
        let mut reported = at;
        while at < end {
            if at >= reported + STRIDE {
                meter.reach(at, end);
                reported = at;
            }
            let [known_at, known_distance, known_len] =
                copies.split_off_first().map_or([end, 1, MIN_MATCH], |copy| copy.widened());
            let literals_end = at + model.code_field(coder, simd, Field::Literals, known_at - at);
            ensure(literals_end <= end, "literals run past their part")?;
            for place in at..literals_end {
                let byte = model.code_literal(coder, simd, text[place - 1], text[place]);
                text.put(place, byte);
            }
            if literals_end == end {
                break;
            }
            let len =
                MIN_MATCH + model.code_field(coder, simd, Field::Length, known_len - MIN_MATCH);
            let named = recent.0[..2].iter().position(|&distance| distance == known_distance);
            let number =
                model.code_field(coder, simd, Field::Distance, named.unwrap_or(known_distance + 1));
            let distance = if number < 2 { recent.0[number] } else { number - 1 };
            recent.promote(usize::from(distance != recent.0[0]), distance);
            at = literals_end + len;
            ensure(distance <= literals_end && at <= end, "a copy leaves its part")?;
            if let Some(text) = text.as_output() {
                copy_match(text, literals_end, distance, len);
            }
        }
        Ok(())
    }
}
