//! Several files for less to move between, as named pipes. Each is unpacked only once it is opened.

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

/// How long less may have to wait for a file to open.
const ROUND: Duration = Duration::from_millis(40);

pub struct Shelf {
    _directory: TempDir,
    entries: Vec<Entry>,
}

struct Entry {
    file: OsString,
    pipe: PathBuf,
    /// Held from the first opening on. less closes a file that it leaves, remembers what it has read,
    /// and on its return expects the rest.
    bookmark: Option<File>,
}

impl Shelf {
    pub fn new(files: &[OsString]) -> Result<Self> {
        let directory = TempDir::with_prefix("pzless-")?;
        let entry = |(number, file): (usize, &OsString)| {
            let place = directory.path().join(number.to_string());
            fs::create_dir(&place)?;
            let pipe = place.join(Path::new(file).file_name().unwrap_or("-".as_ref()));
            sys::make_named_pipe(&pipe)?;
            Ok(Entry { file: file.clone(), pipe, bookmark: None })
        };
        let entries = (1..).zip(files).map(entry).collect::<Result<_>>()?;
        Ok(Self { _directory: directory, entries })
    }

    pub fn show(mut self, mut less: Command, feeder: &Feeder) -> Result<Exit> {
        // less is told instead, and the pipes are removed once it has gone.
        let must_end = sys::outlive(&[libc::SIGHUP, libc::SIGTERM])?;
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
            thread::sleep(ROUND);
        }
    }
}

impl Entry {
    /// Opening a named pipe waits for a writer, so even one that has been written gets a brief one.
    fn serve(&mut self, feeder: &Feeder) -> Result<()> {
        let Some(input) = sys::open_pipe_if_read(&self.pipe)? else { return Ok(()) };
        if self.bookmark.is_none() {
            self.bookmark = Some(File::open(&self.pipe)?);
            let (feeder, file) = (feeder.clone(), self.file.clone());
            thread::Builder::new().spawn(move || feeder.feed(&file, &input))?;
        }
        Ok(())
    }
}
