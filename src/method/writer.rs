//! How each method writes a block today.

use super::codec::{self, ALL_ENGINES, QUICK_ENGINES};
use super::{Codec, Level, Method, fixed, grouped, order0, segmented};
use crate::engine::bytes::keep_shorter;
use crate::engine::{lz, stored};
use crate::error::Fault;
use crate::padic::Setup;
use crate::parts::{self, Dialect};
use crate::plan::{self, Tuning};
use crate::progress::Meter;

/// Appends the payload for a block that is not empty. One that comes out no shorter than the block
/// is thrown away.
type EncodeBlock = fn(&[u8], Setup, &Tuning, &mut Vec<u8>) -> Result<(), Fault>;

#[derive(Clone, Copy)]
pub(crate) struct Writer {
    pub(crate) codec: &'static Codec,
    pub(crate) encode: EncodeBlock,
    /// What that takes on one thread for a block of this length, without the block and the payload.
    pub(crate) memory: fn(usize, &Tuning) -> u64,
}

impl Method {
    pub(crate) fn writer(self) -> Writer {
        match self {
            Self::Stored => Writer {
                codec: &codec::STORED,
                encode: |block, setup, tuning, payload| {
                    (stored::ENGINE.encode)(block, setup, tuning.effort, payload)
                },
                memory: |_, _| 0,
            },
            Self::Order0 => order0::WRITER,
            Self::Static => segmented::WRITER,
            Self::Huffman => fixed::HUFFMAN_WRITER,
            Self::Grouped => grouped::WRITER,
            Self::Lz => Writer {
                codec: &codec::LZ,
                encode: |block, setup, tuning, payload| {
                    (lz::ENGINE.encode)(block, setup, tuning.effort, payload)
                },
                memory: |len, tuning| (lz::ENGINE.encode_memory)(len, tuning.effort),
            },
            Self::Sort => Writer {
                codec: &codec::SORT,
                encode: |block, setup, tuning, payload| {
                    encode_parts(block, &QUICK_ENGINES, setup, tuning, payload)
                },
                memory: |len, tuning| parts_memory(&QUICK_ENGINES, len, tuning),
            },
            Self::Mix => Writer {
                codec: &codec::MIX,
                encode: encode_mixed,
                // The first payload is held while the second is made.
                memory: |len, tuning| parts_memory(&ALL_ENGINES, len, tuning) + len as u64,
            },
        }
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

fn encode_parts(
    block: &[u8],
    dialect: &Dialect,
    setup: Setup,
    tuning: &Tuning,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let start = payload.len();
    if parts::encode(block, &plan::plan(block, setup, tuning)?, dialect, setup, payload)? {
        let (first, setup) = (start..payload.len(), setup.with_meter(Meter::NONE));
        let plan = plan::plan_without_records(block, setup, tuning)?;
        parts::encode(block, &plan, dialect, setup, payload)?;
        keep_shorter(payload, first);
    }
    Ok(())
}

fn parts_memory(dialect: &Dialect, block_len: usize, tuning: &Tuning) -> u64 {
    let encoding = parts::encode_memory(dialect, block_len, tuning.longest_part(block_len));
    encoding.max(plan::memory(block_len))
}
