//! A name that we have made and may take back.

use std::io;
use std::path::{Path, PathBuf};

use super::disk::{Disk, is_taken};
use super::names::directory_of;
use crate::sys::{self, Cleanup, Metadata};

/// What a signal does to the name.
#[derive(Clone, Copy)]
pub enum OnSignal<'a> {
    Remove,
    /// Removes it if the file that it was made from is still there, unchanged.
    RemoveBeside(&'a Path, &'a Metadata),
    Keep,
}

/// The name is removed when this is dropped, unless it has been [released](Self::release).
pub struct Provisional<'a> {
    disk: &'a dyn Disk,
    path: PathBuf,
    cleanup: Option<Cleanup>,
    is_held: bool,
}

impl<'a> Provisional<'a> {
    /// Lets `make` give something the name `path`.
    pub fn new<T>(
        disk: &'a dyn Disk,
        path: &Path,
        on_signal: OnSignal,
        make: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let mut name = Self { disk, path: path.to_owned(), cleanup: None, is_held: false };
        let watched = |(made, cleanup)| (made, Some(cleanup));
        let made;
        (made, name.cleanup) = match on_signal {
            OnSignal::Remove => watched(Cleanup::making(path, None, make)?),
            OnSignal::RemoveBeside(original, as_read) => {
                watched(Cleanup::making(path, Some((original, as_read)), make)?)
            }
            OnSignal::Keep => (make()?, None),
        };
        name.is_held = true;
        Ok((made, name))
    }

    /// Lets `make` give something a fresh hidden name beside `neighbour`. It is as relative as that
    /// one, since the directories above may be closed to us.
    pub fn hidden<T>(
        disk: &'a dyn Disk,
        neighbour: &Path,
        make: impl Fn(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let attempt = || {
            let letters: String = std::iter::repeat_with(fastrand::alphanumeric).take(8).collect();
            let path = directory_of(neighbour).join(format!(".pzip-{letters}"));
            Self::new(disk, &path, OnSignal::Remove, || make(&path))
        };
        // Among 62^8 names, a second collision is no accident.
        attempt().or_else(|error| if is_taken(&error) { attempt() } else { Err(error) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_held(&self) -> bool {
        self.is_held
    }

    /// Leaves the name alone from now on.
    pub fn release(&mut self) {
        (self.is_held, self.cleanup) = (false, None);
    }
}

impl Drop for Provisional<'_> {
    fn drop(&mut self) {
        if self.is_held {
            sys::uninterrupted(|| {
                let _ = self.disk.remove(&self.path);
                self.release();
            });
        }
    }
}
