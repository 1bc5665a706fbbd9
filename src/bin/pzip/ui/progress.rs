//! One progress bar for the whole run. Messages and prompts go through it, so that it can be hidden
//! while they are shown.

use std::io::{self, IsTerminal, Read, Write};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::messages::{saving, to_stderr};
use super::tally::{Counts, Tally};
use crate::sys::{self, Blocking};

/// The delay before the bar appears without `--progress`, so that short jobs never show one.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);
const PLAIN_LINE_EVERY: Duration = Duration::from_secs(2);
const DRAW_THREAD_STACK: usize = 256 << 10;

/// How progress is to be shown.
pub struct ProgressOptions {
    /// The length of all inputs, unless one is a pipe.
    pub total: Option<u64>,
    pub at_once: bool,
}

#[derive(Default)]
pub struct Progress {
    pub tally: Arc<Tally>,
    display: Option<Display>,
}

struct Display {
    bar: ProgressBar,
    /// Dropping this sender stops the drawing thread.
    running: mpsc::Sender<()>,
    /// `None` if the thread could not be spawned. Only the final plain line is printed then.
    thread: Option<JoinHandle<()>>,
}

impl Progress {
    pub fn shown(ProgressOptions { total, at_once }: ProgressOptions) -> Self {
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
        let template = if total.is_some() { "{wide_bar} {msg}" } else { "{spinner} {msg}" };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        let tally = Arc::<Tally>::default();
        let (running, stopped) = mpsc::channel();
        let wait = move |time| stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        let (its_bar, its_tally) = (bar.clone(), Arc::clone(&tally));
        let draw_thread = move || draw(&its_bar, &its_tally, at_once, wait);
        let thread = thread::Builder::new().stack_size(DRAW_THREAD_STACK).spawn(draw_thread).ok();
        Self { tally, display: Some(Display { bar, running, thread }) }
    }

    pub fn is_shown(&self) -> bool {
        self.display.is_some()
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
            let _ = Blocking(sys::stderr()).write_all(question.as_bytes());
            // Read byte by byte, so that the answer to the next prompt is not consumed.
            #[allow(clippy::unbuffered_bytes)]
            let typed = Blocking(sys::stdin()).bytes().map_while(Result::ok);
            let answer: Vec<_> = typed.take_while(|&byte| byte != b'\n').collect();
            matches!(answer.first(), Some(b'y' | b'Y'))
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(Display { bar, running, thread }) = self.display.take() {
            drop(running);
            let _ = thread.map(JoinHandle::join);
            bar.finish_and_clear();
            if !io::stderr().is_terminal() {
                print_line(&bar, &self.tally);
            }
        }
    }
}

/// The drawing thread's loop. `wait` sleeps, and returns false as soon as the run is over.
fn draw(bar: &ProgressBar, tally: &Tally, at_once: bool, wait: impl Fn(Duration) -> bool) {
    if !io::stderr().is_terminal() {
        while wait(PLAIN_LINE_EVERY) {
            print_line(bar, tally);
        }
        return;
    }
    let mut running = at_once || wait(DELAY);
    if running {
        bar.set_draw_target(ProgressDrawTarget::stderr());
    }
    while running {
        let counts = tally.counts();
        bar.set_position(counts.input);
        // Padding the message to a fixed width keeps the bar's length constant.
        bar.set_message(format!("{:<60}", describe(counts, bar.length(), bar.elapsed())));
        bar.tick();
        running = wait(REDRAW);
    }
}

fn print_line(bar: &ProgressBar, tally: &Tally) {
    to_stderr(&format!("pzip: {}", describe(tally.counts(), bar.length(), bar.elapsed())));
}

/// Formats the progress text. The saving and the time left are omitted until there is data to
/// estimate them from.
fn describe(counts: Counts, total: Option<u64>, elapsed: Duration) -> String {
    let Counts { input, original, packed } = counts;
    let rate = input as f64 / elapsed.as_secs_f64().max(1e-3);
    let of_total = total.map_or(String::new(), |total| format!("/{}", HumanBytes(total)));
    let mut text = format!("{}{of_total} {}/s", HumanBytes(input), HumanBytes(rate as u64));
    if original > 0 {
        text += &format!(" {} saved", saving(packed, original).trim_start());
    }
    let left = total.filter(|&total| input > 0 && total > input).map(|total| total - input);
    if let Some(left) =
        left.and_then(|left| Duration::try_from_secs_f64((left as f64 / rate).ceil()).ok())
    {
        text += &format!(" {:#} left", HumanDuration(left));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_saving_and_the_time_left_come_from_work_that_is_done() {
        let at = |input, original, packed| {
            describe(Counts { input, original, packed }, Some(900), Duration::from_secs(10))
        };
        assert_eq!(at(0, 0, 0), "0 B/900 B 0 B/s");
        assert_eq!(at(300, 0, 0), "300 B/900 B 30 B/s 20s left");
        assert_eq!(at(899, 400, 100), "899 B/900 B 89 B/s 75.0% saved 1s left");
        assert_eq!(at(900, 900, 450), "900 B/900 B 90 B/s 50.0% saved");
    }
}
