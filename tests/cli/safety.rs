//! Data safety: no failure, signal or bad input loses a file.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use pzip::{Options, Origin};

use crate::data;
use crate::sandbox::{Sandbox, check};

#[test]
fn damage_keeps_the_input_and_the_old_output() {
    check(
        r#"
        pzip -B 4K -c a > b.pz; printf x | dd of=b.pz bs=1 seek=5000 conv=notrunc 2> /dev/null
        echo old > b; status 1 pzip -df b.pz; said 'b.pz: damaged frame at offset'; said --recover
        pzip -c a > c.pz; head -c 99 c.pz > cut.pz; status 1 pzip -d cut.pz; said 'end of file at offset 99'
        files a b b.pz c.pz cut.pz; [ "$(cat b)" = old ]
    "#,
    );
}

#[test]
fn gzip_members_after_padding_are_unpacked() {
    check(
        r#"
        zeros() { head -c $1 /dev/zero; }; cat a a a > three
        (gzip < a; zeros 1; gzip < a; zeros 300000; gzip < a; zeros 9) > x.gz
        (pzip < a; zeros 512; gzip < a; pzip < a) > y.pz
        for name in x.gz y.pz; do pzip -l $name | grep ' 90000 ' > /dev/null; pzip -d < $name | cmp - three; done
        pzip -cdf x.gz | cmp - <(cat three; zeros 9)
        pzip -d x.gz y.pz; files a three x y; cmp x three; cmp y three
    "#,
    );
}

#[test]
fn compressed_data_that_is_not_unpacked_keeps_the_input() {
    check(
        r#"
        for gap in '\0\0\0' junk '\0junk'; do for first in gzip pzip; do
            ($first < a; printf $gap; printf 'PK\3\4...') > x.gz
            status 2 pzip -df x.gz; said 'the input kept: it holds a zip file'; files a x x.gz
            ($first < a; printf $gap; pzip < a) > x.gz; status 1 pzip -df x.gz; said --recover
        done; done
        (gzip < a; echo junk; gzip < a) > x.gz; status 2 pzip -df x.gz; said 'a gzip member'; files a x x.gz
        (gzip < a; printf 'junk\xfd7zXZ\0') > x.gz; status 2 pzip -df x.gz; said 'an xz stream'; files a x x.gz
    "#,
    );
}

#[test]
fn a_named_pipe_waits_for_its_writer_unless_the_walk_found_it() {
    check(
        r#"
        mkdir d; mkfifo d/pipe; late() { sleep 0.3; cat $1 > d/pipe; }
        late a & pzip -o a.pz d/pipe; wait $!
        late a.pz & pzip -dc d/pipe | cmp - a; wait $!
        status 2 pzip -rc d > out; said 'd/pipe is a pipe with no writer'; [ ! -s out ]
    "#,
    );
}

#[test]
fn verifying_changes_no_byte() {
    check(
        r#"
        pzip -c a > inner; cat a inner > both
        for level in -0 -1 -6 -e -mstored; do
            pzip --verify $level -B 16K -c both | cmp - <(pzip $level -B 16K -c both)
        done
        pzip --verify both; pzip --verify -d both.pz; cmp both <(cat a inner)
    "#,
    );
}

#[test]
fn a_batch_keeps_an_output_that_is_there_already() {
    check(
        r#"
        mkdir d; for i in {10..49}; do cp a d/$i; done; echo precious > d/30.pz
        status 2 pzip -r d; said 'd/30.pz already exists'; grep -qx precious d/30.pz; cmp d/30 a
        pzip -rf -S .x d; [ $(ls d | grep -c '\.x$') = 41 ]
    "#,
    );
}

#[test]
fn a_failed_write_keeps_the_input_and_leaves_nothing() {
    check(
        r#"
        (trap '' XFSZ; ulimit -f 2; status 1 pzip a); said 'a.pz: write error'; files a
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_or_closed_standard_output_is_an_error() {
    check(
        r#"
        status 1 pzip -c a > /dev/full; said 'stdout: write error'
        status 1 bash -c 'pzip -c a >&-'
    "#,
    );
}

#[test]
fn a_closed_pipe_ends_pzip_quietly() {
    Sandbox::new().write("big", &data::noise(1 << 20, 1)).check(
        r#"
        status 141 bash -c 'set -o pipefail; pzip -c big | head -c 1 > /dev/null'; [ ! -s $ERRORS ]
    "#,
    );
}

#[test]
fn a_signal_leaves_no_output_and_the_next_run_works() {
    for signal in ["TERM", "KILL"] {
        let sandbox = Sandbox::new();
        let mut child =
            sandbox.pzip(&["-0", "-B", "4K", "-o", "out"]).stdin(Stdio::piped()).spawn().unwrap();
        // Far more than a pipe holds, so frames have been written by the time this returns.
        child.stdin.as_mut().unwrap().write_all(&data::text(1 << 20, 1)).unwrap();
        let still_open = child.stdin.take();
        sandbox.check(&format!("[ ! -e out ]; kill -{signal} {}", child.id()));
        assert!(!child.wait().unwrap().success());
        drop(still_open);
        sandbox.check("[ ! -e out ]; pzip -o out a; pzip -d < out | cmp - a");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_input_that_changes_or_shrinks_meanwhile_is_kept() {
    for change in ["echo more >> big", ": > big", "echo new > other; mv other big"] {
        // The run is stopped as soon as it has an output, long before it can have finished.
        Sandbox::new().write("big", &data::text(1 << 20, 1)).check(&format!(
            r##"
            pzip -e big 2> ../log & pid=$!
            until ls -l /proc/$pid/fd | grep -E 'work/(#|\.pzip)' > /dev/null; do kill -0 $pid; done
            kill -STOP $pid; {change}; kill -CONT $pid
            status 2 wait $pid; grep -q 'big was changed or replaced' ../log; files a big big.pz
        "##
        ));
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs a PID namespace; .ci/run runs this"]
fn a_signal_ends_the_first_process_of_a_container() {
    check(
        r#"
        mkfifo pipe; pzip -k a
        for command in 'pzip -c' 'pzip -o out' 'pzip -c a -' 'pzgrep x'; do
            unshare -rpf $command < pipe > /dev/null & exec 3> pipe
            # This is more than a pipe holds, so the command has started by the end of it.
            cat a a a a a a a a a a >&3
            kill -TERM $(cat /proc/$!/task/$!/children); status 143 wait $!; exec 3>&-; files a a.pz pipe
        done
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs flock; .ci/run runs this"]
fn the_locks_of_other_programs_do_not_block_pzip() {
    check("flock . flock a pzip a; flock -s . flock -s a.pz pzip -d a.pz; files a");
}

#[test]
fn the_walk_skips_the_incomplete_output_of_another_run() {
    check(
        r#"
        mkdir d; cd d; for name in .pzip-0aB1cD2e .pzip-notes; do cp $A $name; done
        pzip -r .; files .pzip-0aB1cD2e .pzip-notes.pz
    "#,
    );
}

#[test]
fn the_output_of_a_pipe_is_no_more_public_than_the_umask_and_the_old_file_allow() {
    check(
        r#"
        mode() { ls -l $1 | cut -c1-10; }
        (umask 027; cat a | pzip -o new); [ $(mode new) = -rw-r----- ]
        umask 022; chmod 600 new; cat a | pzip -f -o new; [ $(mode new) = -rw------- ]
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs setfacl; .ci/run installs it and runs this"]
fn the_output_of_a_pipe_follows_the_default_acl() {
    check(
        r#"
        for acl in u::rwx,g::rx,o::- u::rwx,g::rwx,u:7:rw,o::-; do
            rm -rf d; mkdir d; setfacl -d -m $acl d; umask 022; cat a > d/shell; cat a | pzip -o d/ours
            cmp <(getfacl -c d/shell) <(getfacl -c d/ours)
        done
    "#,
    );
}

#[test]
fn a_named_output_never_harms_the_input_or_a_device() {
    check(
        r#"
        pzip -o out a; files a out; pzip -d -o back out; cmp back a
        ln a hard; ln -s a soft; for name in a ./a hard soft; do status 1 pzip -f -o $name a; done
        status 1 bash -c 'pzip -c a >> a'; cmp a $A
        mkfifo -m 606 fifo; pzip -d < fifo > piped & pzip -o fifo a; wait $!; cmp piped a
        [ "$(ls -l fifo | cut -c1-10)" = prw----rw- ]
    "#,
    );
}

#[test]
fn a_stored_name_cannot_leave_the_directory() {
    for (stored, restored) in
        [("../../escaped", "escaped"), ("/etc/x", "x"), ("..", "in"), ("x/", "in"), ("n\0ul", "in")]
    {
        let packed = Options::new().origin(Origin::new(stored, None)).compress(b"data").unwrap();
        let sandbox = Sandbox::new();
        sandbox.write("in.pz", &packed).check(&format!("pzip -dN in.pz; files a {restored}"));
        assert_eq!(fs::read(sandbox.path(restored)).unwrap(), b"data");
    }
    let packed = Options::new().origin(Origin::new("in.pz", None)).compress(b"data").unwrap();
    Sandbox::new().write("in.pz", &packed).check("status 1 pzip -dNf in.pz; pzip -t in.pz");
}
