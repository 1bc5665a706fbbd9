//! Whole streams: options, adapters, the parallel pipeline, seeking and recovery.

mod auto_finish;
mod blocks;
mod budget;
mod config;
mod copy;
mod decode_options;
mod decoder;
mod encoder;
mod frame_writer;
mod kept;
mod landmarks;
mod options;
mod pipeline;
mod pool;
mod pump;
mod recover;
mod seekable;
mod splitter;

pub use auto_finish::AutoFinishEncoder;
pub use copy::Summary;
pub use decode_options::DecodeOptions;
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use landmarks::Landmark;
pub use options::Options;
pub use recover::Loss;
pub use seekable::SeekableDecoder;

use crate::error::Result;

/// Compresses `data` at the default level. [`Options::compress`] offers the others.
///
/// # Errors
/// If the system runs out of memory.
pub fn compress(data: &[u8]) -> Result<Vec<u8>> {
    Options::new().compress(data)
}

/// Decompresses one or more streams. For untrusted input, set limits with [`DecodeOptions`].
///
/// # Errors
/// If `packed` is not a sequence of complete, intact streams.
pub fn decompress(packed: &[u8]) -> Result<Vec<u8>> {
    DecodeOptions::new().decompress(packed)
}
