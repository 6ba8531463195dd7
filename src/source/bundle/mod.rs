//! The files of a tar or zip, each as a source of its own. Nothing is written to disk.
//!
//! `tar` and `zip` list entries, and `links` turns those into files. A file's bytes are a `span` of a store, which is the
//! source or a decoder of another span. Stores are read through `cursors`, which the `pool` keeps open between reads.

mod block_cache;
mod cursors;
mod entry;
mod links;
mod member;
mod pax;
mod peek;
mod pool;
mod remains;
mod span;
mod sparse;
mod tar;
mod unzip;
mod zip;
mod zip_ends;
mod zip_name;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Source;
use super::open::DEEPEST;
use super::tar_header::{UNIT, starts_with_header};
use crate::frame::{Error, Format};
use crate::pipeline::{Engine, Workers};
use entry::{Coding, Data, damaged};
use links::Linked;
pub use member::Member;
use member::{Opener, Origin};
use pool::{Advice, Pool};
use span::Span;

/// What is to be done with a file in a bundle, by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// It is wanted; or if it is a bundle, so are all of its files that are not skipped.
    Take,
    /// It is looked at only to see whether it is a bundle.
    OnlyIfBundle,
    /// It is not read at all.
    Skip,
}

type Chooser = dyn Fn(&Path) -> Choice + Send + Sync;

/// Finds the files in tars and zips, in any compression that harc reads, and in the bundles inside those, to four
/// layers. Files come in their bundle's order. A hard link is a file, and a symbolic link is left out.
///
/// ```no_run
/// use harc::{Bundles, Query, Source, Workers};
///
/// let workers = Workers::default();
/// for file in Bundles::new(&workers).files(Source::open("support.tar.harc")?) {
///     let mut lines = 0;
///     for text in Query::new().by_line().run(file.open()?, &workers)? {
///         lines += text?.line_count();
///     }
///     println!("{:?} has {lines} lines", file.names());
/// }
/// # Ok::<(), harc::Error>(())
/// ```
#[derive(Clone)]
pub struct Bundles {
    engine: Engine,
    pool: Arc<Pool>,
    choose: Arc<Chooser>,
    follows_symlinks: bool,
}

/// What the start of a file shows it to be.
enum Look {
    Bundle(Box<Linked>),
    /// With the error that kept it from being told, which whoever reads the file will meet too.
    File(Option<Error>),
}

enum Sort {
    Tar(Span),
    Zip(Span),
    Other,
}

impl Sort {
    /// Looks through the compression of `span`, whose name has `promised` a format.
    fn of(mut span: Span, mut promised: Format, may_be_empty: bool, engine: &Engine) -> Result<Self, Error> {
        for _ in 0..=DEEPEST {
            let mut start = [0; UNIT];
            let len = span.fill(0, &mut start)?;
            if starts_with_header(&start[..len]) {
                return Ok(Self::Tar(span));
            }
            span = match (Format::of(&start[..len], true).unwrap_or(Format::Plain), promised) {
                (Format::Zip, _) | (Format::Plain, Format::Zip) => return Ok(Self::Zip(span)),
                (Format::Plain, Format::Lzma) => span.unpacked(promised, engine)?,
                (Format::Plain, _) if remains::is_tar(&span, &start[..len], may_be_empty)? => {
                    return Ok(Self::Tar(span));
                }
                (Format::Plain, _) if zip_ends::follows_stub(&span, &start[..len]) => {
                    return Ok(Self::Zip(span));
                }
                (format, _) if format != Format::Plain && format.is_readable() => {
                    span.unpacked(format, engine)?
                }
                _ => break,
            };
            promised = Format::Plain;
        }
        Ok(Self::Other)
    }
}

impl Bundles {
    /// It takes every file. Clones share the decoders that are kept between reads.
    pub fn new(workers: &Workers) -> Self {
        Self {
            engine: workers.0.clone(),
            pool: Arc::default(),
            choose: Arc::new(|_| Choice::Take),
            follows_symlinks: false,
        }
    }

    /// Asks `choose` about each file, with its path in its own bundle.
    #[must_use]
    pub fn choosing(self, choose: impl Fn(&Path) -> Choice + Send + Sync + 'static) -> Self {
        Self { choose: Arc::new(choose), ..self }
    }

    /// Also gives the files that symbolic links lead to, after all others of their bundle. No link leads out of a bundle.
    #[must_use]
    pub fn following_links(self) -> Self {
        Self { follows_symlinks: true, ..self }
    }

    /// Whether `source`, which has not been read yet, is a zip in any compression. None of it is used up, and what is
    /// wrong with its content is left for its reader to find.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be put back to its start.
    pub fn is_zip(&self, source: &mut Source) -> Result<bool, Error> {
        peek::holds_zip(source, &self.engine.serial())
    }

    /// The files in `source`. If it is no bundle, it is the only one.
    pub fn files(&self, source: Source) -> Members {
        let Source { promised, modified, time_is_fixed, live, at_cut, .. } = source;
        let span = Span::of_source(&self.pool, source);
        self.start(&span, promised, || {
            Member::once(
                Vec::new(),
                Ok(Source { promised, modified, time_is_fixed, live, at_cut, ..span.source() }),
            )
        })
    }

    /// The same for a source that `open` gives again and again. It is closed while it is not needed, so the files of any
    /// number of bundles can be kept for later.
    pub fn files_reopening(
        &self,
        open: impl Fn() -> Result<Source, Error> + Send + Sync + 'static,
    ) -> Members {
        let (promised, modified) = match open() {
            Ok(source) if source.can_seek() => (source.promised, source.modified),
            Ok(source) => return self.files(source),
            Err(error) => return self.only(Member::once(Vec::new(), Err(error))),
        };
        let open: Arc<Opener> = Arc::new(open);
        let again = Arc::clone(&open);
        let span = Span::of_opener(&self.pool, move || match again()? {
            source if source.modified == modified => Ok(source),
            _ => Err(damaged("it changed while it was read")),
        });
        self.start(&span, promised, || Member {
            names: Vec::new(),
            origin: Origin::Opener { open, modified },
        })
    }

    fn start(&self, span: &Span, promised: Format, itself: impl FnOnce() -> Member) -> Members {
        match self.look_into(
            &Data { stored: span.clone(), coding: Coding::Verbatim, modified: None },
            promised,
            true,
        ) {
            Ok(Look::Bundle(files)) => Members {
                bundles: self.clone(),
                open: vec![(Vec::new(), *files, Choice::OnlyIfBundle)],
                only: None,
                doubt: None,
            },
            Ok(Look::File(doubt)) => Members { doubt, ..self.only(itself()) },
            Err(error) => self.only(Member::once(Vec::new(), Err(error))),
        }
    }

    fn only(&self, member: Member) -> Members {
        Members { bundles: self.clone(), open: Vec::new(), only: Some(member), doubt: None }
    }

    fn look_into(&self, data: &Data, promised: Format, may_be_empty: bool) -> Result<Look, Error> {
        let sort =
            |engine| data.content().and_then(|content| Sort::of(content, promised, may_be_empty, engine));
        let serial = self.engine.serial();
        if !data.stored.can_reread() {
            // A pipe keeps what this look reads, so no worker may read ahead in it.
            data.stored.advise(0, |start| Advice::Again(Some(start)));
            let other = match sort(&serial) {
                Ok(Sort::Tar(_) | Sort::Zip(_)) => None,
                other => Some(other.err()),
            };
            data.stored.advise(0, |_| Advice::Again(None));
            if let Some(doubt) = other {
                return Ok(Look::File(doubt));
            }
        }
        Ok(match sort(&self.engine) {
            Ok(Sort::Tar(span)) => {
                Look::Bundle(Linked::new(tar::Tar::new(span), self.follows_symlinks).into())
            }
            Ok(Sort::Zip(span)) => {
                Look::Bundle(Linked::new(zip::Zip::new(span)?, self.follows_symlinks).into())
            }
            other => Look::File(other.err()),
        })
    }
}

/// The files of one source, from [`Bundles::files`].
pub struct Members {
    bundles: Bundles,
    /// The bundles that it is in, the outermost first, each with its names and how it was chosen.
    open: Vec<(Vec<PathBuf>, Linked, Choice)>,
    only: Option<Member>,
    doubt: Option<Error>,
}

impl Members {
    /// Takes all files that are not skipped, as [`Choice::Take`] does for a bundle in a bundle.
    #[must_use]
    pub fn whole(mut self) -> Self {
        self.open.iter_mut().for_each(|(_, _, choice)| *choice = Choice::Take);
        self
    }

    /// Leaves the source itself out if it is no bundle, as [`Choice::OnlyIfBundle`] does. If its start cannot be read,
    /// that is an error only if its `name` is that of a bundle.
    #[must_use]
    pub fn only_if_bundle(mut self, name: &Path) -> Self {
        let error =
            self.doubt.take().or_else(|| self.only.take()?.open().err()).filter(|_| is_named_as_bundle(name));
        Self { only: error.map(|error| Member::once(Vec::new(), Err(error))), ..self }
    }
}

fn path_of(name: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(name).into_owned().into();
}

/// Whether a file that cannot be looked at is likely to be a bundle.
fn is_named_as_bundle(name: &Path) -> bool {
    let name = name.file_name().unwrap_or_default().to_string_lossy();
    name.split('.').skip(1).any(|suffix| matches!(suffix, "tar" | "zip") || Format::is_tar_suffix(suffix))
}

impl Iterator for Members {
    type Item = Member;

    fn next(&mut self) -> Option<Member> {
        while let Some((outer, files, outer_choice)) = self.open.last_mut() {
            let Some((name, data)) = files.next() else {
                self.open.pop();
                continue;
            };
            let Some(name) = name.as_deref().map(path_of) else {
                return data.err().map(|error| Member::once(outer.clone(), Err(error)));
            };
            let choice = match (self.bundles.choose)(&name) {
                Choice::Skip => continue,
                Choice::OnlyIfBundle => *outer_choice,
                Choice::Take => Choice::Take,
            };
            let (promised, is_named) = (Format::of_name(&name), is_named_as_bundle(&name));
            let matters = choice == Choice::Take || is_named;
            let names = Vec::from_iter(outer.iter().cloned().chain([name]));
            match data.and_then(|data| Ok((self.bundles.look_into(&data, promised, is_named)?, data))) {
                Ok((Look::Bundle(files), _)) if self.open.len() < DEEPEST => {
                    self.open.push((names, *files, choice))
                }
                Ok((Look::Bundle(_), _)) => return Some(Member::once(names, Err(Error::TooDeep))),
                Ok((Look::File(_), data)) if choice == Choice::Take => {
                    return Some(Member {
                        names,
                        origin: Origin::Inside { data, _pool: Arc::clone(&self.bundles.pool) },
                    });
                }
                Ok((Look::File(Some(error)), _)) | Err(error) if matters => {
                    return Some(Member::once(names, Err(error)));
                }
                _ => {}
            }
        }
        self.only.take()
    }
}

impl fmt::Debug for Bundles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bundles").finish_non_exhaustive()
    }
}

impl fmt::Debug for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Members").finish_non_exhaustive()
    }
}
