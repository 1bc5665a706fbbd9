//! The adaptive model for the literals and for the fields of a sequence, and its training.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::DICTIONARY;
use crate::engine::bytes::{counted_size, histogram};
use crate::model::additive::{Prediction, dither};
use crate::model::classes::Classes;
use crate::padic::{Coder, NullEncoder};
use crate::simd::{Cpu, I16x16, Simd, with_simd};

static LENGTHS: Classes = Classes::new(0, [0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 3, 3, 5, 6, 8, 16]);
/// The numbers 0 and 1 stand for the two repeat offsets. Any other number is an offset plus 1.
static OFFSETS: Classes = Classes::new(0, [0, 0, 3, 4, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16]);

/// The number of extra bits in the last class of both `LENGTHS` and `OFFSETS`.
const LAST_CLASS_BITS: u32 = 16;

/// The fields of a sequence, in the order of their rows.
#[derive(Clone, Copy)]
pub(super) enum Field {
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
pub(super) const ROWS: usize = ORDER_1 + 256 * ROWS_PER_CONTEXT;
/// The number of rows up to the last ASCII order-1 context. The others are added on demand, since
/// copying the trained model takes a tenth of the time for a small input.
const ASCII_ROWS: usize = ORDER_1 + 128 * ROWS_PER_CONTEXT;

/// How the literal model is trained in advance, and how fast it then adapts.
#[derive(Clone, Copy)]
pub(super) enum Style {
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
    pub(super) fn of(bytes: &[u8]) -> Self {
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
pub(super) const STYLES: [Style; 3] = [Style::Text, Style::Untrained, Style::Base64];
const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/\n";

#[derive(Clone)]
pub(super) struct Model {
    rows: Vec<I16x16>,
    steps: usize,
    previous_class: usize,
    style: Style,
    /// How many more extra bits the last class of each field needs to span the whole input.
    further_bits: u32,
}

impl Model {
    fn untrained(style: Style) -> Self {
        let mut rows = vec![I16x16::default(); ASCII_ROWS];
        for (row, costs) in rows.iter_mut().zip(INITIAL_COSTS) {
            // A row of zeros gives each symbol a cost of four bits.
            *row = I16x16(costs.map(|half_bits| (512 * half_bits).wrapping_sub(4096)));
        }
        Self { rows, steps: 0, previous_class: 0, style, further_bits: 0 }
    }

    /// The model for a text that has `len` bytes after the preset dictionary.
    pub(super) fn new(style: Style, len: usize) -> Self {
        let further_bits = len.next_power_of_two().ilog2().saturating_sub(LAST_CLASS_BITS);
        Self { further_bits, ..Self::trained(style) }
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
    pub(super) fn code_field(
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
    pub(super) fn code_literal(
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
    let mut model = Model::untrained(style);
    for pair in training_text.windows(2) {
        model.code_literal(&mut NullEncoder, simd, pair[0], pair[1]);
    }
    model
}
