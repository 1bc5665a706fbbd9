//! The attempts at a piece of records.
//!
//! The fields engine has won a trial on one chunk, but sorting gains more from length. It is slower,
//! so even where there is time, it runs only if an estimate gives it a chance against the real size.

use super::survey::Survey;
use super::{Percent, Strategy, Tuning, leisure, quickest_size};
use crate::engine::EngineId::{Bwt, Fields, Mix};
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::parts::{Attempt, Chunks};

/// Sorting has a chance if the best size is above this share of what the quickest LZ77 leaves.
const SORTED_MAY_WIN: Percent = Percent(50);

pub(super) fn attempts(
    survey: &Survey,
    piece: &[usize],
    tuning: &Tuning,
    setup: Setup,
) -> Result<Vec<Attempt>, Fault> {
    let len = survey.len(piece);
    let mut attempts = vec![Attempt::of(Fields)];
    // A wider search judges by samples too, and now and then does worse.
    if tuning.effort != Effort::FULL {
        attempts.push(Attempt { effort: tuning.effort, ..Attempt::of(Fields) });
    }
    // The others get their turn in the plan without records.
    if leisure(survey.block.len()) > 0 {
        return Ok(attempts);
    }
    let sorted_from = |size: usize| Attempt::of(Bwt).only_if_best(size.min(len)..len + 1);
    attempts.push(match tuning.strategy {
        Strategy::Mixing => Attempt::of(Mix),
        // In case it declines.
        Strategy::Sorting(policy) if !policy.is_thorough => sorted_from(len),
        Strategy::Sorting(_) => sorted_from(sorting_may_win_from(survey, piece, setup)?),
    });
    Ok(attempts)
}

fn sorting_may_win_from(survey: &Survey, piece: &[usize], setup: Setup) -> Result<usize, Fault> {
    let bytes = survey.layout.gather(survey.block, &Chunks(piece.into()))?;
    Ok(SORTED_MAY_WIN.of(quickest_size(&bytes, setup)?))
}
