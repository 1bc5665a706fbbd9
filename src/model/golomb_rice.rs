//! Golomb-Rice coding as a model with one symbol.

use crate::error::{Error, Result};
use crate::padic::Interval;
use crate::padic::stepwise::{Decoder, Encoder, Model};

/// The model in which a number W is a message of W symbols.
///
/// Each symbol, `Some(())`, drops the interval's last point, and the end of the message, `None`,
/// picks that point. On a grid of 2^(k+1) points, the digits are those of the Rice code with
/// parameter k, inverted. Coding takes W steps.
///
/// ```
/// use pzip::model::GolombRice;
/// use pzip::padic::{Grid, stepwise};
///
/// let grid = Grid::new(2, 4)?;
/// let mut encoder = stepwise::Encoder::new(grid);
/// GolombRice.encode_number(&mut encoder, 9)?;
/// assert_eq!(encoder.released().to_string(), "0 1 1 1 0");
///
/// let mut decoder = stepwise::Decoder::new(grid, encoder.finish())?;
/// assert_eq!(GolombRice.decode_number(&mut decoder, 1000)?, 9);
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct GolombRice;

impl GolombRice {
    /// Encodes `number`. Its whole codeword is [released](Encoder::released) at once.
    ///
    /// # Errors
    /// As for [`Encoder::encode_with`].
    pub fn encode_number(mut self, encoder: &mut Encoder, number: u64) -> Result<()> {
        (0..number).try_for_each(|_| encoder.encode_with(&mut self, Some(())))?;
        encoder.encode_with(&mut self, None)
    }

    /// Decodes a number.
    ///
    /// # Errors
    /// If the number exceeds `most`. A limit is needed because the implicit zeros after the last
    /// digit decode as an endless number.
    pub fn decode_number(mut self, decoder: &mut Decoder, most: u64) -> Result<u64> {
        for number in 0..=most {
            if decoder.decode_with(&mut self)?.is_none() {
                return Ok(number);
            }
        }
        Err(Error::invalid(format!("the digits spell a number above {most}")))
    }
}

impl Model for GolombRice {
    type Symbol = Option<()>;

    fn code(&mut self, symbol: Option<()>, Interval { left, right }: Interval) -> Interval {
        let last = right.saturating_sub(1);
        match symbol {
            Some(()) => Interval { left, right: last },
            None => Interval { left: last, right },
        }
    }

    fn decode(&mut self, point: u64, interval: Interval) -> (Option<()>, Interval) {
        let symbol = (point < interval.right.saturating_sub(1)).then_some(());
        (symbol, self.code(symbol, interval))
    }
}
