//! Linux-only features: `O_TMPFILE`, `syncfs`, address-space limits, and code that runs before
//! `main`.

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

// Linking the unwinder in saves loading libgcc_s, which takes a fifteenth of a run on a small file.
#[cfg(target_env = "gnu")]
#[link(name = "gcc_eh", kind = "static")]
unsafe extern "C" {}

static INHERITED_IGNORED_SIGPIPE: AtomicBool = AtomicBool::new(false);
/// Once linking has been refused, later outputs get hidden names, which avoids copying each one.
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
            // descriptor, which is the closed one. It is opened in the wrong direction, so every
            // later use of it fails as it should.
            unsafe {
                if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), wrong_way);
                }
            }
        }
        // Rust's start-up also aborts if it cannot map a few pages, so the limit is checked first.
        if let Some(space) = address_space() {
            fit_address_space(space);
        }
    }
    before_main
};

pub fn start() {
    if !INHERITED_IGNORED_SIGPIPE.load(Relaxed) {
        signals::restore_default_sigpipe();
    }
}

/// Conserves a limited address space, and ensures that running out of it is never a crash.
fn fit_address_space(space: AddressSpace) {
    /// More stack than any engine needs.
    const STACK: usize = 256 << 10;
    #[inline(never)]
    fn grow_stack() {
        std::hint::black_box(&mut [0u8; STACK]);
    }
    // Use one malloc arena, as each further arena would reserve 64 MiB.
    // SAFETY: `mallopt` takes only numbers, and no other thread exists yet.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
    // Require room for the stack, and as much again for the rest of the start-up.
    if space.free < 2 * STACK as u64 {
        allocator::out_of_memory();
    }
    // Touch the stack now. It grows on demand, and a later failure to grow would be a segmentation
    // fault.
    if getrlimit(Resource::Stack).current.is_none_or(|limit| limit > 4 * STACK as u64) {
        grow_stack();
    }
}

/// Makes glibc return freed allocations of `bytes` or more to the system. By default it raises the
/// threshold dynamically and retains ever larger ones, which no memory estimate allows for.
pub fn set_mmap_threshold(bytes: i32) {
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
    // The file is opened for reading too, so that it can be copied if it cannot be linked.
    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    Ok(rustix::fs::open(directory, flags, Mode::from_raw_mode(mode))?.into())
}

pub fn link_unnamed(file: &File, name: &Path) -> io::Result<()> {
    // `AT_EMPTY_PATH` is faster than going through `/proc`, but needs a privilege before Linux
    // 6.10.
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

/// Whether `syncfs` is reliable for `file`. It does nothing on most FUSE mounts, and network and
/// stacked file systems may not report errors through it. Before Linux 5.17 it dropped some errors
/// of local file systems too.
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
