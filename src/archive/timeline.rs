//! Completes the notes of a member's blocks with the lines that cross from one block to the next.

use crate::frame::Note;
use harc_text::time::{Clock, Doubt, Locator, Place, REACH, Remarks, Sighting, visible};

/// The start of the line that is open at the end of the last block.
#[derive(Default)]
pub(super) struct Timeline {
    line: Vec<u8>,
    /// The block that it starts in.
    block: usize,
}

impl Timeline {
    /// Takes in the block whose note is the last of `notes`.
    pub fn add(&mut self, sighting: Sighting, notes: &mut [Note]) {
        let last = notes.len() - 1;
        if self.line.is_empty() {
            self.block = last;
        }
        let room = (2 * REACH).saturating_sub(self.line.len());
        self.line.extend_from_slice(&sighting.head[..room.min(sighting.head.len())]);
        if let Some(tail) = sighting.tail {
            self.close(notes);
            (self.line, self.block) = (tail, last);
        }
    }

    /// Ends the open line.
    pub fn close(&mut self, notes: &mut [Note]) {
        let line = std::mem::take(&mut self.line);
        let Some(note) = notes.get_mut(self.block).filter(|_| !line.is_empty()) else { return };
        let stamp = Locator::new(note.layout).stamp(visible(&line));
        // Only the line's start was kept. Its text may start after more zeros than that, or its field come later.
        let is_final =
            stamp.is_some_and(|stamp| stamp.end < REACH) && !matches!(note.layout.place, Place::Key(_));
        if line.len() >= 2 * REACH && (line[0] == 0 || note.layout.place.reaches_far() && !is_final) {
            note.span.clock = Clock::Unknown;
        } else if let Some(stamp) = stamp {
            note.span.add(stamp, note.layout.order);
        } else if Doubt::of_unstamped(visible(&line), note.layout) > Some(Doubt::Value) {
            note.span.remarks.add(Remarks::DOUBT);
        }
    }
}
