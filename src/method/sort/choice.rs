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
/// Neighbouring chunks are judged together, in regions of at least this many bytes.
const REGION: usize = 1 << 20;
/// A region's sample is taken from this many places.
const SLICES: usize = 4;
/// Sorting slows down as it outgrows the cache, so the quicker levels keep parts to this length.
const PIECE: usize = 5 << 20;

struct Tuning {
    min_repeat: usize,
    sample_len: usize,
    /// The direct model is slower to unpack, and a sample flatters it. It gets a region if its size
    /// on the sample is below the first percentage of sorting's, and a try if below the second.
    direct_below: usize,
    try_below: usize,

    machine_code: Kind,
    /// The size up to which only the quickest engine is tried.
    tiny: usize,
}

fn tuning(effort: Effort) -> Tuning {
    let (min_repeat, sample_len, direct_below) = match effort {
        0 => (56, 16 << 10, 70),
        1 => (72, 16 << 10, 88),
        2 => (128, 64 << 10, 91),
        3 => (192, 64 << 10, 91),
        _ => (512, 64 << 10, 91),
    };
    let (machine_code, tiny) = if effort < 2 { (Kind::Sorted, TINY) } else { (Kind::Direct, 0) };
    Tuning { min_repeat, sample_len, direct_below, try_below: 0, machine_code, tiny }
}

fn piece_len(block_len: usize, effort: Effort) -> usize {
    // No level has a longer block, and whoever asks for one wants it sorted whole.
    if effort < 3 && block_len <= 3 * PIECE { PIECE } else { block_len }
}

/// The most bytes that one engine is given.
pub(super) fn longest_part(block_len: usize, effort: Effort) -> usize {
    block_len.min(piece_len(block_len, effort) + parts::CHUNK)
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
        (tuning.min_repeat, tuning.try_below) = (512, 98);
    }
    parts::encode(
        block,
        setup,
        tuning.min_repeat,
        |layout| {
            Ok(in_pieces(
                divide(block, layout, setup, &tuning)?,
                layout,
                piece_len(block.len(), effort),
            ))
        },
        |kind, contest| code(kind, contest, &tuning),
        payload,
    )?;
    // In an archive of compressed members, all there is to gain are the names that its headers and
    // its index share, and dealing the chunks into parts has parted them.
    if (block.len() / 4 * 3..block.len() / 100 * 99).contains(&payload.len()) {
        let whole = parts::encode_whole(block, setup, &LZ, 2)?;
        if whole.len() < payload.len() {
            *payload = whole;
        }
    }
    Ok(())
}

fn divide(
    block: &[u8],
    layout: &Layout,
    setup: Setup,
    tuning: &Tuning,
) -> Result<Vec<Part<Kind>>, Fault> {
    let survey = Survey::new(block, layout);
    let regions = split(layout, &survey.other, layout.len_of(&survey.other) / REGION);
    let mut percents = vec![usize::MAX; regions.len()];
    if layout.len_of(&survey.other) > SMALL {
        for (percent, region) in percents.iter_mut().zip(&regions) {
            *percent = compare(&layout.gather(block, region)?, tuning.sample_len, setup)?;
        }
    }
    let (mut direct, mut either, mut sorted) = (Vec::new(), Vec::new(), Vec::new());
    for (number, region) in regions.into_iter().enumerate() {
        let group = match smoothed(&percents, number) {
            percent if percent < tuning.direct_below => &mut direct,
            percent if percent < tuning.try_below => &mut either,
            _ => &mut sorted,
        };
        group.extend(region.0);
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

fn in_pieces(parts: Vec<Part<Kind>>, layout: &Layout, piece_len: usize) -> Vec<Part<Kind>> {
    let pieces = |part: Part<Kind>| {
        let count = layout.len_of(&part.chunks).div_ceil(piece_len);
        split(layout, &part.chunks, count).into_iter().map(move |chunks| Part { chunks, ..part })
    };
    parts.into_iter().flat_map(pieces).collect()
}

/// Deals `chunks` into `count` stretches, or one at least, with about as many bytes in each.
fn split(layout: &Layout, chunks: &Chunks, count: usize) -> Vec<Chunks> {
    let mut stretches = vec![Chunks::default(); count.max(1)];
    let (share, mut done) = (layout.len_of(chunks) / stretches.len() + 1, 0);
    for &chunk in &chunks.0 {
        stretches[done / share].0.push(chunk);
        done += layout.spans(chunk).map(|span| span.len()).sum::<usize>();
    }
    stretches
}

/// The direct model's size on a sample of `region`, as a percentage of sorting's.
fn compare(region: &[u8], sample_len: usize, setup: Setup) -> Result<usize, Fault> {
    let slices = region.chunks(region.len().div_ceil(SLICES)).map(|quarter| {
        let len = quarter.len().min(sample_len / SLICES);
        &quarter[(quarter.len() - len) / 2..][..len]
    });
    let sample = slices.collect::<Vec<_>>().concat();
    let mut contest = Contest::new(&sample, setup);
    Ok(100 * contest.enter(&direct::ENGINE, 0)? / contest.enter(&SORTED, 0)?.max(1))
}

/// Samples are noisy, and splitting like data costs, so a close call goes with its neighbours.
fn smoothed(percents: &[usize], number: usize) -> usize {
    const CLOSE: usize = 8;
    let own = percents[number];
    let near = percents[number.saturating_sub(2)..percents.len().min(number + 3)].iter();
    let alike = near.filter(|other| other.abs_diff(own) <= CLOSE);
    alike.clone().fold(0, |sum: usize, &percent| sum.saturating_add(percent)) / alike.count()
}

fn code(kind: Kind, contest: &mut Contest, tuning: &Tuning) -> Result<(), Fault> {
    let len = contest.bytes.len();
    let (sorted, direct) = match kind {
        Kind::Noise { pure } if !try_noise(contest, pure)? => return Ok(()),
        // What is left is compressed already, and sorting would gain next to nothing, slowly.
        Kind::Noise { .. } if len > SMALL && contest.best_len() > len / 8 * 7 => return Ok(()),
        _ if len <= tuning.tiny => (false, false),
        _ if len <= SMALL => (true, true),
        Kind::Noise { .. } | Kind::Either => (true, true),
        Kind::Sorted => (true, false),
        Kind::Direct => (false, true),
    };
    if len <= primed::MAX_LEN {
        contest.enter(&PRIMED, 0)?;
    }
    let (first, total) = (usize::from(sorted), usize::from(sorted) + usize::from(direct));
    if sorted {
        contest.enter_metered(&SORTED, 0..first, total)?;
    }
    if direct {
        contest.enter_metered(&direct::ENGINE, first..total, total)?;
    }
    // Adaptive models chase patterns in data that has none, such as base64. Fixed tables do not.
    if contest.best_len() > len / 8 && contest.best_len() > order0_size(contest.bytes) / 16 * 15 {
        contest.enter(&LZ, 2)?;
    }
    if len <= primed::MAX_LEN && (contest.best_len() > len / 2 || !contest.bytes.is_ascii()) {
        contest.enter(&PRIMED, 1)?;
    }
    if len <= primed::MAX_LEN && contest.best_len() > len / 2 && contest.bytes.is_ascii() {
        contest.enter(&PRIMED, 2)?;
    }
    Ok(())
}
