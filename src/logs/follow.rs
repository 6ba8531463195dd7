//! Reads a file as it is written, and starts again when it is rotated, emptied or rewritten.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::log::Followed;
use crate::frame::{Damage, Error, Format};
use crate::pipeline::Workers;
use crate::query::{Query, Text};
use crate::source::Source;

/// How often a missing file is looked for.
const RETRY: Duration = Duration::from_millis(200);

/// What happens in a followed file.
pub(super) enum News {
    Text(Text),
    /// It cannot be opened at the moment.
    Awaited(Error),
    /// Only after a cut in an archive does more come.
    Failed(Error),
}

/// Passes news on, and says whether anyone still wants it.
type Sender<'a> = &'a dyn Fn(News) -> bool;

/// Whether Windows refuses a file because it is being renamed or removed: access denied, a sharing violation, or a
/// pending deletion. The name of a deleted file can stay, and be of no use to anyone, until its last reader has closed it.
fn is_in_transit(error: &io::Error) -> bool {
    cfg!(windows) && matches!(error.raw_os_error(), Some(5 | 32 | 303))
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let (open, named) = (file.metadata()?, path.metadata()?);
    Ok((open.dev(), open.ino()) == (named.dev(), named.ino()))
}

#[cfg(not(unix))]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    Ok(same_file::Handle::from_file(file.try_clone()?)? == same_file::Handle::from_path(path)?)
}

impl Followed {
    /// Reads until the query has all that it wants, an error ends it, or `is_wanted` is cleared.
    pub fn follow(&self, query: Query, workers: &Workers, is_wanted: &Arc<AtomicBool>, send: Sender) {
        let (mut query, mut has_told) = (query, false);
        while is_wanted.load(Relaxed) {
            let is_superseded = match (self.open)() {
                Err(error) if error.kind() == io::ErrorKind::NotFound || is_in_transit(&error) => {
                    if !std::mem::replace(&mut has_told, true) {
                        send(News::Awaited(error.into()));
                    }
                    std::thread::sleep(RETRY);
                    query = query.without_position();
                    continue;
                }
                file => file
                    .map_err(Error::from)
                    .and_then(|file| self.read(file, &query, workers, is_wanted, send)),
            };
            match is_superseded {
                Ok(true) => (query, has_told) = (query.without_position(), false),
                Ok(false) => return,
                Err(error) => {
                    send(News::Failed(error));
                    return;
                }
            }
        }
    }

    /// Reads one open file, and returns whether its path now stands for other content.
    fn read(
        &self,
        file: Arc<File>,
        query: &Query,
        workers: &Workers,
        is_wanted: &Arc<AtomicBool>,
        send: Sender,
    ) -> Result<bool, Error> {
        let is_rotated = Arc::new(AtomicBool::new(false));
        let (flag, is_wanted, open, path) =
            (Arc::clone(&is_rotated), Arc::clone(is_wanted), Arc::clone(&file), self.path.clone());
        let go_on = move || {
            let is_replaced = path.as_ref().is_some_and(|path| {
                is_at(&open, path).map_or_else(|error| is_in_transit(&error), |is_at| !is_at)
            });
            let is_emptied =
                open.metadata().is_ok_and(|now| (&*open).stream_position().is_ok_and(|at| now.len() < at));
            flag.store(is_replaced || is_emptied, Relaxed);
            !(is_replaced || is_emptied) && is_wanted.load(Relaxed)
        };
        let source =
            Source::from_file(file).promising(self.path.as_deref().map_or(Format::Plain, Format::of_name));
        let read = query.run(source.past_cuts().following(go_on), workers).and_then(|texts| {
            for text in texts {
                let news = match text {
                    Err(cut) if cut.is_cut() => News::Failed(cut),
                    text => News::Text(text?),
                };
                if !send(news) {
                    break;
                }
            }
            Ok(())
        });
        match read {
            read if self.path.is_none() => read.map(|()| false),
            Err(Error::Rewritten) => Ok(true),
            // An archive that is rotated away or emptied may not have got its end.
            Ok(())
            | Err(
                Error::Damaged { cause: Damage::Truncated, .. } | Error::Misnamed { .. } | Error::NoStamps,
            ) if is_rotated.load(Relaxed) => Ok(true),
            read => read.map(|()| false),
        }
    }
}
