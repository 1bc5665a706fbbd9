//! Windows: the basic operations, and Windows-specific names, attributes and streams.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, SystemTime};

use pzip::{Options, Origin};
use tempfile::TempDir;

use crate::data;

/// Text, and then every byte that a stream in text mode would change or stop at.
fn original() -> Vec<u8> {
    [data::text(20_000, 1), b"\r\n\n\x1a\0".into(), data::noise(200_000, 1)].concat()
}

fn packed() -> Vec<u8> {
    pzip::compress(&original()).unwrap()
}

/// A scratch directory that holds the file `a`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("a", &original());
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> String {
        let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
        let mut names = Vec::from_iter(fs::read_dir(&self.0).unwrap().flatten().map(name));
        names.sort();
        names.join(" ")
    }

    /// `line` is a command and its arguments, with `_` for a space inside one.
    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ').map(|word| word.replace('_', " "));
        let program = PathBuf::from(env!("CARGO_BIN_EXE_pzip"));
        let mut command = Command::new(program.with_file_name(words.next().unwrap() + ".exe"));
        command.args(words).current_dir(&self.0).stdin(Stdio::null());
        command.env_remove("PZIP_LEVEL").env_remove("PZIP_THREADS");
        command
    }

    /// Runs `line`, expects success, and returns its standard output.
    #[track_caller]
    fn run(&self, line: &str) -> Vec<u8> {
        expect(self.command(line).output().unwrap(), 0, "")
    }

    #[track_caller]
    fn refuses(&self, line: &str, status: i32, message: &str) {
        expect(self.command(line).output().unwrap(), status, message);
    }

    #[track_caller]
    fn pipe(&self, line: &str, input: &[u8]) -> Vec<u8> {
        let mut command = self.command(line);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        expect(output, 0, "")
    }
}

#[track_caller]
fn expect(output: Output, status: i32, message: &str) -> Vec<u8> {
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(status) && said.contains(message),
        "{}: {said}",
        output.status
    );
    output.stdout
}

#[test]
fn files_are_replaced_kept_and_overwritten_only_by_force() {
    let (folder, name) = (Folder::new(), "größe_文");
    folder.run(&format!("pzip -o {name}.pz a"));
    folder.run(&format!("unpzip {name}"));
    assert_eq!(folder.names(), "a größe 文");
    assert!(folder.read("größe 文") == original());
    folder.write("A.PZ", b"old");
    folder.refuses("pzip a", 2, "a.pz already exists");
    assert_eq!(folder.read("a.pz"), b"old");
    folder.run("pzip -kf a");
    folder.run("pzip -t a.pz");
    assert!(folder.read("a.pz") == packed() && folder.run("pzcat a.pz") == folder.read("a"));
    folder.refuses("pzcat a", 1, "not in pzip format");
    folder.refuses("pzgrep x a.pz", 1, "pzgrep needs a Unix system");
}

#[test]
fn the_time_and_the_read_only_attribute_are_preserved() {
    // The second path is longer than Windows accepts without the verbatim prefix.
    for name in ["b".into(), format!(r"{0}\{0}\b", "d".repeat(140))] {
        let (folder, then) = (Folder::new(), SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 29));
        folder.write(&name, &original());
        let file = File::options().write(true).open(folder.path(&name)).unwrap();
        let mut attributes = file.metadata().unwrap().permissions();
        attributes.set_readonly(true);
        file.set_modified(then).and_then(|()| file.set_permissions(attributes)).unwrap();
        drop(file);
        for flags in ["-k", "-f", "-d"] {
            folder.run(&format!("pzip {flags} {name}"));
        }
        let back = folder.path(&name).metadata().unwrap();
        assert_eq!(back.modified().unwrap(), then);
        assert!(back.permissions().readonly());
        assert!(folder.read(&name) == original() && !folder.path(&format!("{name}.pz")).exists());
    }
}

#[test]
fn pipes_carry_any_bytes_and_are_skipped_by_reading() {
    let (folder, original) = (Folder::new(), original());
    let frames = folder.pipe("pzip -B 100K --synchronous", &original);
    assert!(folder.pipe("pzip -d --max-output 1M", &frames) == original);
    assert!(folder.pipe("pzip --range 210000:", &frames) == original[210_000..]);
    let listing = String::from_utf8(folder.pipe("pzip -l", &frames)).unwrap();
    assert!(listing.contains(&format!(" {} ", original.len())), "{listing}");
    assert!(folder.pipe("pzip -N --flush-timeout 99999", &original).len() < packed().len() + 16);
}

#[test]
fn a_line_is_flushed_once_its_pipe_has_been_idle() {
    let (folder, piped) = (Folder::new(), Stdio::piped);
    let mut packer = folder.command("pzip --flush-timeout 10");
    let mut packer = packer.stdin(piped()).stdout(piped()).spawn().unwrap();
    let mut unpacker = folder.command("pzip -d");
    let mut unpacker =
        unpacker.stdin(packer.stdout.take().unwrap()).stdout(piped()).spawn().unwrap();
    let mut received = [0; 5];
    packer.stdin.as_mut().unwrap().write_all(b"line\n").unwrap();
    unpacker.stdout.as_mut().unwrap().read_exact(&mut received).unwrap();
    assert_eq!(&received, b"line\n");
    assert!(packer.wait().unwrap().success() && unpacker.wait().unwrap().success());
}

#[test]
fn the_null_device_is_read_and_written_as_it_is() {
    let folder = Folder::new();
    assert_eq!(folder.run("pzip"), pzip::compress(b"").unwrap());
    expect(
        folder.command("pzip -c --synchronous a").stdout(Stdio::null()).output().unwrap(),
        0,
        "",
    );
    folder.run("pzip -o NUL a");
    assert_eq!(folder.names(), "a");
}

#[test]
fn directories_are_recursed_and_mirrored() {
    let folder = Folder::new();
    let names = Vec::from_iter((10..40).map(|number| format!(r"d\e\{number}")));
    names.iter().for_each(|name| folder.write(name, name.as_bytes()));
    folder.refuses("pzip d", 2, "d is a directory -- ignored");
    for _ in 0..2 {
        folder.run(r"pzip -rf --synchronous --output-dir d\out d");
    }
    assert!(!folder.path(r"d\out\d\out").exists());
    assert_eq!(folder.run(r"pzcat -r d\out"), names.concat().as_bytes());
    folder.run(r"pzip -r d\e");
    assert_eq!(folder.run(r"pzcat -r d\e"), names.concat().as_bytes());
    let mut absolute = folder.command("pzip --output-dir out");
    expect(absolute.arg(folder.path("a")).output().unwrap(), 0, "");
    assert!(folder.run("pzcat -r out") == original());
}

#[test]
fn the_input_is_recognised_under_any_of_its_names() {
    let folder = Folder::new();
    fs::hard_link(folder.path("a"), folder.path("hard")).unwrap();
    for name in ["A", r".\a", "a.", "hard"] {
        folder.refuses(&format!("pzip -f -o {name} a"), 1, "the output is the input file");
    }
    let appended = File::options().append(true).open(folder.path("a")).unwrap();
    expect(folder.command("pzip -c a").stdout(appended).output().unwrap(), 1, "is the input file");
    folder.refuses("pzip a", 2, "a has 1 other link");
    assert!(folder.read("a") == original());
}

#[test]
fn a_suffix_cannot_lead_back_to_the_input_or_into_it() {
    let folder = Folder::new();
    for suffix in [".", "_", ":stream", r"\..\a"] {
        folder.refuses(&format!("pzip -f -S {suffix} a"), 1, "invalid suffix");
    }
}

#[test]
fn a_stored_name_is_used_only_if_it_is_a_plain_file_name() {
    let store = |name| {
        let folder = Folder::new();
        let options = Options::new().origin(Origin::new(name, None));
        folder.write("in.pz", &options.compress(b"data").unwrap());
        folder
    };
    let used = [(r"..\..\up", "up"), (r"C:\x\y", "y"), (r"\\?\C:\z", "z"), ("com10", "com10")];
    let unused =
        ["C:x", "in.pz:x", "in.pz.", "a ", "NUL", "con.txt", "aux .c", "Lpt¹", "x?", r"x\"];
    for (stored, restored) in used.into_iter().chain(unused.map(|stored| (stored, "in"))) {
        let folder = store(stored);
        folder.run("pzip -dNf in.pz");
        assert_eq!(folder.names(), format!("a {restored}"), "{stored}");
        assert_eq!(folder.read(restored), b"data");
    }
    let folder = store("IN.PZ");
    folder.refuses("pzip -dNf in.pz", 1, "the output is the input file");
    folder.run("pzip -t in.pz");
}
