//! Which of the commands this process is.

use std::ffi::OsString;
use std::path::Path;

/// A first argument of `--run-as=NAME` overrides the program's own name. The launchers in
/// `src/bin/launchers/` pass it. It is not an option for users, and may change.
pub const RUN_AS: &str = "--run-as=";
pub const READER: &str = "pzip-reader";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Pzip,
    Unpzip,
    Pzcat,
    /// Decompresses one file for a tool. It acts like `pzip -cdfq`, but rejects binary data where
    /// compressed data was expected.
    Reader,
    Tool(Tool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Grep,
    Diff,
    Less,
}

impl Role {
    /// Returns this process's role and its arguments, of which the first is the program's name.
    pub fn of_process() -> (Self, Vec<OsString>) {
        let mut arguments = Vec::from_iter(std::env::args_os());
        let given = arguments.get(1).and_then(|first| first.to_str()?.strip_prefix(RUN_AS));
        if let Some(role) = given.and_then(Self::named) {
            arguments.remove(1);
            return (role, arguments);
        }
        let called = arguments.first().and_then(|program| Path::new(program).file_stem()?.to_str());
        (called.and_then(Self::named).unwrap_or(Self::Pzip), arguments)
    }

    fn named(name: &str) -> Option<Self> {
        match name {
            "unpzip" => Some(Self::Unpzip),
            "pzcat" => Some(Self::Pzcat),
            READER => Some(Self::Reader),
            _ => [Tool::Grep, Tool::Diff, Tool::Less]
                .into_iter()
                .find(|tool| tool.name() == name)
                .map(Self::Tool),
        }
    }
}

impl Tool {
    pub fn name(self) -> &'static str {
        match self {
            Self::Grep => "pzgrep",
            Self::Diff => "pzdiff",
            Self::Less => "pzless",
        }
    }
}
