//! Two runs on the same files, which take turns at chosen moments.
//!
//! The first run is a child process, so that a signal can end it. It stops at one moment, and the
//! second begins. At a moment of the second, or once that is over, the first goes on to its end.

use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::faulty_disk::{FaultyDisk, FileSystem, Op, Trouble};
use super::scene::{Scene, Way};
use super::{BATCH, ORDER, steps};
use crate::ui::messages::Status;

/// What happens to the first run when it goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fate {
    Finishes,
    FailsToSync,
    GetsSignal,
}

#[derive(Clone, Copy, Debug)]
struct FirstRun {
    way: Way,
    file_system: FileSystem,
    fate: Fate,
}

fn first_runs() -> Vec<FirstRun> {
    use FileSystem::{Linkless, Local, Network};
    let packs = Way { files: 1, unpacks: false, overwrites: false };
    let runs = [
        (packs, Local),
        (packs, Network),
        (packs, Linkless),
        (Way { unpacks: true, ..packs }, Local),
        (Way { overwrites: true, ..packs }, Local),
        (Way { files: BATCH, ..packs }, Local),
    ];
    let with_each_fate = |(way, file_system)| {
        [Fate::Finishes, Fate::FailsToSync, Fate::GetsSignal].map(|fate| FirstRun {
            way,
            file_system,
            fate,
        })
    };
    runs.into_iter().flat_map(with_each_fate).collect()
}

fn changes_a_name(op: Op) -> bool {
    matches!(op, Op::Link | Op::Rename | Op::Remove)
}

/// The child's part. It hands its turn over by writing a byte, and gets it back by reading one.
fn be_the_first_run(order: &str) {
    let [number, stop_at, root] = order.splitn(3, ' ').collect::<Vec<_>>()[..] else {
        panic!("{order}")
    };
    let FirstRun { way, file_system, fate } = first_runs()[number.parse::<usize>().unwrap()];
    let (stop_at, moments): (usize, _) = (stop_at.parse().unwrap(), AtomicUsize::new(0));
    let take_turns = move |op: Option<Op>| {
        let stops = op.is_some() && moments.fetch_add(1, Relaxed) == stop_at;
        if stops || op.is_none() {
            io::stderr().write_all(b".").unwrap();
            io::stdin().read_exact(&mut [0]).unwrap();
        }
        if stops && fate == Fate::GetsSignal {
            signal_hook::low_level::raise(libc::SIGTERM).unwrap();
        }
        stops && fate == Fate::FailsToSync
    };
    let disk = FaultyDisk::new(file_system, Trouble::Turns(Box::new(take_turns)));
    Scene::at(root.into(), way).run(&disk);
}

/// Returns false if the child has ended, rather than stopped.
fn await_stop(child: &mut Child) -> bool {
    child.stderr.as_mut().unwrap().read_exact(&mut [0]).is_ok()
}

fn give_turn(child: &mut Child) -> bool {
    child.stdin.as_mut().unwrap().write_all(b".").is_ok() && await_stop(child)
}

/// The second run counts only the moments at which it changes a name, and lets the first go on at
/// `resume_at`. Returns how many of them there were.
fn overlap(number: usize, stop_at: usize, second: Way, resume_at: Option<usize>) -> usize {
    let first = first_runs()[number];
    let case = format!("{first:?} stops at {stop_at}, {second:?} lets it go on at {resume_at:?}");
    let scene = Scene::new(first.way);
    let mut child = Command::new(std::env::current_exe().unwrap())
        .arg("no_original_is_lost")
        .env(ORDER, format!("{number} {stop_at} {}", scene.root.display()))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert!(await_stop(&mut child), "{case}");

    let shared = Arc::new((Mutex::new(child), AtomicUsize::new(0)));
    let (child, moments) = &*shared;
    let take_turns = {
        let shared = Arc::clone(&shared);
        move |op: Option<Op>| {
            let (child, moments) = &*shared;
            let is_due =
                |op| changes_a_name(op) && Some(moments.fetch_add(1, Relaxed)) == resume_at;
            if op.is_none_or(is_due) {
                give_turn(&mut child.lock().unwrap());
            }
            false
        }
    };
    let disk = FaultyDisk::new(first.file_system, Trouble::Turns(Box::new(take_turns)));
    Scene::at(scene.root.clone(), second).run(&disk);

    let mut child = child.lock().unwrap();
    while give_turn(&mut child) {}
    assert_eq!(child.wait().unwrap().success(), first.fate != Fate::GetsSignal, "{case}");
    scene.assert_nothing_lost(&case);
    moments.load(Relaxed)
}

#[test]
fn no_original_is_lost_however_two_runs_overlap() {
    if let Ok(order) = std::env::var(ORDER) {
        return be_the_first_run(&order);
    }
    for (number, FirstRun { way, file_system, .. }) in first_runs().into_iter().enumerate() {
        let steps = steps(way, file_system);
        for stop_at in 0..2 * steps.len() {
            let (op, subject) = &steps[stop_at / 2];
            // In a batch, the first file stands for all, and the rest only make a group of it.
            if way.files > 1 && !(subject.starts_with("f0") || *op == Op::SyncFileSystem) {
                continue;
            }
            for unpacks in [false, true] {
                let second = Way { files: 1, unpacks, overwrites: true };
                let moments = overlap(number, stop_at, second, None);
                // Both runs stop halfway only where that can matter: beside a change of names.
                let is_last = stop_at / 2 + 2 >= steps.len();
                for resume_at in (0..moments).filter(|_| changes_a_name(*op) || is_last) {
                    overlap(number, stop_at, second, Some(resume_at));
                }
            }
        }
    }
}

/// Runs `way` on one file, and `meddle` just before the directory is synced for the input's removal.
fn run_with_meddling(
    way: Way,
    sync_fails: bool,
    meddle: impl Fn(&Scene) + Sync + 'static,
) -> (Scene, Status, Vec<String>) {
    let scene = Scene::new(way);
    let last_sync = steps(way, FileSystem::Local).iter().rposition(|(op, _)| *op == Op::Sync);
    let (same_scene, moments) = (Scene::at(scene.root.clone(), way), AtomicUsize::new(0));
    let take_turns = move |_| {
        let is_due = moments.fetch_add(1, Relaxed) == 2 * last_sync.unwrap();
        is_due.then(|| meddle(&same_scene)).is_some() && sync_fails
    };
    let disk = FaultyDisk::new(FileSystem::Local, Trouble::Turns(Box::new(take_turns)));
    let (status, messages) = scene.run(&disk);
    (scene, status, messages)
}

#[test]
fn an_input_goes_only_while_its_output_stands() {
    use std::fs;
    let way = Way { files: 1, unpacks: false, overwrites: false };
    let removes: fn(&Scene) = |scene| fs::remove_file(scene.output(0)).unwrap();
    let overwrites: fn(&Scene) = |scene| fs::write(scene.output(0), "precious").unwrap();
    for meddle in [removes, overwrites] {
        let (scene, status, messages) = run_with_meddling(way, false, meddle);
        assert_eq!((status, scene.inputs_left()), (Status::Warning, 1));
        assert!(messages[0].contains("another process has changed or removed"), "{messages:?}");
    }
    let (scene, status, _) = run_with_meddling(way, true, overwrites);
    assert_eq!((status, scene.inputs_left()), (Status::Error, 1));
    assert_eq!(fs::read(scene.output(0)).unwrap(), b"precious");

    let (scene, status, _) = run_with_meddling(way, false, |scene| {
        let read_only = std::os::unix::fs::PermissionsExt::from_mode(0o400);
        fs::set_permissions(scene.output(0), read_only).unwrap();
    });
    assert_eq!(status, Status::Success);
    scene.assert_finished();
}

#[test]
fn a_slow_run_does_not_overwrite_what_another_has_made_of_a_newer_input() {
    let way = Way { files: 1, unpacks: false, overwrites: true };
    let scene = Scene::new(way);
    let (input, output) = (scene.input(0), scene.output(0));
    let other_run = move |op| {
        if op == Some(Op::Close) && std::fs::remove_file(&input).is_ok() {
            std::fs::write(&output, "newer").unwrap();
        }
        false
    };
    let disk = FaultyDisk::new(FileSystem::Local, Trouble::Turns(Box::new(other_run)));
    assert_eq!(scene.run(&disk).0, Status::Error);
    assert_eq!(std::fs::read(scene.output(0)).unwrap(), b"newer");
}
