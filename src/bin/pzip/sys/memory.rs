//! How much memory is really there to be used.

use std::fs::read_to_string;
use std::path::Path;

/// The program's code, stacks and I/O buffers, which count against a limit too.
pub const PROGRAM: u64 = 6 << 20;
/// Assumed where the system does not say.
const FALLBACK: u64 = 4 << 30;

/// The free memory, or the room in the control groups if that is less. Using more is not refused,
/// but may get the process killed.
pub fn available() -> u64 {
    let free =
        number_after("/proc/meminfo".as_ref(), "MemAvailable:").map_or(FALLBACK, |kib| kib << 10);
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    cgroup_room(&groups, "/sys/fs/cgroup".as_ref()).map_or(free, |room| room.min(free))
}

/// The least room in any control group that this process is in, or below.
fn cgroup_room(membership: &str, mount: &Path) -> Option<u64> {
    let room_in = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        // The page cache gives way, but tmpfs and shared memory do not, although they are part of it.
        // Beyond `memory.high` a process is all but stopped, so that is a limit too.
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
            let number = |file, key| number_after(&root.join(group).join(file), key);
            let limit = limit_files.iter().filter_map(|&file| number(file, "")).min()?;
            let taken = taken_keys.iter().filter_map(|key| number("memory.stat", key));
            Some(taken.fold(limit, u64::saturating_sub))
        });
        rooms.min()
    };
    membership.lines().filter_map(room_in).min()
}

pub(super) fn number_after(file: &Path, key: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("outer/memory.max", "1000\n"),
            ("outer/memory.stat", "anon 300\nfile 600\nshmem 50\n"),
            ("slowed/memory.max", "1000\n"),
            ("slowed/memory.high", "200\n"),
            ("outer/memory.high", "max\n"),
            ("outer/inner/memory.max", "max\n"),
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
        assert_eq!(cgroup_room("0::/elsewhere\n", mount.path()), None);
    }
}
