//! Unnamed files, syncing a whole file system, and the process as it was before `main`.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, RenameFlags};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::{AddressSpace, allocator, memory, signals};

static INHERITED_IGNORED_SIGPIPE: AtomicBool = AtomicBool::new(false);
/// Once a link has been refused, later outputs get hidden names, which spares them a copy.
static LINKS_ARE_REFUSED: AtomicBool = AtomicBool::new(false);

/// Runs before Rust's start-up, which ignores SIGPIPE and turns a closed standard descriptor into
/// a working `/dev/null`. That would make `pzip -c file >&-` lose its output and succeed.
#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn before_main() {
        INHERITED_IGNORED_SIGPIPE.store(signals::is_ignored(libc::SIGPIPE), Relaxed);
        for (descriptor, wrong_way) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
            // SAFETY: both calls take only numbers and a C string. `open` returns the lowest free
            // descriptor, which is this one, so every later use of it fails as it should.
            unsafe {
                if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), wrong_way);
                }
            }
        }
        // That start-up also aborts if it cannot map a few pages.
        if let Some(space) = address_space() {
            economise(space);
        }
    }
    before_main
};

pub fn start() {
    if !INHERITED_IGNORED_SIGPIPE.load(Relaxed) {
        signals::die_of_broken_pipes();
    }
}

/// Makes the most of a limited address space, and sees to it that running out is never a crash.
fn economise(space: AddressSpace) {
    /// More than any engine needs.
    const STACK: usize = 256 << 10;
    #[inline(never)]
    fn grow_stack() {
        std::hint::black_box(&mut [0u8; STACK]);
    }
    // Each further arena would reserve 64 MiB.
    // SAFETY: it takes only numbers, and no other thread exists yet.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
    // The stack, and as much again for the rest of the start-up.
    if space.free < 2 * STACK as u64 {
        allocator::exhausted();
    }
    // The stack grows on demand, and a refusal then is a segmentation fault.
    if getrlimit(Resource::Stack).current.is_none_or(|limit| limit > 4 * STACK as u64) {
        grow_stack();
    }
}

/// Has freed allocations of `bytes` or more go back to the system. Left to itself, glibc's heap keeps
/// ever larger ones for later, which no estimate allows for.
pub fn keep_heap_below(bytes: i32) {
    // SAFETY: both calls take only numbers.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, bytes);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * bytes);
    }
    let _ = bytes;
}

pub fn address_space() -> Option<AddressSpace> {
    let spaces = [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")].map(|(resource, key)| {
        let limit = getrlimit(resource).current?;
        let used = memory::number_after("/proc/self/status".as_ref(), key);
        Some(AddressSpace {
            limit,
            free: limit.saturating_sub(used.map_or(memory::PROGRAM, |kib| kib << 10)),
        })
    });
    spaces.into_iter().flatten().min_by_key(|space| space.free)
}

pub fn create_unnamed(directory: &Path, mode: u32) -> io::Result<File> {
    static HAS_PROC: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
    if !*HAS_PROC || LINKS_ARE_REFUSED.load(Relaxed) {
        return Err(io::ErrorKind::Unsupported.into());
    }
    // Readable, so that it can be copied if it cannot be linked.
    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    Ok(rustix::fs::open(directory, flags, Mode::from_raw_mode(mode))?.into())
}

pub fn link_unnamed(file: &File, name: &Path) -> io::Result<()> {
    // The direct way is quicker, but needs a privilege before Linux 6.10.
    let linked = rustix::fs::linkat(file, "", CWD, name, AtFlags::EMPTY_PATH).or_else(|_| {
        let by_descriptor = format!("/proc/self/fd/{}", file.as_raw_fd());
        rustix::fs::linkat(CWD, by_descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)
    });
    if matches!(linked, Err(Errno::PERM | Errno::ACCESS | Errno::OPNOTSUPP | Errno::NOSYS)) {
        LINKS_ARE_REFUSED.store(true, Relaxed);
    }
    Ok(linked?)
}

pub fn rename_exclusive(old: &Path, new: &Path) -> io::Result<()> {
    Ok(rustix::fs::renameat_with(CWD, old, CWD, new, RenameFlags::NOREPLACE)?)
}

const TMPFS: u32 = 0x0102_1994;

pub fn is_in_memory(path: &Path) -> bool {
    rustix::fs::statfs(path).is_ok_and(|found| found.f_type as u32 == TMPFS)
}

/// `syncfs` does nothing on most FUSE mounts, and network and stacked file systems may keep their
/// errors from it. Before Linux 5.17 it dropped some errors of the local ones too.
pub fn trusts_file_system_sync(file: &File) -> bool {
    const EXT4: u32 = 0xef53;
    const XFS: u32 = 0x5846_5342;
    const BTRFS: u32 = 0x9123_683e;
    let system = rustix::system::uname();
    let release = system.release().to_string_lossy();
    let version =
        release.split(|c: char| !c.is_ascii_digit()).map_while(|number| number.parse::<u32>().ok());
    version.ge([5, 17])
        && rustix::fs::fstatfs(file)
            .is_ok_and(|found| matches!(found.f_type as u32, EXT4 | XFS | BTRFS | TMPFS))
}

pub fn sync_file_system(file: &File) -> io::Result<()> {
    Ok(rustix::fs::syncfs(file)?)
}
