//! Turns the columns' streams back into bytes.

use super::column::*;
use super::digits::{self, TOO_LONG};
use super::integers::{Choices, Differences};
use super::payload::Contents;
use super::text;
use crate::engine::bits::{BitReader, unzigzag};
use crate::error::{Fault, ensure};
use crate::varint;

/// What is left of one column's streams, and its dictionary.
struct Column<'a> {
    rule: Rule,
    choices: &'a [u8],
    differences: &'a [u8],
    text: &'a [u8],
    entries: Vec<Token>,
    /// Its only token from now on, once the streams have run out. Most glue is like that.
    settled: Option<Token>,
}

struct Replay<'a> {
    bytes: &'a mut [u8],
    guesser: Guesser,
    bits: BitReader<'a>,
    successors: &'a [u8],
    slot_count: usize,
    /// The highest that any glue has named.
    newest_slot: usize,
    entries_left: usize,
}

#[inline(always)]
pub(super) fn replay(contents: &Contents, bytes: &mut [u8]) -> Result<(), Fault> {
    let mut columns: Vec<_> = contents
        .columns()
        .map(|(rule, [choices, differences, text])| Column {
            rule,
            choices,
            differences,
            text,
            entries: Vec::new(),
            settled: None,
        })
        .collect();
    let mut replay = Replay {
        guesser: Guesser::new(),
        bits: BitReader::new(contents.low_bits),
        successors: &contents.successors,
        slot_count: columns.len() / 2,
        newest_slot: 0,
        entries_left: most_entries(bytes.len()),
        bytes,
    };
    let (slots, mut slot, mut at) = (columns.as_chunks_mut().0, 0, 0);
    while at < replay.bytes.len() {
        let [values, glues] = &mut slots[slot];
        let value = replay.token::<false>(values, 2 * slot, at)?;
        let glue = replay.token::<true>(glues, 2 * slot + 1, at + value.len())?;
        ensure(value.len() | glue.len() > 0, "a field is empty")?;
        (slot, at) = (glue.successor(), at + value.len() + glue.len());
    }
    let is_spent = |column: &Column| {
        column.choices.is_empty() && column.differences.is_empty() && column.text.is_empty()
    };
    let all_spent = columns.iter().all(is_spent) && replay.successors.is_empty();
    ensure(all_spent && replay.bits.is_spent(), "the streams of the fields do not add up")
}

/// A stream that has run out yields zeros.
#[inline(always)]
fn next(stream: &mut &[u8]) -> u8 {
    stream.split_off_first().copied().unwrap_or(0)
}

impl Replay<'_> {
    /// Writes the next token of column `number` at `at`.
    #[inline(always)]
    fn token<const IS_GLUE: bool>(
        &mut self,
        column: &mut Column,
        number: usize,
        at: usize,
    ) -> Result<Token, Fault> {
        if let Some(token) = column.settled {
            return digits::copy(self.bytes, at, token).map(|()| token);
        }
        let rule = column.rule;
        let (guess, key) = self.guesser.guess(self.bytes, number, rule);
        let choice = match column.entries.is_empty() {
            true => NEW,
            false => Choices::join(next(&mut column.choices), &mut self.bits),
        };
        let token = if choice == NEW {
            self.new_token(column, IS_GLUE, at)?
        } else {
            let index = choice.saturating_sub(FIRST_ENTRY) as usize;
            let entry = column.entries.get_mut(index).ok_or(Fault::Malformed("no such entry"))?;
            let mut token = std::hint::select_unpredictable(choice == GUESSED, guess, *entry);
            if !IS_GLUE && rule.has_numbers {
                let symbol = next(&mut column.differences);
                let difference = unzigzag(Differences::join(symbol, &mut self.bits));
                if difference == 0 {
                    digits::copy(self.bytes, at, token)?;
                } else {
                    token = Token::new(at, digits::add(self.bytes, at, token, difference)?, 0);
                }
                *entry = std::hint::select_unpredictable(choice == GUESSED, *entry, token);
            } else {
                digits::copy(self.bytes, at, token)?;
            }
            token
        };
        self.guesser.learn(number, rule, key, token);
        if column.choices.is_empty() && column.differences.is_empty() && rule.repeats(number) {
            column.settled = Some(token);
        }
        Ok(token)
    }

    fn new_token(&mut self, column: &mut Column, is_glue: bool, at: usize) -> Result<Token, Fault> {
        let room = &mut self.bytes[at..];
        let most = room.len().min(LONGEST_TOKEN);
        let len =
            text::take(&mut column.text, &mut room[..most]).ok_or(Fault::Malformed(TOO_LONG))?;
        let mut successor = 0;
        if is_glue {
            let named = varint::take_len(&mut self.successors, self.newest_slot + 1)?;
            successor = named.checked_sub(1).unwrap_or(self.newest_slot + 1);
            ensure(successor < self.slot_count, "no such slot")?;
            self.newest_slot = self.newest_slot.max(successor);
        }
        let token = Token::new(at, len, successor);
        admit(&mut column.entries, token, &mut self.entries_left);
        Ok(token)
    }
}
