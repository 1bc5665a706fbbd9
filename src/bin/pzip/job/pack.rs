//! Compressing one input.

use std::io::{self, BufRead, Write};
use std::time::{Duration, Instant};

use pzip::{Encoder, Error, Options};

use crate::files::source::{Source, arrives_within};

/// Compresses `source`. With `flush_timeout`, no byte waits longer than that for its frame to be
/// flushed.
pub fn pack(
    source: &mut Source,
    output: impl Write,
    options: &Options,
    flush_timeout: Option<Duration>,
) -> pzip::Result<()> {
    let mut encoder = Encoder::new(output, options)?;
    let mut deadline: Option<Instant> = None;
    loop {
        if let Some(due) = deadline {
            let left = due.checked_duration_since(Instant::now());
            if !left.map_or(Ok(false), |left| arrives_within(source, left)).map_err(Error::Read)? {
                encoder.flush().map_err(unwrapped)?;
                deadline = None;
            }
        }
        let chunk = source.fill_buf().map_err(Error::Read)?;
        let len = chunk.len();
        if len == 0 {
            return encoder.finish().map(drop);
        }
        deadline = deadline.or_else(|| Some(Instant::now() + flush_timeout?));
        encoder.write_all(chunk).map_err(unwrapped)?;
        source.consume(len);
    }
}

/// Extracts the library's error from the `io::Error` that its `Write` implementation wraps it in.
fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Write)
}
