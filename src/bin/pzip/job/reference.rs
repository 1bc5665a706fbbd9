//! The file that `--patch-from` names.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use pzip::Reference;

use super::Memory;
use crate::sys;
use crate::ui::messages::printable;

#[derive(Debug)]
pub struct NamedReference {
    pub reference: Reference,
    /// The name for messages.
    pub label: String,
    /// Tells its file from the outputs, which must not replace it.
    pub identity: Option<sys::Identity>,
}

impl NamedReference {
    /// Opens and checksums the file. A pipe cannot be read again, so it is held in `memory`, which
    /// shrinks by that much.
    pub fn open(path: &Path, memory: &mut Memory) -> Result<Self> {
        let label = printable(path);
        let reference = read(path, memory).with_context(|| format!("--patch-from {label}"))?;
        let metadata = sys::metadata(path).ok().filter(|found| !sys::is_character_device(found));
        Ok(Self { reference, label, identity: metadata.as_ref().and_then(sys::identity) })
    }
}

fn read(path: &Path, memory: &mut Memory) -> Result<Reference> {
    let mut file = File::open(path)?;
    let metadata = sys::metadata_of(&file)?;
    ensure!(!metadata.is_dir(), "it is a directory");
    if !sys::is_pipe(&metadata) && file.rewind().is_ok() {
        return Ok(Reference::new(file)?);
    }
    let (max_len, mut bytes) = (memory.for_blocks / 2, Vec::new());
    let len = file.take(max_len + 1).read_to_end(&mut bytes)? as u64;
    ensure!(len <= max_len, "a pipe is held in memory, and this one takes over half the limit");
    *memory = memory.without(len);
    Ok(Reference::new(Cursor::new(bytes))?)
}
