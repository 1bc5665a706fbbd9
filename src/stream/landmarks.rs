//! A sparse seek index, built from the frame headers that a decoder has read.

/// Landmarks are at least one input buffer apart, and at least their offset divided by
/// `GAP_DIVISOR`. That keeps the index under 3 MB for a terabyte, however short its frames.
const MIN_GAP: u64 = 32 << 10;
const GAP_DIVISOR: u64 = 1 << 14;

/// An entry of a seek index: the start of a frame. See
/// [`Decoder::landmarks`](crate::Decoder::landmarks).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Landmark {
    /// The frame's offset in the compressed input.
    pub packed: u64,
    /// The offset of the frame's block in the original, counted across all streams.
    pub original: u64,
}

/// Landmarks in ascending order. The start of the input is implied, and is not stored.
#[derive(Default)]
pub(super) struct Landmarks(Vec<Landmark>);

impl Landmarks {
    pub(super) fn all(&self) -> &[Landmark] {
        &self.0
    }

    pub(super) fn last(&self) -> Landmark {
        self.0.last().copied().unwrap_or_default()
    }

    /// The last landmark at or before `offset` in the original.
    pub(super) fn before(&self, offset: u64) -> Landmark {
        let count = self.0.partition_point(|mark| mark.original <= offset);
        self.0[..count].last().copied().unwrap_or_default()
    }

    /// Adds `mark` if it is far enough beyond the last landmark.
    pub(super) fn note(&mut self, mark: Landmark) {
        let last = self.last();
        let gap = mark.packed.saturating_sub(last.packed);
        if gap >= MIN_GAP.max(last.packed / GAP_DIVISOR) && mark.original >= last.original {
            self.0.push(mark);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terabyte_of_short_frames_leaves_few_landmarks() {
        let mut marks = Landmarks::default();
        for packed in (0..1 << 40).step_by(MIN_GAP as usize) {
            marks.note(Landmark { packed, original: 5 * packed });
        }
        assert!(size_of_val(marks.all()) < 3_000_000);
        assert_eq!(marks.before(5 * MIN_GAP - 1), Landmark::default());
        assert_eq!(marks.before(5 * MIN_GAP).packed, MIN_GAP);
        assert!(marks.before(5 << 39).packed > (1 << 39) - (1 << 26));
    }
}
