//! Unpacks a live stream on a thread of its own and passes the text on through a pipe. A decoder that waits for input
//! cannot be interrupted, but a wait for that pipe can end at a timeout or a signal.

use std::fs::File;
use std::io::{self, PipeWriter, Read, Write};
#[cfg(unix)]
use std::os::fd::OwnedFd as Owned;
#[cfg(windows)]
use std::os::windows::io::OwnedHandle as Owned;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::SystemTime;

use harc::{Error, Source};

use crate::cli::sys;

/// A stretch of the text, and the time from which its stamps get their year.
pub(super) type Part = (Source, Option<SystemTime>);

/// The bytes of `text`, in a new part for each time that it stores if it is to be `split`. The next part, or the error at
/// which the bytes end, can be received by the time that the end of a part is seen.
pub(super) fn start(mut text: Source, split: bool) -> io::Result<(Receiver<Part>, Receiver<Error>)> {
    let ((announce, parts), (report, failure)) = (mpsc::channel(), mpsc::channel());
    let mut time = text.last_change();
    let mut pipe = open(&announce, time)?;
    thread::Builder::new().spawn(move || {
        let mut buffer = vec![0; 64 << 10];
        let mut copy = || loop {
            let len = match text.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read?,
            };
            if split && text.last_change() != time {
                time = text.last_change();
                pipe = open(&announce, time)?;
            }
            pipe.0.write_all(&buffer[..len])?;
        };
        let copied: io::Result<()> = copy();
        if let Err(error) = copied {
            _ = report.send(Error::from(error));
        }
        drop(pipe);
    })?;
    Ok((parts, failure))
}

/// Announces a part, and returns both ends of its pipe. While the thread has a reading end of its own, it gets no
/// SIGPIPE after the compressor has stopped.
fn open(announce: &Sender<Part>, time: Option<SystemTime>) -> io::Result<(PipeWriter, File)> {
    let (reader, writer) = io::pipe()?;
    let reader = File::from(Owned::from(reader));
    sys::widen_pipe(&reader);
    _ = announce.send((Source::from_file(reader.try_clone()?), time));
    Ok((writer, reader))
}
