//! Separates another program's options from its file operands. The options are forwarded exactly as
//! typed, which a full parser would not allow, and that program validates them.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use anyhow::{Context, Result};

use crate::ui::messages::printable;

pub struct Syntax {
    /// The options that must have a value. Long ones may be abbreviated.
    pub valued_letters: &'static str,
    pub valued_names: &'static [&'static str],
    /// Long options that take no value, although they are prefixes of `valued_names`.
    pub exceptions: &'static [&'static str],
    /// Whether less's syntax applies: `+` also begins an option, and options end at the first file.
    pub is_pager: bool,
}

pub struct CommandLine {
    pub options: Vec<ParsedOption>,
    pub operands: Vec<OsString>,
}

/// A long option, or a cluster of short ones.
pub struct ParsedOption {
    /// The option with its dashes, and without its value.
    pub head: OsString,
    pub value: Option<OsString>,
    /// The text between the option and its value (`=` or nothing), if they were one argument.
    separator: Option<&'static str>,
}

impl Syntax {
    pub fn parse(&self, arguments: &[OsString]) -> Result<CommandLine> {
        let permutes = !self.is_pager && std::env::var_os("POSIXLY_CORRECT").is_none();
        let (mut options, mut operands, mut rest) = (Vec::new(), Vec::new(), arguments.iter());
        while let Some(argument) = rest.next() {
            let bytes = argument.as_bytes();
            let (head_len, separator, needs_value) = match bytes {
                b"--" => break,
                [b'-', b'-', name @ ..] => match memchr::memchr(b'=', name) {
                    Some(len) => (2 + len, "=", false),
                    None => (bytes.len(), "", self.needs_value(name)),
                },
                [b'-', b'+' | b'!', ..] | [b'+', _, ..] if self.is_pager => {
                    (bytes.len(), "", false)
                }
                [b'-', letters @ ..] if !letters.is_empty() => {
                    let is_valued = |letter| self.valued_letters.as_bytes().contains(letter);
                    let valued = letters.iter().position(is_valued);
                    (valued.map_or(bytes.len(), |at| at + 2), "", valued.is_some())
                }
                _ => {
                    operands.push(argument.clone());
                    if permutes { continue } else { break }
                }
            };
            let (head, tail) = bytes.split_at(head_len);
            let head = OsStr::from_bytes(head).to_owned();
            let separator = (!tail.is_empty()).then_some(separator);
            let missing = || format!("{} needs a value", printable(&head));
            let value = match separator {
                Some(separator) => Some(OsStr::from_bytes(&tail[separator.len()..]).to_owned()),
                None if needs_value => Some(rest.next().with_context(missing)?.clone()),
                None => None,
            };
            options.push(ParsedOption { head, value, separator });
        }
        operands.extend(rest.cloned());
        Ok(CommandLine { options, operands })
    }

    fn needs_value(&self, name: &[u8]) -> bool {
        self.valued_names.iter().any(|valued| valued.as_bytes().starts_with(name))
            && !self.exceptions.iter().any(|exception| exception.as_bytes() == name)
    }
}

impl ParsedOption {
    /// Whether this option contains one of the short `letters`, or is `name` or an abbreviation of
    /// it.
    pub fn is(&self, letters: &str, name: &str) -> bool {
        match self.head.as_bytes() {
            [b'-', b'-', typed @ ..] => !typed.is_empty() && name.as_bytes().starts_with(typed),
            [b'-', typed @ ..] => letters.bytes().any(|letter| typed.contains(&letter)),
            _ => false,
        }
    }

    fn words(&self) -> Vec<OsString> {
        match (&self.value, self.separator) {
            (Some(value), Some(separator)) => vec![[&*self.head, value].join(separator.as_ref())],
            (value, _) => [&self.head].into_iter().chain(value).cloned().collect(),
        }
    }
}

impl CommandLine {
    pub fn has(&self, letters: &str, name: &str) -> bool {
        self.options.iter().any(|option| option.is(letters, name))
    }

    pub fn option_words(&self) -> impl Iterator<Item = OsString> {
        self.options.iter().flat_map(ParsedOption::words)
    }
}
