//! Model id 2: the static method, with one table of counts for the whole block.

use crate::engine::Setup;
use crate::engine::one_table::{self, MAX_TOTAL};
use crate::error::Fault;
use crate::model::Weights;
use crate::padic::Distribution;

/// The table holds the byte counts, scaled to a total of [`MAX_TOTAL`] if the block is longer than that.
pub(crate) fn decode(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    let total = block.len().min(MAX_TOTAL as usize) as u32;
    one_table::decode::<_, true>(payload, setup, block, |counts| {
        Weights::new(counts).ok().filter(|weights| weights.total() == total)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::one_table::{BAD_TABLE, decode_with_table};

    #[test]
    fn a_damaged_table_is_an_error() {
        assert_eq!(decode_with_table(decode, &[3, 0, 7]), Ok(()));
        for counts in [&[][..], &[3, 0, 6], &[3, 1, 7], &[100_000; 256]] {
            assert_eq!(decode_with_table(decode, counts), Err(BAD_TABLE));
        }
    }
}
