//! Builds frames field by field, as `docs/format.md` describes them, with valid checksums.

// Each test binary uses only some of these items.
#![allow(dead_code)]

pub const LAST: u8 = 1;
pub const CONTINUES: u8 = 2;
pub const STEPWISE: u8 = 4;

pub const KEPT: u8 = 1;
pub const HAS_MATCHES: u8 = 2;
pub const HAS_REFERENCE: u8 = 4;
pub const FLUSHED: u8 = 8;

/// The fields that version 2 adds. Each is written if the flags say so.
#[derive(Clone, Copy, Debug, Default)]
pub struct Links {
    pub flags: u8,
    pub keep: u64,
    pub reach: u64,
    pub literal_len: u64,
    pub list_len: u64,
    /// The reference's length and CRC.
    pub reference: (u64, u32),
}

#[derive(Clone, Debug)]
pub struct Forged {
    pub flags: u8,
    pub model: u8,
    pub digits: u8,
    /// Without these, the frame is of version 1.
    pub links: Option<Links>,
    pub prime: u64,
    pub len: u64,
    pub crc: u32,
    /// The offset and the running CRC, which are written if the flags say so.
    pub continuation: (u64, u32),
    pub payload: Vec<u8>,
}

fn put(out: &mut Vec<u8>, mut value: u64) {
    while value > 127 {
        out.push(128 + (value % 128) as u8);
        value /= 128;
    }
    out.push(value as u8);
}

fn take(input: &mut &[u8]) -> Option<u64> {
    let len = 1 + input.iter().take(9).position(|&byte| byte < 128)?;
    Some(
        input.split_off(..len)?.iter().rfold(0, |value, &byte| value * 128 + u64::from(byte % 128)),
    )
}

fn take_u32(input: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(input.split_off(..4)?.try_into().ok()?))
}

impl Links {
    fn take(input: &mut &[u8]) -> Option<Self> {
        let mut links = Self { flags: *input.split_off_first()?, ..Self::default() };
        if links.flags & KEPT != 0 {
            links.keep = take(input)?;
        }
        if links.flags & HAS_MATCHES != 0 {
            (links.reach, links.literal_len) = (take(input)?, take(input)?);
            links.list_len = take(input)?;
        }
        if links.flags & HAS_REFERENCE != 0 {
            links.reference = (take(input)?, take_u32(input)?);
        }
        Some(links)
    }

    fn put(&self, out: &mut Vec<u8>) {
        out.push(self.flags);
        if self.flags & KEPT != 0 {
            put(out, self.keep);
        }
        if self.flags & HAS_MATCHES != 0 {
            [self.reach, self.literal_len, self.list_len].into_iter().for_each(|len| put(out, len));
        }
        if self.flags & HAS_REFERENCE != 0 {
            put(out, self.reference.0);
            out.extend(self.reference.1.to_le_bytes());
        }
    }
}

fn has_payload_fields(model: u8, links: Option<Links>) -> bool {
    model != 0 || links.is_some_and(|links| links.flags & HAS_MATCHES != 0)
}

impl Forged {
    /// A whole stream that stores `block`.
    pub fn stored(block: &[u8]) -> Self {
        let (len, crc, payload) = (block.len() as u64, crc32fast::hash(block), block.to_vec());
        Self {
            flags: LAST,
            model: 0,
            digits: 64,
            links: None,
            prime: 2,
            len,
            crc,
            continuation: (0, 0),
            payload,
        }
    }

    /// Reads a frame without an origin, and checks nothing. All after the header is the payload.
    pub fn parse(mut frame: &[u8]) -> Option<Self> {
        let input = &mut frame;
        let &[_, _, _, version, flags, model, digits] = input.split_off(..7)? else { return None };
        let links = if version == 2 { Some(Links::take(input)?) } else { None };
        let (prime, len, crc) = (take(input)?, take(input)?, take_u32(input)?);
        if has_payload_fields(model, links) {
            take(input)?;
            input.split_off(..2)?;
        }
        let continuation =
            if flags & CONTINUES == 0 { (0, 0) } else { (take(input)?, take_u32(input)?) };
        take_u32(input)?;
        Some(Self {
            flags,
            model,
            digits,
            links,
            prime,
            len,
            crc,
            continuation,
            payload: input.to_vec(),
        })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let version = if self.links.is_some() { 2 } else { 1 };
        let mut out = vec![0xb7, b'P', b'z', version, self.flags, self.model, self.digits];
        self.links.inspect(|links| links.put(&mut out));
        put(&mut out, self.prime);
        put(&mut out, self.len);
        out.extend(self.crc.to_le_bytes());
        if has_payload_fields(self.model, self.links) {
            put(&mut out, self.payload.len() as u64);
            out.extend(&crc32fast::hash(&self.payload).to_le_bytes()[..2]);
        }
        if self.flags & CONTINUES != 0 {
            put(&mut out, self.continuation.0);
            out.extend(self.continuation.1.to_le_bytes());
        }
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out.extend(&self.payload);
        out
    }
}
