//! Schedules the inputs: large ones sequentially on all threads, and small ones in parallel groups
//! on one thread each. Either way, messages and standard output follow the order of the inputs.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::grouping::{Grouping, buffered_output_budget};
use super::task::{self, Context, Outcome, Retry};
use super::{Action, Job, Target};
use crate::files::disk::Writer;
use crate::files::durability::SyncGroup;
use crate::files::walk::Item;
use crate::sys;
use crate::ui::listing::Table;
use crate::ui::messages::Status;

/// The smallest group that is synced with `syncfs`. That call also flushes other programs' writes,
/// so smaller groups are synced file by file.
pub const SYNC_TOGETHER_FROM: usize = 16;
/// The least memory worth giving to a worker, including its stack of `WORKER_STACK` bytes.
const WORKER_MEMORY: u64 = 16 << 20;
const WORKER_STACK: usize = 1 << 20;
/// Replacing files smaller than this is I/O-bound, so each core gets two workers.
const IO_BOUND_BELOW: u64 = 32 << 10;
/// The memory that a core's two workers share. A file that needs more is retried alone.
const MEMORY_FOR_TWO_WORKERS: u64 = 120 << 20;
const MAX_WORKERS: usize = 256;

/// Processes `items`, which came from `arguments` names. `say` prints the messages.
pub fn run(job: Job, items: &[Item], arguments: usize, say: &mut dyn FnMut(&str)) -> Status {
    let settings = job.settings;
    let mut batch = Batch {
        job,
        say,
        grouping: Grouping::new(settings, items),
        table: Table::new(settings.verbosity, io::stdout().is_terminal()),
        isolates: items.len() > 1 && settings.memory.limits_address_space,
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
    /// Whether an input that runs alone gets a child process, because heap exhaustion would
    /// otherwise end the whole batch. Groups need none, as a task in a group proceeds only while
    /// its worst case fits its share of memory.
    isolates: bool,
    /// Whether groups are synced with `syncfs`. This is cleared once the system refuses the call.
    syncs_together: bool,
    status: Status,
    used_stdout: bool,
    halted: bool,
}

impl Batch<'_> {
    fn run_alone(&mut self, item: &Item) {
        sys::set_out_of_memory_label(Some(item.label()));
        let settings = self.job.settings;
        let context = Context {
            threads: settings.chosen_threads.unwrap_or(0),
            memory: settings.memory,
            shared: false,
            is_isolated: self.isolates,
            sync_group: None,
        };
        self.emit(task::run(self.job, context, item));
    }

    /// Processes a group in parallel, and returns how many of its first items were handled. Once
    /// one runs out of disk space or descriptors no more are started, since finishing those in
    /// progress may free some.
    fn run_group(&mut self, group: &[Item]) -> usize {
        sys::set_out_of_memory_label(None);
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

        let ran_out_of_space = AtomicBool::new(false);
        let mut outcomes: Vec<_> = group.iter().map(|_| None).collect();
        let work = group.iter().zip(&mut outcomes).take_while(|_| !ran_out_of_space.load(Relaxed));
        in_parallel(workers, work, |(item, slot)| {
            let outcome = slot.insert(task::run(job, context, item));
            ran_out_of_space.fetch_or(outcome.retry == Some(Retry::AfterFreeingSpace), Relaxed);
        });
        let mut outcomes: Vec<_> = outcomes.into_iter().map_while(|outcome| outcome).collect();
        if let Some(sync_group) = sync_group {
            let synced = sync_group.sync();
            let waiting = outcomes.iter_mut().filter(|outcome| outcome.awaits_sync());
            in_parallel(workers, waiting, |outcome| outcome.commit_after(&synced));
        }

        let count = |retry| outcomes.iter().filter(|outcome| outcome.retry == retry).count();
        self.syncs_together &= count(Some(Retry::WithoutGroupSync)) == 0;
        match count(Some(Retry::AfterFreeingSpace)) {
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

    /// Returns the number of workers for `group`, and the memory for each.
    fn workers(&self, group: &[Item]) -> (usize, u64) {
        let settings = self.job.settings;
        let mut memory = settings.memory.target - buffered_output_budget(settings);
        let mut least = WORKER_MEMORY;
        if settings.memory.limits_address_space && settings.action.packs() {
            // Even a small input may have a whole block mapped for it.
            least = least.max(settings.options.memory_needed(u64::MAX).unwrap_or(0));
        }
        let mean_size = group.iter().filter_map(Item::size).sum::<u64>() / group.len() as u64;
        let is_io_bound = settings.target == Target::Beside
            && mean_size < IO_BOUND_BELOW
            && matches!(&group[0], Item::File { path, .. } if !sys::is_in_memory(path));
        let threads = settings.threads()
            * if is_io_bound && settings.chosen_threads.is_none() { 2 } else { 1 };
        // Names restored from headers may collide, and then the earliest input must win.
        let is_ordered = settings.uses_origin && settings.action == Action::Decompress;
        let most = if is_ordered { 1 } else { threads.min(group.len()).min(MAX_WORKERS) };
        let workers = (memory / least).clamp(1, most as u64);
        if workers > settings.threads() as u64 {
            memory = memory.min(settings.threads() as u64 * MEMORY_FOR_TWO_WORKERS);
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

    /// Reports deferred write errors on standard output, as a script may remove the original once
    /// pzip succeeds.
    fn finish_stdout(&mut self) {
        let (disk, stdout) = (self.job.disk, sys::stdout());
        let synced = if self.job.settings.syncs_always { disk.sync(stdout) } else { Ok(()) };
        // Standard output must stay open, but closing a duplicate reports the file's errors too.
        self.check_stdout(synced.and_then(|()| disk.close(stdout.try_clone()?)));
    }

    fn check_stdout(&mut self, result: io::Result<()>) {
        if let Err(error) = result {
            (self.say)(&format!("pzip: stdout: write error: {error}"));
            (self.status, self.halted) = (Status::Error, true);
        }
    }
}

/// Calls `step` on each item of `work`, starting them in order. It uses the calling thread, and as
/// many of the other `workers` as can be spawned.
fn in_parallel<T>(workers: usize, work: impl Iterator<Item = T> + Send, step: impl Fn(T) + Sync) {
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
