//! The planner's view of a file, for `benches/regret.rs`. It is no part of the API.

use crate::error::Result;
use crate::method::Level;
pub use crate::plan::inspect::{Constants, Outcome, Region};

/// The price that `level` puts on time: the percentage of size that 1% of time is worth.
pub fn price(level: Level) -> f64 {
    level.preset(None).tuning.price as f64 / 1000.0
}

/// Plans `file` block by block, and codes each region with each of its candidate engines.
///
/// # Errors
/// If memory is short.
pub fn regions(file: &[u8], level: Level) -> Result<Vec<Region>> {
    let (preset, mut regions) = (level.preset(None), Vec::new());
    for block in file.chunks(preset.sizes.block << 20) {
        let inspected = crate::plan::inspect::inspect(block, &preset.tuning);
        regions.extend(inspected.map_err(|fault| fault.at(0))?);
    }
    Ok(regions)
}
