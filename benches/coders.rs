//! Times the entropy coders alone, and rANS for comparison: `cargo bench --bench coders -- FILE`.
//!
//! The file is coded in memory, in messages of 128 KiB. Every coder has the same table for a
//! message, and building the table is not timed.

use std::error::Error;
use std::time::{Duration, Instant};

use constriction::stream::model::{
    SmallContiguousCategoricalEntropyModel as RansEncoding,
    SmallContiguousLookupDecoderModel as RansDecoding,
};
use constriction::stream::stack::SmallAnsCoder;
use constriction::stream::{Decode as _, Encode as _};
use pzip::padic::{Decode, Digits, Encode, Grid, batched, lanes, stepwise};

const MESSAGE: usize = 1 << 17;
const RUNS: usize = 5;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// One message's weights in each coder's form. The rANS tables hold only the bytes that occur.
struct Tables {
    padic: lanes::Table,
    rans_encoding: RansEncoding,
    rans_decoding: RansDecoding,
    ranks: [u8; 256],
    by_rank: Vec<u8>,
}

impl Tables {
    fn new(message: &[u8]) -> Outcome<Self> {
        let mut weights = [0; 256];
        message.iter().for_each(|&byte| weights[usize::from(byte)] += 1);
        // The rANS tables need two symbols.
        weights[usize::from(!message[0])] += 1;
        let mut rarest_first: Vec<_> = weights.iter_mut().filter(|count| **count > 0).collect();
        rarest_first.sort();
        let (mut left, mut room) = (message.len() as u32 + 1, lanes::TOTAL);
        for count in rarest_first {
            let weight = ((*count * room + left / 2) / left).max(1);
            (left, room, *count) = (left - *count, room - weight, weight);
        }
        let by_rank: Vec<_> = (0..=255).filter(|&byte| weights[usize::from(byte)] > 0).collect();
        let ranks = std::array::from_fn(|byte| by_rank.partition_point(|&b| b < byte as u8) as u8);
        let nonzero = by_rank.iter().map(|&byte| weights[usize::from(byte)] as u16);
        let rans_encoding = RansEncoding::from_nonzero_fixed_point_probabilities(nonzero, false)
            .map_err(|_| "the weights do not add up")?;
        let rans_decoding = rans_encoding.to_lookup_decoder_model();
        Ok(Self {
            padic: lanes::Table::new(&weights)?,
            rans_encoding,
            rans_decoding,
            ranks,
            by_rank,
        })
    }
}

trait Coder {
    fn encode(&mut self, tables: &Tables, message: &[u8]) -> Outcome<Vec<u8>>;
    fn decode(&self, tables: &Tables, coded: &[u8], message: &mut [u8]) -> Outcome<()>;
}

struct Lanes(usize, lanes::Encoder);

impl Coder for Lanes {
    fn encode(&mut self, tables: &Tables, message: &[u8]) -> Outcome<Vec<u8>> {
        let mut coded = Vec::new();
        self.1.encode(&tables.padic, message);
        self.1.finish(&mut coded)?;
        Ok(coded)
    }

    fn decode(&self, tables: &Tables, coded: &[u8], message: &mut [u8]) -> Outcome<()> {
        let mut decoder = lanes::Decoder::new(self.0, coded)?;
        decoder.decode(&tables.padic, message);
        Ok(decoder.finish()?)
    }
}

/// Implements `Coder` for a `padic` module that codes one symbol at a time.
macro_rules! scalar {
    ($name:ident, $module:ident, $start:expr) => {
        struct $name(Grid);

        impl Coder for $name {
            fn encode(&mut self, tables: &Tables, message: &[u8]) -> Outcome<Vec<u8>> {
                let mut encoder = $start(self.0)?;
                message.iter().try_for_each(|&byte| encoder.encode(&tables.padic, byte.into()))?;
                Ok(encoder.finish().to_bytes())
            }

            fn decode(&self, tables: &Tables, coded: &[u8], message: &mut [u8]) -> Outcome<()> {
                let mut decoder =
                    $module::Decoder::new(self.0, Digits::from_bytes(self.0, coded)?)?;
                for byte in message {
                    *byte = decoder.decode(&tables.padic)? as u8;
                }
                Ok(())
            }
        }
    };
}
scalar!(Batched, batched, batched::Encoder::new);
scalar!(Stepwise, stepwise, |grid| Outcome::Ok(stepwise::Encoder::new(grid)));

/// `N` interleaved rANS coders. Like a lane, each has 32 bits of state and 16-bit words.
struct Rans<const N: usize>;

impl<const N: usize> Coder for Rans<N> {
    fn encode(&mut self, tables: &Tables, message: &[u8]) -> Outcome<Vec<u8>> {
        let mut coders: [_; N] = std::array::from_fn(|_| SmallAnsCoder::new());
        let (rounds, rest) = message.as_chunks::<N>();
        let mut encode = |round: &[u8]| {
            coders.iter_mut().zip(round).try_for_each(|(coder, &byte)| {
                let rank = usize::from(tables.ranks[usize::from(byte)]);
                coder.encode_symbol(rank, &tables.rans_encoding)
            })
        };
        encode(rest)?;
        rounds.iter().rev().try_for_each(|round| encode(round))?;
        let mut coded = Vec::new();
        for coder in coders {
            let words = coder.into_compressed()?;
            coded.extend((words.len() as u32).to_le_bytes());
            coded.extend(bytemuck::cast_slice(&words));
        }
        Ok(coded)
    }

    fn decode(&self, tables: &Tables, mut coded: &[u8], message: &mut [u8]) -> Outcome<()> {
        let mut coders: [_; N] = std::array::from_fn(|_| SmallAnsCoder::new());
        for coder in &mut coders {
            let (count, rest) = coded.split_first_chunk().ok_or("a length is missing")?;
            let words;
            (words, coded) = rest.split_at(2 * u32::from_le_bytes(*count) as usize);
            *coder = SmallAnsCoder::from_compressed(bytemuck::pod_collect_to_vec(words))
                .map_err(|_| "the words are not valid")?;
        }
        let mut decode = |round: &mut [u8]| {
            for (coder, byte) in coders.iter_mut().zip(round) {
                let Ok(rank) = coder.decode_symbol(&tables.rans_decoding);
                *byte = tables.by_rank[rank];
            }
        };
        let (rounds, rest) = message.as_chunks_mut::<N>();
        rounds.iter_mut().for_each(|round| decode(round));
        decode(rest);
        Ok(())
    }
}

/// The coded length, and the times to encode and to decode.
fn run(coder: &mut dyn Coder, file: &[u8]) -> Outcome<(usize, Duration, Duration)> {
    let (mut len, mut encoding, mut decoding) = (0, Duration::ZERO, Duration::ZERO);
    for message in file.chunks(MESSAGE) {
        let (tables, mut back) = (Tables::new(message)?, vec![0; message.len()]);
        let start = Instant::now();
        let coded = coder.encode(&tables, message)?;
        let middle = Instant::now();
        coder.decode(&tables, &coded, &mut back)?;
        decoding += middle.elapsed();
        encoding += middle - start;
        len += coded.len();
        assert!(back == message);
    }
    Ok((len, encoding, decoding))
}

fn main() -> Outcome<()> {
    let path = std::env::args_os().skip(1).find(|argument| argument != "--bench");
    let file = std::fs::read(path.ok_or("name a file to code")?)?;
    let mut coders: Vec<(String, Box<dyn Coder>)> = vec![
        ("stepwise, N = 31".into(), Box::new(Stepwise(Grid::new(2, 31)?))),
        ("batched, words of 32".into(), Box::new(Batched(Grid::new(2, 32)?))),
    ];
    for count in [8, 32, 64] {
        coders
            .push((format!("{count} lanes"), Box::new(Lanes(count, lanes::Encoder::new(count)?))));
    }
    coders.push(("rANS".into(), Box::new(Rans::<1>)));
    coders.push(("rANS, 4 interleaved".into(), Box::new(Rans::<4>)));

    let mut best = vec![(0, Duration::MAX, Duration::MAX); coders.len()];
    for _ in 0..RUNS {
        for ((_, coder), best) in coders.iter_mut().zip(&mut best) {
            let (len, encoding, decoding) = run(coder.as_mut(), &file)?;
            *best = (len, encoding.min(best.1), decoding.min(best.2));
        }
    }
    println!("| Coder | Bits a byte | Encode, MB/s | Decode, MB/s |");
    println!("|---|--:|--:|--:|");
    for ((name, _), (len, encoding, decoding)) in coders.iter().zip(best) {
        let speed = |time: Duration| file.len() as f64 / time.as_secs_f64() / 1e6;
        let bits = 8.0 * len as f64 / file.len() as f64;
        println!("| {name} | {bits:.3} | {:.0} | {:.0} |", speed(encoding), speed(decoding));
    }
    Ok(())
}
