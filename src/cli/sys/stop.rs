//! Lets TERM, INT and HUP, or Ctrl-C on Windows, ask a live writer to finish its archive before they end the process.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64, Ordering::SeqCst};

use super::ending;
use super::signals::{self, STOPS};

/// Servers and `timeout` signal a process and then its group. Only a signal that comes this many seconds after the
/// first is from someone who has waited long enough.
const IMPATIENCE: i64 = 5;

static DEFERRED: AtomicBool = AtomicBool::new(false);
/// The first signal, and the second at which it came.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static SINCE: AtomicI64 = AtomicI64::new(i64::MAX);

extern "C" fn on_signal(signal: c_int) {
    let now = signals::seconds();
    _ = SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst);
    if now.saturating_sub(SINCE.fetch_min(now, SeqCst)) >= IMPATIENCE {
        ending::on_signal(signal);
    }
}

/// From now until [`obey_stop`], these signals only show in [`is_asked_to_stop`].
pub fn defer_stop() {
    ending::handle_all();
    STOPS.into_iter().for_each(|signal| signals::handle(signal, on_signal));
    DEFERRED.store(true, SeqCst);
}

pub fn is_asked_to_stop() -> bool {
    SIGNAL.load(SeqCst) != 0
}

/// Dies of the signal that was deferred, if one came. Later ones act at once.
pub fn obey_stop() {
    if DEFERRED.swap(false, SeqCst) {
        STOPS.into_iter().for_each(|signal| signals::handle(signal, ending::on_signal));
    }
    if let signal @ 1.. = SIGNAL.load(SeqCst) {
        ending::die_of(signal);
    }
}
