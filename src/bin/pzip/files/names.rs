//! gzip's rules for suffixes, and the names that follow from them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::sys;
use crate::ui::messages::printable;

const DEFAULT: &str = ".pz";
const MAX_SUFFIX: usize = 30;
/// Each suffix of a compressed file, and its replacement on decompression.
const KNOWN: [(&str, &str); 10] = [
    (DEFAULT, ""),
    (".tpz", ".tar"),
    ("-pz", ""),
    (".gz", ""),
    (".tgz", ".tar"),
    (".taz", ".tar"),
    ("-gz", ""),
    (".z", ""),
    ("-z", ""),
    ("_z", ""),
];

#[derive(Debug)]
pub struct Suffixes {
    chosen: Vec<u8>,
}

fn joined(stem: &[u8], suffix: &[u8]) -> PathBuf {
    sys::os_string([stem, suffix].concat()).into()
}

fn bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// Strips `suffix` from `name`, ignoring case, provided that a file name remains.
fn strip<'a>(name: &'a [u8], suffix: &[u8]) -> Option<&'a [u8]> {
    let (stem, end) = name.split_at(name.len().checked_sub(suffix.len())?);
    let has_name = stem.last().is_some_and(|&last| !std::path::is_separator(last.into()));
    (has_name && end.eq_ignore_ascii_case(suffix)).then_some(stem)
}

impl Suffixes {
    pub fn new(chosen: Option<&OsStr>) -> Result<Self> {
        let chosen = chosen.unwrap_or(DEFAULT.as_ref());
        let bytes = chosen.as_encoded_bytes();
        ensure!(
            (1..=MAX_SUFFIX).contains(&bytes.len()) && sys::is_file_name(&[b"x", bytes].concat()),
            "invalid suffix '{}': use 1 to {MAX_SUFFIX} bytes that can end a file name, and no slash",
            printable(chosen)
        );
        Ok(Self { chosen: bytes.into() })
    }

    /// Returns the stem of a compressed file's name, and the replacement for its suffix. The
    /// longest suffix wins, so that `-S z` still strips all of `.pz`.
    fn split<'a>(&self, name: &'a [u8]) -> Option<(&'a [u8], &'static str)> {
        let known = KNOWN.iter().map(|(suffix, replacement)| (suffix.as_bytes(), *replacement));
        let all = known.chain([(&self.chosen[..], "")]);
        let matches =
            all.filter_map(|(suffix, replacement)| Some((strip(name, suffix)?, replacement)));
        matches.min_by_key(|(stem, _)| stem.len())
    }

    /// The suffix that marks `path` as compressed, ready to print.
    pub fn of(&self, path: &Path) -> Option<String> {
        let (stem, _) = self.split(bytes(path))?;
        Some(printable(sys::os_string(bytes(path)[stem.len()..].into())))
    }

    pub fn packed_name(&self, path: &Path) -> PathBuf {
        joined(bytes(path), &self.chosen)
    }

    pub fn unpacked_name(&self, path: &Path) -> Option<PathBuf> {
        self.split(bytes(path)).map(|(stem, replacement)| joined(stem, replacement.as_bytes()))
    }

    /// The names that `pzip -d path` tries if `path` does not exist.
    pub fn implied_names(&self, path: &Path) -> Vec<PathBuf> {
        let suffixes = [&self.chosen[..], DEFAULT.as_bytes(), b".gz", b".z", b"-z", b".Z"];
        let is_bare = self.split(bytes(path)).is_none();
        suffixes.iter().filter(|_| is_bare).map(|suffix| joined(bytes(path), suffix)).collect()
    }

    /// Strips all known suffixes from `path`. Files with different roots cannot be each other's
    /// output.
    pub fn root(&self, path: &Path) -> PathBuf {
        let mut root = bytes(path);
        while let Some(stem) = self.split(root).map(|(stem, _)| stem).or(strip(root, b".tar")) {
            root = stem;
        }
        joined(root, b"")
    }
}

/// Whether the suffix clearly marks the file as compressed. Ambiguous suffixes such as `-z` and
/// `_z` do not count.
pub fn is_named_as_packed(path: &Path) -> bool {
    let mut suffixes = KNOWN.iter().filter(|(suffix, _)| suffix.starts_with('.'));
    suffixes.any(|(suffix, _)| strip(bytes(path), suffix.as_bytes()).is_some())
}

/// Returns the output path for the name `stored` in a header. Only its last component is used, so
/// the output is always next to `input`.
pub fn restored_name(input: &Path, stored: &[u8]) -> Option<PathBuf> {
    let last = stored.rsplit(|&byte| std::path::is_separator(byte.into())).next()?;
    sys::is_file_name(last).then(|| input.with_file_name(sys::os_string(last.into())))
}

/// The directory that holds `path`.
pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref())
}
