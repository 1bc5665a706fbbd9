//! The crate's one public error type, and the faults that a block coder reports.

use std::io;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Offsets count bytes of the compressed input.
///
/// The `Read` and `Write` adapters wrap it in an [`io::Error`], from which [`io::Error::downcast`]
/// recovers it. They pass on an error of the underlying reader or writer unchanged.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input could not be read.
    #[error("read error: {0}")]
    Read(io::Error),
    /// The output could not be written.
    #[error("write error: {0}")]
    Write(io::Error),
    /// An option or argument is out of range. The text gives the valid choices.
    #[error("{0}")]
    InvalidArgument(String),
    /// The input does not begin with a frame.
    #[error("not in pzip format (no frame at offset 0)")]
    NotPzip,
    /// The input ends in the middle of a stream.
    #[error("unexpected end of file at offset {offset}")]
    #[non_exhaustive]
    Truncated {
        /// Where the input ends.
        offset: u64,
    },
    /// A frame fails a check, or is out of sequence.
    #[error("damaged frame at offset {offset}: {cause}")]
    #[non_exhaustive]
    Damaged {
        /// Where the frame starts.
        offset: u64,
        /// The check that failed.
        cause: &'static str,
    },
    /// An intact frame uses something that this version does not know.
    #[error("made by a newer pzip: unknown {feature} {value} in the frame at offset {offset}")]
    #[non_exhaustive]
    Unsupported {
        /// Where the frame starts.
        offset: u64,
        /// The header field.
        feature: &'static str,
        /// What the field holds.
        value: u32,
    },
    /// Something other than a frame follows a complete stream.
    #[error("trailing garbage at offset {offset}")]
    #[non_exhaustive]
    TrailingData {
        /// Where the stream ends.
        offset: u64,
    },
    /// One block alone needs more memory than the limit allows.
    #[error(
        "a block needs {} MiB of memory, but the limit is {} MiB",
        needed.div_ceil(1 << 20),
        limit >> 20
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The smallest limit under which the block fits, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The original is longer than the limit allows.
    #[error("the output exceeds the limit of {limit} bytes")]
    #[non_exhaustive]
    OutputLimit {
        /// The limit, in bytes.
        limit: u64,
    },
    /// The system refused to provide memory.
    #[error("out of memory: cannot allocate {} MiB", bytes.div_ceil(1 << 20))]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the refused request.
        bytes: u64,
    },
    /// An adapter was used again after it had reported an error.
    #[error("the stream cannot continue after an earlier error")]
    Aborted,
    /// [Verification](crate::Options::verify) found a frame that does not decode to its block.
    #[error("verification failed: the block at offset {offset} does not decode to its input")]
    #[non_exhaustive]
    Mismatch {
        /// Where the block starts in the original. Its frame has not been written.
        offset: u64,
    },
    /// The caller's [cancellation check](crate::Encoder::cancel_when) returned true.
    #[error("cancelled")]
    Cancelled,
    /// The [reference](crate::Reference) could not be read.
    #[error("cannot read the reference: {0}")]
    ReadReference(io::Error),
    /// A frame was compressed against a [reference](crate::Reference) that the decoder has not been
    /// given.
    #[error(
        "it needs a reference of {len} bytes with the CRC {crc:08x}, and {}",
        if *is_missing { "none was given" } else { "another was given" }
    )]
    #[non_exhaustive]
    WrongReference {
        /// The length of the right reference.
        len: u64,
        /// Its CRC-32.
        crc: u32,
        /// Whether the decoder has no reference at all.
        is_missing: bool,
    },
}

impl Error {
    pub(crate) fn invalid(text: impl Into<String>) -> Self {
        Self::InvalidArgument(text.into())
    }

    /// Refuses work that needs more memory than `limit`.
    pub(crate) fn admit(needed: u64, limit: u64) -> Result<()> {
        if needed <= limit { Ok(()) } else { Err(Self::MemoryLimit { needed, limit }) }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Read(inner) | Error::Write(inner) => return inner,
            Error::ReadReference(ref inner) => inner.kind(),
            Error::InvalidArgument(_) | Error::WrongReference { .. } => io::ErrorKind::InvalidInput,
            Error::Truncated { .. } => io::ErrorKind::UnexpectedEof,
            Error::Unsupported { .. } => io::ErrorKind::Unsupported,
            Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => io::ErrorKind::OutOfMemory,
            Error::OutputLimit { .. } => io::ErrorKind::FileTooLarge,
            Error::Aborted | Error::Mismatch { .. } | Error::Cancelled => io::ErrorKind::Other,
            Error::NotPzip | Error::Damaged { .. } | Error::TrailingData { .. } => {
                io::ErrorKind::InvalidData
            }
        };
        Self::new(kind, error)
    }
}

/// A failure inside one block. It has no file offset until [`at`](Self::at) adds one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Malformed(&'static str),
    OutOfMemory {
        bytes: u64,
    },
    /// An engine cannot code this input, so the next engine is to be tried.
    Unsuited,
}

impl Fault {
    /// The error to report for the frame that starts at `offset`.
    pub(crate) fn at(self, offset: u64) -> Error {
        match self {
            Self::Malformed(cause) => Error::Damaged { offset, cause },
            Self::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
            Self::Unsuited => Error::Mismatch { offset },
        }
    }
}

/// Checks a condition on untrusted data.
#[inline(always)]
pub(crate) fn ensure(holds: bool, cause: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::Malformed(cause)) }
}
