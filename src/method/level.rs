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
    pub(crate) blocks: Blocks,
    pub(crate) tuning: Tuning,
}

/// How the input is cut, in MiB.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    pub(crate) usual: usize,
    /// How far blocks may shrink to fit a memory limit. A limit under which a level worked in an
    /// earlier release must still be enough.
    pub(crate) least: usize,
    /// The most that one frame and all those that it copies from may span; 0 if frames are never
    /// linked.
    pub(crate) group: usize,
}

const MIB: usize = 1 << 20;

/// A method without parts reads only the effort.
const BASE: Tuning = Tuning {
    price: 0,
    max_part_len: 4 * MIB,
    sample_factor: 12,
    effort: Effort::FULL,
    tries_mix: false,
};

#[rustfmt::skip]
const PRESETS: [Preset; 11] = {
    use {Method::*, Search::*};
    const LAZY: Effort = Effort { search: Thorough, ..Effort::FULL };
    [
        Preset { method: Order0, blocks: Blocks { usual:  2, least:  2, group:  0 }, tuning: BASE },
        Preset { method: Lz,     blocks: Blocks { usual:  4, least:  4, group:  0 }, tuning: Tuning { effort: Effort::LEAST, ..BASE } },
        Preset { method: Lz,     blocks: Blocks { usual:  4, least:  2, group:  0 }, tuning: Tuning { effort: Effort { search: Quick, ..Effort::LEAST }, ..BASE } },
        Preset { method: Lz,     blocks: Blocks { usual:  8, least:  8, group:  0 }, tuning: Tuning { effort: Effort { search: Thorough, ..Effort::LEAST }, ..BASE } },
        Preset { method: Sort,   blocks: Blocks { usual:  4, least:  1, group: 64 }, tuning: Tuning { price: 500, effort: LAZY, ..BASE } },
        Preset { method: Sort,   blocks: Blocks { usual:  4, least:  2, group: 64 }, tuning: Tuning { price: 200, effort: LAZY, ..BASE } },
        Preset { method: Sort,   blocks: Blocks { usual:  4, least:  4, group: 64 }, tuning: Tuning { price: 130, ..BASE } },
        Preset { method: Sort,   blocks: Blocks { usual: 12, least:  4, group: 72 }, tuning: Tuning { price:  80, max_part_len: 12 * MIB, sample_factor: 24, ..BASE } },
        Preset { method: Sort,   blocks: Blocks { usual: 24, least: 24, group: 72 }, tuning: Tuning { price:  40, max_part_len: 12 * MIB, sample_factor: 36, ..BASE } },
        Preset { method: Sort,   blocks: Blocks { usual: 24, least: 24, group: 72 }, tuning: Tuning { price:  20, max_part_len: 24 * MIB, sample_factor: 48, effort: Effort::UTMOST, ..BASE } },
        Preset { method: Mix,    blocks: Blocks { usual: 32, least: 32, group: 96 }, tuning: Tuning { price:  20, max_part_len: 32 * MIB, sample_factor: 48, effort: Effort::UTMOST, tries_mix: true } },
    ]
};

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
    /// ever lower price on time: 4 is faster than gzip both ways, 6 is for most things, and 9 for archives.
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
