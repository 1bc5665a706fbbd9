//! Model id 2: the static method, with one table of counts for the whole block.

use crate::engine::one_table::{MAX_TOTAL, TableFormat};
use crate::model::Weights;
use crate::padic::Distribution;

/// A table of the byte counts, scaled to a total of [`MAX_TOTAL`] if the block is longer than that.
pub(crate) struct Counts;

impl TableFormat for Counts {
    const INTERLEAVED: bool = true;

    fn distribution(table: &[u32; 256], len: usize, _: u32) -> Option<impl Distribution> {
        let total = len.min(MAX_TOTAL as usize) as u32;
        Weights::new(table).ok().filter(|weights| weights.total() == total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::one_table::{BAD_TABLE, decode_with_table};

    #[test]
    fn a_damaged_table_is_an_error() {
        assert_eq!(decode_with_table::<Counts>(&[3, 0, 7]), Ok(()));
        for counts in [&[][..], &[3, 0, 6], &[3, 1, 7], &[100_000; 256]] {
            assert_eq!(decode_with_table::<Counts>(counts), Err(BAD_TABLE));
        }
    }
}
