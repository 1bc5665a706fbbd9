//! What a task says when something is amiss, and whether it may be tried again.

use std::fmt::Display;
use std::io;

use pzip::Error;

use super::input::Input;
use super::{Retry, Stop, Task};
use crate::files::disk::{is_shortage, is_taken};
use crate::files::sink::Destination;
use crate::job::failure::{describe, is_over_limit, is_short_of_memory, is_short_of_room};
use crate::job::unpack::Trailing;
use crate::sys;
use crate::ui::messages::Verbosity;

impl Task<'_, '_> {
    pub(super) fn fail(&mut self, text: impl Display) -> Stop {
        self.outcome.report.error(text);
        Stop::Reported
    }

    /// A failure that other tasks may be the cause of is not final.
    pub(super) fn fail_on(&mut self, subject: impl Display, error: io::Error) -> Stop {
        match self.context.shared {
            true if is_shortage(&error) => Stop::Retry(Retry::WithRoom),
            true if is_taken(&error) => Stop::Retry(Retry::Undisturbed),
            _ => self.fail(format!("{subject}: {error}")),
        }
    }

    pub(super) fn skip(&mut self, text: impl Display) -> Stop {
        self.outcome.report.warn(text);
        Stop::Reported
    }

    pub(super) fn give_up(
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

    pub(super) fn blame(&mut self, input: &Input, error: anyhow::Error) -> Stop {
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
