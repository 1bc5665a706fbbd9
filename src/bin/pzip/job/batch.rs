//! Runs the inputs: large ones in turn on all threads, small ones side by side on one thread each.
//! Either way, messages and standard output come in the order of the inputs.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::grouping::{Grouping, held_output_budget};
use super::task::{self, Context, Outcome, Retry};
use super::{Action, Job, Target};
use crate::files::disk::Writer;
use crate::files::durability::SyncGroup;
use crate::files::walk::Item;
use crate::sys;
use crate::ui::listing::Table;
use crate::ui::messages::Status;

/// Syncing a whole file system also flushes other programs' writes, so a few files are synced singly.
pub const SYNC_TOGETHER_FROM: usize = 16;
/// The least memory that is worth giving to a worker, and its stack's part of that.
const WORKER_MEMORY: u64 = 16 << 20;
const WORKER_STACK: usize = 1 << 20;
/// Replacing a smaller file is mostly waiting for the disk, so each core gets two workers.
const MOSTLY_WAITS_BELOW: u64 = 32 << 10;
/// The two workers of a core share this. A file that needs more is done again alone.
const MEMORY_FOR_TWO_WORKERS: u64 = 120 << 20;
const MAX_WORKERS: usize = 256;

/// `arguments` is the number of names that `items` came from, and `say` takes the messages.
pub fn run(job: Job, items: &[Item], arguments: usize, say: &mut dyn FnMut(&str)) -> Status {
    let settings = job.settings;
    let mut batch = Batch {
        job,
        say,
        grouping: Grouping::new(settings, items),
        table: Table::new(settings.verbosity, io::stdout().is_terminal()),
        isolates: items.len() > 1 && settings.memory.counts_untouched,
        syncs_together: settings.syncs(),
        status: Status::Success,
        used_stdout: false,
        halted: false,
    };
    let mut rest = items;
    while !rest.is_empty() && !batch.halted {
        let done = match batch.grouping.next_len(rest) {
            0 | 1 => {
                batch.run_alone(&rest[0]);
                batch.grouping.grow();
                1
            }
            len => batch.run_group(&rest[..len]),
        };
        rest = &rest[done..];
    }
    if let Some(totals) = batch.table.totals(arguments) {
        batch.write_stdout(&totals);
    }
    if batch.used_stdout && !batch.halted {
        batch.finish_stdout();
    }
    batch.status
}

struct Batch<'a> {
    job: Job<'a>,
    say: &'a mut dyn FnMut(&str),
    grouping: Grouping<'a>,
    table: Table,
    /// Whether the heap may run out while other inputs wait. It cannot in a group, where a task
    /// goes on only as long as the worst case fits its share.
    isolates: bool,
    /// Until the system turns out not to allow it.
    syncs_together: bool,
    status: Status,
    used_stdout: bool,
    halted: bool,
}

impl Batch<'_> {
    fn run_alone(&mut self, item: &Item) {
        sys::blame_exhaustion_on(Some(item.label()));
        let settings = self.job.settings;
        let context = Context {
            threads: settings.threads,
            memory: settings.memory,
            shared: false,
            is_isolated: self.isolates,
            sync_group: None,
        };
        self.emit(task::run(self.job, context, item));
    }

    /// Returns how many of the first items are dealt with. Once one runs out of disk space or
    /// descriptors no more are begun, since finishing those at hand may make room.
    fn run_group(&mut self, group: &[Item]) -> usize {
        sys::blame_exhaustion_on(None);
        let (job, (workers, share)) = (self.job, self.workers(group));
        let together = self.syncs_together && group.len() >= SYNC_TOGETHER_FROM;
        let sync_group = together.then(|| SyncGroup::new(job.disk));
        let memory = job.settings.memory.share(share);
        let context = Context {
            threads: 1,
            memory,
            shared: true,
            is_isolated: false,
            sync_group: sync_group.as_ref(),
        };

        let is_crowded = AtomicBool::new(false);
        let mut outcomes: Vec<_> = group.iter().map(|_| None).collect();
        let work = group.iter().zip(&mut outcomes).take_while(|_| !is_crowded.load(Relaxed));
        side_by_side(workers, work, |(item, slot)| {
            let outcome = slot.insert(task::run(job, context, item));
            is_crowded.fetch_or(outcome.retry == Some(Retry::WithRoom), Relaxed);
        });
        let mut outcomes: Vec<_> = outcomes.into_iter().map_while(|outcome| outcome).collect();
        if let Some(sync_group) = sync_group {
            let synced = sync_group.sync();
            let waiting = outcomes.iter_mut().filter(|outcome| outcome.awaits_sync());
            side_by_side(workers, waiting, |outcome| outcome.settle_after(&synced));
        }

        let count = |retry| outcomes.iter().filter(|outcome| outcome.retry == retry).count();
        self.syncs_together &= count(Some(Retry::SyncedAlone)) == 0;
        match count(Some(Retry::WithRoom)) {
            0 => self.grouping.grow(),
            _ => self.grouping.shrink(count(None)),
        }
        let begun = outcomes.len();
        for (item, outcome) in group.iter().zip(outcomes) {
            match outcome.retry {
                _ if self.halted => {}
                Some(_) => {
                    job.progress.tally.retract(outcome.counted);
                    self.run_alone(item);
                }
                None => self.emit(outcome),
            }
        }
        begun
    }

    /// How many of `group` to work on at once, and the memory for each.
    fn workers(&self, group: &[Item]) -> (usize, u64) {
        let settings = self.job.settings;
        let mut memory = settings.memory.target - held_output_budget(settings);
        let mut least = WORKER_MEMORY;
        if settings.memory.counts_untouched && settings.action == Action::Compress {
            // Even a small input may have a whole block mapped for it.
            least = least.max(settings.options.memory_needed(u64::MAX).unwrap_or(0));
        }
        let mean_size = group.iter().filter_map(Item::size).sum::<u64>() / group.len() as u64;
        let waits = settings.target == Target::Beside
            && mean_size < MOSTLY_WAITS_BELOW
            && matches!(&group[0], Item::File { path, .. } if !sys::is_in_memory(path));
        let threads = settings.threads * if waits && !settings.threads_are_chosen { 2 } else { 1 };
        // Stored names may collide, and then the first in order must win.
        let is_ordered = settings.uses_origin && settings.action == Action::Decompress;
        let most = if is_ordered { 1 } else { threads.min(group.len()).min(MAX_WORKERS) };
        let workers = (memory / least).clamp(1, most as u64);
        if workers > settings.threads as u64 {
            memory = memory.min(settings.threads as u64 * MEMORY_FOR_TWO_WORKERS);
        }
        (workers as usize, (memory / workers).saturating_sub(WORKER_STACK as u64))
    }

    fn emit(&mut self, outcome: Outcome) {
        match outcome.row {
            Some((row, name)) => {
                let text = self.table.add(row, &name);
                self.write_stdout(&text);
            }
            None => self.write_stdout(&outcome.for_stdout),
        }
        outcome.report.lines(self.job.settings.verbosity).for_each(&mut self.say);
        self.status = self.status.max(outcome.report.status);
        self.used_stdout |= outcome.used_stdout;
        self.halted |= outcome.fatal;
    }

    fn write_stdout(&mut self, bytes: &[u8]) {
        self.used_stdout |= !bytes.is_empty();
        let written = Writer { disk: self.job.disk, file: sys::stdout() }.write_all(bytes);
        self.check_stdout(written);
    }

    /// A script removes its original once we succeed, so a write that was lost must come to light.
    fn finish_stdout(&mut self) {
        let (disk, stdout) = (self.job.disk, sys::stdout());
        let synced = if self.job.settings.syncs_always { disk.sync(stdout) } else { Ok(()) };
        // Closing any descriptor of a file brings out its errors, and this one is not ours to close.
        self.check_stdout(synced.and_then(|()| disk.close(stdout.try_clone()?)));
    }

    fn check_stdout(&mut self, result: io::Result<()>) {
        if let Err(error) = result {
            (self.say)(&format!("pzip: stdout: write error: {error}"));
            (self.status, self.halted) = (Status::Error, true);
        }
    }
}

/// Begins the `work` in order, on the calling thread and as many more as can be had.
fn side_by_side<T>(workers: usize, work: impl Iterator<Item = T> + Send, step: impl Fn(T) + Sync) {
    let work = Mutex::new(work.fuse());
    let next = || work.lock().unwrap_or_else(PoisonError::into_inner).next();
    let worker = || std::iter::from_fn(next).for_each(&step);
    thread::scope(|scope| {
        for _ in 1..workers {
            if thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, worker).is_err()
            {
                break;
            }
        }
        worker();
    });
}
