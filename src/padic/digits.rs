//! Buffered P-bit I/O: base-P digits, gathered into words.

use std::fmt;

use super::grid::Grid;
use super::packing::Packing;
use crate::error::{Error, Result};

/// A string of base-P digits, the paper's P-bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Digits {
    word: Grid,
    /// The first digit is the most significant of its word. Unused digits of the last word are 0.
    words: Vec<u32>,
    len: usize,
    /// The place value of the last digit within its word.
    last_place_value: u32,
}

impl Digits {
    /// An empty string of digits in the base of `grid`.
    pub fn new(grid: Grid) -> Self {
        Self::from_words(grid.word(), Vec::new())
    }

    pub(super) fn from_words(word: Grid, words: Vec<u32>) -> Self {
        Self { word, len: words.len() * word.digits() as usize, words, last_place_value: 1 }
    }

    pub(super) fn into_words(self) -> Vec<u32> {
        self.words
    }

    /// The base.
    pub fn prime(&self) -> u32 {
        self.word.prime()
    }

    /// The number of digits.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no digits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Appends `digit`, modulo P.
    pub fn push(&mut self, digit: u32) {
        let prime = self.prime();
        if self.last_place_value == 1 {
            self.words.push(0);
            self.last_place_value = (self.word.size() / u64::from(prime)) as u32;
        } else {
            self.last_place_value /= prime;
        }
        let last = self.words.len() - 1;
        self.words[last] += digit % prime * self.last_place_value;
        self.len += 1;
    }

    /// The digits, in order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        let word = self.word;
        let digits =
            self.words.iter().flat_map(move |&value| word.branches(word.path(value.into())));
        digits.take(self.len)
    }

    /// Drops trailing zeros, which are implicit for a reader.
    pub(super) fn trimmed(mut self) -> Self {
        while self.words.pop_if(|word| *word == 0).is_some() {}
        let last = self.words.last().and_then(|&last| self.word.ord(super::Path(last.into())));
        let zeros = last.unwrap_or(0);
        self.len = self.words.len() * self.word.digits() as usize - zeros as usize;
        self.last_place_value = self.word.power(zeros) as u32;
        self
    }

    /// Packs the digits into bytes, within 1% of log2(P) bits each.
    pub fn to_bytes(&self) -> Vec<u8> {
        Packing::new(self.word).pack(&self.words, self.len)
    }

    /// Unpacks what [`to_bytes`](Self::to_bytes) wrote, less any trailing zeros.
    ///
    /// # Errors
    /// If the bytes are not a valid packing of digits in the base of `grid`.
    pub fn from_bytes(grid: Grid, bytes: &[u8]) -> Result<Self> {
        let word = grid.word();
        let words = Packing::new(word).unpack(bytes);
        let words = words.ok_or_else(|| Error::invalid("the bytes are not packed digits"))?;
        Ok(Self::from_words(word, words).trimmed())
    }

    pub(super) fn check_base(&self, grid: Grid) -> Result<()> {
        let (ours, theirs) = (self.prime(), grid.prime());
        if ours == theirs {
            return Ok(());
        }
        Err(Error::invalid(format!("the digits are in base {ours}, the grid in base {theirs}")))
    }
}

/// The digits in decimal, separated by spaces.
impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, digit) in self.iter().enumerate() {
            write!(f, "{}{digit}", if index == 0 { "" } else { " " })?;
        }
        Ok(())
    }
}

/// Reads [`Digits`] one at a time, and returns zeros after the last.
#[derive(Clone, Debug)]
pub struct DigitReader {
    words: std::vec::IntoIter<u32>,
    prime: u32,
    first_place_value: u32,
    /// The unread part of the current word, and the place value of its next digit (0 if none is
    /// left).
    rest: u32,
    place_value: u32,
}

impl DigitReader {
    /// Starts at the first digit.
    pub fn new(digits: Digits) -> Self {
        Self {
            prime: digits.prime(),
            first_place_value: digits.word.power(digits.word.digits() - 1) as u32,
            words: digits.words.into_iter(),
            rest: 0,
            place_value: 0,
        }
    }

    /// The next digit.
    pub fn read(&mut self) -> u32 {
        if self.place_value == 0 {
            (self.rest, self.place_value) =
                (self.words.next().unwrap_or(0), self.first_place_value);
        }
        let digit = self.rest / self.place_value;
        self.rest %= self.place_value;
        self.place_value /= self.prime;
        digit
    }

    /// The next point of `grid`, as an index.
    pub(super) fn read_point(&mut self, grid: Grid) -> u64 {
        (0..grid.digits()).fold(0, |point, _| point * grid.power(1) + u64::from(self.read()))
    }
}
