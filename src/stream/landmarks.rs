//! The frames that a decoder has come by, from which it can start again.

/// Marks are a buffer's worth apart at least, and ever further as the input goes on. That keeps them
/// under 3 MB for a terabyte, however short its frames.
const LEAST_GAP: u64 = 32 << 10;
const GAP_SHARE: u64 = 1 << 14;

/// Where a frame begins. See [`Decoder::landmarks`](crate::Decoder::landmarks).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Landmark {
    /// The frame's offset in the compressed input.
    pub packed: u64,
    /// Its block's offset in the original of all streams together.
    pub original: u64,
}

/// In rising order. The start of the input is not among them.
#[derive(Default)]
pub(super) struct Landmarks(Vec<Landmark>);

impl Landmarks {
    pub(super) fn all(&self) -> &[Landmark] {
        &self.0
    }

    pub(super) fn last(&self) -> Landmark {
        self.0.last().copied().unwrap_or_default()
    }

    /// The last one that is not beyond `offset` in the original.
    pub(super) fn before(&self, offset: u64) -> Landmark {
        let count = self.0.partition_point(|mark| mark.original <= offset);
        self.0[..count].last().copied().unwrap_or_default()
    }

    /// Adds `mark` if it is well beyond the others.
    pub(super) fn note(&mut self, mark: Landmark) {
        let last = self.last();
        let gap = mark.packed.saturating_sub(last.packed);
        if gap >= LEAST_GAP.max(last.packed / GAP_SHARE) && mark.original >= last.original {
            self.0.push(mark);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terabyte_of_short_frames_leaves_few_marks() {
        let mut marks = Landmarks::default();
        for packed in (0..1 << 40).step_by(LEAST_GAP as usize) {
            marks.note(Landmark { packed, original: 5 * packed });
        }
        assert!(size_of_val(marks.all()) < 3_000_000);
        assert_eq!(marks.before(5 * LEAST_GAP - 1), Landmark::default());
        assert_eq!(marks.before(5 * LEAST_GAP).packed, LEAST_GAP);
        assert!(marks.before(5 << 39).packed > (1 << 39) - (1 << 26));
    }
}
