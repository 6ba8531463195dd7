//! Unpacks a live stream on a thread of its own and passes the text on through a pipe. A decoder that waits for input
//! cannot be interrupted, but a wait for that pipe can end at a timeout or a signal.

use std::fs::File;
use std::io;
#[cfg(unix)]
use std::os::fd::OwnedFd as Owned;
#[cfg(windows)]
use std::os::windows::io::OwnedHandle as Owned;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use harc::{Error, Source};

use crate::cli::sys;

/// The bytes of `text`. If they end at an error, it can be received by the time that their end is seen.
pub(super) fn start(mut text: Source) -> io::Result<(Source, Receiver<Error>)> {
    let ((reader, mut writer), (report, failure)) = (io::pipe()?, mpsc::channel());
    let reader = File::from(Owned::from(reader));
    sys::widen_pipe(&reader);
    let kept_open = reader.try_clone()?;
    thread::Builder::new().spawn(move || {
        if let Err(error) = io::copy(&mut text, &mut writer) {
            _ = report.send(Error::from(error));
        }
        // While the thread has a reading end of its own, it gets no SIGPIPE after the compressor has stopped.
        drop((writer, kept_open));
    })?;
    Ok((Source::from_file(reader), failure))
}
