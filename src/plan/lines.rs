//! Counting the lines that come again from afar.
//!
//! The fields engine pays for such a line each time, and a trial on one chunk does not show that.

use std::collections::HashSet;

use super::Percent;
use super::survey::Survey;
use crate::engine::bytes::{join, word_at};

/// Copying lines must save this share to make up for the fields engine's usual lead.
const USUAL_LEAD: Percent = Percent(15);
/// One in this many different lines is followed, and no more than so many.
const ONE_LINE_IN: usize = 16;
const MOST_FOLLOWED: usize = 1 << 14;

/// If the fields engine takes this much for `chunks`, naming the lines that come again is cheaper.
pub(super) fn copying_wins_from(survey: &Survey, chunks: &[usize]) -> Option<usize> {
    let (mut seen, mut previous) = (HashSet::new(), 0);
    let (mut copies, mut copied_len) = (0, 0);
    for bytes in chunks.iter().map(|&chunk| survey.bytes(chunk)) {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', &bytes) {
            let line = &bytes[std::mem::replace(&mut start, end + 1)..=end];
            let Some(hash) = hash_if_followed(line) else {
                previous = 0;
                continue;
            };
            // Repeating the line just before costs the fields engine next to nothing.
            if seen.contains(&hash) && hash != previous {
                (copies, copied_len) =
                    (copies + ONE_LINE_IN, copied_len + ONE_LINE_IN * line.len());
            } else if seen.len() < MOST_FOLLOWED {
                seen.insert(hash);
            }
            previous = hash;
        }
    }
    let naming = copies * (ONE_LINE_IN * seen.len()).checked_ilog2()? as usize / 8;
    let share = Percent::between(copied_len, survey.len(chunks)).0.min(100);
    (100 * naming).checked_div(share.saturating_sub(USUAL_LEAD.0))
}

/// A few of its bytes decide, so that most lines are not read.
fn hash_if_followed(line: &[u8]) -> Option<u64> {
    let last = line.len().checked_sub(8)?;
    let hash = |hash, at| join(hash, word_at(line, at));
    let sketch = [0, last / 2, last].into_iter().fold(line.len() as u64, hash);
    (sketch <= u64::MAX / ONE_LINE_IN as u64).then(|| (8..last).step_by(8).fold(sketch, hash))
}
