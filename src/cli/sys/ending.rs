//! Ends the process after a signal or a fatal error: not inside a critical section, and with no temporary file left.
//!
//! Once the end is asked for, no section opens. Temporary names are made and dropped only inside sections, so
//! whoever finds none open has the whole list, removes those files, and ends the process.

use std::cell::Cell;
use std::ffi::c_int;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, AtomicPtr, AtomicUsize, Ordering::SeqCst};

use super::signals::{self, FAULTS, Name, await_end};

/// Room for a name from each worker and from the main thread. Whoever swaps a name out owns it.
static NAMES: [AtomicPtr<Name>; 1025] = [const { AtomicPtr::new(null_mut()) }; _];

/// How many threads are in a critical section, plus [`ASKED`] once the process is to end.
static STATE: AtomicUsize = AtomicUsize::new(0);
const ASKED: usize = 1 << (usize::BITS - 1);
/// The first reason to end: a signal, or an exit code with its bits inverted.
static CAUSE: AtomicI32 = AtomicI32::new(0);

thread_local! {
    /// How many sections this thread is in.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// Removes every registered file, and ends the process. Safe in a signal handler.
fn end(cause: c_int) -> ! {
    for name in NAMES.iter().map(|slot| slot.swap(null_mut(), SeqCst)).filter(|name| !name.is_null()) {
        // SAFETY: the swap made this name ours, and it is never freed.
        unsafe { &*name }.remove();
    }
    if cause < 0 { signals::exit(!cause) } else { signals::exit_by(cause) }
}

/// Ends the process now, or has the thread that leaves the last critical section do so.
fn ask_to_end(cause: c_int) {
    _ = CAUSE.compare_exchange(0, cause, SeqCst, SeqCst);
    if STATE.fetch_or(ASKED, SeqCst) == 0 {
        end(CAUSE.load(SeqCst));
    }
}

fn leave_section() {
    if STATE.fetch_sub(1, SeqCst) == ASKED + 1 {
        end(CAUSE.load(SeqCst));
    }
}

/// Ends the process without allocating, once the other threads have left their critical sections.
pub fn die(message: &[u8], code: u8) -> ! {
    signals::complain(message);
    ask_to_end(!c_int::from(code));
    if DEPTH.get() > 0 {
        leave_section();
    }
    await_end()
}

/// Ends the process as `signal` does.
pub(super) fn die_of(signal: c_int) -> ! {
    ask_to_end(signal);
    await_end()
}

pub(super) extern "C" fn on_signal(signal: c_int) {
    if FAULTS.contains(&signal) { end(signal) } else { ask_to_end(signal) }
}

/// Handles every signal that kills.
pub(super) fn handle_all() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| signals::fatal().for_each(|signal| signals::handle(signal, on_signal)));
}

/// While this lives, only KILL, a fault or this thread's own [`die`] ends the process. Sections may nest.
pub struct Critical(());

impl Critical {
    pub fn enter() -> Self {
        handle_all();
        let count = |state| (state < ASKED).then_some(state + 1);
        if DEPTH.get() == 0 && STATE.try_update(SeqCst, SeqCst, count).is_err() {
            await_end();
        }
        DEPTH.set(DEPTH.get() + 1);
        Self(())
    }
}

impl Drop for Critical {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        if DEPTH.get() == 0 {
            leave_section();
        }
    }
}

/// While this lives, the file is removed if the process ends.
pub struct Litter(Option<(&'static AtomicPtr<Name>, *mut Name)>);

impl Litter {
    /// The file must have been made in the same critical section.
    pub fn new(path: &Path, _section: &Critical) -> Self {
        let Some(name) = Name::of(path).map(|name| Box::into_raw(Box::new(name))) else {
            return Self(None);
        };
        Self(
            NAMES
                .iter()
                .find(|slot| slot.compare_exchange(null_mut(), name, SeqCst, SeqCst).is_ok())
                .map(|slot| (slot, name)),
        )
    }
}

impl Drop for Litter {
    fn drop(&mut self) {
        if let Some((slot, name)) = self.0
            && slot.compare_exchange(name, null_mut(), SeqCst, SeqCst).is_ok()
        {
            // SAFETY: the name came from `into_raw`, and the exchange took it back before `end` did.
            drop(unsafe { Box::from_raw(name) });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::time::Duration;
    use std::{env, fs, thread};

    use super::*;

    /// Set for the copy of the test that dies.
    const FOLDER: &str = "HARC_TEST_DIE_IN";

    #[test]
    fn dying_waits_for_the_sections_of_other_threads_and_then_sweeps() {
        if let Some(folder) = env::var_os(FOLDER) {
            env::set_current_dir(folder).unwrap();
            let section = Critical::enter();
            fs::write("litter", "").unwrap();
            let _litter = Litter::new("litter".as_ref(), &section);
            thread::spawn(|| {
                let _own = Critical::enter();
                die(b"", 7)
            });
            while STATE.load(SeqCst) < ASKED {
                thread::yield_now();
            }
            thread::sleep(Duration::from_millis(50));
            drop(Critical::enter());
            fs::write("finished", "").unwrap();
            drop(section);
            await_end();
        }
        let (folder, mut copy) = (tempfile::tempdir().unwrap(), Command::new(env::current_exe().unwrap()));
        copy.args(["--exact", thread::current().name().unwrap()]).env(FOLDER, folder.path());
        assert_eq!(copy.output().unwrap().status.code(), Some(7));
        let left = Vec::from_iter(fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()));
        assert_eq!(left, ["finished"]);
    }
}
