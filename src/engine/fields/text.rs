//! The new tokens. Each column's are one text, in which a byte ends each token.
//!
//! Most texts go to another engine together. Random ones, such as ids, would only take its time, and
//! are *listed*: what each token shares with the one before, how much follows, and those bytes.

use crate::engine::bytes::{GOLDEN, counted_size, histogram};
use crate::error::{Fault, ensure};
use crate::varint;

/// Neither occurs in UTF-8. After the escape, a byte stands for itself plus that.
const END: u8 = 0xff;
const ESCAPE: u8 = 0xfe;

/// A shorter text takes next to no time to sort.
const LISTED_FROM: usize = 4 << 10;
const SAMPLE: usize = 16 << 10;
/// In random text, a few bytes recur at fewer than one place in this many.
const RARELY: usize = 32;

/// Appends `token`, and returns what that takes.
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

/// Moves the first token of `text` into `room`, and returns its length, if it is whole and fits.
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

/// The length of the first `count` tokens of `text`, of which there is one at least.
pub(super) fn len_of(text: &[u8], count: usize) -> Result<usize, Fault> {
    let last = memchr::memchr_iter(END, text).nth(count - 1);
    last.map(|last| last + 1).ok_or(Fault::Malformed("the text of the fields ends early"))
}

/// The shared lengths and the further lengths as varints, and the further bytes.
pub(super) type List = [Vec<u8>; 3];

/// `text` as a list, if it has too few patterns for another engine to find.
pub(super) fn list(text: &[u8]) -> Option<List> {
    if text.len() < LISTED_FROM {
        return None;
    }
    let sample = listed(&text[..text.len().min(SAMPLE)]);
    is_random(&sample[2]).then(|| listed(text))
}

fn listed(text: &[u8]) -> List {
    let (mut list, mut previous, mut start) = (List::default(), &[][..], 0);
    for end in memchr::memchr_iter(END, text) {
        let token = &text[start..end];
        let shared = token.iter().zip(previous).take_while(|(new, old)| new == old).count();
        varint::put(&mut list[0], shared as u64);
        varint::put(&mut list[1], (token.len() - shared) as u64);
        list[2].extend_from_slice(&token[shared..]);
        (previous, start) = (token, end + 1);
    }
    list
}

/// Whether the bytes repeat themselves hardly more than their frequencies would have it.
fn is_random(bytes: &[u8]) -> bool {
    if bytes.len() < LISTED_FROM / 4 {
        return false;
    }
    // So many bytes have 22 bits or more, and seldom recur by chance.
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
    repeated < bytes.len() / RARELY
}

/// Writes the text that a list stands for into `room`, and returns its length.
pub(super) fn unlist(list: [&[u8]; 3], room: &mut [u8]) -> Result<usize, Fault> {
    let [mut shared_lens, mut further_lens, mut bytes] = list;
    let (mut previous, mut at) = (0..0, 0);
    while !shared_lens.is_empty() {
        let shared = varint::take_len(&mut shared_lens, previous.len())?;
        let further = varint::take_len(&mut further_lens, bytes.len())?;
        let end = at + shared + further;
        ensure(end < room.len(), "the text of the fields is too long")?;
        room.copy_within(previous.start..previous.start + shared, at);
        room[at + shared..end].copy_from_slice(&bytes[..further]);
        room[end] = END;
        (bytes, previous, at) = (&bytes[further..], at..end, end + 1);
    }
    ensure(further_lens.is_empty() && bytes.is_empty(), "a list does not add up").map(|()| at)
}
