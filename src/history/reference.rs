//! A reference: history that comes from outside the stream.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use crate::buffer::Buffer;
use crate::error::{Error, Result};

/// The most bytes of history that extend primed LZ77's preset dictionary. It is part of the format.
pub(crate) const MAX_DICTIONARY: usize = 1 << 20;

/// Data that both the compressor and the decompressor have, such as the previous version of a file.
/// What the input shares with it takes almost no space. A small reference serves as a dictionary.
///
/// Frames name their reference by its length and CRC-32. Only its last MiB is held in memory, and
/// the rest is read where it is needed. Clones share the source, and the index that the first
/// compression builds.
///
/// ```
/// use pzip::{DecodeOptions, Options, Reference};
///
/// let old: String = (0..9999).map(|number| format!("{}\n", number * 7919 % 10007)).collect();
/// let new = old.replace("4242", "changed");
/// let reference = Reference::new(std::io::Cursor::new(old))?;
/// let patch = Options::new().patch_from(reference.clone()).compress(new.as_bytes())?;
/// assert!(patch.len() < 100 && pzip::decompress(&patch).is_err());
/// assert_eq!(DecodeOptions::new().patch_from(reference).decompress(&patch)?, new.as_bytes());
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone)]
pub struct Reference(Arc<Shared>);

struct Shared {
    id: ReferenceId,
    source: Mutex<Box<dyn Source>>,
    dictionary: Vec<u8>,
    index: Mutex<Option<Arc<Buffer<u64>>>>,
}

trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

/// How a frame names its reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReferenceId {
    pub(crate) len: u64,
    pub(crate) crc: u32,
}

impl Reference {
    /// Reads all of `source` from its start, to compute its CRC. It must not change while it is in
    /// use: the frames would then fail their own CRCs.
    ///
    /// # Errors
    /// [`Error::ReadReference`], if reading or seeking fails.
    pub fn new(source: impl Read + Seek + Send + 'static) -> Result<Self> {
        Self::read(Box::new(source)).map_err(Error::ReadReference)
    }

    fn read(mut source: Box<dyn Source>) -> io::Result<Self> {
        let len = source.seek(SeekFrom::End(0))?;
        source.rewind()?;
        let mut dictionary = vec![0; len.min(MAX_DICTIONARY as u64) as usize];
        let (mut crc, mut left) = (crc32fast::Hasher::new(), len);
        while left > 0 {
            // The short piece is read first, so that the last one leaves the end in the buffer.
            let piece = &mut dictionary[..((left - 1) % MAX_DICTIONARY as u64) as usize + 1];
            source.read_exact(piece)?;
            crc.update(piece);
            left -= piece.len() as u64;
        }
        let id = ReferenceId { len, crc: crc.finalize() };
        let (source, index) = (Mutex::new(source), Mutex::default());
        Ok(Self(Arc::new(Shared { id, source, dictionary, index })))
    }

    pub(crate) fn id(&self) -> ReferenceId {
        self.0.id
    }

    pub(crate) fn dictionary(&self) -> &[u8] {
        &self.0.dictionary
    }

    pub(crate) fn read_at(&self, position: u64, into: &mut [u8]) -> Result<()> {
        // Every read seeks first, so one that has panicked leaves nothing to repair.
        let mut source = self.0.source.lock().unwrap_or_else(PoisonError::into_inner);
        let read = source.seek(SeekFrom::Start(position)).and_then(|_| source.read_exact(into));
        read.map_err(Error::ReadReference)
    }

    /// The encoder's hash table of `len` entries. It is built only if the last one was not that long.
    pub(crate) fn index(
        &self,
        len: usize,
        build: impl FnOnce() -> Result<Buffer<u64>>,
    ) -> Result<Arc<Buffer<u64>>> {
        let mut cached = self.0.index.lock().unwrap_or_else(PoisonError::into_inner);
        let index = cached.take().filter(|index| index.len() == len);
        let index = index.map_or_else(|| build().map(Arc::new), Ok)?;
        Ok(Arc::clone(cached.insert(index)))
    }
}

impl fmt::Debug for Reference {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Reference").field(&self.id()).finish()
    }
}
