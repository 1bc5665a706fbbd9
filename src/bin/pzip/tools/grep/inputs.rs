//! The files that `pzgrep` searches, with directories expanded as `grep -r` and `grep -R` do.

use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow};

use crate::files::walk::{Item, Rules, walk};
use crate::sys;
use crate::ui::messages::printable;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recursion {
    None,
    /// `-r`: only the symbolic links that are operands are followed.
    SkippingLinks,
    /// `-R`
    FollowingLinks,
}

pub struct Inputs {
    /// An error stands for a directory that cannot be listed, or a file that must not be read.
    pub files: Vec<Result<OsString>>,
    /// Whether grep would print names, if no option said otherwise.
    pub shows_names: bool,
}

impl Inputs {
    pub fn new(operands: Vec<OsString>, recursion: Recursion) -> Self {
        let mut inputs = Self { files: Vec::new(), shows_names: operands.len() > 1 };
        if operands.is_empty() && recursion == Recursion::None {
            inputs.files.push(Ok("-".into()));
        } else if operands.is_empty() {
            inputs.add_tree(".".as_ref(), recursion);
            // grep leaves out the `./`. A file called `-` needs it, to differ from standard input.
            for file in inputs.files.iter_mut().flatten().filter(|file| *file != "./-") {
                *file = Path::new(file).iter().skip(1).collect::<PathBuf>().into();
            }
        }
        for operand in operands {
            if recursion != Recursion::None && operand != "-" && Path::new(&operand).is_dir() {
                inputs.add_tree(operand.as_ref(), recursion);
            } else {
                inputs.files.push(Ok(operand));
            }
        }
        inputs
    }

    fn add_tree(&mut self, directory: &Path, recursion: Recursion) {
        self.shows_names = true;
        let follows_links = recursion == Recursion::FollowingLinks;
        let rules = Rules { recursive: true, follows_links, removes: false, avoided: None };
        // Links and devices are skipped. A name that cannot be examined is kept, so that the
        // reader reports why.
        let is_skipped = |path: &Path| {
            let metadata = if follows_links { fs::metadata(path) } else { path.symlink_metadata() };
            metadata.is_ok_and(|metadata| !metadata.is_file())
        };
        // Searching the file that takes the matches would find them again, without end.
        let identity = |file: io::Result<fs::Metadata>| sys::identity(&file.ok()?);
        let output = identity(sys::stdout().metadata());
        let is_output = |path: &Path| output.is_some() && identity(fs::metadata(path)) == output;
        // The added slash makes the walk follow an operand that is a link.
        for item in walk(&[directory.join("").into()], rules) {
            match item {
                Item::File { path, .. } if is_skipped(&path) => {}
                Item::File { path, .. } if is_output(&path) => {
                    self.files.push(Err(anyhow!("{}: it is also the output", printable(path))));
                }
                Item::File { path, .. } => self.files.push(Ok(path.into())),
                Item::Unreadable(path, error) => {
                    self.files.push(Err(Error::new(error).context(printable(path))));
                }
                Item::Stdin => {}
            }
        }
    }
}
