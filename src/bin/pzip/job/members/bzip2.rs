//! Reading one bzip2 stream.

use bzip2::{Decompress, Status};

use super::{Decoder, Fault, MemoryError, Step, admit};

pub const BLOCK_MAGIC: &[u8] = b"1AY&SY";
const END_MAGIC: &[u8] = b"\x17\x72\x45\x38\x50\x90";
/// Plain text could begin with `BZh` and a digit, so the magic number that follows is checked too.
pub const MAGIC_LEN: usize = 4 + BLOCK_MAGIC.len();

pub fn is_magic(head: &[u8]) -> bool {
    matches!(head, [b'B', b'Z', b'h', b'1'..=b'9', next @ ..] if next == BLOCK_MAGIC || next == END_MAGIC)
}

pub(super) fn decoder(head: &[u8], memory_limit: u64) -> Result<Box<dyn Decoder>, Fault> {
    // The digit is the block length in units of 100 kB, and the inverse BWT takes four bytes for each.
    let level = head.get(3).map_or(9, |digit| u64::from(digit & 0xf));
    admit(100_000 * (1 + 4 * level), memory_limit)?;
    Ok(Box::new(Decompress::new(false)))
}

impl Decoder for Decompress {
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let before = (self.total_in(), self.total_out());
        let has_ended = match self.decompress(input, output) {
            Ok(Status::MemNeeded) => Err(Fault::Memory(MemoryError::Exhausted)),
            Ok(status) => Ok(status == Status::StreamEnd),
            Err(_) => Err(Fault::Damaged("invalid data".into())),
        };
        Step { taken: self.total_in() - before.0, made: self.total_out() - before.1, has_ended }
    }
}
