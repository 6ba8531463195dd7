//! Console events in the place of signals: Ctrl-C, Ctrl-Break, a closed window and a shutdown all count as one.

use std::ffi::c_int;
use std::path::Path;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{FALSE, STATUS_CONTROL_C_EXIT, TRUE};
use windows_sys::Win32::Storage::FileSystem::{
    DeleteFileW, FILE_ATTRIBUTE_NORMAL, SetFileAttributesW, WriteFile,
};
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_LOGOFF_EVENT, GetStdHandle, STD_ERROR_HANDLE, SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};
use windows_sys::core::BOOL;

use super::calls::wide;

const INTERRUPT: c_int = 2;
pub const STOPS: [c_int; 1] = [INTERRUPT];
pub const FAULTS: [c_int; 0] = [];

static HANDLER: Mutex<Option<extern "C" fn(c_int)>> = Mutex::new(None);

pub fn fatal() -> impl Iterator<Item = c_int> {
    STOPS.into_iter()
}

/// Windows calls this on a new thread.
extern "system" fn on_event(event: u32) -> BOOL {
    let handler = *HANDLER.lock().unwrap_or_else(PoisonError::into_inner);
    // Only a service hears of a logoff, and it is someone else's.
    let Some(handler) = handler.filter(|_| event != CTRL_LOGOFF_EVENT) else { return FALSE };
    handler(INTERRUPT);
    // After any other event Windows ends the process as soon as this returns, and otherwise some seconds later.
    if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) { TRUE } else { await_end() }
}

pub fn handle(_signal: c_int, handler: extern "C" fn(c_int)) {
    if HANDLER.lock().unwrap_or_else(PoisonError::into_inner).replace(handler).is_none() {
        // SAFETY: the function has the signature of a handler, and lives as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(on_event), TRUE) };
    }
}

/// A path in the form that the system takes, so that removing its file allocates nothing.
pub struct Name(Vec<u16>);

impl Name {
    pub fn of(path: &Path) -> Option<Self> {
        wide(path).ok().map(Self)
    }

    pub fn remove(&self) {
        // SAFETY: the pointer is to a live string that ends in a zero.
        unsafe {
            // A read-only file cannot be deleted.
            SetFileAttributesW(self.0.as_ptr(), FILE_ATTRIBUTE_NORMAL);
            DeleteFileW(self.0.as_ptr());
        }
    }
}

pub fn exit(code: c_int) -> ! {
    // SAFETY: this only ends the process. Unlike `ExitProcess`, it runs no code that could need another thread's lock.
    unsafe { TerminateProcess(GetCurrentProcess(), code.cast_unsigned()) };
    await_end()
}

/// Ends the process as Ctrl-C does when it is not handled.
pub fn exit_by(_signal: c_int) -> ! {
    exit(STATUS_CONTROL_C_EXIT)
}

/// Waits for another thread to end the process.
pub fn await_end() -> ! {
    loop {
        std::thread::sleep(Duration::from_secs(60));
    }
}

/// Writes to standard error, with no lock or allocation.
pub fn complain(message: &[u8]) {
    let (len, mut written) = (message.len().try_into().unwrap_or(u32::MAX), 0);
    // SAFETY: the pointer is to at least `len` live bytes. A bad handle only makes the call fail.
    unsafe {
        WriteFile(GetStdHandle(STD_ERROR_HANDLE), message.as_ptr(), len, &mut written, std::ptr::null_mut())
    };
}

/// The seconds on a clock that is never set back.
pub fn seconds() -> i64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs().cast_signed()
}
