//! A directory of inputs, and what must be true of it after a run.

use std::fs;
use std::path::PathBuf;

use pzip::{Level, Options};
use tempfile::TempDir;

use super::faulty_disk::{FaultyDisk, FileSystem, Trouble};
use crate::files::mirror::Claims;
use crate::files::names::Suffixes;
use crate::files::walk::walk;
use crate::job::{Action, Job, Memory, Settings, Target, batch};
use crate::ui::messages::{Status, Verbosity};
use crate::ui::progress::Progress;

const OLD_OUTPUT: &[u8] = b"old";

#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub files: usize,
    pub unpacks: bool,
    pub overwrites: bool,
}

pub struct Scene {
    pub root: PathBuf,
    way: Way,
    _owned: Option<TempDir>,
}

fn options() -> Options {
    Options::new().level(Level::FAST)
}

impl Scene {
    pub fn new(way: Way) -> Self {
        // Thousands of runs are far quicker in memory.
        let directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let scene = Self { root: directory.path().into(), way, _owned: Some(directory) };
        for number in 0..way.files {
            fs::write(scene.input(number), scene.content(number, way.unpacks)).unwrap();
            if way.overwrites {
                fs::write(scene.output(number), OLD_OUTPUT).unwrap();
            }
        }
        scene
    }

    /// The scene that another process has set.
    pub fn at(root: PathBuf, way: Way) -> Self {
        Self { root, way, _owned: None }
    }

    fn path(&self, number: usize, packed: bool) -> PathBuf {
        self.root.join(format!("f{number:x}{}", if packed { ".pz" } else { "" }))
    }

    pub fn input(&self, number: usize) -> PathBuf {
        self.path(number, self.way.unpacks)
    }

    pub fn output(&self, number: usize) -> PathBuf {
        self.path(number, !self.way.unpacks)
    }

    fn content(&self, number: usize, packed: bool) -> Vec<u8> {
        let mut text = format!("line of file {number}\n").repeat(20).into_bytes();
        // The first ends in a hole.
        text.resize(if number == 0 { 20_000 } else { text.len() }, 0);
        if packed { options().compress(&text).unwrap() } else { text }
    }

    pub fn run(&self, disk: &FaultyDisk) -> (Status, Vec<String>) {
        self.run_on(1, disk)
    }

    /// Works on the inputs that are there, as a shell's pattern would name them.
    pub fn run_on(&self, threads: usize, disk: &FaultyDisk) -> (Status, Vec<String>) {
        let action = if self.way.unpacks { Action::Decompress } else { Action::Compress };
        let settings = Settings {
            lists_parts: false,
            memory: Memory::new(Some(1 << 30), &action),
            action,
            target: Target::Beside,
            options: options(),
            suffixes: Suffixes::new(None).unwrap(),
            verbosity: Verbosity::Normal,
            force: self.way.overwrites,
            recursive: false,
            removes_input: true,
            leaves_holes: self.way.unpacks,
            doubts_plain_data: false,
            uses_origin: false,
            syncs_before_removal: true,
            syncs_always: false,
            progress: None,
            flush_timeout: None,
            threads,
            threads_are_chosen: true,
            max_output: None,
        };
        let inputs =
            (0..self.way.files).map(|number| self.input(number)).filter(|path| path.exists());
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
        self.holds(self.input(number), number, self.way.unpacks)
    }

    fn has_output(&self, number: usize) -> bool {
        self.holds(self.output(number), number, !self.way.unpacks)
    }

    pub fn inputs_left(&self) -> usize {
        (0..self.way.files).filter(|&number| self.has_input(number)).count()
    }

    pub fn assert_nothing_lost(&self, case: &str) {
        for number in 0..self.way.files {
            assert!(self.has_input(number) || self.has_output(number), "{number} is lost: {case}");
        }
    }

    /// There is nothing but inputs and whole outputs, old or new.
    fn assert_tidy(&self, case: &str) {
        let is_old = |number| fs::read(self.output(number)).is_ok_and(|found| found == OLD_OUTPUT);
        let outputs =
            (0..self.way.files).filter(|&number| self.has_output(number) || is_old(number));
        assert_eq!(
            fs::read_dir(&self.root).unwrap().count(),
            self.inputs_left() + outputs.count(),
            "{case}"
        );
    }

    /// Nothing is lost or left lying about, and a run without trouble does the rest.
    pub fn assert_resumable(&self, file_system: FileSystem, case: &str) {
        self.assert_nothing_lost(case);
        self.assert_tidy(case);
        assert_eq!(
            self.run(&FaultyDisk::new(file_system, Trouble::None)).0,
            Status::Success,
            "{case}"
        );
        self.assert_finished();
    }

    pub fn assert_finished(&self) {
        assert!((0..self.way.files).all(|number| self.has_output(number)));
        assert_eq!(fs::read_dir(&self.root).unwrap().count(), self.way.files);
    }
}
