//! `--convert`: decompresses one input straight into the encoder.

use anyhow::bail;
use pzip::{Encoder, Error, Options};

use super::members::Format;
use super::pack::unwrapped;
use super::unpack::{self, Trailing, Unpacker, Unpacking};
use crate::files::sink::Sink;
use crate::files::source::Source;

pub fn convert(
    source: &mut Source,
    sink: &mut Sink,
    unpacking: Unpacking,
    options: &Options,
) -> anyhow::Result<()> {
    let mut encoder = Encoder::new(sink, options)?;
    let mut unpacker = Unpacker { output: &mut encoder, unpacking };
    let zeros = unpack::read_members(source, &mut unpacker, Format::ALL).map_err(|error| {
        // To the decoder, each of the encoder's errors is a failed write.
        match error.downcast() {
            Ok(Error::Write(cause)) => unwrapped(cause).into(),
            Ok(other) => other.into(),
            Err(other) => other,
        }
    })?;
    let end = source.offset();
    match unpack::read_trailing(source, zeros)? {
        Trailing::Nothing | Trailing::Zeros => Ok(encoder.try_finish()?),
        Trailing::Garbage | Trailing::Foreign(_) => {
            bail!("damaged or trailing data from offset {end} on, which converting would lose")
        }
    }
}
