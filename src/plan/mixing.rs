//! The groups for context mixing, which has other contexts for text than for binary data.

use super::survey::{Content, Survey};
use super::{Group, Treatment};
use crate::engine::EngineId;
use crate::engine::mix::DataKind;
use crate::parts::{Chunks, Filter};

/// Fewer chunks than this gain less from their own contexts than they lose by starting afresh.
const SMALL_MINORITY: usize = 8;

pub(super) fn groups(survey: &Survey) -> Vec<Group> {
    // The model copes with some noise, and still finds a few percent in near noise.
    let other = survey.chunks_with(&[Content::Other, Content::NearNoise]).0;
    let is_text = |chunk: &usize| DataKind::of(&survey.bytes(*chunk)) == DataKind::Text;
    let (mut text, mut binary): (Vec<_>, Vec<_>) = other.iter().copied().partition(is_text);
    if text.len().min(binary.len()) < SMALL_MINORITY {
        (text, binary) = (other, Vec::new());
    }
    let then = &[EngineId::Mix];
    let mixed = |chunks, filter| Group { chunks, filter, treatment: Treatment::Engines(then) };
    let noise = survey.chunks_with(&[Content::Noise]);
    let noise =
        Group { chunks: noise, filter: None, treatment: Treatment::Noise { pure: true, then } };
    let filters = [Filter::FOR_X86].into_iter().chain(Filter::FOR_ARM64);
    let code =
        filters.map(|filter| mixed(survey.chunks_with(&[Content::Code(filter)]), Some(filter)));
    let unfiltered = [survey.chunks_with(&[Content::PerhapsNumbers]), Chunks(binary), Chunks(text)];
    [noise].into_iter().chain(code).chain(unfiltered.map(|chunks| mixed(chunks, None))).collect()
}
