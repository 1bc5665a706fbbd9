//! Context mixing: many models predict each bit, and a learning mixer weighs them.
//!
//! The [front end](super::parts) takes out the longest repeats, which is the cheap path for them,
//! and separates text from binary data, since each has its own [contexts].

mod contexts;
mod history;
mod logistic;
mod matches;
mod predictor;
mod slots;

use super::parts::survey::{Survey, try_noise};
use super::parts::{self, Chunks, Contest, Engine, Layout, Part};
use super::{Codec, Effort, Method, sort};
use crate::error::Fault;
use crate::padic::message::{self, Coder, Message, Setup, Tape};
use crate::progress::Meter;
use crate::simd::Simd;
use contexts::{Contexts, Flavour};
use predictor::Predictor;

pub(super) const CODEC: Codec = Codec {
    id: 7,
    method: Method::Mix,
    max_total: 1 << 16,
    encode,
    decode: |payload, setup, block| parts::decode(payload, setup, ENGINES, block),
    encode_memory: |len, _| {
        parts::encode_memory(len, len, predictor::memory(len).max(sort::sorting_memory(len)))
    },
    decode_memory: |len, payload_len| parts::decode_memory(ENGINES, len, payload_len),
    engines: ENGINES,
};

const ENGINES: &[&Engine] = &[&parts::STORED, &parts::LZ, &sort::SORTED, &sort::PRIMED, &MIXED];

const MIN_REPEAT: usize = 384;
/// Binary data names its record length once for this many bytes.
const SEGMENT: usize = 1 << 16;

const MIXED: Engine = Engine {
    id: 5,
    encode: |bytes, setup, _, payload| message::encode(setup, Bits(bytes), payload),
    decode: |payload, setup, bytes| message::decode(setup, Bits(bytes), payload),
    decode_memory: |len, coded_len| predictor::memory(len) + message::decode_memory(coded_len),
};

#[derive(Clone, Copy)]
enum Kind {
    Noise,
    Mixed,
}

fn encode(block: &[u8], setup: Setup, _: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    parts::encode(block, setup, MIN_REPEAT, |layout| Ok(divide(block, layout)), code, payload)
}

fn divide(block: &[u8], layout: &Layout) -> Vec<Part<Kind>> {
    let Survey { noise, near_noise, machine_code, mut other } = Survey::new(block, layout);
    // The model copes with some noise, and still finds a few percent in near noise.
    other.0.extend(near_noise.0);
    other.0.sort_unstable();
    let is_text = |chunk: &usize| {
        Flavour::of(layout.spans(*chunk).flat_map(|span| &block[span])) == Flavour::Text
    };
    let (text, binary): (Vec<_>, Vec<_>) = other.0.iter().partition(|chunk| is_text(chunk));
    // A small minority gains less from its own contexts than it loses by starting afresh.
    let (text, binary) = if text.len().min(binary.len()) < 8 {
        (other, Chunks::default())
    } else {
        (Chunks(text), Chunks(binary))
    };
    let part = |kind, chunks, is_machine_code| Part { kind, chunks, is_machine_code };
    vec![
        part(Kind::Noise, noise, false),
        part(Kind::Mixed, machine_code, true),
        part(Kind::Mixed, binary, false),
        part(Kind::Mixed, text, false),
    ]
}

fn code(kind: Kind, contest: &mut Contest) -> Result<(), Fault> {
    if matches!(kind, Kind::Noise) && !try_noise(contest, true)? {
        return Ok(());
    }
    if contest.bytes.len() <= 1 << 13 {
        contest.enter(&sort::PRIMED, 0)?;
    }
    contest.enter_metered(&MIXED, 0..31, 32)?;
    // Very repetitive data may need contexts longer than ours, which sorting has for free.
    if contest.bytes.len() > 1 << 20 && contest.best_len() < contest.bytes.len() / 12 {
        contest.enter_metered(&sort::SORTED, 31..32, 32)?;
    }
    Ok(())
}

struct Bits<T>(T);

impl<T: Tape<u8>> Message for Bits<T> {
    const INTERLEAVED: bool = false;

    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, meter: Meter) -> Result<(), Fault> {
        let Self(mut bytes) = self;
        let is_text = !C::DECODES && Flavour::of(bytes.iter()) == Flavour::Text;
        let flavour = if coder.code_bits(0, 1, is_text.into()) == 1 {
            Flavour::Text
        } else {
            Flavour::Binary
        };
        let (mut contexts, mut predictor) = (Contexts::new(flavour), Predictor::new(bytes.len())?);
        for at in meter.strides(bytes.len()).flatten() {
            if flavour == Flavour::Binary && at % SEGMENT == 0 {
                let found = if C::DECODES {
                    0
                } else {
                    contexts::record_len(&bytes[at..bytes.len().min(at + SEGMENT)]) - 1
                };
                contexts.record_len = 1 + coder.code_bits(0, contexts::RECORD_BITS, found);
            }
            let byte = predictor.code_byte(coder, &mut contexts, &bytes[..at], bytes[at]);
            bytes.put(at, byte);
        }
        Ok(())
    }
}
