//! Choosing each column's rule, by what it would make of the column's sample.

use super::column::*;
use super::integers::{Choices, Differences};
use super::sample::Sample;
use super::{Width, digits};
use crate::engine::bits::zigzag;
use crate::engine::bytes::{Counts, GOLDEN, counted_bits, log2};

/// Costs are in 2^-16 bits.
const BIT: u64 = 1 << 16;
/// A new token takes about this many bits of text, and one more for each of its first bytes.
const NEW_BITS: usize = 16;
const COUNTED_BYTES: usize = 32;
/// Below this for a token, no better rule is sought.
const CHEAP: u64 = BIT / 10;
/// A keyed guess must save this much for each token, since it is slow.
const KEY_TOLL: u64 = BIT / 30;
/// Any rule but the plainest must save this share, since among many one is lucky.
const LUCK: u64 = 32;
/// Tokens of more shapes than this are several numbers in one, whose parts sorting would learn.
const MANY_SHAPES: u32 = 32;
/// In a narrow search, a rough count picks this many sources of each kind to be costed.
const FINALISTS: usize = 2;

/// A token of the sample, with the numbers of its bytes and of its shape.
#[derive(Clone, Copy)]
struct Row {
    token: Token,
    name: u32,
    shape: u32,
}

/// One column's sample, ready for rules to be tried on.
struct Judge<'a> {
    bytes: &'a [u8],
    sample: &'a Sample,
    rows: Vec<Row>,
    shapes: u32,
    may_be_numbers: bool,
}

pub(super) fn rule(bytes: &[u8], column: usize, sample: &Sample, width: Width) -> Rule {
    let Some(first) = sample.tokens().next() else { return Rule::as_before(column) };
    if sample.tokens().all(|token| token.is_same(first, bytes)) {
        // It does change, if not in the sample.
        let has_numbers = !is_glue(column) && digits::integer(first, bytes).is_some();
        return Rule { has_numbers, ..Rule::as_before(column) };
    }
    let judge = Judge::new(bytes, column, sample);
    let plainest = judge.try_source(0, false);
    if plainest.0 < CHEAP * judge.rows.len() as u64 {
        return plainest.1;
    }
    let finalists = if width == Width::Wide { usize::MAX } else { FINALISTS };
    let best_of = |mut ranked: Vec<(usize, usize)>| {
        ranked.sort_unstable();
        ranked.into_iter().take(finalists).map(|(_, index)| index)
    };
    let is_value = |&index: &usize| !is_glue(column) && !is_glue(sample.sources[index].into());
    let copies =
        (1..sample.sources.len()).filter(is_value).map(|index| (judge.distance_from(index), index));
    let keys = (0..sample.sources.len()).map(|index| (judge.misses_by_key(index), index));
    let copied = best_of(copies.collect()).map(|index| judge.try_source(index, false));
    let keyed = best_of(keys.collect()).map(|index| judge.try_source(index, true));
    let handicapped = copied.chain(keyed).map(|(cost, rule)| (cost + cost / LUCK, rule));
    handicapped.fold(plainest, cheaper).1
}

fn cheaper(one: (u64, Rule), other: (u64, Rule)) -> (u64, Rule) {
    if other.0 < one.0 { other } else { one }
}

impl<'a> Judge<'a> {
    fn new(bytes: &'a [u8], column: usize, sample: &'a Sample) -> Self {
        let [mut names, mut shapes] = [(); 2].map(|()| Numbering::new(sample.tokens().len()));
        let row = |token: Token| Row {
            token,
            name: names.number((token.hash(bytes) ^ token.successor() as u64).wrapping_mul(GOLDEN)),
            shape: if is_glue(column) { 0 } else { shapes.number(digits::shape(token, bytes)) },
        };
        let rows = sample.tokens().map(row).collect();
        let may_be_numbers = !is_glue(column) && shapes.count < names.count;
        Self { bytes, sample, rows, shapes: shapes.count, may_be_numbers }
    }

    /// A rough count of the bits by which a few rows differ from the source with this `index`.
    fn distance_from(&self, index: usize) -> usize {
        const ROWS: usize = 32;
        const UNRELATED: u32 = 24;
        let bits = |(guess, row): (Token, &Row)| match self.may_be_numbers {
            true => digits::difference(guess, row.token, self.bytes)
                .map_or(UNRELATED, |difference| 64 - zigzag(difference).leading_zeros()),
            false => u32::from(!row.token.is_same(guess, self.bytes)),
        };
        let pairs = self.sample.source(index).zip(&self.rows);
        pairs.step_by(self.rows.len().div_ceil(ROWS)).map(bits).sum::<u32>() as usize
    }

    /// A rough count of the rows that this source would not tell, as a key.
    fn misses_by_key(&self, index: usize) -> usize {
        const UNUSED: u32 = u32::MAX;
        let cell_bits = (2 * self.rows.len()).next_power_of_two().ilog2();
        let (mut cells, mut misses, mut previous) = (vec![UNUSED; 1 << cell_bits], 0, 0);
        for (source, row) in self.sample.source(index).zip(&self.rows) {
            let cell = &mut cells[(source.key(self.bytes) >> (64 - cell_bits)) as usize];
            misses += usize::from(row.name != if *cell == UNUSED { previous } else { *cell });
            (*cell, previous) = (row.name, row.name);
        }
        misses
    }

    /// The better of the two rules with this source, and its cost.
    fn try_source(&self, index: usize, is_keyed: bool) -> (u64, Rule) {
        let guesses =
            if is_keyed { self.guesses_by_key(index) } else { self.sample.source(index).collect() };
        let toll = if is_keyed { KEY_TOLL * self.rows.len() as u64 } else { 0 };
        let rule = Rule { source: self.sample.sources[index], is_keyed, has_numbers: false };
        let as_words = (toll + self.cost(&guesses, false), rule);
        if !self.may_be_numbers {
            return as_words;
        }
        let cost = self.cost(&guesses, true);
        let doubt = if self.shapes > MANY_SHAPES { cost / 2 } else { 0 };
        cheaper(as_words, (toll + cost + doubt, Rule { has_numbers: true, ..rule }))
    }

    fn guesses_by_key(&self, index: usize) -> Vec<Token> {
        let (mut keys, mut cells) = (Numbering::new(self.rows.len()), Vec::new());
        let guess = |((source, previous), row): ((Token, Token), &Row)| {
            let number = keys.number(source.key(self.bytes)) as usize;
            if number == cells.len() {
                cells.push(previous);
            }
            std::mem::replace(&mut cells[number], row.token)
        };
        self.sample.source(index).zip(self.sample.source(0)).zip(&self.rows).map(guess).collect()
    }

    /// What the rows take, after these guesses.
    fn cost(&self, guesses: &[Token], has_numbers: bool) -> u64 {
        let (mut choices, mut differences, mut raw_bits) = ([0; 256], [0; 256], 0);
        // By a name or a shape: its choice and its latest token.
        let mut entries = vec![None; self.rows.len()];
        let (mut entry_count, mut text_bits) = (0, 0);
        let compare = |base, token| digits::compare(base, token, has_numbers, self.bytes);
        for (&Row { token, name, shape }, &guess) in self.rows.iter().zip(guesses) {
            let entry = &mut entries[if has_numbers { shape } else { name } as usize];
            let (choice, difference) = if let Some(difference) = compare(guess, token) {
                (GUESSED, Some(difference))
            } else if let Some((choice, latest)) = entry
                && let Some(difference) = compare(std::mem::replace(latest, token), token)
            {
                (*choice, Some(difference))
            } else {
                *entry = Some((FIRST_ENTRY + entry_count, token));
                entry_count += 1;
                text_bits += (NEW_BITS + token.len().min(COUNTED_BYTES)) as u64;
                (NEW, None)
            };
            let (symbol, low_bits) = Choices::split(choice);
            choices[usize::from(symbol)] += 1;
            raw_bits += u64::from(low_bits);
            if let Some(difference) = difference.filter(|_| has_numbers) {
                let (symbol, low_bits) = Differences::split(zigzag(difference));
                differences[usize::from(symbol)] += 1;
                raw_bits += u64::from(low_bits);
            }
        }
        // Much that is new to the sample is not new to the column, and only has to be named.
        let Sample { kinds, looked_at, .. } = *self.sample;
        let truly_new = u64::from(kinds) * self.rows.len() as u64 / u64::from(looked_at) + 1;
        if !has_numbers && truly_new < entry_count {
            let named = entry_count - truly_new;
            text_bits = text_bits * truly_new / entry_count + named * log2(kinds.max(1)) / BIT;
        }
        let for_differences = if has_numbers { self.stream_cost(&differences) } else { 0 };
        (raw_bits + text_bits) * BIT + self.stream_cost(&choices) + for_differences
    }

    /// Each symbol that occurs costs a bit that a sample hides, and the sample's share of its grade.
    fn stream_cost(&self, counts: &Counts) -> u64 {
        // Most of the symbols never occur, and whole rows of those are quickly passed over.
        let used =
            counts.chunks(16).rposition(|row| row != [0; 16]).map_or(0, |last| 16 * (last + 1));
        let counts = &counts[..used];
        let kinds = counts.iter().filter(|&&count| count > 0).count() as u64;
        let grade = 4 * BIT * self.rows.len() as u64 / u64::from(self.sample.count);
        counted_bits(counts) + kinds * (BIT + grade)
    }
}

/// Numbers the different hashes in the order in which they come.
struct Numbering {
    cells: Vec<(u64, u32)>,
    count: u32,
}

impl Numbering {
    fn new(most: usize) -> Self {
        Self { cells: vec![(0, 0); (2 * most).next_power_of_two()], count: 0 }
    }

    #[inline(always)]
    fn number(&mut self, hash: u64) -> u32 {
        let (hash, mask) = (hash | 1, self.cells.len() - 1);
        let mut index = (hash >> 40) as usize & mask;
        // Hashes that crowd together count as one, which keeps the time linear.
        for _ in 0..8 {
            if self.cells[index].0 == 0 {
                self.cells[index] = (hash, self.count);
                self.count += 1;
            }
            if self.cells[index].0 == hash {
                return self.cells[index].1;
            }
            index = (index + 1) & mask;
        }
        0
    }
}
