//! An alphabet that stays ordered by frequency, at a constant cost for each change.

use super::grouping::check_letters;
use crate::error::Result;

/// Letters ranked by their counts, the commonest first.
///
/// Letters with equal counts have adjacent ranks. So a letter whose count changes by one only has
/// to swap ranks with the first or the last letter of the same count.
///
/// ```
/// let mut ranking = pzip::model::Ranking::new(1000)?;
/// for letter in [7, 900, 900, 7, 900] {
///     ranking.increment(letter);
/// }
/// assert_eq!((ranking.letter(0), ranking.rank(7)), (Some(900), Some(1)));
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ranking {
    by_letter: Vec<Entry>,
    by_rank: Vec<u32>,
    /// For each count that has been reached, how many letters have a higher one.
    ahead_of: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    rank: u32,
    count: u32,
}

impl Ranking {
    /// Starts with all counts at zero, and each letter at the rank of its own number.
    ///
    /// # Errors
    /// Unless there are from 1 to 2^20 letters.
    pub fn new(letters: usize) -> Result<Self> {
        check_letters(letters).map(|()| Self::start(letters))
    }

    pub(super) fn start(letters: usize) -> Self {
        let by_rank: Vec<_> = (0..letters as u32).collect();
        let by_letter = by_rank.iter().map(|&rank| Entry { rank, count: 0 }).collect();
        Self { by_letter, by_rank, ahead_of: vec![0] }
    }

    /// The rank of `letter`, if it is in the alphabet.
    #[inline]
    pub fn rank(&self, letter: usize) -> Option<usize> {
        self.by_letter.get(letter).map(|entry| entry.rank as usize)
    }

    /// The letter at `rank`, if there are that many.
    #[inline]
    pub fn letter(&self, rank: usize) -> Option<usize> {
        self.by_rank.get(rank).map(|&letter| letter as usize)
    }

    /// The count of `letter`.
    #[inline]
    pub fn count(&self, letter: usize) -> u32 {
        self.by_letter.get(letter).map_or(0, |entry| entry.count)
    }

    /// Adds one to the count of `letter`, unless it is outside the alphabet or at `u32::MAX`.
    #[inline]
    pub fn increment(&mut self, letter: usize) {
        let count = self.count(letter);
        if letter >= self.by_letter.len() || count == u32::MAX {
            return;
        }
        if count as usize + 1 == self.ahead_of.len() {
            self.ahead_of.push(0);
        }
        let first_equal = self.ahead_of[count as usize];
        self.ahead_of[count as usize] += 1;
        self.swap_into(letter, Entry { rank: first_equal, count: count + 1 });
    }

    /// Takes one from the count of `letter`, unless it is zero.
    #[inline]
    pub fn decrement(&mut self, letter: usize) {
        if let Some(count) = self.count(letter).checked_sub(1) {
            self.ahead_of[count as usize] -= 1;
            let last_equal = self.ahead_of[count as usize];
            self.swap_into(letter, Entry { rank: last_equal, count });
        }
    }

    #[inline]
    fn swap_into(&mut self, letter: usize, entry: Entry) {
        let vacated = self.by_letter[letter].rank;
        let displaced = self.by_rank[entry.rank as usize];
        self.by_rank.swap(vacated as usize, entry.rank as usize);
        self.by_letter[displaced as usize].rank = vacated;
        self.by_letter[letter] = entry;
    }
}
