//! The suffixes of compressed files, gzip's rules for them, and the names that follow from them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::sys;
use crate::ui::messages::printable;

const DEFAULT: &str = ".pz";
const MAX_SUFFIX: usize = 30;
/// A suffix, and its replacement on decompression.
type Suffix = (&'static str, &'static str);
/// The suffixes of pzip and gzip. A file that has one is not compressed again.
const KNOWN: [Suffix; 10] = [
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
/// The suffixes of xz, zstd and bzip2. As in gzip, they do not keep a file from being compressed.
const OTHER_TOOLS: [Suffix; 9] = [
    (".xz", ""),
    (".txz", ".tar"),
    (".zst", ""),
    (".tzst", ".tar"),
    (".bz2", ""),
    (".tbz2", ".tar"),
    (".tbz", ".tar"),
    (".tb2", ".tar"),
    (".tz2", ".tar"),
];
/// gzip's other suffixes also stand for compress or pack, or for no compression at all.
const CONVERTED_GZIP: [Suffix; 2] = [(".gz", ""), (".tgz", ".tar")];
/// The extensions of archives and media that are compressed in formats which pzip does not read.
const COMPRESSED_EXTENSIONS: &str = "7z aac apk avi avif br bz3 cab deb docx epub flac gif heic jar \
    jpeg jpg jxl lz lz4 lzma lzo m4a m4v mkv mov mp3 mp4 mpeg mpg odp ods odt ogg ogv opus png pptx \
    rar rpm tlz tlz4 war webm webp whl wma wmv woff woff2 xlsx zip";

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

/// Strips the one of `suffixes` that `name` has, and returns the stem and the replacement.
fn split_any<'a>(name: &'a [u8], suffixes: &[Suffix]) -> Option<(&'a [u8], &'static str)> {
    suffixes
        .iter()
        .find_map(|&(suffix, replacement)| Some((strip(name, suffix.as_bytes())?, replacement)))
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
        let chosen = strip(name, &self.chosen).map(|stem| (stem, ""));
        split_any(name, &KNOWN).into_iter().chain(chosen).min_by_key(|(stem, _)| stem.len())
    }

    /// Like [`split`](Self::split), for every format that pzip reads.
    fn split_readable<'a>(&self, name: &'a [u8]) -> Option<(&'a [u8], &'static str)> {
        self.split(name).or_else(|| split_any(name, &OTHER_TOOLS))
    }

    /// The suffix that marks `path` as pzip's or gzip's, ready to print.
    pub fn of(&self, path: &Path) -> Option<String> {
        let (stem, _) = self.split(bytes(path))?;
        Some(printable(sys::os_string(bytes(path)[stem.len()..].into())))
    }

    pub fn packed_name(&self, path: &Path) -> PathBuf {
        joined(bytes(path), &self.chosen)
    }

    pub fn unpacked_name(&self, path: &Path) -> Option<PathBuf> {
        let (stem, replacement) = self.split_readable(bytes(path))?;
        Some(joined(stem, replacement.as_bytes()))
    }

    /// The name that `--convert` gives to `path`, or `None` if it leaves the file alone.
    pub fn converted_name(&self, path: &Path) -> Option<PathBuf> {
        let (stem, replacement) = split_any(bytes(path), &CONVERTED_GZIP)
            .or_else(|| split_any(bytes(path), &OTHER_TOOLS))?;
        Some(if replacement == ".tar" && self.chosen == DEFAULT.as_bytes() {
            joined(stem, b".tpz")
        } else {
            self.packed_name(&joined(stem, replacement.as_bytes()))
        })
    }

    /// The names that `pzip -d path` tries if `path` does not exist.
    pub fn implied_names(&self, path: &Path) -> Vec<PathBuf> {
        let usual = [DEFAULT, ".gz", ".z", "-z", ".Z", ".xz", ".zst", ".bz2"].map(str::as_bytes);
        let suffixes = [&[&self.chosen[..]], &usual[..]].concat();
        let is_bare = self.split(bytes(path)).is_none();
        suffixes.iter().filter(|_| is_bare).map(|suffix| joined(bytes(path), suffix)).collect()
    }

    /// Strips all known suffixes from `path`. Files with different roots cannot be each other's
    /// output.
    pub fn root(&self, path: &Path) -> PathBuf {
        let mut root = bytes(path);
        while let Some(stem) =
            self.split_readable(root).map(|(stem, _)| stem).or(strip(root, b".tar"))
        {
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
        || is_named_for_other_tool(path)
}

/// Whether the suffix is one of xz, zstd or bzip2.
pub fn is_named_for_other_tool(path: &Path) -> bool {
    split_any(bytes(path), &OTHER_TOOLS).is_some()
}

/// Like [`is_named_as_packed`], but also for formats that pzip does not read, such as zip and JPEG.
pub fn is_named_as_compressed(path: &Path) -> bool {
    let is_listed = |extension: &OsStr| {
        COMPRESSED_EXTENSIONS.split(' ').any(|listed| extension.eq_ignore_ascii_case(listed))
    };
    is_named_as_packed(path) || path.extension().is_some_and(is_listed)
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
