//! A temporary directory with one FIFO for each file, so that less can switch between files. Each
//! file is decompressed only once less opens its FIFO.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use tempfile::TempDir;

use super::feeder::Feeder;
use super::program::{self, Exit};
use crate::sys::{self, Pager};

/// How often the FIFOs are polled, which is the longest that less waits for a file to open.
const POLL_INTERVAL: Duration = Duration::from_millis(40);

pub struct FifoDirectory {
    _directory: TempDir,
    entries: Vec<Entry>,
}

struct Entry {
    file: OsString,
    pipe: PathBuf,
    /// A read end that stays open once less has opened the FIFO, to preserve the unread data. less
    /// closes a file when it switches away, caches what it has read, and expects the rest when it
    /// returns.
    read_end: Option<File>,
}

impl FifoDirectory {
    pub fn new(files: &[OsString]) -> Result<Self> {
        let directory = TempDir::with_prefix("pzless-")?;
        let entry = |(number, file): (usize, &OsString)| {
            let subdirectory = directory.path().join(number.to_string());
            fs::create_dir(&subdirectory)?;
            let pipe = subdirectory.join(Path::new(file).file_name().unwrap_or("-".as_ref()));
            sys::make_named_pipe(&pipe)?;
            Ok(Entry { file: file.clone(), pipe, read_end: None })
        };
        let entries = (1..).zip(files).map(entry).collect::<Result<_>>()?;
        Ok(Self { _directory: directory, entries })
    }

    pub fn show(mut self, mut less: Command, feeder: &Feeder) -> Result<Exit> {
        // On these signals less is terminated first, so that the FIFOs can be removed after it
        // exits.
        let must_end = sys::catch_signals(&[libc::SIGHUP, libc::SIGTERM])?;
        less.args(["-f", "--"]).args(self.entries.iter().map(|entry| &entry.pipe));
        let less = Pager::start(|| Ok(program::start(less)?))?;
        loop {
            if let Some(status) = less.try_wait()? {
                return Ok(status.into());
            }
            let served = self.entries.iter_mut().try_for_each(|entry| entry.serve(feeder));
            if served.is_err() || must_end.load(Relaxed) {
                less.terminate();
                let status = less.wait()?;
                return served.map(|()| status.into());
            }
            thread::sleep(POLL_INTERVAL);
        }
    }
}

impl Entry {
    /// Starts decompressing when less first opens the FIFO. Opening a FIFO blocks until it has a
    /// writer, so on later opens the write end is opened briefly too.
    fn serve(&mut self, feeder: &Feeder) -> Result<()> {
        let Some(input) = sys::open_pipe_if_read(&self.pipe)? else { return Ok(()) };
        if self.read_end.is_none() {
            self.read_end = Some(File::open(&self.pipe)?);
            let (feeder, file) = (feeder.clone(), self.file.clone());
            thread::Builder::new().spawn(move || feeder.feed(&file, &input))?;
        }
        Ok(())
    }
}
