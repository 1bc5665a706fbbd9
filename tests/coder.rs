//! The two coders: the test vectors, the paper's definitions, and their equivalence.

use fastrand::Rng;
use num_bigint::BigUint;
use pzip::model::Weights;
use pzip::padic::stepwise::{self, Rescaling};
use pzip::padic::{
    Decode, DigitReader, Digits, Distribution, Encode, Grid, Interval, Path, batched,
};

fn numbers(value: &serde_json::Value) -> Vec<u32> {
    value.as_array().unwrap().iter().map(|number| number.as_u64().unwrap() as u32).collect()
}

fn listed(digits: &Digits) -> Vec<u32> {
    digits.iter().collect()
}

fn assert_decodes(mut decoder: impl Decode, weights: &Weights, message: &[u32]) {
    for &symbol in message {
        assert_eq!(decoder.decode(weights).unwrap(), symbol as usize);
    }
}

fn encode_batched(word: Grid, weights: &Weights, message: &[u32]) -> Digits {
    let mut encoder = batched::Encoder::new(word).unwrap();
    message.iter().for_each(|&symbol| encoder.encode(weights, symbol as usize).unwrap());
    encoder.finish()
}

#[test]
fn both_coders_give_the_test_vectors() {
    let vectors: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("fixtures/vectors.json")).unwrap();
    assert_eq!(vectors.len(), 54);
    for vector in vectors {
        let field = |name: &str| vector[name].as_u64().unwrap() as u32;
        let (weights, message) =
            (Weights::new(&numbers(&vector["weights"])).unwrap(), numbers(&vector["message"]));

        let grid = Grid::new(field("p"), field("n")).unwrap();
        let (mut encoder, mut ar_steps) = (stepwise::Encoder::new(grid), 0);
        for &symbol in &message {
            let part = encoder.share(&weights, symbol as usize).unwrap();
            let count = |step, _| ar_steps += u32::from(matches!(step, Rescaling::Ar { .. }));
            encoder.narrow(part, count).unwrap();
        }
        let digits = encoder.finish();
        assert_eq!((listed(&digits), ar_steps), (numbers(&vector["stepwise"]), field("ar_steps")));
        assert_decodes(stepwise::Decoder::new(grid, digits).unwrap(), &weights, &message);

        let word = Grid::new(field("p"), field("k")).unwrap();
        let digits = encode_batched(word, &weights, &message);
        assert_eq!(listed(&digits), numbers(&vector["batched"]));
        assert_decodes(batched::Decoder::new(word, digits).unwrap(), &weights, &message);
    }
}

/// The paper's PR and AR on a grid of 2k + 2 digits, with k steps whenever the width is below P^k.
struct StepsOnBatchedSchedule {
    prime: u128,
    word_digits: u32,
    left: u128,
    width: u128,
    stable_point: u128,
    pending: usize,
    digits: Vec<u32>,
}

impl StepsOnBatchedSchedule {
    fn level(&self, depth: u32) -> u128 {
        self.prime.pow(2 * self.word_digits + 2 - depth)
    }

    fn release(&mut self, digit: u128) {
        let fill = if digit >= self.stable_point { 0 } else { self.prime - 1 };
        self.digits.push(digit as u32);
        self.digits.extend(vec![fill as u32; std::mem::take(&mut self.pending)]);
    }

    fn step(&mut self) {
        let (first, last) =
            (self.left / self.level(1), (self.left + self.width - 1) / self.level(1));
        if first == last {
            self.release(first);
            self.left = self.left % self.level(1) * self.prime;
        } else {
            assert_eq!((last, self.left / self.level(2) % self.prime), (first + 1, self.prime - 1));
            (self.stable_point, self.pending) = (last, self.pending + 1);
            self.left = first * self.level(1) + self.left % self.level(2) * self.prime;
        }
        self.width *= self.prime;
    }

    /// Returns the digits, and the longest series of AR steps.
    fn encode(word: Grid, weights: &Weights, message: &[u32]) -> (Vec<u32>, usize) {
        let (prime, word_digits, radix) = (word.prime().into(), word.digits(), word.size().into());
        let mut coder = Self {
            prime,
            word_digits,
            left: 0,
            width: radix,
            stable_point: 0,
            pending: 0,
            digits: vec![],
        };
        let mut longest = 0;
        for &symbol in message {
            let (span, unit) =
                (weights.span(symbol as usize), coder.width / u128::from(weights.total()));
            coder.left += unit * u128::from(span.start);
            coder.width = unit * u128::from(span.weight);
            if coder.width < radix {
                (0..word_digits).for_each(|_| coder.step());
            }
            longest = longest.max(coder.pending);
        }
        let mut rounded = (0..).map(|depth| coder.left.next_multiple_of(coder.level(depth)));
        let point = rounded.find(|&point| point < coder.left + coder.width).unwrap();
        (1..=2 * word_digits + 2)
            .for_each(|depth| coder.release(point / coder.level(depth) % prime));
        let mut digits = coder.digits.split_off(word_digits as usize + 2);
        assert!(coder.digits.iter().all(|&digit| digit == 0));
        while digits.pop_if(|digit| *digit == 0).is_some() {}
        (digits, longest)
    }
}

#[test]
fn batched_digits_are_those_of_pr_and_ar_steps() {
    let mut rng = Rng::with_seed(11);
    for (prime, word_digits) in [(2, 7), (2, 32), (3, 5), (3, 20), (5, 13), (251, 4), (65521, 2)] {
        let word = Grid::new(prime, word_digits).unwrap();
        let mut longest_carry = 0;
        for case in 0..60 {
            let weights: Vec<_> = (0..rng.u32(2..9)).map(|_| rng.u32(1..14)).collect();
            let (symbols, weights) = (weights.len() as u32, Weights::new(&weights).unwrap());
            // Decoding a point of few digits gives a message whose interval keeps straddling that
            // point, so its carry stays pending.
            let mut point = Digits::new(word);
            (0..3).for_each(|_| point.push(rng.u32(1..prime)));
            let mut straddling = batched::Decoder::new(word, point).unwrap();
            let len = [0, 50, 12_000][case % 3];
            let mut message: Vec<_> =
                (0..len).map(|_| straddling.decode(&weights).unwrap() as u32).collect();
            message.extend((0..rng.u32(..300)).map(|_| rng.u32(..symbols)));

            let (expected, carry) = StepsOnBatchedSchedule::encode(word, &weights, &message);
            let digits = encode_batched(word, &weights, &message);
            assert_eq!(listed(&digits), expected, "P = {prime}, case {case}");
            assert_decodes(batched::Decoder::new(word, digits).unwrap(), &weights, &message);
            longest_carry = longest_carry.max(carry);
        }
        // With a tiny word, an edge soon lands on the point, which ends the carry.
        let words = if word.size() > 1 << 20 { 300 } else { 20 };
        assert!(longest_carry > words * word_digits as usize, "P = {prime}: {longest_carry}");
    }
}

#[test]
fn paths_are_as_in_the_paper() {
    let grid = Grid::new(2, 3).unwrap();
    assert_eq!(
        (0..8).map(|index| grid.path(index).0).collect::<Vec<_>>(),
        [0, 4, 2, 6, 1, 5, 3, 7]
    );
    assert_eq!([0, 4, 6, 1].map(|path| grid.ord(Path(path))), [None, Some(2), Some(1), Some(0)]);
    assert_eq!(grid.common_path(Interval { left: 1, right: 3 }), 1);
    assert_eq!(Grid::new(2, 4).unwrap().shortest_point(Interval { left: 5, right: 10 }), 8);
}

#[test]
fn rescaling_and_the_final_point_follow_their_definitions_on_paths() {
    for (prime, digits) in [(2, 1), (2, 2), (2, 6), (3, 4), (5, 3)] {
        let grid = Grid::new(prime, digits).unwrap();
        for (left, right) in (0..grid.size())
            .flat_map(|left| (left + 1..=grid.size()).map(move |right| (left, right)))
        {
            let interval = Interval { left, right };
            let least_path = (left..right).map(|index| grid.path(index)).min().unwrap();
            assert_eq!(grid.shortest_point(interval), grid.index(least_path));

            let mut encoder = stepwise::Encoder::new(grid);
            encoder.narrow(interval, |_, _| {}).unwrap();
            let common = grid.branches(grid.path(left)).take(grid.common_path(interval) as usize);
            assert_eq!(listed(encoder.released()), common.collect::<Vec<_>>());
            assert!(encoder.interval().width() > grid.size() / u64::from(prime * prime));
        }
    }
}

#[test]
fn a_message_can_end_with_an_end_symbol() {
    const END: usize = 3;
    let weights = Weights::new(&[9, 4, 2, 1]).unwrap();
    for (prime, digits) in [(2, 6), (2, 63), (3, 40), (65521, 4)] {
        let (grid, message) = (Grid::new(prime, digits).unwrap(), [0, 2, 1, 0, 0, 0, 2, 0, 0]);
        let mut encoder = stepwise::Encoder::new(grid);
        message.iter().chain([&END]).for_each(|&symbol| encoder.encode(&weights, symbol).unwrap());
        let mut decoder = stepwise::Decoder::new(grid, encoder.finish()).unwrap();
        let symbols = std::iter::repeat_with(|| decoder.decode(&weights).unwrap());
        assert_eq!(symbols.take_while(|&symbol| symbol != END).collect::<Vec<_>>(), message);
    }
}

#[test]
fn packed_digits_round_trip_with_little_overhead() {
    let mut rng = Rng::with_seed(12);
    for prime in [2, 3, 5, 7, 251, 257, 1627, 7151, 65521] {
        let grid = Grid::new(prime, 1).unwrap();
        for len in (0..140).chain([5000]) {
            let mut digits = Digits::new(grid);
            (0..len).for_each(|index| digits.push(rng.u32(u32::from(index == len - 1)..prime)));
            let bytes = digits.to_bytes();
            assert_eq!(Digits::from_bytes(grid, &bytes).unwrap(), digits);
            let ideal_bits = BigUint::from(prime).pow(len).bits() as usize;
            assert!(bytes.len() <= (ideal_bits * 101 / 100).div_ceil(8) + 1);

            let mut reader = DigitReader::new(digits.clone());
            assert!(digits.iter().chain([0; 40]).all(|digit| reader.read() == digit));
        }
    }
    assert!(Digits::from_bytes(Grid::new(3, 1).unwrap(), &[0xff]).is_err());
}

#[test]
fn misuse_is_an_error() {
    let message = |result: pzip::Result<Grid>| result.unwrap_err().to_string();
    assert_eq!(
        message(Grid::new(9, 5)),
        "P = 9 is not valid: choose a prime from 2 to 65521, such as 7 or 11"
    );
    assert_eq!(
        message(Grid::new(3, 41)),
        "N = 41 is out of range: with P = 3, choose N from 1 to 40"
    );
    assert!([0, 1, 65537, u32::MAX].iter().all(|&prime| Grid::new(prime, 1).is_err()));

    let grid = Grid::new(2, 4).unwrap();
    let mut encoder = stepwise::Encoder::new(grid);
    assert!(encoder.encode(&Weights::new(&[3, 2]).unwrap(), 0).is_err());
    assert!(encoder.encode(&Weights::new(&[3, 0]).unwrap(), 1).is_err());
    assert!(encoder.encode(&Weights::new(&[3]).unwrap(), usize::MAX).is_err());
    assert!(encoder.narrow(Interval { left: 3, right: 17 }, |_, _| {}).is_err());
    assert!(batched::Encoder::new(Grid::new(2, 33).unwrap()).is_err());
    assert!(batched::Decoder::new(grid, Digits::new(Grid::new(3, 1).unwrap())).is_err());
}
