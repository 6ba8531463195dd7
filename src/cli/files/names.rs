//! File names: printing them safely, their suffixes, and finding them under directories.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use crate::cli::sys;

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The name with control characters and invalid UTF-8 escaped, so that it cannot drive a terminal.
pub fn shown(path: &Path) -> String {
    if is_stdin(path) {
        return "stdin".into();
    }
    let mut text = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        for c in chunk.valid().chars() {
            let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders { text.extend(c.escape_default()) } else { text.push(c) }
        }
        chunk
            .invalid()
            .iter()
            .for_each(|byte| write!(text, "\\x{byte:02x}").expect("a String takes anything"));
    }
    text
}

pub fn with_suffix(path: &Path, suffix: &OsStr) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The name without `suffix`, if it has that and something before it. On Windows, case does not count.
pub fn without_suffix(path: &Path, suffix: &OsStr) -> Option<PathBuf> {
    let name = path.file_name()?.as_encoded_bytes();
    let (stem, own) = name.split_at(name.len().checked_sub(suffix.len()).filter(|&len| len > 0)?);
    let suffix = suffix.as_encoded_bytes();
    (own == suffix || cfg!(windows) && own.eq_ignore_ascii_case(suffix)).then_some(())?;
    #[cfg(unix)]
    let stem: &OsStr = std::os::unix::ffi::OsStrExt::from_bytes(stem);
    #[cfg(not(unix))]
    let stem = str::from_utf8(stem).ok()?;
    Some(path.with_file_name(stem))
}

/// `path`; or if there is no such file, the first that exists with one of `suffixes` added.
pub fn find(path: &Path, suffixes: impl IntoIterator<Item = impl AsRef<OsStr>>) -> PathBuf {
    let mut others = suffixes.into_iter().map(|suffix| with_suffix(path, suffix.as_ref()));
    (!is_stdin(path) && !path.exists())
        .then(|| others.find(|other| other.exists()))
        .flatten()
        .unwrap_or_else(|| path.to_owned())
}

/// The suffixes of all compressed formats, harc's first.
pub fn packed_suffixes() -> impl Iterator<Item = OsString> {
    harc::Format::COMPRESSED
        .iter()
        .flat_map(|format| format.extensions())
        .map(|extension| format!(".{extension}").into())
}

/// The directory that holds `path`.
pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The name of the file that `path` leads to. Unlike a canonical path, it needs no access to directories above.
pub fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    // As many links as Linux follows.
    for _ in 0..=40 {
        if !path.symlink_metadata()?.is_symlink() {
            return Ok(path);
        }
        path = directory_of(&path).join(fs::read_link(&path)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Fails for a name, found in a directory, by which another file would be opened: Windows drops the dots and spaces
/// at the end of a name, unless the path starts with `\\?\`.
pub fn check_listed(path: &Path) -> io::Result<()> {
    match path.as_os_str().as_encoded_bytes() {
        [b'\\', b'\\', b'?', b'\\', ..] => Ok(()),
        [.., b'.' | b' '] if cfg!(windows) => {
            Err(io::Error::other("Windows cannot open a name that ends in a dot or a space; rename it"))
        }
        _ => Ok(()),
    }
}

/// Everything under `directory` that is not a directory, by name, and each directory that cannot be read. Only
/// directories that it may `enter` are. An empty path is the current directory, and adds no prefix.
pub fn walk(
    directory: &Path,
    follow_links: bool,
    enter: impl Fn(&Path) -> bool,
) -> Vec<(PathBuf, io::Result<FileType>)> {
    let here = |path: &Path| if path.as_os_str().is_empty() { PathBuf::from(".") } else { path.to_owned() };
    let list = |directory: &Path| -> io::Result<Vec<(PathBuf, FileType)>> {
        let entries = fs::read_dir(here(directory))?;
        entries
            .map(|entry| entry.and_then(|entry| Ok((directory.join(entry.file_name()), entry.file_type()?))))
            .collect()
    };
    let leads_back = |link: &Path| {
        let identity = |path: &Path| sys::status_at(&here(path)).ok().map(|status| sys::identity(&status));
        let target = identity(link);
        link.ancestors().skip(1).any(|ancestor| identity(ancestor) == target)
    };
    let (mut found, mut pending) = (Vec::new(), vec![(directory.to_owned(), None::<FileType>)]);
    while let Some((path, kind)) = pending.pop() {
        if let Some(Err(error)) = kind.map(|_| check_listed(&path)) {
            found.push((path, Err(error)));
            continue;
        }
        let followed = follow_links && kind.is_some_and(|kind| kind.is_symlink());
        let kind =
            if followed { fs::metadata(&path).map(|metadata| Some(metadata.file_type())) } else { Ok(kind) };
        match kind {
            Ok(Some(kind)) if !kind.is_dir() => {
                found.push((if is_stdin(&path) { Path::new(".").join(path) } else { path }, Ok(kind)))
            }
            Ok(Some(_)) if !enter(&path) || followed && leads_back(&path) => {}
            kind => match kind.and_then(|_| list(&path)) {
                Err(error) => found.push((path, Err(error))),
                Ok(mut entries) => {
                    entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
                    pending.extend(entries.into_iter().map(|(path, kind)| (path, Some(kind))));
                }
            },
        }
    }
    found
}
