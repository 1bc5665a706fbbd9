//! Chooses each column's prediction rule, by estimating its cost on a sample of the column.

use super::column::*;
use super::integers::{Deltas, Selectors};
use super::sample::Sample;
use super::{SearchWidth, digits};
use crate::engine::bits::zigzag;
use crate::engine::bytes::{Counts, GOLDEN, counted_bits, log2};

/// Costs are in units of 2^-16 bits.
const BIT: u64 = 1 << 16;
/// A new token is estimated to cost this many bits of text, plus one bit for each of its first
/// `COUNTED_BYTES` bytes.
const NEW_BITS: usize = 16;
const COUNTED_BYTES: usize = 32;
/// If the default rule costs less than this per token, no other rule is tried.
const CHEAP: u64 = BIT / 10;
/// Keyed prediction is slow, so it must save this much per token.
const KEYED_PENALTY: u64 = BIT / 30;
/// The cost of every rule but the default is raised by one part in this many, because one of many
/// candidates will do well on the sample by chance.
const SELECTION_MARGIN: u64 = 32;
/// A column with more digit patterns than this probably has several numbers in each token. The BWT
/// would model those separately, so delta coding is penalised.
const MANY_PATTERNS: u32 = 32;
/// A narrow search ranks the sources by a rough estimate, and then computes the cost of only this
/// many for keyed prediction and this many for unkeyed prediction.
const CANDIDATES: usize = 2;

/// A token of the sample. Equal tokens have the same `id`, and tokens that differ only in their
/// digits have the same `pattern`.
#[derive(Clone, Copy)]
struct Row {
    token: Token,
    id: u32,
    pattern: u32,
}

/// Estimates the cost of rules on one column's sample.
struct Estimator<'a> {
    bytes: &'a [u8],
    sample: &'a Sample,
    rows: Vec<Row>,
    patterns: u32,
    may_be_numeric: bool,
}

pub(super) fn best_rule(bytes: &[u8], column: usize, sample: &Sample, width: SearchWidth) -> Rule {
    let Some(first) = sample.tokens().next() else { return Rule::default_for(column) };
    if sample.tokens().all(|token| token.is_same(first, bytes)) {
        // The column does vary outside the sample, so integers are delta-coded.
        let is_numeric = !is_delimiter(column) && digits::integer(first, bytes).is_some();
        return Rule { is_numeric, ..Rule::default_for(column) };
    }
    let estimator = Estimator::new(bytes, column, sample);
    let default = estimator.try_source(0, false);
    if default.0 < CHEAP * estimator.rows.len() as u64 {
        return default.1;
    }
    let candidates = if width == SearchWidth::Wide { usize::MAX } else { CANDIDATES };
    let best_of = |mut ranked: Vec<(usize, usize)>| {
        ranked.sort_unstable();
        ranked.into_iter().take(candidates).map(|(_, index)| index)
    };
    let is_value =
        |&index: &usize| !is_delimiter(column) && !is_delimiter(sample.sources[index].into());
    let by_distance = (1..sample.sources.len())
        .filter(is_value)
        .map(|index| (estimator.distance_from(index), index));
    let keys = (0..sample.sources.len()).map(|index| (estimator.misses_by_key(index), index));
    let unkeyed = best_of(by_distance.collect()).map(|index| estimator.try_source(index, false));
    let keyed = best_of(keys.collect()).map(|index| estimator.try_source(index, true));
    let penalised = unkeyed.chain(keyed).map(|(cost, rule)| (cost + cost / SELECTION_MARGIN, rule));
    penalised.fold(default, cheaper).1
}

fn cheaper(one: (u64, Rule), other: (u64, Rule)) -> (u64, Rule) {
    if other.0 < one.0 { other } else { one }
}

impl<'a> Estimator<'a> {
    fn new(bytes: &'a [u8], column: usize, sample: &'a Sample) -> Self {
        let [mut ids, mut patterns] = [(); 2].map(|()| Interner::new(sample.tokens().len()));
        let row = |token: Token| Row {
            token,
            id: ids.intern((token.hash(bytes) ^ token.successor() as u64).wrapping_mul(GOLDEN)),
            pattern: if is_delimiter(column) {
                0
            } else {
                patterns.intern(digits::pattern(token, bytes))
            },
        };
        let rows = sample.tokens().map(row).collect();
        let may_be_numeric = !is_delimiter(column) && patterns.count < ids.count;
        Self { bytes, sample, rows, patterns: patterns.count, may_be_numeric }
    }

    /// Roughly how many bits the deltas from source `index` take, over a few rows. If the column
    /// cannot be numeric, this counts the mismatches instead.
    fn distance_from(&self, index: usize) -> usize {
        const ROWS: usize = 32;
        const UNRELATED: u32 = 24;
        let bits = |(prediction, row): (Token, &Row)| match self.may_be_numeric {
            true => digits::delta(prediction, row.token, self.bytes)
                .map_or(UNRELATED, |delta| 64 - zigzag(delta).leading_zeros()),
            false => u32::from(!row.token.is_same(prediction, self.bytes)),
        };
        let pairs = self.sample.source(index).zip(&self.rows);
        pairs.step_by(self.rows.len().div_ceil(ROWS)).map(bits).sum::<u32>() as usize
    }

    /// Roughly how many rows a prediction keyed by source `index` would get wrong.
    fn misses_by_key(&self, index: usize) -> usize {
        const UNUSED: u32 = u32::MAX;
        let hash_bits = (2 * self.rows.len()).next_power_of_two().ilog2();
        let (mut table, mut misses, mut previous) = (vec![UNUSED; 1 << hash_bits], 0, 0);
        for (source, row) in self.sample.source(index).zip(&self.rows) {
            let entry = &mut table[(source.key(self.bytes) >> (64 - hash_bits)) as usize];
            misses += usize::from(row.id != if *entry == UNUSED { previous } else { *entry });
            (*entry, previous) = (row.id, row.id);
        }
        misses
    }

    /// The cheaper of the numeric and the non-numeric rule for source `index`, with its cost.
    fn try_source(&self, index: usize, is_keyed: bool) -> (u64, Rule) {
        let predictions = if is_keyed {
            self.keyed_predictions(index)
        } else {
            self.sample.source(index).collect()
        };
        let penalty = if is_keyed { KEYED_PENALTY * self.rows.len() as u64 } else { 0 };
        let rule = Rule { source: self.sample.sources[index], is_keyed, is_numeric: false };
        let as_strings = (penalty + self.cost(&predictions, false), rule);
        if !self.may_be_numeric {
            return as_strings;
        }
        let cost = self.cost(&predictions, true);
        let pattern_penalty = if self.patterns > MANY_PATTERNS { cost / 2 } else { 0 };
        cheaper(as_strings, (penalty + cost + pattern_penalty, Rule { is_numeric: true, ..rule }))
    }

    fn keyed_predictions(&self, index: usize) -> Vec<Token> {
        let (mut keys, mut table) = (Interner::new(self.rows.len()), Vec::new());
        let prediction = |((source, previous), row): ((Token, Token), &Row)| {
            let number = keys.intern(source.key(self.bytes)) as usize;
            if number == table.len() {
                table.push(previous);
            }
            std::mem::replace(&mut table[number], row.token)
        };
        self.sample
            .source(index)
            .zip(self.sample.source(0))
            .zip(&self.rows)
            .map(prediction)
            .collect()
    }

    /// The estimated cost of coding the rows, given a prediction for each.
    fn cost(&self, predictions: &[Token], is_numeric: bool) -> u64 {
        let (mut selectors, mut deltas, mut raw_bits) = ([0; 256], [0; 256], 0);
        // The simulated dictionary, indexed by token id or by digit pattern. An entry has its
        // selector and its latest token.
        let mut entries = vec![None; self.rows.len()];
        let (mut entry_count, mut text_bits) = (0, 0);
        let compare = |base, token| digits::compare(base, token, is_numeric, self.bytes);
        for (&Row { token, id, pattern }, &prediction) in self.rows.iter().zip(predictions) {
            let entry = &mut entries[if is_numeric { pattern } else { id } as usize];
            let (selector, delta) = if let Some(delta) = compare(prediction, token) {
                (PREDICTED, Some(delta))
            } else if let Some((selector, latest)) = entry
                && let Some(delta) = compare(std::mem::replace(latest, token), token)
            {
                (*selector, Some(delta))
            } else {
                *entry = Some((FIRST_ENTRY + entry_count, token));
                entry_count += 1;
                text_bits += (NEW_BITS + token.len().min(COUNTED_BYTES)) as u64;
                (NEW, None)
            };
            let (symbol, extra_bits) = Selectors::split(selector);
            selectors[usize::from(symbol)] += 1;
            raw_bits += u64::from(extra_bits);
            if let Some(delta) = delta.filter(|_| is_numeric) {
                let (symbol, extra_bits) = Deltas::split(zigzag(delta));
                deltas[usize::from(symbol)] += 1;
                raw_bits += u64::from(extra_bits);
            }
        }
        // Many tokens that are new to the sample would already be in the whole column's dictionary,
        // and so cost only an index.
        let Sample { distinct, scanned, .. } = *self.sample;
        let truly_new = u64::from(distinct) * self.rows.len() as u64 / u64::from(scanned) + 1;
        if !is_numeric && truly_new < entry_count {
            let indexed = entry_count - truly_new;
            text_bits = text_bits * truly_new / entry_count + indexed * log2(distinct.max(1)) / BIT;
        }
        let delta_cost = if is_numeric { self.stream_cost(&deltas) } else { 0 };
        (raw_bits + text_bits) * BIT + self.stream_cost(&selectors) + delta_cost
    }

    /// The order-0 entropy of a stream, plus two costs for each distinct symbol: one bit, because a
    /// sample underestimates the entropy, and the sample's share of the symbol's entry in the
    /// frequency table.
    fn stream_cost(&self, counts: &Counts) -> u64 {
        // Most symbols never occur, so the unused end of the histogram is skipped 16 counts at a
        // time.
        let used =
            counts.chunks(16).rposition(|row| row != [0; 16]).map_or(0, |last| 16 * (last + 1));
        let counts = &counts[..used];
        let distinct = counts.iter().filter(|&&count| count > 0).count() as u64;
        let table_cost = 4 * BIT * self.rows.len() as u64 / u64::from(self.sample.count);
        counted_bits(counts) + distinct * (BIT + table_cost)
    }
}

/// Gives each distinct hash an id, counting from 0 in order of first appearance.
struct Interner {
    table: Vec<(u64, u32)>,
    count: u32,
}

impl Interner {
    fn new(most: usize) -> Self {
        Self { table: vec![(0, 0); (2 * most).next_power_of_two()], count: 0 }
    }

    #[inline(always)]
    fn intern(&mut self, hash: u64) -> u32 {
        let (hash, mask) = (hash | 1, self.table.len() - 1);
        let mut index = (hash >> 40) as usize & mask;
        // Linear probing stops after eight steps, which keeps the total time linear. A hash that
        // has found no entry by then gets id 0.
        for _ in 0..8 {
            if self.table[index].0 == 0 {
                self.table[index] = (hash, self.count);
                self.count += 1;
            }
            if self.table[index].0 == hash {
                return self.table[index].1;
            }
            index = (index + 1) & mask;
        }
        0
    }
}
