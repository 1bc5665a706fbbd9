//! Decodes the columns' streams into the original bytes.

use super::column::*;
use super::digits::{self, TOO_LONG};
use super::integers::{Deltas, Selectors};
use super::payload::Contents;
use super::text;
use crate::engine::bits::{BitReader, unzigzag};
use crate::error::{Fault, ensure};
use crate::varint;

/// The unread part of one column's streams, and the column's dictionary.
struct Column<'a> {
    rule: Rule,
    selectors: &'a [u8],
    deltas: &'a [u8],
    text: &'a [u8],
    entries: Vec<Token>,
    /// Set once the streams have run out and the column can only repeat this token. That is true of
    /// most delimiter columns.
    constant: Option<Token>,
}

struct Decoder<'a> {
    bytes: &'a mut [u8],
    predictor: Predictor,
    bits: BitReader<'a>,
    successors: &'a [u8],
    slot_count: usize,
    /// The highest slot that any delimiter has had as its successor.
    newest_slot: usize,
    entries_left: usize,
}

#[inline(always)]
pub(super) fn decode_tokens(contents: &Contents, bytes: &mut [u8]) -> Result<(), Fault> {
    let mut columns: Vec<_> = contents
        .columns()
        .map(|(rule, [selectors, deltas, text])| Column {
            rule,
            selectors,
            deltas,
            text,
            entries: Vec::new(),
            constant: None,
        })
        .collect();
    let mut decoder = Decoder {
        predictor: Predictor::new(),
        bits: BitReader::new(contents.extra_bits),
        successors: &contents.successors,
        slot_count: columns.len() / 2,
        newest_slot: 0,
        entries_left: max_entries(bytes.len()),
        bytes,
    };
    let (slots, mut slot, mut at) = (columns.as_chunks_mut().0, 0, 0);
    while at < decoder.bytes.len() {
        let [values, delimiters] = &mut slots[slot];
        let value = decoder.token::<false>(values, 2 * slot, at)?;
        let delimiter = decoder.token::<true>(delimiters, 2 * slot + 1, at + value.len())?;
        ensure(value.len() | delimiter.len() > 0, "a field is empty")?;
        (slot, at) = (delimiter.successor(), at + value.len() + delimiter.len());
    }
    let is_at_end = |column: &Column| {
        column.selectors.is_empty() && column.deltas.is_empty() && column.text.is_empty()
    };
    let all_spent = columns.iter().all(is_at_end) && decoder.successors.is_empty();
    ensure(all_spent && decoder.bits.is_at_end(), "the streams of the fields do not add up")
}

/// A stream that has run out yields zeros.
#[inline(always)]
fn next(stream: &mut &[u8]) -> u8 {
    stream.split_off_first().copied().unwrap_or(0)
}

impl Decoder<'_> {
    /// Writes the next token of column `number` at `at`.
    #[inline(always)]
    fn token<const IS_DELIMITER: bool>(
        &mut self,
        column: &mut Column,
        number: usize,
        at: usize,
    ) -> Result<Token, Fault> {
        if let Some(token) = column.constant {
            return digits::copy(self.bytes, at, token).map(|()| token);
        }
        let rule = column.rule;
        let (prediction, lookup) = self.predictor.predict(self.bytes, number, rule);
        let selector = match column.entries.is_empty() {
            true => NEW,
            false => Selectors::join(next(&mut column.selectors), &mut self.bits),
        };
        let token = if selector == NEW {
            self.new_token(column, IS_DELIMITER, at)?
        } else {
            let index = selector.saturating_sub(FIRST_ENTRY) as usize;
            let entry = column.entries.get_mut(index).ok_or(Fault::Malformed("no such entry"))?;
            let mut token =
                std::hint::select_unpredictable(selector == PREDICTED, prediction, *entry);
            if !IS_DELIMITER && rule.is_numeric {
                let symbol = next(&mut column.deltas);
                let delta = unzigzag(Deltas::join(symbol, &mut self.bits));
                if delta == 0 {
                    digits::copy(self.bytes, at, token)?;
                } else {
                    token = Token::new(at, digits::add(self.bytes, at, token, delta)?, 0);
                }
                *entry = std::hint::select_unpredictable(selector == PREDICTED, *entry, token);
            } else {
                digits::copy(self.bytes, at, token)?;
            }
            token
        };
        self.predictor.update(number, rule, lookup, token);
        if column.selectors.is_empty() && column.deltas.is_empty() && rule.predicts_previous(number)
        {
            column.constant = Some(token);
        }
        Ok(token)
    }

    fn new_token(
        &mut self,
        column: &mut Column,
        is_delimiter: bool,
        at: usize,
    ) -> Result<Token, Fault> {
        let room = &mut self.bytes[at..];
        let most = room.len().min(MAX_TOKEN_LEN);
        let len =
            text::take(&mut column.text, &mut room[..most]).ok_or(Fault::Malformed(TOO_LONG))?;
        let mut successor = 0;
        if is_delimiter {
            let code = varint::take_len(&mut self.successors, self.newest_slot + 1)?;
            successor = code.checked_sub(1).unwrap_or(self.newest_slot + 1);
            ensure(successor < self.slot_count, "no such slot")?;
            self.newest_slot = self.newest_slot.max(successor);
        }
        let token = Token::new(at, len, successor);
        add_entry(&mut column.entries, token, &mut self.entries_left);
        Ok(token)
    }
}
