//! The encoder's choices: which engine gets which chunks.

use super::{PRIMED, SORTED, direct};
use crate::error::Fault;
use crate::method::Effort;
use crate::method::lz::primed;
use crate::method::parts::survey::{Survey, order0_size, try_noise};
use crate::method::parts::{self, Chunks, Contest, LZ, Layout, Part};
use crate::padic::message::Setup;

/// A part up to this size is not worth sorting, and one up to the next is cheap to try every way.
const TINY: usize = 12 << 10;
const SMALL: usize = 1 << 17;
/// Neighbouring chunks are judged together once they have this many bytes, by a sample this long.
const REGION: usize = 1 << 20;
const SAMPLE: usize = 1 << 14;

struct Tuning {
    min_repeat: usize,
    /// The direct model is slower to unpack. It gets a region if its size on the sample is below
    /// the first percentage of sorting's, and a try if it is below the second.
    direct_below: usize,
    try_below: usize,
    machine_code: Kind,
    /// The size up to which only the quickest engine is tried.
    tiny: usize,
}

fn tuning(effort: Effort) -> Tuning {
    let (min_repeat, direct_below, try_below) = match effort {
        0 => (56, 70, 0),
        1 => (80, 86, 0),
        _ => (192, 80, 98),
    };
    let (machine_code, tiny) = if effort < 2 { (Kind::Sorted, TINY) } else { (Kind::Direct, 0) };
    Tuning { min_repeat, direct_below, try_below, machine_code, tiny }
}

#[derive(Clone, Copy)]
enum Kind {
    Noise { pure: bool },
    Sorted,
    Direct,
    Either,
}

pub(super) fn encode(
    block: &[u8],
    setup: Setup,
    effort: Effort,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let mut tuning = tuning(effort);
    if block.len() <= REGION {
        // The block is done in a moment, so size is all that counts.
        (tuning.min_repeat, tuning.try_below) = (512, tuning.try_below.max(96));
    }
    parts::encode(
        block,
        setup,
        tuning.min_repeat,
        |layout| divide(block, layout, setup, &tuning),
        |kind, contest| code(kind, contest, &tuning),
        payload,
    )
}

fn divide(
    block: &[u8],
    layout: &Layout,
    setup: Setup,
    tuning: &Tuning,
) -> Result<Vec<Part<Kind>>, Fault> {
    let survey = Survey::new(block, layout);
    let (mut direct, mut either, mut sorted) = (Vec::new(), Vec::new(), Vec::new());
    let (mut region, mut region_len, mut left) =
        (Chunks::default(), 0, layout.len_of(&survey.other));
    let is_small = left <= SMALL;
    for &chunk in &survey.other.0 {
        let len: usize = layout.spans(chunk).map(|span| span.len()).sum();
        region.0.push(chunk);
        (region_len, left) = (region_len + len, left - len);
        if region_len >= REGION && left >= REGION / 2 || Some(&chunk) == survey.other.0.last() {
            let percent = if is_small {
                usize::MAX
            } else {
                compare(&layout.gather(block, &region)?, setup)?
            };
            let group = match percent {
                _ if percent < tuning.direct_below => &mut direct,
                _ if percent < tuning.try_below => &mut either,
                _ => &mut sorted,
            };
            group.append(&mut region.0);
            region_len = 0;
        }
    }
    let part = |kind, chunks| Part { kind, chunks, is_machine_code: false };
    Ok(vec![
        part(Kind::Noise { pure: true }, survey.noise),
        part(Kind::Noise { pure: false }, survey.near_noise),
        Part { kind: tuning.machine_code, chunks: survey.machine_code, is_machine_code: true },
        part(Kind::Direct, Chunks(direct)),
        part(Kind::Either, Chunks(either)),
        part(Kind::Sorted, Chunks(sorted)),
    ])
}

/// The direct model's size on a sample of `region`, as a percentage of sorting's.
fn compare(region: &[u8], setup: Setup) -> Result<usize, Fault> {
    let sample = &region[region.len().saturating_sub(SAMPLE) / 2..];
    let mut contest = Contest::new(&sample[..sample.len().min(SAMPLE)], setup);
    Ok(100 * contest.enter(&direct::ENGINE, 0)? / contest.enter(&SORTED, 0)?.max(1))
}

fn code(kind: Kind, contest: &mut Contest, tuning: &Tuning) -> Result<(), Fault> {
    let len = contest.bytes.len();
    let (sorted, direct) = match kind {
        Kind::Noise { pure } if !try_noise(contest, pure)? => return Ok(()),
        _ if len <= tuning.tiny => (false, false),
        _ if len <= SMALL => (true, true),
        Kind::Noise { .. } | Kind::Either => (true, true),
        Kind::Sorted => (true, false),
        Kind::Direct => (false, true),
    };
    for (engine, wanted) in
        [(&PRIMED, len <= primed::MAX_LEN), (&SORTED, sorted), (&direct::ENGINE, direct)]
    {
        if wanted {
            contest.enter(engine, 0)?;
        }
    }
    // Adaptive models chase patterns in data that has none, such as base64. Fixed tables do not.
    if contest.best_len() > len / 8 && contest.best_len() > order0_size(contest.bytes) / 16 * 15 {
        contest.enter(&LZ, 2)?;
    }
    if len <= primed::MAX_LEN && (contest.best_len() > len / 2 || !contest.bytes.is_ascii()) {
        contest.enter(&PRIMED, 1)?;
    }
    Ok(())
}
