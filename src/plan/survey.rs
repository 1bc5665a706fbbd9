//! A quick look at what each chunk holds.

use std::borrow::Cow;

use super::Percent;
use crate::engine::bytes::{counted_size, histogram};
use crate::parts::{CHUNK, Chunks, Filter, Layout, arm64_phase, is_x86_code};

/// Fewer bytes than this are no basis for calling them noise.
const ENOUGH: usize = 1 << 12;
/// What chance gives for chi-squared over 256 values, with two deviations to spare.
const CHANCE: u64 = 300;
/// In [`unevenness`]. Counting the bytes saves under 0.1% below the one, and 1% below the other.
const NOISE_BELOW: u64 = 8;
const NEAR_NOISE_BELOW: u64 = 100;
/// Prose, source code, logs and JSON have more letters than this; tables and programs have fewer.
const WORDY: Percent = Percent(35);
/// Binary data, and an archive of small files, has a run of some byte below the tab in every so many.
const BYTES_FOR_A_CONTROL: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// All bytes are equally common, as in random or encrypted data.
    Noise,
    /// Nearly so, as in most compressed data.
    NearNoise,
    /// Machine code, and the filter for it.
    Code(Filter),
    Records,
    /// An array that is the numbers engine's for certain.
    Numbers,
    /// One that the others may code better.
    PerhapsNumbers,
    Other,
}

/// A block without its repeats, and what was seen in each chunk.
pub(super) struct Survey<'a> {
    pub(super) block: &'a [u8],
    pub(super) layout: &'a Layout,
    findings: Vec<Finding>,
}

struct Finding {
    content: Content,
    len: usize,
    /// What coding each byte by its frequency alone would take.
    counted_size: usize,
    letters: usize,
}

impl<'a> Survey<'a> {
    /// Of records and numbers, which are `known` beforehand, only the length is found out.
    pub(super) fn new(block: &'a [u8], layout: &'a Layout, known: &[Option<Content>]) -> Self {
        let mut survey = Self { block, layout, findings: Vec::new() };
        let finding = |chunk: usize| match known[chunk] {
            Some(content @ (Content::Records | Content::Numbers)) => {
                let len = layout.spans(chunk).map(|span| span.len()).sum();
                Finding { content, len, counted_size: len, letters: 0 }
            }
            Some(content) => match survey.examine(chunk) {
                code @ Finding { content: Content::Code(_), .. } => code,
                other => Finding { content, ..other },
            },
            None => survey.examine(chunk),
        };
        survey.findings = (0..layout.chunk_count()).map(finding).collect();
        survey
    }

    fn examine(&self, chunk: usize) -> Finding {
        let whole = &self.block[chunk * CHUNK..];
        examine(&self.bytes(chunk), &whole[..whole.len().min(CHUNK)])
    }

    pub(super) fn bytes(&self, chunk: usize) -> Cow<'a, [u8]> {
        let spans: Vec<_> = self.layout.spans(chunk).map(|span| &self.block[span]).collect();
        if let [whole] = spans[..] { whole.into() } else { spans.concat().into() }
    }

    pub(super) fn content(&self, chunk: usize) -> Content {
        self.findings[chunk].content
    }

    /// Those that hold any of `contents`, and have bytes left.
    pub(super) fn chunks_with(&self, contents: &[Content]) -> Chunks {
        let holds = |finding: &Finding| finding.len > 0 && contents.contains(&finding.content);
        Chunks((0..self.findings.len()).filter(|&chunk| holds(&self.findings[chunk])).collect())
    }

    pub(super) fn len(&self, chunks: &[usize]) -> usize {
        chunks.iter().map(|&chunk| self.findings[chunk].len).sum()
    }

    pub(super) fn counted_size(&self, chunks: &[usize]) -> usize {
        chunks.iter().map(|&chunk| self.findings[chunk].counted_size).sum()
    }

    pub(super) fn is_wordy(&self, chunks: &[usize]) -> bool {
        let letters = chunks.iter().map(|&chunk| self.findings[chunk].letters).sum();
        Percent::between(letters, self.len(chunks)) >= WORDY
    }

    /// Slices of the bytes of `chunks`, end to end. Each begins with a chunk, so that it stays the
    /// same if a few more or fewer repeats are taken out before it.
    pub(super) fn sample(&self, chunks: &[usize], slices: Slices) -> Vec<u8> {
        let Slices { len, count, window } = slices;
        let spacing = window / count;
        let middle = spacing.saturating_sub(len + CHUNK) / 2;
        let first = if self.len(chunks) <= middle + len { 0 } else { middle };
        let mut places = (0..count).map(|number| first + number * spacing).peekable();
        let (mut sample, mut passed, mut missing) = (Vec::new(), 0, 0);
        for &chunk in chunks {
            passed += self.findings[chunk].len;
            if places.next_if(|&place| place < passed).is_some() {
                missing = len;
            }
            if missing > 0 {
                let bytes = self.bytes(chunk);
                sample.extend(bytes.iter().take(missing));
                missing = missing.saturating_sub(bytes.len());
            }
        }
        sample
    }
}

/// `count` times `len` bytes, spread evenly over the first `window`. If there are fewer bytes than
/// that, the last slices are left out, so that more input moves none.
#[derive(Clone, Copy)]
pub(super) struct Slices {
    pub(super) len: usize,
    pub(super) count: usize,
    pub(super) window: usize,
}

impl Slices {
    pub(super) fn all_over(self, window: usize) -> Self {
        Self { window, ..self }
    }
}

/// `bytes` are what the repeats leave of `whole`.
fn examine(bytes: &[u8], whole: &[u8]) -> Finding {
    let (len, counts) = (bytes.len(), histogram(bytes));
    let content = if is_x86_code(bytes) {
        Content::Code(Filter::FOR_X86)
    } else if let Some(phase) = arm64_phase(whole, &counts) {
        Content::Code(Filter::Arm64 { phase })
    } else {
        match (len >= ENOUGH).then(|| unevenness(&counts, len as u64)) {
            Some(..NOISE_BELOW) => Content::Noise,
            Some(NOISE_BELOW..NEAR_NOISE_BELOW) => Content::NearNoise,
            _ => Content::Other,
        }
    };
    let letters =
        (b'A'..=b'Z').chain(b'a'..=b'z').map(|letter| counts[usize::from(letter)] as usize);
    Finding { content, len, counted_size: counted_size(&counts), letters: letters.sum() }
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let ends_a_run = |&(&byte, &next): &(&u8, &u8)| byte < b'\t' && next != byte;
    bytes.iter().zip(bytes.iter().skip(1)).filter(ends_a_run).count()
        > bytes.len() / BYTES_FOR_A_CONTROL
}

/// Chi-squared beyond what chance gives, per thousand bytes.
fn unevenness(counts: &[u32; 256], len: u64) -> u64 {
    let squares: u64 = counts.iter().map(|&count| u64::from(count).pow(2)).sum();
    (256 * squares / len - len).saturating_sub(CHANCE) * 1000 / len
}
