//! A streaming, parallel compressor built on p-adic arithmetic coding.
//!
//! ```
//! let text = b"to be or not to be, that is the question".repeat(100);
//! let packed = pzip::compress(&text)?;
//! assert!(packed.len() < text.len());
//! assert_eq!(pzip::decompress(&packed)?, text);
//! # Ok::<(), pzip::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | work on slices | [`compress`], [`decompress`] |
//! | choose a level, a prime or limits | [`Options`], [`DecodeOptions`] |
//! | wrap a writer or a reader | [`Encoder`], [`Decoder`] |
//! | unpack a whole stream on all cores | [`Decoder::parallel`], [`DecodeOptions::copy`] |
//! | work on a rayon pool of your own | [`Options::thread_pool`], [`DecodeOptions::thread_pool`] |
//! | read parts of a large file | `Seek` on a [`Decoder`], [`SeekableDecoder`], [`DecodeOptions::copy_range`] |
//! | store only what differs from an older version, or use a dictionary | [`Reference`] |
//! | list frames, or salvage a damaged file | [`Frames`], [`DecodeOptions::recover`] |
//! | show how far the work has got, or stop it | [`Progress`], [`Encoder::cancel_when`] |
//! | drive the coder with a model of your own | [`padic`], [`model`] |

mod buffer;
mod engine;
mod error;
mod frame;
#[cfg(any(test, feature = "__fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod history;
mod lookahead;
mod method;
pub mod model;
pub mod padic;
mod parts;
mod plan;
mod progress;
#[cfg(feature = "__regret")]
#[doc(hidden)]
pub mod regret;
mod simd;
mod stream;
#[cfg(test)]
mod testing;
mod threads;
mod varint;

pub use error::{Error, Result};
pub use frame::{FrameInfo, Frames, MAGIC, Origin, find_frame};
pub use history::Reference;
#[doc(hidden)]
pub use lookahead::Lookahead;
pub use method::{Level, Method};
pub use parts::PartInfo;
pub use progress::Progress;
pub use stream::{
    AutoFinishEncoder, DecodeOptions, Decoder, Encoder, Landmark, Loss, Options, SeekableDecoder,
    Summary, compress, decompress,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
