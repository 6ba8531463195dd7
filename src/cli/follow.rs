//! `--follow`: reads files as they are written, and starts again when one is rotated, emptied or rewritten.

use std::io::Seek;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use harc::{Damage, Error, Query, Text, Workers};

use super::doubts::Doubts;
use super::files::{Input, names};
use super::sys;

/// How often a missing file is looked for.
const RETRY: Duration = Duration::from_millis(200);

/// What happens in a followed file.
pub(super) enum Event {
    Text(Text),
    /// It cannot be opened at the moment.
    Awaited(anyhow::Error),
    /// Only after a cut in an archive does more come.
    Failed(anyhow::Error),
}

/// Follows each file on a thread of its own, with `first` at first and `later` once it has been rotated. Each
/// event comes with the index of its file.
pub(super) fn events(
    paths: &[PathBuf],
    [first, later]: [&Query; 2],
    workers: &Workers,
    doubts: &Doubts,
) -> Result<impl Iterator<Item = (usize, Event)> + use<>> {
    let (sender, receiver) = crossbeam_channel::bounded(0);
    for (index, path) in paths.iter().cloned().enumerate() {
        let (sender, workers, queries) =
            (sender.clone(), workers.clone(), [first, later].map(|query| doubts.about(&path, query)));
        std::thread::Builder::new().spawn(move || {
            let send = |event| _ = sender.send((index, event));
            if let Err(error) = follow_name(&path, &queries, &workers, &send) {
                send(Event::Failed(error));
            }
        })?;
    }
    Ok(receiver.into_iter())
}

fn follow_name(
    path: &Path,
    [first, later]: &[Query; 2],
    workers: &Workers,
    send: &dyn Fn(Event),
) -> Result<()> {
    let (mut query, mut told) = (first, false);
    loop {
        match Input::open(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound || sys::is_in_transit(&error) => {
                if !std::mem::replace(&mut told, true) {
                    send(Event::Awaited(error.into()));
                }
                std::thread::sleep(RETRY);
            }
            input => match follow_file(path, &input?, query, workers, send)? {
                End::Final => return Ok(()),
                End::Superseded => told = false,
            },
        }
        query = later;
    }
}

/// Why an open file gave no more.
enum End {
    /// The query has all that it wants, or the input cannot be opened again.
    Final,
    /// The name now stands for other content.
    Superseded,
}

fn follow_file(
    path: &Path,
    input: &Input,
    query: &Query,
    workers: &Workers,
    send: &dyn Fn(Event),
) -> Result<End> {
    input.refuse_as_stdout()?;
    let rotated = Arc::new(AtomicBool::new(false));
    let (flag, file, name) = (Arc::clone(&rotated), Arc::clone(&input.file), path.to_owned());
    let go_on = move || {
        let Ok(open) = sys::status(&file) else { return true };
        let replaced = !names::is_stdin(&name)
            && sys::status_at(&name)
                .map_or_else(|error| sys::is_in_transit(&error), |now| !sys::same_file(&now, &open));
        let emptied = (&*file).stream_position().is_ok_and(|at| open.len() < at);
        flag.store(replaced || emptied, Relaxed);
        !(replaced || emptied)
    };
    let pass_on = |text| match text {
        Err(cut @ Error::Damaged { cause: Damage::Cut, .. }) => {
            send(Event::Failed(cut.into()));
            Ok(())
        }
        text => text.map(|text| send(Event::Text(text))),
    };
    let source = input.source().past_cuts().following(go_on);
    let read = query.run(source, workers).and_then(|mut texts| texts.try_for_each(pass_on));
    let rotated = rotated.load(Relaxed);
    match read {
        read if names::is_stdin(path) => Ok(read.map(|()| End::Final)?),
        Err(Error::Rewritten) => Ok(End::Superseded),
        // An archive that is rotated away or emptied may not have got its end.
        Ok(())
        | Err(Error::Damaged { cause: Damage::Truncated, .. } | Error::Misnamed { .. } | Error::NoStamps)
            if rotated =>
        {
            Ok(End::Superseded)
        }
        read => Ok(read.map(|()| End::Final)?),
    }
}
