//! How far ahead a decoder unpacks.

/// A decoder that has never sought reads ahead freely. After a seek it unpacks what it is asked for,
/// and beyond that as much as it has given out since, so that it wastes little whatever the pattern.
pub(super) struct Demand {
    /// The bytes given out since a seek last left the block.
    streak: u64,
    /// Where the furthest request ends, and the blocks that are worth beginning for it.
    asked: u64,
    horizon: u64,
}

impl Demand {
    pub(super) const UNBOUNDED: Self = Self { streak: 0, asked: u64::MAX, horizon: u64::MAX };

    pub(super) fn horizon(&self) -> u64 {
        self.horizon
    }

    pub(super) fn sought(&mut self, has_left_block: bool) {
        *self = Self { streak: if has_left_block { 0 } else { self.streak }, asked: 0, horizon: 0 };
    }

    pub(super) fn gave(&mut self, count: usize) {
        self.streak += count as u64;
    }

    /// A long request comes again for each of its blocks, and must not stretch the horizon then.
    pub(super) fn ask(&mut self, end: u64) {
        if end > self.asked {
            (self.asked, self.horizon) = (end, end.saturating_add(self.streak));
        }
    }
}
