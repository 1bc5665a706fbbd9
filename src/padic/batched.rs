//! The p-adic coder, rescaling by a word of digits at a time.
//!
//! With a word of k digits and R = P^k, the interval starts R points wide. A symbol narrows it in
//! whole units of `width / total`; whenever the width falls below R, it is rescaled by exactly k
//! digits. Those k steps of PR and AR amount to shifting one word out, as in a range coder, and
//! AR's pending digits become a carry that may still propagate into earlier words. The digits are
//! the same as the paper's steps give on this schedule.
//!
//! The coding loop only ever multiplies by R, so every prime takes the same branch-free path.

use std::hint::select_unpredictable;

use super::distribution::{check_span, check_total};
use super::{Decode, DigitReader, Digits, Distribution, Encode, Grid, Span};
use crate::error::{Error, Result};
use crate::simd::divide;

/// How many words are buffered before their carries are propagated.
const BATCH: usize = 256;

fn check_word(word: Grid) -> Result<()> {
    let (prime, max_digits) = (word.prime(), word.word().digits());
    if word.digits() <= max_digits {
        return Ok(());
    }
    Err(Error::invalid(format!("with P = {prime}, a word has from 1 to {max_digits} digits")))
}

/// The batched encoder. Totals may go up to the size of its word.
#[derive(Clone, Debug)]
pub struct Encoder {
    /// At least R and below R^2 between symbols.
    width: u64,
    /// How far the left edge has moved since the last rescaling. That is less than the width just
    /// after that rescaling, so it is below R^2 and cannot overflow.
    advance: u64,
    word: Grid,
    buffered: usize,
    output: Box<Output>,
}

/// The interval's left edge: the words whose carries have been propagated, then the buffered
/// advances. Each advance is aligned one word lower than the one before.
#[derive(Clone, Debug)]
struct Output {
    words: Vec<u32>,
    advances: [u64; BATCH],
}

impl Output {
    /// Appends the first `count` advances to the words, and propagates their carries.
    #[inline(never)]
    fn propagate_carries(&mut self, count: usize, radix: u64) {
        let start = self.words.len();
        self.words.resize(start + count, 0);
        let mut carry = 0;
        for (word, advance) in self.words[start..].iter_mut().zip(&self.advances[..count]).rev() {
            (carry, *word) = split(advance + carry, radix);
        }
        add(&mut self.words[..start], carry, radix);
    }
}

#[inline(always)]
fn split(sum: u64, radix: u64) -> (u64, u32) {
    if radix == 1 << 32 { (sum >> 32, sum as u32) } else { (sum / radix, (sum % radix) as u32) }
}

/// Adds `carry` to the number whose digits in base `radix` are `words`, highest first.
fn add(words: &mut [u32], mut carry: u64, radix: u64) {
    for word in words.iter_mut().rev() {
        if carry == 0 {
            break;
        }
        (carry, *word) = split(u64::from(*word) + carry, radix);
    }
}

impl Encoder {
    /// Starts an empty message that is rescaled by `word`, usually [`Grid::widest_word`].
    ///
    /// # Errors
    /// If `word` has more than 2^32 points.
    pub fn new(word: Grid) -> Result<Self> {
        check_word(word)?;
        Ok(Self::start(word))
    }

    pub(crate) fn start(word: Grid) -> Self {
        let output = Box::new(Output { words: Vec::new(), advances: [0; BATCH] });
        Self { width: word.size(), advance: 0, word, buffered: 0, output }
    }

    #[inline(always)]
    pub(super) fn width(&self) -> u64 {
        self.width
    }

    /// Encodes a span that the caller knows to be valid.
    #[inline(always)]
    pub(super) fn put(&mut self, span: Span, unit: u64) {
        self.narrow(unit * u64::from(span.start), unit * u64::from(span.weight));
    }

    /// Narrows to the `width` points that follow the first `skipped`, and rescales.
    #[inline(always)]
    pub(super) fn narrow(&mut self, skipped: u64, width: u64) {
        let (radix, advance) = (self.word.size(), self.advance + skipped);
        let rescale = width < radix;
        self.output.advances[self.buffered % BATCH] = advance;
        self.buffered += usize::from(rescale);
        self.advance = select_unpredictable(rescale, 0, advance);
        self.width = select_unpredictable(rescale, width.wrapping_mul(radix), width);
        if self.buffered == BATCH {
            self.output.propagate_carries(BATCH, radix);
            self.buffered = 0;
        }
    }

    /// The words of the interval's left edge.
    pub(super) fn left_edge(mut self) -> Vec<u32> {
        self.output.advances[self.buffered] = self.advance;
        self.output.propagate_carries(self.buffered + 1, self.word.size());
        self.output.words
    }

    /// Ends the message on the interval's shortest point. Trailing zeros are dropped.
    pub fn finish(self) -> Digits {
        let (word, radix, width) = (self.word, self.word.size(), self.width);
        let mut words = self.left_edge();
        // The interval is narrower than R^2, so the last two words alone decide which of its points
        // has the most trailing zeros.
        let last_two = &words[words.len().saturating_sub(2)..];
        let left = last_two.iter().fold(0, |left, &next| left * radix + u64::from(next));
        add(&mut words, word.gap_to_shortest(left, width, 2 * word.digits()), radix);
        if word == word.word() {
            return Digits::from_words(word, words).trimmed();
        }
        let mut digits = Digits::new(word);
        for value in words {
            word.branches(word.path(value.into())).for_each(|digit| digits.push(digit));
        }
        digits.trimmed()
    }
}

impl Encode for Encoder {
    fn encode(&mut self, distribution: &impl Distribution, symbol: usize) -> Result<()> {
        let (span, total) = (distribution.span(symbol), distribution.total());
        check_total(total, self.word.size())?;
        check_span(span, total)?;
        self.put(span, self.width / u64::from(total));
        Ok(())
    }
}

/// The batched decoder.
#[derive(Clone, Debug)]
pub struct Decoder {
    width: u64,
    /// The offset of the message's point from the left edge. Damaged digits can put it beyond the
    /// width; it may then wrap, which yields wrong symbols but never a wrong width.
    offset: u64,
    radix: u64,
    next: usize,
    words: Vec<u32>,
}

impl Decoder {
    /// Starts decoding the message in `digits`.
    ///
    /// # Errors
    /// If `word` has more than 2^32 points, or the digits are not in its base.
    pub fn new(word: Grid, digits: Digits) -> Result<Self> {
        check_word(word)?;
        digits.check_base(word)?;
        let words = if word == word.word() {
            digits.into_words()
        } else {
            let count = digits.len().div_ceil(word.digits() as usize);
            let mut reader = DigitReader::new(digits);
            (0..count).map(|_| reader.read_point(word) as u32).collect()
        };
        let offset = words.first().map_or(0, |&first| first.into());
        Ok(Self { width: word.size(), offset, radix: word.size(), next: 1, words })
    }

    #[inline(always)]
    pub(super) fn width(&self) -> u64 {
        self.width
    }

    /// The cumulative weight at the message's point. The next symbol's span contains it.
    #[inline(always)]
    pub(super) fn target(&self, unit: u64, total: u32) -> u32 {
        divide(self.offset, unit).min(u64::from(total) - 1) as u32
    }

    /// The approximate position of the point in the interval, in units of 2^-16 of the width.
    #[inline(always)]
    pub(super) fn fraction(&self) -> u16 {
        divide(self.offset, (self.width >> 16) + 1) as u16
    }

    /// Whether `span` holds the [target](Self::target).
    #[inline(always)]
    pub(super) fn is_within(&self, span: Span, unit: u64) -> bool {
        self.offset.wrapping_sub(unit * u64::from(span.start)) < unit * u64::from(span.weight)
    }

    /// Whether the message's point is among the first `count` points of the interval.
    #[inline(always)]
    pub(super) fn is_below(&self, count: u64) -> bool {
        self.offset < count
    }

    /// Narrows the interval to `span`, which must hold the [target](Self::target), and rescales.
    #[inline(always)]
    pub(super) fn take(&mut self, span: Span, unit: u64) {
        self.narrow(unit * u64::from(span.start), unit * u64::from(span.weight));
    }

    /// Narrows to the `width` points that follow the first `skipped`, and rescales.
    #[inline(always)]
    pub(super) fn narrow(&mut self, skipped: u64, width: u64) {
        let offset = self.offset.wrapping_sub(skipped);
        let rescale = width < self.radix;
        let word = if self.next < self.words.len() { self.words[self.next].into() } else { 0 };
        let shifted = offset.wrapping_mul(self.radix).wrapping_add(word);
        self.offset = select_unpredictable(rescale, shifted, offset);
        self.width = select_unpredictable(rescale, width.wrapping_mul(self.radix), width);
        self.next += usize::from(rescale);
    }
}

impl Decode for Decoder {
    fn decode(&mut self, distribution: &impl Distribution) -> Result<usize> {
        let total = distribution.total();
        check_total(total, self.radix)?;
        let unit = self.width / u64::from(total);
        let (symbol, span) = distribution.find(self.target(unit, total));
        check_span(span, total)?;
        self.take(span, unit);
        Ok(symbol)
    }
}
