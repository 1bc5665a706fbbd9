//! Writing, parsing and validating the frame header. `docs/format.md` defines its layout.

use super::links::Links;
use crate::error::{Error, Fault, ensure};
use crate::method::{Codec, STORED};
use crate::padic::{Grid, Schedule};
use crate::varint;

/// The bytes that every frame begins with. The format version follows them.
pub const MAGIC: [u8; 3] = [0xb7, b'P', b'z'];
/// The newest version of the format.
pub(crate) const VERSION: u8 = 2;

pub(crate) const MAX_BLOCK: usize = 256 << 20;
pub(crate) const MAX_NAME: usize = 1024;

const LAST: u8 = 1;
const CONTINUES: u8 = 2;
const STEPWISE: u8 = 4;
const HAS_ORIGIN: u8 = 8;
const MASKED: u8 = 16;
const KNOWN_FLAGS: u8 = 31;

/// The name and time of the file that a stream was made from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// The file name: up to 1024 bytes, and empty if unknown. A name read from a file is untrusted:
    /// it may be a path, or contain control characters.
    pub name: Vec<u8>,
    /// The modification time in seconds since 1970, if known. It is at most 2^62.
    pub modified: Option<u64>,
}

impl Origin {
    /// An origin with the given fields.
    pub fn new(name: impl Into<Vec<u8>>, modified: Option<u64>) -> Self {
        Self { name: name.into(), modified }
    }
}

/// An offset in the original of one stream, and the CRC-32 of all bytes before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub(crate) offset: u64,
    pub(crate) crc: u32,
}

impl Position {
    /// The position after a further block.
    pub(crate) fn after(self, len: usize, crc: u32) -> Self {
        let mut whole = crc32fast::Hasher::new_with_initial(self.crc);
        if self.offset == 0 {
            return Self { offset: len as u64, crc };
        }
        whole.combine(&crc32fast::Hasher::new_with_initial_len(crc, len as u64));
        Self { offset: self.offset + len as u64, crc: whole.finalize() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub(crate) codec: &'static Codec,
    pub(crate) schedule: Schedule,
    /// The block's length and CRC-32.
    pub(crate) len: usize,
    pub(crate) crc: u32,
    /// The position at the block's end. Its running CRC ties the frame to all frames before it.
    pub(crate) end: Position,
    pub(crate) payload_len: usize,
    /// Detects changes to a coded payload that would still decode to the same block.
    pub(crate) payload_check: u16,
    pub(crate) masked: bool,
    pub(crate) last: bool,
    pub(crate) origin: Option<Origin>,
    pub(crate) links: Links,
    /// For a short frame, the length of the dictionary that its run began with.
    pub(crate) run_dictionary_len: Option<usize>,
}

/// Why some bytes are not a usable header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    /// More bytes are needed to tell.
    Incomplete,
    Foreign,
    Damaged(&'static str),
    Unsupported(Unknown, u32),
}

/// The field in which a header holds something unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unknown {
    /// The layout of another version is unknown, so the bytes may not be a header at all.
    Version,
    Flags,
    ModelId,
}

impl Unknown {
    fn name(self) -> &'static str {
        match self {
            Self::Version => "format version",
            Self::Flags => "flags",
            Self::ModelId => "model",
        }
    }
}

impl From<Fault> for Rejection {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Malformed(cause) if fault != varint::CUT_SHORT => Self::Damaged(cause),
            _ => Self::Incomplete,
        }
    }
}

impl Rejection {
    /// The error for a header at `offset` in an input whose known bytes stop at `end`.
    pub(crate) fn at(self, offset: u64, end: u64) -> Error {
        match self {
            Self::Incomplete => Error::Truncated { offset: end },
            Self::Foreign if offset == 0 => Error::NotPzip,
            Self::Foreign => Error::Damaged { offset, cause: "no frame header is there" },
            Self::Damaged(cause) => Error::Damaged { offset, cause },
            Self::Unsupported(field, value) => {
                Error::Unsupported { offset, feature: field.name(), value }
            }
        }
    }
}

impl Header {
    /// Where the block starts in the stream's original.
    pub(crate) fn offset(&self) -> u64 {
        self.end.offset - self.len as u64
    }

    /// Whether this frame comes right after `position`, in the same stream.
    pub(crate) fn follows(&self, position: Position) -> bool {
        position.after(self.len, self.crc) == self.end
    }

    pub(crate) fn is_stored(&self) -> bool {
        self.codec.id == STORED.id
    }

    /// Whether the payload is the block itself.
    pub(crate) fn is_raw(&self) -> bool {
        self.is_stored() && self.links.matches.is_none()
    }

    pub(crate) fn is_short(&self) -> bool {
        self.run_dictionary_len.is_some()
    }

    /// How far before the block its far matches copy from.
    pub(crate) fn reach(&self) -> usize {
        self.links.matches.map_or(0, |matches| matches.reach)
    }

    /// The bytes of the block that the method codes, and how much of the payload it takes for them.
    pub(crate) fn literal_len(&self) -> usize {
        self.links.matches.map_or(self.len, |matches| matches.literal_len)
    }

    pub(crate) fn coded_len(&self) -> usize {
        self.payload_len - self.links.matches.map_or(0, |matches| matches.list_len)
    }

    /// N: the digits of the grid, which is two words wide for the batched coder.
    pub(crate) fn digits(&self) -> u32 {
        match self.schedule {
            Schedule::Batched(word) => 2 * word.digits(),
            Schedule::Stepwise(grid) => grid.digits(),
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let flags = [
            (LAST, self.last),
            (CONTINUES, self.offset() > 0),
            (STEPWISE, matches!(self.schedule, Schedule::Stepwise(_))),
            (HAS_ORIGIN, self.origin.is_some()),
            (MASKED, self.masked),
        ];
        let flags = flags.iter().filter(|(_, set)| *set).map(|(flag, _)| flag).sum();
        let mut out = Vec::with_capacity(40);
        out.extend(MAGIC);
        out.extend([self.links.version(), flags, self.codec.id, self.digits() as u8]);
        if self.links.version() > 1 {
            self.links.write(&mut out);
        }
        varint::put(&mut out, self.schedule.grid().prime().into());
        varint::put(&mut out, self.len as u64);
        out.extend(self.crc.to_le_bytes());
        if !self.is_raw() {
            varint::put(&mut out, self.payload_len as u64);
            out.extend(self.payload_check.to_le_bytes());
        }
        if self.offset() > 0 {
            varint::put(&mut out, self.offset());
            out.extend(self.end.crc.to_le_bytes());
        }
        if let Some(origin) = &self.origin {
            varint::put(&mut out, origin.modified.map_or(0, |seconds| seconds + 1));
            varint::put_bytes(&mut out, &origin.name);
        }
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out
    }

    /// Parses the header that `bytes` begin with, and returns it with its length.
    pub(crate) fn parse(bytes: &[u8]) -> Result<(Self, usize), Rejection> {
        let body = bytes.get(SIGNATURE_LEN..).unwrap_or_default();
        if wrong_signature_bytes(bytes) == 0 {
            let fields =
                Fields::parse(*bytes.get(MAGIC.len()).ok_or(Rejection::Incomplete)?, body)?;
            return Ok((fields.validate()?, SIGNATURE_LEN + fields.size));
        }
        // If the header check passes with a correct signature substituted, this is a pzip header
        // with a damaged signature.
        let outcomes = [1, VERSION].map(|version| Fields::parse(version, body).map(drop));
        Err(if outcomes.contains(&Ok(())) {
            Rejection::Damaged("its magic number is wrong")
        } else if outcomes.contains(&Err(Rejection::Incomplete))
            && wrong_signature_bytes(bytes) == 1
        {
            Rejection::Incomplete
        } else {
            Self::reject_foreign(bytes)
        })
    }

    /// Classifies bytes that cannot be a header of a known version, however many more follow.
    pub(crate) fn reject_foreign(bytes: &[u8]) -> Rejection {
        match bytes.strip_prefix(&MAGIC) {
            Some(&[version, ..]) if version > VERSION => {
                Rejection::Unsupported(Unknown::Version, version.into())
            }
            _ => Rejection::Foreign,
        }
    }
}

/// The length of the magic number and the version.
const SIGNATURE_LEN: usize = MAGIC.len() + 1;

/// How many of the first `bytes` differ from the magic number and a known version.
pub(super) fn wrong_signature_bytes(bytes: &[u8]) -> usize {
    let is_unknown = bytes.get(MAGIC.len()).is_some_and(|version| !(1..=VERSION).contains(version));
    bytes.iter().zip(&MAGIC).filter(|(found, ours)| found != ours).count() + usize::from(is_unknown)
}

/// The raw fields of a header that has passed its checksum but has not been validated.
struct Fields<'a> {
    flags: u8,
    model_id: u8,
    digits: u8,
    /// The fields of version 2, and their flags.
    links: (Links, u8),
    prime: u64,
    len: u64,
    crc: u32,
    payload: Option<(u64, u16)>,
    continuation: Option<(u64, u32)>,
    origin: Option<(u64, &'a [u8])>,
    size: usize,
}

pub(super) fn take<const N: usize>(input: &mut &[u8]) -> Result<[u8; N], Fault> {
    let (bytes, rest) = input.split_first_chunk().ok_or(varint::CUT_SHORT)?;
    *input = rest;
    Ok(*bytes)
}

impl<'a> Fields<'a> {
    /// Parses what follows the signature.
    fn parse(version: u8, body: &'a [u8]) -> Result<Self, Rejection> {
        let rest = &mut &*body;
        let [flags, model_id, digits] = take(rest)?;
        let links = if version > 1 { Links::take(rest)? } else { Default::default() };
        let (prime, len) = (varint::take(rest)?, varint::take(rest)?);
        let crc = u32::from_le_bytes(take(rest)?);
        let (mut payload, mut continuation, mut origin) = (None, None, None);
        if model_id != STORED.id || links.0.matches.is_some() {
            payload = Some((varint::take(rest)?, u16::from_le_bytes(take(rest)?)));
        }
        if flags & CONTINUES != 0 {
            continuation = Some((varint::take(rest)?, u32::from_le_bytes(take(rest)?)));
        }
        if flags & HAS_ORIGIN != 0 {
            let (time, name_len) = (varint::take(rest)?, varint::take_len(rest, MAX_NAME)?);
            origin = Some((time, rest.split_off(..name_len).ok_or(Rejection::Incomplete)?));
        }
        let (checked, stored_check) = (body.len() - rest.len(), u32::from_le_bytes(take(rest)?));
        let mut check = crc32fast::Hasher::new();
        check.update(&MAGIC);
        check.update(&[version]);
        check.update(&body[..checked]);
        ensure(check.finalize() == stored_check, "its header fails its checksum")?;
        let size = checked + 4;
        Ok(Self {
            flags,
            model_id,
            digits,
            links,
            prime,
            len,
            crc,
            payload,
            continuation,
            origin,
            size,
        })
    }

    fn validate(&self) -> Result<Header, Rejection> {
        if self.flags & !KNOWN_FLAGS != 0 {
            return Err(Rejection::Unsupported(Unknown::Flags, (self.flags & !KNOWN_FLAGS).into()));
        }
        let (links, link_flags) = self.links;
        Links::check_flags(link_flags)?;
        let codec = Codec::with_id(self.model_id);
        let codec = codec.ok_or(Rejection::Unsupported(Unknown::ModelId, self.model_id.into()))?;
        let schedule = self.schedule().filter(|schedule| schedule.max_total() >= codec.max_total());
        let schedule = schedule.ok_or(Rejection::Damaged("its P and N are not valid"))?;
        ensure(self.len <= MAX_BLOCK as u64, "its block is longer than 256 MiB")?;
        let (payload_len, payload_check) = self.payload.unwrap_or((self.len, 0));
        ensure(self.payload.is_none() || payload_len < self.len, "its payload is too long")?;
        let (offset, end_crc) = self.continuation.unwrap_or((0, self.crc));
        ensure(self.continuation.is_none() || offset > 0, "its offset is not valid")?;
        if let Some(matches) = links.matches {
            matches.validate(offset, self.len, payload_len, codec.id == STORED.id)?;
        }
        Ok(Header {
            codec,
            schedule,
            len: self.len as usize,
            crc: self.crc,
            end: Position { offset: offset + self.len, crc: end_crc },
            payload_len: payload_len as usize,
            payload_check,
            masked: self.flags & MASKED != 0,
            last: self.flags & LAST != 0,
            origin: self.origin.map(|(time, name)| Origin::new(name, time.checked_sub(1))),
            links,
            run_dictionary_len: None,
        })
    }

    fn schedule(&self) -> Option<Schedule> {
        let (prime, digits) = (self.prime.try_into().ok()?, self.digits.into());
        if self.flags & STEPWISE != 0 {
            return Grid::new(prime, digits).ok().map(Schedule::Stepwise);
        }
        let word = Grid::widest_word(prime).ok()?;
        (digits == 2 * word.digits()).then_some(Schedule::Batched(word))
    }
}
