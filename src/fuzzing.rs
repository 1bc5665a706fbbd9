//! What tests cannot reach through the API: one engine at a time, and short linked blocks. It is no
//! part of the API.

use crate::Options;
use crate::engine::lz::Search;
use crate::engine::{ENGINES, Effort, Engine, Setup};
use crate::error::Fault;
use crate::padic::{Grid, Schedule};

/// Sets a block size, and yet links the frames, in groups of up to `group_blocks`.
pub fn linked(options: Options, block_size: usize, group_blocks: usize) -> Options {
    let mut options = options.block_size(block_size);
    options.group_len = Some(block_size * group_blocks);
    options
}

/// An engine, and the coder that it feeds.
#[expect(missing_debug_implementations, reason = "engines have none")]
pub struct Coding(&'static Engine, Setup<'static>);

impl Coding {
    /// With the newest engine that `pzip -lvv` calls `name`. `digits` choose the stepwise coder.
    pub fn new(name: &str, prime: u32, digits: Option<u32>) -> Option<Self> {
        let schedule = match digits {
            Some(digits) => Schedule::Stepwise(Grid::new(prime, digits).ok()?),
            None => Schedule::Batched(Grid::widest_word(prime).ok()?),
        };
        Some(Self(ENGINES.iter().rfind(|engine| engine.name == name)?, Setup::new(schedule)))
    }

    /// Codes one byte or more with one of the levels' efforts, unless the engine declines.
    pub fn encode(&self, bytes: &[u8], effort: u8) -> Option<Vec<u8>> {
        let quick = Effort { search: Search::Quick, ..Effort::FULL };
        let effort = [Effort::LEAST, quick, Effort::FULL, Effort::UTMOST][usize::from(effort % 4)];
        let mut coded = Vec::new();
        let outcome = self.0.encode(bytes, self.1, effort, &mut coded);
        assert!(matches!(outcome, Ok(()) | Err(Fault::Unsuited)), "{outcome:?}");
        outcome.ok().map(|()| coded)
    }

    /// The `len` bytes that `coded` stands for, unless it is refused.
    pub fn decode(&self, coded: &[u8], len: usize) -> Option<Vec<u8>> {
        let mut bytes = vec![0; len];
        (self.0.decode)(coded, self.1, &mut bytes).ok().map(|()| bytes)
    }
}
