//! Notices lines that got no stamp and seem to have one.
//!
//! A date and time that no rule reads is doubt at once, and so is a stamp in another place than the log's. What is more
//! likely a value in a message takes a few lines in a row to look like a second kind of log.

use super::layout::Layout;
use super::locate::label;
use super::words::openings;
use crate::record::keys::word_starts;
use crate::time::read::{Epochs, StampReader};
use crate::time::stamp::{DateOrder, Loose};
use harc_codec::simd::loads::{array, padded};
use harc_codec::simd::{Kernel, Simd, with_simd};

/// How far into a line of text a stamp is suspected. A JSON or XML record may have its own anywhere.
const NEAR: usize = 160;
/// The most bytes that a date takes before its time.
const LONGEST_DATE: usize = 40;
/// So many lines with a value that could be a stamp, with no stamped line among them, are doubt.
const VALUES_IN_A_ROW: u8 = 3;
/// What leads up to a date in a sentence.
const PROSE: [&str; 12] =
    ["at", "on", "since", "until", "from", "to", "by", "of", "after", "before", "is", "was"];

/// What a line seems to have, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    /// A number that could be a Unix time, a date in a sentence or after a label, or a bare time of day.
    Value,
    /// Any other stamp that can be read.
    Elsewhere,
    /// A date and time that cannot be read.
    Unreadable,
}

/// How much the latest lines look like those of a log whose stamps are not found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Suspicion {
    values: u8,
}

impl Suspicion {
    #[inline]
    pub fn relieve(&mut self, stamped_lines: usize) {
        if stamped_lines > 0 {
            self.values = 0;
        }
    }

    /// Takes in a line, and says whether there is doubt now.
    pub fn raise(&mut self, doubt: Doubt) -> bool {
        self.values = VALUES_IN_A_ROW.min(self.values + 1);
        doubt > Doubt::Value || self.values == VALUES_IN_A_ROW
    }
}

/// Calls `pick` with the place of each separator in a time of day (`true`), and of each long number's start (`false`).
#[inline(always)]
fn find_digits<S: Simd, T>(
    simd: S,
    text: &[u8],
    mut pick: impl FnMut(usize, bool) -> Option<T>,
) -> Option<T> {
    /// Chunks overlap, so that each mark is seen with the bytes around it.
    const STEP: usize = 48;
    for base in (0..text.len()).step_by(STEP) {
        let chunk = padded::<64>(text, base);
        let digits = simd.digits(&chunk);
        let (dots, spaces) = (simd.equal_bytes(&chunk, b'.'), simd.equal_bytes(&chunk, b' '));
        let dotted = dots & dots >> 3 & digits >> 4 & digits >> 5 & spaces << 3;
        let clocks = (simd.equal_bytes(&chunk, b':') | dotted) & digits << 1 & digits >> 1 & digits >> 2;
        let fours = digits & digits >> 1 & digits >> 2 & digits >> 3;
        let numbers = fours & fours >> 4 & !(digits << 1);
        let mut marks = (clocks | numbers) & !u64::from(base > 0) & ((2 << STEP) - 1);
        while marks != 0 {
            let at = marks.trailing_zeros();
            if let Some(found) = pick(base + at as usize, clocks >> at & 1 == 1) {
                return Some(found);
            }
            marks &= marks - 1;
        }
    }
    None
}

/// Whether `line` has the digits that every stamp has: a time of day, a long number, or a year with its date.
pub(super) fn has_digits_of_a_stamp(line: &[u8]) -> bool {
    let is_year = |four: &[u8]| {
        matches!(four, [b'1', b'9', b'0'..=b'9', b'0'..=b'9'] | [b'2', b'0', b'0'..=b'9', b'0'..=b'9'])
    };
    with_simd!(Kernel::chosen(), |simd| find_digits(simd, line, |_, _| Some(()))).is_some()
        || line[..line.len().min(NEAR)].windows(4).any(is_year)
            && line.iter().filter(|byte| byte.is_ascii_digit()).count() >= 10
}

/// Whether the first `len` bytes of `text` may have a stamp, or cause doubt. Either takes a digit, a separator and
/// two more digits, or six digits in a row. Long lines are not looked at.
#[inline(always)]
pub(in crate::time) fn may_have_stamp<S: Simd>(simd: S, text: &[u8], len: usize) -> bool {
    /// Chunks overlap by the longest of those.
    const STEP: usize = 56;
    if len > 4 * STEP || text.len() < len + 64 {
        return true;
    }
    let mut found = 0;
    for at in (0..len).step_by(STEP) {
        let chunk = array(text, at);
        let digits = simd.digits(chunk) & !u64::MAX.unbounded_shl((len - at) as u32);
        let (pairs, others) = (digits & digits >> 1, simd.bytes_within(chunk, 0, *b"-."));
        // A clock with dots or dashes must have seconds.
        let separators = simd.equal_bytes(chunk, b':') | others & others >> 3 & pairs >> 4;
        found |= digits & separators >> 1 & pairs >> 2 | pairs & pairs >> 2 & pairs >> 4;
    }
    found != 0
}

/// Whether a line starts as `Account Name:` does.
fn is_labelled(line: &[u8]) -> bool {
    label(line)
        .is_some_and(|(name, _)| name.iter().all(|byte| byte.is_ascii_alphabetic() || b" -".contains(byte)))
}

impl Doubt {
    /// What a line without a stamp seems to have. Comments and indented lines start no record.
    #[inline]
    pub fn of_unstamped(line: &[u8], layout: Layout) -> Option<Self> {
        match line {
            [] | [b'\t' | b'\r' | b'\n', ..] | [b' ', b' ', ..] => None,
            [b'#', b' ' | b'A'..=b'Z' | b'a'..=b'z', ..] | [b'-', b'-', b' ', ..] => None,
            // Between the rows of a table, such a line is a part of a quoted field.
            _ if layout.place.column().is_some() && is_labelled(line) => None,
            _ => Self::of(line, layout.order),
        }
    }

    pub(super) fn of(line: &[u8], order: DateOrder) -> Option<Self> {
        let is_record = matches!(line, [b'{' | b'<', ..]);
        let (text, mut most, mut covered) =
            (&line[..if is_record { line.len() } else { line.len().min(NEAR) }], None, 0);
        with_simd!(Kernel::chosen(), |simd| find_digits(simd, text, |at, is_clock| {
            if at >= covered {
                let (doubt, end) =
                    if is_clock { Self::of_clock(line, at, order) } else { Self::of_number(line, at) };
                (most, covered) = (most.max(doubt), end);
            }
            most.filter(|&most| most == Self::Unreadable)
        }));
        most
    }

    /// Of the long number at `at`, and where it ends.
    #[cold]
    fn of_number(line: &[u8], at: usize) -> (Option<Self>, usize) {
        let stands_alone = at == 0 || b" \t,;|:=[(\"".contains(&line[at - 1]);
        match StampReader::default().read(line, at, Epochs::All).filter(|_| stands_alone) {
            Some(stamp) if !stamp.is_number => (Some(Self::Elsewhere), stamp.end),
            // Lists of values and the greatest 32-bit number are common in messages.
            Some(stamp) if matches!(line[0], b',' | b'(') || stamp.wall == i64::from(i32::MAX) => {
                (None, stamp.end)
            }
            Some(stamp) => (Some(Self::Value), stamp.end),
            None => (None, at),
        }
    }

    /// Of the time of day that has its first colon, or a dot for one, at `colon`, and where it ends.
    #[cold]
    fn of_clock(line: &[u8], colon: usize, order: DateOrder) -> (Option<Self>, usize) {
        let (from, mut reader) = (colon.saturating_sub(LONGEST_DATE), StampReader::new(order, Loose::NONE));
        let after_equals = (from + 1..colon).filter(|&at| matches!(line[at - 1], b'=' | b'/' | b'_'));
        let words = word_starts(&line[from..colon]).flat_map(|start| openings(line, from + start));
        let starts = words.map(|(at, _)| at).chain(after_equals).filter(|&at| at < colon);
        if let Some(stamp) =
            starts.filter_map(|at| reader.read(line, at, Epochs::None)).find(|stamp| stamp.end > colon)
        {
            let before = &line[..stamp.start];
            let last_word = before.trim_ascii_end().rsplit(|&byte| byte == b' ').next().unwrap_or_default();
            let doubt = match before {
                // SQL and its like quote their values so.
                [.., b' ' | b'(' | b',', b'\''] | [b'\''] if !line.starts_with(b"{") => None,
                _ if is_labelled(line) || PROSE.iter().any(|word| word.as_bytes() == last_word) => {
                    Some(Self::Value)
                }
                _ => Some(Self::Elsewhere),
            };
            return (doubt, stamp.end);
        }
        let separator = line[colon];
        let is_part = |byte: &&u8| byte.is_ascii_hexdigit() || **byte == separator;
        let end = colon + line[colon..].iter().take_while(is_part).count();
        let hour = line[from..colon].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        // A colon may also part the year from the time.
        let (start, clock) = if hour == 4 {
            (colon + 1, &line[colon + 1..end])
        } else {
            (colon - hour, &line[colon - hour..end])
        };
        let parts = Vec::from_iter(clock.split(|&byte| byte == separator).filter(|part| !part.is_empty()));
        let is_clock = match parts[..] {
            [[b'0'..=b'2', b'0'..=b'9'] | [b'0'..=b'9'], [b'0'..=b'5', b'0'..=b'9'], ref rest @ ..] => {
                matches!(
                    rest,
                    [] | [[b'0'..=b'6', b'0'..=b'9', ..]] | [[b'0'..=b'6', b'0'..=b'9'], [_, _, _, ..]]
                )
            }
            _ => false,
        };
        let (before, has_seconds) = (&line[from..start], parts.len() > 2);
        let doubt = match Self::numbers_of_date(before) {
            _ if !is_clock
                || before.last().is_some_and(|&byte| byte.is_ascii_alphanumeric() && byte != b'T') =>
            {
                None
            }
            // The end of an address, and a port.
            _ if !has_seconds && before.ends_with(b".") => None,
            3.. => Some(Self::Unreadable),
            2 if has_seconds => Some(Self::Unreadable),
            1 if has_seconds && from == 0 && before.split(|&byte| byte == b' ').count() <= 4 => {
                Some(Self::Unreadable)
            }
            0 if has_seconds && start <= 1 => Some(Self::Value),
            _ => None,
        };
        (doubt, end)
    }

    /// How many numbers that could be a day, month or year are at the end of `text`, with at most a word among them.
    fn numbers_of_date(text: &[u8]) -> usize {
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
        let (mut numbers, mut words) = (0, 0);
        for piece in text
            .chunk_by(|a, b| (a.is_ascii_digit(), is_letter(a)) == (b.is_ascii_digit(), is_letter(b)))
            .rev()
        {
            match piece {
                [b'0'..=b'9', ..] if matches!(piece.len(), 1 | 2 | 4) => numbers += 1,
                [b'0'..=b'9', ..] if matches!(piece.len(), 6 | 8) && numbers == 0 => return 2,
                // The signs for year, month and day in Chinese, Japanese and Korean are one character each.
                [0xe0..=0xef, _, _] | [b'T'] => {}
                [first, ..] if is_letter(first) && words == 0 => words += 1,
                _ if piece.len() <= 3 && piece.iter().all(|byte| b" \t-/.,:_=".contains(byte)) => {}
                _ => break,
            }
        }
        numbers
    }
}
