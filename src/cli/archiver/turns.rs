//! Makes live writers of one file take turns.
//!
//! A server that reloads starts its new logger while the old one still writes its last block. If the new one began
//! its member then, their frames would be mixed.

use std::fs::File;
use std::time::{Duration, Instant};

use super::settings::Settings;
use crate::cli::files::{Input, Sink};
use crate::cli::{report, sys};

/// A logger that was told to stop is gone well within this. One that stays must not block the server.
const PATIENCE: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(10);

/// Waits until no other live writer appends to `sink`. The next one then waits for as long as the result lives.
pub(super) fn take(settings: &Settings, input: &Input, sink: &Sink) -> Option<File> {
    let is_shared = sys::status(&sink.file).is_ok_and(|file| file.is_file()) && sys::appends(&sink.file);
    // A descriptor of its own, since a lock on the shell's would outlive this process.
    let own = is_shared.then(|| sys::reopen_for_reading(&sink.file))??;
    let start = Instant::now();
    while sys::is_locked_by_another(&own) {
        // With nothing to add there is no need for a turn.
        if sys::is_asked_to_stop() && !sys::has_unread_bytes(&input.file) {
            sys::obey_stop();
        }
        if start.elapsed() > PATIENCE {
            // This cannot wait for the end of the input, as other messages do.
            let advice = "their blocks will be mixed, so give each its own file";
            report::say(settings.program, format_args!("another harc is writing to {}; {advice}", sink.name));
            return None;
        }
        std::thread::sleep(RETRY);
    }
    Some(own)
}
