//! The attempts at a piece of records.
//!
//! The fields engine has won a trial on one chunk, but others gain more from length. They are slower,
//! so even where there is time, each runs only if an estimate gives it a chance against the real size.

use super::sampling::LONG_SAMPLE;
use super::survey::Survey;
use super::{Percent, Strategy, Tuning, leisure, quickest_size, scaled_up, trial};
use crate::engine::Effort;
use crate::engine::EngineId::{Direct, Fields, Mixed, Sorted};
use crate::error::Fault;
use crate::padic::Setup;
use crate::parts::{Attempt, Chunks};

/// Sorting has a chance if the best size is above this share of what the quickest LZ77 leaves.
const SORTED_MAY_WIN: Percent = Percent(50);
/// The direct model has one above this share of what it promises on a long sample.
const DIRECT_MAY_WIN: Percent = Percent(90);

pub(super) fn attempts(
    survey: &Survey,
    piece: &[usize],
    tuning: &Tuning,
    setup: Setup,
) -> Result<Vec<Attempt>, Fault> {
    let len = survey.len(piece);
    let from = |engine, size: usize| Attempt::of(engine).only_if_best(size.min(len)..len + 1);
    let mut attempts = vec![Attempt::of(Fields)];
    // A wider search judges by samples too, and now and then does worse.
    if tuning.effort != Effort::FULL {
        attempts.push(Attempt { effort: tuning.effort, ..Attempt::of(Fields) });
    }
    // The others get their turn in the plan without records.
    if leisure(survey.block.len()) > 0 {
        return Ok(attempts);
    }
    match tuning.strategy {
        Strategy::Mixing => attempts.push(Attempt::of(Mixed)),
        // In case it declines.
        Strategy::Sorting(policy) if !policy.is_thorough => attempts.push(from(Sorted, len)),
        Strategy::Sorting(_) => {
            attempts.push(from(Sorted, sorting_may_win_from(survey, piece, setup)?));
            attempts.push(from(Direct, direct_may_win_from(survey, piece, setup)?));
        }
    }
    Ok(attempts)
}

fn sorting_may_win_from(survey: &Survey, piece: &[usize], setup: Setup) -> Result<usize, Fault> {
    let bytes = survey.layout.gather(survey.block, &Chunks(piece.into()))?;
    Ok(SORTED_MAY_WIN.of(quickest_size(&bytes, setup)?))
}

fn direct_may_win_from(survey: &Survey, piece: &[usize], setup: Setup) -> Result<usize, Fault> {
    let len = survey.len(piece);
    let sample = survey.sample(piece, LONG_SAMPLE.all_over(len));
    let size = trial(Direct, Effort::FULL, &sample, setup)?;
    Ok(DIRECT_MAY_WIN.of(scaled_up(size, sample.len(), len)))
}
