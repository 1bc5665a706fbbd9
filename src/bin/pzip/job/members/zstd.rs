//! Reading one zstd frame (RFC 8878), with libzstd.

use pzip::Error;
use zstd_safe::{DCtx, DParameter, FrameHeader, FrameHeaderStatus, FrameType, InBuffer, OutBuffer};

use super::{Decoder, Fault, MemoryError, Step, admit};
use crate::files::source::Source;

pub const MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

/// What the decoder needs besides the window: its tables, and three blocks of 128 KiB.
const OVERHEAD: u64 = 1 << 20;
/// The largest window that libzstd can decode. The memory limit takes the place of its lower default.
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

/// Skippable frames count too, since pzstd begins a file with one.
pub fn is_magic(head: &[u8]) -> bool {
    head == MAGIC || matches!(head, [0x50..=0x5f, 0x2a, 0x4d, 0x18])
}

/// Returns the next frame's header, or `None` if it is cut or damaged, which the decoder reports.
pub fn peek_header(source: &mut Source) -> pzip::Result<Option<FrameHeader>> {
    let mut wanted = MAGIC.len();
    loop {
        let head = source.peek(wanted).map_err(Error::Read)?;
        match zstd_safe::get_frame_header(head) {
            Ok(FrameHeaderStatus::Complete(header)) => return Ok(Some(header)),
            Ok(FrameHeaderStatus::Incomplete { src_size }) if src_size > wanted => {
                wanted = src_size
            }
            _ => return Ok(None),
        }
    }
}

pub(super) fn decoder(
    header: Option<FrameHeader>,
    memory_limit: u64,
) -> Result<Box<dyn Decoder>, Fault> {
    if let Some(header) = header.filter(|header| header.frameType == FrameType::ZSTD_frame) {
        if header.dictID != 0 {
            return Err(Fault::Unsupported("it needs a dictionary; try zstd -d -D"));
        }
        // An unknown content size reads as the largest number.
        let window = header.windowSize.min(header.frameContentSize);
        admit(window.saturating_add(OVERHEAD), memory_limit)?;
    }
    let mut context = DCtx::try_create().ok_or(Fault::Memory(MemoryError::Exhausted))?;
    context.set_parameter(DParameter::WindowLogMax(MAX_WINDOW_LOG)).map_err(fault)?;
    Ok(Box::new(context))
}

impl Decoder for DCtx<'_> {
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
        let wanted = self.decompress_stream(&mut output, &mut input);
        let has_ended = wanted.map(|wanted| wanted == 0).map_err(fault);
        Step { taken: input.pos() as u64, made: output.pos() as u64, has_ended }
    }
}

fn fault(code: zstd_safe::ErrorCode) -> Fault {
    use zstd_safe::zstd_sys::ZSTD_ErrorCode::ZSTD_error_memory_allocation as NO_MEMORY;
    // libzstd's functions return the negated code.
    if code.wrapping_neg() == NO_MEMORY as usize {
        Fault::Memory(MemoryError::Exhausted)
    } else {
        Fault::Damaged(zstd_safe::get_error_name(code).into())
    }
}
