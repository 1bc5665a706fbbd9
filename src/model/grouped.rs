//! The adaptive coder for a grouped alphabet.

use std::collections::VecDeque;

use super::{Fenwick, Grouping, Ranking};
use crate::error::{Error, Result};
use crate::padic::{Decode, Distribution, Encode, OneOf};

const INCREMENT: u32 = 4;
const MAX_TOTAL: u32 = 1 << 16;

/// An adaptive model for up to 2^20 letters, which codes a letter's group and then its index in it.
///
/// Letters are ranked by their counts in a sliding window. A group's weight follows how often the
/// group has been coded, rather than the sum of its letters' counts. This learns the probability of
/// a new letter, and keeps the total small: the coder must accept a total of 2^16, or the size of
/// the largest group if that is more.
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
    /// The rank of each group's first letter, followed by the size of the alphabet.
    firsts: Vec<usize>,
    window: VecDeque<u32>,
    window_len: usize,
}

impl Grouped {
    /// Creates a model that ranks letters by their counts among the last `window_len` letters.
    ///
    /// With more than 2^15 groups, the coder must accept a total of twice the number of groups.
    pub fn new(grouping: &Grouping, window_len: usize) -> Self {
        Self {
            ranking: Ranking::start(grouping.letters()),
            groups: Fenwick::uniform(grouping.sizes().len()),
            firsts: grouping.firsts().chain([grouping.letters()]).collect(),
            window: VecDeque::new(),
            window_len,
        }
    }

    /// Encodes `letter` and updates the model.
    ///
    /// # Errors
    /// If the letter is outside the alphabet, or the encoder's grid is too small.
    pub fn encode(&mut self, encoder: &mut impl Encode, letter: usize) -> Result<()> {
        let outside = || Error::invalid(format!("letter {letter} is outside the alphabet"));
        let (group, index) = self.locate(letter).ok_or_else(outside)?;
        encoder.encode(self.groups(), group)?;
        encoder.encode(&self.members(group), index)?;
        self.learn(group, index);
        Ok(())
    }

    /// Decodes a letter and updates the model.
    ///
    /// # Errors
    /// If the decoder's grid is too small.
    pub fn decode(&mut self, decoder: &mut impl Decode) -> Result<usize> {
        let group = decoder.decode(self.groups())?;
        let index = decoder.decode(&self.members(group))?;
        Ok(self.learn(group, index))
    }

    /// The group of `letter`, and its index within that group.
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

    /// The uniform distribution over the letters of `group`.
    #[inline]
    pub(crate) fn members(&self, group: usize) -> OneOf {
        OneOf((self.firsts[group + 1] - self.firsts[group]) as u32)
    }

    /// Updates the model with the letter at `index` in `group`, and returns that letter.
    #[inline]
    pub(crate) fn learn(&mut self, group: usize, index: usize) -> usize {
        let letter = self.ranking.letter(self.firsts[group] + index).unwrap_or_default();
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
