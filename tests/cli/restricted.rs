//! pzip works wherever gzip does: with few descriptors, no threads, restricted directories or
//! non-blocking streams.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::time::Duration;

use crate::data;
use crate::sandbox::{PZIP, Sandbox, check};

/// Runs `script` as a non-root user, to whom limits and permissions apply. `$Z` is the path of
/// pzip.
fn check_unprivileged(sandbox: &Sandbox, script: &str) {
    const NOBODY: u32 = 65534;
    let pzip = sandbox.path("../pzip");
    sandbox.check(&format!("cp {PZIP:?} ..; chmod -R a+rwX .."));
    sandbox.check_with(script, |shell| {
        shell.env("Z", &pzip);
        if pzip.metadata().unwrap().uid() == 0 {
            shell.uid(NOBODY).gid(NOBODY);
        }
    });
}

#[test]
fn a_batch_needs_only_two_descriptors() {
    check(
        r#"
        mkdir d; for i in {10..69}; do head -c ${i}00 a > d/$i; done; cp -R d ../before
        exec 3>&- 4>&-
        for most in 5 6 12; do
            (ulimit -n $most; pzip -T32 -r d; pzip -T32 -drc d) | cmp - <(cat ../before/*)
            (ulimit -n $most; pzip -T32 -dr d); diff -r d ../before
        done
    "#,
    );
}

#[test]
fn without_threads_the_calling_one_does_the_work() {
    let sandbox = Sandbox::new();
    check_unprivileged(
        sandbox.write("big", &data::text(1 << 20, 1)),
        r#"
        alone() { (ulimit -u 1; exec $Z -T4 "$@"); }
        alone -B 64K --progress -c big > big.pz; alone -dc big.pz | cmp - big
        alone --recover big.pz | cmp - big
        cat big | alone --flush-timeout 10 | alone -d | cmp - big
        mkdir d; for i in {10..39}; do cp a d/$i; done; alone -r d; alone -dr d; cmp d/39 a
    "#,
    );
}

#[test]
fn no_directory_has_to_be_readable_or_to_have_searchable_ancestors() {
    check_unprivileged(
        &Sandbox::new(),
        r#"
        mkdir -p locked/open; cp a locked/open; cd locked/open; echo old > a.pz; cp a copy
        trap 'chmod 700 . ..' EXIT; chmod 0 ..
        $Z -f a; chmod 300 .; $Z -d a.pz; cmp a copy; [ ! -e a.pz ]
    "#,
    );
}

#[test]
fn non_blocking_streams_are_waited_on() {
    let pair = || {
        let (ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        (ours, OwnedFd::from(theirs))
    };
    let original = data::noise(1 << 20, 1);
    let packed = pzip::compress(&original).unwrap();
    for (arguments, given) in
        [(&[][..], &original), (&["--flush-timeout", "9999"], &original), (&["-d"], &packed)]
    {
        let (sandbox, (mut input, stdin), (mut output, stdout)) = (Sandbox::new(), pair(), pair());
        let mut child = sandbox.pzip(arguments).stdin(stdin).stdout(stdout).spawn().unwrap();
        // The pauses make pzip find its input empty first, and then its output full.
        std::thread::sleep(Duration::from_millis(200));
        input.write_all(given).unwrap();
        drop(input);
        std::thread::sleep(Duration::from_millis(200));
        let mut received = Vec::new();
        output.read_to_end(&mut received).unwrap();
        assert!(child.wait().unwrap().success());
        assert!(received == *if given == &packed { &original } else { &packed }, "{arguments:?}");
    }
}
