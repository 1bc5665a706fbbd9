//! Transfers an input's bytes to its output, compressing or decompressing them as the action
//! requires.

use std::io::{self, Seek, Write};
use std::time::SystemTime;

use anyhow::bail;
use pzip::{DecodeOptions, Error, Loss, Origin};

use super::input::Input;
use super::{Context, Task};
use crate::files::names::is_named_as_packed;
use crate::files::sink::Sink;
use crate::files::source::Source;
use crate::job::pack::pack;
use crate::job::unpack::{self, Trailing, Unpacker};
use crate::job::{Action, gzip, plain};
use crate::ui::messages::Report;

impl Task<'_, '_> {
    pub(super) fn transfer(
        &mut self,
        input: &Input,
        source: &mut Source,
        sink: &mut Sink,
    ) -> anyhow::Result<Trailing> {
        let Context { threads, memory, shared, .. } = self.context;
        let options = DecodeOptions::new()
            .threads(threads)
            .memory_limit(memory.limit)
            .memory_target(memory.target)
            .output_limit(sink.room())
            .progress(self.tracker.library());
        let mut result = self.act(input, source, sink, options.clone());
        // A later block may need more memory than the refused one, so report the whole file's need.
        let unpacks_all = !matches!(self.settings.action, Action::Compress | Action::Range(_));
        if let Err(error) = &mut result
            && let Some(Error::MemoryLimit { needed, .. }) = error.downcast_mut()
            && unpacks_all
            && !shared
            && input.regular().is_some()
            && source.seek_relative(-(source.offset() as i64)).is_ok()
        {
            let for_all = options.allow_trailing(true).memory_needed(source);
            *needed = for_all.unwrap_or(0).max(*needed);
        }
        result
    }

    fn act(
        &mut self,
        input: &Input,
        source: &mut Source,
        sink: &mut Sink,
        options: DecodeOptions,
    ) -> anyhow::Result<Trailing> {
        let tracker = &self.tracker;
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
                let (is_packed, mut zeros) = (unpack::at_member(source)?, 0);
                if is_packed {
                    zeros = unpack::read_members(source, &mut Unpacker { sink, options }, tracker)?;
                }
                let should_be_packed =
                    is_packed || input.path.as_deref().is_some_and(is_named_as_packed);
                if should_be_packed && self.settings.passes_only_text {
                    plain::pass_text(source, zeros, sink, tracker)?;
                } else {
                    plain::pass_all(source, zeros, sink, tracker)?;
                }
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
        // Reading a regular file never blocks, so it needs no flush timeout.
        let flush_timeout = settings.flush_timeout.filter(|_| input.regular().is_none());
        let mut result = pack(source, sink, &options, flush_timeout);
        // The library reports the memory needed for an input of any length. This file may need
        // less.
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
