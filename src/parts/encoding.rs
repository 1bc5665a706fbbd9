//! Encodes the parts of a plan into a payload.

use super::head::Head;
use super::{Fallback, Filter, Part, Plan, Profile};
use crate::buffer::footprint;
use crate::engine::{Effort, EngineId, Setup};
use crate::error::Fault;
use crate::progress::Meter;
use crate::threads::{Load, run_parallel};
use crate::varint;

impl Part {
    /// Nanoseconds for a byte. A fallback counts only if it is sure to run.
    fn time_per_byte(&self) -> usize {
        let sure = self.fallback.filter(|fallback| fallback.above == 0).map(|sure| sure.engine);
        sure.into_iter().chain([self.engine]).map(|id| id.engine().encode_time).sum()
    }

    fn load(&self, len: usize) -> Load {
        let memory = |engine| engine_memory(engine, self.effort, len);
        let for_fallback = self.fallback.map_or(0, |fallback| memory(fallback.engine));
        Load {
            nanoseconds: len as u64 * self.time_per_byte() as u64,
            memory: footprint(len) + memory(self.engine).max(for_fallback),
        }
    }

    /// Returns the engine and its result, or `None` if no result is shorter than `bytes`.
    fn encode(&self, bytes: &[u8], setup: Setup) -> Result<Option<Coded>, Fault> {
        let (first_time, time) = (self.engine.engine().encode_time, self.time_per_byte());
        let encode = |engine: EngineId, share, to_beat| {
            let setup = setup.with_meter(setup.meter.share(share, time));
            match engine.engine().encoded(bytes, setup, self.effort) {
                Ok(coded) if coded.len() < to_beat => {
                    Ok(Some(Coded { engine, coded, filtered_len: bytes.len() }))
                }
                Ok(_) | Err(Fault::Unsuited) => Ok(None),
                Err(fault) => Err(fault),
            }
        };
        let first = encode(self.engine, 0..first_time, bytes.len())?;
        let first_len = first.as_ref().map_or(bytes.len(), |first| first.coded.len());
        match self.fallback {
            Some(Fallback { engine, above }) if first.is_none() || first_len > above => {
                Ok(encode(engine, first_time..time, first_len)?.or(first))
            }
            _ => Ok(first),
        }
    }
}

struct Coded {
    engine: EngineId,
    coded: Vec<u8>,
    /// How many bytes the engine was given.
    filtered_len: usize,
}

/// The engine's working memory, plus its output and that of an engine that ran before it.
fn engine_memory(id: EngineId, effort: Effort, len: usize) -> u64 {
    (id.engine().encode_memory)(len, effort) + 2 * len as u64
}

/// What one thread takes to encode a block whose parts have at most `part_len` bytes. The room
/// that the caller has for the payload holds the finished parts and the bytes of the next.
pub(crate) fn encode_memory(profile: &Profile, block_len: usize, part_len: usize) -> u64 {
    let engines = profile.engines.iter().map(|&id| engine_memory(id, Effort::FULL, part_len));
    // At the end, the finished parts are held while they are copied into the payload.
    engines.fold(block_len as u64, u64::max)
}

/// Appends the payload for `block`.
pub(crate) fn encode(
    block: &[u8],
    Plan { layout, parts }: &Plan,
    setup: Setup,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    // No match covers the first byte, so at least one part is left.
    let parts = parts.iter().map(|part| (part, layout.len_of(&part.chunks)));
    let parts: Vec<_> = parts.filter(|&(_, len)| len > 0).collect();
    let loads: Vec<_> = parts.iter().map(|&(part, len)| part.load(len)).collect();
    let total = loads.iter().map(|load| load.nanoseconds).sum();
    let results = run_parallel(setup.threads, &loads, |number| {
        let (part, _) = parts[number];
        let bytes = layout.bytes_of(block, &part.chunks, part.filter)?;
        let run = |meter: Meter| part.encode(&bytes, setup.with_meter(meter));
        setup.meter.concurrent(loads[number].nanoseconds, total, run)
    })?;

    for (number, ((part, len), result)) in parts.iter().zip(results).enumerate() {
        let shortened_len = result.as_ref().map(|coded| coded.filtered_len).filter(|new| new < len);
        let was_applied = |filter: &Filter| match filter {
            Filter::Utf16(_) => shortened_len.is_some(),
            _ => result.is_some(),
        };
        let head = Head {
            engine: result.as_ref().map_or(EngineId::Stored, |coded| coded.engine).engine(),
            filter: part.filter.filter(was_applied),
            is_last: number + 1 == parts.len(),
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
