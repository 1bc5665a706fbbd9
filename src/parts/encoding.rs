//! Carrying out a plan.

use super::head::Head;
use super::{Attempt, Part, Plan, Profile};
use crate::buffer::footprint;
use crate::engine::{Effort, Engine, EngineId, Setup};
use crate::error::Fault;
use crate::progress::Meter;
use crate::threads::{Load, run_parallel};
use crate::varint;

/// The shortest attempt at some bytes.
struct Winner {
    engine: &'static Engine,
    coded: Vec<u8>,
}

/// The attempts at some bytes, less those that a decoder would refuse.
struct Contest<'a> {
    attempts: Vec<&'a Attempt>,
    len: usize,
}

impl<'a> Contest<'a> {
    fn new(attempts: &'a [Attempt], len: usize, profile: &Profile) -> Self {
        let is_allowed = |attempt: &&Attempt| profile.engines.contains(&attempt.engine);
        Self { attempts: attempts.iter().filter(is_allowed).collect(), len }
    }

    /// For a byte. An attempt that has a condition is taken to be the exception.
    fn expected_time(attempt: &Attempt) -> usize {
        if attempt.only_if_best.is_some() { 0 } else { attempt.engine.engine().encode_time }
    }

    fn time_for_a_byte(&self) -> usize {
        self.attempts.iter().map(|attempt| Self::expected_time(attempt)).sum()
    }

    fn load(&self) -> Load {
        let memory = |attempt: &&Attempt| attempt_memory(attempt.engine, attempt.effort, self.len);
        Load {
            nanoseconds: self.len as u64 * self.time_for_a_byte() as u64,
            memory: footprint(self.len) + self.attempts.iter().map(memory).max().unwrap_or(0),
        }
    }

    /// `None` if no attempt comes out shorter than `to_beat`.
    fn run(&self, bytes: &[u8], mut to_beat: usize, setup: Setup) -> Result<Option<Winner>, Fault> {
        let (mut winner, total, mut done) = (None, self.time_for_a_byte(), 0);
        for attempt in &self.attempts {
            if attempt.only_if_best.as_ref().is_some_and(|lengths| !lengths.contains(&to_beat)) {
                continue;
            }
            let (engine, mut coded) = (attempt.engine.engine(), Vec::new());
            let share = done..done + Self::expected_time(attempt);
            done = share.end;
            let setup = setup.with_meter(setup.meter.share(share, total));
            match (engine.encode)(bytes, setup, attempt.effort, &mut coded) {
                Err(Fault::Unsuited) => continue,
                outcome => outcome?,
            }
            if coded.len() < to_beat {
                to_beat = coded.len();
                winner = Some(Winner { engine, coded });
            }
        }
        Ok(winner)
    }
}

/// The engine's own, the best attempt so far, and this one's digits as they turn into bytes.
fn attempt_memory(id: EngineId, effort: Effort, len: usize) -> u64 {
    (id.engine().encode_memory)(len, effort) + 2 * len as u64
}

/// What one thread takes to encode a block whose parts have at most `part_len` bytes. The
/// room that the caller has for the payload holds the finished parts and the bytes of the next.
pub(crate) fn encode_memory(profile: &Profile, block_len: usize, part_len: usize) -> u64 {
    let attempts = profile.engines.iter().map(|&id| attempt_memory(id, Effort::FULL, part_len));
    // At the end, the parts are joined, and then LZ77 may be their rival. They are merged only in a
    // block that would fit in one part.
    let ending = block_len as u64 + (EngineId::Lz.engine().encode_memory)(block_len, Effort::FULL);
    attempts.fold(ending, u64::max)
}

/// Appends the payload for `block`, in the wide style. Returns whether the plan's
/// [`Doubt`](super::Doubt) has come true.
pub(crate) fn encode(
    block: &[u8],
    plan: &Plan,
    profile: &Profile,
    setup: Setup,
    payload: &mut Vec<u8>,
) -> Result<bool, Fault> {
    let (Plan { layout, parts, mergers, rivals, doubt }, start) = (plan, payload.len());
    let mut long_matches = Vec::new();
    if !layout.long_matches.is_empty() {
        layout.long_matches.write(setup, &mut long_matches)?;
    }
    // No repeat covers the first byte, so one part at least is left.
    let entries: Vec<_> = parts
        .iter()
        .map(|part| (part, Contest::new(&part.attempts, layout.len_of(&part.chunks), profile)))
        .filter(|(_, contest)| contest.len > 0)
        .collect();
    let filter_of = |part: &Part| part.filter.filter(|filter| profile.filters.contains(filter));
    let loads: Vec<_> = entries.iter().map(|(_, contest)| contest.load()).collect();
    let total = loads.iter().map(|load| load.nanoseconds).sum();
    let winners = run_parallel(setup.threads, &loads, |number| {
        let (part, contest) = &entries[number];
        if contest.attempts.is_empty() {
            return Ok(None);
        }
        let mut gathered;
        let bytes = match (layout.contiguous_range(&part.chunks), filter_of(part)) {
            (Some(span), None) => &block[span],
            (_, filter) => {
                gathered = layout.gather(block, &part.chunks)?;
                if let Some(filter) = filter {
                    for (span, within) in layout.spans_with_offsets(&part.chunks) {
                        filter.apply(&mut gathered[within], span.start);
                    }
                }
                &gathered
            }
        };
        let run = |meter: Meter| contest.run(bytes, bytes.len(), setup.with_meter(meter));
        setup.meter.concurrent(loads[number].nanoseconds, total, run)
    })?;
    let by_fields = winners.iter().flatten().filter(|winner| winner.engine.id == EngineId::Fields);
    let spent_on_fields: usize = by_fields.map(|winner| winner.coded.len()).sum();

    for (number, ((part, contest), winner)) in entries.iter().zip(winners).enumerate() {
        let head = Head {
            engine: winner.as_ref().map_or(EngineId::Stored.engine(), |winner| winner.engine),
            filter: winner.as_ref().and(filter_of(part)),
            is_last: number + 1 == entries.len(),
            has_long_matches: number == 0 && !long_matches.is_empty(),
        };
        head.write(payload);
        if head.has_long_matches {
            payload.extend(&long_matches);
        }
        let coded_len = winner.as_ref().map_or(contest.len, |winner| winner.coded.len());
        if !head.is_last {
            part.chunks.write(payload);
            varint::put(payload, coded_len as u64);
        }
        // Doubling would take address space that no limit has allowed for.
        payload.reserve_exact(coded_len);
        match winner {
            Some(winner) => payload.extend_from_slice(&winner.coded),
            None => layout
                .spans_with_offsets(&part.chunks)
                .for_each(|(span, _)| payload.extend(&block[span])),
        }
    }

    let mut challenge = |attempts: &[Attempt], bytes: &[u8], long_matches: &[u8]| {
        let to_beat = payload.len() - start - 1 - long_matches.len();
        let contest = Contest::new(attempts, bytes.len(), profile);
        if let Some(Winner { engine, coded }) = contest.run(bytes, to_beat, setup)? {
            payload.truncate(start);
            Head {
                engine,
                filter: None,
                is_last: true,
                has_long_matches: !long_matches.is_empty(),
            }
            .write(payload);
            payload.extend_from_slice(long_matches);
            payload.extend(coded);
        }
        Ok::<_, Fault>(())
    };
    if !mergers.is_empty() {
        challenge(mergers, &layout.gather(block, &layout.all_chunks())?, &long_matches)?;
    }
    challenge(rivals, block, &[])?;
    Ok(doubt.comes_true(spent_on_fields, payload.len() - start))
}
