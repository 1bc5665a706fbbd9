//! The grid of P^N points, and the two ways to name a point: by index and by path.

use crate::error::{Error, Result};

/// The points `k / P^N` of the unit interval, for a prime P below 2^16 and P^N below 2^64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    prime: u32,
    digits: u32,
    size: u64,
}

/// The grid points from index `left` up to, but not including, index `right`.
///
/// The paper writes the right end of the grid as 0; here it is P^N.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// The first point.
    pub left: u64,
    /// One past the last point.
    pub right: u64,
}

/// The way from the root of the coding tree to a point, as a p-adic integer: the first branch is
/// the least significant digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path(pub u64);

impl Interval {
    /// The number of points.
    pub fn width(self) -> u64 {
        self.right.saturating_sub(self.left)
    }

    /// Whether the interval contains `point`.
    pub fn contains(self, point: u64) -> bool {
        (self.left..self.right).contains(&point)
    }
}

impl Grid {
    pub(super) const BINARY_WORD: Self = Self { prime: 2, digits: 32, size: 1 << 32 };

    /// The grid of `prime`^`digits` points.
    ///
    /// # Errors
    /// If `prime` is not a prime below 2^16, `digits` is 0, or the size does not fit in 64 bits.
    pub fn new(prime: u32, digits: u32) -> Result<Self> {
        check_prime(prime)?;
        match u64::from(prime).checked_pow(digits) {
            Some(size) if digits > 0 => Ok(Self { prime, digits, size }),
            _ => Err(Error::invalid(format!(
                "N = {digits} is out of range: with P = {prime}, choose N from 1 to {}",
                u64::MAX.ilog(prime.into())
            ))),
        }
    }

    /// The largest grid of at most 2^32 points: the word of the [batched](super::batched) coder.
    ///
    /// # Errors
    /// If `prime` is not a prime below 2^16.
    pub fn widest_word(prime: u32) -> Result<Self> {
        Ok(Self::new(prime, 1)?.word())
    }

    /// The widest word over this grid's prime.
    pub(crate) fn word(self) -> Self {
        let digits = (1u64 << 32).ilog(self.prime.into());
        Self { prime: self.prime, digits, size: self.power(digits) }
    }

    /// The prime P.
    pub fn prime(self) -> u32 {
        self.prime
    }

    /// The number of digits, N.
    pub fn digits(self) -> u32 {
        self.digits
    }

    /// The number of points, P^N.
    pub fn size(self) -> u64 {
        self.size
    }

    /// The interval of the empty message.
    pub fn whole(self) -> Interval {
        Interval { left: 0, right: self.size }
    }

    /// P^`exponent`, which the caller knows to fit.
    pub(crate) fn power(self, exponent: u32) -> u64 {
        u64::from(self.prime).pow(exponent)
    }

    /// The path to the point `index` (modulo P^N): the same digits in reverse.
    pub fn path(self, mut index: u64) -> Path {
        let prime = u64::from(self.prime);
        let mut path = 0;
        for _ in 0..self.digits {
            path = path * prime + index % prime;
            index /= prime;
        }
        Path(path)
    }

    /// The point at the end of `path`. The mapping is its own inverse.
    pub fn index(self, path: Path) -> u64 {
        self.path(path.0).0
    }

    /// The N branches of `path`, from the root down.
    pub fn branches(self, path: Path) -> impl Iterator<Item = u32> {
        (0..self.digits).map(move |level| (path.0 / self.power(level) % self.power(1)) as u32)
    }

    /// The p-adic order: how many times P divides `path`, or `None` if `path` is zero.
    pub fn ord(self, path: Path) -> Option<u32> {
        self.branches(path).position(|branch| branch != 0).map(|level| level as u32)
    }

    /// How many branches the paths to all points of `interval` share.
    pub fn common_path(self, interval: Interval) -> u32 {
        let (first, last) = (self.path(interval.left), self.path(interval.right.saturating_sub(1)));
        self.ord(Path(first.0.abs_diff(last.0))).unwrap_or(self.digits)
    }

    /// The point of `interval` whose path is shortest once its trailing zeros are dropped.
    pub fn shortest_point(self, interval: Interval) -> u64 {
        interval.left + self.gap_to_shortest(interval.left, interval.width(), self.digits)
    }

    /// The distance from `left` to the point with the most trailing zeros among the next `width`.
    /// Rounds `left` up to a multiple of P^`levels`, then of each lower power, until the result is
    /// within the width.
    pub(super) fn gap_to_shortest(self, left: u64, width: u64, levels: u32) -> u64 {
        let left = u128::from(left);
        (0..=levels)
            .rev()
            .map(|level| left.next_multiple_of(u128::from(self.prime).pow(level)) - left)
            .find(|&gap| gap < width.into())
            .map_or(0, |gap| gap as u64)
    }
}

const LARGEST_PRIME: u32 = 65521;

fn is_prime(number: u32) -> bool {
    number >= 2 && (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor))
}

fn check_prime(prime: u32) -> Result<()> {
    if prime <= LARGEST_PRIME && is_prime(prime) {
        return Ok(());
    }
    let below = (2..prime.min(LARGEST_PRIME + 1)).rfind(|&number| is_prime(number));
    let above = (prime..=LARGEST_PRIME).find(|&number| is_prime(number));
    let nearest: Vec<_> = below.into_iter().chain(above).map(|p| p.to_string()).collect();
    Err(Error::invalid(format!(
        "P = {prime} is not valid: choose a prime from 2 to {LARGEST_PRIME}, such as {}",
        nearest.join(" or ")
    )))
}
