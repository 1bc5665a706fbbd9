//! Compressing one input.

use std::io::{self, BufRead, Write};
use std::time::{Duration, Instant};

use pzip::{Encoder, Error, Options};

use crate::files::source::{Source, arrives_within};
use crate::sys::Interruption;

/// While the input is idle and blocks are in progress, this is how often finished frames are written.
const WRITE_INTERVAL: Duration = Duration::from_millis(5);

/// How to treat an input that can pause, such as a pipe.
pub struct Live {
    /// No byte waits longer than this for its frame to be flushed.
    pub flush_timeout: Option<Duration>,
    /// If present, a signal first has all the input so far written.
    pub interruption: Option<Interruption>,
}

pub fn pack(
    source: &mut Source,
    output: impl Write,
    options: &Options,
    live: Option<&Live>,
) -> pzip::Result<()> {
    let interruption = live.and_then(|live| live.interruption.as_ref());
    let mut encoder = Encoder::new(Watched { output, interruption }, options)?;
    if interruption.is_some() {
        encoder = encoder.interrupt_when(Interruption::has_come);
    }
    let (mut deadline, mut is_interrupted) = (None, false);
    while !is_interrupted {
        if let Some(live) = live {
            let has_input = await_input(source, &mut encoder, live, &mut deadline)?;
            // After a signal, one more read takes what is already in the pipe.
            is_interrupted = Interruption::has_come();
            if !has_input {
                break;
            }
            deadline = deadline.or_else(|| Some(Instant::now() + live.flush_timeout?));
        }
        let chunk = source.fill_buf().map_err(Error::Read)?;
        let len = chunk.len();
        if len == 0 {
            break;
        }
        encoder.write_all(chunk).map_err(unwrapped)?;
        source.consume(len);
    }
    encoder.try_finish()
}

/// Waits until a read would not block, and meanwhile writes the frames that get done, and flushes
/// at the `deadline`. Returns false if a signal comes instead.
fn await_input(
    source: &Source,
    encoder: &mut Encoder<impl Write>,
    live: &Live,
    deadline: &mut Option<Instant>,
) -> pzip::Result<bool> {
    loop {
        if deadline.take_if(|due| *due <= Instant::now()).is_some() {
            encoder.flush().map_err(unwrapped)?;
        }
        let until_flush = deadline.map(|due| due.saturating_duration_since(Instant::now()));
        let until_write = encoder.write_finished()?.then_some(WRITE_INTERVAL);
        let timeout = until_flush.into_iter().chain(until_write).min();
        let has_input =
            arrives_within(source, timeout, live.interruption.as_ref()).map_err(Error::Read)?;
        if has_input || Interruption::has_come() {
            return Ok(has_input);
        }
    }
}

/// An output whose stalling ends the process, once a signal has been put off.
struct Watched<'a, W> {
    output: W,
    interruption: Option<&'a Interruption>,
}

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.interruption {
            Some(interruption) => interruption.write(&mut self.output, bytes),
            None => self.output.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// Extracts the library's error from the `io::Error` that its `Write` implementation wraps it in.
pub fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Write)
}
