//! Finds how much memory is available to this process.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The program's code, stacks and I/O buffers, which count against a limit too.
pub const PROGRAM: u64 = 6 << 20;
/// The amount assumed if the system does not report one.
const FALLBACK: u64 = 4 << 30;
/// Version 1 of cgroups reports the absence of a limit as a number just below 2^63.
const UNLIMITED_FROM: u64 = 1 << 62;

/// Returns the available memory, or the headroom in the process's cgroups if that is less.
/// Allocating more does not fail, but may get the process killed.
pub fn available() -> u64 {
    let free =
        number_after("/proc/meminfo".as_ref(), "MemAvailable:").map_or(FALLBACK, |kib| kib << 10);
    let groups = read("/proc/self/cgroup".as_ref()).unwrap_or_default();
    cgroup_room(&groups, "/sys/fs/cgroup".as_ref()).map_or(free, |room| room.min(free))
}

/// Returns the least headroom in any of this process's cgroups and their ancestors.
fn cgroup_room(membership: &str, mount: &Path) -> Option<u64> {
    let room_in = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        // The page cache is reclaimable, except for tmpfs and shared memory, so those count as
        // used. Above `memory.high` a process is throttled almost to a stop, so that is a limit
        // too.
        let (root, limit_files, taken_keys): (_, &[_], _) = match controllers {
            "" => (mount.to_owned(), &["memory.max", "memory.high"], ["anon ", "shmem "]),
            _ if controllers.split(',').any(|controller| controller == "memory") => (
                mount.join(controllers),
                &["memory.limit_in_bytes"],
                ["total_rss ", "total_shmem "],
            ),
            _ => return None,
        };
        let rooms = Path::new(group.trim_start_matches('/')).ancestors().filter_map(|group| {
            let directory = root.join(group);
            let limits =
                limit_files.iter().filter_map(|file| number_after(&directory.join(file), ""));
            let limit = limits.min().filter(|&limit| limit < UNLIMITED_FROM)?;
            // The kernel is slow to gather these statistics, so they are read only under a limit.
            let statistics = read(&directory.join("memory.stat")).unwrap_or_default();
            let taken = taken_keys.iter().filter_map(|key| number_in(&statistics, key));
            Some(taken.fold(limit, u64::saturating_sub))
        });
        rooms.min()
    };
    membership.lines().filter_map(room_in).min()
}

pub(super) fn number_after(file: &Path, key: &str) -> Option<u64> {
    number_in(&read(file)?, key)
}

/// Reads a file that the kernel generates. Such a file reports no useful size, so
/// `fs::read_to_string` would ask for it in vain and then read in steps from 32 bytes upward.
fn read(file: &Path) -> Option<String> {
    let mut text = String::with_capacity(4096);
    // `Take` hides the file's own `read_to_string`, which asks for the size too.
    File::open(file).ok()?.take(u64::MAX).read_to_string(&mut text).ok()?;
    Some(text)
}

fn number_in(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_cgroup_sets_the_limit() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("outer/memory.max", "1000\n"),
            ("outer/memory.stat", "anon 300\nfile 600\nshmem 50\n"),
            ("slowed/memory.max", "1000\n"),
            ("slowed/memory.high", "200\n"),
            ("outer/memory.high", "max\n"),
            ("outer/inner/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/old/memory.limit_in_bytes", "500\n"),
            ("memory/old/memory.stat", "total_rss 100\ntotal_shmem 30\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(cgroup_room("0::/outer/inner\n", mount.path()), Some(650));
        assert_eq!(cgroup_room("0::/slowed\n", mount.path()), Some(200));
        assert_eq!(cgroup_room("3:cpu:/x\n2:memory:/old\n", mount.path()), Some(370));
        assert_eq!(cgroup_room("2:memory:/\n", mount.path()), None);
        assert_eq!(cgroup_room("0::/elsewhere\n", mount.path()), None);
    }
}
