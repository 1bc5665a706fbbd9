//! Parses the command line and runs the job that it describes.

mod args;
mod environment;
mod levels;
mod lists;
mod manual;
mod settings;
mod values;

use std::ffi::OsString;

use anyhow::ensure;
use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, FromArgMatches};
use pzip::Level;

use crate::bench;
use crate::job;
use crate::role::Role;
use crate::ui::messages::{Status, printable, to_stderr, to_stdout};
use args::Args;

pub fn run(role: Role, mut arguments: Vec<OsString>) -> anyhow::Result<Status> {
    let command = Args::command();
    let foreign_level = levels::rewrite_foreign_levels(&mut arguments, &command);
    let matches = command.try_get_matches_from(arguments);
    let args = match matches.and_then(|mut matches| Args::from_arg_matches_mut(&mut matches)) {
        Ok(args) => args,
        // clap would exit with 2, which is gzip's code for a warning.
        Err(mut usage) if usage.use_stderr() => {
            if let Some(option) = suggested_in_full(&usage) {
                usage.insert(ContextKind::SuggestedArg, ContextValue::String(option));
            }
            let text = usage.to_string();
            let text = text.strip_prefix("error: ").unwrap_or(&text);
            let lines: Vec<_> = text.lines().map(printable).collect();
            anyhow::bail!(lines.join("\n"));
        }
        Err(help) if help.to_string().contains(args::LONG_HELP_MARKER) => {
            return print(manual::full_help().as_bytes());
        }
        Err(help) => return print(help.to_string().as_bytes()),
    };
    if args.license {
        let heading = concat!("pzip ", env!("CARGO_PKG_VERSION"), "\n");
        return print([heading, include_str!("../../../../LICENSE")].concat().as_bytes());
    }
    if let Some(document) = args.generate {
        return print(&manual::render(document)?);
    }
    let settings = settings::settings(&args, role)?;
    let files = lists::inputs(&args)?;
    if args.bench {
        return bench::run(&settings, &levels::rows(&args), &files);
    }
    ensure!(args.output.is_none() || files.len() <= 1, "-o takes one input file");
    let packs_best = settings.action.packs() && args.level.0 == Some(Level::BEST);
    if let Some(number) = foreign_level.filter(|_| packs_best && !args.quiet) {
        to_stderr(&format!(
            "pzip: there is no level {number}; using -9 (-e is smaller, and far slower)"
        ));
    }
    Ok(job::run(&settings, &files))
}

/// If clap's error suggests an alias, which the help does not list, returns the option's full name.
fn suggested_in_full(usage: &clap::Error) -> Option<String> {
    let (suggested, command) = (usage.get(ContextKind::SuggestedArg)?.to_string(), Args::command());
    let alias = suggested.strip_prefix("--")?;
    let has_it =
        |option: &&clap::Arg| option.get_all_aliases().unwrap_or_default().contains(&alias);
    Some(format!("--{}", command.get_arguments().find(has_it)?.get_long()?))
}

fn print(text: &[u8]) -> anyhow::Result<Status> {
    to_stdout(text).map(|()| Status::Success)
}
