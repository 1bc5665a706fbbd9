//! Unnamed files, syncing a whole file system, and the process as it was before `main`.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustix::fs::{AtFlags, CWD, Mode, OFlags};
use rustix::process::{Resource, getrlimit};

use super::signals;

static INHERITED_IGNORED_SIGPIPE: AtomicBool = AtomicBool::new(false);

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
    }
    before_main
};

pub fn start() {
    if !INHERITED_IGNORED_SIGPIPE.load(Relaxed) {
        signals::die_of_broken_pipes();
    }
    // Each further arena reserves 64 MiB of address space, which `ulimit -v` counts.
    #[cfg(target_env = "gnu")]
    if address_space().is_some() {
        // SAFETY: it takes only numbers, and no other thread exists yet.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// What `ulimit -v` and `ulimit -d` leave, once libraries and stacks are mapped.
pub fn address_space() -> Option<u64> {
    let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
    limits.into_iter().flatten().min().map(|limit| limit.saturating_sub(12 << 20))
}

/// A private file in `directory` that has no name, if the file system can make one.
pub fn create_unnamed(directory: &Path) -> Option<File> {
    static CAN_LINK: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let created = CAN_LINK.then(|| rustix::fs::open(directory, flags, Mode::RUSR | Mode::WUSR));
    created?.ok().map(File::from)
}

/// Fails if `name` is taken.
pub fn link_unnamed(file: &File, name: &Path) -> io::Result<()> {
    // The direct way is quicker, but needs a privilege before Linux 6.10.
    let linked = rustix::fs::linkat(file, "", CWD, name, AtFlags::EMPTY_PATH).or_else(|_| {
        let by_descriptor = format!("/proc/self/fd/{}", file.as_raw_fd());
        rustix::fs::linkat(CWD, by_descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)
    });
    Ok(linked?)
}

pub fn can_sync_file_system() -> bool {
    true
}

pub fn sync_file_system(file: &File) -> io::Result<()> {
    Ok(rustix::fs::syncfs(file)?)
}
