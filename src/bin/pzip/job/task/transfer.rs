//! Transfers an input's bytes to its output, compressing or decompressing them as the action
//! requires.

use std::io::{self, Seek, Write};
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use anyhow::bail;
use pzip::{DecodeOptions, Error, Loss, Options, Origin};

use super::input::Input;
use super::{Context, Task};
use crate::files::names::is_named_as_packed;
use crate::files::sink::{Destination, Sink};
use crate::files::source::Source;
use crate::job::convert::convert;
use crate::job::members::Format;
use crate::job::pack::{Live, pack};
use crate::job::unpack::{self, Trailing, Unpacker, Unpacking};
use crate::job::{Action, ByteRange, plain, tail};
use crate::sys::Interruption;
use crate::ui::messages::Report;

impl Task<'_, '_> {
    pub(super) fn transfer(
        &mut self,
        input: &Input,
        source: &mut Source,
        sink: &mut Sink,
    ) -> anyhow::Result<Trailing> {
        let Context { threads, memory, shared, .. } = self.context;
        let mut options = DecodeOptions::new()
            .allow_restarts(true)
            .threads(threads)
            .memory_limit(memory.limit)
            .memory_target(memory.target)
            .output_limit(sink.room())
            .progress(self.tracker.library());
        if let Some(named) = &self.settings.patch_from {
            options = options.patch_from(named.reference.clone());
        }
        let mut restart = None;
        let mut result = self.act(input, source, sink, options.clone(), &mut restart);
        if let (Ok(_), Some(offset)) = (&result, restart) {
            let is_streamed =
                matches!(sink.destination, Destination::Stream(_) | Destination::Memory { .. });
            let advice = if is_streamed { "" } else { " (-dc gives what both hold)" };
            bail!("an unfinished stream is followed by a new one at offset {offset}{advice}");
        }
        // A later block may need more memory than the refused one, so report the whole file's need.
        let unpacks_all =
            !matches!(self.settings.action, Action::Compress | Action::Convert | Action::Range(_));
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
        restart: &mut Option<u64>,
    ) -> anyhow::Result<Trailing> {
        let (settings, tracker) = (self.settings, &self.tracker);
        if matches!(settings.action, Action::Range(_) | Action::Recover)
            && let Some(format) = Format::next(source)?
        {
            bail!(
                "it is in {} format, and only .pz files can be sought in or recovered",
                format.name()
            );
        }
        let (memory_limit, room) =
            (self.context.memory.limit, settings.max_output.unwrap_or(u64::MAX));
        let unpacking =
            |options, restart| Unpacking { options, memory_limit, room, tracker, restart };
        match &settings.action {
            Action::Compress => self.compress(input, source, sink)?,
            Action::Convert => {
                let mut packing = self.packing_options().verify(true);
                if settings.uses_origin {
                    let name =
                        input.path.as_ref().and_then(|path| settings.suffixes.unpacked_name(path));
                    let stored = unpack::peek_origin(source)?.filter(|it| !it.name.is_empty());
                    packing = packing.origin(stored.unwrap_or(origin_of(input, name.as_deref())));
                }
                convert(source, sink, unpacking(options, restart), &packing)?;
            }
            Action::Range(range) => {
                let options = options.allow_trailing(true);
                let (summary, max_len) = match *range {
                    ByteRange::Offsets(Range { start, end }) => {
                        (options.copy_range(&mut *source, sink, start..end)?, end - start)
                    }
                    ByteRange::Last(len) if input.regular().is_some() => {
                        let start =
                            tail::start_in_file(source, &input.file, len).map_err(Error::Read)?;
                        (options.copy_range(&mut *source, sink, start..)?, u64::MAX)
                    }
                    ByteRange::Last(len) => {
                        let memory = self.context.memory;
                        (tail::copy_from_pipe(source, sink, options, len, memory)?, u64::MAX)
                    }
                };
                *restart = summary.restart;
                if summary.original_len < max_len {
                    source.unread(&summary.unread);
                    let zeros = unpack::skip_zeros(source).map_err(Error::Read)?;
                    return unpack::read_trailing(source, zeros);
                }
            }
            Action::Recover => {
                recover(&options, source, sink, &input.label, &mut self.outcome.report)?
            }
            _ if self.passes_through(input) => {
                // Scripts rely on `-cdf` to copy what `gzip -cdf` does.
                let copies_others = settings.action == Action::Decompress && !settings.feeds_tool;
                let formats = if copies_others { &[Format::Gzip] } else { Format::ALL };
                let (is_packed, mut zeros) = (unpack::at_member(source, formats)?, 0);
                if is_packed {
                    let unpacking = unpacking(options, restart);
                    let mut unpacker = Unpacker { output: &mut *sink, unpacking };
                    zeros = unpack::read_members(source, &mut unpacker, formats)?;
                }
                let should_be_packed =
                    is_packed || input.path.as_deref().is_some_and(is_named_as_packed);
                if should_be_packed && settings.feeds_tool {
                    plain::pass_text(source, zeros, sink, tracker)?;
                } else {
                    plain::pass_all(source, zeros, sink, tracker)?;
                }
            }
            _ => {
                let mut unpacker =
                    Unpacker { output: sink, unpacking: unpacking(options, restart) };
                let zeros = unpack::read_members(source, &mut unpacker, Format::ALL)?;
                return unpack::read_trailing(source, zeros);
            }
        }
        Ok(Trailing::Nothing)
    }

    fn packing_options(&self) -> Options {
        let Context { threads, memory, .. } = self.context;
        let options = self.settings.options.clone().threads(threads);
        options.memory_limit(memory.limit).memory_target(memory.target)
    }

    fn compress(&self, input: &Input, source: &mut Source, sink: &mut Sink) -> pzip::Result<()> {
        let settings = self.settings;
        let mut options = self.packing_options().progress(self.tracker.library());
        if settings.uses_origin {
            options = options.origin(origin_of(input, input.path.as_deref()));
        }
        // Only a stream keeps what is written to it if the run ends early. The signal of an isolated
        // task goes to its parent.
        let saves_input =
            matches!(sink.destination, Destination::Stream(_)) && !self.context.is_isolated;
        let live = input.regular().is_none().then(|| Live {
            flush_timeout: settings.flush_timeout,
            interruption: saves_input.then(Interruption::watch).flatten(),
        });
        let mut result = pack(source, sink, &options, live.as_ref());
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

fn origin_of(input: &Input, path: Option<&Path>) -> Origin {
    let name = path.and_then(Path::file_name).unwrap_or_default();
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
