//! Transfers one input's data in a child process, so that a batch survives heap exhaustion.
//!
//! Rust cannot continue after a failed allocation, which can happen under `ulimit -v` or `-d`. The
//! child only reads the input and writes the output. The parent names and removes files.

use std::io::{self, PipeWriter, Read, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use bytemuck::{Pod, Zeroable};

use super::steps::Moved;
use super::{Stop, Task};
use crate::sys::Fork;
use crate::ui::messages::{Status, Verbosity};
use crate::ui::tally::{Counts, Tally, Tracker};

const UPDATE_EVERY: Duration = Duration::from_millis(100);
const UPDATER_STACK: usize = 64 << 10;

/// A record that the child sends to the parent. Periodic ones feed the progress bar. The last one
/// holds the result, and is followed by the child's messages.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Update {
    counts: [u64; 3],
    read: u64,
    written: u64,
    flags: u64,
}

const IS_LAST: u64 = 1;
const IS_COMPLETE: u64 = 2;
const HAS_FOREIGN_DATA: u64 = 4;
const IS_FATAL: u64 = 8;
const HAS_WARNING: u64 = 16;

impl Update {
    fn of(tracker: &Tracker) -> Self {
        let Counts { input, original, packed } = tracker.counts();
        Self { counts: [input, original, packed], ..Self::default() }
    }

    fn send(self, mut pipe: &PipeWriter) -> io::Result<()> {
        pipe.write_all(bytemuck::bytes_of(&self))
    }

    fn has(self, flag: u64) -> bool {
        self.flags & flag != 0
    }
}

impl Task<'_, '_> {
    /// Runs `work` in a forked child, or in this process if the fork fails.
    pub(super) fn isolated(
        &mut self,
        label: &str,
        mut work: impl FnMut(&mut Self) -> Result<Moved, Stop>,
    ) -> Result<Moved, Stop> {
        let Ok(mut fork) = Fork::start(|pipe| self.work_and_reply(&mut work, pipe)) else {
            return work(self);
        };
        let reply = self.receive(&mut fork.output);
        match (reply, fork.wait()) {
            (Ok(result), _) => result,
            // The child ran out of memory, and has printed the message itself.
            (Err(_), Some(status)) if status.code() == Some(1) => {
                self.outcome.report.status = Status::Error;
                Err(Stop::Reported)
            }
            (Err(_), status) => {
                let cause = status.map_or(String::new(), |status| format!(" ({status})"));
                Err(self.fail(format!("{label}: the process that worked on it ended early{cause}")))
            }
        }
    }

    fn work_and_reply(
        &mut self,
        work: &mut impl FnMut(&mut Self) -> Result<Moved, Stop>,
        mut pipe: &PipeWriter,
    ) {
        // Use a new tally, as the progress thread may have held the shared one's lock at the fork.
        self.tracker = Box::leak(Box::<Tally>::default()).track();
        self.outcome.report = Default::default();
        let (tracker, (running, stopped)) = (self.tracker.clone(), mpsc::channel::<()>());
        let update = move || {
            while stopped.recv_timeout(UPDATE_EVERY) == Err(RecvTimeoutError::Timeout) {
                let _ = Update::of(&tracker).send(pipe);
            }
        };
        let result = thread::scope(|scope| {
            let _running = running;
            if self.progress.is_shown() {
                let _ =
                    thread::Builder::new().stack_size(UPDATER_STACK).spawn_scoped(scope, update);
            }
            work(self)
        });
        let (moved, report) =
            (result.as_ref().ok().copied().unwrap_or_default(), &self.outcome.report);
        let flags = [
            (IS_LAST, true),
            (IS_COMPLETE, result.is_ok()),
            (HAS_FOREIGN_DATA, moved.has_foreign_data),
            (IS_FATAL, self.outcome.fatal),
            (HAS_WARNING, report.status == Status::Warning),
        ];
        let flags = flags.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag).sum();
        let last =
            Update { read: moved.read, written: moved.written, flags, ..Update::of(&self.tracker) };
        let mut lines = report.lines(self.settings.verbosity);
        let _ = last.send(pipe).and_then(|()| lines.try_for_each(|line| writeln!(pipe, "{line}")));
    }

    /// Reads the child's updates and result. The outer error means that it exited without a result.
    fn receive(&mut self, mut pipe: impl Read) -> io::Result<Result<Moved, Stop>> {
        let mut update = Update::default();
        while !update.has(IS_LAST) {
            pipe.read_exact(bytemuck::bytes_of_mut(&mut update))?;
            let [input, original, packed] = update.counts;
            self.tracker.set(Counts { input, original, packed });
        }
        let status = match (update.has(IS_COMPLETE), update.has(HAS_WARNING)) {
            (false, _) => Status::Error,
            (true, true) => Status::Warning,
            (true, false) => Status::Success,
        };
        let report = &mut self.outcome.report;
        report.status = report.status.max(status);
        io::read_to_string(pipe)?
            .lines()
            .for_each(|line| report.add(Verbosity::Quiet, line.into()));
        self.outcome.fatal = update.has(IS_FATAL);
        let Update { read, written, .. } = update;
        let moved = Moved { read, written, has_foreign_data: update.has(HAS_FOREIGN_DATA) };
        Ok(if update.has(IS_COMPLETE) { Ok(moved) } else { Err(Stop::Reported) })
    }
}
