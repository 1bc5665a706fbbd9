//! Reading one xz stream, with liblzma.

use liblzma::stream::{Action, Error, Status, Stream, TELL_UNSUPPORTED_CHECK};

use super::{Decoder, Fault, MemoryError, Step};

pub const MAGIC: &[u8] = b"\xfd7zXZ\0";

/// More than the largest dictionary, of 4 GiB, needs.
const MAX_MEMORY: u64 = 8 << 30;

pub(super) fn decoder(memory_limit: u64) -> Result<Box<dyn Decoder>, Fault> {
    // Without the flag, liblzma would skip a checksum of an unknown kind and report success.
    let stream = Stream::new_stream_decoder(memory_limit, TELL_UNSUPPORTED_CHECK);
    Ok(Box::new(stream.map_err(|_| Fault::Memory(MemoryError::Exhausted))?))
}

impl Decoder for Stream {
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let before = (self.total_in(), self.total_out());
        let has_ended = match self.process(input, output, Action::Run) {
            Ok(status) => Ok(status == Status::StreamEnd),
            Err(Error::MemLimit) => Err(Fault::Memory(MemoryError::OverLimit(memory_needed(self)))),
            Err(Error::Mem) => Err(Fault::Memory(MemoryError::Exhausted)),
            Err(Error::Options) => Err(Fault::Unsupported("unknown filter or option")),
            Err(Error::UnsupportedCheck) => Err(Fault::Unsupported("unknown kind of checksum")),
            Err(_) => Err(Fault::Damaged("invalid data".into())),
        };
        Step { taken: self.total_in() - before.0, made: self.total_out() - before.1, has_ended }
    }
}

/// What the block that has just been refused needs. The crate does not tell, but it rejects any
/// lower limit, so a binary search finds it.
fn memory_needed(stream: &mut Stream) -> u64 {
    let (mut too_low, mut enough) = (0, MAX_MEMORY);
    while enough - too_low > 1 {
        let middle = too_low.midpoint(enough);
        *if stream.set_memlimit(middle).is_ok() { &mut enough } else { &mut too_low } = middle;
    }
    enough
}
