//! The planner: it chooses a block's long matches, and for each part its chunks, filter and engine.
//!
//! 1. [Classify](classify) each chunk, and gather the chunks of one class into *regions*.
//! 2. [Sample](trial) each region once, and [choose](select) the engine with the least estimated
//!    size plus a price on its time.
//! 3. Find the [long matches](long_matches) that suit each choice.
//! 4. Gather the chunks with the same choice into parts, each of which is then coded once.
//!
//! Each region is priced by itself, since pricing a block's regions together made no corpus smaller.
//! Nothing here is format, and all of it may change in any release.

mod anchors;
mod classify;
pub(crate) mod far;
#[cfg(feature = "__regret")]
pub mod inspect;
mod long_matches;
mod params;
mod select;
#[cfg(test)]
mod tests;
mod trial;

use crate::engine::{Effort, EngineId, Setup};
use crate::error::Fault;
use crate::parts::{CHUNK, Chunks, Fallback, Filter, Layout, Part, Plan};
use crate::threads::{Load, run_parallel};
use classify::Class;
use params::VERY_LONG_MATCH;
pub(crate) use params::{MIN_SAMPLED, Tuning};
use select::Choice;

/// The memory for planning a block on one thread.
pub(crate) fn memory(block_len: usize, tuning: &Tuning) -> u64 {
    long_matches::memory(block_len).max(select::memory(block_len.min(tuning.max_part_len), tuning))
}

pub(crate) fn plan(block: &[u8], setup: Setup, tuning: &Tuning) -> Result<Plan, Fault> {
    let (layout, regions) = regions(block, setup, tuning)?;
    let load = |(_, chunks): &(Class, Chunks)| {
        let len = layout.len_of(chunks);
        Load { nanoseconds: 2 * len as u64, memory: select::memory(len, tuning) }
    };
    let loads: Vec<_> = regions.iter().map(load).collect();
    let choices = run_parallel(setup.threads, &loads, |number| {
        let (class, chunks) = &regions[number];
        let bytes = layout.bytes_of(block, chunks, class.filter())?;
        select::choose(&bytes, *class, block.len(), tuning, setup)
    })?;
    let mut by_chunk: Vec<_> = (regions.iter().zip(choices))
        .flat_map(|((class, chunks), choice)| chunks.0.iter().map(move |&at| (at, *class, choice)))
        .collect();
    by_chunk.sort_unstable_by_key(|&(chunk, ..)| chunk);
    let by_chunk: Vec<_> = by_chunk.into_iter().map(|(_, class, choice)| (class, choice)).collect();
    assemble(block, layout, &by_chunk, tuning)
}

/// Returns the block's regions, and its layout without the very long matches. Those are removed
/// whatever the engine, so they must not sway the choice.
fn regions(
    block: &[u8],
    setup: Setup,
    tuning: &Tuning,
) -> Result<(Layout, Vec<(Class, Chunks)>), Fault> {
    let layout = Layout::new(block.len(), long_matches::find(block, |_| VERY_LONG_MATCH)?);
    let regions = group(&classify::classify(block, setup.cpu), &layout, |_| tuning.max_part_len);
    Ok((layout, regions))
}

/// Chunks can share a part if they agree in all of this.
#[derive(Clone, Copy, PartialEq)]
struct PartKey {
    engine: EngineId,
    effort: Effort,
    fallback: Option<EngineId>,
    filter: Option<Filter>,
    /// Bitwise context mixing has one set of contexts for text, and another for binary data.
    is_mixed_text: bool,
}

/// Makes the plan from each chunk's class and choice. `layout` has the very long matches.
fn assemble(
    block: &[u8],
    mut layout: Layout,
    by_chunk: &[(Class, Choice)],
    tuning: &Tuning,
) -> Result<Plan, Fault> {
    if by_chunk.iter().any(|(_, choice)| choice.min_match < VERY_LONG_MATCH) {
        let matches = long_matches::find(block, |chunk| by_chunk[chunk].1.min_match)?;
        layout = Layout::new(block.len(), matches);
    }
    let key = |&(class, Choice { engine, effort, fallback, .. }): &(Class, Choice)| PartKey {
        engine,
        effort,
        fallback: fallback.map(|fallback| fallback.engine),
        filter: class.filter(),
        is_mixed_text: tuning.tries_mix && class.is_text(),
    };
    let keys: Vec<_> = by_chunk.iter().map(key).collect();
    let threshold = |&chunk: &usize| {
        let (_, Choice { fallback, .. }) = by_chunk[chunk];
        fallback.map_or(0, |fallback| fallback.above * layout.chunk_len(chunk) / CHUNK)
    };
    let part = |(PartKey { engine, effort, fallback, filter, .. }, chunks): (_, Chunks)| {
        let above = chunks.0.iter().map(threshold).sum();
        let fallback = fallback.map(|engine| Fallback { engine, above });
        Part { chunks, filter, engine, effort, fallback }
    };
    let parts = group(&keys, &layout, |key| tuning.max_len_for(key.engine));
    let parts = parts.into_iter().map(part).collect();
    Ok(Plan { layout, parts })
}

/// Gathers the chunks that have equal keys, and cuts them into groups of nearly equal length, none
/// of which has more bytes left in `layout` than `max_len` allows for its key.
fn group<K: Copy + PartialEq>(
    keys: &[K],
    layout: &Layout,
    max_len: impl Fn(K) -> usize,
) -> Vec<(K, Chunks)> {
    let mut by_key = Vec::<(K, Chunks)>::new();
    for (chunk, &key) in keys.iter().enumerate() {
        match by_key.iter_mut().find(|(other, _)| *other == key) {
            Some((_, chunks)) => chunks.0.push(chunk),
            None => by_key.push((key, Chunks(vec![chunk]))),
        }
    }
    let mut groups = Vec::new();
    for (key, chunks) in by_key {
        let (mut left, mut rest) = (layout.len_of(&chunks), &chunks.0[..]);
        let max_len = max_len(key);
        while !rest.is_empty() {
            let share = left.div_ceil(left.div_ceil(max_len).max(1));
            let (limit, mut len) = (max_len.min(share + CHUNK - 1), 0);
            let fits = |&&chunk: &&usize| {
                len += layout.chunk_len(chunk);
                len <= limit
            };
            let (first, later) = rest.split_at(rest.iter().take_while(fits).count().max(1));
            let first = Chunks(first.into());
            (left, rest) = (left - layout.len_of(&first), later);
            groups.push((key, first));
        }
    }
    groups
}
