//! Huffman coding as a choice of weights.

use crate::error::{Error, Result};
use crate::padic::{Distribution, Grid, Span};

/// A P-ary prefix code in which a codeword of `n` digits has the weight P^-n.
///
/// Each span is then one whole branch of the coding tree, so either coder releases exactly the
/// codewords. Shorter codewords come first, and those of one length in the order of their symbols.
///
/// ```
/// use pzip::model::Huffman;
/// use pzip::padic::{Encode, Grid, stepwise};
///
/// let code = Huffman::new(&[9, 1, 5, 1, 2], 3, 4)?;
/// assert_eq!(code.codeword(4), [2, 2]);
/// let mut encoder = stepwise::Encoder::new(Grid::new(3, 6)?);
/// for symbol in [2, 4, 0, 3] {
///     encoder.encode(&code, symbol)?;
/// }
/// assert_eq!(encoder.finish().to_string(), "1 2 2 0 2 1");
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Huffman {
    /// The grid of the tree's leaves, which has as many digits as the longest codeword.
    leaves: Grid,
    lengths: Vec<u32>,
    spans: Vec<Span>,
    /// The symbols that have codewords, in the order of their spans.
    order: Vec<usize>,
}

impl Huffman {
    /// The best code for `counts` with no codeword longer than `max_len` digits. A symbol with a
    /// count of zero gets none. The stepwise coder needs N to be at least `max_len + 2`.
    ///
    /// # Errors
    /// If `prime` is not valid, all counts are zero, or `prime`^`max_len` is below the number of
    /// symbols or above 2^32 - 1.
    pub fn new(counts: &[u32], prime: u32, max_len: u32) -> Result<Self> {
        let leaf_count = leaves(prime, max_len)?.size();
        let mut used: Vec<_> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
        if used.len() as u64 > leaf_count {
            let symbols = used.len();
            return Err(Error::invalid(format!(
                "{max_len} digits in base {prime} cannot tell {symbols} symbols apart"
            )));
        }
        used.sort_by_key(|&symbol| counts[symbol]);
        let ascending: Vec<_> = used.iter().map(|&symbol| counts[symbol].into()).collect();
        let mut lengths = vec![0; counts.len()];
        for (symbol, depth) in used.into_iter().zip(depths(&ascending, prime as usize, max_len)) {
            lengths[symbol] = depth;
        }
        Self::from_lengths(&lengths, prime)
    }

    /// The code with these codeword lengths, 0 standing for no codeword.
    ///
    /// # Errors
    /// If `prime` is not valid, or the lengths are not those of a Huffman tree of fewer than 2^32
    /// leaves: the codewords would collide, or more than P - 1 codewords of the greatest length
    /// would be unused.
    pub fn from_lengths(lengths: &[u32], prime: u32) -> Result<Self> {
        let longest = lengths.iter().copied().max().filter(|&longest| longest > 0);
        let longest = longest.ok_or_else(|| Error::invalid("a code needs at least one symbol"))?;
        let leaves = leaves(prime, longest)?;
        let mut order: Vec<_> = (0..lengths.len()).filter(|&symbol| lengths[symbol] > 0).collect();
        order.sort_by_key(|&symbol| lengths[symbol]);
        let (mut spans, mut end) = (vec![Span::default(); lengths.len()], 0);
        for &symbol in &order {
            let weight = leaves.power(longest - lengths[symbol]);
            spans[symbol] = Span { start: end as u32, weight: weight as u32 };
            end += weight;
        }
        if leaves.size().checked_sub(end).is_none_or(|unused| unused >= prime.into()) {
            return Err(Error::invalid("the lengths are not those of a Huffman tree"));
        }
        Ok(Self { leaves, lengths: lengths.to_vec(), spans, order })
    }

    /// The length of each symbol's codeword, from which a decoder can rebuild the code.
    pub fn lengths(&self) -> &[u32] {
        &self.lengths
    }

    /// The digits for `symbol`; none if it has no codeword.
    pub fn codeword(&self, symbol: usize) -> Vec<u32> {
        let len = self.lengths.get(symbol).map_or(0, |&len| len as usize);
        self.leaves.branches(self.leaves.path(self.span(symbol).start.into())).take(len).collect()
    }
}

fn leaves(prime: u32, depth: u32) -> Result<Grid> {
    Grid::new(prime, 1)?;
    let max_depth = u32::MAX.ilog(prime);
    if !(1..=max_depth).contains(&depth) {
        return Err(Error::invalid(format!(
            "with P = {prime}, a codeword has 1 to {max_depth} digits"
        )));
    }
    Grid::new(prime, depth)
}

/// The depths in the best tree of at most `max_depth` levels, for weights in ascending order.
///
/// This is the package-merge algorithm. Each level lists the leaves together with packages of
/// `arity` items of the level below, cheapest first. A leaf's depth is the number of levels that
/// use it.
fn depths(weights: &[u64], arity: usize, max_depth: u32) -> Vec<u32> {
    if weights.len() <= arity {
        return vec![1; weights.len()];
    }
    // Dummy leaves of weight zero pad the tree, so that every inner node has all its children.
    let inner_nodes = (weights.len() - 1).div_ceil(arity - 1);
    let padding = inner_nodes * (arity - 1) + 1 - weights.len();
    let leaves = std::iter::repeat_n(0, padding).chain(weights.iter().copied());

    let mut levels: Vec<Vec<(u64, bool)>> = Vec::new();
    for _ in 0..max_depth {
        let below = levels.last().map_or(&[][..], Vec::as_slice);
        let packages = below.chunks_exact(arity).map(|items| items.iter().map(|item| item.0).sum());
        let packages = packages.map(|weight| (weight, true));
        let mut level: Vec<_> =
            leaves.clone().map(|weight| (weight, false)).chain(packages).collect();
        level.sort();
        levels.push(level);
    }
    let (mut depths, mut wanted) = (vec![0; padding + weights.len()], inner_nodes * arity);
    for level in levels.iter().rev() {
        let packages = level[..wanted].iter().filter(|(_, is_package)| *is_package).count();
        depths[..wanted - packages].iter_mut().for_each(|depth| *depth += 1);
        wanted = packages * arity;
    }
    depths.split_off(padding)
}

impl Distribution for Huffman {
    fn total(&self) -> u32 {
        self.leaves.size() as u32
    }

    fn span(&self, symbol: usize) -> Span {
        self.spans.get(symbol).copied().unwrap_or_default()
    }

    /// A target on an unused leaf gets a span of weight zero, which a decoder reports as an error.
    fn find(&self, target: u32) -> (usize, Span) {
        let ends_before =
            |&symbol: &usize| self.spans[symbol].start + self.spans[symbol].weight <= target;
        let found = self.order.get(self.order.partition_point(ends_before));
        let symbol = found.copied().unwrap_or(self.spans.len());
        (symbol, self.span(symbol))
    }
}
