//! The container: a stream is a sequence of frames, one per block.

mod header;
mod input;
mod links;
mod list;
mod mask;
mod pack;
mod reader;
mod scanner;
mod short;
mod unpack;

pub(crate) use header::{Header, MAX_BLOCK, MAX_NAME, Position};
pub use header::{MAGIC, Origin};
pub(crate) use input::Input;
pub use input::find_frame;
pub(crate) use links::MAX_REACHED_FRAMES;
pub use list::{FrameInfo, Frames};
pub(crate) use pack::{Block, Coding, Packed};
pub(crate) use reader::FrameReader;
pub(crate) use scanner::{Scanner, Step};
pub(crate) use short::{MAX_RUN, RunEncoder, series_after};
pub(crate) use unpack::{Frame, Unlinked};
