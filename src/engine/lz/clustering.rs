//! Context clustering: decides which contexts of a field share a stream, and splits the symbols among the streams.

use super::contexts::{CONTEXTS, ContextMap};
use crate::engine::bytes::{Counts, histogram};
use crate::engine::streams::cost;

/// What a stream costs beside its table and its symbols, in bytes. That is mostly a price on the
/// time for building the table.
const STREAM_COST: usize = 20;

/// The streams of one field.
#[derive(Clone)]
pub(super) struct Clusters {
    pub(super) map: ContextMap,
    /// How often each stream has each symbol.
    pub(super) counts: Vec<Counts>,
    /// The estimated size of all streams, in bytes.
    pub(super) cost: usize,
}

impl Clusters {
    /// One stream for all contexts.
    pub(super) fn single(symbols: &[u8]) -> Self {
        Self { map: ContextMap::default(), counts: vec![histogram(symbols)], cost: 0 }
    }

    /// Starts with a stream for each context, and merges the two that gain most by it, until no two do.
    #[inline(always)]
    pub(super) fn of(contexts: &[u8], symbols: &[u8]) -> Self {
        let mut counts = vec![[0; 256]; CONTEXTS];
        for (&context, &symbol) in contexts.iter().zip(symbols) {
            counts[usize::from(context) % CONTEXTS][usize::from(symbol)] += 1;
        }
        let mut streams: Vec<usize> = (0..CONTEXTS).collect();
        streams.retain(|&stream| counts[stream] != [0; 256]);
        // Each entry is the cost of two streams as one. The diagonal has the cost of each by itself.
        let mut costs = [[0; CONTEXTS]; CONTEXTS];
        let (mut owners, mut changed): ([usize; CONTEXTS], _) =
            (std::array::from_fn(|context| context), None);
        loop {
            for (one, other) in pairs(&streams).chain(streams.iter().map(|&each| (each, each))) {
                if changed.is_none_or(|changed| changed == one || changed == other) {
                    let added = if one == other { &[0; 256] } else { &counts[other] };
                    costs[one][other] = STREAM_COST + cost(&sum(&counts[one], added));
                }
            }
            let gain = |(one, other): (usize, usize)| {
                (costs[one][one] + costs[other][other]).saturating_sub(costs[one][other])
            };
            let best =
                pairs(&streams).max_by_key(|&pair| gain(pair)).filter(|&pair| gain(pair) > 0);
            let Some((kept, merged)) = best else { break };
            counts[kept] = sum(&counts[kept], &counts[merged]);
            owners = owners.map(|owner| if owner == merged { kept } else { owner });
            streams.retain(|&stream| stream != merged);
            changed = Some(kept);
        }
        if streams.is_empty() {
            return Self::single(&[]);
        }
        let index_of =
            |owner| streams.iter().position(|&stream| stream == owner).unwrap_or(0) as u8;
        Self {
            map: ContextMap(owners.map(index_of)),
            counts: streams.iter().map(|&stream| counts[stream]).collect(),
            cost: streams.iter().map(|&stream| costs[stream][stream]).sum(),
        }
    }

    /// Returns the streams, end to end.
    pub(super) fn split(&self, contexts: &[u8], symbols: &[u8]) -> Vec<u8> {
        let (mut cursors, mut total) = ([0; CONTEXTS], 0);
        for (cursor, len) in cursors.iter_mut().zip(self.lens()) {
            (*cursor, total) = (total, total + len);
        }
        let mut streams = vec![0; total];
        for (&context, &symbol) in contexts.iter().zip(symbols) {
            let cursor = &mut cursors[self.map.stream(context)];
            streams[*cursor] = symbol;
            *cursor += 1;
        }
        streams
    }

    pub(super) fn lens(&self) -> impl Iterator<Item = usize> {
        self.counts.iter().map(|counts| counts.iter().sum::<u32>() as usize)
    }
}

fn pairs(streams: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let with_later =
        move |index: usize| streams[index + 1..].iter().map(move |&later| (streams[index], later));
    (0..streams.len()).flat_map(with_later)
}

#[inline(always)]
fn sum(one: &Counts, other: &Counts) -> Counts {
    std::array::from_fn(|symbol| one[symbol] + other[symbol])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contexts_share_a_stream_if_their_symbols_are_alike() {
        let mut rng = fastrand::Rng::with_seed(1);
        let contexts: Vec<_> = (0..40_000).map(|_| rng.u8(..12)).collect();
        let symbols: Vec<_> =
            contexts.iter().map(|context| context % 3 * 50 + rng.u8(..20)).collect();
        let clusters = Clusters::of(&contexts, &symbols);
        assert_eq!(clusters.map.0, [0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 0, 0, 0]);
        let mut expected = symbols.clone();
        expected.sort_by_key(|symbol| symbol / 50);
        assert!(clusters.split(&contexts, &symbols) == expected);
    }
}
