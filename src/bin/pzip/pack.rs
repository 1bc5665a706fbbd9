//! Compressing one input.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use pzip::{Encoder, Error, Options};

use crate::source::{CHUNK, Source};

/// With `patience`, no byte waits longer than that for its frame to be ended.
pub fn pack(
    source: &mut Source,
    output: impl Write,
    options: &Options,
    patience: Option<Duration>,
) -> pzip::Result<()> {
    let mut encoder = Encoder::new(output, options)?;
    match patience {
        Some(patience) => feed_live(source, &mut encoder, patience)?,
        None => feed(source, &mut encoder)?,
    }
    encoder.finish().map(drop)
}

/// Takes the library's error back out of the `Write` adapter's.
fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Write)
}

/// Copies the rest of `source`, telling failures to read from failures to write.
pub fn feed(source: &mut impl BufRead, output: &mut impl Write) -> pzip::Result<()> {
    loop {
        let chunk = source.fill_buf().map_err(Error::Read)?;
        let len = chunk.len();
        if len == 0 {
            return Ok(());
        }
        output.write_all(chunk).map_err(unwrapped)?;
        source.consume(len);
    }
}

fn feed_live(
    source: &mut Source,
    encoder: &mut impl Write,
    patience: Duration,
) -> pzip::Result<()> {
    let chunks = read_in_background(source).map_err(Error::Read)?;
    let mut deadline: Option<Instant> = None;
    loop {
        let received =
            match deadline.map(|deadline| deadline.checked_duration_since(Instant::now())) {
                None => chunks.recv().map_err(RecvTimeoutError::from),
                Some(Some(left)) => chunks.recv_timeout(left),
                Some(None) => Err(RecvTimeoutError::Timeout),
            };
        match received {
            Ok(chunk) => {
                let chunk = chunk.map_err(Error::Read)?;
                deadline.get_or_insert_with(|| Instant::now() + patience);
                source.count(chunk.len() as u64);
                encoder.write_all(&chunk).map_err(unwrapped)?;
            }
            Err(RecvTimeoutError::Timeout) => {
                deadline = None;
                encoder.flush().map_err(unwrapped)?;
            }
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

/// A read cannot be given a deadline on every system, but waiting on a channel can.
fn read_in_background(source: &Source) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let mut file = source.file().try_clone()?;
    let (sender, receiver) = mpsc::sync_channel(1);
    std::thread::Builder::new().spawn(move || {
        let mut buffer = vec![0; CHUNK];
        loop {
            let chunk = match file.read(&mut buffer) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result.map(|len| buffer[..len].to_vec()),
            };
            if sender.send(chunk).is_err() {
                break;
            }
        }
    })?;
    Ok(receiver)
}
