//! A temporary copy of a stream, for a program that has to open its input by name.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};

use tempfile::{NamedTempFile, TempPath};

use crate::sys::{self, Cleanup, CleanupFile};

pub struct TemporaryCopy {
    file: File,
    pub path: OsString,
    /// Only on a system without `/dev/fd` does the file have a name, which must be removed however
    /// the process ends.
    _removal: Option<(TempPath, Cleanup)>,
}

impl TemporaryCopy {
    pub fn of(mut source: impl Read) -> io::Result<Self> {
        let mut copy = Self::empty()?;
        io::copy(&mut source, &mut copy.file)?;
        copy.rewind()?;
        Ok(copy)
    }

    fn empty() -> io::Result<Self> {
        let file = tempfile::tempfile()?;
        if let Some(path) = sys::make_inheritable(&file)? {
            return Ok(Self { file, path, _removal: None });
        }
        sys::critical_section(|| {
            let (file, name) = NamedTempFile::with_prefix("pzip-")?.into_parts();
            let cleanup = Cleanup::new(CleanupFile::hidden(&name)?);
            Ok(Self { file, path: name.as_os_str().into(), _removal: Some((name, cleanup)) })
        })
    }

    /// On some systems, opening `/dev/fd/N` shares the file offset with the original descriptor, so
    /// this is needed before each use.
    pub fn rewind(&self) -> io::Result<()> {
        (&self.file).rewind()
    }
}
