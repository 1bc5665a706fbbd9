//! The container: a stream is a sequence of self-contained frames, one per block.

mod block;
mod header;
mod input;
mod list;
mod reader;

pub(crate) use block::{Coding, Frame, Packed};
pub(crate) use header::{Header, MAX_BLOCK, MAX_NAME, Position};
pub use header::{MAGIC, Origin};
pub(crate) use input::Input;
pub use input::find_frame;
pub use list::{FrameInfo, Frames};
pub(crate) use reader::FrameReader;
