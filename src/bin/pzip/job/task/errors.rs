//! Reports a task's errors and warnings, and decides whether the task is retried.

use std::fmt::Display;
use std::io;

use pzip::Error;

use super::input::Input;
use super::{Retry, Stop, Task};
use crate::files::disk::{is_resource_exhausted, is_taken};
use crate::files::sink::Destination;
use crate::job::failure::{describe, is_out_of_memory, is_out_of_space, is_over_limit};
use crate::job::unpack::Trailing;
use crate::sys;
use crate::ui::messages::Verbosity;

impl Task<'_, '_> {
    pub(super) fn fail(&mut self, text: impl Display) -> Stop {
        self.outcome.report.error(text);
        Stop::Reported
    }

    /// Reports an I/O error, or asks for a retry if other tasks of the group may have caused it.
    pub(super) fn fail_on(&mut self, subject: impl Display, error: io::Error) -> Stop {
        match self.context.shared {
            true if is_resource_exhausted(&error) => Stop::Retry(Retry::AfterFreeingSpace),
            true if is_taken(&error) => Stop::Retry(Retry::Exclusive),
            _ => self.fail(format!("{subject}: {error}")),
        }
    }

    pub(super) fn skip(&mut self, text: impl Display) -> Stop {
        self.outcome.report.warn(text);
        Stop::Reported
    }

    pub(super) fn fail_transfer(
        &mut self,
        error: anyhow::Error,
        input: &Input,
        destination: &Destination,
        label: &str,
    ) -> Stop {
        // Retried alone, the task has all the memory, and streams the blocks that precede any
        // damage.
        let is_buffered = matches!(destination, Destination::Memory { .. });
        if self.context.shared && (is_buffered || is_out_of_memory(&error)) {
            return Stop::Retry(Retry::Exclusive);
        }
        if self.context.shared && is_out_of_space(&error) {
            return Stop::Retry(Retry::AfterFreeingSpace);
        }
        self.outcome.fatal = !is_over_limit(&error)
            && matches!(
                (error.downcast_ref(), destination),
                (Some(Error::Write(_)), Destination::Stream(_))
            );
        self.fail(describe(&error, self.settings, &input.label, label))
    }

    pub(super) fn fail_on_data(&mut self, input: &Input, error: anyhow::Error) -> Stop {
        self.fail(describe(&error, self.settings, &input.label, ""))
    }

    pub(super) fn report_trailing(&mut self, input: &Input, trailing: Trailing) {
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

    pub(super) fn note_change(&mut self, input: &Input) {
        let now = input.regular().and_then(|_| sys::metadata_of(&input.file).ok());
        if now.is_some_and(|now| !sys::is_unchanged(&input.metadata, &now)) {
            self.outcome.report.notice(format!("{} changed while it was read", input.label));
        }
    }
}
