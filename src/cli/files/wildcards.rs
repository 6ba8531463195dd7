//! `*` and `?` in operands, where the shell leaves them to the program. No file on Windows has either in its name, so
//! there is nothing to quote.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use crate::cli::sys::SHELL_EXPANDS_WILDCARDS;

fn is_wild(part: Component) -> bool {
    matches!(part, Component::Normal(name) if name.as_encoded_bytes().iter().any(|byte| b"*?".contains(byte)))
}

/// The operands, with the files that each matches in its place, by name. One that matches nothing stays.
pub fn expand(operands: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    let matches = |operand: &Path| {
        let found = needs_expanding(operand).then(|| find(operand)).filter(|found| !found.is_empty());
        found.unwrap_or_else(|| vec![operand.to_owned()])
    };
    operands.iter().flat_map(|operand| matches(operand.as_ref())).collect()
}

fn needs_expanding(path: &Path) -> bool {
    !SHELL_EXPANDS_WILDCARDS && path.components().any(is_wild)
}

/// `error`, from opening `path`; or if that is a wildcard that [`expand`] has left, one that says why.
pub fn explain(path: &Path, error: io::Error) -> io::Error {
    if needs_expanding(path) {
        let listed =
            path.parent().zip(path.components().next_back()).map(|(folder, last)| matches_in(folder, last));
        let refusal = listed.and_then(Result::err).filter(|refusal| refusal.kind() == io::ErrorKind::Other);
        refusal.unwrap_or_else(|| io::Error::new(io::ErrorKind::InvalidFilename, "no file matches"))
    } else {
        error
    }
}

/// A directory that cannot be listed gives a path that still has its wildcard, so that it is reported.
fn find(pattern: &Path) -> Vec<PathBuf> {
    let mut paths = vec![PathBuf::new()];
    for part in pattern.components() {
        let step = |path: PathBuf| match is_wild(part).then(|| matches_in(&path, part)) {
            Some(Ok(found)) => found,
            _ => vec![path.join(part)],
        };
        paths = paths.into_iter().flat_map(step).collect();
        paths.retain(|path| !is_absent(path));
    }
    paths
}

fn is_absent(path: &Path) -> bool {
    let is_below_file = || path.parent().is_some_and(Path::is_file);
    path.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound || is_below_file())
}

fn matches_in(directory: &Path, pattern: Component) -> io::Result<Vec<PathBuf>> {
    let (pattern, mut found) = (pattern.as_os_str().to_string_lossy(), Vec::new());
    for entry in fs::read_dir(if directory.as_os_str().is_empty() { ".".as_ref() } else { directory })? {
        let name = entry?.file_name();
        if is_match(&pattern, &name.to_string_lossy()) {
            let path = directory.join(name);
            super::names::check_listed(&path)?;
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}

/// As on Windows, case does not count, and `*.*` needs no dot. As on Unix, only a dot matches the dot that starts a name,
/// which keeps `*` off the temporary files of another run.
fn is_match(pattern: &str, name: &str) -> bool {
    let letters = |text: &str| Vec::from_iter(text.chars().map(|c| c.to_uppercase().next().unwrap_or(c)));
    let (pattern, name) = (letters(if pattern == "*.*" { "*" } else { pattern }), letters(name));
    // For each length, whether the pattern so far matches that much of the name.
    let mut reached = Vec::from_iter((0..=name.len()).map(|len| len == 0));
    for &wanted in &pattern {
        if wanted == '*' {
            (1..=name.len()).for_each(|len| reached[len] |= reached[len - 1]);
        } else {
            (0..name.len())
                .rev()
                .for_each(|at| reached[at + 1] = reached[at] && (wanted == '?' || wanted == name[at]));
            reached[0] = false;
        }
    }
    reached[name.len()] && (name.first() != Some(&'.') || pattern.first() == Some(&'.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_as_they_do_for_a_glob() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut word = |letters: &[u8]| {
            String::from_iter((0..rng.usize(1..6)).map(|_| char::from(letters[rng.usize(..letters.len())])))
        };
        for _ in 0..300 {
            let pattern = word(b"aB*?");
            let glob = globset::GlobBuilder::new(&pattern).case_insensitive(true).build().unwrap();
            let glob = glob.compile_matcher();
            for name in (0..20).map(|_| word(b"aAbB")) {
                assert_eq!(is_match(&pattern, &name), glob.is_match(&name), "{pattern} {name}");
            }
        }
        assert!(is_match("É?[1]*", "éü[1].log") && is_match("*.*", "log") && is_match(".h*", ".harc-1"));
        assert!(!is_match("*", ".harc-1") && !is_match("*.log", "a.log.harc"));
    }
}
