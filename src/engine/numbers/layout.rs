//! Segments, and the layout of the fields in their records.

use crate::error::{Fault, ensure};
use crate::varint;

/// The highest order of differences.
pub(super) const MAX_ORDER: usize = 3;
/// The most fields in a record.
pub(super) const MAX_RECORD_FIELDS: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    /// 1, 2, 4 or 8 bytes.
    pub(super) width: usize,
    pub(super) is_big_endian: bool,
    /// The order of the predictor, which is how many times differences are taken.
    pub(super) order: usize,
}

impl Field {
    /// A byte that is not predicted, but has its own frequency table.
    pub(super) const PLAIN: Self = Self { width: 1, is_big_endian: false, order: 0 };

    fn to_byte(self) -> u8 {
        self.width.ilog2() as u8 | u8::from(self.is_big_endian) << 2 | (self.order as u8) << 3
    }

    fn from_byte(byte: u8) -> Option<Self> {
        let (is_big_endian, order) = (byte & 4 != 0, usize::from(byte >> 3));
        (order <= MAX_ORDER).then_some(Self { width: 1 << (byte & 3), is_big_endian, order })
    }
}

/// Evaluates an expression with a field's width as a constant, so that each width has its own loop.
macro_rules! with_width {
    ($width:expr, $name:ident => $body:expr) => {
        with_width!($width, $name, $body, 1 2 4)
    };
    ($width:expr, $name:ident, $body:expr, $($narrow:literal)*) => {
        match $width {
            $($narrow => {
                const $name: usize = $narrow;
                $body
            })*
            _ => {
                const $name: usize = 8;
                $body
            }
        }
    };
}
pub(super) use with_width;

/// The fields of a record, of which there is at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout(pub(super) Vec<Field>);

impl Layout {
    pub(super) fn plain_bytes() -> Self {
        Self(vec![Field::PLAIN])
    }

    /// The length of a record.
    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|field| field.width).sum()
    }

    /// Each field's offset in the record, and the field.
    pub(super) fn with_offsets(&self) -> impl Iterator<Item = (usize, Field)> {
        self.0.iter().scan(0, |end, &field| {
            *end += field.width;
            Some((*end - field.width, field))
        })
    }

    pub(super) fn plain_offsets(&self) -> impl Iterator<Item = usize> {
        self.with_offsets().filter(|(_, field)| *field == Field::PLAIN).map(|(offset, _)| offset)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Segment {
    pub(super) layout: Layout,
    pub(super) records: usize,
}

impl Segment {
    pub(super) fn len(&self) -> usize {
        self.records * self.layout.len()
    }

    pub(super) fn write(&self, coded: &mut Vec<u8>) {
        varint::put(coded, self.layout.0.len() as u64);
        coded.extend(self.layout.0.iter().map(|field| field.to_byte()));
        varint::put(coded, self.records as u64);
    }

    /// Reads a segment, which must cover from 1 to `room` bytes.
    pub(super) fn read(coded: &mut &[u8], room: usize) -> Result<Self, Fault> {
        let bytes = varint::take_bytes(coded)?;
        ensure((1..=MAX_RECORD_FIELDS).contains(&bytes.len()), "a record's fields are miscounted")?;
        let fields: Option<_> = bytes.iter().map(|&byte| Field::from_byte(byte)).collect();
        let layout = Layout(fields.ok_or(Fault::Malformed("a field is of an unknown kind"))?);
        let records = varint::take_len(coded, room / layout.len())?;
        ensure(records > 0, "a segment is empty").map(|()| Self { layout, records })
    }
}
