//! One progress bar for the whole run. Everything else that goes to the terminal goes through it.

use std::io::{self, IsTerminal, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{HumanBytes, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::config::{Action, Config, Target, Verbosity};
use crate::report::{saving, to_stderr};
use crate::sys;
use crate::walk::{Item, Plan};

/// A job that is over sooner never shows a bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);
const PLAIN_LINE_EVERY: Duration = Duration::from_secs(2);
const BAR: &str = "{wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {msg} {eta} left";
const SPINNER: &str = "{spinner} {bytes} {bytes_per_sec} {msg}";

#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicU64>);

impl Counter {
    pub fn add(&self, bytes: u64) {
        self.0.fetch_add(bytes, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

#[derive(Default)]
pub struct Progress {
    pub read: Counter,
    pub written: Counter,
    display: Option<Display>,
}

struct Display {
    bar: ProgressBar,
    /// Dropping it stops the thread.
    running: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

/// What the drawing thread needs.
struct Painter {
    bar: ProgressBar,
    read: Counter,
    written: Counter,
    compresses: bool,
}

impl Progress {
    pub fn start(config: &Config, plan: &Plan) -> Self {
        let mut progress = Self::default();
        if !config.progress.unwrap_or_else(|| suits_a_bar(config, plan)) {
            return progress;
        }
        let total = total_size(plan);
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
        if let Ok(style) = ProgressStyle::with_template(if total.is_some() { BAR } else { SPINNER })
        {
            bar.set_style(style);
        }
        let (read, written) = (progress.read.clone(), progress.written.clone());
        let painter = Painter {
            bar: bar.clone(),
            read,
            written,
            compresses: config.action == Action::Compress,
        };
        let delay = if config.progress.is_some() { Duration::ZERO } else { DELAY };
        let (running, stopped) = mpsc::channel();
        let wait = move |time| stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        let thread = thread::Builder::new().spawn(move || painter.run(delay, wait));
        progress.display = thread.ok().map(|thread| Display { bar, running, thread });
        progress
    }

    fn without_bar<T>(&self, action: impl FnOnce() -> T) -> T {
        match &self.display {
            Some(display) => display.bar.suspend(action),
            None => action(),
        }
    }

    pub fn say(&self, line: &str) {
        self.without_bar(|| to_stderr(line));
    }

    /// Whether the user answers `question` with yes.
    pub fn ask(&self, question: &str) -> bool {
        self.without_bar(|| {
            let mut answer = String::new();
            let _ = io::stderr().write_all(question.as_bytes());
            io::stdin().read_line(&mut answer).is_ok() && answer.starts_with(['y', 'Y'])
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(Display { bar, running, thread }) = self.display.take() {
            drop(running);
            let _ = thread.join();
            bar.finish_and_clear();
        }
    }
}

/// A bar must not run into data that is shown on, or typed at, the same terminal.
fn suits_a_bar(config: &Config, plan: &Plan) -> bool {
    let uses_stdin = plan.items.iter().any(|item| matches!(item, Item::Stdin));
    let uses_stdout = config.target == Target::Stdout
        || config.action == Action::List
        || uses_stdin && config.target == Target::Beside;
    let collides =
        uses_stdout && io::stdout().is_terminal() || uses_stdin && io::stdin().is_terminal();
    config.verbosity > Verbosity::Quiet
        && io::stderr().is_terminal()
        && !collides
        && sys::is_in_foreground()
}

/// `None` if an input is a pipe.
fn total_size(plan: &Plan) -> Option<u64> {
    let size = |item: &Item| match item {
        Item::Stdin => {
            let mut stdin = sys::stdin().ok()?;
            let metadata = stdin.metadata().ok().filter(|metadata| metadata.is_file())?;
            Some(metadata.len().saturating_sub(stdin.stream_position().ok()?))
        }
        Item::File { path, size: None, discovered: false } => match path.metadata() {
            Ok(metadata) if metadata.is_file() => Some(metadata.len()),
            Ok(metadata) if !metadata.is_dir() => None,
            _ => Some(0),
        },
        _ => Some(item.size().unwrap_or(0)),
    };
    plan.items.iter().map(size).try_fold(0, |sum: u64, size| Some(sum.saturating_add(size?)))
}

impl Painter {
    /// `wait` sleeps, and returns false as soon as the run is over.
    fn run(self, delay: Duration, wait: impl Fn(Duration) -> bool) {
        if !io::stderr().is_terminal() {
            while wait(PLAIN_LINE_EVERY) {
                self.print_line();
            }
            return self.print_line();
        }
        let mut running = delay.is_zero() || wait(delay);
        if running {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        while running {
            self.bar.set_message(self.saved());
            self.bar.set_position(self.read.get());
            running = wait(REDRAW);
        }
    }

    fn saved(&self) -> String {
        match (self.read.get(), self.written.get()) {
            (_, 0) => String::new(),
            (read, written) if self.compresses => format!("{} saved", saving(written, read)),
            (read, written) => format!("{} saved", saving(read, written)),
        }
    }

    fn print_line(&self) {
        let read = self.read.get();
        let of_total =
            self.bar.length().map_or(String::new(), |total| format!("/{}", HumanBytes(total)));
        let rate = HumanBytes((read as f64 / self.bar.elapsed().as_secs_f64()) as u64);
        to_stderr(&format!("pzip: {}{of_total} {rate}/s {}", HumanBytes(read), self.saved()));
    }
}
