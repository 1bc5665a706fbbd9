//! The files that `pzgrep` searches, with directories expanded as `grep -r` and `grep -R` do.

use std::ffi::OsString;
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
        let examine =
            |path: &Path| if follows_links { path.metadata() } else { path.symlink_metadata() };
        let output = sys::stdout().metadata().ok().and_then(|output| sys::identity(&output));
        // The added slash makes the walk follow an operand that is a link.
        for item in walk(&[directory.join("").into()], rules) {
            match item {
                Item::File { path, .. } => match examine(&path) {
                    // Links and devices are skipped.
                    Ok(file) if !file.is_file() => {}
                    // Searching the file that takes the matches would find them again, without end.
                    Ok(file) if output.is_some() && sys::identity(&file) == output => {
                        self.files.push(Err(anyhow!("{}: it is also the output", printable(path))));
                    }
                    // A name that cannot be examined is kept, so that the reader reports why.
                    _ => self.files.push(Ok(path.into())),
                },
                Item::Unreadable(path, error) => {
                    self.files.push(Err(Error::new(error).context(printable(path))));
                }
                Item::Stdin => {}
            }
        }
    }
}
