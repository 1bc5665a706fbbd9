//! The encoder's choices: which repeats to take out of a block, and which engines get which chunks.
//!
//! Nothing here is format, and all of it may change in any release. Two rules keep sizes steady.
//! What is settled about the start of a block stays so when more bytes follow. And what a small
//! block is granted, a larger one loses by degrees.

mod lines;
mod mixing;
mod noise;
mod records;
mod repeats;
mod rivals;
mod sampling;
mod sorting;
mod survey;
#[cfg(test)]
mod tests;
mod tuning;

use std::ops::Range;

use crate::engine::EngineId::{Direct, Lz, Mixed, Primed, Sorted};
use crate::engine::lz::Search;
use crate::engine::{Effort, EngineId};
use crate::error::Fault;
use crate::padic::Setup;
use crate::parts::{Attempt, CHUNK, Chunks, Doubt, Filter, Layout, Part, Plan};
use crate::progress::Meter;
use survey::{Content, Survey};
pub(crate) use tuning::{Percent, Policy, Strategy, Tuning};

/// A block up to this length is done in a moment, so size is all that counts.
const LEISURELY: usize = 1 << 20;
/// Shorter repeats cost more in the list than they do in the engines.
pub(crate) const WORTHWHILE_REPEAT: usize = 512;
/// Up to this length the primer, and having no tables to send, can outweigh a better model.
const PRIMED_UP_TO: usize = 256 << 10;
/// On fewer bytes of words than this, the primer beats sorting and the direct model, and sparing
/// those more than halves a small file's time.
const TINY: usize = 8 << 10;
/// Data that mixing shrinks to this may need longer contexts than it has, which sorting has for free.
const VERY_REPETITIVE: Percent = Percent(8);
/// Adaptive models chase patterns in data that has none, such as base64. Fixed tables do not, so
/// LZ77 is tried where the best size is above this share of what counting the bytes would give.
const NO_BETTER_THAN_COUNTS: Percent = Percent(94);
/// In an archive of compressed members, which shrinks to about this, all there is to gain are the
/// names that its headers and its index share, and dealing the chunks into parts has parted them.
const LIKE_AN_ARCHIVE: Range<Percent> = Percent(75)..Percent(99);
/// Short repeats that leave less than this of a block have torn the rest from its context. If the
/// block then shrinks to a tenth, it is mostly copies, and LZ77 can be ahead by a quarter.
const TORN_APART: Percent = Percent(50);
const LIKE_A_LOG: Percent = Percent(10);
/// LZ77's slowest parser seldom gets below this share of what its quickest leaves.
const BY_SEARCHING: Percent = Percent(70);
/// A small block that the other engines leave above this share is one of the few that suit LZ77.
const NEAR_THE_QUICKEST: Percent = Percent(85);

/// Chunks that are alike, and the engines that they deserve.
struct Group {
    chunks: Chunks,
    filter: Option<Filter>,
    treatment: Treatment,
}

#[derive(Clone, Copy)]
enum Treatment {
    /// Each of these is tried.
    Engines(&'static [EngineId]),
    /// Quick LZ77, and only if that gains something, these.
    Noise { pure: bool, then: &'static [EngineId] },
    /// The fields engine, and its [rivals].
    Records,
}

/// What planning takes, beside a few samples.
pub(crate) fn memory(block_len: usize) -> u64 {
    repeats::memory(block_len)
}

pub(crate) fn plan(block: &[u8], setup: Setup, tuning: &Tuning) -> Result<Plan, Fault> {
    plan_with(&records::find(block, setup)?, block, setup, tuning)
}

/// For when a plan's [`Doubt`] has come true.
pub(crate) fn plan_without_records(
    block: &[u8],
    setup: Setup,
    tuning: &Tuning,
) -> Result<Plan, Fault> {
    plan_with(&vec![false; block.len().div_ceil(CHUNK)], block, setup, tuning)
}

fn plan_with(
    are_records: &[bool],
    block: &[u8],
    setup: Setup,
    tuning: &Tuning,
) -> Result<Plan, Fault> {
    let leisure = leisure(block.len());
    let layout_with = |leisure| {
        let min_repeat = |at: usize| match are_records[at / CHUNK] {
            // Taking one out cuts records apart.
            true => repeats::VERY_LONG,
            false if at < leisure => WORTHWHILE_REPEAT,
            false => tuning.min_repeat,
        };
        repeats::find(block, min_repeat).map(|repeats| Layout::new(block.len(), repeats))
    };
    let layout = layout_with(leisure)?;
    let survey = Survey::new(block, &layout, are_records);
    let mut groups = match tuning.strategy {
        Strategy::Sorting(policy) if leisure > 0 && tuning.min_repeat != WORTHWHILE_REPEAT => {
            // Samples must not shift as leisure wanes, so they are taken as if there were none.
            let hurried = layout_with(0)?;
            sorting::groups(
                &survey,
                &Survey::new(block, &hurried, are_records),
                policy,
                leisure,
                setup,
            )?
        }
        Strategy::Sorting(policy) => sorting::groups(&survey, &survey, policy, leisure, setup)?,
        Strategy::Mixing => mixing::groups(&survey),
    };
    let chunks = survey.chunks_with(&[Content::Records]);
    let doubt = if leisure > 0 && !chunks.0.is_empty() {
        Doubt::Always
    } else {
        lines::copying_wins_from(&survey, &chunks.0).map_or(Doubt::Never, Doubt::Above)
    };
    groups.push(Group { chunks, filter: None, treatment: Treatment::Records });
    let mut parts = Vec::new();
    for Group { chunks, filter, treatment } in groups {
        let longest = match (treatment, filter) {
            (Treatment::Records | Treatment::Engines([Direct] | [Primed, Direct]), None) => {
                tuning.common_piece_len
            }
            _ => tuning.piece_len.unwrap_or(block.len()),
        };
        for piece in pieces(&survey, &chunks.0, longest) {
            let attempts = match treatment {
                Treatment::Engines(engines) => attempts(&survey, piece, engines),
                Treatment::Noise { pure, then } => {
                    noise::attempts(&survey, piece, pure, then, setup)?
                }
                Treatment::Records => rivals::attempts(&survey, piece, tuning, setup)?,
            };
            parts.push(Part { chunks: Chunks(piece.into()), filter, attempts });
        }
    }
    let rivals = match doubt {
        // They get their turn in the plan without records.
        Doubt::Always => [None, None],
        _ => [sorting_rival(block.len(), &parts), lz_rival(&survey, &parts, tuning, setup)?],
    };
    Ok(Plan { layout, parts, rivals: rivals.into_iter().flatten().collect(), doubt })
}

/// A small block has its start tried apart from the rest, which is in vain if both are then sorted.
fn sorting_rival(block_len: usize, parts: &[Part]) -> Option<Attempt> {
    let sorted = Attempt::of(Sorted);
    let may_sort = |part: &&Part| part.filter.is_none() && part.attempts.contains(&sorted);
    (leisure(block_len) > 0 && parts.iter().filter(may_sort).count() > 1).then_some(sorted)
}

/// LZ77 on the whole block, for the sizes at which it has a chance.
fn lz_rival(
    survey: &Survey,
    parts: &[Part],
    tuning: &Tuning,
    setup: Setup,
) -> Result<Option<Attempt>, Fault> {
    let len = survey.block.len();
    let all: Vec<_> = (0..survey.layout.chunk_count()).collect();
    let has_short_repeats = tuning.min_repeat < WORTHWHILE_REPEAT && len > LEISURELY;
    let sizes = if has_short_repeats && survey.len(&all) < TORN_APART.of(len) {
        BY_SEARCHING.of(quickest_size(survey.block, setup)?)..LIKE_A_LOG.of(len)
    } else if leisure(len) > 0 && parts.len() == 1 && survey.is_wordy(&all) {
        0..LIKE_A_LOG.of(len)
    } else if leisure(len) > 0 {
        NEAR_THE_QUICKEST.of(quickest_size(survey.block, setup)?)..len + 1
    } else if parts.len() > 1 {
        LIKE_AN_ARCHIVE.start.of(len)..LIKE_AN_ARCHIVE.end.of(len)
    } else {
        return Ok(None);
    };
    Ok(Some(Attempt::of(Lz).only_if_best(sizes)))
}

/// How much of a block's start is treated as if time did not count: all of a small block, and a
/// byte less for each byte beyond that.
fn leisure(block_len: usize) -> usize {
    block_len.min((2 * LEISURELY).saturating_sub(block_len))
}

/// Full pieces, and then the rest.
fn pieces<'a>(survey: &Survey, mut chunks: &'a [usize], longest: usize) -> Vec<&'a [usize]> {
    let mut pieces = Vec::new();
    while !chunks.is_empty() {
        let lens = chunks.iter().scan(0, |len, &chunk| {
            *len += survey.len(&[chunk]);
            Some(*len)
        });
        pieces.extend(chunks.split_off(..lens.take_while(|&len| len <= longest).count().max(1)));
    }
    pieces
}

/// `engines`, and those that any part may turn out to need.
fn attempts(survey: &Survey, chunks: &[usize], engines: &[EngineId]) -> Vec<Attempt> {
    let len = survey.len(chunks);
    let mut attempts: Vec<_> = engines.iter().copied().map(Attempt::of).collect();
    if len < TINY && survey.is_wordy(chunks) {
        attempts.retain(|attempt| ![Sorted, Direct].contains(&attempt.engine));
    }
    if len <= PRIMED_UP_TO && !engines.contains(&Primed) {
        attempts.insert(0, Attempt::of(Primed));
    }
    if engines.contains(&Mixed) {
        attempts.push(Attempt::of(Sorted).only_if_best(0..VERY_REPETITIVE.of(len)));
    }
    let like_counts = NO_BETTER_THAN_COUNTS.of(survey.counted_size(chunks))..len + 1;
    attempts.push(Attempt::of(Lz).only_if_best(like_counts));
    attempts
}

fn quickest_size(bytes: &[u8], setup: Setup) -> Result<usize, Fault> {
    trial(Lz, Effort { search: Search::Greedy, ..Effort::FULL }, bytes, setup)
}

/// What `engine` makes of `sample`.
fn trial(engine: EngineId, effort: Effort, sample: &[u8], setup: Setup) -> Result<usize, Fault> {
    let mut coded = Vec::new();
    (engine.engine().encode)(sample, setup.with_meter(Meter::NONE), effort, &mut coded)?;
    Ok(coded.len())
}
