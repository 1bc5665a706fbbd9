//! Measures one compressor on the files, timing whole processes.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

pub struct Tool {
    pub name: &'static str,
    pub level: &'static str,
    pub threads: Option<String>,
}

/// What one command compresses.
pub struct Input {
    pub whole: PathBuf,
    /// If there are any, these files are named instead. End to end, they equal the whole.
    pub pieces: Vec<PathBuf>,
}

impl Input {
    pub fn whole(file: &Path) -> Self {
        Self { whole: file.into(), pieces: Vec::new() }
    }
}

#[derive(Default)]
pub struct Figures {
    pub size: u64,
    /// Compression and decompression speed, in millions of uncompressed bytes a second.
    pub speeds: [f64; 2],
    pub peak_mib: u64,
}

impl Figures {
    pub fn merged_with(self, earlier: &Self) -> Self {
        let speeds = [0, 1].map(|direction| self.speeds[direction].max(earlier.speeds[direction]));
        Self { speeds, peak_mib: self.peak_mib.max(earlier.peak_mib), ..self }
    }
}

impl Tool {
    pub fn label(&self) -> String {
        format!("{} {}", self.name, self.level)
    }

    fn command(&self) -> Command {
        Command::new(if self.name == "pzip" { env!("CARGO_BIN_EXE_pzip") } else { self.name })
    }

    pub fn is_installed(&self) -> bool {
        self.command().arg("-V").output().is_ok()
    }

    pub fn measure(&self, inputs: &[Input]) -> Result<Figures> {
        let scratch = tempfile::tempdir()?;
        let [packed, back] = ["packed", "back"].map(|name| scratch.path().join(name));
        let (mut figures, mut seconds, mut original_size) = (Figures::default(), [0.0; 2], 0);
        for Input { whole: file, pieces } in inputs {
            for (direction, (option, input, output)) in
                [(self.level, file, &packed), ("-d", &packed, &back)].into_iter().enumerate()
            {
                let mut command = self.command();
                command
                    .args([option, "-c"])
                    .args(&self.threads)
                    .stdin(open(input)?)
                    .stdout(File::create(output)?);
                // Without `-n`, gzip fails on a file whose modification time it cannot store.
                command.args((self.name == "gzip").then_some("-n"));
                // Without `-q`, zstd warns each time that it unpacks on one thread.
                command.args((self.name == "zstd").then_some("-q"));
                command.args(pieces.iter().filter(|_| direction == 0));
                let start = Instant::now();
                let peak_mib = wait(command.spawn()?).with_context(|| self.label())?;
                seconds[direction] += start.elapsed().as_secs_f64();
                figures.peak_mib = figures.peak_mib.max(peak_mib);
            }
            ensure!(are_equal(file, &back)?, "{}: {file:?} did not come back", self.label());
            figures.size += packed.metadata()?.len();
            original_size += file.metadata()?.len();
        }
        Ok(Figures {
            speeds: seconds.map(|seconds| original_size as f64 / 1e6 / seconds),
            ..figures
        })
    }
}

fn open(path: &Path) -> Result<File> {
    File::open(path).with_context(|| format!("{path:?}"))
}

/// Compares two files in small chunks, because a child's peak memory figure starts from that of
/// this process.
fn are_equal(one: &Path, other: &Path) -> Result<bool> {
    let (mut one, mut other, mut theirs) = (BufReader::new(open(one)?), open(other)?, Vec::new());
    loop {
        let ours = one.fill_buf()?;
        let len = ours.len();
        theirs.clear();
        (&mut other).take(len.max(1) as u64).read_to_end(&mut theirs)?;
        if len == 0 || ours != theirs {
            return Ok(ours == theirs);
        }
        one.consume(len);
    }
}

/// Waits for the child, checks that it succeeded, and returns its peak memory in MiB.
#[cfg(unix)]
fn wait(child: Child) -> Result<u64> {
    let mut status = -1;
    // SAFETY: zeros are a valid `rusage`, and the call writes only to it and to `status`.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
        usage
    };
    ensure!(status == 0, "it failed");
    Ok((usage.ru_maxrss as u64).div_ceil(if cfg!(target_vendor = "apple") {
        1 << 20
    } else {
        1 << 10
    }))
}

/// Waits for the child and checks that it succeeded. Returns 0, as peak memory is not measured on
/// this platform.
#[cfg(not(unix))]
fn wait(mut child: Child) -> Result<u64> {
    ensure!(child.wait()?.success(), "it failed");
    Ok(0)
}
