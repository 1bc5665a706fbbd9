//! Which chunks hold arrays, for the numbers engine.
//!
//! A glance at each chunk tells whether it has a period. Each run of such chunks is tried on a
//! sample. No sample shows values or rows that come again from afar, so those are
//! [counted](super::recurrence).

use std::ops::Range;

use super::recurrence::Recurrence;
use super::survey::Content;
use super::{LEISURELY, Percent, quickest_size, trial};
use crate::engine::EngineId::{Bwt, Cm, Numbers};
use crate::engine::bytes::{counted_size, histogram};
use crate::engine::numbers::Periodicity;
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::parts::{CHUNK, arm64_phase};

/// The bytes in the middle of a chunk that are glanced at.
const GLANCE: usize = 1280;
/// Text has fewer bytes than this that are neither printable ASCII nor white space.
const LIKE_TEXT: Percent = Percent(3);
/// Programs and documents have a table now and then. A run must have this many chunks.
const LEAST_RUN: usize = 4;
/// Within a run, this many other chunks go along: a silence, or a header in an archive.
const LONGEST_GAP: usize = 2;
/// A run is judged in regions of this many chunks, each on a few slices.
const REGION: usize = 128;
/// Their places are uneven, lest they all show the same bytes of an array that comes several times.
const SLICES: [Percent; 3] = [Percent(14), Percent(50), Percent(87)];
const SHORT_SLICE: usize = 8 << 10;
const LONG_SLICE: usize = 40 << 10;
/// A region must be this many times as long as long slices are, or else it is just tried both ways.
const WORTH_LONG_SLICES: usize = 4;

/// The numbers engine's size on short slices, as a share of sorting's. Sorting gains more from length,
/// so from the first on it is out of the question. Below the second it keeps its lead...
const BEHIND: Percent = Percent(98);
const AHEAD: Percent = Percent(94);
/// ...unless the data shrinks to less than this. There sorting gains a third and more.
const REGULAR: Percent = Percent(50);
/// The same two scores for such data, on long slices.
const BEHIND_IF_REGULAR: Percent = Percent(92);
const AHEAD_IF_REGULAR: Percent = Percent(78);
/// Such data may have short copies from afar too. The direct model makes a fifth more of them than
/// the quickest LZ77, which can afford to look at the whole region.
const AHEAD_OF_COPYING: Percent = Percent(80);
/// Naming what comes again must promise to get below this, since the estimate flatters it.
const RECURS: Percent = Percent(97);
/// A shorter run that is in doubt stays with its neighbours, which may have the sources of its copies.
/// A shorter block is at leisure, and so meets the numbers engine as a rival.
const WORTH_PARTING: usize = 2 * LEISURELY;

/// For each chunk: [`Content::Numbers`], [`Content::PerhapsNumbers`] or nothing. Those that are
/// `taken` are left alone.
pub(super) fn find(
    block: &[u8],
    taken: &[bool],
    setup: Setup,
) -> Result<Vec<Option<Content>>, Fault> {
    let is_likely =
        |(chunk, &is_taken): (&[u8], &bool)| !is_taken && is_like_an_array(chunk, setup);
    let likely: Vec<_> = block.chunks(CHUNK).zip(taken).map(is_likely).collect();
    let mut found = vec![None; likely.len()];
    for run in runs(&likely).into_iter().filter(|run| !taken[run.clone()].contains(&true)) {
        let run_len = run.len() * CHUNK;
        let mut recurrence = (Recurrence::new(run_len), Recurrence::new(run_len));
        for region in regions(run) {
            let span = region.start * CHUNK..block.len().min(region.end * CHUNK);
            let content = judge(&block[span], &mut recurrence, setup)?
                .filter(|&content| content == Content::Numbers || run_len >= WORTH_PARTING);
            found[region].fill(content);
        }
    }
    Ok(found)
}

pub(super) fn is_like_an_array(bytes: &[u8], setup: Setup) -> bool {
    let middle = &bytes[bytes.len().saturating_sub(GLANCE) / 2..];
    let glance = &middle[..middle.len().min(GLANCE)];
    let odd = glance.iter().filter(|byte| !(b'\t'..0x7f).contains(byte)).count();
    Percent::between(odd, glance.len()) >= LIKE_TEXT
        && Periodicity::of(glance, setup.cpu).has_a_period()
        && arm64_phase(glance, &histogram(glance)).is_none()
}

/// A gap at either end of the block goes along too, since it would be a small part by itself.
fn runs(likely: &[bool]) -> Vec<Range<usize>> {
    let numbers: Vec<_> = (0..likely.len()).filter(|&number| likely[number]).collect();
    let runs = numbers.chunk_by(|one, next| next - one <= LONGEST_GAP + 1);
    let widened = |run: &[usize]| {
        let (start, end) = (run[0], run[run.len() - 1] + 1);
        let start = if start <= LONGEST_GAP { 0 } else { start };
        start..if likely.len() - end <= LONGEST_GAP { likely.len() } else { end }
    };
    runs.filter(|run| run.len() >= LEAST_RUN).map(widened).collect()
}

/// The last takes a short rest along.
fn regions(run: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let count = ((run.len() + REGION / 2) / REGION).max(1);
    let start = move |number| if number == count { run.end } else { run.start + number * REGION };
    (0..count).map(move |number| start(number)..start(number + 1))
}

/// Of values, and of rows.
type Recurrences = (Recurrence<4>, Recurrence<16>);

fn judge(
    region: &[u8],
    (values, rows): &mut Recurrences,
    setup: Setup,
) -> Result<Option<Content>, Fault> {
    let Trial { sample, numbers } = Trial::new(region, SHORT_SLICE, setup)?;
    if numbers >= quickest_size(&sample, setup)? {
        return Ok(None);
    }
    let sorted = trial(Bwt, Effort::FULL, &sample, setup)?;
    let score = Percent::between(numbers, sorted);
    if score >= BEHIND {
        return Ok(None);
    }
    let mut is_ahead = score < AHEAD;
    if numbers < REGULAR.of(sample.len()) {
        if region.len() < WORTH_LONG_SLICES * SLICES.len() * LONG_SLICE {
            return Ok(Some(Content::PerhapsNumbers));
        }
        let long = Trial::new(region, LONG_SLICE, setup)?;
        let score = Percent::between(long.numbers, trial(Bwt, Effort::FULL, &long.sample, setup)?);
        if score >= BEHIND_IF_REGULAR {
            return Ok(None);
        }
        let on_the_whole =
            (long.numbers as u64 * region.len() as u64 / long.sample.len() as u64) as usize;
        is_ahead = score < AHEAD_IF_REGULAR
            && on_the_whole < AHEAD_OF_COPYING.of(quickest_size(region, setup)?)
            && numbers < AHEAD.of(trial(Cm, Effort::FULL, &sample, setup)?);
    }
    let by_values = values.size(region, sample.len(), counted_size(&histogram(&sample)), setup.cpu);
    let by_rows = rows.size(region, sample.len(), sorted, setup.cpu);
    let recurs = by_values.min(by_rows) < RECURS.of(numbers);
    Ok(Some(if is_ahead && !recurs { Content::Numbers } else { Content::PerhapsNumbers }))
}

/// Slices from all over a region, and what the numbers engine makes of them.
struct Trial {
    sample: Vec<u8>,
    numbers: usize,
}

impl Trial {
    fn new(region: &[u8], slice_len: usize, setup: Setup) -> Result<Self, Fault> {
        let (mut sample, mut numbers) = (Vec::new(), 0);
        for place in SLICES {
            let slice = &region[place.of(region.len() - slice_len)..][..slice_len];
            sample.extend_from_slice(slice);
            // Joined, the slices would not keep their records in step.
            numbers += trial(Numbers, Effort::FULL, slice, setup)?;
        }
        Ok(Self { sample, numbers })
    }
}
