//! Sparse output: runs of zeros become holes in a regular file.

use std::io::{self, Read, Write};

use super::disk::Writer;

/// Holes are made of whole, aligned units of this size. Smaller ones would mostly fragment the
/// file.
const HOLE_UNIT: usize = 8 << 10;

/// Counts the trailing zeros of the output so far, which have not been written to the file yet.
#[derive(Default)]
pub struct Holes {
    pending_zeros: u64,
}

impl Holes {
    /// Consumes a prefix of `data`, which begins at `offset` in the output, and returns its length.
    pub fn write(&mut self, mut file: Writer, offset: u64, data: &[u8]) -> io::Result<usize> {
        let to_boundary = HOLE_UNIT - (offset % HOLE_UNIT as u64) as usize;
        let (first, rest) = data.split_at(to_boundary.min(data.len()));
        let is_hole = is_zero(first);
        let alike = rest.chunks(HOLE_UNIT).take_while(|piece| is_zero(piece) == is_hole);
        let len = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if is_hole {
            self.pending_zeros += len as u64;
            return Ok(len);
        }
        put_zeros(&mut file, std::mem::take(&mut self.pending_zeros))?;
        file.write(&data[..len])
    }

    /// Completes the file. Only a write extends a file, so the last zero is really written.
    pub fn finish(self, mut file: Writer) -> io::Result<()> {
        let Some(all_but_one) = self.pending_zeros.checked_sub(1) else { return Ok(()) };
        put_zeros(&mut file, all_but_one)?;
        file.write_all(&[0])
    }
}

fn is_zero(piece: &[u8]) -> bool {
    static ZEROS: [u8; HOLE_UNIT] = [0; HOLE_UNIT];
    piece == &ZEROS[..piece.len()]
}

fn put_zeros(file: &mut Writer, len: u64) -> io::Result<()> {
    if len + 1 >= HOLE_UNIT as u64 && file.disk.skip(file.file, len)? {
        return Ok(());
    }
    io::copy(&mut io::repeat(0).take(len), file).map(drop)
}
