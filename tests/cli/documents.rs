//! The help, the man page and the completions.

use std::fs;
use std::path::Path;

use crate::sandbox::{Sandbox, check};

#[test]
fn the_man_page_and_the_completions_are_up_to_date() {
    for (what, file) in [
        ("man", "man/pzip.1"),
        ("bash", "completions/pzip.bash"),
        ("zsh", "completions/_pzip"),
        ("fish", "completions/pzip.fish"),
    ] {
        let generated = Sandbox::new().pzip(&["--generate", what]).output().unwrap().stdout;
        let committed = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap();
        assert!(generated == committed, "run: cargo run -- --generate {what} > {file}");
    }
}

#[test]
#[ignore = "needs mandoc; .ci/run installs it and runs this"]
fn the_man_pages_are_clean() {
    let pages = Path::new(env!("CARGO_MANIFEST_DIR")).join("man");
    check(&format!("mandoc -T lint {pages:?}/pz{{ip,diff,grep,less}}.1 >&2"));
}

#[test]
fn the_man_page_describes_every_option() {
    let print = |arguments| {
        String::from_utf8(Sandbox::new().pzip(arguments).output().unwrap().stdout).unwrap()
    };
    let (help, page) = (print(&["--help"]), print(&["--generate", "man"]));
    let options = page.split(".SH ").find(|section| section.starts_with("OPTIONS")).unwrap();
    let entries: Vec<_> = options.split(".TP\n").skip(1).collect();
    let is_heading = |line: &&str| line.starts_with("  -") || line.starts_with("      -");
    assert!(entries.len() >= help.lines().filter(is_heading).count() && entries.len() > 40);
    for entry in entries {
        let description = entry.lines().nth(1).unwrap_or_default();
        assert!(description.starts_with(char::is_alphabetic), "{entry}");
    }
}

#[test]
fn a_mistyped_option_gets_a_suggestion_that_the_help_lists() {
    check(
        r#"
        status 1 pzip --no-ss; said "exists: '--no-sync'"
        status 1 pzip --outdir; said "exists: '--output-dir'"
    "#,
    );
}

#[test]
fn the_short_help_fits_a_screen() {
    check(
        r#"
        pzip -h | awk 'length > 80 || NR > 23 { exit 1 }'
        pzip --help | awk 'length > 80 || NR > 85 { exit 1 }'
        COLUMNS=40 pzip --help | grep -x Levels:; pzip --help | grep -Fx 'Usage: pzip [OPTIONS] [FILE]...'
        pzip -V | grep '^pzip [0-9]'; pzip -L | grep MIT
    "#,
    );
}

#[test]
fn bash_completes_options_after_a_dash_and_otherwise_leaves_it_to_file_names() {
    check(
        r#"
        eval "$(pzip --generate bash)"; complete -p pzip | grep -e '-o default'
        offers() { COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _pzip pzip "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]-}"; }
        [ -z "$(offers pzip '')$(offers pzip -d '')" ]; [ "$(offers pzip --conv)" = --convert ]
    "#,
    );
}
