//! The planner's choices beside the alternatives, for `benches/regret.rs`. It is no part of the API.

use std::time::Instant;

use super::classify::Class;
use super::params::{self, OVERHEAD_TIMES};
use super::select::{self, Choice};
use super::trial::Trial;
use super::{Tuning, assemble, regions};
use crate::engine::{EngineId, Setup};
use crate::error::Fault;
use crate::padic::Schedule;
use crate::parts::{self, CHUNK, Fallback, Layout, LongMatches, Profile};

/// An engine's three constants, in the order in which `params.rs` has them.
pub type Constants = [i64; 3];

/// A region of a block, coded with each engine that its class allows.
#[derive(Debug)]
pub struct Region {
    /// The name of its class.
    pub class: String,
    /// Its length, without the very long matches.
    pub len: usize,
    /// What each candidate makes of it.
    pub outcomes: Vec<Outcome>,
    /// Which of them the planner has chosen.
    pub chosen: usize,
    /// The one that codes it a second time, if the first is far from the estimate.
    pub fallback: Option<usize>,
    trial: Trial,
}

/// What one engine makes of a region.
#[derive(Debug)]
pub struct Outcome {
    /// The engine's name in `params.rs`.
    pub engine: String,
    /// Its present constants.
    pub constants: Constants,
    /// In bytes, with the long matches that suit the engine.
    pub size: usize,
    /// For encoding and for decoding.
    pub nanoseconds: [f64; 2],
}

impl Region {
    /// The estimate for an outcome under other constants, as log2 of its size.
    pub fn estimate(&self, outcome: usize, constants: Constants) -> f64 {
        self.trial.size(self.trial.sizes[outcome], constants) as f64 / 65536.0
    }

    /// The time that the planner prices: the geometric mean of both directions, each with what is spent
    /// beside the engine. `wasted` nanoseconds are added to encoding.
    pub fn priced_time(&self, outcome: usize, wasted: f64) -> f64 {
        let [encode, decode] = [0, 1].map(|way| {
            self.outcomes[outcome].nanoseconds[way] + (OVERHEAD_TIMES[way] * self.len) as f64
        });
        ((encode + wasted) * decode).sqrt()
    }
}

pub(crate) fn inspect(block: &[u8], tuning: &Tuning) -> Result<Vec<Region>, Fault> {
    let setup = Setup::new(Schedule::BINARY);
    let (layout, regions) = regions(block, setup, tuning)?;
    let mut inspected = Vec::new();
    for (class, chunks) in regions {
        let bytes = layout.bytes_of(block, &chunks, class.filter())?;
        if bytes.len() < 1 << 10 {
            continue;
        }
        let choice = select::choose(&bytes, class, block.len(), tuning, setup)?;
        let trial = Trial::run(
            &bytes,
            class,
            &select::candidates(&bytes, class, block.len(), 0),
            tuning,
            setup,
        )?;
        let outcome = |&(engine, _): &(EngineId, usize)| {
            let choice = Choice { effort: choice.effort, ..Choice::of(engine, &trial, tuning) };
            // The bytes are filtered already.
            let by_chunk = vec![(Class::Other, choice); bytes.len().div_ceil(CHUNK)];
            let (start, mut payload) = (Instant::now(), Vec::new());
            let whole = Layout::new(bytes.len(), LongMatches::default());
            let plan = assemble(&bytes, whole, &by_chunk, tuning)?;
            parts::encode(&bytes, &plan, setup, &mut payload)?;
            let encoded = Instant::now();
            parts::decode(&payload, &Profile::ALL, setup, &mut vec![0; bytes.len()])?;
            Ok(Outcome {
                engine: format!("{engine:?}"),
                constants: params::growth(engine),
                size: payload.len(),
                nanoseconds: [encoded - start, encoded.elapsed()]
                    .map(|time| time.as_nanos() as f64),
            })
        };
        let outcomes: Vec<_> = trial.sizes.iter().map(outcome).collect::<Result<_, Fault>>()?;
        let number_of = |engine| trial.sizes.iter().position(|&(id, _)| id == engine);
        let chosen = number_of(choice.engine).unwrap_or(0);
        let is_due =
            |fallback: &Fallback| outcomes[chosen].size > fallback.above * bytes.len() / CHUNK;
        inspected.push(Region {
            class: format!("{class:?}").chars().take_while(char::is_ascii_alphabetic).collect(),
            len: bytes.len(),
            chosen,
            fallback: choice
                .fallback
                .filter(is_due)
                .and_then(|fallback| number_of(fallback.engine)),
            outcomes,
            trial,
        });
    }
    Ok(inspected)
}
