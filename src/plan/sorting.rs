//! The groups for block sorting.
//!
//! Sorting forgets what was near what, which costs dearly on sorted lists, counters, logs and machine
//! code. [Samples](super::sampling) of each region tell whether another engine should have it.

use super::sampling::{self, Scores};
use super::survey::{Content, Survey};
use super::{Group, Percent, Policy, Treatment};
use crate::engine::EngineId::{Direct, Primed, Sorted};
use crate::error::Fault;
use crate::padic::Setup;
use crate::parts::{CHUNK, Chunks, Filter};

/// Up to this length a sample has one slice at most, so at leisure both engines are simply tried.
const UNSAMPLED_UP_TO: usize = 272 << 10;
/// Below this on the second, larger sample, the direct model is worth a try.
const DIRECT_MAY_WIN: Percent = Percent(91);
/// Below this, primed LZ77 has found copies that sorting makes little of. Such data does not sort
/// much better for being longer, so the direct model's lead on a sample can be trusted.
const COPIES_MAY_WIN: Percent = Percent(88);
/// Where sorting leaves less than this of a sample, it will overtake primed LZ77 on the whole.
const HARD_TO_SORT: Percent = Percent(25);
/// Primed LZ77 gets the regions where it may win, if it is still below this on a long sample.
const COPIES_WIN: Percent = Percent(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Direct,
    DirectOrSorted,
    Copies,
    Sorted,
}

pub(super) fn groups(
    survey: &Survey,
    policy: Policy,
    leisure: usize,
    setup: Setup,
) -> Result<Vec<Group>, Fault> {
    let other = survey.chunks_with(&[Content::Other]).0;
    let mut verdicts = Vec::new();
    if survey.len(&other) <= UNSAMPLED_UP_TO.min(leisure) {
        verdicts.resize(other.len(), Verdict::DirectOrSorted);
    } else {
        for (region, scores) in sampling::score_regions(survey, &other, policy, setup)? {
            verdicts.extend(
                region.iter().map(|chunk| verdict(scores, policy, chunk * CHUNK < leisure)),
            );
        }
    }
    let with = |verdicts: &[Verdict], wanted| {
        let chosen = other.iter().zip(verdicts).filter(|(_, verdict)| **verdict == wanted);
        Chunks(chosen.map(|(&chunk, _)| chunk).collect())
    };
    let copies = with(&verdicts, Verdict::Copies).0;
    if !copies.is_empty() && sampling::score_copies(survey, &copies, setup)? >= COPIES_WIN {
        let instead = if policy.looks_again { Verdict::DirectOrSorted } else { Verdict::Sorted };
        overturn(&mut verdicts, Verdict::Copies, instead);
    }
    // Parting like data costs more than trying a little more of it both ways.
    if with(&verdicts, Verdict::Direct).0.len() < with(&verdicts, Verdict::DirectOrSorted).0.len() {
        overturn(&mut verdicts, Verdict::Direct, Verdict::DirectOrSorted);
    }

    let noise = |content| Group {
        chunks: survey.chunks_with(&[content]),
        filter: None,
        treatment: Treatment::Noise { pure: content == Content::Noise, then: &[Sorted, Direct] },
    };
    let group =
        |chunks, filter, engines| Group { chunks, filter, treatment: Treatment::Engines(engines) };
    let (for_x86, for_copies): (&[_], &[_]) = match policy.direct_for_code {
        true => (&[Direct], &[Primed, Direct]),
        false => (&[Sorted], &[Primed]),
    };
    Ok(vec![
        noise(Content::Noise),
        noise(Content::NearNoise),
        group(survey.chunks_with(&[Content::X86Code]), Some(Filter::X86), for_x86),
        group(with(&verdicts, Verdict::Direct), None, &[Direct]),
        group(with(&verdicts, Verdict::DirectOrSorted), None, &[Sorted, Direct]),
        group(with(&verdicts, Verdict::Copies), None, for_copies),
        group(with(&verdicts, Verdict::Sorted), None, &[Sorted]),
    ])
}

fn overturn(verdicts: &mut [Verdict], old: Verdict, new: Verdict) {
    verdicts.iter_mut().filter(|verdict| **verdict == old).for_each(|verdict| *verdict = new);
}

/// Where a second look overturns the first, the first one's engine is tried too, so that a higher
/// level does not lose to a lower. Only copies are evidence enough to spare that.
fn verdict(scores: Scores, policy: Policy, is_at_leisure: bool) -> Verdict {
    let has_copies = scores.primed.is_some_and(|primed| primed < COPIES_MAY_WIN);
    let wins_first = scores.direct < policy.direct_below;
    match scores.direct_again.map(|again| again < DIRECT_MAY_WIN) {
        Some(true) if wins_first || has_copies => Verdict::Direct,
        Some(wins_again) if wins_again || wins_first => Verdict::DirectOrSorted,
        _ if wins_first => Verdict::Direct,
        _ if is_at_leisure && scores.direct < sampling::DIRECT_LOSES => Verdict::DirectOrSorted,
        _ if has_copies && scores.sorted >= HARD_TO_SORT => Verdict::Copies,
        _ => Verdict::Sorted,
    }
}
