//! Leaves holes in a regular file where zeros would go.

use std::io::{self, Read, Write};

use super::disk::Writer;

/// A hole is made of whole pieces of this length. Shorter ones would mostly fragment the file.
const PIECE: usize = 8 << 10;

/// The zeros at the end of what has been given so far, which are not in the file yet.
#[derive(Default)]
pub struct Holes {
    owed: u64,
}

impl Holes {
    /// Takes some of `data`, which begins at `offset` in the output, and says how much.
    pub fn write(&mut self, mut file: Writer, offset: u64, data: &[u8]) -> io::Result<usize> {
        let to_boundary = PIECE - (offset % PIECE as u64) as usize;
        let (first, rest) = data.split_at(to_boundary.min(data.len()));
        let is_hole = is_zero(first);
        let alike = rest.chunks(PIECE).take_while(|piece| is_zero(piece) == is_hole);
        let len = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if is_hole {
            self.owed += len as u64;
            return Ok(len);
        }
        put_zeros(&mut file, std::mem::take(&mut self.owed))?;
        file.write(&data[..len])
    }

    /// Only a write moves the end of a file, so the last zero is a real one.
    pub fn finish(self, mut file: Writer) -> io::Result<()> {
        let Some(all_but_one) = self.owed.checked_sub(1) else { return Ok(()) };
        put_zeros(&mut file, all_but_one)?;
        file.write_all(&[0])
    }
}

fn is_zero(piece: &[u8]) -> bool {
    static ZEROS: [u8; PIECE] = [0; PIECE];
    piece == &ZEROS[..piece.len()]
}

fn put_zeros(file: &mut Writer, len: u64) -> io::Result<()> {
    if len + 1 >= PIECE as u64 && file.disk.skip(file.file, len)? {
        return Ok(());
    }
    io::copy(&mut io::repeat(0).take(len), file).map(drop)
}
