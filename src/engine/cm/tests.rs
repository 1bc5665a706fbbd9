use super::tree::Child;
use super::*;
use crate::engine::Effort;
use crate::testing::{batched, log, noise, portable_and_native, text};

fn coded(bytes: &[u8]) -> Vec<u8> {
    let (coded, mut back) =
        (ENGINE.encoded(bytes, batched(2), Effort::FULL).unwrap(), vec![0; bytes.len()]);
    (ENGINE.decode)(&coded, batched(2), &mut back).unwrap();
    assert!(back == bytes, "{} bytes", bytes.len());
    coded
}

/// How many steps each byte takes from the root of the tree.
fn steps(tree: &Tree) -> [u8; 256] {
    std::array::from_fn(|byte| {
        let (mut child, mut steps) = (Child::Node(tree::ROOT), 0);
        while let Child::Node(node) = child {
            (child, steps) = (tree.child(node, tree.branch(node, byte as u8).into()), steps + 1);
        }
        assert!(matches!(child, Child::Byte(found) if usize::from(found) == byte));
        steps
    })
}

#[test]
fn each_byte_is_a_leaf_at_its_depth() {
    let mut rng = fastrand::Rng::with_seed(1);
    for common in 0..16 {
        let mut depths = [2; 256];
        depths[..common].fill(1);
        depths[256 - 16 * common..].fill(3);
        rng.shuffle(&mut depths);
        assert_eq!(steps(&Tree::new(&depths).unwrap()), depths);
        depths[0] = depths[0] % 3 + 1;
        assert_eq!(Tree::new(&depths).err(), Some(Fault::Malformed("the code tree is not full")));
    }
}

#[test]
fn digits_take_one_step_and_binary_data_keeps_its_nibbles() {
    let mut counts = [1; 256];
    assert_eq!(tree::best_depths(&counts), [2; 256]);
    counts[0x30..0x3a].fill(1000);
    assert_eq!(tree::best_depths(&counts)[0x30..0x3a], [1; 10]);
}

#[test]
fn every_length_around_a_window_comes_back() {
    let [lines, zeros] = [log(3000, 1), vec![0; 3000]];
    for len in (1..150).chain(2000..2100) {
        coded(&lines[..len]);
        coded(&zeros[..len]);
    }
}

#[test]
fn the_fixed_words_of_a_line_cost_next_to_nothing() {
    let ids = noise(4 * 5000, 2);
    let line = |id: &[u8; 4]| {
        let id = u32::from_le_bytes(*id);
        format!("a request with the id {id:08x} came in, and was answered without any delay\n")
    };
    let size = coded(ids.as_chunks().0.iter().map(line).collect::<String>().as_bytes()).len();
    assert!(size < ids.len() * 112 / 100, "{size}");
}

#[test]
fn a_repeat_is_found_from_afar_and_noise_hardly_grows() {
    let once = noise(200_000, 3);
    let size = coded(&once.repeat(3)).len();
    assert!(size < once.len() * 112 / 100, "{size}");
}

#[test]
fn every_processor_writes_the_same_bytes() {
    let bytes = [log(60_000, 4), text(30_000, 5), noise(5000, 6)].concat();
    let [portable, native] = portable_and_native().map(|cpu| {
        ENGINE.encoded(&bytes, crate::engine::Setup { cpu, ..batched(2) }, Effort::FULL).unwrap()
    });
    assert!(portable == native);
}

#[test]
fn any_digits_decode_or_are_refused_for_their_tree() {
    let good = coded(&log(40_000, 7));
    for (position, len) in
        (0..good.len()).step_by(23).zip([1, 31, 5000, 40_000].into_iter().cycle())
    {
        let mut changed = good.clone();
        changed[position] ^= 0x55;
        let outcome = (ENGINE.decode)(&changed, batched(2), &mut vec![0; len]);
        assert!(matches!(outcome, Ok(()) | Err(Fault::Malformed(_))), "{outcome:?}");
    }
}
