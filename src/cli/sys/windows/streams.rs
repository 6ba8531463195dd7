//! Open handles: the standard ones, pipes, and text on a console.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;
use std::ptr::{null, null_mut};

use encoding_rs::{Decoder, UTF_8};
use windows_sys::Win32::Foundation::{ERROR_PIPE_NOT_CONNECTED, GENERIC_READ};
use windows_sys::Win32::System::Console::{
    ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode, SetConsoleMode, WriteConsoleW,
};
use windows_sys::Win32::System::Pipes::PeekNamedPipe;

use super::calls::{SHARE_ALL, check, is, reopen};
use crate::cli::sys::Direction;

/// Standard input or output as an unbuffered file.
pub fn standard(direction: Direction) -> io::Result<File> {
    match direction {
        Direction::In => io::stdin().as_handle().try_clone_to_owned(),
        Direction::Out => io::stdout().as_handle().try_clone_to_owned(),
    }
    .map(File::from)
}

pub fn named_descriptor(_path: &Path) -> Option<io::Result<File>> {
    None
}

/// The same regular file, open for reading.
pub fn reopen_for_reading(file: &File) -> Option<File> {
    reopen(file, GENERIC_READ, SHARE_ALL).ok()
}

/// No write fails for want of room.
pub fn wait_for_room(_file: &File) {}

/// Whether bytes wait in a pipe, or may.
pub fn has_unread_bytes(file: &File) -> bool {
    let mut count = 0;
    // SAFETY: the handle is open, and the only output asked for is live.
    unsafe {
        PeekNamedPipe(file.as_raw_handle(), null_mut(), 0, null_mut(), &mut count, null_mut()) == 0
            || count > 0
    }
}

/// Unknown, so no output is given holes.
pub fn appends(_file: &File) -> bool {
    true
}

pub fn check_close(_file: &File) -> io::Result<()> {
    Ok(())
}

fn console_mode(stream: &impl AsRawHandle) -> Option<u32> {
    let mut mode = 0;
    // SAFETY: the handle is open, and the pointer is to a live number.
    check(unsafe { GetConsoleMode(stream.as_raw_handle(), &mut mode) }).ok().map(|()| mode)
}

/// Has the console at standard output act on colour codes, and returns whether it will.
pub fn enable_color() -> bool {
    let stdout = io::stdout();
    console_mode(&stdout).is_some_and(|mode| {
        // SAFETY: the handle is that of a console.
        unsafe { SetConsoleMode(stdout.as_raw_handle(), mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0 }
    })
}

/// Writes to one file. A console would show bytes in its own code page, so it is given UTF-16, with U+FFFD in the
/// place of what is not UTF-8.
pub struct Writer(Option<(File, Decoder)>);

impl Writer {
    /// An older console refuses a write of more than some 26,000 characters.
    const MOST_FOR_CONSOLE: usize = 8 << 10;

    pub fn new(file: &File) -> Self {
        let console = console_mode(file).and_then(|_| file.try_clone().ok());
        Self(console.map(|console| (console, UTF_8.new_decoder_without_bom_handling())))
    }

    /// Writes the pieces with one call, so that nothing comes between them.
    pub fn write(&mut self, mut file: &File, pieces: &[IoSlice]) -> io::Result<usize> {
        let written = match pieces {
            _ if self.0.is_some() => pieces.iter().try_fold(0, |sum, piece| {
                piece.chunks(Self::MOST_FOR_CONSOLE).try_for_each(|bytes| self.show(bytes, false))?;
                Ok(sum + piece.len())
            }),
            [piece] => file.write(piece),
            _ => file.write(&Vec::from_iter(pieces.iter().map(|piece| &**piece)).concat()),
        };
        // A named pipe whose reader has disconnected is as broken as one whose reader has closed it.
        written.map_err(|error| match is(&error, &[ERROR_PIPE_NOT_CONNECTED]) {
            true => io::ErrorKind::BrokenPipe.into(),
            false => error,
        })
    }

    fn show(&mut self, bytes: &[u8], is_last: bool) -> io::Result<()> {
        let Some((console, decoder)) = &mut self.0 else { return Ok(()) };
        // A byte gives at most one unit, and the decoder may have held back three.
        let mut units = [0; Self::MOST_FOR_CONSOLE + 8];
        let (_, _, len, _) = decoder.decode_to_utf16(bytes, &mut units, is_last);
        let mut rest = &units[..len];
        while !rest.is_empty() {
            let mut written = 0;
            // SAFETY: the handle is open, and the pointer and length are those of a live slice.
            check(unsafe {
                WriteConsoleW(console.as_raw_handle(), rest.as_ptr(), rest.len() as u32, &mut written, null())
            })?;
            rest = rest.get(written as usize..).filter(|_| written > 0).ok_or(io::ErrorKind::WriteZero)?;
        }
        Ok(())
    }
}

impl Drop for Writer {
    /// Shows that the text ended within a character, if it did.
    fn drop(&mut self) {
        _ = self.show(&[], true);
    }
}
