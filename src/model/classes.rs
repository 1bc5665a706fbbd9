//! Splits a number into one of 16 classes, which is modelled, and extra bits, which are not.

/// Sixteen adjacent ranges that start at `firsts[0]`. Class `i` holds 2^`bits[i]` numbers.
pub(crate) struct Classes {
    bits: [u8; 16],
    firsts: [u32; 16],
    of_small: [u8; SMALL],
}

const SMALL: usize = 1 << 11;

impl Classes {
    pub(crate) const fn new(first: u32, bits: [u8; 16]) -> Self {
        let (mut firsts, mut of_small) = ([first; 16], [0; SMALL]);
        let mut class = 1;
        while class < 16 {
            firsts[class] = firsts[class - 1] + (1 << bits[class - 1]);
            let mut number = firsts[class] as usize;
            while number < SMALL {
                of_small[number] = class as u8;
                number += 1;
            }
            class += 1;
        }
        Self { bits, firsts, of_small }
    }

    /// The last class that starts at or below `number`.
    #[inline(always)]
    pub(crate) fn of(&self, number: usize) -> usize {
        match self.of_small.get(number) {
            Some(&class) => class.into(),
            None => self.firsts.partition_point(|&first| first as usize <= number) - 1,
        }
    }

    /// The first number of `class`, and how many extra bits select a number within the class.
    #[inline(always)]
    pub(crate) fn range(&self, class: usize) -> (usize, u32) {
        (self.firsts[class % 16] as usize, self.bits[class % 16].into())
    }
}
