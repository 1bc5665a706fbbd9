//! Tests that any layout round-trips, that the search finds the right layouts, and that malformed
//! sections are rejected.

use proptest::prelude::*;

use super::layout::{Field, Layout, MAX_ORDER, Segment};
use super::residual::CONTEXTS;
use super::search::Search;
use super::{ENGINE, SECTION, encoding};
use crate::engine::streams::BundleWriter;
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::simd::Cpu;
use crate::testing::{batched, noise, patchwork, readings, samples, seeded, weights};

fn encoded(bytes: &[u8], setup: Setup) -> Vec<u8> {
    let mut coded = Vec::new();
    (ENGINE.encode)(bytes, setup, Effort::FULL, &mut coded).unwrap();
    coded
}

fn decoded(coded: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let mut bytes = vec![0; len];
    (ENGINE.decode)(coded, batched(2), &mut bytes).map(|()| bytes)
}

fn size(bytes: &[u8]) -> usize {
    let coded = encoded(bytes, batched(2));
    assert!(decoded(&coded, bytes.len()).unwrap() == bytes);
    coded.len()
}

/// Numbers of `width` bytes from `channels` interleaved random walks. A step has one bit more than
/// half the bits of a number.
fn walks(width: usize, is_big_endian: bool, channels: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut levels, mut bytes): (Vec<_>, _) =
        ((0..channels).map(|_| rng.u64(..)).collect(), vec![]);
    for channel in (0..channels).cycle().take(200_000 / width) {
        let step = rng.i64(-(1 << (4 * width))..1 << (4 * width));
        levels[channel] = levels[channel].wrapping_add_signed(step);
        let number = &mut levels[channel].to_le_bytes()[..width];
        if is_big_endian {
            number.reverse();
        }
        bytes.extend(&*number);
    }
    bytes
}

#[test]
fn every_width_and_byte_order_is_found_at_any_offset_and_in_channels() {
    for (width, is_big_endian) in [2, 4, 8].into_iter().flat_map(|w| [(w, false), (w, true)]) {
        for (channels, offset) in [(1, 0), (1, 1), (1, 7), (2, 3), (3, 5), (6, 2)] {
            let bytes = &walks(width, is_big_endian, channels)[offset..];
            let ideal = bytes.len() * (4 * width + 1) / (8 * width);
            let case = format!("{width} {is_big_endian} {channels} {offset}");
            assert!(size(bytes) < ideal * 106 / 100, "{case}: {} for {ideal}", size(bytes));
        }
    }
}

#[test]
fn each_field_of_a_mixed_record_is_found() {
    let windows = Search::default().windows(&readings(19 * 5000, 1), Cpu::detect());
    let widths: Vec<_> = windows[0].layout.0.iter().map(|field| field.width).collect();
    // The high bytes of the time and the float hardly change, so they may as well be plain.
    assert!(widths.ends_with(&[1, 2, 4]) && windows[0].layout.len() == 19, "{windows:?}");
    // The deltas of the five fields have 11, 13, 2, 9.6 and 17.6 bits of entropy.
    assert!(size(&readings(19 * 50_000, 1)) < 50_000 * 55 / 8);
}

#[test]
fn a_change_of_alignment_costs_little() {
    let tensors = |gap| (0..8).flat_map(move |seed| [weights(200_000, seed), noise(gap, seed)]);
    let [aligned, shifted] = [8, 9].map(|gap| size(&tensors(gap).flatten().collect::<Vec<_>>()));
    assert!(aligned < 1_600_000 * 84 / 100 && shifted < aligned * 101 / 100, "{aligned} {shifted}");
}

#[test]
fn contexts_separate_small_residuals_from_large_ones() {
    let (quiet, loud) = (samples(300_000, 1), walks(2, false, 1));
    let bursts = quiet.chunks(3000).zip(loud.chunks(2000)).flat_map(|(one, other)| [one, other]);
    let (mixed, apart) = (size(&bursts.collect::<Vec<_>>().concat()), size(&quiet) + size(&loud));
    assert!(mixed < apart * 110 / 100, "{mixed} {apart}");
}

#[test]
fn sections_are_coded_alike_on_every_processor() {
    let bytes = [readings(SECTION + 5, 1), weights(SECTION, 2), samples(1001, 3)].concat();
    let [portable, vector] =
        crate::testing::portable_and_native().map(|cpu| Setup { cpu, ..batched(2) });
    assert!(encoded(&bytes, portable) == encoded(&bytes, vector));
    assert!(size(&bytes) < bytes.len() * 2 / 3);
}

#[test]
fn a_bad_section_is_refused_with_its_cause() {
    // This is one two-byte number in the first context: no extra bits, an empty bundle head, and
    // the number's symbol.
    assert_eq!(decoded(&[1, 1, 1, 1, 0, 0, 6], 2), Ok(vec![3, 0]));
    let miscounted = "a section's streams do not match its numbers";
    let cases: [(&[u8], _); 8] = [
        (&[0, 1], "a record's fields are miscounted"),
        (&[1, 32, 1], "a field is of an unknown kind"),
        (&[1, 1, 0], "a segment is empty"),
        (&[1, 1, 2], "a length is out of range"),
        (&[1, 1, 1, 0, 1, 0, 0, 6], miscounted),
        (&[1, 1, 1, 1, 1, 9, 0, 6], miscounted),
        (&[1, 1, 1, 1, 0, 0, 8], miscounted),
        (&[1, 1, 1, 1, 0, 0, 6, 0], "bytes follow the last section of numbers"),
    ];
    for (coded, cause) in cases {
        assert_eq!(decoded(coded, 2), Err(Fault::Malformed(cause)), "{coded:?}");
    }
    let tiny_segments = [1, 0, 1].repeat(5000);
    assert_eq!(
        decoded(&tiny_segments, 5000),
        Err(Fault::Malformed("a section has too many fields"))
    );
}

fn any_layout() -> impl Strategy<Value = Layout> {
    let field = (0..4u32, any::<bool>(), 0..=MAX_ORDER).prop_map(|(log, is_big_endian, order)| {
        Field { width: 1usize << log, is_big_endian, order }
    });
    prop::collection::vec(field, 1..6).prop_map(Layout)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_bytes_round_trip_with_any_layouts(
        bytes in patchwork(5000),
        layouts in prop::collection::vec((any_layout(), 1..400usize), 0..6),
    ) {
        let (mut windows, mut room) = (Vec::new(), bytes.len());
        for (layout, records) in layouts.into_iter().chain([(Layout::plain_bytes(), usize::MAX)]) {
            let segment = Segment { records: records.min(room / layout.len()), layout };
            room -= segment.len();
            windows.extend((segment.records > 0).then_some(segment));
        }
        let (setup, symbols, mut coded) = (batched(2), &mut [const { vec![] }; CONTEXTS], vec![]);
        encoding::write_section(&bytes, windows, symbols, setup, &mut BundleWriter::new(setup), &mut coded).unwrap();
        prop_assert!(decoded(&coded, bytes.len()).unwrap() == bytes);
    }

    #[test]
    fn a_changed_byte_causes_no_panic(
        bytes in patchwork(3000),
        position in any::<prop::sample::Index>(),
        change in 1..=255u8,
    ) {
        let mut coded = encoded(&bytes, batched(2));
        *position.get_mut(&mut coded) ^= change;
        let outcome = decoded(&coded, bytes.len());
        prop_assert!(matches!(outcome, Ok(_) | Err(Fault::Malformed(_))), "{outcome:?}");
    }
}
