//! How each method writes a block today.

use super::codec::{ALL_ENGINES, FAST_ENGINES};
use super::level::Preset;
use super::{Codec, Level, Method, grouped, huffman, order0, segmented};
use crate::engine::bytes::keep_shorter;
use crate::engine::{Setup, lz, one_table, stored};
use crate::error::Fault;
use crate::parts::{self, Doubt, Plan, Profile};
use crate::plan::{self, Tuning};
use crate::progress::Meter;

/// A method, with the settings that a level gives it.
#[derive(Clone, Copy)]
pub(crate) struct Writer {
    method: Method,
    tuning: Tuning,
}

impl Writer {
    pub(crate) fn new(preset: &Preset, block_size: usize) -> Self {
        Self { method: preset.method, tuning: preset.tuning.for_blocks_of(block_size) }
    }

    /// Appends the payload for a block that is not empty. It may be longer than the block.
    pub(crate) fn encode(
        &self,
        block: &[u8],
        setup: Setup,
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let tuning = &self.tuning;
        match self.method {
            Method::Stored => (stored::ENGINE.encode)(block, setup, tuning.effort, payload),
            Method::Order0 => order0::encode(block, setup, payload),
            Method::Static => segmented::encode(block, setup, payload),
            Method::Huffman => huffman::encode(block, setup, payload),
            Method::Grouped => grouped::encode(block, setup, payload),
            Method::Lz => (lz::ENGINE.encode)(block, setup, tuning.effort, payload),
            Method::Sort => encode_parts(block, &FAST_ENGINES, setup, tuning, payload),
            Method::Mix => encode_mixed(block, setup, tuning, payload),
        }
    }

    /// What encoding `len` bytes takes on one thread, without the block and the payload.
    pub(crate) fn memory(&self, len: usize) -> u64 {
        match self.method {
            Method::Stored => 0,
            Method::Order0 => order0::encode_memory(len),
            Method::Static => segmented::encode_memory(len),
            Method::Huffman => one_table::encode_memory(len),
            Method::Grouped => grouped::encode_memory(len),
            Method::Lz => (lz::ENGINE.encode_memory)(len, self.tuning.effort),
            Method::Sort => parts_memory(&FAST_ENGINES, len, &self.tuning),
            // The first payload is held while the second is made.
            Method::Mix => parts_memory(&ALL_ENGINES, len, &self.tuning) + len as u64,
        }
    }

    pub(crate) fn codec(&self) -> &'static Codec {
        Codec::written_by(self.method)
    }
}

/// Mixing can lose by a quarter on lists in order, and on data that needs very long contexts. So the
/// block is also coded as at the best sorting level, which takes a tenth of the time.
fn encode_mixed(
    block: &[u8],
    setup: Setup,
    tuning: &Tuning,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let during = |tenths| setup.with_meter(setup.meter.share(tenths, 10));
    let start = payload.len();
    encode_parts(block, &ALL_ENGINES, during(0..9), tuning, payload)?;
    let mixed = start..payload.len();
    let sorting = Tuning { strategy: Level::BEST.preset(None).tuning.strategy, ..*tuning };
    encode_parts(block, &ALL_ENGINES, during(9..10), &sorting, payload)?;
    keep_shorter(payload, mixed);
    Ok(())
}

/// Up to this length, a block's first payload is held while its second plan is carried out. Most
/// blocks that get one are this short. A longer one's is made again, if it turns out the better.
const HELD_UP_TO: usize = 2 << 20;

fn encode_parts(
    block: &[u8],
    profile: &Profile,
    setup: Setup,
    tuning: &Tuning,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let run = |plan: Plan, meter, payload: &mut Vec<u8>| {
        parts::encode(block, &plan, profile, setup.with_meter(meter), payload)
    };
    let (start, plan) = (payload.len(), plan::plan(block, setup, tuning)?);
    let plans = if plan.doubt == Doubt::Never { 1 } else { 2 };
    if !run(plan, setup.meter.share(0..1, plans), payload)? {
        return Ok(());
    }
    let first = start..payload.len();
    if block.len() > HELD_UP_TO {
        payload.truncate(start);
        payload.shrink_to_fit();
    }
    run(plan::plan_without_records(block, setup, tuning)?, setup.meter.share(1..2, 2), payload)?;
    if block.len() <= HELD_UP_TO {
        keep_shorter(payload, first);
    } else if payload.len() >= first.end {
        payload.truncate(start);
        payload.shrink_to_fit();
        run(plan::plan(block, setup, tuning)?, Meter::NONE, payload)?;
    }
    Ok(())
}

fn parts_memory(profile: &Profile, block_len: usize, tuning: &Tuning) -> u64 {
    let for_one_plan =
        |len| parts::encode_memory(profile, len, tuning.longest_part(len)).max(plan::memory(len));
    let held = block_len.min(HELD_UP_TO);
    for_one_plan(block_len).max(for_one_plan(held) + held as u64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Progress;
    use crate::progress::metered;
    use crate::testing::{batched, table};

    #[test]
    fn a_second_plan_reports_its_progress_and_gives_way_if_it_loses() {
        let (tuning, setup) = (Level::DEFAULT.preset(None).tuning, batched(2));
        let (table, mut rng) = (table(2500 << 10, 1), fastrand::Rng::with_seed(1));
        let rows: Vec<_> = table.split_inclusive(|&byte| byte == b'\n').collect();
        let row = |number| rows[if rng.u8(..20) < 9 { rng.usize(..50) } else { number }];
        let block = (0..rows.len()).map(row).collect::<Vec<_>>().concat();
        let (plan, mut first) = (plan::plan(&block, setup, &tuning).unwrap(), Vec::new());
        let for_one_plan = metered(Some(&Progress::new()), 1 << 20, |meter| {
            let is_doubted =
                parts::encode(&block, &plan, &FAST_ENGINES, setup.with_meter(meter), &mut first);
            assert!(is_doubted.unwrap() && block.len() > HELD_UP_TO);
            meter.advances()
        });
        let mut payload = b"earlier".to_vec();
        metered(Some(&Progress::new()), 1 << 20, |meter| {
            encode_parts(&block, &FAST_ENGINES, setup.with_meter(meter), &tuning, &mut payload)
                .unwrap();
            assert!(meter.advances() > for_one_plan);
        });
        assert!(payload == [b"earlier", &first[..]].concat());
    }
}
