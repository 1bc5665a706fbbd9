//! Fault-injection tests: whole runs on a disk that logs each operation, and fails or raises a
//! signal at a chosen step.

mod faulty_disk;
mod fixture;
mod overlap;

use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use faulty_disk::{Fault, FaultyDisk, FileSystem, Op};
use fixture::{Fixture, Workload};

use super::batch::SYNC_TOGETHER_FROM;
use crate::ui::messages::Status;

const BATCH: usize = SYNC_TOGETHER_FROM;

/// Combines one file or a batch, compression, decompression or overwriting, and each kind of file
/// system.
fn every_case() -> impl Iterator<Item = (Workload, FileSystem)> {
    let workloads = [1, BATCH].into_iter().flat_map(|files| {
        [(false, false), (true, false), (false, true)].map(|(unpacks, overwrites)| Workload {
            files,
            unpacks,
            overwrites,
        })
    });
    workloads.flat_map(|workload| FileSystem::ALL.map(|file_system| (workload, file_system)))
}

/// Returns the operations of a fault-free run.
fn steps(workload: Workload, file_system: FileSystem) -> Vec<(Op, String)> {
    let (fixture, disk) = (Fixture::new(workload), FaultyDisk::new(file_system, Fault::None));
    assert_eq!(fixture.run(&disk), (Status::Success, vec![]), "{workload:?} {file_system:?}");
    fixture.assert_finished();
    disk.log()
}

/// The steps at which to inject a fault: all but those of the files in the middle of a batch.
fn fault_steps(workload: Workload, file_system: FileSystem) -> impl Iterator<Item = usize> {
    let count = steps(workload, file_system).len();
    (0..count).filter(move |&step| step < 24 || step + BATCH + 16 > count)
}

fn order(workload: Workload, file_system: FileSystem) -> String {
    let steps = steps(workload, file_system)
        .into_iter()
        .filter(|(op, _)| !matches!(op, Op::Open | Op::Read | Op::Write));
    steps.map(|(op, subject)| format!("{op:?} {subject}")).collect::<Vec<_>>().join(", ")
}

#[test]
fn an_output_is_synced_named_and_closed_before_its_input_is_removed() {
    let workload = Workload { files: 1, unpacks: false, overwrites: false };
    let start = "Create output, SetAttributes output, Sync output";
    let end = "Sync directory, Remove f0";
    for (workload, file_system, middle) in [
        (workload, FileSystem::Local, "Link f0.pz, Sync output, Close output"),
        (
            Workload { overwrites: true, ..workload },
            FileSystem::Local,
            "Link hidden, Sync output, Close output, Rename f0.pz",
        ),
        (workload, FileSystem::Stacked, "Close output, Rename f0.pz"),
        (workload, FileSystem::Network, "Close output, Link f0.pz, Remove hidden, Sync output"),
        (workload, FileSystem::Linkless, "Close output, Create f0.pz, Rename f0.pz"),
        (workload, FileSystem::Unlinkable, &format!("{start}, Close output, Rename f0.pz")),
    ] {
        assert_eq!(
            order(workload, file_system),
            format!("{start}, {middle}, {end}"),
            "{file_system:?}"
        );
    }
}

#[test]
fn a_batch_is_synced_together_only_where_that_can_be_trusted() {
    let workload = Workload { files: BATCH, unpacks: true, overwrites: false };
    let each = |steps: &str| {
        (0..BATCH)
            .map(|number| steps.replace('#', &format!("f{number:x}")))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let (outputs, removals) =
        (each("Create output, SetAttributes output, Link #, Close output"), each("Remove #.pz"));
    assert_eq!(
        order(workload, FileSystem::Local),
        format!("{outputs}, SyncFileSystem directory, Sync directory, {removals}")
    );
    let singly = "Create output, SetAttributes output, Sync output, Close output, Rename #, Sync directory, Remove #.pz";
    assert_eq!(order(workload, FileSystem::Stacked), each(singly));
    let fallen_back = order(workload, FileSystem::Sandboxed);
    assert!(fallen_back.ends_with(&each("Create output, SetAttributes output, Sync output, Link #, Sync output, Close output, Sync directory, Remove #.pz")));
}

#[test]
fn whichever_operation_fails_the_original_survives_and_a_second_run_finishes() {
    for (workload, file_system) in every_case() {
        for step in fault_steps(workload, file_system) {
            let (fixture, disk) = (
                Fixture::new(workload),
                FaultyDisk::new(file_system, Fault::Fail(step, ErrorKind::Other)),
            );
            let (status, messages) = fixture.run(&disk);
            let case = format!("{workload:?} {file_system:?} {:?}: {messages:?}", disk.failed());
            fixture.assert_nothing_lost(&case);
            let (op, subject) = disk.failed().unwrap();
            if matches!(
                op,
                Op::Open | Op::Read | Op::Write | Op::Sync | Op::SyncFileSystem | Op::Close
            ) {
                assert!(status == Status::Error && fixture.inputs_left() > 0, "{case}");
            }
            assert!(messages.iter().all(|line| line.contains("/f")), "{case}");
            assert_eq!(status == Status::Success, messages.is_empty(), "{case}");
            // A file whose removal failed stays behind, so the directory cannot be clean.
            if op != Op::Remove {
                fixture.assert_resumable(file_system, &case);
            } else if subject.starts_with('f') && file_system != FileSystem::Sandboxed {
                assert_eq!((status, fixture.inputs_left()), (Status::Warning, 1), "{case}");
            }
        }
    }
}

#[test]
fn a_disk_that_dies_at_any_point_loses_nothing() {
    for (workload, file_system) in every_case() {
        for step in fault_steps(workload, file_system) {
            let (fixture, disk) =
                (Fixture::new(workload), FaultyDisk::new(file_system, Fault::FailFrom(step)));
            let case = format!("{workload:?} {file_system:?} {step}");
            assert_ne!(fixture.run(&disk).0, Status::Success, "{case}");
            fixture.assert_nothing_lost(&case);
        }
    }
}

#[test]
fn a_batch_recovers_from_a_briefly_full_disk() {
    for (workload, file_system) in every_case().filter(|(workload, file_system)| {
        workload.files > 1 && *file_system != FileSystem::Sandboxed
    }) {
        let steps = steps(workload, file_system);
        let needs_space =
            |&step: &usize| !matches!(steps[step].0, Op::Read | Op::SetAttributes | Op::Remove);
        for step in fault_steps(workload, file_system).filter(needs_space) {
            let (fixture, disk) = (
                Fixture::new(workload),
                FaultyDisk::new(file_system, Fault::Fail(step, ErrorKind::StorageFull)),
            );
            assert_eq!(
                fixture.run(&disk),
                (Status::Success, vec![]),
                "{workload:?} {file_system:?} {:?}",
                steps[step]
            );
            fixture.assert_finished();
        }
    }
}

#[test]
fn a_batch_needs_disk_space_for_one_output_only() {
    for (threads, unpacks) in [(1, false), (4, false), (4, true)] {
        let fixture = Fixture::new(Workload { files: 3 * BATCH, unpacks, overwrites: false });
        let disk = FaultyDisk::new(FileSystem::Local, Fault::SpaceForOneOutput);
        assert_eq!(fixture.run_on(threads, &disk), (Status::Success, vec![]));
        fixture.assert_finished();
    }
}

#[test]
fn a_name_that_is_taken_meanwhile_is_not_overwritten() {
    for file_system in FileSystem::ALL {
        let fixture = Fixture::new(Workload { files: 1, unpacks: false, overwrites: false });
        let disk = FaultyDisk::new(file_system, Fault::NameTaken(fixture.output(0)));
        assert_eq!(fixture.run(&disk).0, Status::Error, "{file_system:?}");
        assert_eq!(std::fs::read(fixture.output(0)).unwrap(), b"precious");
        assert_eq!(fixture.inputs_left(), 1);
    }
}

/// The environment variable that passes arguments to a test that re-runs itself as a child process,
/// in order to receive a signal.
const CHILD_ARGS: &str = "PZIP_TEST_SIGNAL";

fn assert_terminated(test: &str, child_args: String) {
    let child = Command::new(std::env::current_exe().unwrap())
        .arg(test)
        .env(CHILD_ARGS, &child_args)
        .output();
    assert_eq!(child.unwrap().status.signal(), Some(libc::SIGTERM), "{child_args}");
}

#[test]
fn after_a_signal_at_any_point_the_same_command_finishes_the_job() {
    let cases: Vec<_> = every_case().filter(|(workload, _)| !workload.unpacks).collect();
    if let Ok(child_args) = std::env::var(CHILD_ARGS) {
        let [case, step, root] = child_args.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{child_args}")
        };
        let (workload, file_system) = cases[case.parse::<usize>().unwrap()];
        Fixture::at(root.into(), workload)
            .run(&FaultyDisk::new(file_system, Fault::Signal(step.parse().unwrap())));
        panic!("the signal was lost");
    }
    for (number, &(workload, file_system)) in cases.iter().enumerate() {
        for step in fault_steps(workload, file_system) {
            let fixture = Fixture::new(workload);
            assert_terminated(
                "after_a_signal_at_any_point",
                format!("{number} {step} {}", fixture.root.display()),
            );
            fixture.assert_resumable(file_system, &format!("{workload:?} {file_system:?} {step}"));
        }
    }
}

#[test]
fn a_signal_keeps_an_output_that_has_become_the_only_copy() {
    let workload = Workload { files: 1, unpacks: false, overwrites: false };
    if let Ok(root) = std::env::var(CHILD_ARGS) {
        let fixture = Fixture::at(root.into(), workload);
        fixture
            .run(&FaultyDisk::new(FileSystem::Local, Fault::EmptiedThenSignal(fixture.input(0))));
        panic!("the signal was lost");
    }
    let fixture = Fixture::new(workload);
    assert_terminated("a_signal_keeps_an_output", fixture.root.display().to_string());
    assert_eq!(fixture.inputs_left(), 0);
    fixture.assert_nothing_lost("");
}
