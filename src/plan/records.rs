//! Which chunks hold records, for the fields engine.
//!
//! A glance at each chunk rules out prose, source code and binary data. What is left is tried on one
//! chunk, whose verdict stands for all later ones that look like it.

use super::{Percent, trial};
use crate::engine::EngineId::{Bwt, Cm, Fields};
use crate::engine::bytes::histogram;
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::parts::CHUNK;

/// Up to this length a trial would take longer than the engine itself, whose plan is not the only one.
const UNTRIED_UP_TO: usize = 4 * CHUNK;
/// The bytes of a chunk that are glanced at.
const GLANCE: usize = 1 << 10;
/// Of the bytes that are not spaces, prose and source code have fewer digits, double quotes and
/// separators than this.
const LIKE_RECORDS: Percent = Percent(10);
const MOST_CONTROLS: Percent = Percent(2);
/// Chunks are alike if no more than this of their bytes differ in kind.
const ALIKE: Percent = Percent(25);
/// A block has this many trials, and earns one more with every so many chunks.
const FIRST_TRIALS: usize = 2;
const CHUNKS_A_TRIAL: usize = 48;
const MOST_TRIALS: usize = 64;
/// Source code has a table now and then. A trial waits for this many chunks in a row.
const LEAST_RUN: usize = 4;
/// Between records, this many other chunks go along: an odd entry, or a header in an archive.
const LONGEST_GAP: usize = 2;

/// A trial takes half a chunk, and in a close call a whole one. Records that are longer than a glance
/// are mostly their first mention even then. They get this many chunks, and the quicker sorting as a rival.
const FOR_LONG_RECORDS: usize = 3;

/// The fields engine's size on a sample, as a share of the direct model's. Below the first it
/// wins at once, and from the second on it is out of the question.
const FAR_AHEAD: Percent = Percent(80);
const FAR_BEHIND: Percent = Percent(110);
/// On the whole of the sample, this is enough.
const AHEAD: Percent = Percent(96);
/// Below this it is enough to be ahead of sorting, if that is near the direct model. Sorting is slower.
const LEVEL: Percent = Percent(103);
const NEAR_SORTING: Percent = Percent(85);
/// Where the direct model is below this share of sorting, the lines are in order, and its lead grows
/// with their number.
const IN_ORDER: Percent = Percent(75);

/// For each chunk, whether it holds records.
pub(super) fn find(block: &[u8], setup: Setup) -> Result<Vec<bool>, Fault> {
    let chunks: Vec<_> = block.chunks(CHUNK).collect();
    if block.len() <= UNTRIED_UP_TO {
        return Ok(vec![Look::of(block).is_some(); chunks.len()]);
    }
    let mut found = vec![false; chunks.len()];
    let looks: Vec<_> =
        chunks.iter().map(|chunk| Look::of(&chunk[..chunk.len().min(GLANCE)])).collect();
    let (mut verdicts, mut last_found) = (Vec::<(&Look, bool)>::new(), None);
    for (number, look) in looks.iter().enumerate() {
        let Some(look) = look else { continue };
        let is_new = |look: &Look| verdicts.iter().all(|(judged, _)| judged.distance(look) > ALIKE);
        // A file's first chunk is often its header, and one odd chunk is no change of kind.
        let sampled = if block.len() < (number + 2) * CHUNK { number } else { number + 1 };
        let near = last_found.filter(|last| number - last <= LONGEST_GAP + 1);
        if let Some(next) = &looks[sampled]
            && chunks[sampled].len() == CHUNK
            && verdicts.len() < (FIRST_TRIALS + number / CHUNKS_A_TRIAL).min(MOST_TRIALS)
            && is_new(look)
            && is_new(next)
            && looks[number..block.len() / CHUNK].iter().take(LEAST_RUN).all(Option::is_some)
        {
            let wins = match fields_win(&block[sampled * CHUNK..], near.is_some(), setup) {
                Err(Fault::Unsuited) => false,
                wins => wins?,
            };
            verdicts.push((next, wins));
        }
        let nearest = verdicts.iter().min_by_key(|(judged, _)| judged.distance(look));
        if let Some((judged, true)) = nearest
            && (near.is_some() || judged.distance(look) <= ALIKE)
        {
            found[near.map_or(number, |last| last + 1)..=number].fill(true);
            last_found = Some(number);
        }
    }
    // A gap at either end of the block goes along too, since it would be a small part by itself.
    for _ in 0..2 {
        let gap = found.iter().take(LONGEST_GAP + 1).position(|&is_found| is_found);
        found[..gap.unwrap_or(0)].fill(true);
        found.reverse();
    }
    Ok(found)
}

/// Tries the start of `ahead`, which has a chunk at least.
fn fields_win(ahead: &[u8], follows_records: bool, setup: Setup) -> Result<bool, Fault> {
    let size =
        |engine, len: usize| trial(engine, Effort::FULL, &ahead[..len.min(ahead.len())], setup);
    let lines = memchr::memchr_iter(b'\n', &ahead[..CHUNK]).count();
    if (2..CHUNK / GLANCE).contains(&lines) {
        let len = FOR_LONG_RECORDS * CHUNK;
        return Ok(size(Fields, len)? < AHEAD.of(size(Bwt, len)?));
    }
    let (mut fields, mut direct) = (0, 0);
    for len in [CHUNK / 2, CHUNK] {
        (fields, direct) = (size(Fields, len)?, size(Cm, len)?);
        let score = Percent::between(fields, direct);
        // Right after other records any chance will do, since parting like data costs more.
        if !(FAR_AHEAD..FAR_BEHIND).contains(&score) || follows_records {
            return Ok(score < FAR_BEHIND);
        }
    }
    Ok(fields < LEVEL.of(direct) && wins_a_close_call(fields, direct, size(Bwt, CHUNK)?))
}

fn wins_a_close_call(fields: usize, direct: usize, sorted: usize) -> bool {
    let is_ahead_of_sorting = fields < AHEAD.of(sorted) && direct >= NEAR_SORTING.of(sorted);
    direct >= IN_ORDER.of(sorted) && (fields < AHEAD.of(direct) || is_ahead_of_sorting)
}

/// How many of a glance's bytes are of each kind: a digit, a small letter, a capital, or a mark.
struct Look([usize; 128]);

impl Look {
    /// `None` if it is not that of records.
    fn of(glance: &[u8]) -> Option<Self> {
        let mut kinds = [0; 128];
        for (byte, count) in (0..=u8::MAX).zip(histogram(glance)) {
            let kind = match byte {
                b'0'..=b'9' => b'0',
                b'A'..=b'Z' => b'A',
                b'a'..=b'z' | 0x80.. => b'a',
                b'\t' | b'\n' | b'\r' | 0x1b | b' '.. => byte,
                _ => 0,
            };
            kinds[usize::from(kind)] += count as usize;
        }
        let count = |bytes: &[u8]| bytes.iter().map(|&byte| kinds[usize::from(byte)]).sum();
        let is_text = Percent::between(count(&[0]), glance.len()) <= MOST_CONTROLS;
        let share = Percent::between(count(b"0\",;|\t"), glance.len() - count(b" "));
        (is_text && share >= LIKE_RECORDS).then_some(Self(kinds))
    }

    fn distance(&self, other: &Self) -> Percent {
        let apart = self.0.iter().zip(other.0).map(|(one, other)| one.abs_diff(other));
        Percent::between(apart.sum(), 2 * GLANCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_lead_does_not_count_on_lines_that_are_in_order() {
        assert!(wins_a_close_call(9100, 10_000, 11_500));
        assert!(!wins_a_close_call(9100, 10_000, 15_000));
    }

    #[test]
    fn a_tie_with_the_direct_model_is_won_by_beating_sorting() {
        assert!(wins_a_close_call(10_000, 10_000, 10_700));
        assert!(!wins_a_close_call(10_000, 10_000, 10_200));
    }
}
