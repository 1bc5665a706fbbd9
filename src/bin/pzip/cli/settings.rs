//! Builds and validates the job's settings from the arguments and the program's name.

use std::time::Duration;

use anyhow::Result;
use pzip::Options;

use super::args::Args;
use super::environment;
use crate::files::names::Suffixes;
use crate::job::{Action, Memory, NamedReference, Settings, Target};
use crate::role::Role;
use crate::ui::messages::Verbosity;

pub fn settings(args: &Args, role: Role) -> Result<Settings> {
    let action = match &args.range {
        _ if args.bench => Action::Compress,
        _ if args.convert => Action::Convert,
        Some(range) => Action::Range(range.clone()),
        None if args.recover => Action::Recover,
        None if args.list => Action::List,
        None if args.test => Action::Test,
        None if args.compress => Action::Compress,
        None if args.decompress || matches!(role, Role::Unpzip | Role::Pzcat) => Action::Decompress,
        None => Action::Compress,
    };
    let target = match (&action, &args.output) {
        (Action::Test | Action::List, _) => Target::Nowhere,
        (_, Some(path)) if path.as_os_str() != "-" => Target::Named(path.clone()),
        (Action::Range(_) | Action::Recover, _) | (_, Some(_)) => Target::Stdout,
        _ => match &args.output_dir {
            Some(directory) => Target::Under(directory.clone()),
            None if args.stdout || role == Role::Pzcat => Target::Stdout,
            None => Target::Beside,
        },
    };
    let verbosity = match (args.quiet, args.verbose) {
        (true, _) => Verbosity::Quiet,
        (_, 1..) => Verbosity::Verbose,
        _ => Verbosity::Normal,
    };
    let chosen_threads =
        Some(args.threads.map_or_else(environment::threads, Ok)?).filter(|&threads| threads > 0);
    let mut memory = Memory::new(args.memory_limit, &action);
    let patch_from = args.patch_from.as_ref().filter(|_| action != Action::List);
    let patch_from = patch_from.map(|path| NamedReference::open(path, &mut memory)).transpose()?;
    let options =
        if action.packs() { options(args, memory, patch_from.as_ref())? } else { Options::new() };
    let removes_input = match target {
        Target::Beside => args.rm || !args.keep && patch_from.is_none(),
        Target::Named(_) | Target::Under(_) => args.rm,
        Target::Stdout | Target::Nowhere => false,
    };
    Ok(Settings {
        options,
        suffixes: Suffixes::new(args.suffix.as_deref())?,
        removes_input,
        excludes_compressed: args.exclude_compressed,
        patch_from,
        memory,
        // The limit is ignored when compressing, so that tar can use one command line in both
        // directions.
        max_output: args.max_output.filter(|_| action != Action::Compress),
        leaves_holes: !args.no_sparse && !action.packs(),
        feeds_tool: role == Role::Reader,
        action,
        target,
        verbosity,
        lists_parts: args.verbose > 1,
        force: args.force,
        recursive: args.recursive,
        uses_origin: args.name,
        syncs_before_removal: !args.no_sync,
        syncs_always: args.synchronous,
        progress: (args.progress || args.no_progress).then_some(args.progress),
        flush_timeout: args.flush_timeout.map(|ms| Duration::from_millis(ms.into())),
        chosen_threads,
    })
}

fn options(args: &Args, memory: Memory, patch_from: Option<&NamedReference>) -> Result<Options> {
    let mut options = Options::new()
        .level(args.level.0.map_or_else(environment::level, Ok)?)
        .prime(args.prime)
        .rsyncable(args.rsyncable)
        .independent(args.independent)
        .verify(args.verify);
    if let Some(named) = patch_from {
        options = options.patch_from(named.reference.clone());
    }
    if let Some(method) = args.method {
        options = options.method(method);
    }
    if let Some(digits) = args.digits {
        options = options.digits(digits);
    }
    if let Some(size) = args.block_size {
        options = options.block_size(size.try_into().unwrap_or(usize::MAX));
    }
    // Fix the block size now, so that a file's blocks do not depend on its share of memory in a
    // batch.
    let options = options.cut_for_memory(memory.for_blocks);
    // Bad options are reported once, and before any file is touched.
    options.memory_needed(0)?;
    Ok(options)
}
