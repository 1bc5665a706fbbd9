//! A quick look at what each chunk holds.

use super::{Chunks, Contest, LZ, Layout, x86};
use crate::error::Fault;
use crate::method::bytes::histogram;

pub(in crate::method) struct Survey {
    /// All bytes are equally common, as in random or encrypted data.
    pub(in crate::method) noise: Chunks,
    /// Nearly so, as in most compressed data.
    pub(in crate::method) near_noise: Chunks,
    pub(in crate::method) machine_code: Chunks,
    pub(in crate::method) other: Chunks,
}

/// Fewer bytes than this are no basis for a verdict.
const ENOUGH: usize = 1 << 12;

impl Survey {
    pub(in crate::method) fn new(block: &[u8], layout: &Layout) -> Self {
        let mut classes = [const { Vec::new() }; 4];
        for chunk in layout.all().0 {
            let len: usize = layout.spans(chunk).map(|span| span.len()).sum();
            let calls: isize =
                layout.spans(chunk).map(|span| x86::excess_calls(&block[span])).sum();
            let class = match layout.spans(chunk).max_by_key(|span| span.len()) {
                _ if calls > (len / 512).max(8) as isize => 2,
                Some(longest) if longest.len() >= ENOUGH.max(len / 2) => {
                    match unevenness(&block[longest]) {
                        ..8 => 0,
                        8..100 => 1,
                        _ => 3,
                    }
                }
                _ => 3,
            };
            classes[class].push(chunk);
        }
        let [noise, near_noise, machine_code, other] = classes.map(Chunks);
        Self { noise, near_noise, machine_code, other }
    }
}

/// Chi-squared beyond what chance gives, per thousand bytes. Counting bytes saves about a tenth
/// of that in parts per thousand.
fn unevenness(bytes: &[u8]) -> u64 {
    let len = bytes.len() as u64;
    let squares: u64 = histogram(bytes).iter().map(|&count| u64::from(count).pow(2)).sum();
    (256 * squares / len - len).saturating_sub(300) * 1000 / len
}

/// The bytes that coding each byte by its frequency alone would take.
pub(in crate::method) fn order0_size(bytes: &[u8]) -> usize {
    let bits = |count: u32| u64::from(count) * log2(count.max(1));
    let each: u64 = histogram(bytes).into_iter().map(bits).sum();
    (bits(bytes.len() as u32).saturating_sub(each) >> 19) as usize
}

/// The logarithm in units of 2^-16, within 0.01.
fn log2(number: u32) -> u64 {
    let whole = number.ilog2();
    let fraction = (u64::from(number) << 16 >> whole) - (1 << 16);
    (u64::from(whole) << 16) + fraction + ((fraction * (65536 - fraction) * 22_700) >> 32)
}

/// Tries LZ77 on bytes that look like noise, and returns whether they are worth more effort.
/// If there are many, a sample decides whether to try at all.
pub(in crate::method) fn try_noise(contest: &mut Contest, pure: bool) -> Result<bool, Fault> {
    const SAMPLE: usize = 1 << 16;
    let len = contest.bytes.len();
    if len > if pure { 4 * SAMPLE } else { 32 * SAMPLE } {
        let samples: Vec<_> = contest.bytes.chunks(SAMPLE).step_by(16).collect();
        let sample = samples.concat();
        if Contest::new(&sample, contest.setup).enter(&LZ, 0)? >= sample.len() - sample.len() / 128
        {
            return Ok(false);
        }
    }
    let worthwhile = if len <= SAMPLE && !pure { len + len / 32 } else { len - len / 64 };
    Ok(contest.enter(&LZ, 0)? < worthwhile)
}
