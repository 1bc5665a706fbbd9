//! The steps for an open input: inspect it, open the output, transfer the data, complete the
//! output.

use pzip::{Error, Origin};

use super::input::Input;
use super::outcome::Completed;
use super::{Stop, Task};
use crate::files::sink::Sink;
use crate::files::source::{Source, source};
use crate::files::sparse::Holes;
use crate::job::members::Format;
use crate::job::unpack::{self, Lister, Trailing};
use crate::job::{Action, formats};
use crate::sys;
use crate::ui::listing::Row;
use crate::ui::messages::{Verbosity, saving};

/// The result of transferring an input's data to its output.
#[derive(Clone, Copy, Default)]
pub(super) struct Moved {
    pub(super) read: u64,
    pub(super) written: u64,
    /// Whether the input has trailing compressed data in a format that pzip cannot read.
    pub(super) has_foreign_data: bool,
}

impl Task<'_, '_> {
    pub(super) fn process(&mut self, input: &Input) -> Result<(), Stop> {
        let settings = self.settings;
        let size = input.regular().map(|metadata| metadata.len());
        let mut source = source(self.disk, &input.file, size);
        let origin = self.inspect(input, &mut source)?;
        if settings.action == Action::List {
            return self.list(input, &mut source, origin.as_ref());
        }
        let (destination, label) = self.open_destination(input, origin.as_ref())?;
        let limit = settings.max_output.filter(|_| !settings.action.packs()).unwrap_or(u64::MAX);
        let holes = (settings.leaves_holes && destination.takes_holes()).then(Holes::default);
        let mut sink = Sink { disk: self.disk, destination, written: 0, limit, holes };
        let mut work = |task: &mut Self| task.move_data(input, &mut source, &mut sink, &label);
        let Moved { read, written, has_foreign_data } = match self.context.is_isolated {
            #[cfg(target_os = "linux")]
            true => self.isolated(&input.label, work)?,
            _ => work(self)?,
        };

        let stored_time = origin.and_then(|origin| origin.modified);
        let published = self.complete(sink.destination, &label, input, stored_time)?;
        if !settings.removes_input {
            self.note_change(input);
        }
        self.outcome.completed = Some(Completed {
            published,
            removes_input: settings.removes_input && input.path.is_some() && !has_foreign_data,
            input: input.label.clone(),
            output: label,
            summary: (settings.verbosity == Verbosity::Verbose).then(|| match settings.action {
                Action::Compress => saving(written, read),
                Action::Decompress => saving(read, written),
                Action::Convert => format!("{} ({read} to {written} bytes)", saving(written, read)),
                Action::Test => " OK".into(),
                _ => format!(" {written} bytes"),
            }),
        });
        Ok(())
    }

    fn move_data(
        &mut self,
        input: &Input,
        source: &mut Source,
        sink: &mut Sink,
        label: &str,
    ) -> Result<Moved, Stop> {
        let trailing = self.transfer(input, source, sink);
        // Finish even after an error, so that a stream receives all the data that preceded the
        // error.
        let finished = sink.finish().map_err(|error| Error::Write(error).into());
        let trailing = trailing.and_then(|trailing| finished.map(|()| trailing));
        let trailing =
            trailing.map_err(|error| self.fail_transfer(error, input, &sink.destination, label))?;
        self.report_trailing(input, trailing);
        let has_foreign_data = matches!(trailing, Trailing::Foreign(_));
        Ok(Moved { read: source.offset(), written: sink.written, has_foreign_data })
    }

    /// Whether bytes that are not compressed are copied as they are, as by `gzip -cdf`.
    pub(super) fn passes_through(&self, input: &Input) -> bool {
        let to_file = self.settings.target.follows_inputs() && input.path.is_some();
        self.settings.force
            && !to_file
            && matches!(self.settings.action, Action::Decompress | Action::Test)
    }

    /// Rejects bad input as far as possible before any output is created. Returns the stored name
    /// and time, if `-N` asks for them to be restored.
    fn inspect(&mut self, input: &Input, source: &mut Source) -> Result<Option<Origin>, Stop> {
        let is_discovered_pipe = input.found_in.is_some() && sys::is_pipe(&input.metadata);
        if is_discovered_pipe && source.peek(1).is_ok_and(<[u8]>::is_empty) {
            return Err(self.skip(format!("{} is a pipe with no writer -- ignored", input.label)));
        }
        let unpacks_all =
            matches!(self.settings.action, Action::Decompress | Action::Test | Action::Recover);
        if let Some(limit) =
            self.settings.max_output.filter(|_| unpacks_all && input.regular().is_some())
        {
            unpack::refuse_early(&input.file, limit)
                .map_err(|error| self.fail_on_data(input, error))?;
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
                None if matches!(error, Error::NotPzip)
                    && self.settings.action == Action::Convert =>
                {
                    self.fail(format!("{}: not in gzip, xz, zstd or bzip2 format", input.label))
                }
                None => self.fail_on_data(input, error.into()),
            }
        })?;
        Ok(origin.filter(|_| self.settings.uses_origin && !self.settings.action.packs()))
    }

    fn list(
        &mut self,
        input: &Input,
        source: &mut Source,
        origin: Option<&Origin>,
    ) -> Result<(), Stop> {
        let mut lister = Lister {
            row: Row::default(),
            lists_parts: self.settings.lists_parts,
            memory_limit: self.context.memory.limit,
            max_output: self.settings.max_output.unwrap_or(u64::MAX),
            tracker: &self.tracker,
        };
        let trailing = unpack::read_members(source, &mut lister, Format::ALL)
            .and_then(|zeros| unpack::read_trailing(source, zeros));
        let mut row = lister.row;
        let trailing = trailing.map_err(|error| self.fail_on_data(input, error))?;
        self.report_trailing(input, trailing);
        row.packed = source.offset();
        let name = self.derived_name(input, origin).or_else(|| input.path.clone());
        self.outcome.row = Some((row, name.unwrap_or("stdout".into())));
        Ok(())
    }
}
