//! Race tests: two runs on the same files, interleaved at chosen points.
//!
//! The first run is a child process, so that a signal can end it. It pauses at a chosen point, and
//! the second run starts. The first resumes and finishes at a chosen point of the second, or after
//! the second has ended.

use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::faulty_disk::{Fault, FaultyDisk, FileSystem, Op};
use super::fixture::{Fixture, Workload};
use super::{BATCH, CHILD_ARGS, steps};
use crate::ui::messages::Status;

/// What happens to the first run when it resumes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum OnResume {
    Finishes,
    FailsToSync,
    GetsSignal,
}

#[derive(Clone, Copy, Debug)]
struct FirstRun {
    workload: Workload,
    file_system: FileSystem,
    on_resume: OnResume,
}

fn first_runs() -> Vec<FirstRun> {
    use FileSystem::{Linkless, Local, Network};
    let packs = Workload { files: 1, unpacks: false, overwrites: false };
    let runs = [
        (packs, Local),
        (packs, Network),
        (packs, Linkless),
        (Workload { unpacks: true, ..packs }, Local),
        (Workload { overwrites: true, ..packs }, Local),
        (Workload { files: BATCH, ..packs }, Local),
    ];
    let with_each_outcome = |(workload, file_system)| {
        [OnResume::Finishes, OnResume::FailsToSync, OnResume::GetsSignal]
            .map(|on_resume| FirstRun { workload, file_system, on_resume })
    };
    runs.into_iter().flat_map(with_each_outcome).collect()
}

fn changes_a_name(op: Op) -> bool {
    matches!(op, Op::Link | Op::Rename | Op::Remove)
}

/// The child's side. It yields to the parent by writing a byte, and resumes when it reads one.
fn run_as_child(child_args: &str) {
    let [number, stop_at, root] = child_args.splitn(3, ' ').collect::<Vec<_>>()[..] else {
        panic!("{child_args}")
    };
    let FirstRun { workload, file_system, on_resume } =
        first_runs()[number.parse::<usize>().unwrap()];
    let (stop_at, points): (usize, _) = (stop_at.parse().unwrap(), AtomicUsize::new(0));
    let take_turns = move |op: Option<Op>| {
        let stops = op.is_some() && points.fetch_add(1, Relaxed) == stop_at;
        if stops || op.is_none() {
            io::stderr().write_all(b".").unwrap();
            io::stdin().read_exact(&mut [0]).unwrap();
        }
        if stops && on_resume == OnResume::GetsSignal {
            signal_hook::low_level::raise(libc::SIGTERM).unwrap();
        }
        stops && on_resume == OnResume::FailsToSync
    };
    let disk = FaultyDisk::new(file_system, Fault::Interleave(Box::new(take_turns)));
    Fixture::at(root.into(), workload).run(&disk);
}

/// Waits for the child to pause. Returns false if it has exited instead.
fn await_stop(child: &mut Child) -> bool {
    child.stderr.as_mut().unwrap().read_exact(&mut [0]).is_ok()
}

fn give_turn(child: &mut Child) -> bool {
    child.stdin.as_mut().unwrap().write_all(b".").is_ok() && await_stop(child)
}

/// Runs one interleaving. The second run counts only the points at which it changes a name, and
/// resumes the first at point `resume_at`. Returns the number of such points.
fn overlap(number: usize, stop_at: usize, second: Workload, resume_at: Option<usize>) -> usize {
    let first = first_runs()[number];
    let case = format!("{first:?} stops at {stop_at}, {second:?} lets it go on at {resume_at:?}");
    let fixture = Fixture::new(first.workload);
    let mut child = Command::new(std::env::current_exe().unwrap())
        .arg("no_original_is_lost")
        .env(CHILD_ARGS, format!("{number} {stop_at} {}", fixture.root.display()))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert!(await_stop(&mut child), "{case}");

    let shared = Arc::new((Mutex::new(child), AtomicUsize::new(0)));
    let (child, points) = &*shared;
    let take_turns = {
        let shared = Arc::clone(&shared);
        move |op: Option<Op>| {
            let (child, points) = &*shared;
            let is_due = |op| changes_a_name(op) && Some(points.fetch_add(1, Relaxed)) == resume_at;
            if op.is_none_or(is_due) {
                give_turn(&mut child.lock().unwrap());
            }
            false
        }
    };
    let disk = FaultyDisk::new(first.file_system, Fault::Interleave(Box::new(take_turns)));
    Fixture::at(fixture.root.clone(), second).run(&disk);

    let mut child = child.lock().unwrap();
    while give_turn(&mut child) {}
    assert_eq!(child.wait().unwrap().success(), first.on_resume != OnResume::GetsSignal, "{case}");
    fixture.assert_nothing_lost(&case);
    points.load(Relaxed)
}

#[test]
fn no_original_is_lost_however_two_runs_overlap() {
    if let Ok(child_args) = std::env::var(CHILD_ARGS) {
        return run_as_child(&child_args);
    }
    for (number, FirstRun { workload, file_system, .. }) in first_runs().into_iter().enumerate() {
        let steps = steps(workload, file_system);
        for stop_at in 0..2 * steps.len() {
            let (op, subject) = &steps[stop_at / 2];
            // In a batch only the first file is tested. The others are there to form a group.
            if workload.files > 1 && !(subject.starts_with("f0") || *op == Op::SyncFileSystem) {
                continue;
            }
            for unpacks in [false, true] {
                let second = Workload { files: 1, unpacks, overwrites: true };
                let points = overlap(number, stop_at, second, None);
                // Pause both runs only where that can matter: next to an operation that changes a
                // name.
                let is_last = stop_at / 2 + 2 >= steps.len();
                for resume_at in (0..points).filter(|_| changes_a_name(*op) || is_last) {
                    overlap(number, stop_at, second, Some(resume_at));
                }
            }
        }
    }
}

/// Runs `workload` on one file, and calls `interfere` just before the directory sync that precedes
/// the input's removal.
fn run_with_interference(
    workload: Workload,
    sync_fails: bool,
    interfere: impl Fn(&Fixture) + Sync + 'static,
) -> (Fixture, Status, Vec<String>) {
    let fixture = Fixture::new(workload);
    let last_sync = steps(workload, FileSystem::Local).iter().rposition(|(op, _)| *op == Op::Sync);
    let (same_fixture, points) = (Fixture::at(fixture.root.clone(), workload), AtomicUsize::new(0));
    let take_turns = move |_| {
        let is_due = points.fetch_add(1, Relaxed) == 2 * last_sync.unwrap();
        is_due.then(|| interfere(&same_fixture)).is_some() && sync_fails
    };
    let disk = FaultyDisk::new(FileSystem::Local, Fault::Interleave(Box::new(take_turns)));
    let (status, messages) = fixture.run(&disk);
    (fixture, status, messages)
}

#[test]
fn an_input_is_removed_only_if_its_output_is_intact() {
    use std::fs;
    let workload = Workload { files: 1, unpacks: false, overwrites: false };
    let removes: fn(&Fixture) = |fixture| fs::remove_file(fixture.output(0)).unwrap();
    let overwrites: fn(&Fixture) = |fixture| fs::write(fixture.output(0), "precious").unwrap();
    for interfere in [removes, overwrites] {
        let (fixture, status, messages) = run_with_interference(workload, false, interfere);
        assert_eq!((status, fixture.inputs_left()), (Status::Warning, 1));
        assert!(messages[0].contains("another process has changed or removed"), "{messages:?}");
    }
    let (fixture, status, _) = run_with_interference(workload, true, overwrites);
    assert_eq!((status, fixture.inputs_left()), (Status::Error, 1));
    assert_eq!(fs::read(fixture.output(0)).unwrap(), b"precious");

    let (fixture, status, _) = run_with_interference(workload, false, |fixture| {
        let read_only = std::os::unix::fs::PermissionsExt::from_mode(0o400);
        fs::set_permissions(fixture.output(0), read_only).unwrap();
    });
    assert_eq!(status, Status::Success);
    fixture.assert_finished();
}

#[test]
fn a_slow_run_does_not_overwrite_the_output_of_a_newer_input() {
    let workload = Workload { files: 1, unpacks: false, overwrites: true };
    let fixture = Fixture::new(workload);
    let (input, output) = (fixture.input(0), fixture.output(0));
    let other_run = move |op| {
        if op == Some(Op::Close) && std::fs::remove_file(&input).is_ok() {
            std::fs::write(&output, "newer").unwrap();
        }
        false
    };
    let disk = FaultyDisk::new(FileSystem::Local, Fault::Interleave(Box::new(other_run)));
    assert_eq!(fixture.run(&disk).0, Status::Error);
    assert_eq!(std::fs::read(fixture.output(0)).unwrap(), b"newer");
}
