//! Writes the templates' text, which is the text of column 0.

use std::ops::Range;

use super::contexts::Fields;
use crate::base::bytes::{put_short, put_size};
use crate::columns::encode::cut::scan::Scan;
use crate::columns::encode::cut::tokens::Cut;
use crate::columns::encode::group::table::Table;
use crate::columns::format::{ESCAPE, SLOT};

fn is_plain(bytes: &[u8]) -> bool {
    memchr::memchr3(SLOT, ESCAPE, b'\n', bytes).is_none()
}

/// Appends `src[range]`, which needs no escapes if it is known to be `plain`.
#[inline(always)]
fn put_literal(out: &mut Vec<u8>, src: &[u8], range: Range<usize>, plain: bool) {
    if plain {
        return put_short(out, src, range);
    }
    for &byte in &src[range] {
        out.extend(matches!(byte, SLOT | ESCAPE | b'\n').then_some(ESCAPE));
        out.push(byte);
    }
}

/// Writes each template with its constants filled in. `fields` has each column's first field, and its contexts'.
pub(crate) fn write(scan: &Scan, table: &Table, fields: &[(usize, Fields)], src: &[u8], out: &mut Vec<u8>) {
    out.clear();
    let cuts_words = !matches!(scan.cutting.cut, Cut::Values | Cut::Fields(_));
    for (id, template) in scan.templates.iter().enumerate() {
        let (skeletons, Range { start: mut from, end }) = scan.among_skeletons(id);
        let ends_line = skeletons[from..end].ends_with(b"\n");
        let end = end - usize::from(ends_line);
        // Few inputs have a byte to escape, so one search settles it for all the short pieces of a template.
        let (plain, mut routes) = (is_plain(&skeletons[from..end]), table.routes(id).iter().peekable());
        for (index, slot) in scan.slots[template.slots()].iter().enumerate() {
            put_literal(out, skeletons, from..slot.mark as usize, plain);
            from = slot.mark as usize + 1;
            if let Some(route) = routes.next_if(|route| route.slot as usize == index) {
                let (first, of_context) = &fields[usize::from(route.column)];
                out.push(SLOT);
                put_size(out, first + usize::from(of_context[usize::from(route.context)]));
            } else {
                put_literal(out, src, slot.first.range(), cuts_words || is_plain(&src[slot.first.range()]));
            }
        }
        put_literal(out, skeletons, from..end, plain);
        out.extend_from_slice(if ends_line { b"\n" } else { &[SLOT, 0] });
    }
}
