//! The text of a column: its new tokens, each followed by a terminator byte.
//!
//! Most texts are concatenated and compressed by another engine. Random ones, such as ids, would
//! only waste that engine's time, so they are *front-coded*: each token is stored as the length of
//! the prefix that it shares with the previous token, the length of its suffix, and the suffix.

use crate::engine::bytes::{GOLDEN, counted_size, histogram};
use crate::error::{Fault, ensure};
use crate::varint;

/// Neither byte occurs in UTF-8. `ESCAPE` followed by `n` stands for the byte `ESCAPE + n`.
const END: u8 = 0xff;
const ESCAPE: u8 = 0xfe;

/// A shorter text is never front-coded, since its BWT takes almost no time.
const SHORTEST_FRONT_CODED: usize = 4 << 10;
const SAMPLE: usize = 16 << 10;
/// Text counts as random if its n-grams repeat at fewer than one position in this many.
const RANDOM_REPEAT_INTERVAL: usize = 32;

/// Appends `token`, escaped and terminated, and returns the number of bytes appended.
#[inline(always)]
pub(super) fn put(text: &mut Vec<u8>, token: &[u8]) -> usize {
    let before = text.len();
    if token.iter().fold(0, |most, &byte| byte.max(most)) < ESCAPE {
        text.extend_from_slice(token);
    } else {
        for &byte in token {
            text.extend_from_slice(
                &[byte.min(ESCAPE), byte & 1][..1 + usize::from(byte >= ESCAPE)],
            );
        }
    }
    text.push(END);
    text.len() - before
}

/// Removes the first token from `text`, unescapes it into `room`, and returns its length. Returns
/// `None` if the token is malformed or does not fit.
#[inline(always)]
pub(super) fn take(text: &mut &[u8], room: &mut [u8]) -> Option<usize> {
    let mut len = 0;
    loop {
        let run = memchr::memchr2(END, ESCAPE, text)?;
        room.get_mut(len..len + run)?.copy_from_slice(text.split_off(..run)?);
        len += run;
        if *text.split_off_first()? == END {
            return Some(len);
        }
        *room.get_mut(len)? = ESCAPE.checked_add(*text.split_off_first()?)?;
        len += 1;
    }
}

/// The length of the first `count` tokens of `text`. `count` must be at least 1.
pub(super) fn len_of(text: &[u8], count: usize) -> Result<usize, Fault> {
    let last = memchr::memchr_iter(END, text).nth(count - 1);
    last.map(|last| last + 1).ok_or(Fault::Malformed("the text of the fields ends early"))
}

/// The three streams of a front-coded text: prefix lengths and suffix lengths as varints, and the
/// suffixes.
pub(super) type FrontCoded = [Vec<u8>; 3];

/// Front-codes `text` if it is too random for another engine to do better.
pub(super) fn front_code_if_random(text: &[u8]) -> Option<FrontCoded> {
    if text.len() < SHORTEST_FRONT_CODED {
        return None;
    }
    let sample = front_code(&text[..text.len().min(SAMPLE)]);
    is_random(&sample[2]).then(|| front_code(text))
}

fn front_code(text: &[u8]) -> FrontCoded {
    let (mut front_coded, mut previous, mut start) = (FrontCoded::default(), &[][..], 0);
    for end in memchr::memchr_iter(END, text) {
        let token = &text[start..end];
        let prefix_len = token.iter().zip(previous).take_while(|(new, old)| new == old).count();
        varint::put(&mut front_coded[0], prefix_len as u64);
        varint::put(&mut front_coded[1], (token.len() - prefix_len) as u64);
        front_coded[2].extend_from_slice(&token[prefix_len..]);
        (previous, start) = (token, end + 1);
    }
    front_coded
}

/// Whether n-grams repeat hardly more often than the byte frequencies alone would explain.
fn is_random(bytes: &[u8]) -> bool {
    if bytes.len() < SHORTEST_FRONT_CODED / 4 {
        return false;
    }
    // An n-gram of `span` bytes has at least 22 bits of order-0 entropy, so it seldom repeats by
    // chance.
    let span = (22 * bytes.len()).div_ceil(8 * counted_size(&histogram(bytes)).max(1));
    if span > 8 {
        return false;
    }
    let (mut seen, mut recent, mut repeated) = (vec![0u16; 1 << 14], 0u64, 0);
    for &byte in bytes {
        recent = recent << 8 | u64::from(byte);
        let hash = (recent << (64 - 8 * span)).wrapping_mul(GOLDEN);
        let tag = (hash >> 34) as u16;
        repeated += usize::from(std::mem::replace(&mut seen[(hash >> 50) as usize], tag) == tag);
    }
    repeated < bytes.len() / RANDOM_REPEAT_INTERVAL
}

/// Expands a front-coded text into `room`, and returns its length.
pub(super) fn expand_front_coded(front_coded: [&[u8]; 3], room: &mut [u8]) -> Result<usize, Fault> {
    let [mut prefix_lens, mut suffix_lens, mut bytes] = front_coded;
    let (mut previous, mut at) = (0..0, 0);
    while !prefix_lens.is_empty() {
        let prefix_len = varint::take_len(&mut prefix_lens, previous.len())?;
        let suffix_len = varint::take_len(&mut suffix_lens, bytes.len())?;
        let end = at + prefix_len + suffix_len;
        ensure(end < room.len(), "the text of the fields is too long")?;
        room.copy_within(previous.start..previous.start + prefix_len, at);
        room[at + prefix_len..end].copy_from_slice(&bytes[..suffix_len]);
        room[end] = END;
        (bytes, previous, at) = (&bytes[suffix_len..], at..end, end + 1);
    }
    ensure(suffix_lens.is_empty() && bytes.is_empty(), "a list does not add up").map(|()| at)
}
