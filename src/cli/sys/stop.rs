//! Lets TERM, INT and HUP ask a live writer to finish its archive before they end the process.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64, Ordering::SeqCst};

use super::ending;

const SIGNALS: [c_int; 3] = [libc::SIGTERM, libc::SIGINT, libc::SIGHUP];
/// Servers and `timeout` signal a process and then its group. Only a signal that comes this many seconds after the
/// first is from someone who has waited long enough.
const IMPATIENCE: i64 = 5;

static DEFERRED: AtomicBool = AtomicBool::new(false);
/// The first signal, and the second at which it came.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static SINCE: AtomicI64 = AtomicI64::new(i64::MAX);

extern "C" fn on_signal(signal: c_int) {
    // SAFETY: zeros are a valid timespec, and the call, which is safe in a handler, fills that one in.
    let now = unsafe {
        let mut now: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut now);
        now.tv_sec
    };
    _ = SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst);
    if now.saturating_sub(SINCE.fetch_min(now, SeqCst)) >= IMPATIENCE {
        ending::on_signal(signal);
    }
}

/// From now until [`obey_stop`], these signals only show in [`is_asked_to_stop`].
pub fn defer_stop() {
    ending::handle_all();
    SIGNALS.into_iter().for_each(|signal| ending::handle(signal, on_signal));
    DEFERRED.store(true, SeqCst);
}

pub fn is_asked_to_stop() -> bool {
    SIGNAL.load(SeqCst) != 0
}

/// Dies of the signal that was deferred, if one came. Later ones act at once.
pub fn obey_stop() {
    if DEFERRED.swap(false, SeqCst) {
        SIGNALS.into_iter().for_each(|signal| ending::handle(signal, ending::on_signal));
    }
    if let signal @ 1.. = SIGNAL.load(SeqCst) {
        ending::die_of(signal);
    }
}
