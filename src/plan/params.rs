//! The planner's constants, and what a level sets.
//!
//! All were fitted on the tuning files of `docs/benchmarks.md`, with `benches/regret.rs`:
//!
//! - [`times`] is that benchmark's fit, at level 4 for the lazy parser. The times of primed LZ77 and of
//!   the numbers engine are set by hand, near the fit.
//! - [`growth`] starts from its fit too. That minimises the error in size, not the cost of a wrong
//!   choice, so each engine's value is moved to where the choices over all files come out best.
//! - The thresholds were tried at a few values each, or read off its listing.

use crate::engine::lz::Search;
use crate::engine::{Effort, EngineId};

/// A logarithm to base 2, in units of 2^-16. Integers make the same choices on every processor.
pub(super) type Log = i64;
pub(super) const ONE: Log = 1 << 16;

// Classifying. Shares are percentages of a chunk's bytes.

/// Text has fewer control characters than this. Zeros do not count, since archives pad with them.
pub(super) const TEXT_CONTROLS: usize = 1;
/// Records have more digits, quotes, separators and slashes than this, and prose and source code fewer.
pub(super) const RECORD_MARKS: usize = 10;
/// A chunk with this many zeros may be text in UTF-16, which a sample of this many bytes tells.
pub(super) const UTF16_ZEROS: usize = 20;
pub(super) const UTF16_SAMPLE: usize = 1 << 10;
/// Compressed and encrypted data keeps this much under an order-0 model.
pub(super) const NOISE_ENTROPY: usize = 98;
/// A run of fewer chunks takes the class of the run before it. Source code has a table now and
/// then, which would lose more by being coded apart than it gains from an engine of its own.
pub(super) const MIN_RUN: usize = 8;

// Candidates, by the length of a region.

/// Below this length, setting up the candidates' tables would take longer than coding the region.
pub(crate) const MIN_SAMPLED: usize = 48 << 10;
/// A shorter array is sampled anyway if it keeps this percentage under an order-0 model, as numbers
/// do. Tables of structures keep less.
pub(super) const NUMBERS_ENTROPY: usize = 80;
/// In a block of this length or more, the preset dictionary and adaptive LZ77 no longer pay.
pub(super) const MIN_LONG_BLOCK: usize = 256 << 10;
/// If a region's strings occur this many times each, about 11, the CM is as fast as the BWT and smaller,
/// so the BWT is not tried. Strings that recur by chance, in a [`SMALL_ALPHABET`], do not count.
pub(super) const REPETITIVE: Log = ONE * 7 / 2;
/// The CM's trial takes nearly as long as all others together, so it is run only on a region of at
/// least this many bytes times [`Tuning::price`].
pub(super) const CM_LEN_PER_PRICE: usize = 1 << 10;
/// Above this price, the BWT and the CM would have to halve LZ77's size. They seldom do, so they are not
/// tried.
pub(super) const MAX_PRICE_FOR_SLOW_ENGINES: usize = 400;

// Sampling.

/// A shorter sample would show little but the engines' tables.
pub(super) const MIN_SAMPLE: usize = 6 << 10;
/// A sample is taken in slices of up to this length. With fewer, longer ones it misses more of what the
/// region holds.
pub(super) const SLICE: usize = 4 << 10;
/// The fields engine needs a few dozen records in each slice.
pub(super) const SLICE_OF_RECORDS: usize = 12 << 10;
/// Repetition is counted at one position in this many.
pub(super) const REPETITION_SPACING: usize = 128;
/// A region repeats itself if its 8-byte strings occur this many times each, about 1.03.
pub(super) const MIN_REPETITION: Log = ONE / 25;
/// Contexts predict nothing if every engine keeps this percentage of the sample's order-0 size.
/// Prose keeps under 70. The margin to 100 is for headers, and for the matches within a long sample.
pub(super) const LIKE_ORDER0: usize = 80;

// Estimating and choosing.

/// An engine's size follows a power law in the length of its input. In thousandths, the exponent is
/// `growth[0] + growth[1] * log2(ratio) + growth[2] * log2(repetition)`, where `ratio` is the sample's
/// compression ratio and `repetition` is how often the region has each of its 8-byte strings.
pub(super) type Growth = [i64; 3];

/// The better the data compresses, the more the BWT and the CM gain on LZ77 with length.
pub(super) fn growth(engine: EngineId) -> Growth {
    const BY_REPETITION: i64 = -49;
    match engine {
        EngineId::Lz => [945, 13, -35],
        EngineId::Primed => [958, 23, BY_REPETITION],
        EngineId::Bwt => [939, 5, BY_REPETITION],
        EngineId::Cm => [963, 1, BY_REPETITION],
        EngineId::Fields => [926, 2, BY_REPETITION],
        // The numbers engine gains nothing from values that recur.
        _ => [925, 60, 0],
    }
}

/// LZ77's exponent is this much lower on binary data, where its contexts pay for their tables only in
/// more bytes than a sample has.
pub(super) const LZ_ON_BINARY: i64 = 15;

/// An engine takes `time.0 * share^(time.1 / 1000)` nanoseconds for a byte, where `share` is the
/// compressed size over the original.
pub(super) type Time = (usize, i64);

/// An engine's times for encoding and for decoding.
pub(super) fn times(engine: EngineId, effort: Effort) -> [Time; 2] {
    match engine {
        EngineId::Lz if effort.search == Search::Thorough => [(38, 400), (7, 700)],
        EngineId::Lz => [(83, 480), (9, 750)],
        EngineId::Primed => [(70, 630), (40, 630)],
        EngineId::Bwt => [(63, 390), (50, 680)],
        EngineId::Cm => [(126, 710), (172, 770)],
        EngineId::Fields => [(52, 420), (12, 320)],
        _ => [(7, 0), (4, 0)],
    }
}

/// A larger share than this, about a sixth, adds nothing to an estimate of time. Otherwise dense arrays
/// would give up a quarter of their size for the speed of the numbers engine.
pub(super) const SLOWEST_SHARE: Log = -ONE * 5 / 2;

/// Below this order-0 entropy, in percent, the alphabet is so small that strings recur by
/// chance. That helps the BWT, whose contexts have any length, and no engine that looks for matches.
pub(super) const SMALL_ALPHABET: usize = 45;
/// On the sample, the CM and the fields engine must get below this percentage of the BWT's size, and the
/// numbers engine of primed LZ77's. An engine that only ties there can be far worse on the whole region.
pub(super) const MIN_LEAD: usize = 97;
/// The nanoseconds a byte that reading, planning and checksums add to an engine's own times.
pub(super) const OVERHEAD_TIMES: [usize; 2] = [5, 1];
/// If lines are longer than this on average, a sample holds too few records for the fields engine to
/// learn from. Its estimate is then lowered by a factor of about 1.6, and its fallback covers a wrong choice.
pub(super) const LONG_LINE: usize = 1 << 10;
pub(super) const LONG_LINES_DISCOUNT: Log = ONE * 7 / 10;
/// The fields engine's parts are short, so it gains less from a long region. Its estimate grows with their
/// number, to the power of this many thousandths.
pub(super) const FIELDS_BY_PARTS: i64 = 60;
/// A part is coded again if it is this many times too large to be the cheapest, about 1.4. The
/// estimates of size are rough, and a lower threshold mostly wastes time.
pub(super) const FAR_FROM_ESTIMATE: Log = ONE / 2;

// Long matches.

/// A match of this length is removed whatever the engine.
pub(super) const VERY_LONG_MATCH: usize = 4096;
/// Removing a match saves time in proportion to its length, but costs a few bytes, which matter more in
/// data that compresses well. So the shortest match is this factor times the sample's compression ratio.
pub(super) const MATCH_PER_RATIO_FOR_BWT: usize = 22;
/// The same factor for the fields engine, where a removed match breaks two records, and for the CM,
/// which skips long matches cheaply itself.
pub(super) const MATCH_PER_RATIO: usize = 128;
/// Below this price, time is worth less, and both factors grow in inverse proportion to it.
pub(super) const PRICE_OF_MATCH_FACTORS: usize = 130;
/// Bitwise context mixing codes shorter matches more cheaply than the list of long matches does.
pub(super) const MIN_MATCH_FOR_MIX: usize = 512;

// Far matches.

/// One position in this many is looked up among those of the earlier blocks.
pub(super) const HISTORY_SPACING: usize = 64;
/// That table has an entry for each such position of a group at the default level.
pub(super) const HISTORY_TABLE_LEN: usize = 1 << 20;
/// The length of the sample that tells a block's compression ratio.
pub(super) const FAR_SAMPLE: usize = 4 * SLICE_OF_RECORDS;
/// The shortest match with an earlier block is this factor times that ratio to the power of 1.5.
pub(super) const FAR_MATCH_FACTOR: u64 = 32;
/// A frame reaches further back only if that spares the engines this many thousandths of its strings.
pub(super) const WORTH_LINKING: usize = 20;
/// Fewer strings than this tell nothing, and a block with no more packs to next to nothing anyway.
pub(super) const MIN_STRINGS: usize = 16;
/// A reference's anchors are this far apart, or as far as it takes to fit them into this many entries.
pub(super) const MIN_REFERENCE_SPACING: usize = 16;
pub(super) const MAX_REFERENCE_TABLE_LEN: usize = 1 << 22;
/// The shortest match with a reference: anywhere in it, and near the match before, where its distance
/// costs less.
pub(super) const MIN_REFERENCE_MATCH: usize = 96;
pub(super) const MIN_NEAR_MATCH: usize = 24;

/// With a large `-B`, parts grow for longer contexts, but stay this many so that all cores get one.
const MIN_PARTS_PER_BLOCK: usize = 8;
/// Decoding fields takes five times a part's length. With longer parts, a log from a high level
/// would no longer unpack under the memory limits that were enough for pzip 1.1.
const MAX_FIELDS_PART: usize = 4 << 20;

/// What a level sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tuning {
    /// The price on time, in thousandths. At 100, an engine that takes 10% longer must be 1% smaller.
    pub(crate) price: usize,
    /// The longest region and part. The BWT slows down as it outgrows the cache, and parts can go
    /// to different cores.
    pub(crate) max_part_len: usize,
    /// A sample has this many times the square root of its region's length.
    pub(crate) sample_factor: usize,
    pub(crate) effort: Effort,
    /// Whether each part is also coded by bitwise context mixing, and the shorter result is kept.
    pub(crate) tries_mix: bool,
}

impl Tuning {
    pub(crate) fn for_blocks_of(self, block_size: usize) -> Self {
        Self { max_part_len: self.max_part_len.max(block_size / MIN_PARTS_PER_BLOCK), ..self }
    }

    /// The longest part for `engine`.
    pub(super) fn max_len_for(&self, engine: EngineId) -> usize {
        match engine {
            EngineId::Fields if !self.tries_mix => self.max_part_len.min(MAX_FIELDS_PART),
            _ => self.max_part_len,
        }
    }
}
