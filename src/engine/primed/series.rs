//! Codes a series of short inputs, each with all those before it as its dictionary.
//!
//! The text and the hash table are kept from one input to the next, so an input's time does not
//! depend on how many came before. The model starts afresh each time.

use super::{DICTIONARY, Primed, Style, parse};
use crate::engine::lz::prices::Prices;
use crate::engine::lz::{END_MARGIN, lazy};
use crate::engine::{Setup, message};
use crate::error::Fault;

/// The hash table is made for at least this much text, since the series may grow.
const MIN_TABLE_TEXT: usize = 128 << 10;

pub(crate) struct Series {
    /// The preset dictionary, the caller's dictionary, and the inputs so far.
    text: Vec<u8>,
    /// Only an encoder has a parser.
    parser: Option<Box<lazy::Parser>>,
}

impl Series {
    /// Starts a series whose inputs will have up to `room` bytes in all.
    pub(crate) fn new(dictionary: [&[u8]; 2], room: usize) -> Self {
        let pieces = [DICTIONARY, dictionary[0], dictionary[1]];
        let len = pieces.iter().map(|piece| piece.len()).sum::<usize>();
        let mut text = Vec::with_capacity(len + room + END_MARGIN);
        pieces.iter().for_each(|piece| text.extend_from_slice(piece));
        Self { text, parser: None }
    }

    pub(crate) fn encode(
        &mut self,
        bytes: &[u8],
        setup: Setup,
        coded: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (start, end) = (self.text.len(), self.text.len() + bytes.len());
        self.text.extend_from_slice(bytes);
        // The parser starts no match near the end of its text, which would be much of a short line.
        self.text.resize(end + END_MARGIN, 0);
        let is_first = self.parser.is_none();
        let parser = match &mut self.parser {
            Some(parser) => parser,
            none => {
                let len = end.max(MIN_TABLE_TEXT);
                none.insert(lazy::Parser::new(len, lazy::FOR_SHORT_MATCHES, Prices::FLAT)?.into())
            }
        };
        let matches = parse(parser, &self.text, start..end, is_first, setup.cpu);
        self.text.truncate(end);
        let (text, style) = (&self.text[..], Style::of(bytes));
        message::encode(setup, Primed { text, start, matches: &matches, style }, coded)
    }

    pub(crate) fn decode(
        &mut self,
        coded: &[u8],
        setup: Setup,
        len: usize,
    ) -> Result<&[u8], Fault> {
        let start = self.text.len();
        self.text.resize(start + len, 0);
        let text = &mut self.text[..];
        message::decode(setup, Primed { text, start, matches: &[], style: Style::Text }, coded)?;
        Ok(&self.text[start..])
    }

    /// Adds an input that was stored rather than coded.
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.text.extend_from_slice(bytes);
    }
}
