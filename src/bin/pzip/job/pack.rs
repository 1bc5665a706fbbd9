//! Compressing one input.

use std::io::{self, BufRead, Write};
use std::time::{Duration, Instant};

use pzip::{Encoder, Error, Options};

use crate::files::source::{Source, arrives_within};

/// With `patience`, no byte waits longer than that for its frame to be ended.
pub fn pack(
    source: &mut Source,
    output: impl Write,
    options: &Options,
    patience: Option<Duration>,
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
        deadline = deadline.or_else(|| Some(Instant::now() + patience?));
        encoder.write_all(chunk).map_err(unwrapped)?;
        source.consume(len);
    }
}

/// Takes the library's error back out of the `Write` adapter's.
fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Write)
}
