//! Adaptive counts in a binary Fenwick tree.

use crate::error::{Error, Result};
use crate::padic::{Distribution, Span};

const MAX_SYMBOLS: usize = 1 << 24;

/// An adaptive order-0 model: each lookup and update takes time logarithmic in the alphabet.
///
/// ```
/// use pzip::model::Fenwick;
/// use pzip::padic::{Distribution, Span};
///
/// let mut counts = Fenwick::new(4)?;
/// counts.add(1, 6);
/// assert_eq!(counts.span(2), Span { start: 8, weight: 1 });
/// counts.halve();
/// assert_eq!(counts.find(3), (1, Span { start: 1, weight: 4 }));
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fenwick {
    counts: Vec<u32>,
    /// Node `i` sums the `i & -i` counts that end with symbol `i - 1`. Node 0 is unused.
    nodes: Vec<u32>,
    total: u32,
}

impl Fenwick {
    /// Gives each of `symbols` symbols a count of 1.
    ///
    /// # Errors
    /// Unless there are from 1 to 2^24 symbols.
    pub fn new(symbols: usize) -> Result<Self> {
        if !(1..=MAX_SYMBOLS).contains(&symbols) {
            return Err(Error::invalid(format!("an alphabet has from 1 to {MAX_SYMBOLS} symbols")));
        }
        Ok(Self::uniform(symbols))
    }

    pub(crate) fn uniform(symbols: usize) -> Self {
        let mut tree = Self { counts: vec![1; symbols], nodes: vec![0; symbols + 1], total: 0 };
        tree.rebuild();
        tree
    }

    /// Raises the count of `symbol` by `amount`, or by as much as keeps the total within 32 bits.
    /// A symbol outside the alphabet is ignored.
    pub fn add(&mut self, symbol: usize, amount: u32) {
        let Some(count) = self.counts.get_mut(symbol) else {
            return;
        };
        let amount = amount.min(u32::MAX - self.total);
        *count += amount;
        self.total += amount;
        let mut node = symbol + 1;
        while let Some(sum) = self.nodes.get_mut(node) {
            *sum += amount;
            node += lowest_bit(node);
        }
    }

    /// Halves every count, rounding up. This bounds the total and gives recent symbols more weight.
    pub fn halve(&mut self) {
        self.counts.iter_mut().for_each(|count| *count = count.div_ceil(2));
        self.rebuild();
    }

    fn rebuild(&mut self) {
        self.total = self.counts.iter().sum();
        self.nodes[1..].copy_from_slice(&self.counts);
        for node in 1..self.nodes.len() {
            let sum = self.nodes[node];
            if let Some(parent) = self.nodes.get_mut(node + lowest_bit(node)) {
                *parent += sum;
            }
        }
    }
}

fn lowest_bit(node: usize) -> usize {
    node & node.wrapping_neg()
}

impl Distribution for Fenwick {
    fn total(&self) -> u32 {
        self.total
    }

    fn span(&self, symbol: usize) -> Span {
        let Some(&weight) = self.counts.get(symbol) else {
            return Span::default();
        };
        let (mut start, mut node) = (0, symbol);
        while node > 0 {
            start += self.nodes[node];
            node -= lowest_bit(node);
        }
        Span { start, weight }
    }

    fn find(&self, target: u32) -> (usize, Span) {
        let (mut symbol, mut start) = (0, 0);
        for level in (0..=self.counts.len().ilog2()).rev() {
            let node = symbol + (1 << level);
            if node < self.counts.len() && start + self.nodes[node] <= target {
                (symbol, start) = (node, start + self.nodes[node]);
            }
        }
        (symbol, Span { start, weight: self.counts[symbol] })
    }
}
