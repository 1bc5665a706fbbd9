//! Input that comes slowly, is stopped by a signal, or is taken up again.

use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};

use crate::data;
use crate::sandbox::{Sandbox, check};

fn start(sandbox: &Sandbox, arguments: &[&str]) -> Child {
    let mut command = sandbox.pzip(arguments);
    // Under nohup, or as a shell's background job, pzip would inherit these signals as ignored.
    // SAFETY: `signal` is async-signal-safe, and the default action runs none of our code.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        })
    };
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

#[test]
fn lines_pass_through_a_live_pipeline_one_by_one() {
    let sandbox = Sandbox::new();
    let mut packer = sandbox
        .pzip(&["--flush-timeout", "10"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut unpacker = sandbox
        .pzip(&["-d"])
        .stdin(packer.stdout.take().unwrap())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    for line in [&b"first\n"[..], &[b'x'; 20_000], b"third\n"] {
        packer.stdin.as_mut().unwrap().write_all(line).unwrap();
        let mut received = vec![0; line.len()];
        unpacker.stdout.as_mut().unwrap().read_exact(&mut received).unwrap();
        assert_eq!(received, line);
    }
    assert!(packer.wait().unwrap().success() && unpacker.wait().unwrap().success());
}

#[test]
fn finished_frames_come_out_while_the_input_is_idle() {
    let (sandbox, original) = (Sandbox::new(), data::text(5 * 65536 + 1, 1));
    let mut packer = start(&sandbox, &["-1", "-T8", "-B64K"]);
    let mut packed = pzip::Decoder::new(packer.stdout.take().unwrap(), &Default::default());
    let mut input = packer.stdin.take().unwrap();
    let mut received = vec![0; 5 * 65536];
    std::thread::scope(|scope| {
        scope.spawn(|| input.write_all(&original).unwrap());
        packed.read_exact(&mut received).unwrap();
    });
    drop(input);
    packed.read_to_end(&mut received).unwrap();
    assert!(received == original && packer.wait().unwrap().success());
}

#[test]
fn a_signal_saves_what_was_read_and_leaves_the_stream_unfinished() {
    let original = data::text(1 << 20, 1);
    for (signal, number, level) in [("HUP", 1, "-0"), ("INT", 2, "-6"), ("TERM", 15, "-e")] {
        // The same Ctrl-C may end the producer too.
        for ends_input in [false, true] {
            let sandbox = Sandbox::new();
            let mut packer = start(&sandbox, &[level]);
            let mut input = packer.stdin.take();
            input.as_mut().unwrap().write_all(&original).unwrap();
            sandbox.check(&format!("kill -{signal} {}", packer.id()));
            drop(input.take_if(|_| ends_input));
            let (output, mut saved) = (packer.wait_with_output().unwrap(), Vec::new());
            assert_eq!(output.status.signal(), Some(number));
            let result = pzip::DecodeOptions::new().copy(&output.stdout[..], &mut saved);
            assert!(matches!(result, Err(pzip::Error::Truncated { .. })) && saved == original);
        }
    }
}

#[test]
fn an_output_that_takes_nothing_does_not_hold_off_a_signal() {
    for (signals, number) in
        [("kill -TERM $pid", 15), ("kill -TERM $pid; sleep 0.2; kill -INT $pid", 2)]
    {
        let sandbox = Sandbox::new();
        let mut packer = start(&sandbox, &[]);
        let mut input = packer.stdin.take().unwrap();
        input.write_all(&data::noise(1 << 20, 1)).unwrap();
        sandbox.check(&format!("pid={}; {signals}", packer.id()));
        assert_eq!(packer.wait().unwrap().signal(), Some(number));
    }
}

#[test]
fn a_stream_after_an_unfinished_one_is_read_and_reported() {
    Sandbox::new().write("noise", &data::noise(13_000, 1)).check(
        r#"
        pzip -B 4K -c noise > whole.pz; echo needle > new
        # The first cut is in the third frame's header, and the second in its payload.
        for len in 8240 9000; do
            (head -c $len whole.pz; pzip < new) > log.pz
            status 1 pzip -dc log.pz > out; said 'log.pz: an unfinished stream is followed by a new one'
            cat <(head -c 8192 noise) new | cmp - out
            status 2 pzgrep -ac needle log.pz > count; grep -qx 1 count
            status 2 pzip --recover log.pz > part; cmp out part
            status 1 pzip -d log.pz; [ -e log.pz ] && [ ! -e log ]
        done
    "#,
    );
}

#[test]
fn recovery_of_a_cut_file_adds_no_zeros_and_does_not_advise_itself() {
    check(
        r#"
        pzip -B 16K a; head -c $(($(wc -c < a.pz) - 9)) a.pz > cut.pz
        status 2 pzip --recover cut.pz > part; head -c 16384 $A | cmp - part
        cp $ERRORS said; status 1 grep -e --recover said
    "#,
    );
}
