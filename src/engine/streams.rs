//! A few byte streams, each coded under a table of its own. The decoder is told their lengths.

use super::bytes::histogram;
use crate::error::Fault;
use crate::model::table::GradeModel;
use crate::padic::message::{Message, Tape};
use crate::padic::{Coder, Distribution, LANES, Uniform};
use crate::progress::Meter;
use crate::simd::Simd;

/// A shorter stream cannot pay for a table.
const TABLE_FROM: usize = 24;

pub(crate) struct Streams<T, const N: usize> {
    pub(crate) modelled: [T; N],
    /// Bytes that are all equally likely.
    pub(crate) uniform: T,
}

impl<T: Tape<u8>, const N: usize> Message for Streams<T, N> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.modelled.iter().map(|stream| stream.len()).sum::<usize>() + self.uniform.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, _: Meter) -> Result<(), Fault> {
        let mut grades = GradeModel::new();
        for stream in self.modelled {
            if stream.len() < TABLE_FROM {
                code_singly(coder, &Uniform { bits: 8 }, stream, 0);
                continue;
            }
            let counts = if C::DECODES { [0; 256] } else { histogram(&stream) };
            let table = grades.code(coder, &counts)?;
            code_stream::<_, _, 1>(coder, &table, &table, stream, Meter::NONE);
        }
        code_stream::<_, _, 2>(
            coder,
            &Uniform { bits: 16 },
            &Uniform { bits: 8 },
            self.uniform,
            Meter::NONE,
        );
        Ok(())
    }
}

/// Codes symbols of `WIDTH` bytes under `wide`, a lane each, and what is left under `narrow`.
#[inline(always)]
pub(crate) fn code_stream<C: Coder, D: Distribution, const WIDTH: usize>(
    coder: &mut C,
    wide: &D,
    narrow: &D,
    mut stream: impl Tape<u8>,
    meter: Meter,
) {
    let (step, mut done) = (WIDTH * LANES, 0);
    for stride in meter.strides(stream.len()) {
        while done + step <= stride.end {
            let bytes = &stream[done..done + step];
            let symbols = std::array::from_fn(|lane| {
                (0..WIDTH).map(|i| usize::from(bytes[lane * WIDTH + i]) << (8 * i)).sum()
            });
            let symbols = coder.code_each(0, [wide; LANES], symbols);
            for (lane, symbol) in symbols.into_iter().enumerate() {
                stream.put_all(done + lane * WIDTH, &symbol.to_le_bytes()[..WIDTH]);
            }
            done += step;
        }
    }
    code_singly(coder, narrow, stream, done);
}

#[inline(always)]
fn code_singly(
    coder: &mut impl Coder,
    distribution: &impl Distribution,
    mut stream: impl Tape<u8>,
    from: usize,
) {
    for index in from..stream.len() {
        let byte = coder.code(0, distribution, stream[index].into());
        stream.put(index, byte as u8);
    }
}
