//! The encoder's choices: which repeats to take out of a block, and which engines get which chunks.
//!
//! Nothing here is format, and all of it may change in any release. Two rules keep sizes steady.
//! What is settled about the start of a block stays so when more bytes follow. And what a small
//! block is granted, a larger one loses by degrees.

mod anchors;
mod arrays;
mod lines;
mod long_matches;
mod mixing;
mod noise;
mod records;
mod recurrence;
mod rivals;
mod sampling;
pub(crate) mod similarity;
mod sorting;
mod survey;
#[cfg(test)]
mod tests;
mod tuning;
mod whole;

use crate::engine::EngineId::{Bwt, Cm, Lz, Mix, Numbers, Primed};
use crate::engine::lz::Search;
use crate::engine::{Effort, EngineId, Setup};
use crate::error::Fault;
use crate::parts::{Attempt, CHUNK, Chunks, Doubt, Filter, Layout, Part, Plan};
use crate::progress::Meter;
use survey::{Content, Survey, is_binary};
pub(crate) use tuning::{Percent, Policy, Strategy, Tuning};

/// A block up to this length is done in a moment, so size is all that counts.
const LEISURELY: usize = 1 << 20;
/// Shorter repeats cost more in the list than they do in the engines.
pub(crate) const WORTHWHILE_REPEAT: usize = 512;
/// In binary data they pay from this length on, since its copies often lie in other parts.
const WORTHWHILE_IN_BINARY: usize = 96;
/// But only if this many bytes differ from the one before. Padding costs the engines next to nothing.
const FEWEST_CHANGES: usize = 64;
/// Up to this length the primer, and having no tables to send, can outweigh a better model.
const PRIMED_UP_TO: usize = 256 << 10;
/// On fewer bytes of words than this, the primer beats sorting and the direct model, and sparing
/// those more than halves a small file's time.
const TINY: usize = 8 << 10;
/// Adaptive models chase patterns in data that has none, such as base64. Fixed tables do not, so
/// LZ77 is tried where the best size is above this share of what counting the bytes would give.
const NO_BETTER_THAN_COUNTS: Percent = Percent(94);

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
    /// The numbers engine alone.
    Numbers,
}

/// What planning takes, beside a few samples.
pub(crate) fn memory(block_len: usize) -> u64 {
    long_matches::memory(block_len)
}

pub(crate) fn plan(block: &[u8], setup: Setup, tuning: &Tuning) -> Result<Plan, Fault> {
    let are_records = records::find(block, setup)?;
    let mut known = arrays::find(block, &are_records, setup)?;
    for (content, _) in known.iter_mut().zip(are_records).filter(|(_, is_record)| *is_record) {
        *content = Some(Content::Records);
    }
    plan_with(&known, block, setup, tuning)
}

/// For when a plan's [`Doubt`] has come true.
pub(crate) fn plan_without_records(
    block: &[u8],
    setup: Setup,
    tuning: &Tuning,
) -> Result<Plan, Fault> {
    let known = arrays::find(block, &vec![false; block.len().div_ceil(CHUNK)], setup)?;
    plan_with(&known, block, setup, tuning)
}

/// What is `known` of each chunk was found before any repeat was taken out of it.
fn plan_with(
    known: &[Option<Content>],
    block: &[u8],
    setup: Setup,
    tuning: &Tuning,
) -> Result<Plan, Fault> {
    let leisure = leisure(block.len());
    let min_repeats: Vec<_> =
        block.chunks(CHUNK).map(|chunk| min_repeat_in(chunk, tuning)).collect();
    let layout_with = |leisure| {
        let min_repeat = |at: usize| match known[at / CHUNK] {
            // Taking one out cuts records apart.
            Some(Content::Records | Content::Numbers) => long_matches::VERY_LONG,
            Some(Content::PerhapsNumbers) => WORTHWHILE_REPEAT,
            _ if at < leisure => WORTHWHILE_REPEAT,
            _ => min_repeats[at / CHUNK],
        };
        long_matches::find(block, min_repeat, |bytes| is_worth_naming(bytes, tuning))
            .map(|long_matches| Layout::new(block.len(), long_matches))
    };
    let layout = layout_with(leisure)?;
    let survey = Survey::new(block, &layout, known);
    let has_short_repeats = min_repeats.iter().any(|&len| len < WORTHWHILE_REPEAT);
    let mut groups = match tuning.strategy {
        Strategy::Sorting(policy) if leisure > 0 && has_short_repeats => {
            // Samples must not shift as leisure wanes, so they are taken as if there were none.
            let hurried = layout_with(0)?;
            sorting::groups(&survey, &Survey::new(block, &hurried, known), policy, leisure, setup)?
        }
        Strategy::Sorting(policy) => sorting::groups(&survey, &survey, policy, leisure, setup)?,
        Strategy::Mixing => mixing::groups(&survey),
    };
    let chunks = survey.chunks_with(&[Content::Numbers]);
    let treatment = match tuning.strategy {
        Strategy::Sorting(_) => Treatment::Numbers,
        Strategy::Mixing => Treatment::Engines(&[Numbers, Mix]),
    };
    groups.push(Group { chunks, filter: None, treatment });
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
            (Treatment::Records | Treatment::Engines([Cm] | [Primed, Cm]), None) => {
                tuning.common_piece_len
            }
            _ => tuning.piece_len,
        };
        for piece in pieces(&survey, &chunks.0, longest) {
            let attempts = match treatment {
                Treatment::Engines(engines) => attempts(&survey, piece, engines),
                Treatment::Noise { pure, then } => {
                    noise::attempts(&survey, piece, pure, then, setup)?
                }
                Treatment::Records => rivals::attempts(&survey, piece, tuning, setup)?,
                Treatment::Numbers => vec![Attempt::of(Numbers)],
            };
            parts.push(Part { chunks: Chunks(piece.into()), filter, attempts });
        }
    }
    let (mergers, rivals) = match doubt {
        // They get their turn in the plan without records.
        Doubt::Always => Default::default(),
        _ => (whole::mergers(block.len(), &parts), whole::rivals(&survey, &parts, tuning, setup)?),
    };
    Ok(Plan { layout, parts, mergers, rivals, doubt })
}

/// Mixing follows copies of any length by itself.
fn min_repeat_in(chunk: &[u8], tuning: &Tuning) -> usize {
    let may_gain = tuning.min_repeat > WORTHWHILE_IN_BINARY && tuning.strategy != Strategy::Mixing;
    if may_gain && is_binary(chunk) { WORTHWHILE_IN_BINARY } else { tuning.min_repeat }
}

/// What is short of the level's own length is taken out for size, not for speed.
fn is_worth_naming(repeat: &[u8], tuning: &Tuning) -> bool {
    repeat.len() >= tuning.min_repeat
        || repeat.windows(2).filter(|pair| pair[0] != pair[1]).count() >= FEWEST_CHANGES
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
        attempts.retain(|attempt| ![Bwt, Cm].contains(&attempt.engine));
    }
    if len <= PRIMED_UP_TO && !engines.contains(&Primed) {
        attempts.insert(0, Attempt::of(Primed));
    }
    if survey.content(chunks[0]) == Content::PerhapsNumbers {
        attempts.insert(0, Attempt::of(Numbers));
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
