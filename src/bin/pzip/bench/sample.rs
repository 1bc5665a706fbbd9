//! Reads a bounded sample of any number of inputs, however long they are.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use crate::files::walk::Item;
use crate::sys::{self, Blocking};
use crate::ui::messages::Report;

/// The inputs are laid end to end, and this many slices of them are read, from the middles of equal
/// shares. Together the slices fill two blocks of the default level.
const SLICES: u64 = 8;
pub const SLICE: u64 = 1 << 20;
/// An input takes up whole pages of this length. That limits how many tiny files a sample has, and
/// keeps the records of an array in step from slice to slice.
const PAGE: u64 = 4 << 10;

#[derive(Default)]
pub struct Sample {
    /// What has been read of each input that the slices touch.
    pub pieces: Vec<Vec<u8>>,
    /// The names of all inputs, and the sum of their lengths.
    pub labels: Vec<String>,
    pub total_len: u64,
    /// Whether a pipe or a device had more than was read, so that `total_len` is too low.
    pub is_cut_off: bool,
}

enum Contents {
    /// A regular file, which is opened only if a slice touches it.
    OnDisk(PathBuf),
    /// The start of an input that cannot seek.
    Held(Vec<u8>),
}

struct Input {
    label: String,
    len: u64,
    contents: Contents,
}

impl Sample {
    /// An input that cannot be read is reported, and left out.
    pub fn of(items: Vec<Item>, report: &mut Report) -> Self {
        let (mut sample, mut inputs) = (Self::default(), Vec::new());
        for item in items {
            let label = item.label();
            match sample.open(item) {
                Ok(Some((len, contents))) => inputs.push(Input { label, len, contents }),
                Ok(None) => report.warn(format!("{label} is not a regular file -- ignored")),
                Err(error) if error.kind() == io::ErrorKind::IsADirectory => {
                    report.warn(format!("{label} is a directory -- ignored"))
                }
                Err(error) => report.error(format!("{label}: {error}")),
            }
        }
        let pages = |input: &Input| input.len.div_ceil(PAGE);
        let slices = slices(inputs.iter().map(pages).fold(0, u64::saturating_add));
        let mut first_page: u64 = 0;
        for input in inputs {
            let own = first_page..first_page.saturating_add(pages(&input));
            first_page = own.end;
            let offset =
                |page: u64| input.len.min((page.clamp(own.start, own.end) - own.start) * PAGE);
            let ranges = slices.iter().map(|slice| offset(slice.start)..offset(slice.end));
            match input.read(ranges.filter(|range| !range.is_empty()).collect()) {
                Ok(piece) => {
                    sample.pieces.extend(Some(piece).filter(|piece| !piece.is_empty()));
                    sample.total_len = sample.total_len.saturating_add(input.len);
                    sample.labels.push(input.label);
                }
                Err(error) => report.error(format!("{}: {error}", input.label)),
            }
        }
        sample
    }

    /// Returns an input's length and contents, or `None` for a special file in a directory, which
    /// might never answer.
    fn open(&mut self, item: Item) -> io::Result<Option<(u64, Contents)>> {
        let mut hold = |file: &File| {
            let mut bytes = Vec::new();
            Blocking(file).take(SLICES * SLICE + 1).read_to_end(&mut bytes)?;
            self.is_cut_off |= bytes.len() as u64 > SLICES * SLICE;
            bytes.truncate((SLICES * SLICE) as usize);
            Ok(Some((bytes.len() as u64, Contents::Held(bytes))))
        };
        match item {
            Item::Stdin => hold(sys::stdin()),
            Item::File { path, size: Some(len), .. } => Ok(Some((len, Contents::OnDisk(path)))),
            Item::File { found_in: Some(_), .. } => Ok(None),
            Item::File { path, .. } if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Item::File { path, .. } => hold(&File::open(path)?),
            Item::Unreadable(_, error) => Err(error),
        }
    }
}

/// The slices of inputs that have this many `pages` in all, in pages.
fn slices(pages: u64) -> Vec<Range<u64>> {
    let (share, len) = (pages / SLICES, SLICE / PAGE);
    if pages <= SLICES * len {
        return std::iter::once(0..pages).collect();
    }
    let starts = (0..SLICES).map(|number| number * share + (share - len) / 2);
    starts.map(|start| start..start + len).collect()
}

impl Input {
    /// Joins the bytes in `ranges`. A file that has shrunk gives fewer.
    fn read(&self, ranges: Vec<Range<u64>>) -> io::Result<Vec<u8>> {
        let mut piece = Vec::new();
        match &self.contents {
            Contents::Held(bytes) => ranges
                .iter()
                .for_each(|range| piece.extend(&bytes[range.start as usize..range.end as usize])),
            Contents::OnDisk(_) if ranges.is_empty() => {}
            Contents::OnDisk(path) => {
                let mut file = File::open(path)?;
                for range in ranges {
                    file.seek(SeekFrom::Start(range.start))?;
                    (&file).take(range.end - range.start).read_to_end(&mut piece)?;
                }
            }
        }
        Ok(piece)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_lie_apart_and_cover_all_of_a_short_input() {
        let most = SLICES * SLICE / PAGE;
        for pages in [0, 1, most, most + 1, most + SLICES, 1 << 40, u64::MAX] {
            let slices = slices(pages);
            assert_eq!(
                slices.iter().map(|slice| slice.end - slice.start).sum::<u64>(),
                pages.min(most)
            );
            let bounds = slices.iter().flat_map(|slice| [slice.start, slice.end]);
            assert!(bounds.chain([pages]).is_sorted(), "{pages}: {slices:?}");
        }
    }
}
