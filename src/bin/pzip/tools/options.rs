//! Tells another program's options from its files. The options go on to it as they were typed, which
//! a parser would not allow, and it is the one to judge them.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use anyhow::{Context, Result};

use crate::ui::messages::printable;

pub struct Syntax {
    /// The options that must have a value. Long ones may be abbreviated.
    pub valued_letters: &'static str,
    pub valued_names: &'static [&'static str],
    /// Options without a value that look like abbreviations of those.
    pub exceptions: &'static [&'static str],
    /// Whether `+` begins an option too, and none comes after a file.
    pub is_pager: bool,
}

pub struct CommandLine {
    pub options: Vec<Given>,
    pub operands: Vec<OsString>,
}

/// A long option, or a cluster of short ones.
pub struct Given {
    /// With its dashes, and without its value.
    pub head: OsString,
    pub value: Option<OsString>,
    /// What stood between the two, if they were one argument.
    joint: Option<&'static str>,
}

impl Syntax {
    pub fn parse(&self, arguments: &[OsString]) -> Result<CommandLine> {
        let permutes = !self.is_pager && std::env::var_os("POSIXLY_CORRECT").is_none();
        let (mut options, mut operands, mut rest) = (Vec::new(), Vec::new(), arguments.iter());
        while let Some(argument) = rest.next() {
            let bytes = argument.as_bytes();
            let (head_len, joint, needs_value) = match bytes {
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
            let joint = (!tail.is_empty()).then_some(joint);
            let missing = || format!("{} needs a value", printable(&head));
            let value = match joint {
                Some(joint) => Some(OsStr::from_bytes(&tail[joint.len()..]).to_owned()),
                None if needs_value => Some(rest.next().with_context(missing)?.clone()),
                None => None,
            };
            options.push(Given { head, value, joint });
        }
        operands.extend(rest.cloned());
        Ok(CommandLine { options, operands })
    }

    fn needs_value(&self, name: &[u8]) -> bool {
        self.valued_names.iter().any(|valued| valued.as_bytes().starts_with(name))
            && !self.exceptions.iter().any(|exception| exception.as_bytes() == name)
    }
}

impl Given {
    /// Whether it has one of the `letters`, or is `name` or an abbreviation of it.
    pub fn is(&self, letters: &str, name: &str) -> bool {
        match self.head.as_bytes() {
            [b'-', b'-', typed @ ..] => !typed.is_empty() && name.as_bytes().starts_with(typed),
            [b'-', typed @ ..] => letters.bytes().any(|letter| typed.contains(&letter)),
            _ => false,
        }
    }

    fn words(&self) -> Vec<OsString> {
        match (&self.value, self.joint) {
            (Some(value), Some(joint)) => vec![[&*self.head, value].join(joint.as_ref())],
            (value, _) => [&self.head].into_iter().chain(value).cloned().collect(),
        }
    }
}

impl CommandLine {
    pub fn has(&self, letters: &str, name: &str) -> bool {
        self.options.iter().any(|option| option.is(letters, name))
    }

    pub fn option_words(&self) -> impl Iterator<Item = OsString> {
        self.options.iter().flat_map(Given::words)
    }
}
