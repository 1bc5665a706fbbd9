//! The papers' worked examples, and their claim that Huffman and Golomb-Rice coding are special
//! cases of this coder.

use fastrand::Rng;
use num_bigint::BigUint;
use pzip::model::{GolombRice, Huffman, Weights};
use pzip::padic::{Decode, Digits, Distribution, Encode, Grid, batched, stepwise};

fn digit_string(digits: &Digits) -> String {
    digits.to_string().replace(' ', "")
}

fn symbols(alphabet: &str, message: &str) -> Vec<usize> {
    message.chars().map(|letter| alphabet.find(letter).unwrap()).collect()
}

/// The digits from the stepwise coder on `grid` and from the batched one. Checks that both decode.
fn code_both(grid: Grid, model: &impl Distribution, message: &[usize]) -> [Digits; 2] {
    let word = Grid::widest_word(grid.prime()).unwrap();
    let (mut stepwise, mut batched) =
        (stepwise::Encoder::new(grid), batched::Encoder::new(word).unwrap());
    for &symbol in message {
        stepwise.encode(model, symbol).unwrap();
        batched.encode(model, symbol).unwrap();
    }
    let digits = [stepwise.finish(), batched.finish()];
    let mut stepwise = stepwise::Decoder::new(grid, digits[0].clone()).unwrap();
    let mut batched = batched::Decoder::new(word, digits[1].clone()).unwrap();
    for &symbol in message {
        assert_eq!([stepwise.decode(model).unwrap(), batched.decode(model).unwrap()], [symbol; 2]);
    }
    digits
}

/// The message's exact interval: its left edge, its width and their common denominator.
fn exact_interval(weights: &Weights, message: &[usize]) -> [BigUint; 3] {
    let [mut left, mut width, mut whole] = [0u32, 1, 1].map(BigUint::from);
    for &symbol in message {
        let span = weights.span(symbol);
        left = left * weights.total() + &width * span.start;
        width *= span.weight;
        whole *= weights.total();
    }
    [left, width, whole]
}

#[test]
fn the_worked_examples_give_their_digits() {
    for (weights, alphabet, message, expected) in [
        (&[2, 5, 3][..], "abc", "babc", "010001"),
        (&[25, 40, 15, 10, 10], "abcde", "badbbdcbabea", "0101010110111011011100101"),
        (&[1, 2, 3], "ABD", "DABDDB", "100010011"),
        (&[3, 2], "ab", "aab", "01"),
    ] {
        let (grid, weights) = (Grid::new(2, 62).unwrap(), Weights::new(weights).unwrap());
        let [stepwise, _] = code_both(grid, &weights, &symbols(alphabet, message));
        assert_eq!(digit_string(&stepwise), expected);
    }
}

#[test]
fn the_worked_examples_give_their_intervals() {
    for (weights, alphabet, message, [left, right, whole]) in [
        (&[1, 2, 3][..], "ABD", "DABDDB", [25002, 25110, 6u64.pow(6)]),
        (&[3, 2], "ab", "aab", [216, 360, 1000]),
    ] {
        let (weights, message) = (Weights::new(weights).unwrap(), symbols(alphabet, message));
        let [exact_left, width, denominator] = exact_interval(&weights, &message);
        assert_eq!(&exact_left * whole, &denominator * left);
        assert_eq!((exact_left + width) * whole, denominator * right);

        let [digits, _] = code_both(Grid::new(2, 62).unwrap(), &weights, &message);
        let point = digits.iter().fold(0, |point, digit| 2 * point + u64::from(digit));
        assert!((left << digits.len()..right << digits.len()).contains(&(point * whole)));
    }
}

#[test]
fn a_static_code_is_at_most_two_digits_longer_than_its_exact_interval_needs() {
    let mut rng = Rng::with_seed(61);
    for (prime, digits) in [(2, 31), (2, 62), (3, 20), (5, 27), (251, 7), (65521, 4)] {
        for _ in 0..100 {
            let counts: Vec<_> = (0..rng.usize(1..30)).map(|_| rng.u32(1..200)).collect();
            let weights = Weights::new(&counts).unwrap();
            let message: Vec<_> =
                (0..rng.usize(..400)).map(|_| weights.find(rng.u32(..weights.total())).0).collect();
            // An interval is sure to hold a point of n digits once it is P^-n wide.
            let [_, mut width, whole] = exact_interval(&weights, &message);
            let mut needed = 0;
            while width < whole {
                (width, needed) = (width * prime, needed + 1);
            }
            for code in code_both(Grid::new(prime, digits).unwrap(), &weights, &message) {
                assert!(code.len() <= needed + 2, "P = {prime}: {} for {needed}", code.len());
            }
        }
    }
}

#[test]
fn the_papers_huffman_code_comes_from_both_coders() {
    // a = 000, b = 001, d = 01, c = 10, e = 11
    let weights = Weights::new(&[1, 1, 2, 2, 2]).unwrap();
    let digits = code_both(Grid::new(2, 5).unwrap(), &weights, &symbols("abdce", "abcde"));
    assert_eq!(digits.each_ref().map(digit_string), ["000001100111"; 2]);
}

fn skewed_counts(rng: &mut Rng, symbols: usize) -> Vec<u32> {
    (0..symbols).map(|_| 1 + (rng.u32(..1 << 20) >> rng.u32(..20))).collect()
}

fn cost(counts: &[u32], code: &Huffman) -> u64 {
    counts.iter().zip(code.lengths()).map(|(&count, &len)| u64::from(count) * u64::from(len)).sum()
}

#[test]
fn huffman_digits_are_the_concatenated_codewords() {
    let mut rng = Rng::with_seed(62);
    for prime in [2, 3, 5] {
        for symbols in 1..120 {
            let max_len = (symbols as u32).ilog(prime) + rng.u32(1..6);
            let code = Huffman::new(&skewed_counts(&mut rng, symbols), prime, max_len).unwrap();
            assert!(code.lengths().iter().all(|len| (1..=max_len).contains(len)));
            let message: Vec<_> = (0..rng.usize(..200)).map(|_| rng.usize(..symbols)).collect();
            let mut codewords: Vec<_> =
                message.iter().flat_map(|&symbol| code.codeword(symbol)).collect();
            while codewords.pop_if(|digit| *digit == 0).is_some() {}
            for digits in code_both(Grid::new(prime, max_len + 2).unwrap(), &code, &message) {
                assert_eq!(digits.iter().collect::<Vec<_>>(), codewords);
            }
        }
    }
}

#[test]
fn package_merge_is_as_short_as_huffman_when_the_limit_is_not_reached() {
    let mut rng = Rng::with_seed(63);
    for (prime, max_len) in [(2, 31), (3, 20), (5, 13)] {
        for symbols in 2..60 {
            let counts = skewed_counts(&mut rng, symbols);
            let mut trees: Vec<u64> = counts.iter().map(|&count| count.into()).collect();
            trees.resize(1 + (symbols - 1).next_multiple_of(prime - 1), 0);
            let mut merged = 0;
            while trees.len() > 1 {
                trees.sort_unstable();
                let lightest = trees.drain(..prime).sum();
                trees.push(lightest);
                merged += lightest;
            }
            assert_eq!(
                cost(&counts, &Huffman::new(&counts, prime as u32, max_len).unwrap()),
                merged
            );
        }
    }
}

#[test]
fn a_limit_flattens_the_tree_and_a_bad_code_is_an_error() {
    let fibonacci = [1, 1, 2, 3, 5, 8, 0, 13];
    assert_eq!(Huffman::new(&fibonacci, 2, 6).unwrap().lengths(), [6, 6, 5, 4, 3, 2, 0, 1]);
    assert_eq!(Huffman::new(&fibonacci, 2, 3).unwrap().lengths(), [3, 3, 3, 3, 3, 3, 0, 2]);
    for (counts, prime, max_len) in
        [(&fibonacci[..], 2, 2), (&[0], 2, 4), (&[1], 4, 4), (&[1], 2, 32), (&[1], 2, 0)]
    {
        assert!(Huffman::new(counts, prime, max_len).is_err());
    }
    let (grid, code) = (Grid::new(3, 5).unwrap(), Huffman::from_lengths(&[1, 1], 3).unwrap());
    let mut unused_leaf = Digits::new(grid);
    unused_leaf.push(2);
    assert!(stepwise::Decoder::new(grid, unused_leaf).unwrap().decode(&code).is_err());
}

fn golomb_rice(bits: u32, number: u64) -> String {
    let mut encoder = stepwise::Encoder::new(Grid::new(2, bits + 1).unwrap());
    GolombRice.encode_number(&mut encoder, number).unwrap();
    digit_string(encoder.released())
}

#[test]
fn golomb_rice_gives_the_papers_table() {
    let table =
        "1111 1110 1101 1100 1011 1010 1001 1000 01111 01110 01101 01100 01011 01010 01001 01000";
    assert_eq!((0..16).map(|number| golomb_rice(3, number)).collect::<Vec<_>>().join(" "), table);
}

#[test]
fn golomb_rice_is_the_textbook_code_inverted() {
    for bits in [0, 1, 2, 3, 5, 8] {
        for number in 0..700 {
            let unary = std::iter::repeat_n(1, (number >> bits) as usize).chain([0]);
            let textbook = unary.chain((0..bits).rev().map(|bit| number >> bit & 1));
            let inverted: String = textbook.map(|bit| if bit == 1 { '0' } else { '1' }).collect();
            assert_eq!(golomb_rice(bits, number), inverted);
        }
    }
}

#[test]
fn golomb_rice_decodes_a_series_in_any_base() {
    let mut rng = Rng::with_seed(64);
    for (prime, digits) in [(2, 1), (2, 2), (2, 4), (2, 9), (3, 1), (3, 3), (251, 2)] {
        let grid = Grid::new(prime, digits).unwrap();
        let numbers: Vec<_> = (0..200).map(|_| rng.u64(..600) >> rng.u32(..8)).collect();
        let mut encoder = stepwise::Encoder::new(grid);
        numbers.iter().for_each(|&number| GolombRice.encode_number(&mut encoder, number).unwrap());
        let mut decoder = stepwise::Decoder::new(grid, encoder.finish()).unwrap();
        for number in numbers {
            assert_eq!(GolombRice.decode_number(&mut decoder, 600).unwrap(), number);
        }
        assert!(GolombRice.decode_number(&mut decoder, 100_000).is_err());
    }
}
