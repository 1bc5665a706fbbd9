//! Whole runs on a disk that records each operation, and fails or is interrupted where it is told.

mod faulty_disk;
mod overlap;
mod scene;

use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use faulty_disk::{FaultyDisk, FileSystem, Op, Trouble};
use scene::{Scene, Way};

use super::batch::SYNC_TOGETHER_FROM;
use crate::ui::messages::Status;

const BATCH: usize = SYNC_TOGETHER_FROM;

/// One file and a batch, both ways, to new outputs and over old ones, on each kind of file system.
fn every_case() -> impl Iterator<Item = (Way, FileSystem)> {
    let ways = [1, BATCH].into_iter().flat_map(|files| {
        [(false, false), (true, false), (false, true)].map(|(unpacks, overwrites)| Way {
            files,
            unpacks,
            overwrites,
        })
    });
    ways.flat_map(|way| FileSystem::ALL.map(|file_system| (way, file_system)))
}

/// The operations of a run without trouble.
fn steps(way: Way, file_system: FileSystem) -> Vec<(Op, String)> {
    let (scene, disk) = (Scene::new(way), FaultyDisk::new(file_system, Trouble::None));
    assert_eq!(scene.run(&disk), (Status::Success, vec![]), "{way:?} {file_system:?}");
    scene.assert_finished();
    disk.log()
}

/// Where to make trouble: at every step but those of the files in the middle of a batch.
fn troubled_steps(way: Way, file_system: FileSystem) -> impl Iterator<Item = usize> {
    let count = steps(way, file_system).len();
    (0..count).filter(move |&step| step < 24 || step + BATCH + 16 > count)
}

fn order(way: Way, file_system: FileSystem) -> String {
    let steps = steps(way, file_system)
        .into_iter()
        .filter(|(op, _)| !matches!(op, Op::Open | Op::Read | Op::Write));
    steps.map(|(op, subject)| format!("{op:?} {subject}")).collect::<Vec<_>>().join(", ")
}

#[test]
fn one_file_is_synced_named_and_closed_before_its_input_goes() {
    let way = Way { files: 1, unpacks: false, overwrites: false };
    let start = "Create output, SetAttributes output, Sync output";
    let end = "Sync directory, Remove f0";
    for (way, file_system, middle) in [
        (way, FileSystem::Local, "Link f0.pz, Sync output, Close output"),
        (
            Way { overwrites: true, ..way },
            FileSystem::Local,
            "Link hidden, Sync output, Close output, Rename f0.pz",
        ),
        (way, FileSystem::Stacked, "Close output, Rename f0.pz"),
        (way, FileSystem::Network, "Close output, Link f0.pz, Remove hidden, Sync output"),
        (way, FileSystem::Linkless, "Close output, Create f0.pz, Rename f0.pz"),
        (way, FileSystem::Unlinkable, &format!("{start}, Close output, Rename f0.pz")),
    ] {
        assert_eq!(order(way, file_system), format!("{start}, {middle}, {end}"), "{file_system:?}");
    }
}

#[test]
fn a_batch_is_synced_together_only_where_that_can_be_trusted() {
    let way = Way { files: BATCH, unpacks: true, overwrites: false };
    let each = |steps: &str| {
        (0..BATCH)
            .map(|number| steps.replace('#', &format!("f{number:x}")))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let (outputs, removals) =
        (each("Create output, SetAttributes output, Link #, Close output"), each("Remove #.pz"));
    assert_eq!(
        order(way, FileSystem::Local),
        format!("{outputs}, SyncFileSystem directory, Sync directory, {removals}")
    );
    let singly = "Create output, SetAttributes output, Sync output, Close output, Rename #, Sync directory, Remove #.pz";
    assert_eq!(order(way, FileSystem::Stacked), each(singly));
    let fallen_back = order(way, FileSystem::Sandboxed);
    assert!(fallen_back.ends_with(&each("Create output, SetAttributes output, Sync output, Link #, Sync output, Close output, Sync directory, Remove #.pz")));
}

#[test]
fn whichever_operation_fails_the_original_survives_and_a_second_run_finishes() {
    for (way, file_system) in every_case() {
        for step in troubled_steps(way, file_system) {
            let (scene, disk) = (
                Scene::new(way),
                FaultyDisk::new(file_system, Trouble::Fail(step, ErrorKind::Other)),
            );
            let (status, messages) = scene.run(&disk);
            let case = format!("{way:?} {file_system:?} {:?}: {messages:?}", disk.failed());
            scene.assert_nothing_lost(&case);
            let (op, subject) = disk.failed().unwrap();
            if matches!(
                op,
                Op::Open | Op::Read | Op::Write | Op::Sync | Op::SyncFileSystem | Op::Close
            ) {
                assert!(status == Status::Error && scene.inputs_left() > 0, "{case}");
            }
            assert!(messages.iter().all(|line| line.contains("/f")), "{case}");
            assert_eq!(status == Status::Success, messages.is_empty(), "{case}");
            // What cannot be removed is bound to stay.
            if op != Op::Remove {
                scene.assert_resumable(file_system, &case);
            } else if subject.starts_with('f') && file_system != FileSystem::Sandboxed {
                assert_eq!((status, scene.inputs_left()), (Status::Warning, 1), "{case}");
            }
        }
    }
}

#[test]
fn a_disk_that_dies_at_any_point_loses_nothing() {
    for (way, file_system) in every_case() {
        for step in troubled_steps(way, file_system) {
            let (scene, disk) =
                (Scene::new(way), FaultyDisk::new(file_system, Trouble::FailFrom(step)));
            let case = format!("{way:?} {file_system:?} {step}");
            assert_ne!(scene.run(&disk).0, Status::Success, "{case}");
            scene.assert_nothing_lost(&case);
        }
    }
}

#[test]
fn a_batch_gets_over_a_passing_shortage() {
    for (way, file_system) in every_case()
        .filter(|(way, file_system)| way.files > 1 && *file_system != FileSystem::Sandboxed)
    {
        let steps = steps(way, file_system);
        let takes_room =
            |&step: &usize| !matches!(steps[step].0, Op::Read | Op::SetAttributes | Op::Remove);
        for step in troubled_steps(way, file_system).filter(takes_room) {
            let (scene, disk) = (
                Scene::new(way),
                FaultyDisk::new(file_system, Trouble::Fail(step, ErrorKind::StorageFull)),
            );
            assert_eq!(
                scene.run(&disk),
                (Status::Success, vec![]),
                "{way:?} {file_system:?} {:?}",
                steps[step]
            );
            scene.assert_finished();
        }
    }
}

#[test]
fn a_batch_needs_room_for_one_output_only() {
    for (threads, unpacks) in [(1, false), (4, false), (4, true)] {
        let scene = Scene::new(Way { files: 3 * BATCH, unpacks, overwrites: false });
        let disk = FaultyDisk::new(FileSystem::Local, Trouble::RoomForOne);
        assert_eq!(scene.run_on(threads, &disk), (Status::Success, vec![]));
        scene.assert_finished();
    }
}

#[test]
fn a_name_that_is_taken_meanwhile_is_not_overwritten() {
    for file_system in FileSystem::ALL {
        let scene = Scene::new(Way { files: 1, unpacks: false, overwrites: false });
        let disk = FaultyDisk::new(file_system, Trouble::Intruder(scene.output(0)));
        assert_eq!(scene.run(&disk).0, Status::Error, "{file_system:?}");
        assert_eq!(std::fs::read(scene.output(0)).unwrap(), b"precious");
        assert_eq!(scene.inputs_left(), 1);
    }
}

/// Set for a test that runs itself, as the process that gets a signal.
const ORDER: &str = "PZIP_TEST_SIGNAL";

fn assert_terminated(test: &str, order: String) {
    let child =
        Command::new(std::env::current_exe().unwrap()).arg(test).env(ORDER, &order).output();
    assert_eq!(child.unwrap().status.signal(), Some(libc::SIGTERM), "{order}");
}

#[test]
fn after_a_signal_at_any_point_the_same_command_finishes_the_job() {
    let cases: Vec<_> = every_case().filter(|(way, _)| !way.unpacks).collect();
    if let Ok(order) = std::env::var(ORDER) {
        let [case, step, root] = order.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{order}")
        };
        let (way, file_system) = cases[case.parse::<usize>().unwrap()];
        Scene::at(root.into(), way)
            .run(&FaultyDisk::new(file_system, Trouble::Signal(step.parse().unwrap())));
        panic!("the signal was lost");
    }
    for (number, &(way, file_system)) in cases.iter().enumerate() {
        for step in troubled_steps(way, file_system) {
            let scene = Scene::new(way);
            assert_terminated(
                "after_a_signal_at_any_point",
                format!("{number} {step} {}", scene.root.display()),
            );
            scene.assert_resumable(file_system, &format!("{way:?} {file_system:?} {step}"));
        }
    }
}

#[test]
fn a_signal_spares_an_output_that_has_become_the_only_copy() {
    let way = Way { files: 1, unpacks: false, overwrites: false };
    if let Ok(root) = std::env::var(ORDER) {
        let scene = Scene::at(root.into(), way);
        scene.run(&FaultyDisk::new(FileSystem::Local, Trouble::EmptiedThenSignal(scene.input(0))));
        panic!("the signal was lost");
    }
    let scene = Scene::new(way);
    assert_terminated("a_signal_spares_an_output", scene.root.display().to_string());
    assert_eq!(scene.inputs_left(), 0);
    scene.assert_nothing_lost("");
}
