//! Bit histories: one-byte states that hold the approximate counts of zeros and ones seen in a
//! context, and which bit came last.
//!
//! Each bit discounts the count of the opposite bit if that is large, so a history adapts quickly
//! to change. The probability that a history stands for is learnt adaptively, not fixed.

/// The limit on the larger of the two counts, indexed by the smaller.
const LIMITS: [u8; 6] = [44, 20, 11, 8, 6, 5];

pub(super) struct Histories {
    /// The next state after a zero and after a one. State 0 is the empty history. States are
    /// numbered by their total count, so a lower number has seen fewer bits.
    pub(super) next: [[u8; 2]; 256],
    /// For each state: the count of zeros, the count of ones, and the last bit.
    pub(super) counts: [[u8; 3]; 256],
}

const fn is_allowed(one: u8, other: u8) -> bool {
    let (smaller, larger) = if one < other { (one, other) } else { (other, one) };
    (smaller as usize) < LIMITS.len() && larger <= LIMITS[smaller as usize]
}

/// Updates the counts for a new bit. `same` counts that bit, and `opposite` the other one.
const fn after(same: u8, opposite: u8) -> (u8, u8) {
    let mut opposite = match opposite {
        0..=3 => opposite,
        4..=11 => 2 + opposite / 3,
        12..=23 => 6,
        _ => 7,
    };
    let mut same = same + 1;
    while !is_allowed(same, opposite) {
        if opposite > 0 { opposite -= 1 } else { same -= 1 }
    }
    (same, opposite)
}

pub(super) static HISTORIES: Histories = {
    let (mut counts, mut numbers) = ([[0; 3]; 256], [[[0u8; 2]; 45]; 45]);
    let (mut used, mut candidate) = (1, 0);
    // The states are enumerated by total count, then by count of ones, then by last bit.
    while candidate < 45 * 45 * 2 {
        let (total, ones, last) = (candidate / 90, candidate / 2 % 45, candidate % 2);
        if ones <= total
            && is_allowed((total - ones) as u8, ones as u8)
            && [total - ones, ones][last] > 0
        {
            counts[used] = [(total - ones) as u8, ones as u8, last as u8];
            numbers[total - ones][ones][last] = used as u8;
            used += 1;
        }
        candidate += 1;
    }
    let mut next = [[0; 2]; 256];
    while used > 0 {
        used -= 1;
        let (zeros, ones) = after(counts[used][0], counts[used][1]);
        next[used][0] = numbers[zeros as usize][ones as usize][0];
        let (ones, zeros) = after(counts[used][1], counts[used][0]);
        next[used][1] = numbers[zeros as usize][ones as usize][1];
    }
    Histories { next, counts }
};
