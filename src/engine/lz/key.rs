//! How many bytes a parser looks places up by.

/// A whole word.
const LONGEST: u32 = 8;
/// The key grows if a match that does not pay is found at one place in this many.
const CROWDED: usize = 10;
/// It shrinks again once that is as rare as this.
const QUIET: usize = 256;

/// Among few letters, as in DNA, a short key finds matches by chance, and they crowd out the long
/// ones. A change of length loses the places that were entered before it, so it must be rare.
#[derive(Clone, Copy)]
pub(super) struct Key {
    pub(super) len: u32,
    usual_len: u32,
    /// Matches that did not pay, since the last review.
    pub(super) in_vain: usize,
}

impl Key {
    pub(super) fn new(len: u32) -> Self {
        Self { len, usual_len: len, in_vain: 0 }
    }

    /// Chooses the length that follows `parsed` bytes.
    pub(super) fn review(&mut self, parsed: usize) {
        let in_vain = std::mem::take(&mut self.in_vain);
        if in_vain > parsed / CROWDED {
            self.len = LONGEST;
        } else if in_vain < parsed / QUIET {
            self.len = self.usual_len;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_is_long_from_a_crowded_stretch_until_a_quiet_one() {
        let mut key = Key::new(6);
        let lens = [500, 2000, 500, 10, 500].map(|in_vain| {
            key.in_vain = in_vain;
            key.review(10_000);
            key.len
        });
        assert_eq!(lens, [6, 8, 8, 6, 6]);
    }
}
