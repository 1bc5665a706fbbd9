//! Runs the inputs: large ones in turn on all threads, small ones side by side on one thread each.
//! Either way, messages and standard output come in the order of the inputs.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::config::{Action, Config, Target};
use crate::destination::{self, SyncGroup};
use crate::listing::Table;
use crate::naming::directory_of;
use crate::progress::Progress;
use crate::report::Status;
use crate::sys;
use crate::task::{self, Context, Outcome, held_output_limit};
use crate::walk::{Item, Plan};

/// A group ends at this many files or bytes, which bounds both the wait for its messages and the
/// disk space that its inputs and outputs take together.
const GROUP_FILES: usize = 2048;
const GROUP_BYTES: u64 = 256 << 20;
/// Syncing a whole file system also flushes other programs' writes, so a few files are synced singly.
const SYNC_TOGETHER_FROM: usize = 16;
/// The least memory that is worth giving to a worker.
const WORKER_MEMORY: u64 = 16 << 20;

pub fn run(config: &Config, plan: &Plan) -> Status {
    let progress = Progress::start(config, plan);
    let Config { threads, memory, .. } = *config;
    let alone =
        Context { config, progress: &progress, threads, memory, shared: false, sync_group: None };
    let table = Table::new(config.verbosity, io::stdout().is_terminal());
    let mut batch = Batch { alone, pool: None, table, status: Status::Success, halted: false };
    let grouping = Grouping::new(config, &plan.items);
    let mut rest = &plan.items[..];
    while !rest.is_empty() && !batch.halted {
        let (group, later) = rest.split_at(grouping.next_len(rest).max(1));
        match group {
            [item] => batch.emit(task::run(alone, item)),
            _ => batch.run_group(group),
        }
        rest = later;
    }
    if let Some(totals) = batch.table.totals(plan.arguments) {
        batch.write_stdout(&totals);
    }
    batch.status
}

/// The memory set aside for results that wait for their turn on standard output.
fn held_output_budget(config: &Config) -> u64 {
    if config.target == Target::Stdout { (config.memory / 4).min(64 << 20) } else { 0 }
}

struct Grouping<'a> {
    config: &'a Config,
    /// A larger file is quicker on all threads than beside the others.
    largest: u64,
}

impl<'a> Grouping<'a> {
    fn new(config: &'a Config, items: &[Item]) -> Self {
        let one_block = if config.action == Action::Compress { 8 << 20 } else { 2 << 20 };
        let total: u64 = items.iter().filter_map(Item::size).sum();
        let fair_share = total.min(GROUP_BYTES) / 2 / config.threads as u64;
        Self { config, largest: fair_share.max(one_block) }
    }

    /// How many of the first `items` can be worked on in any order, with the same result.
    fn next_len(&self, items: &[Item]) -> usize {
        let config = self.config;
        let (mut bytes, mut held, mut roots) = (0, 0, HashSet::new());
        let mut directory: Option<(PathBuf, Option<sys::Identity>)> = None;
        let fits = |item: &&Item| {
            let Item::File { path, size: Some(size), .. } = item else { return false };
            if *size > self.largest {
                return false;
            }
            bytes += size;
            if config.target == Target::Stdout {
                held += 2 * held_output_limit(config, *size);
            }
            let parent = directory_of(path);
            if directory.as_ref().is_none_or(|(known, _)| known != parent) {
                let identity = parent.metadata().ok().and_then(|metadata| sys::identity(&metadata));
                directory = Some((parent.to_owned(), identity));
            }
            let root = config.suffixes.root(path.file_name().unwrap_or_default().as_ref());
            let is_unrelated = roots.insert((directory.as_ref().and_then(|known| known.1), root));
            bytes <= GROUP_BYTES
                && held <= held_output_budget(config)
                && (is_unrelated || config.target != Target::Beside)
        };
        items.iter().take(GROUP_FILES).take_while(fits).count()
    }
}

struct Batch<'a> {
    alone: Context<'a>,
    /// Started by the first group.
    pool: Option<ThreadPool>,
    table: Table,
    status: Status,
    halted: bool,
}

impl Batch<'_> {
    fn run_group(&mut self, group: &[Item]) {
        let config = self.alone.config;
        let memory = config.memory - held_output_budget(config);
        // Stored names may collide, and then the first in order must win.
        let is_ordered = config.uses_origin && config.action == Action::Decompress;
        let workers = if is_ordered {
            1
        } else {
            (memory / WORKER_MEMORY).clamp(1, config.threads.min(256) as u64)
        };
        if workers > 1 && self.pool.is_none() {
            self.pool = ThreadPoolBuilder::new().num_threads(workers as usize).build().ok();
        }
        let together =
            config.syncs() && sys::can_sync_file_system() && group.len() >= SYNC_TOGETHER_FROM;
        let sync_group = together.then(SyncGroup::default);
        let shared = Context {
            threads: 1,
            memory: memory / workers,
            shared: true,
            sync_group: sync_group.as_ref(),
            ..self.alone
        };

        let mut work: Vec<_> = group.iter().map(|item| (item, Outcome::default())).collect();
        self.for_each(&mut work, |(item, outcome)| *outcome = task::run(shared, item));
        match sync_group.map(SyncGroup::sync) {
            Some(Ok(())) => self.for_each(&mut work, |(_, outcome)| {
                if let Some(removal) = outcome.removal.take() {
                    removal.carry_out(&mut outcome.report);
                }
            }),
            Some(Err(error)) => work.iter_mut().for_each(|(item, outcome)| {
                outcome.report.error(format!("{}: kept, as syncing failed: {error}", item.label()));
            }),
            None => {}
        }
        for (item, outcome) in work {
            if !self.halted {
                self.emit(if outcome.deferred { task::run(self.alone, item) } else { outcome });
            }
        }
    }

    fn for_each<T: Send>(&self, work: &mut [T], step: impl Fn(&mut T) + Sync + Send) {
        match &self.pool {
            Some(pool) => pool.install(|| work.par_iter_mut().with_max_len(1).for_each(step)),
            None => work.iter_mut().for_each(step),
        }
    }

    fn emit(&mut self, outcome: Outcome) {
        match outcome.row {
            Some((row, name)) => {
                let text = self.table.add(row, &name);
                self.write_stdout(&text);
            }
            None => self.write_stdout(&outcome.for_stdout),
        }
        outcome
            .report
            .lines(self.alone.config.verbosity)
            .for_each(|line| self.alone.progress.say(line));
        self.status = self.status.max(outcome.report.status);
        self.halted |= outcome.fatal;
    }

    fn write_stdout(&mut self, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        let written = sys::stdout().and_then(|mut stdout| {
            stdout.write_all(bytes)?;
            if self.alone.config.syncs_always { destination::sync(&stdout) } else { Ok(()) }
        });
        if let Err(error) = written {
            self.alone.progress.say(&format!("pzip: stdout: write error: {error}"));
            (self.status, self.halted) = (Status::Error, true);
        }
    }
}
