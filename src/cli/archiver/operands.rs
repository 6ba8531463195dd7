//! Finds the files that the operands name, and decides which to skip.

use std::fs;
use std::path::{Path, PathBuf};

use harc::Format;

use super::args::Mode;
use super::settings::Settings;
use crate::cli::files::names::{self, is_stdin};
use crate::cli::files::wildcards;
use crate::cli::globs::Met;
use crate::cli::logs::Logs;
use crate::cli::report::Severity;

/// A file to work on, or what there is to say instead.
pub(super) type Operand = (PathBuf, Result<(), (Severity, String)>);

impl Settings {
    pub fn operands(&self, logs: &mut Logs) -> Vec<Operand> {
        let stdin = [PathBuf::from("-")];
        let mut suffixes = Vec::from_iter(self.reads_archives().then(|| self.args.suffix.clone()));
        suffixes.extend(names::packed_suffixes().filter(|_| self.reads_anything()));
        let mut operands = Vec::new();
        for path in wildcards::expand(if self.args.files.is_empty() { &stdin[..] } else { &self.args.files })
        {
            let path = names::find(&path, &suffixes);
            match (!is_stdin(&path)).then(|| fs::metadata(&path)) {
                Some(Ok(metadata)) if metadata.is_dir() && self.args.recursive => operands.extend(
                    self.under(&path).filter(|(path, _)| path.is_dir() || logs.keeps(path, Met::InDirectory)),
                ),
                Some(Ok(metadata)) if !metadata.is_dir() && !logs.keeps(&path, Met::AsOperand) => {}
                Some(Ok(metadata)) => {
                    let verdict = self.verdict(&path, metadata.file_type());
                    operands.push((path, verdict));
                }
                Some(Err(error)) if !self.args.reading.follow => {
                    let message = wildcards::explain(&path, error).to_string();
                    operands.push((path, Err((Severity::Error, message))))
                }
                _ => operands.push((path, Ok(()))),
            }
        }
        if let Some(output) = self.args.output.as_ref().filter(|_| operands.is_empty()) {
            let message = format!("no file was found to work on, so {} is not written", names::shown(output));
            operands.push((
                self.args.files.first().cloned().unwrap_or_default(),
                Err((Severity::Remark, message)),
            ));
        }
        operands
    }

    /// Whether this mode has any business with a file that it finds under a directory.
    fn wants(&self, path: &Path) -> bool {
        match self.mode {
            Mode::Analyze => true,
            Mode::Compress => !self.is_archive(path) || self.args.recompress && self.args.is_tuned(),
            // harccat and a time window take in all of a log's files. A position is asked of compressed ones.
            Mode::Extract if !self.args.reading.selects() && !self.args.has_globs() => {
                self.is_archive(path) || Format::of_name(path) != Format::Plain
            }
            _ => self.reads_anything() || self.is_archive(path),
        }
    }

    fn under(&self, directory: &Path) -> impl Iterator<Item = Operand> {
        let found = names::walk(directory, false, |_| true);
        let others =
            found.iter().filter(|(path, _)| !self.wants(path) && self.has_packed_suffix(path)).count();
        // Someone who tests a tree must not take silence for a word on all of it.
        let note = (self.mode == Mode::Test && others > 0).then(|| {
            let (files, them) = if others == 1 { ("file", "it") } else { ("files", "them") };
            let message = format!("passed over {others} compressed {files} of other formats; harccat -r >/dev/null checks {them}");
            (directory.to_owned(), Err((Severity::Remark, message)))
        });
        let operands = found.into_iter().filter_map(move |(path, kind)| {
            let verdict = match kind {
                Err(error) => Err((Severity::Error, error.to_string())),
                Ok(_) if !self.wants(&path) => return None,
                Ok(kind) if kind.is_file() => Ok(()),
                Ok(_) => Err((
                    Severity::Warning,
                    "skipped, because it is not a regular file; -r follows no links".into(),
                )),
            };
            Some((path, verdict))
        });
        operands.chain(note)
    }

    fn verdict(&self, path: &Path, kind: fs::FileType) -> Result<(), (Severity, String)> {
        let skip = |severity, reason: &str| Err((severity, format!("skipped, because {reason}")));
        let suffix = names::shown(Path::new(&self.args.suffix));
        let is_archive = self.is_archive(path);
        match self.mode {
            _ if kind.is_dir() => skip(
                Severity::Warning,
                "it is a directory; use -r for its files, or tar -I harc for one archive",
            ),
            _ if !self.derives_name(path) => Ok(()),
            _ if !kind.is_file() => skip(Severity::Warning, "it is not a regular file; -c or -o reads it"),
            Mode::Compress if is_archive && !self.args.force && !self.args.recompress => skip(
                Severity::Remark,
                &format!("it already has the suffix {suffix}; --recompress compresses it again"),
            ),
            Mode::Compress => Ok(()),
            _ if is_archive => Ok(()),
            _ => skip(Severity::Warning, &format!("it does not have the suffix {suffix}; -c or -o reads it")),
        }
    }
}
