//! The groups for block sorting.
//!
//! Sorting forgets what was near what, which costs dearly on sorted lists, counters, logs and machine
//! code. [Samples](super::sampling) of each region tell whether another engine should have it.

use std::ops::Range;

use super::sampling::{self, DIRECT_LOSES, LARGE_SAMPLE, MEDIUM_SAMPLE, Scores, TWO_LONG_SAMPLES};
use super::survey::{Content, Survey, is_binary};
use super::{Group, Percent, Policy, Treatment};
use crate::engine::EngineId::{Bwt, Cm, Primed};
use crate::engine::Setup;
use crate::error::Fault;
use crate::parts::{CHUNK, Chunks, Filter};

/// Up to this length, trying both engines takes hardly longer than sampling them.
const UNSAMPLED_UP_TO: usize = 128 << 10;
/// The direct model gets a region if it is below this on a small sample, which flatters it.
const DIRECT_WINS: Percent = Percent(88);
/// Below this on a second, larger sample, the direct model is worth a try.
const DIRECT_MAY_WIN: Percent = Percent(91);
/// So it is below this, right after regions that suit it: they are likely of one kind.
const DIRECT_MAY_GO_ON: Percent = Percent(98);
/// Where the direct model misses by less than this, and not thanks to copies, it may still be learning
/// a table of numbers. All such regions share one larger sample.
const NEAR_MISS: Percent = Percent(5);
/// Below this, primed LZ77 has found copies that sorting makes little of. Such data does not sort
/// much better for being longer, so the direct model's lead on a sample can be trusted.
const COPIES_MAY_WIN: Percent = Percent(88);
/// Where sorting leaves less than this of a sample, it tends to overtake primed LZ77 on the whole.
const HARD_TO_SORT: Percent = Percent(25);
/// Primed LZ77 gets the regions where it may win, if it is still below this on a long sample.
const COPIES_WIN: Percent = Percent(100);
/// Primed LZ77 unpacks several times as fast as the direct model, which must be this far ahead to
/// have chunks to itself.
const LEAD_OVER_COPIES: Percent = Percent(3);
/// What it gains on primed LZ77 between a medium sample of binary data and the whole.
const GAINED_LATER: Percent = Percent(10);
/// On less than this of a block, such as a program's tables, that is too little to wait for.
const WEIGHTY: Percent = Percent(33);
/// Where it scores below this, engines differ so widely that a wrong guess could double the size.
const MUCH_AT_STAKE: Percent = Percent(80);
/// Beyond this length, two long samples are much quicker than trying both engines.
const TRIED_BOTH_WAYS_UP_TO: usize = 1 << 20;
/// The direct model's scores on those that still leave it open. A smaller lead is lost again by
/// parting its regions from those that are sorted.
const UNDECIDED: Range<Percent> = Percent(88)..Percent(94);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Cm,
    DirectOrSorted,
    DirectOrCopies,
    Copies,
    Bwt,
    /// Until a review makes it `Cm` or `Bwt`.
    NearMiss,
}

/// Chunks in order, each with its verdict.
struct Verdicts(Vec<(usize, Verdict)>);

impl Verdicts {
    fn chunks(&self, wanted: Verdict) -> Chunks {
        let chosen = self.0.iter().filter(|(_, verdict)| *verdict == wanted);
        Chunks(chosen.map(|&(chunk, _)| chunk).collect())
    }

    fn overturn(&mut self, old: Verdict, new: Verdict) {
        self.0.iter_mut().filter(|(_, verdict)| *verdict == old).for_each(|entry| entry.1 = new);
    }
}

/// `sampled` is the same block, with perhaps more repeats taken out.
pub(super) fn groups(
    survey: &Survey,
    sampled: &Survey,
    policy: Policy,
    leisure: usize,
    setup: Setup,
) -> Result<Vec<Group>, Fault> {
    let noise = |content| Group {
        chunks: survey.chunks_with(&[content]),
        filter: None,
        treatment: Treatment::Noise { pure: content == Content::Noise, then: &[Bwt, Cm] },
    };
    let group =
        |chunks, filter, engines| Group { chunks, filter, treatment: Treatment::Engines(engines) };
    let x86 = survey.chunks_with(&[Content::Code(Filter::FOR_X86)]);
    let for_x86: &[_] = match policy.is_thorough {
        true if survey.len(&x86.0) > TRIED_BOTH_WAYS_UP_TO => &[Cm],
        true => &[Bwt, Cm],
        false => &[Bwt],
    };
    let mut groups = vec![
        noise(Content::Noise),
        noise(Content::NearNoise),
        group(x86, Some(Filter::FOR_X86), for_x86),
    ];
    // Sorting leaves a quarter more of it than the direct model does, at any level.
    groups
        .extend(Filter::FOR_ARM64.map(|filter| {
            group(survey.chunks_with(&[Content::Code(filter)]), Some(filter), &[Cm])
        }));
    let mut judged = Vec::new();
    for content in [Content::PerhapsNumbers, Content::Other] {
        let chunks = survey.chunks_with(&[content]).0;
        judged.push(judge_regions(survey, sampled, &chunks, policy, leisure, setup)?);
    }
    let direct_for_tables = policy.direct_for_tables && unsorted_is_weighty(&judged, sampled);
    let policy = Policy { direct_for_tables, ..policy };
    for mut verdicts in judged {
        review(&mut verdicts, sampled, policy, leisure, setup)?;
        groups.extend([
            group(verdicts.chunks(Verdict::Cm), None, &[Cm]),
            group(verdicts.chunks(Verdict::DirectOrSorted), None, &[Bwt, Cm]),
            group(verdicts.chunks(Verdict::DirectOrCopies), None, &[Primed, Cm]),
            group(verdicts.chunks(Verdict::Copies), None, &[Primed]),
            group(verdicts.chunks(Verdict::Bwt), None, &[Bwt]),
        ]);
    }
    Ok(groups)
}

fn judge_regions(
    survey: &Survey,
    sampled: &Survey,
    chunks: &[usize],
    policy: Policy,
    leisure: usize,
    setup: Setup,
) -> Result<Verdicts, Fault> {
    if survey.len(chunks) <= UNSAMPLED_UP_TO.min(leisure) {
        return Ok(Verdicts(
            chunks.iter().map(|&chunk| (chunk, Verdict::DirectOrSorted)).collect(),
        ));
    }
    let tries_both = leisure > 0
        && sampling::sample_all_over(survey, chunks, LARGE_SAMPLE, setup)?.score(Cm)?
            < DIRECT_LOSES;
    let (mut verdicts, mut may_win) = (Vec::new(), DIRECT_MAY_WIN);
    for (region, scores) in sampling::score_regions(sampled, chunks, policy, setup)? {
        let verdict = verdict(scores, may_win);
        if verdict == Verdict::Cm || scores.primed_is_below(COPIES_MAY_WIN) {
            may_win = DIRECT_MAY_GO_ON;
        } else if verdict == Verdict::Bwt {
            may_win = DIRECT_MAY_WIN;
        }
        verdicts.extend(region.iter().map(|&chunk| {
            let is_open = tries_both && verdict != Verdict::Cm && chunk * CHUNK < leisure;
            (chunk, if is_open { Verdict::DirectOrSorted } else { verdict })
        }));
    }
    Ok(Verdicts(verdicts))
}

/// Checks what the regions' small samples have brought together.
fn review(
    verdicts: &mut Verdicts,
    survey: &Survey,
    policy: Policy,
    leisure: usize,
    setup: Setup,
) -> Result<(), Fault> {
    let near = verdicts.chunks(Verdict::NearMiss).0;
    let wins = !near.is_empty()
        && sampling::sample_start(survey, &near, MEDIUM_SAMPLE, setup)?.score(Cm)? < DIRECT_WINS;
    verdicts.overturn(Verdict::NearMiss, if wins { Verdict::Cm } else { Verdict::Bwt });
    let copies = verdicts.chunks(Verdict::Copies).0;
    if !policy.is_thorough && favours_direct(survey, &copies, policy) {
        verdicts.overturn(Verdict::Copies, Verdict::Cm);
    } else if !copies.is_empty() && sampling::score_copies(survey, &copies, setup)? >= COPIES_WIN {
        let instead = if policy.is_thorough { Verdict::DirectOrSorted } else { Verdict::Bwt };
        verdicts.overturn(Verdict::Copies, instead);
    }
    review_direct(verdicts, survey, policy, leisure, setup)?;
    if policy.is_thorough {
        verdicts.overturn(Verdict::Copies, Verdict::DirectOrCopies);
    }
    // Parting like data costs more than trying a little more of it both ways.
    if verdicts.chunks(Verdict::Cm).0.len() < verdicts.chunks(Verdict::DirectOrSorted).0.len() {
        verdicts.overturn(Verdict::Cm, Verdict::DirectOrSorted);
    }
    let open = verdicts.chunks(Verdict::DirectOrSorted).0;
    if survey.len(&open) > TRIED_BOTH_WAYS_UP_TO {
        let score = sampling::sample_all_over(survey, &open, TWO_LONG_SAMPLES, setup)?.score(Cm)?;
        if !UNDECIDED.contains(&score) {
            let winner = if score < UNDECIDED.start { Verdict::Cm } else { Verdict::Bwt };
            verdicts.overturn(Verdict::DirectOrSorted, winner);
        }
    }
    Ok(())
}

/// No small sample shows how well a smooth signal sorts, or how well a counter is copied. If the
/// direct model's lead is in doubt, it meets its rival where there is time or much at stake, and
/// yields elsewhere.
fn review_direct(
    verdicts: &mut Verdicts,
    survey: &Survey,
    policy: Policy,
    leisure: usize,
    setup: Setup,
) -> Result<(), Fault> {
    let has_time = |chunk| policy.is_thorough || chunk * CHUNK < leisure;
    let chunks = verdicts.chunks(Verdict::Cm).0;
    if chunks.is_empty() {
        return Ok(());
    }
    let sample = sampling::sample_start(survey, &chunks, MEDIUM_SAMPLE, setup)?;
    let (direct, primed) = (sample.score(Cm)?, sample.score(Primed)?);
    let with_time = direct_or_its_rival(direct, primed);
    let is_favoured =
        favours_direct(survey, &chunks, policy) && direct.0 < primed.0 + GAINED_LATER.0;
    let for_copies = if is_favoured { Verdict::Cm } else { Verdict::Copies };
    let in_haste = match with_time {
        _ if direct < MUCH_AT_STAKE || chunks.iter().all(|&chunk| has_time(chunk)) => with_time,
        Verdict::Cm if direct < policy.direct_below => Verdict::Cm,
        _ if is_favoured && direct < DIRECT_LOSES => Verdict::Cm,
        _ if primed < COPIES_WIN => for_copies,
        _ if sampling::score_copies(survey, &chunks, setup)? < COPIES_WIN => for_copies,
        _ => Verdict::Bwt,
    };
    for (chunk, verdict) in verdicts.0.iter_mut().filter(|entry| entry.1 == Verdict::Cm) {
        *verdict = if has_time(*chunk) { with_time } else { in_haste };
    }
    Ok(())
}

/// Of binary tables, the other engines have soon learnt all that they can, and the direct model goes on.
fn favours_direct(survey: &Survey, chunks: &[usize], policy: Policy) -> bool {
    policy.direct_for_tables && chunks.first().is_some_and(|&first| is_binary(&survey.bytes(first)))
}

/// Whether the regions that do not suit sorting weigh on the block's size.
fn unsorted_is_weighty(judged: &[Verdicts], survey: &Survey) -> bool {
    let entries = judged.iter().flat_map(|verdicts| &verdicts.0);
    let unsorted = entries.filter(|entry| [Verdict::Cm, Verdict::Copies].contains(&entry.1));
    let unsorted: Vec<_> = unsorted.map(|&(chunk, _)| chunk).collect();
    let all = survey.layout.all_chunks().0;
    survey.counted_size(&unsorted) >= WEIGHTY.of(survey.counted_size(&all))
}

fn direct_or_its_rival(direct: Percent, primed: Percent) -> Verdict {
    if direct >= DIRECT_LOSES {
        Verdict::DirectOrSorted
    } else if direct.0 + LEAD_OVER_COPIES.0 > primed.0 {
        Verdict::DirectOrCopies
    } else {
        Verdict::Cm
    }
}

/// Where a second look overturns the first, the first one's engine is tried too, so that a higher
/// level does not lose to a lower. Only copies are evidence enough to spare that.
fn verdict(scores: Scores, may_win: Percent) -> Verdict {
    let has_copies = scores.primed_is_below(COPIES_MAY_WIN);
    let wins_first = scores.direct < DIRECT_WINS;
    let is_near_miss =
        scores.direct.0 < DIRECT_WINS.0 + NEAR_MISS.0 && scores.primed > Some(scores.direct);
    match scores.direct_again.map(|again| again < may_win) {
        Some(true) if wins_first || has_copies => Verdict::Cm,
        Some(wins_again) if wins_again || wins_first || has_copies => Verdict::DirectOrSorted,
        _ if wins_first => Verdict::Cm,
        _ if has_copies && scores.sorted >= HARD_TO_SORT => Verdict::Copies,
        None if is_near_miss => Verdict::NearMiss,
        _ => Verdict::Bwt,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_direct_model_has_chunks_to_itself_only_with_a_clear_lead() {
        let verdicts = [(85, 95), (85, 86), (85, 60), (101, 120)]
            .map(|(direct, primed)| direct_or_its_rival(Percent(direct), Percent(primed)));
        use Verdict::{Cm, DirectOrCopies, DirectOrSorted};
        assert_eq!(verdicts, [Cm, DirectOrCopies, DirectOrCopies, DirectOrSorted]);
    }
}
