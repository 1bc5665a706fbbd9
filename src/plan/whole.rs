//! The engines that are tried on a whole block, as rivals to its parts.

use std::ops::Range;

use super::survey::{Content, Survey};
use super::{LEISURELY, Percent, Tuning, WORTHWHILE_REPEAT, arrays, leisure, quickest_size};
use crate::engine::EngineId::{Bwt, Lz, Numbers};
use crate::engine::Setup;
use crate::error::Fault;
use crate::parts::{Attempt, Part};

/// In an archive of compressed members, which shrinks to about this, all there is to gain are the
/// names that its headers and its index share, and dealing the chunks into parts has parted them.
const LIKE_AN_ARCHIVE: Range<Percent> = Percent(75)..Percent(99);
/// The rival's payload is held beside that of the parts. In the default level's longest frames, the
/// two would not fit 256 MiB.
const ARCHIVES_UP_TO: usize = 36 << 20;
/// Short repeats that leave less than this of a block have torn the rest from its context. If the
/// block then shrinks to a tenth, it is mostly copies, and LZ77 can be ahead by a quarter.
const TORN_APART: Percent = Percent(50);
const LIKE_A_LOG: Percent = Percent(10);
/// LZ77's slowest parser seldom gets below this share of what its quickest leaves.
const BY_SEARCHING: Percent = Percent(70);
/// A small block that the other engines leave above this share is one of the few that suit LZ77.
const NEAR_THE_QUICKEST: Percent = Percent(85);

pub(super) fn rivals(
    survey: &Survey,
    parts: &[Part],
    tuning: &Tuning,
    setup: Setup,
) -> Result<Vec<Attempt>, Fault> {
    let len = survey.block.len();
    // The numbers engine has won its trials against both sorting and LZ77.
    if survey.len(&survey.chunks_with(&[Content::Numbers]).0) > len / 2 {
        return Ok(Vec::new());
    }
    let may_be_an_array = leisure(len) > 0 && arrays::is_like_an_array(survey.block, setup);
    let numbers = may_be_an_array.then(|| Attempt::of(Numbers));
    Ok(numbers.into_iter().chain(lz_rival(survey, parts, tuning, setup)?).collect())
}

/// A small block has its start tried apart from the rest, which is in vain if both are then sorted.
/// Its repeats stay out, so that what this gains wanes with leisure.
pub(super) fn mergers(block_len: usize, parts: &[Part]) -> Vec<Attempt> {
    let sorted = Attempt::of(Bwt);
    let may_sort = |part: &&Part| part.filter.is_none() && part.attempts.contains(&sorted);
    let is_apart = leisure(block_len) > 0 && parts.iter().filter(may_sort).count() > 1;
    if is_apart { vec![sorted] } else { Vec::new() }
}

/// LZ77 on the whole block, for the sizes at which it has a chance.
fn lz_rival(
    survey: &Survey,
    parts: &[Part],
    tuning: &Tuning,
    setup: Setup,
) -> Result<Option<Attempt>, Fault> {
    let len = survey.block.len();
    let all = survey.layout.all_chunks().0;
    let has_short_repeats = tuning.min_repeat < WORTHWHILE_REPEAT && len > LEISURELY;
    let sizes = if has_short_repeats && survey.len(&all) < TORN_APART.of(len) {
        BY_SEARCHING.of(quickest_size(survey.block, setup)?)..LIKE_A_LOG.of(len)
    } else if leisure(len) > 0 && parts.len() == 1 && survey.is_wordy(&all) {
        0..LIKE_A_LOG.of(len)
    } else if leisure(len) > 0 {
        NEAR_THE_QUICKEST.of(quickest_size(survey.block, setup)?)..len + 1
    } else if parts.len() > 1 && len <= ARCHIVES_UP_TO {
        LIKE_AN_ARCHIVE.start.of(len)..LIKE_AN_ARCHIVE.end.of(len)
    } else {
        return Ok(None);
    };
    Ok(Some(Attempt::of(Lz).only_if_best(sizes)))
}
