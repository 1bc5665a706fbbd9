//! The adaptive coder for a grouped alphabet.

use std::collections::VecDeque;

use super::{Fenwick, Grouping, Ranking};
use crate::error::{Error, Result};
use crate::padic::{Decode, Distribution, Encode, OneOf};

const INCREMENT: u32 = 4;
const MAX_TOTAL: u32 = 1 << 16;

/// An adaptive model for up to 2^20 letters: a letter is coded as its group, then its place there.
///
/// Letters are ranked by their counts in a sliding window. A group weighs as often as it has been
/// coded, rather than as much as its letters' counts. That learns the chance of a new letter, and
/// keeps the total small: the coder must take 2^16, or the largest group if that is more.
///
/// ```
/// use pzip::model::{Grouped, Grouping};
/// use pzip::padic::{Grid, batched};
///
/// let (word, grouping) = (Grid::widest_word(2)?, Grouping::optimal(1 << 20, 0.2)?);
/// let (mut model, mut encoder) = (Grouped::new(&grouping, 1 << 16), batched::Encoder::new(word)?);
/// for letter in "γράμματα".chars() {
///     model.encode(&mut encoder, letter as usize)?;
/// }
/// let mut decoder = batched::Decoder::new(word, encoder.finish())?;
/// assert_eq!(Grouped::new(&grouping, 1 << 16).decode(&mut decoder)?, 'γ' as usize);
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grouped {
    ranking: Ranking,
    groups: Fenwick,
    /// The rank of each group's first letter, and the size of the alphabet at the end.
    firsts: Vec<usize>,
    window: VecDeque<u32>,
    window_len: usize,
}

impl Grouped {
    /// Ranks by the latest `window_len` letters. Over 2^15 groups take a total of two for each.
    pub fn new(grouping: &Grouping, window_len: usize) -> Self {
        Self {
            ranking: Ranking::start(grouping.letters()),
            groups: Fenwick::uniform(grouping.sizes().len()),
            firsts: grouping.firsts().chain([grouping.letters()]).collect(),
            window: VecDeque::new(),
            window_len,
        }
    }

    /// Encodes `letter`, and learns from it.
    ///
    /// # Errors
    /// If it is outside the alphabet, or the encoder's grid is too small.
    pub fn encode(&mut self, encoder: &mut impl Encode, letter: usize) -> Result<()> {
        let outside = || Error::invalid(format!("letter {letter} is outside the alphabet"));
        let (group, place) = self.locate(letter).ok_or_else(outside)?;
        encoder.encode(self.groups(), group)?;
        encoder.encode(&self.places(group), place)?;
        self.learn(group, place);
        Ok(())
    }

    /// Decodes a letter, and learns from it.
    ///
    /// # Errors
    /// If the decoder's grid is too small.
    pub fn decode(&mut self, decoder: &mut impl Decode) -> Result<usize> {
        let group = decoder.decode(self.groups())?;
        let place = decoder.decode(&self.places(group))?;
        Ok(self.learn(group, place))
    }

    /// The group of `letter`, and its place there.
    #[inline]
    pub(crate) fn locate(&self, letter: usize) -> Option<(usize, usize)> {
        let rank = self.ranking.rank(letter)?;
        let group = self.firsts.partition_point(|&first| first <= rank) - 1;
        Some((group, rank - self.firsts[group]))
    }

    #[inline]
    pub(crate) fn groups(&self) -> &Fenwick {
        &self.groups
    }

    #[inline]
    pub(crate) fn places(&self, group: usize) -> OneOf {
        OneOf((self.firsts[group + 1] - self.firsts[group]) as u32)
    }

    /// Counts the letter at `place` in `group`, and returns it.
    #[inline]
    pub(crate) fn learn(&mut self, group: usize, place: usize) -> usize {
        let letter = self.ranking.letter(self.firsts[group] + place).unwrap_or_default();
        if self.groups.total() + INCREMENT > MAX_TOTAL.max(2 * (self.firsts.len() as u32 - 1)) {
            self.groups.halve();
        }
        self.groups.add(group, INCREMENT);
        self.ranking.increment(letter);
        self.window.push_back(letter as u32);
        if self.window.len() > self.window_len
            && let Some(oldest) = self.window.pop_front()
        {
            self.ranking.decrement(oldest as usize);
        }
        letter
    }
}
