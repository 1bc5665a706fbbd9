//! The level flags, and the levels of other tools that people type out of habit.

use std::ffi::OsString;
use std::ops::RangeInclusive;

use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches};
use pzip::Level;

use super::args::Args;
use crate::bench::Row;
use crate::sys;

/// Levels that only other tools have: pigz goes up to -11, and zstd to -22.
const FOREIGN_LEVELS: RangeInclusive<u8> = 10..=22;

/// The last of `-0` to `-9` and `-e`, if there is one.
#[derive(Clone, Copy, Debug)]
pub struct LevelFlags(pub Option<Level>);

struct Flag {
    /// The short flag without its dash, which is also the argument's id in clap.
    short: &'static str,
    long: Option<&'static str>,
    help: &'static str,
}

const EXTREME: Flag =
    Flag { short: "e", long: Some("extreme"), help: "Smallest, but as slow to unpack as to pack" };

/// The flags `-0` to `-9`, indexed by level.
#[rustfmt::skip]
const NUMBERED: [Flag; 10] = [
    Flag { short: "0", long: None, help: "For study: the p-adic coder by itself, which finds no repeats" },
    Flag { short: "1", long: Some("fast"), help: "Fastest: for pipes and temporary files" },
    Flag { short: "2", long: None, help: "For fast disks and networks: smaller, and unpacks as fast" },
    Flag { short: "3", long: None, help: "For files that are read often: smaller yet, unpacks as fast" },
    Flag { short: "4", long: None, help: "For about xz's size, and mostly faster than gzip both ways" },
    Flag { short: "5", long: None, help: "For daily backups: smaller, and unpacks about as fast as gzip" },
    Flag { short: "6", long: None, help: "For most things (the default)" },
    Flag { short: "7", long: None, help: "For files that are kept long; programs unpack far more slowly" },
    Flag { short: "8", long: None, help: "For large files that are seldom read; it takes more memory" },
    Flag { short: "9", long: Some("best"), help: "For archives: the smallest short of -e" },
];

impl clap::Args for LevelFlags {
    fn augment_args(command: Command) -> Command {
        let flags = || NUMBERED.iter().chain([&EXTREME]);
        command.args(flags().map(|&Flag { short: id, long, help }| {
            let others = flags().map(|flag| flag.short).filter(|other| *other != id);
            let flag = Arg::new(id).short(id.chars().next()).long(long).action(ArgAction::SetTrue);
            let flag = flag
                .help_heading("Levels")
                .help(help)
                .hide_short_help(long.is_none())
                .overrides_with_all(others);
            // The aliases keep abbreviations that were unambiguous in an earlier release.
            match id {
                "e" => flag.aliases(["e", "ex"]).long_help(format!("{help}; -9 never chooses it")),
                "9" => flag.alias("be").long_help(format!(
                    "{help}; -10 to -22, habits from zstd and pigz, mean this too"
                )),
                _ => flag,
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for LevelFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = NUMBERED.iter().chain([&EXTREME]);
        Ok(Self(flags.find(|flag| matches.get_flag(flag.short)).and_then(|flag| named(flag.short))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// What `--bench` measures: every level, unless `args` choose a level or a model.
pub fn rows(args: &Args) -> Vec<Row> {
    let row =
        |flag: &Flag| Some(Row { name: format!("-{}", flag.short), level: named(flag.short)? });
    let all = NUMBERED.iter().chain([&EXTREME]).filter_map(row);
    match (args.method, args.level.0) {
        (Some(method), level) => {
            vec![Row { name: method.to_string(), level: level.unwrap_or_default() }]
        }
        (None, level) => all.filter(|row| level.is_none_or(|level| level == row.level)).collect(),
    }
}

/// Returns the level that the flag `-{name}` selects.
pub fn named(name: &str) -> Option<Level> {
    if name == EXTREME.short {
        return Some(Level::EXTREME);
    }
    let number: u8 = name.parse().ok()?;
    if FOREIGN_LEVELS.contains(&number) {
        Some(Level::BEST)
    } else {
        Level::new(number.into()).ok()
    }
}

/// Rewrites each of `-10` to `-22` as `-9`, and returns the last such number. clap would parse them
/// as two flags, as it still does any other number: `-91` means `-1` in gzip too.
pub fn rewrite_foreign_levels(arguments: &mut [OsString], command: &Command) -> Option<u8> {
    let with_values =
        || command.get_arguments().filter(|option| option.get_action().takes_values());
    let (mut foreign, mut is_value) = (None, false);
    for argument in arguments.iter_mut().skip(1) {
        match argument.as_encoded_bytes() {
            _ if std::mem::take(&mut is_value) => {}
            b"--" => break,
            [b'-', b'-', name @ ..] => {
                let hyphenated = with_values().filter(|option| option.is_allow_hyphen_values_set());
                is_value = hyphenated
                    .filter_map(Arg::get_long)
                    .any(|long| long.as_bytes().starts_with(name));
            }
            [b'-', cluster @ ..] => {
                let takes_value = |&short: &u8| {
                    let mut shorts = with_values().filter_map(Arg::get_short_and_visible_aliases);
                    shorts.any(|shorts| shorts.contains(&short.into()))
                };
                let (flags, valued) =
                    cluster.split_at(cluster.iter().position(takes_value).unwrap_or(cluster.len()));
                is_value = valued.len() == 1;
                let runs =
                    flags.chunk_by(|one, next| one.is_ascii_digit() && next.is_ascii_digit());
                if let Some(number) = runs.clone().filter_map(foreign_level).next_back() {
                    let flags = runs.flat_map(|run| foreign_level(run).map_or(run, |_| b"9"));
                    *argument =
                        sys::os_string(b"-".iter().chain(flags).chain(valued).copied().collect());
                    foreign = Some(number);
                }
            }
            _ => {}
        }
    }
    foreign
}

fn foreign_level(run: &[u8]) -> Option<u8> {
    let &[tens @ b'0'..=b'9', ones] = run else { return None };
    Some(10 * (tens - b'0') + (ones - b'0')).filter(|number| FOREIGN_LEVELS.contains(number))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    fn rewritten(line: &str) -> (String, Option<u8>) {
        let mut words: Vec<_> =
            ["pzip"].into_iter().chain(line.split(' ')).map(OsString::from).collect();
        let foreign = rewrite_foreign_levels(&mut words, &Args::command());
        (words[1..].join(" ".as_ref()).into_string().unwrap(), foreign)
    }

    #[test]
    fn foreign_levels_become_9_wherever_they_are_flags() {
        for (typed, meant, number) in [
            ("-10", "-9", 10),
            ("a -22 b", "a -9 b", 22),
            ("-k19v", "-k9v", 19),
            ("-19T10", "-9T10", 19),
            ("-T 2 -11", "-T 2 -9", 11),
            ("-S.x -12", "-S.x -9", 12),
            ("--suffix=.x -12", "--suffix=.x -9", 12),
            ("--d -12", "--d -9", 12),
        ] {
            assert_eq!(rewritten(typed), (meant.into(), Some(number)));
        }
    }

    #[test]
    fn values_names_and_other_numbers_stay() {
        let values = [
            "-T10",
            "-p12",
            "-kp 16",
            "-kB16K",
            "-S -10",
            "-kS -10",
            "--suf -10",
            "-- -10",
            "10",
            "-",
        ];
        for typed in values.into_iter().chain(["-1 -0", "-09", "-23", "-91", "-100", "-1k0"]) {
            assert_eq!(rewritten(typed), (typed.into(), None));
        }
    }
}
