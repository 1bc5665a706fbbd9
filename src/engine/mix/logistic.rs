//! `squash` and `stretch`, which convert between log odds and probabilities. Their tables are built
//! with integer arithmetic only.
//!
//! A probability is in units of 2^-16. Log odds are natural logarithms, in units of 1/256.

pub(super) const LIMIT: i32 = 3071;
/// 2^32 * exp(-1/256).
const STEP: u64 = 4_278_222_805;

static SQUASH: [u16; 2 * LIMIT as usize + 1] = {
    let mut table = [0; 2 * LIMIT as usize + 1];
    let (mut odds_against, mut x) = (1u64 << 32, 0);
    while x <= LIMIT as usize {
        let probability = (1 << 48) / ((1 << 32) + odds_against);
        table[LIMIT as usize + x] = probability as u16;
        table[LIMIT as usize - x] = (65536 - probability) as u16;
        odds_against = (odds_against * STEP) >> 32;
        x += 1;
    }
    table
};

/// For each of 4096 equal ranges of probability, the least log odds that reach its middle.
static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let (mut range, mut index) = (0, 0);
    while range < 4096 {
        while (SQUASH[index] as usize) < 16 * range + 8 {
            index += 1;
        }
        table[range] = index as i16 - LIMIT as i16;
        range += 1;
    }
    table
};

/// The logistic function. The result is from 1 to 65535.
#[inline(always)]
pub(super) fn squash(log_odds: i32) -> i32 {
    SQUASH[(log_odds.clamp(-LIMIT, LIMIT) + LIMIT) as usize].into()
}

#[inline(always)]
pub(super) fn stretch(probability: i32) -> i32 {
    STRETCH[(probability as usize >> 4) % 4096].into()
}
