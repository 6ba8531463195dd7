//! File names: printing them safely, their suffixes, and finding them under directories.

use std::ffi::OsStr;
use std::fmt::Write;
use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

pub(super) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The name with control characters and invalid UTF-8 escaped, so that it cannot drive a terminal.
pub(super) fn shown(path: &Path) -> String {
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

pub(super) fn with_suffix(path: &Path, suffix: &OsStr) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The name without `suffix`, if it has that and something before it.
pub(super) fn without_suffix(path: &Path, suffix: &OsStr) -> Option<PathBuf> {
    let stem = path
        .file_name()?
        .as_encoded_bytes()
        .strip_suffix(suffix.as_encoded_bytes())
        .filter(|stem| !stem.is_empty())?;
    #[cfg(unix)]
    let stem: &OsStr = std::os::unix::ffi::OsStrExt::from_bytes(stem);
    #[cfg(not(unix))]
    let stem = str::from_utf8(stem).ok()?;
    Some(path.with_file_name(stem))
}

/// The directory that holds `path`.
pub(super) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Everything under `directory` that is not a directory, by name, and each directory that cannot be read.
/// No link is followed. An empty path is the current directory, and adds no prefix.
pub(super) fn walk(directory: &Path) -> Vec<(PathBuf, io::Result<FileType>)> {
    let list = |directory: &Path| -> io::Result<Vec<(PathBuf, FileType)>> {
        let entries =
            fs::read_dir(if directory.as_os_str().is_empty() { Path::new(".") } else { directory })?;
        entries
            .map(|entry| entry.and_then(|entry| Ok((directory.join(entry.file_name()), entry.file_type()?))))
            .collect()
    };
    let (mut found, mut pending) = (Vec::new(), vec![(directory.to_owned(), None::<FileType>)]);
    while let Some((path, kind)) = pending.pop() {
        match kind.filter(|kind| !kind.is_dir()).ok_or_else(|| list(&path)) {
            Ok(kind) => {
                found.push((if is_stdin(&path) { Path::new(".").join(path) } else { path }, Ok(kind)))
            }
            Err(Err(error)) => found.push((path, Err(error))),
            Err(Ok(mut entries)) => {
                entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
                pending.extend(entries.into_iter().map(|(path, kind)| (path, Some(kind))));
            }
        }
    }
    found
}
