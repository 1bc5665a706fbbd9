//! The one table from a level to its settings.

use super::Method;
use crate::engine::Effort;
use crate::engine::lz::Search;
use crate::error::{Error, Result};
use crate::plan::Tuning;

/// A preset that trades speed for size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Preset {
    pub(crate) method: Method,
    pub(crate) sizes: Sizes,
    pub(crate) tuning: Tuning,
}

/// How the input is cut, in MiB.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub(crate) block: usize,
    /// How far blocks may shrink to fit a memory limit. A limit under which a level worked in an
    /// earlier release must still be enough.
    pub(crate) min_block: usize,
    /// The most that one frame and all those that it copies from may span; 0 if frames are never
    /// linked.
    pub(crate) group: usize,
}

/// The rows of `-0` to `-9`, and then of `-e`. A method without parts reads only the sizes and the effort.
#[rustfmt::skip]
const PRESETS: [Preset; 11] = {
    use {Method::*, Search::*};
    const QUICK: Effort = Effort { search: Quick, ..Effort::LEAST };
    const PLAIN: Effort = Effort { search: Thorough, ..Effort::LEAST };
    const LAZY: Effort = Effort { search: Thorough, ..Effort::FULL };
    [
        //  method  block, min, group, part   price  sample  effort
        row(Order0, [ 2,    2,    0,    4],      0,    12,   Effort::FULL),
        row(Lz,     [ 4,    4,    0,    4],      0,    12,   Effort::LEAST),
        row(Lz,     [ 4,    2,    0,    4],      0,    12,   QUICK),
        row(Lz,     [ 8,    8,    0,    4],      0,    12,   PLAIN),
        row(Sort,   [ 4,    1,   64,    4],    500,    12,   LAZY),
        row(Sort,   [ 4,    2,   64,    4],    200,    12,   LAZY),
        row(Sort,   [ 4,    4,   64,    4],    130,    12,   Effort::FULL),
        row(Sort,   [12,    4,   72,   12],     80,    24,   Effort::FULL),
        row(Sort,   [24,   24,   72,   12],     40,    36,   Effort::FULL),
        row(Sort,   [24,   24,   72,   24],     20,    48,   Effort::UTMOST),
        row(Mix,    [32,   32,   96,   32],     20,    48,   Effort::UTMOST),
    ]
};

const fn row(
    method: Method,
    mib: [usize; 4],
    price: usize,
    sample_factor: usize,
    effort: Effort,
) -> Preset {
    let ([block, min_block, group, part], tries_mix) = (mib, matches!(method, Method::Mix));
    let tuning = Tuning { price, max_part_len: part << 20, sample_factor, effort, tries_mix };
    Preset { method, sizes: Sizes { block, min_block, group }, tuning }
}

impl Level {
    /// Level 1, the fastest that finds matches.
    pub const FAST: Self = Self(1);
    /// Level 6.
    pub const DEFAULT: Self = Self(6);
    /// Level 9, the smallest that unpacks quickly.
    pub const BEST: Self = Self(9);
    /// Context mixing: the smallest of all, and as slow to unpack as to pack.
    pub const EXTREME: Self = Self(10);

    /// Level 0 is the p-adic coder by itself, and levels 1 to 3 are for speed. Levels 4 to 9 put an
    /// ever lower price on time: 4 is mostly faster than gzip both ways, 6 is for most things, and
    /// 9 for archives.
    ///
    /// # Errors
    /// If `number` is above 9.
    pub fn new(number: u32) -> Result<Self> {
        match number {
            0..=9 => Ok(Self(number as u8)),
            _ => Err(Error::invalid(format!("there is no level {number}: choose from 0 to 9"))),
        }
    }

    /// This level's preset, or the preset of `method` that is nearest to it.
    pub(crate) fn preset(self, method: Option<Method>) -> Preset {
        let level = usize::from(self.0);
        let method = method.unwrap_or(PRESETS[level].method);
        let own = PRESETS.iter().enumerate().filter(|(_, preset)| preset.method == method);
        let nearest = own.min_by_key(|(number, _)| number.abs_diff(level));
        nearest.map_or(Preset { method, ..PRESETS[0] }, |(_, &preset)| preset)
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}
