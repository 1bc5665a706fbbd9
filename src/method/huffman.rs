//! The Huffman method: one P-ary code for the whole block, expressed as weights.

use crate::engine::Setup;
use crate::engine::bytes::histogram;
use crate::engine::one_table::{self, BAD_TABLE, MAX_TOTAL};
use crate::error::Fault;
use crate::model::Huffman;
use crate::padic::Distribution;

/// The table holds the lengths of the codewords.
pub(super) fn decode(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    one_table::decode::<_, false>(payload, setup, block, |lengths| {
        let code = Huffman::from_lengths(lengths, setup.schedule.grid().prime());
        code.ok().filter(|code| code.total() <= MAX_TOTAL)
    })
}

pub(super) fn encode(block: &[u8], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let prime = setup.schedule.grid().prime();
    let code =
        Huffman::new(&histogram(block), prime, MAX_TOTAL.ilog(prime)).map_err(|_| BAD_TABLE)?;
    one_table::encode(code.lengths(), &code, block, setup, payload)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::one_table::decode_with_table;
    use crate::padic::Digits;
    use crate::testing::{batched, text};
    use crate::varint;

    #[test]
    fn a_damaged_table_is_an_error() {
        assert_eq!(decode_with_table(decode, &[1, 0, 2, 2]), Ok(()));
        let too_deep: Vec<_> = (1..=17).chain([17]).collect();
        for lengths in [&[][..], &[1, 1, 1], &[1, 3], &[1, 100_000], &too_deep] {
            assert_eq!(decode_with_table(decode, lengths), Err(BAD_TABLE));
        }
    }

    #[test]
    fn a_huffman_payload_ends_in_the_codewords() {
        let block = text(40_000, 2);
        for prime in [2, 3, 5] {
            let (setup, mut payload) = (batched(prime), Vec::new());
            encode(&block, setup, &mut payload).unwrap();
            let mut rest = &payload[..];
            varint::take_bytes(&mut rest).unwrap();
            let digits = Digits::from_bytes(setup.schedule.grid(), rest).unwrap();

            let code = Huffman::new(&histogram(&block), prime, MAX_TOTAL.ilog(prime)).unwrap();
            let mut codewords: Vec<_> =
                block.iter().flat_map(|&byte| code.codeword(byte.into())).collect();
            while codewords.pop_if(|digit| *digit == 0).is_some() {}
            assert!(digits.iter().eq(codewords));
        }
    }
}
