//! Doing the action on an open input.

use std::io::{self, Write};
use std::time::SystemTime;

use anyhow::bail;
use pzip::{DecodeOptions, Error, Loss, Origin};

use super::input::Input;
use super::{Stop, Task};
use crate::config::{Action, Target, Verbosity};
use crate::destination::{Destination, Sink};
use crate::formats;
use crate::listing::Row;
use crate::pack::{feed, pack};
use crate::report::{Report, Status, describe, saving};
use crate::source::Source;
use crate::sys;
use crate::unpack::{self, Trailing, Unpacker};

impl Task<'_> {
    pub(super) fn convert(&mut self, input: &Input) -> Result<(), Stop> {
        let (config, progress) = (self.config, self.context.progress);
        let size = input.regular().map(|metadata| metadata.len());
        let mut source = Source::new(&input.file, size, &progress.read);
        let origin = self.check_format(input, &mut source)?;
        if config.action == Action::List {
            return self.list(input, &mut source, origin.as_ref());
        }
        let (destination, label) = self.open_destination(input, origin.as_ref())?;
        let mut sink = Sink { destination, written: 0, counter: &progress.written };
        let trailing = self.transfer(input, &mut source, &mut sink);
        let trailing =
            trailing.map_err(|error| self.give_up(error, input, &sink.destination, &label))?;
        self.report_trailing(input, trailing);

        let is_spent = !matches!(trailing, Trailing::Foreign(_));
        let stored_time = origin.and_then(|origin| origin.modified);
        let removed = self.complete(sink.destination, &label, input, stored_time, is_spent)?;
        if !config.removes_input {
            self.note_change(input);
        }
        if config.verbosity == Verbosity::Verbose {
            let result = match config.action {
                Action::Compress => saving(sink.written, source.offset()),
                Action::Decompress => saving(source.offset(), sink.written),
                Action::Test => " OK".into(),
                _ => format!(" {} bytes", sink.written),
            };
            let verb = if removed { "replaced with" } else { "written to" };
            let fate = if label.is_empty() { label } else { format!(" -- {verb} {label}") };
            self.outcome.report.detail(format!("{}:\t{result}{fate}", input.label));
        }
        Ok(())
    }

    /// Whether bytes that are not compressed are copied as they are, as by `gzip -cdf`.
    fn passes_through(&self, input: &Input) -> bool {
        let to_file = self.config.target == Target::Beside && input.path.is_some();
        self.config.force
            && !to_file
            && matches!(self.config.action, Action::Decompress | Action::Test)
    }

    /// Refuses a foreign file before anything is created. Returns the origin, if it is wanted.
    fn check_format(&mut self, input: &Input, source: &mut Source) -> Result<Option<Origin>, Stop> {
        if matches!(self.config.action, Action::Compress | Action::Recover)
            || self.passes_through(input)
        {
            return Ok(None);
        }
        let origin = unpack::peek_origin(source).map_err(|error| {
            let what = source.peek(0).ok().and_then(formats::foreign);
            match what {
                Some(what) => {
                    self.fail(format!("{}: not in pzip format: it is {what}", input.label))
                }
                None => self.fail(describe(&error.into(), &input.label, "")),
            }
        })?;
        Ok(origin.filter(|_| self.config.uses_origin))
    }

    fn transfer(
        &mut self,
        input: &Input,
        source: &mut Source,
        sink: &mut Sink,
    ) -> anyhow::Result<Trailing> {
        let (threads, memory) = (self.context.threads, self.context.memory);
        let options = DecodeOptions::new().threads(threads).memory_limit(memory);
        match &self.config.action {
            Action::Compress => {
                let mut options = self.config.options.clone().threads(threads).memory_limit(memory);
                if self.config.uses_origin {
                    options = options.origin(origin_of(input));
                }
                // A regular file never makes its reader wait.
                let patience = self.config.flush_timeout.filter(|_| input.regular().is_none());
                pack(source, sink, &options, patience)?;
            }
            Action::Range(_) | Action::Recover if unpack::is_gzip(source)? => {
                bail!("a gzip file has no frames to seek or recover");
            }
            Action::Range(range) => {
                let summary =
                    options.allow_trailing(true).copy_range(&mut *source, sink, range.clone())?;
                if summary.original_len < range.end - range.start {
                    source.unread(&summary.unread);
                    return unpack::read_trailing(source);
                }
            }
            Action::Recover => {
                recover(&options, source, sink, &input.label, &mut self.outcome.report)?
            }
            _ if self.passes_through(input) => {
                if unpack::at_member(source)? {
                    unpack::read_members(source, &mut Unpacker { output: &mut *sink, options })?;
                }
                feed(source, sink)?;
            }
            _ => {
                unpack::read_members(source, &mut Unpacker { output: sink, options })?;
                return unpack::read_trailing(source);
            }
        }
        Ok(Trailing::Nothing)
    }

    fn list(
        &mut self,
        input: &Input,
        source: &mut Source,
        origin: Option<&Origin>,
    ) -> Result<(), Stop> {
        let mut row = Row::default();
        let trailing =
            unpack::read_members(source, &mut row).and_then(|()| unpack::read_trailing(source));
        let trailing = trailing.map_err(|error| self.fail(describe(&error, &input.label, "")))?;
        self.report_trailing(input, trailing);
        row.packed = source.offset();
        let name = self.derived_name(input, origin).or_else(|| input.path.clone());
        self.outcome.row = Some((row, name.unwrap_or("stdout".into())));
        Ok(())
    }

    fn give_up(
        &mut self,
        error: anyhow::Error,
        input: &Input,
        destination: &Destination,
        label: &str,
    ) -> Stop {
        // A retry alone has all the memory, and streams the blocks that precede any damage.
        let is_short_of_memory = matches!(
            error.downcast_ref(),
            Some(Error::MemoryLimit { .. } | Error::OutOfMemory { .. })
        );
        if self.context.shared
            && (is_short_of_memory || matches!(destination, Destination::Memory { .. }))
        {
            return Stop::Deferred;
        }
        self.outcome.fatal = matches!(
            (error.downcast_ref(), destination),
            (Some(Error::Write(_)), Destination::Stream(_))
        );
        self.fail(describe(&error, &input.label, label))
    }

    fn report_trailing(&mut self, input: &Input, trailing: Trailing) {
        let what = match trailing {
            Trailing::Zeros if self.config.verbosity == Verbosity::Verbose => {
                "zero bytes ignored".into()
            }
            Trailing::Nothing | Trailing::Zeros => return,
            Trailing::Garbage => "garbage ignored".into(),
            Trailing::Foreign(what) => format!("data ignored and the input kept: it is {what}"),
        };
        self.outcome.report.warn(format!("{}: decompression OK, trailing {what}", input.label));
    }

    fn note_change(&mut self, input: &Input) {
        let now = input.regular().and_then(|_| input.file.metadata().ok());
        if now.is_some_and(|now| !sys::is_unchanged(&input.metadata, &now)) {
            let text = format!("{} changed while it was read", input.label);
            self.outcome.report.say(Status::Success, Verbosity::Normal, text);
        }
    }
}

fn origin_of(input: &Input) -> Origin {
    let name = input.path.as_ref().and_then(|path| path.file_name()).unwrap_or_default();
    let modified = input.regular().and_then(|metadata| metadata.modified().ok());
    let seconds = modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    Origin::new(name.as_encoded_bytes(), seconds.map(|since| since.as_secs().min(1 << 62)))
}

fn recover(
    options: &DecodeOptions,
    source: impl io::Read,
    sink: impl Write + Send,
    label: &str,
    report: &mut Report,
) -> pzip::Result<()> {
    let tell = |Loss { start, len, .. }| {
        report.warn(match len {
            Some(len) => {
                format!("{label}: lost bytes {start}:{} ({len} zeros written instead)", start + len)
            }
            None => format!("{label}: lost bytes {start}:? (length unknown, so no zeros written)"),
        });
    };
    options.recover(source, sink, tell).map(drop)
}
