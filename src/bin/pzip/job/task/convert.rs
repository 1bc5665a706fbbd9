//! Doing the action on an open input.

use std::io::{self, Write};
use std::time::SystemTime;

use anyhow::bail;
use pzip::{DecodeOptions, Error, Loss, Origin};

use super::input::Input;
use super::outcome::Ending;
use super::{Context, Retry, Stop, Task};
use crate::files::sink::{Destination, Sink};
use crate::files::source::Source;
use crate::job::failure::{describe, is_over_limit, is_short_of_memory, is_short_of_room};
use crate::job::pack::pack;
use crate::job::unpack::{self, Lister, Trailing, Unpacker};
use crate::job::{Action, Target, formats, gzip};
use crate::sys;
use crate::ui::listing::Row;
use crate::ui::messages::{Report, Verbosity, saving};

impl Task<'_, '_> {
    pub(super) fn convert(&mut self, input: &Input) -> Result<(), Stop> {
        let settings = self.settings;
        let size = input.regular().map(|metadata| metadata.len());
        let mut source = Source::new(self.disk, &input.file, size);
        let origin = self.inspect(input, &mut source)?;
        if settings.action == Action::List {
            return self.list(input, &mut source, origin.as_ref());
        }
        let (destination, label) = self.open_destination(input, origin.as_ref())?;
        let limit = settings.max_output.unwrap_or(u64::MAX);
        let mut sink = Sink { disk: self.disk, destination, written: 0, limit };
        let trailing = self.transfer(input, &mut source, &mut sink);
        let trailing =
            trailing.map_err(|error| self.give_up(error, input, &sink.destination, &label))?;
        self.report_trailing(input, trailing);

        let stored_time = origin.and_then(|origin| origin.modified);
        let published = self.complete(sink.destination, &label, input, stored_time)?;
        if !settings.removes_input {
            self.note_change(input);
        }
        self.outcome.ending = Some(Ending {
            published,
            removes_input: settings.removes_input && !matches!(trailing, Trailing::Foreign(_)),
            input: input.label.clone(),
            output: label,
            verdict: (settings.verbosity == Verbosity::Verbose).then(|| match settings.action {
                Action::Compress => saving(sink.written, source.offset()),
                Action::Decompress => saving(source.offset(), sink.written),
                Action::Test => " OK".into(),
                _ => format!(" {} bytes", sink.written),
            }),
        });
        Ok(())
    }

    /// Whether bytes that are not compressed are copied as they are, as by `gzip -cdf`.
    fn passes_through(&self, input: &Input) -> bool {
        let to_file = self.settings.target == Target::Beside && input.path.is_some();
        self.settings.force
            && !to_file
            && matches!(self.settings.action, Action::Decompress | Action::Test)
    }

    /// Refuses what it can before anything is created. Returns the origin, if it is wanted.
    fn inspect(&mut self, input: &Input, source: &mut Source) -> Result<Option<Origin>, Stop> {
        let is_stray_pipe = input.found_in.is_some() && sys::is_pipe(&input.metadata);
        if is_stray_pipe && source.peek(1).is_ok_and(<[u8]>::is_empty) {
            return Err(self.skip(format!("{} is a pipe with no writer -- ignored", input.label)));
        }
        let unpacks_all =
            matches!(self.settings.action, Action::Decompress | Action::Test | Action::Recover);
        if let Some(limit) =
            self.settings.max_output.filter(|_| unpacks_all && input.regular().is_some())
        {
            unpack::refuse_early(&input.file, limit).map_err(|error| self.blame(input, error))?;
        }
        if matches!(self.settings.action, Action::Compress | Action::Recover)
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
                None => self.blame(input, error.into()),
            }
        })?;
        Ok(origin.filter(|_| self.settings.uses_origin))
    }

    fn transfer(
        &mut self,
        input: &Input,
        source: &mut Source,
        sink: &mut Sink,
    ) -> anyhow::Result<Trailing> {
        let Context { threads, memory, .. } = self.context;
        let tracker = &self.tracker;
        let options = DecodeOptions::new()
            .threads(threads)
            .memory_limit(memory.limit)
            .memory_target(memory.target)
            .output_limit(sink.room())
            .progress(tracker.library());
        match &self.settings.action {
            Action::Compress => self.compress(input, source, sink)?,
            Action::Range(_) | Action::Recover if gzip::is_next(source)? => {
                bail!("a gzip file has no frames to seek or recover");
            }
            Action::Range(range) => {
                let summary =
                    options.allow_trailing(true).copy_range(&mut *source, sink, range.clone())?;
                if summary.original_len < range.end - range.start {
                    source.unread(&summary.unread);
                    let zeros = unpack::skip_zeros(source).map_err(Error::Read)?;
                    return unpack::read_trailing(source, zeros);
                }
            }
            Action::Recover => {
                recover(&options, source, sink, &input.label, &mut self.outcome.report)?
            }
            _ if self.passes_through(input) => {
                let mut zeros = 0;
                if unpack::at_member(source)? {
                    zeros = unpack::read_members(source, &mut Unpacker { sink, options }, tracker)?;
                }
                unpack::pass_through(source, zeros, sink, tracker)?;
            }
            _ => {
                let zeros = unpack::read_members(source, &mut Unpacker { sink, options }, tracker)?;
                return unpack::read_trailing(source, zeros);
            }
        }
        Ok(Trailing::Nothing)
    }

    fn compress(&self, input: &Input, source: &mut Source, sink: &mut Sink) -> pzip::Result<()> {
        let (settings, Context { threads, memory, .. }) = (self.settings, self.context);
        let mut options =
            settings.options.clone().threads(threads).progress(self.tracker.library());
        options = options.memory_limit(memory.limit).memory_target(memory.target);
        if settings.uses_origin {
            options = options.origin(origin_of(input));
        }
        // A regular file never makes its reader wait.
        let patience = settings.flush_timeout.filter(|_| input.regular().is_none());
        let mut result = pack(source, sink, &options, patience);
        // The library names a limit that is enough for an input of any length.
        if let (Err(Error::MemoryLimit { needed, limit, .. }), Some(file)) =
            (&mut result, input.regular())
        {
            let for_this_file = options.memory_needed(file.len())?;
            if for_this_file > *limit {
                *needed = for_this_file;
            }
        }
        result
    }

    fn list(
        &mut self,
        input: &Input,
        source: &mut Source,
        origin: Option<&Origin>,
    ) -> Result<(), Stop> {
        let parts_within = self.settings.lists_parts.then_some(self.context.memory.limit);
        let mut lister = Lister { row: Row::default(), parts_within };
        let trailing = unpack::read_members(source, &mut lister, &self.tracker)
            .and_then(|zeros| unpack::read_trailing(source, zeros));
        let trailing = trailing.map_err(|error| self.blame(input, error))?;
        self.report_trailing(input, trailing);
        lister.row.packed = source.offset();
        let name = self.derived_name(input, origin).or_else(|| input.path.clone());
        self.outcome.row = Some((lister.row, name.unwrap_or("stdout".into())));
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
        let is_held = matches!(destination, Destination::Memory { .. });
        if self.context.shared && (is_held || is_short_of_memory(&error)) {
            return Stop::Retry(Retry::Undisturbed);
        }
        if self.context.shared && is_short_of_room(&error) {
            return Stop::Retry(Retry::WithRoom);
        }
        self.outcome.fatal = !is_over_limit(&error)
            && matches!(
                (error.downcast_ref(), destination),
                (Some(Error::Write(_)), Destination::Stream(_))
            );
        self.fail(describe(&error, self.settings, &input.label, label))
    }

    fn blame(&mut self, input: &Input, error: anyhow::Error) -> Stop {
        self.fail(describe(&error, self.settings, &input.label, ""))
    }

    fn report_trailing(&mut self, input: &Input, trailing: Trailing) {
        let what = match trailing {
            Trailing::Zeros if self.settings.verbosity == Verbosity::Verbose => {
                "zero bytes ignored".into()
            }
            Trailing::Nothing | Trailing::Zeros => return,
            Trailing::Garbage => "garbage ignored".into(),
            Trailing::Foreign(what) => format!("data ignored and the input kept: it holds {what}"),
        };
        self.outcome.report.warn(format!("{}: decompression OK, trailing {what}", input.label));
    }

    fn note_change(&mut self, input: &Input) {
        let now = input.regular().and_then(|_| input.file.metadata().ok());
        if now.is_some_and(|now| !sys::is_unchanged(&input.metadata, &now)) {
            self.outcome.report.notice(format!("{} changed while it was read", input.label));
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
