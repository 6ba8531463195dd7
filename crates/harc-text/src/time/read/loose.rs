//! AM, PM or a zone that stands apart from its clock: in a field of its own, in brackets, or before a colon; and AM or
//! PM in another language. On one line that may as well be a country, an amount or a word of the message, so it counts only in a log whose stamps
//! nearly all have one.

use super::scanner::{Scanner, ends_word, space_len};
use super::tail;
use crate::time::stamp::Zone;

/// The most punctuation between two parts of a stamp, as in `" | "`.
const LONGEST_JOINT: usize = 5;

/// What `read` finds after the punctuation that ends a field and starts the next, unless it is a key.
fn in_next_field<T>(
    scan: &mut Scanner,
    more: &[u8],
    read: impl FnOnce(&mut Scanner, &[u8]) -> Option<T>,
) -> Option<T> {
    scan.attempt(|scan| {
        let is_joint = |byte: &&u8| b"\t ,;|\"'[]()".contains(byte) || more.contains(byte);
        let joint = &scan.rest()[..scan.rest().iter().take(LONGEST_JOINT).take_while(is_joint).count()];
        scan.at += joint.len();
        read(scan, joint).filter(|_| !joint.is_empty() && !scan.rest().starts_with(b"\":"))
    })
}

/// The hours that AM or PM adds to `hour`.
pub(super) fn half_day(scan: &mut Scanner, hour: i64, host: bool) -> Option<i64> {
    in_next_field(scan, b"_-", |scan, _| tail::half_day(scan, hour, host)?)
        .or_else(|| foreign_half_day(scan, hour))
}

/// The words for AM and PM in other languages.
#[rustfmt::skip]
const HALF_DAYS: [[&str; 2]; 31] = [
    ["vorm.", "nachm."], ["上午", "下午"], ["午前", "午後"], ["오전", "오후"], ["ص", "م"], ["ق.ظ.", "ب.ظ."], ["ق.ظ", "ب.ظ"],
    ["π.μ.", "μ.μ."], ["πμ", "μμ"], ["ÖÖ", "ÖS"], ["SA", "CH"], ["PG", "PTG"], ["dop.", "odp."], ["dop.", "pop."],
    ["de.", "du."], ["ap.", "ip."], ["fm", "em"], ["f.h.", "e.h."], ["vm.", "nm."], ["ДП", "ПП"], ["дп", "пп"],
    ["पूर्वाह्न", "अपराह्न"], ["ก่อนเที่ยง", "หลังเที่ยง"], ["לפנה״צ", "אחה״צ"], ["da manhã", "da tarde"], ["e paradites", "e pasdites"],
    ["PD", "MD"], ["vormittags", "nachmittags"], ["முற்பகல்", "பிற்பகல்"], ["পূর্বাহ্ণ", "অপরাহ্ণ"], ["priešpiet", "popiet"],
];

fn foreign_half_day(scan: &mut Scanner, hour: i64) -> Option<i64> {
    let rest = scan.rest();
    let is_joint = |byte: &&u8| b"\t ,;|\"".contains(byte);
    let gap = space_len(rest).max(rest.iter().take(LONGEST_JOINT).take_while(is_joint).count());
    // Nearly every stamp is followed by something else.
    (hour <= 12 && rest.get(gap).is_some_and(|&first| FIRST_BYTES[usize::from(first)])).then_some(())?;
    let is_next = |word: &&str| rest[gap..].strip_prefix(word.as_bytes()).is_some_and(ends_word);
    let (half, word) =
        HALF_DAYS.iter().find_map(|words| words.iter().enumerate().find(|(_, word)| is_next(word)))?;
    scan.at += gap + word.len();
    Some(12 * half as i64 - if hour == 12 { 12 } else { 0 })
}

/// Whether one of [`HALF_DAYS`] starts with each byte.
static FIRST_BYTES: [bool; 256] = {
    let (mut starts, mut i) = ([false; 256], 0);
    while i < 2 * HALF_DAYS.len() {
        starts[HALF_DAYS[i / 2][i % 2].as_bytes()[0] as usize] = true;
        i += 1;
    }
    starts
};

/// The zone of a clock. A table that has the date and the clock in one field may have a user's region or an amount
/// such as `-1000` beside them, so those are doubtful unless the two are `spread` over fields too.
pub(super) fn zone(scan: &mut Scanner, spread: bool) -> Option<Zone> {
    in_next_field(scan, b"", |scan, joint| {
        let start = scan.at as u32;
        if let Some(len) = spelt_out(scan.rest()) {
            scan.at += len;
            return Some(Zone::Doubtful { start, len: len as u8 });
        }
        // What a space alone parts from the clock is no loose part.
        joint.iter().find(|&&byte| byte != b' ')?;
        let may_be_number = matches!(scan.rest(), [b'+' | b'-', b'1', _, next, ..] if *next != b':');
        let is_in_brackets = joint.ends_with(b"[") || joint.ends_with(b"(");
        let zone = tail::plain_zone(scan)?;
        let is_doubtful =
            !spread && !is_in_brackets && (may_be_number || matches!(zone, Zone::Region { .. }));
        Some(if is_doubtful { Zone::Doubtful { start, len: (scan.at - start as usize) as u8 } } else { zone })
    })
}

/// The length of a name that no database has: `ET` and its like, or one such as `Pacific Daylight Time`.
fn spelt_out(text: &[u8]) -> Option<usize> {
    const LONGEST: usize = 48;
    if let [b'E' | b'C' | b'M' | b'P', b'T', rest @ ..] = text {
        return ends_word(rest).then_some(2);
    }
    text.first().filter(|first| first.is_ascii_uppercase())?;
    let is_part = |byte: &&u8| byte.is_ascii_alphabetic() || b". ".contains(byte);
    let words = &text[..text.iter().take(LONGEST).take_while(is_part).count()];
    let ends = |len: &usize| {
        [&b" Standard Time"[..], b" Daylight Time", b" Summer Time"]
            .iter()
            .any(|end| words[..*len].ends_with(end))
    };
    (1..=words.len()).find(ends)
}
