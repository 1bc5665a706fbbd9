//! The command-line options. The help, the man page and the completions are generated from them.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Parser, ValueEnum, ValueHint};
use pzip::Method;

use super::levels::LevelFlags;
use crate::job::ByteRange;

const SHORT_HELP: &str = "\
Levels: -1 fastest, -4 quick, -6 default, -9 archives; --bench compares them.
With no FILE, or with -, standard input is used. --help lists every option.";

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
    after_long_help = "SIZE takes the suffixes K, M, G and T, in powers of 1024. With no FILE, or \
        with -, standard input is used. Exit status: 0 success, 1 error, 2 warning."
)]
pub struct Args {
    /// Files to replace by their compressed or decompressed forms
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub files: Vec<OsString>,

    // Aliases keep the abbreviations that are unambiguous in gzip, or were in an earlier release.
    /// Decompress .pz or gzip files
    #[arg(short, long, aliases = ["uncompress", "d"])]
    pub decompress: bool,

    /// Write to standard output and keep the input
    #[arg(short = 'c', long, alias = "to-stdout")]
    pub stdout: bool,

    /// Keep the input files
    #[arg(short, long)]
    pub keep: bool,

    /// Overwrite outputs; accept links and terminals
    #[arg(short, long)]
    pub force: bool,

    /// Work through directories
    #[arg(short, long, aliases = ["re", "rec"])]
    pub recursive: bool,

    /// Check compressed files
    #[arg(short, long, conflicts_with_all = ["output", "range", "recover"])]
    pub test: bool,

    /// List sizes; with -v and -vv, details
    #[arg(
        short,
        long,
        conflicts_with_all = ["output", "range", "recover"],
        long_help = "List sizes; with -v also model, P, N and CRC; with -vv also each frame and its parts"
    )]
    pub list: bool,

    /// Write to FILE and keep the input
    #[arg(
        short,
        long,
        aliases = ["o", "ou", "out", "outp", "outpu"],
        value_name = "FILE",
        conflicts_with_all = ["stdout", "recursive"]
    )]
    pub output: Option<PathBuf>,

    /// Write each result under DIR, at its input's path, and keep the inputs
    #[arg(
        long,
        value_name = "DIR",
        value_hint = ValueHint::DirPath,
        conflicts_with_all = ["stdout", "output", "test", "list", "range", "recover"],
        hide_short_help = true
    )]
    pub output_dir: Option<PathBuf>,

    /// Also take the inputs that FILE names, one on each line; - is standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, hide_short_help = true)]
    pub files_from: Vec<OsString>,

    /// As --files-from, with a NUL byte after each name, as from find -print0
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, hide_short_help = true)]
    pub files0_from: Vec<OsString>,

    #[command(flatten)]
    pub level: LevelFlags,

    /// Print the size and both speeds of each level on these files, or of the one level given, and
    /// change nothing; inputs of over 8 MiB are sampled
    #[arg(
        long,
        conflicts_with_all = ["decompress", "test", "list", "output", "output_dir", "range", "recover", "patch_from"],
        hide_short_help = true
    )]
    pub bench: bool,

    /// Use N threads (default, or 0: all cores)
    #[arg(
        short = 'T',
        long,
        visible_short_alias = 'p',
        value_name = "N",
        long_help = "Use N threads (default, or 0: one for each core, and two when replacing many small files); -p N, as in pigz, is the same"
    )]
    pub threads: Option<usize>,

    /// Print no warnings and no progress
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    pub quiet: bool,

    /// Print the saving for each file
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,

    /// Use the suffix SUF instead of .pz
    #[arg(
        short = 'S',
        long,
        value_name = "SUF",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub suffix: Option<OsString>,

    /// Store the file's name and time, or restore them
    #[arg(short = 'N', long, overrides_with = "no_name", hide_short_help = true)]
    pub name: bool,

    /// Neither store nor restore the name and time (the default)
    #[arg(short, long, aliases = ["no", "no-"], hide_short_help = true)]
    pub no_name: bool,

    /// Decompress only bytes START up to END of the original, to standard output; either end may
    /// be left out, and -SIZE: gives the last SIZE bytes
    #[arg(
        long,
        value_name = "START:END",
        value_parser = parse_range,
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub range: Option<ByteRange>,

    /// Decompress what is intact in a damaged file, to standard output, with zeros for the rest
    #[arg(long, conflicts_with = "range", hide_short_help = true)]
    pub recover: bool,

    /// With -d, -t, -lvv, --recover or --range, refuse an input that unpacks to more than SIZE. Use it
    /// on untrusted files
    #[arg(long, value_name = "SIZE", value_parser = parse_size, hide_short_help = true)]
    pub max_output: Option<u64>,

    /// Decode each compressed block, and compare it with the input before writing it
    #[arg(long, hide_short_help = true)]
    pub verify: bool,

    /// Use fewer threads as needed to stay within SIZE, and refuse a block that needs more
    /// (default: the available memory); without -B, less history is kept first, and levels 2, 4, 5
    /// and 7 shorten their blocks
    #[arg(long, value_name = "SIZE", value_parser = parse_size, hide_short_help = true)]
    pub memory_limit: Option<u64>,

    /// Write out piped input once it has waited for MS milliseconds
    #[arg(long, value_name = "MS")]
    pub flush_timeout: Option<u32>,

    /// Store only what differs from FILE, or unpack such a patch; keep the input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, hide_short_help = true)]
    pub patch_from: Option<PathBuf>,

    /// Let no frame copy from those before it, so that damage to one costs no other
    #[arg(short, long, hide_short_help = true)]
    pub independent: bool,

    /// Cut blocks by content, so that an edit changes little of the output
    #[arg(long, hide_short_help = true)]
    pub rsyncable: bool,

    /// Sync every output to disk, even if no input is removed
    #[arg(long, overrides_with = "no_sync", hide_short_help = true)]
    pub synchronous: bool,

    /// Do not sync the output to disk before removing the input
    #[arg(long, alias = "no-s", hide_short_help = true)]
    pub no_sync: bool,

    /// Write runs of zeros out when decompressing, instead of leaving holes in a regular file
    #[arg(long, hide_short_help = true)]
    pub no_sparse: bool,

    /// Show progress from the start, as plain lines if standard error is not a terminal
    #[arg(long, overrides_with = "no_progress", hide_short_help = true)]
    pub progress: bool,

    /// Never show progress
    #[arg(long, hide_short_help = true)]
    pub no_progress: bool,

    /// Use this model, whatever the level
    #[arg(short, long = "model", value_name = "MODEL", value_parser = method_parser(), hide_short_help = true)]
    pub method: Option<Method>,

    /// Compress in independent blocks of SIZE, from 4K to 256M (default: set by the level)
    #[arg(short = 'B', long, value_name = "SIZE", value_parser = parse_size, hide_short_help = true)]
    pub block_size: Option<u64>,

    /// Code in base P, a prime below 65536
    #[arg(short = 'P', long, value_name = "P", default_value_t = 2, hide_short_help = true)]
    pub prime: u32,

    /// Use the slower, stepwise coder on a grid of P^N points
    #[arg(long, value_name = "N", hide_short_help = true)]
    pub digits: Option<u32>,

    /// Print the man page, a shell's completions, or a rule for file(1)
    #[arg(long, value_name = "WHAT", hide_short_help = true)]
    pub generate: Option<Document>,

    /// Print the license
    #[arg(short = 'L', long, hide_short_help = true)]
    pub license: bool,

    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, hide_short_help = true)]
    version: (),

    /// Print the common options (-h) or all of them (--help)
    #[arg(short, long, short_alias = 'H', action = ArgAction::Help, hide_short_help = true)]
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

fn method_parser() -> impl TypedValueParser<Value = Method> {
    let names = Method::ALL.iter().map(|method| method.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Method>())
}

fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let size =
        number.parse::<u64>().ok().zip(shift).and_then(|(n, shift)| n.checked_mul(1 << shift));
    size.ok_or_else(|| "expected a whole number below 2^64, with K, M, G or T if you like".into())
}

fn parse_range(text: &str) -> Result<ByteRange, String> {
    const FORMS: &str = "expected START:END, START:, :END or -SIZE:";
    let (start, end) = text.split_once(':').ok_or(FORMS)?;
    if let Some(size) = start.strip_prefix('-') {
        return if end.is_empty() {
            parse_size(size).map(ByteRange::Last)
        } else {
            Err(FORMS.into())
        };
    }
    let bound = |text: &str, default| if text.is_empty() { Ok(default) } else { parse_size(text) };
    let range = bound(start, 0)?..bound(end, u64::MAX)?;
    if range.start <= range.end {
        Ok(ByteRange::Offsets(range))
    } else {
        Err("START is after END".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The long options of release 1.0, with a value where they take one.
    const RELEASED: &str = "ascii best block-size=4K decompress digits=20 extreme fast \
        flush-timeout=1 force generate=man help keep license list memory-limit=1 model=lz name \
        no-name no-progress no-sync output=x prime=3 progress quiet range=: recover recursive \
        rsyncable silent stdout suffix=x synchronous test threads=1 to-stdout uncompress verbose version";

    #[test]
    fn every_abbreviation_that_was_unambiguous_means_what_it_did() {
        let parsed = |argument: String| {
            let args = Args::try_parse_from(["pzip", &argument]);
            format!("{:?}", args.map_err(|error| error.kind()))
        };
        for option in RELEASED.split(' ') {
            let (name, value) = option.split_at(option.find('=').unwrap_or(option.len()));
            let meant = parsed(format!("--{option}"));
            assert!(meant.starts_with("Ok") || meant.starts_with("Err(Display"), "{option}");
            for typed in (1..name.len()).map(|len| &name[..len]) {
                if RELEASED.split(' ').filter(|other| other.starts_with(typed)).count() == 1 {
                    assert_eq!(parsed(format!("--{typed}{value}")), meant, "--{typed}");
                }
            }
        }
    }
}
