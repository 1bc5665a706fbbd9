//! The command-line options. The help, the man page and the completions are generated from them.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgAction, Parser, ValueEnum, ValueHint};
use pzip::Method;

use super::levels::LevelFlags;
use super::values::{method_parser, parse_range, parse_size};
use crate::job::ByteRange;

const SHORT_HELP: &str = "\
Levels: -1 fastest, -4 quick, -6 default, -9 archives; --bench compares them.
With no FILE, or with -, standard input is used. --help lists every option.";

pub const FULL_HELP: &str = "\
With no FILE, or with -, standard input is used. SIZE takes K, M, G and T, in
powers of 1024. Exit status: 0 success, 1 error, 2 warning. More: man pzip.";

/// clap does not say whether `-h` or `--help` was given, but only the text for `--help` has this word.
pub const LONG_HELP_MARKER: &str = "LONG_HELP";

// The headings of `--help` and of the man page. The levels have their own.
const ACTIONS: &str = "Actions";
const FILES: &str = "Inputs and outputs";
const CODING: &str = "Coding";
const LIMITS: &str = "Limits and safety";
const MESSAGES: &str = "Messages";

/// Compress or decompress files, as gzip does
#[derive(Parser, Debug)]
#[command(
    name = "pzip",
    bin_name = "pzip",
    version,
    args_override_self = true,
    infer_long_args = true,
    disable_help_flag = true,
    disable_version_flag = true,
    max_term_width = 80,
    help_template = "{usage-heading} {usage}\n{about}\n\n{options}{after-help}",
    after_help = SHORT_HELP,
    after_long_help = LONG_HELP_MARKER,
)]
pub struct Args {
    /// Files to replace by their compressed or decompressed forms
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub files: Vec<OsString>,

    // A doc comment is the option's line in the help, and `long_help` is its text in the man page.
    // Aliases keep the abbreviations that are unambiguous in gzip, or were in an earlier release.
    /// Compress (the default)
    #[arg(
        short = 'z',
        long,
        overrides_with_all = ["decompress", "test", "list"],
        conflicts_with_all = ["range", "recover"],
        help_heading = ACTIONS,
        hide_short_help = true,
        long_help = "Compress, even as unpzip or pzcat, or after -d, -t or -l"
    )]
    pub compress: bool,

    /// Decompress .pz, .gz, .xz, .zst or .bz2 files
    #[arg(short, long, aliases = ["uncompress", "d"], help_heading = ACTIONS)]
    pub decompress: bool,

    /// Check compressed files
    #[arg(short, long, conflicts_with_all = ["output", "range", "recover"], help_heading = ACTIONS)]
    pub test: bool,

    /// List sizes; with -v and -vv, details
    #[arg(
        short,
        long,
        conflicts_with_all = ["output", "range", "recover"],
        help_heading = ACTIONS,
        long_help = "List sizes; with -v also model, P, N and CRC; with -vv also each frame \
            and its parts"
    )]
    pub list: bool,

    /// Replace .gz, .xz, .zst and .bz2 files by .pz
    #[arg(
        long,
        conflicts_with_all = ["compress", "decompress", "test", "list", "range", "recover", "bench"],
        help_heading = ACTIONS,
        long_help = "Replace gzip, xz, zstd and bzip2 files by verified .pz files of the same \
            contents, and leave other files alone"
    )]
    pub convert: bool,

    /// Decompress only these bytes of the original
    #[arg(
        long,
        value_name = "START:END",
        value_parser = parse_range,
        allow_hyphen_values = true,
        help_heading = ACTIONS,
        hide_short_help = true,
        long_help = "Decompress only bytes START up to END of the original, to standard \
            output; either end may be left out, and -SIZE: gives the last SIZE bytes"
    )]
    pub range: Option<ByteRange>,

    /// Decompress what is intact in a damaged file
    #[arg(
        long,
        conflicts_with = "range",
        help_heading = ACTIONS,
        hide_short_help = true,
        long_help = "Decompress what is intact in a damaged file, to standard output, with \
            zeros for the rest"
    )]
    pub recover: bool,

    /// Print each level's size and speeds on these files
    #[arg(
        long,
        conflicts_with_all = ["decompress", "test", "list", "output", "output_dir", "range", "recover", "patch_from"],
        help_heading = ACTIONS,
        hide_short_help = true,
        long_help = "Print the size and both speeds of each level on these files, or of the \
            one level given, and change nothing; inputs of over 8 MiB are sampled"
    )]
    pub bench: bool,

    /// Write to standard output and keep the input
    #[arg(short = 'c', long, alias = "to-stdout", help_heading = FILES)]
    pub stdout: bool,

    /// Write to FILE and keep the input
    #[arg(
        short,
        long,
        aliases = ["o", "ou", "out", "outp", "outpu"],
        value_name = "FILE",
        conflicts_with_all = ["stdout", "recursive"],
        help_heading = FILES
    )]
    pub output: Option<PathBuf>,

    /// Write the results under DIR and keep the inputs
    #[arg(
        long,
        value_name = "DIR",
        value_hint = ValueHint::DirPath,
        conflicts_with_all = ["stdout", "output", "test", "list", "range", "recover"],
        help_heading = FILES,
        hide_short_help = true,
        long_help = "Write each result under DIR, at its input's path, and keep the inputs"
    )]
    pub output_dir: Option<PathBuf>,

    /// Keep the input files
    #[arg(short, long, help_heading = FILES)]
    pub keep: bool,

    /// Remove the input files, even with -o
    #[arg(
        long,
        overrides_with = "keep",
        conflicts_with_all = ["range", "recover"],
        help_heading = FILES,
        hide_short_help = true,
        long_help = "Remove each input once its output file is on disk, even after -k or with \
            -o, --output-dir or --patch-from; never with -c"
    )]
    pub rm: bool,

    /// Overwrite outputs; accept links and terminals
    #[arg(short, long, help_heading = FILES)]
    pub force: bool,

    /// Work through directories
    #[arg(short, long, aliases = ["re", "rec"], help_heading = FILES)]
    pub recursive: bool,

    /// Skip files named .xz, .zip, .jpg and the like
    #[arg(
        long,
        help_heading = FILES,
        hide_short_help = true,
        long_help = "When compressing, skip files whose names show that they are compressed \
            already: archives such as .xz, .zip and .deb, and media such as .jpg and .mp4"
    )]
    pub exclude_compressed: bool,

    /// Also take the inputs that FILE lists
    #[arg(
        long,
        value_name = "FILE",
        value_hint = ValueHint::FilePath,
        help_heading = FILES,
        hide_short_help = true,
        long_help = "Also take the inputs that FILE names, one on each line; - is standard \
            input"
    )]
    pub files_from: Vec<OsString>,

    /// The same, for a list from find -print0
    #[arg(
        long,
        value_name = "FILE",
        value_hint = ValueHint::FilePath,
        help_heading = FILES,
        hide_short_help = true,
        long_help = "As --files-from, with a NUL byte after each name, as from find -print0"
    )]
    pub files0_from: Vec<OsString>,

    /// Use the suffix SUF instead of .pz
    #[arg(
        short = 'S',
        long,
        value_name = "SUF",
        allow_hyphen_values = true,
        help_heading = FILES,
        hide_short_help = true
    )]
    pub suffix: Option<OsString>,

    /// Store the file's name and time, or restore them
    #[arg(
        short = 'N',
        long,
        overrides_with = "no_name",
        help_heading = FILES,
        hide_short_help = true
    )]
    pub name: bool,

    /// Neither store nor restore them (the default)
    #[arg(short, long, aliases = ["no", "no-"], help_heading = FILES, hide_short_help = true)]
    pub no_name: bool,

    /// Write runs of zeros out, and leave no holes
    #[arg(
        long,
        help_heading = FILES,
        hide_short_help = true,
        long_help = "Write runs of zeros out when decompressing, instead of leaving holes in a \
            regular file"
    )]
    pub no_sparse: bool,

    /// Write out piped input after MS milliseconds
    #[arg(
        long,
        value_name = "MS",
        help_heading = FILES,
        long_help = "Write out piped input once it has waited for MS milliseconds"
    )]
    pub flush_timeout: Option<u32>,

    #[command(flatten)]
    pub level: LevelFlags,

    /// Store only what differs from FILE, or undo that
    #[arg(
        long,
        value_name = "FILE",
        value_hint = ValueHint::FilePath,
        help_heading = CODING,
        hide_short_help = true,
        long_help = "Store only what differs from FILE, or unpack such a patch; keep the \
            input"
    )]
    pub patch_from: Option<PathBuf>,

    /// Let no frame copy from those before it
    #[arg(
        short,
        long,
        help_heading = CODING,
        hide_short_help = true,
        long_help = "Let no frame copy from those before it, so that damage to one costs no \
            other"
    )]
    pub independent: bool,

    /// Use independent blocks of SIZE, from 4K to 256M
    #[arg(
        short = 'B',
        long,
        value_name = "SIZE",
        value_parser = parse_size,
        help_heading = CODING,
        hide_short_help = true,
        long_help = "Compress in independent blocks of SIZE, from 4K to 256M (default: set by \
            the level)"
    )]
    pub block_size: Option<u64>,

    /// Cut blocks by content, for rsync
    #[arg(
        long,
        help_heading = CODING,
        hide_short_help = true,
        long_help = "Cut blocks by content, so that an edit changes little of the output"
    )]
    pub rsyncable: bool,

    /// Use this model, whatever the level
    #[arg(
        short,
        long = "model",
        value_name = "MODEL",
        value_parser = method_parser(),
        help_heading = CODING,
        hide_short_help = true
    )]
    pub method: Option<Method>,

    /// Code in base P, a prime below 65536
    #[arg(
        short = 'P',
        long,
        value_name = "P",
        default_value_t = 2,
        help_heading = CODING,
        hide_short_help = true
    )]
    pub prime: u32,

    /// Use the slower, stepwise coder on P^N points
    #[arg(long, value_name = "N", help_heading = CODING, hide_short_help = true)]
    pub digits: Option<u32>,

    /// Use N threads (default: all cores)
    #[arg(
        short = 'T',
        long,
        visible_short_alias = 'p',
        value_name = "N",
        help_heading = LIMITS,
        long_help = "Use N threads (default, or 0: one for each core, and two when replacing \
            many small files); -p N, as in pigz, is the same"
    )]
    pub threads: Option<usize>,

    /// Stay within SIZE (default: the available memory)
    #[arg(
        long,
        value_name = "SIZE",
        value_parser = parse_size,
        help_heading = LIMITS,
        hide_short_help = true,
        long_help = "Use fewer threads as needed to stay within SIZE, and refuse a block that \
            needs more (default: the available memory); without -B, less history is kept first, \
            and levels 2, 4, 5 and 7 shorten their blocks"
    )]
    pub memory_limit: Option<u64>,

    /// Refuse an input that unpacks to more than SIZE
    #[arg(
        long,
        value_name = "SIZE",
        value_parser = parse_size,
        help_heading = LIMITS,
        hide_short_help = true,
        long_help = "With -d, -t, -lvv, --convert, --recover or --range, refuse an input that \
            unpacks to more than SIZE. Use it on untrusted files"
    )]
    pub max_output: Option<u64>,

    /// Decode each block again before writing it
    #[arg(
        long,
        help_heading = LIMITS,
        hide_short_help = true,
        long_help = "Decode each compressed block, and compare it with the input before \
            writing it"
    )]
    pub verify: bool,

    /// Sync every output, even if no input is removed
    #[arg(long, overrides_with = "no_sync", help_heading = LIMITS, hide_short_help = true)]
    pub synchronous: bool,

    /// Do not sync the output before removing the input
    #[arg(long, alias = "no-s", help_heading = LIMITS, hide_short_help = true)]
    pub no_sync: bool,

    /// Print no warnings and no progress
    #[arg(short, long, alias = "silent", overrides_with = "verbose", help_heading = MESSAGES)]
    pub quiet: bool,

    /// Print the saving for each file
    #[arg(short, long, action = ArgAction::Count, help_heading = MESSAGES)]
    pub verbose: u8,

    /// Show progress from the start, even off a terminal
    #[arg(
        long,
        overrides_with = "no_progress",
        help_heading = MESSAGES,
        hide_short_help = true,
        long_help = "Show progress from the start, as plain lines if standard error is not a \
            terminal"
    )]
    pub progress: bool,

    /// Never show progress
    #[arg(long, help_heading = MESSAGES, hide_short_help = true)]
    pub no_progress: bool,

    /// Print the man page, completions or a file(1) rule
    #[arg(long, value_name = "WHAT", help_heading = MESSAGES, hide_short_help = true)]
    pub generate: Option<Document>,

    /// Print the license
    #[arg(short = 'L', long, help_heading = MESSAGES, hide_short_help = true)]
    pub license: bool,

    /// Print the version
    #[arg(
        short = 'V',
        long,
        action = ArgAction::Version,
        help_heading = MESSAGES,
        hide_short_help = true
    )]
    version: (),

    /// Print the common options (-h) or all (--help)
    #[arg(
        short,
        long,
        short_alias = 'H',
        action = ArgAction::Help,
        help_heading = MESSAGES,
        hide_short_help = true
    )]
    help: (),

    /// Ignored, as it is by gzip on Unix
    #[arg(short, long, hide = true)]
    ascii: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
    Magic,
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The long options of release 1.0, with a value where they take one.
    const IN_1_0: &str = "ascii best block-size=4K decompress digits=20 extreme fast \
        flush-timeout=1 force generate=man help keep license list memory-limit=1 model=lz name \
        no-name no-progress no-sync output=x prime=3 progress quiet range=: recover recursive \
        rsyncable silent stdout suffix=x synchronous test threads=1 to-stdout uncompress verbose version";
    const ADDED_IN_1_1: &str =
        "files-from=x files0-from=x max-output=1 no-sparse output-dir=x verify";

    #[test]
    fn every_abbreviation_that_was_unambiguous_means_what_it_did() {
        check_abbreviations(IN_1_0);
        check_abbreviations(&format!("{IN_1_0} {ADDED_IN_1_1}"));
    }

    fn check_abbreviations(released: &str) {
        let parsed = |argument: String| {
            let args = Args::try_parse_from(["pzip", &argument]);
            format!("{:?}", args.map_err(|error| error.kind()))
        };
        for option in released.split(' ') {
            let (name, value) = option.split_at(option.find('=').unwrap_or(option.len()));
            let meant = parsed(format!("--{option}"));
            assert!(meant.starts_with("Ok") || meant.starts_with("Err(Display"), "{option}");
            for typed in (1..name.len()).map(|len| &name[..len]) {
                if released.split(' ').filter(|other| other.starts_with(typed)).count() == 1 {
                    assert_eq!(parsed(format!("--{typed}{value}")), meant, "--{typed}");
                }
            }
        }
    }
}
