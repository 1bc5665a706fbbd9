//! A common interface to the grouped model and an ungrouped Fenwick model, for comparing them.

use fastrand::Rng;
use pzip::model::{Fenwick, Grouped};
use pzip::padic::{Decode, Digits, Encode, Grid, batched};

/// Letters whose frequency falls with their rank as in Zipf's law, scattered over the alphabet.
pub fn zipf(letters: usize, len: usize, seed: u64) -> Vec<usize> {
    let mut rng = Rng::with_seed(seed);
    let mut by_rank: Vec<_> = (0..letters).collect();
    rng.shuffle(&mut by_rank);
    (0..len).map(|_| by_rank[((letters + 1) as f64).powf(rng.f64()) as usize - 1]).collect()
}

pub trait Adaptive: Clone {
    fn put(&mut self, encoder: &mut impl Encode, letter: usize);
    fn get(&mut self, decoder: &mut impl Decode) -> usize;

    fn encode_all(mut self, message: &[usize]) -> Digits {
        let mut encoder = batched::Encoder::new(Grid::widest_word(2).unwrap()).unwrap();
        message.iter().for_each(|&letter| self.put(&mut encoder, letter));
        encoder.finish()
    }

    fn decode_all(mut self, digits: Digits, len: usize) -> Vec<usize> {
        let mut decoder = batched::Decoder::new(Grid::widest_word(2).unwrap(), digits).unwrap();
        (0..len).map(|_| self.get(&mut decoder)).collect()
    }
}

impl Adaptive for Grouped {
    fn put(&mut self, encoder: &mut impl Encode, letter: usize) {
        self.encode(encoder, letter).unwrap();
    }

    fn get(&mut self, decoder: &mut impl Decode) -> usize {
        self.decode(decoder).unwrap()
    }
}

/// A Fenwick model and its increment. Each count starts at 1, and counts are never halved.
#[derive(Clone)]
pub struct Ungrouped(pub Fenwick, pub u32);

impl Adaptive for Ungrouped {
    fn put(&mut self, encoder: &mut impl Encode, letter: usize) {
        encoder.encode(&self.0, letter).unwrap();
        self.0.add(letter, self.1);
    }

    fn get(&mut self, decoder: &mut impl Decode) -> usize {
        let letter = decoder.decode(&self.0).unwrap();
        self.0.add(letter, self.1);
        letter
    }
}
