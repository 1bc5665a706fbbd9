//! Classifies compression and decompression errors, and words them for the command line.

use pzip::Error;

use super::members::MemoryError;
use super::{Action, Settings};
use crate::files::disk::is_resource_exhausted;
use crate::files::sink::OverLimit;
use crate::sys::memory::PROGRAM;

/// Whether the output exceeded `--max-output`, as detected by either the library or the sink.
pub fn is_over_limit(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(Error::OutputLimit { .. }) => true,
        Some(Error::Write(cause)) => cause.get_ref().is_some_and(|cause| cause.is::<OverLimit>()),
        _ => error.is::<OverLimit>(),
    }
}

pub fn is_out_of_memory(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Error::MemoryLimit { .. } | Error::OutOfMemory { .. }))
        || error.is::<MemoryError>()
}

pub fn is_out_of_space(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Error::Write(cause)) if is_resource_exhausted(cause))
}

/// Returns the message for `error`, naming the input or the output, whichever is at fault.
pub fn describe(error: &anyhow::Error, settings: &Settings, input: &str, output: &str) -> String {
    if let Some(limit) = settings.max_output.filter(|_| is_over_limit(error)) {
        return format!(
            "{input}: it unpacks to more than the {limit} bytes that --max-output allows"
        );
    }
    let needs = |what, needed: u64| {
        format!(
            "{input}: {what} needs {} MiB of memory, more than the limit of {} MiB; see --memory-limit",
            needed
                .saturating_mul(settings.action.coders())
                .saturating_add(PROGRAM)
                .div_ceil(1 << 20),
            settings.memory.stated_limit >> 20,
        )
    };
    if let Some(MemoryError::OverLimit(needed)) = error.downcast_ref() {
        return needs("its decoder", *needed);
    }
    match error.downcast_ref() {
        Some(Error::Write(_)) => format!("{output}: {error}"),
        // A file that is merely cut off has no frames beyond those that were unpacked.
        Some(Error::Damaged { .. }) if settings.action != Action::Recover => {
            format!("{input}: {error} (--recover may salvage the intact blocks)")
        }
        Some(Error::WrongReference { len, crc, .. }) => {
            let needed = format!("a patch from a file of {len} bytes with the CRC {crc:08x}");
            match &settings.patch_from {
                Some(given) => {
                    format!("{input}: it is {needed}, and {} is not that file", given.label)
                }
                None => format!("{input}: it is {needed}; name that file with --patch-from"),
            }
        }
        Some(Error::ReadReference(cause)) => {
            let label = settings.patch_from.as_ref().map_or("", |given| &given.label);
            format!("{input}: cannot read {label}: {cause}")
        }
        Some(Error::MemoryLimit { needed, .. }) => needs("a block", *needed),
        _ => format!("{input}: {error}"),
    }
}
