//! The one table from a level to its method and parameters.

use super::Method;
use crate::error::{Error, Result};

/// A preset that trades speed for size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

/// How hard a method's encoder tries, from 0. Its decoder need not be told.
pub(crate) type Effort = u8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) method: Method,
    pub(crate) effort: Effort,
    pub(crate) block_size: usize,
}

const fn plan(method: Method, effort: Effort, block_mib: usize) -> Plan {
    Plan { method, effort, block_size: block_mib << 20 }
}

const PLANS: [Plan; 11] = [
    plan(Method::Order0, 0, 2),
    plan(Method::Lz, 0, 4),
    plan(Method::Lz, 1, 4),
    plan(Method::Lz, 2, 8),
    plan(Method::Sort, 0, 2),
    plan(Method::Sort, 0, 4),
    plan(Method::Sort, 1, 12),
    plan(Method::Sort, 2, 12),
    plan(Method::Sort, 3, 16),
    plan(Method::Sort, 4, 24),
    plan(Method::Mix, 0, 32),
];

impl Level {
    /// Level 1, the fastest that finds repeats.
    pub const FAST: Self = Self(1);
    /// Level 6.
    pub const DEFAULT: Self = Self(6);
    /// Level 9, the smallest that unpacks quickly.
    pub const BEST: Self = Self(9);
    /// Context mixing: the smallest of all, and as slow to unpack as to pack.
    pub const EXTREME: Self = Self(10);

    /// Level 0 is order 0, levels 1 to 3 are LZ77, and 4 to 9 are block sorting.
    ///
    /// # Errors
    /// If `number` is above 9.
    pub fn new(number: u32) -> Result<Self> {
        match number {
            0..=9 => Ok(Self(number as u8)),
            _ => Err(Error::invalid(format!("there is no level {number}: choose from 0 to 9"))),
        }
    }

    /// This level's plan, or the plan of `method` that is nearest to it.
    pub(crate) fn plan(self, method: Option<Method>) -> Plan {
        let level = usize::from(self.0);
        let method = method.unwrap_or(PLANS[level].method);
        let own = PLANS.iter().enumerate().filter(|(_, plan)| plan.method == method);
        let nearest = own.min_by_key(|(number, _)| number.abs_diff(level));
        nearest.map_or(Plan { method, ..PLANS[0] }, |(_, &plan)| plan)
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}
