//! A scratch directory for test scripts, with pzip's commands on their `PATH`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::data;

pub const PZIP: &str = env!("CARGO_BIN_EXE_pzip");

const COMMANDS: [&str; 6] = [
    PZIP,
    env!("CARGO_BIN_EXE_pzcat"),
    env!("CARGO_BIN_EXE_pzdiff"),
    env!("CARGO_BIN_EXE_pzgrep"),
    env!("CARGO_BIN_EXE_pzless"),
    env!("CARGO_BIN_EXE_unpzip"),
];

/// The start of every script. It stops the script at the first command that fails. A command inside
/// `$(...)` or `<(...)` cannot stop the script, so each failure is also logged to a file.
///
/// `status N COMMAND...` asserts that exit status, and `said TEXT` asserts that the last such
/// command wrote TEXT to standard error.
const PRELUDE: &str = r#"
set -Eeu -o pipefail
unset PZIP_LEVEL PZIP_THREADS GREP DIFF PAGER LESS POSIXLY_CORRECT
trap 'echo "failed: $BASH_COMMAND" >> "$FAILURES"' ERR
status() { local got=0; "${@:2}" 2> "$ERRORS" || got=$?; [ $got = $1 ] || { echo "status $got" | cat - "$ERRORS" >&2; false; }; }
said() { grep -qF -- "$1" "$ERRORS" || { cat "$ERRORS" >&2; false; }; }
files() { [ "$(ls -A | xargs)" = "$*" ] || { ls -A >&2; false; }; }
"#;

/// A working directory that holds the file `a`. `$A` is a copy of that file outside the directory.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        fs::create_dir(sandbox.path("")).unwrap();
        // The commands are linked into a new directory. In Cargo's target directory, a fuzz target
        // such as `sort` would shadow the system's command.
        fs::create_dir(sandbox.path("../bin")).unwrap();
        for command in COMMANDS.map(Path::new) {
            let link = sandbox.path("../bin").join(command.file_name().unwrap());
            std::os::unix::fs::symlink(command, link).unwrap();
        }
        sandbox.write("a", &data::text(30_000, 1)).write("../a", &data::text(30_000, 1));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("work").join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> &Self {
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn pzip(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(PZIP);
        command.args(arguments).current_dir(self.path("")).stdin(Stdio::null());
        command
    }

    #[track_caller]
    pub fn check(&self, script: &str) {
        self.check_with(script, |_| {});
    }

    /// Runs `script`, after `adjust` has configured the shell command.
    #[track_caller]
    pub fn check_with(&self, script: &str, adjust: impl FnOnce(&mut Command)) {
        let (binaries, failures) = (self.path("../bin"), self.path("../failures"));
        fs::write(&failures, "").unwrap();
        let mut shell = Command::new("bash");
        shell
            .args(["-c", &format!("{PRELUDE}{script}")])
            .current_dir(self.path(""))
            .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()))
            .envs([("A", self.path("../a")), ("ERRORS", self.path("../errors"))])
            .env("FAILURES", &failures)
            .env("LC_ALL", "C")
            .stdin(Stdio::null());
        adjust(&mut shell);
        let (output, failures) = (shell.output().unwrap(), fs::read(failures).unwrap());
        let said = String::from_utf8_lossy(&[&output.stderr[..], &failures].concat()).into_owned();
        assert!(output.status.success() && failures.is_empty(), "{said}");
    }
}

/// Runs `script` in a fresh sandbox.
#[track_caller]
pub fn check(script: &str) {
    Sandbox::new().check(script);
}

#[test]
fn no_failure_goes_unnoticed() {
    for script in
        ["false | cat", r#"[ -z "$(false)" ]"#, "cat <(false)", "status 1 true", "files b"]
    {
        assert!(std::panic::catch_unwind(|| check(script)).is_err(), "{script}");
    }
}
