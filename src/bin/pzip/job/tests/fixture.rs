//! The test fixture: a directory of inputs, and the invariants that must hold after a run.

use std::fs;
use std::path::PathBuf;

use pzip::{Level, Options};
use tempfile::TempDir;

use super::faulty_disk::{Fault, FaultyDisk, FileSystem};
use crate::files::mirror::Claims;
use crate::files::names::Suffixes;
use crate::files::walk::walk;
use crate::job::{Action, Job, Memory, Settings, Target, batch};
use crate::ui::messages::{Status, Verbosity};
use crate::ui::progress::Progress;

const OLD_OUTPUT: &[u8] = b"old";

#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub files: usize,
    pub unpacks: bool,
    pub overwrites: bool,
}

pub struct Fixture {
    pub root: PathBuf,
    workload: Workload,
    _owned: Option<TempDir>,
}

fn options() -> Options {
    Options::new().level(Level::FAST)
}

impl Fixture {
    pub fn new(workload: Workload) -> Self {
        // Thousands of runs are far quicker in memory.
        let directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let fixture = Self { root: directory.path().into(), workload, _owned: Some(directory) };
        for number in 0..workload.files {
            fs::write(fixture.input(number), fixture.content(number, workload.unpacks)).unwrap();
            if workload.overwrites {
                fs::write(fixture.output(number), OLD_OUTPUT).unwrap();
            }
        }
        fixture
    }

    /// Attaches to a fixture that another process has created.
    pub fn at(root: PathBuf, workload: Workload) -> Self {
        Self { root, workload, _owned: None }
    }

    fn path(&self, number: usize, packed: bool) -> PathBuf {
        self.root.join(format!("f{number:x}{}", if packed { ".pz" } else { "" }))
    }

    pub fn input(&self, number: usize) -> PathBuf {
        self.path(number, self.workload.unpacks)
    }

    pub fn output(&self, number: usize) -> PathBuf {
        self.path(number, !self.workload.unpacks)
    }

    fn content(&self, number: usize, packed: bool) -> Vec<u8> {
        let mut text = format!("line of file {number}\n").repeat(20).into_bytes();
        // The first file ends in zeros, which become a hole.
        text.resize(if number == 0 { 20_000 } else { text.len() }, 0);
        if packed { options().compress(&text).unwrap() } else { text }
    }

    pub fn run(&self, disk: &FaultyDisk) -> (Status, Vec<String>) {
        self.run_on(1, disk)
    }

    /// Runs on the inputs that still exist, as a shell glob would select them.
    pub fn run_on(&self, threads: usize, disk: &FaultyDisk) -> (Status, Vec<String>) {
        let action = if self.workload.unpacks { Action::Decompress } else { Action::Compress };
        let settings = Settings {
            patch_from: None,
            lists_parts: false,
            memory: Memory::new(Some(1 << 30), &action),
            action,
            target: Target::Beside,
            options: options(),
            suffixes: Suffixes::new(None).unwrap(),
            verbosity: Verbosity::Normal,
            force: self.workload.overwrites,
            recursive: false,
            removes_input: true,
            leaves_holes: self.workload.unpacks,
            feeds_tool: false,
            excludes_compressed: false,
            uses_origin: false,
            syncs_before_removal: true,
            syncs_always: false,
            progress: None,
            flush_timeout: None,
            chosen_threads: Some(threads),
            max_output: None,
        };
        let inputs =
            (0..self.workload.files).map(|number| self.input(number)).filter(|path| path.exists());
        let (inputs, mut messages): (Vec<_>, _) = (inputs.map(Into::into).collect(), Vec::new());
        if inputs.is_empty() {
            return (Status::Success, messages);
        }
        let job = Job {
            settings: &settings,
            disk,
            progress: &Progress::default(),
            claims: &Claims::default(),
        };
        let items = walk(&inputs, settings.walk_rules());
        let status = batch::run(job, &items, inputs.len(), &mut |line| messages.push(line.into()));
        disk.drop_cache();
        (status, messages)
    }

    fn holds(&self, path: PathBuf, number: usize, packed: bool) -> bool {
        fs::read(path).is_ok_and(|found| found == self.content(number, packed))
    }

    fn has_input(&self, number: usize) -> bool {
        self.holds(self.input(number), number, self.workload.unpacks)
    }

    fn has_output(&self, number: usize) -> bool {
        self.holds(self.output(number), number, !self.workload.unpacks)
    }

    pub fn inputs_left(&self) -> usize {
        (0..self.workload.files).filter(|&number| self.has_input(number)).count()
    }

    pub fn assert_nothing_lost(&self, case: &str) {
        for number in 0..self.workload.files {
            assert!(self.has_input(number) || self.has_output(number), "{number} is lost: {case}");
        }
    }

    /// Asserts that the directory holds only inputs and complete outputs, old or new.
    fn assert_tidy(&self, case: &str) {
        let is_old = |number| fs::read(self.output(number)).is_ok_and(|found| found == OLD_OUTPUT);
        let outputs =
            (0..self.workload.files).filter(|&number| self.has_output(number) || is_old(number));
        assert_eq!(
            fs::read_dir(&self.root).unwrap().count(),
            self.inputs_left() + outputs.count(),
            "{case}"
        );
    }

    /// Asserts that no data is lost, no stray file remains, and a fault-free run finishes the job.
    pub fn assert_resumable(&self, file_system: FileSystem, case: &str) {
        self.assert_nothing_lost(case);
        self.assert_tidy(case);
        assert_eq!(
            self.run(&FaultyDisk::new(file_system, Fault::None)).0,
            Status::Success,
            "{case}"
        );
        self.assert_finished();
    }

    pub fn assert_finished(&self) {
        assert!((0..self.workload.files).all(|number| self.has_output(number)));
        assert_eq!(fs::read_dir(&self.root).unwrap().count(), self.workload.files);
    }
}
