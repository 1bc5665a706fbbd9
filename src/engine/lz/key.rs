//! The adaptive length of the hash key: how many bytes a parser hashes to find match candidates.

/// The longest key is a whole 64-bit word.
const MAX_LEN: u32 = 8;
/// The key grows if more than one position in this many finds only unprofitable matches.
const GROW_RATIO: usize = 10;
/// The key shrinks again once fewer than one position in this many does so.
const SHRINK_RATIO: usize = 256;

/// With a small alphabet, as in DNA, a short key finds chance matches, which crowd out the long
/// ones. A change of length makes all positions inserted so far unfindable, so it must be rare.
#[derive(Clone, Copy)]
pub(super) struct Key {
    pub(super) len: u32,
    default_len: u32,
    /// The number of unprofitable matches found since the last call of `adapt`.
    pub(super) unprofitable: usize,
}

impl Key {
    pub(super) fn new(len: u32) -> Self {
        Self { len, default_len: len, unprofitable: 0 }
    }

    /// Chooses the key length to go on with, after `parsed` more bytes have been parsed.
    pub(super) fn adapt(&mut self, parsed: usize) {
        let unprofitable = std::mem::take(&mut self.unprofitable);
        if unprofitable > parsed / GROW_RATIO {
            self.len = MAX_LEN;
        } else if unprofitable < parsed / SHRINK_RATIO {
            self.len = self.default_len;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_grows_on_many_unprofitable_matches_and_shrinks_on_few() {
        let mut key = Key::new(6);
        let lens = [500, 2000, 500, 10, 500].map(|unprofitable| {
            key.unprofitable = unprofitable;
            key.adapt(10_000);
            key.len
        });
        assert_eq!(lens, [6, 8, 8, 6, 6]);
    }
}
