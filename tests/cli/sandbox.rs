//! A scratch directory in which scripts find `pzip` on their path.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::data;

pub const PZIP: &str = env!("CARGO_BIN_EXE_pzip");

/// Stops at the first command that fails. `status N COMMAND...` expects that exit status, and
/// `said TEXT` that the last such command wrote TEXT to standard error.
const PRELUDE: &str = r#"
set -eu -o pipefail
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
status() { local got=0; "${@:2}" 2> "$ERRORS" || got=$?; [ $got = $1 ] || { echo "status $got" | cat - "$ERRORS" >&2; false; }; }
said() { grep -qF -- "$1" "$ERRORS" || { cat "$ERRORS" >&2; false; }; }
files() { [ "$(ls -A | xargs)" = "$*" ] || { ls -A >&2; false; }; }
"#;

/// Holds the file `a`, and outside the working directory a copy of it, `$A`.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        fs::create_dir(sandbox.path("")).unwrap();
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
        let binaries = Path::new(PZIP).parent().unwrap().display();
        let output = Command::new("bash")
            .args(["-c", &format!("{PRELUDE}{script}")])
            .current_dir(self.path(""))
            .env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap()))
            .envs([
                ("A", self.path("../a")),
                ("ERRORS", self.path("../errors")),
                ("LC_ALL", "C".into()),
            ])
            .stdin(Stdio::null())
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

/// Runs `script` in a fresh sandbox.
#[track_caller]
pub fn check(script: &str) {
    Sandbox::new().check(script);
}

/// Whether a tool that only some tests need is there. `.ci/run` installs them all.
pub fn has(tool: &str) -> bool {
    let found = Command::new("bash")
        .args(["-c", "command -v \"$0\"", tool])
        .output()
        .unwrap()
        .status
        .success();
    if !found {
        eprintln!("skipped: {tool} is not installed");
    }
    found
}
