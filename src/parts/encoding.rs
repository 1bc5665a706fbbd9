//! Carrying out a plan.

use super::head::Head;
use super::{Fallback, Filter, Part, Plan, Profile};
use crate::buffer::footprint;
use crate::engine::{Effort, Engine, EngineId, Setup};
use crate::error::Fault;
use crate::progress::Meter;
use crate::threads::{Load, run_parallel};
use crate::varint;

/// A part that has bytes left, less any engine or filter that a decoder would refuse.
struct Job<'a> {
    part: &'a Part,
    len: usize,
    engine: &'static Engine,
    fallback: Option<Fallback>,
    filter: Option<Filter>,
}

impl<'a> Job<'a> {
    fn new(part: &'a Part, len: usize, profile: &Profile) -> Self {
        let is_known = |id: &EngineId| profile.engines.contains(id);
        Self {
            part,
            len,
            engine: Some(part.engine).filter(is_known).unwrap_or(EngineId::Stored).engine(),
            fallback: part.fallback.filter(|fallback| is_known(&fallback.engine)),
            filter: part.filter.filter(|filter| profile.filters.contains(filter)),
        }
    }

    /// Nanoseconds for a byte. A fallback counts only if it is sure to run.
    fn time_per_byte(&self) -> usize {
        let sure = self.fallback.filter(|fallback| fallback.above == 0);
        self.engine.encode_time + sure.map_or(0, |fallback| fallback.engine.engine().encode_time)
    }

    fn load(&self) -> Load {
        let memory = |engine| engine_memory(engine, self.part.effort, self.len);
        let for_fallback = self.fallback.map_or(0, |fallback| memory(fallback.engine.engine()));
        Load {
            nanoseconds: self.len as u64 * self.time_per_byte() as u64,
            memory: footprint(self.len) + memory(self.engine).max(for_fallback),
        }
    }

    /// Returns the engine and its result, or `None` if no result is shorter than `bytes`.
    fn run(&self, bytes: &[u8], setup: Setup) -> Result<Option<Coded>, Fault> {
        let (first_time, time) = (self.engine.encode_time, self.time_per_byte());
        let encode = |engine: &'static Engine, share, to_beat| {
            let setup = setup.with_meter(setup.meter.share(share, time));
            match engine.encoded(bytes, setup, self.part.effort) {
                Ok(coded) => Ok((coded.len() < to_beat).then_some(Coded {
                    engine,
                    coded,
                    filtered_len: bytes.len(),
                })),
                Err(Fault::Unsuited) => Ok(None),
                Err(fault) => Err(fault),
            }
        };
        let first = encode(self.engine, 0..first_time, bytes.len())?;
        let first_len = first.as_ref().map_or(bytes.len(), |first| first.coded.len());
        match self.fallback {
            Some(Fallback { engine, above }) if first.is_none() || first_len > above => {
                Ok(encode(engine.engine(), first_time..time, first_len)?.or(first))
            }
            _ => Ok(first),
        }
    }
}

struct Coded {
    engine: &'static Engine,
    coded: Vec<u8>,
    /// How many bytes the engine was given.
    filtered_len: usize,
}

/// The engine's own memory, the first engine's result, and this one's digits as they turn into bytes.
fn engine_memory(engine: &Engine, effort: Effort, len: usize) -> u64 {
    (engine.encode_memory)(len, effort) + 2 * len as u64
}

/// What one thread takes to encode a block whose parts have at most `part_len` bytes. The room
/// that the caller has for the payload holds the finished parts and the bytes of the next.
pub(crate) fn encode_memory(profile: &Profile, block_len: usize, part_len: usize) -> u64 {
    let engines =
        profile.engines.iter().map(|id| engine_memory(id.engine(), Effort::FULL, part_len));
    // At the end, the finished parts are held while they are copied into the payload.
    engines.fold(block_len as u64, u64::max)
}

/// Appends the payload for `block`, in the wide style.
pub(crate) fn encode(
    block: &[u8],
    Plan { layout, parts }: &Plan,
    profile: &Profile,
    setup: Setup,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    // No match covers the first byte, so at least one part is left.
    let jobs = parts.iter().map(|part| Job::new(part, layout.len_of(&part.chunks), profile));
    let jobs: Vec<_> = jobs.filter(|job| job.len > 0).collect();
    let loads: Vec<_> = jobs.iter().map(Job::load).collect();
    let total = loads.iter().map(|load| load.nanoseconds).sum();
    let results = run_parallel(setup.threads, &loads, |number| {
        let job = &jobs[number];
        let bytes = layout.bytes_of(block, &job.part.chunks, job.filter)?;
        let run = |meter: Meter| job.run(&bytes, setup.with_meter(meter));
        setup.meter.concurrent(loads[number].nanoseconds, total, run)
    })?;

    for (number, (Job { part, len, filter, .. }, result)) in jobs.iter().zip(results).enumerate() {
        let shortened_len = result.as_ref().map(|coded| coded.filtered_len).filter(|new| new < len);
        let was_applied = |filter: &Filter| match filter {
            Filter::Utf16(_) => shortened_len.is_some(),
            _ => result.is_some(),
        };
        let head = Head {
            engine: result.as_ref().map_or(EngineId::Stored.engine(), |coded| coded.engine),
            filter: filter.filter(was_applied),
            is_last: number + 1 == jobs.len(),
            has_long_matches: number == 0 && !layout.long_matches.is_empty(),
        };
        head.write(payload);
        if head.has_long_matches {
            layout.long_matches.write(setup, payload)?;
        }
        let coded_len = result.as_ref().map_or(*len, |result| result.coded.len());
        if !head.is_last {
            part.chunks.write(payload);
            varint::put(payload, coded_len as u64);
        }
        if let Some(shortened_len) = shortened_len {
            varint::put(payload, shortened_len as u64 - 1);
        }
        // A vector that doubled would take address space that no limit has allowed for.
        payload.reserve_exact(coded_len);
        match result {
            Some(Coded { coded, .. }) => payload.extend_from_slice(&coded),
            None => layout
                .spans_with_offsets(&part.chunks)
                .for_each(|(span, _)| payload.extend(&block[span])),
        }
    }
    Ok(())
}
