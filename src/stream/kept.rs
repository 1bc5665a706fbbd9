//! The history that a decoder keeps, and the jobs that decode frames against it.
//!
//! A frame gets its [`SharedBlock`] when its job is made, so that later jobs can refer to the block
//! before it is there. They read it only in their last step, which runs in order.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::pipeline::{InOrder, Job, Reservation};
use super::{DecodeOptions, Landmark};
use crate::buffer::{Buffer, SharedBlock, footprint};
use crate::engine::primed::Series;
use crate::error::Result;
use crate::frame::{Frame, Header, MAX_REACHED_FRAMES, Unlinked, series_after};
use crate::history::History;
use crate::progress::Progress;
use crate::threads::ThreadBudget;

/// No level has longer blocks than this. A longer frame of parts, from `-B` or from pzip 1.1, counts
/// as one job for every `BYTES_PER_JOB` bytes, which leaves threads free for its parts.
const MAX_PRESET_BLOCK: usize = 32 << 20;
const BYTES_PER_JOB: usize = 16 << 20;

/// The frames that later ones may copy from, by where their blocks start in the output.
#[derive(Default)]
pub(super) struct KeptFrames {
    entries: BTreeMap<u64, Entry>,
    /// The most memory that a frame has needed for itself while there were entries. Blocks are kept
    /// only in what that leaves, so whether a frame fits does not depend on the order of the others.
    largest_need: u64,
    /// Where the block after the latest one starts. Any other start comes from a seek.
    next_start: u64,
    /// The run that a short frame would continue, if its flushed frame is being decoded.
    run: Option<Arc<Mutex<Run>>>,
}

struct Entry {
    /// Where the frame starts in the input.
    packed: u64,
    header: Header,
    contents: Option<Contents>,
}

enum Contents {
    /// A frame that was skipped on a pipe, where it cannot be read again.
    Undecoded(Box<Frame>),
    Block(SharedBlock),
}

enum Run {
    After(SharedBlock),
    Begun(Series),
    Broken,
}

impl Entry {
    fn block(&self) -> Option<&SharedBlock> {
        if let Some(Contents::Block(block)) = &self.contents { Some(block) } else { None }
    }

    fn memory(&self) -> u64 {
        match &self.contents {
            Some(Contents::Undecoded(frame)) => footprint(frame.payload.len()),
            Some(Contents::Block(_)) => footprint(self.header.len),
            None => 0,
        }
    }
}

impl KeptFrames {
    /// Takes note of the next frame, whether or not it will be decoded.
    pub(super) fn note(&mut self, Landmark { packed, original }: Landmark, header: &Header) {
        self.run.take_if(|_| !header.is_short());
        self.entries.retain(|&start, entry| {
            start.abs_diff(original) <= entry.header.links.keep as u64
                && (start != original || entry.packed == packed)
        });
        while self.entries.len() > MAX_REACHED_FRAMES {
            // After a seek there may be entries ahead, which no frame needs yet.
            let ahead = self.entries.last_entry().filter(|last| *last.key() > original);
            drop(ahead.map(|last| last.remove_entry()).or_else(|| self.entries.pop_first()));
        }
        let has_sought = original != self.next_start;
        if has_sought || self.entries.range(..original).next().is_none() {
            self.largest_need = 0;
        }
        self.next_start = original.saturating_add(header.len as u64);
        if header.links.keep > 0 && header.len > 0 {
            let entry = || Entry { packed, header: header.clone(), contents: None };
            self.entries.entry(original).or_insert_with(entry);
        }
    }

    /// Forgets the blocks whose jobs have failed or been abandoned.
    pub(super) fn forget_unfinished(&mut self) {
        self.entries.retain(|_, entry| entry.block().is_none_or(|block| !block.is_empty()));
    }

    pub(super) fn has_run(&self) -> bool {
        self.run.is_some()
    }

    /// The block at `start`, if it has had a job already and starts no run.
    pub(super) fn block_at(&self, start: u64) -> Option<&SharedBlock> {
        self.entries.get(&start).filter(|entry| !entry.header.links.flushed)?.block()
    }

    pub(super) fn landmark_at(&self, original: u64) -> Option<Landmark> {
        self.entries.get(&original).map(|entry| Landmark { packed: entry.packed, original })
    }

    /// The entries that the frame at `start` reaches, latest first.
    fn reached(&self, start: u64, header: &Header) -> impl Iterator<Item = &Entry> {
        let floor = start.saturating_sub(header.reach() as u64);
        let before = self.entries.range(..start).rev();
        before
            .take_while(move |(start, entry)| *start + entry.header.len as u64 > floor)
            .map(|(_, entry)| entry)
    }

    /// The first offset that the frame at `start` needs, directly or through others, and that has
    /// had no job.
    pub(super) fn first_missing(&self, start: u64, header: &Header) -> Option<u64> {
        let (mut floor, mut known_from) = (start.saturating_sub(header.reach() as u64), start);
        let mut missing = None;
        for (&start, entry) in self.entries.range(..start).rev() {
            if known_from <= floor || start + entry.header.len as u64 != known_from {
                break;
            }
            known_from = start;
            if entry.block().is_none() {
                floor = floor.min(start.saturating_sub(entry.header.reach() as u64));
                missing = Some(start);
            }
        }
        if known_from > floor { Some(floor) } else { missing }
    }

    /// Holds the frame at `start` without decoding it.
    pub(super) fn hold(&mut self, start: u64, frame: Frame, limit: u64) {
        self.put(start, Contents::Undecoded(Box::new(frame)));
        self.shrink_to(limit.saturating_sub(self.largest_need), start);
    }

    /// Removes and returns the frames that are held from `first` on, each with its start.
    pub(super) fn take_held(&mut self, first: u64) -> impl Iterator<Item = (u64, Box<Frame>)> {
        self.entries.range_mut(first..).filter_map(|(&start, entry)| {
            match entry.contents.take_if(|contents| matches!(contents, Contents::Undecoded(_)))? {
                Contents::Undecoded(frame) => Some((start, frame)),
                Contents::Block(_) => None,
            }
        })
    }

    fn put(&mut self, start: u64, contents: Contents) {
        self.entries.entry(start).and_modify(|entry| entry.contents = Some(contents));
    }

    fn memory(&self) -> u64 {
        self.entries.values().map(Entry::memory).sum()
    }

    /// Drops contents until they fit in `room`: first those that lie beyond `start`, and then the oldest.
    fn shrink_to(&mut self, room: u64, start: u64) {
        let mut excess = self.memory().saturating_sub(room);
        let (ahead, behind): (Vec<_>, Vec<_>) =
            self.entries.iter_mut().partition(|(at, _)| **at > start);
        for (_, entry) in ahead.into_iter().chain(behind) {
            if excess > 0 {
                excess = excess.saturating_sub(entry.memory());
                entry.contents = None;
            }
        }
    }

    /// The least memory limit for the frame at `start`, which needs `memory` for itself.
    pub(super) fn need(&mut self, start: u64, header: &Header, memory: u64) -> u64 {
        self.largest_need = self.largest_need.max(memory);
        let blocks = self.reached(start, header).map(|entry| footprint(entry.header.len));
        self.largest_need + blocks.sum::<u64>()
    }

    /// The reservation for reading a frame and computing its exact memory.
    pub(super) fn reservation_to_read(&self, header: &Header) -> Reservation {
        let is_long = header.len > MAX_PRESET_BLOCK && header.codec.profile().is_some();
        let extra_weight = if is_long { (header.len - 1) / BYTES_PER_JOB } else { 0 };
        Reservation { memory: Frame::min_memory(header), held: self.memory(), extra_weight }
    }

    /// Makes the job that decodes the frame at `start`, and passes the block to `then`. Fails if the
    /// frame exceeds the memory limit, or lacks its reference.
    pub(super) fn job<T>(
        &mut self,
        options: &DecodeOptions,
        start: u64,
        mut frame: Frame,
        then: impl FnOnce(Result<SharedBlock>) -> Result<T> + Send + Sync + 'static,
    ) -> Result<Job<T>> {
        let mut history = History::new(options.reference_for(&frame.header)?);
        let memory = options.frame_memory(&mut frame, self.memory());
        let header = &frame.header;
        options.budget.admit(self.need(start, header, memory))?;
        self.shrink_to(options.budget.limit - self.largest_need, start);
        let reservation = Reservation { memory, ..self.reservation_to_read(header) };

        let blocks = self
            .reached(start, header)
            .filter_map(|entry| Some((entry.header.offset(), entry.block()?.clone())));
        history.blocks = blocks.collect();
        history.blocks.reverse();
        let (block, run) = (SharedBlock::default(), self.run.clone());
        self.put(start, Contents::Block(block.clone()));
        if header.links.flushed {
            self.run = Some(Arc::new(Mutex::new(Run::After(block.clone()))));
        }

        // A small file of one frame never starts a thread.
        let is_alone = header.last && header.offset() == 0;
        let least_for_a_thread = if is_alone { 1 << 18 } else { 1 << 12 };
        let worth_a_thread = header.len >= least_for_a_thread && !header.is_short();
        let (len, progress) = (header.len, options.progress.clone());
        let work = Box::new(move |threads: &dyn ThreadBudget| -> InOrder<T> {
            let unlinked = frame.decode(history.dictionary(), progress.as_ref(), threads);
            Box::new(move || {
                let bytes = unlinked.and_then(|frame| link(frame, history, run, progress.as_ref()));
                then(bytes.map(|bytes| block.fill(bytes)).map(|()| block))
            })
        });
        Ok(Job { reservation, len, worth_a_thread, work })
    }
}

fn link(
    frame: Unlinked,
    mut history: History,
    run: Option<Arc<Mutex<Run>>>,
    progress: Option<&Progress>,
) -> Result<Buffer<u8>> {
    let Some(run) = run else { return frame.link(&mut history, None, progress) };
    let mut run = run.lock().unwrap_or_else(PoisonError::into_inner);
    let mut series = match std::mem::replace(&mut *run, Run::Broken) {
        Run::After(block) if !block.is_empty() => Some(series_after(history.dictionary(), &block)),
        Run::Begun(series) => Some(series),
        Run::After(_) | Run::Broken => None,
    };
    let block = frame.link(&mut history, series.as_mut(), progress)?;
    *run = series.map_or(Run::Broken, Run::Begun);
    Ok(block)
}
