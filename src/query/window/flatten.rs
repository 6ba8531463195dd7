//! Shows a survey one record to a line, in a source whose records span lines or share them.

use std::ops::ControlFlow;

use harc_text::record::framing::{Framer, Framing, Sequel, State, UnitKind, has_several_records};

use crate::query::piece::BYTE_ORDER_MARK;
use crate::source::preview::{Glimpse, MOST_HELD, Preview, Reached};

/// Text that is not a whole record yet is looked at again after each piece, until it is this long. Then it must double first.
const SHORT: usize = 1 << 20;

/// Takes the whole units from the front of `text`, and returns them as lines.
fn take_lines(framing: &Framing, text: &mut Vec<u8>, state: &mut State, sequel: Sequel) -> Vec<u8> {
    let whole = memchr::memrchr(b'\n', text).map_or(0, |last| last + 1);
    let takes_all = sequel == Sequel::End || text.len() - whole > SHORT && framing.can_cut_line(state, text);
    let shown = if takes_all { &text[..] } else { &text[..whole] };
    let (mut framer, mut lines) = (Framer::new(framing, shown, std::mem::take(state), sequel), Vec::new());
    while let Some(mut unit) = framer.next() {
        if unit.kind == UnitKind::Line && has_several_records(&shown[unit.range.clone()]) {
            let Some(first) = framer.divide(&unit) else { break };
            unit = first;
        }
        let unit = &shown[unit.range];
        let unit = unit.strip_suffix(b"\n").unwrap_or_else(|| unit.trim_ascii_start());
        lines.extend(unit.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte }).chain([b'\n']));
    }
    let len = framer.at;
    *state = framer.state;
    text.drain(..len);
    lines
}

/// As [`Preview::scan`], from the start of the source up to `end`.
pub(super) fn scan(
    preview: &mut Preview,
    framing: &Framing,
    end: u64,
    visit: &mut dyn FnMut(Glimpse) -> ControlFlow<()>,
) -> Reached {
    let (mut open, mut state, mut tried, mut is_first) = (Vec::new(), framing.start(), 0, true);
    let reached = preview.scan(0..end, &mut |glimpse| {
        let Glimpse::Text(text) = glimpse else { return visit(glimpse) };
        let text = text.strip_prefix(BYTE_ORDER_MARK).filter(|_| is_first).unwrap_or(text);
        is_first = false;
        text.chunks(SHORT).try_for_each(|text| {
            open.extend_from_slice(text);
            if open.len() > SHORT && open.len() < 2 * tried {
                return ControlFlow::Continue(());
            }
            let sequel = if open.len() as u64 > MOST_HELD { Sequel::End } else { Sequel::More };
            let lines = take_lines(framing, &mut open, &mut state, sequel);
            tried = open.len();
            visit(Glimpse::Text(&lines))
        })
    });
    let is_left = reached == Reached::End
        && visit(Glimpse::Text(&take_lines(framing, &mut open, &mut state, Sequel::End))).is_break();
    if is_left { Reached::Elsewhere } else { reached }
}
