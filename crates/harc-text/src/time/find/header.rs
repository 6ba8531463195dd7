//! Names: those of a table's columns, and how surely a name says that its value is a record's time.

use crate::record::keys::column_names;

/// Names that mean nothing but a record's own time, in lower case and without punctuation.
const OWN_TIME: [&str; 16] = [
    "t",
    "ts",
    "time",
    "timestamp",
    "datetime",
    "dateandtime",
    "asctime",
    "eventtime",
    "logtime",
    "timelocal",
    "timeiso8601",
    "timemillis",
    "timecreated",
    "timegenerated",
    "timeunixnano",
    "realtimetimestamp",
];

/// Words that make a name that of some time.
const TIME_WORDS: [&str; 10] =
    ["time", "date", "timestamp", "datetime", "stamp", "ts", "at", "when", "created", "starttime"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Naming {
    /// It has no name, or one that says nothing of time.
    #[default]
    None,
    /// Such as `start_time` or `created_at`.
    SomeTime,
    OwnTime,
}

/// `StartTimeUnixNano` and `created_at` have words; `candidate` and `runtime` are one each.
fn words(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.chunk_by(|a, b| {
        a.is_ascii_alphabetic() && b.is_ascii_lowercase() || a.is_ascii_uppercase() && b.is_ascii_uppercase()
    })
}

impl Naming {
    /// Whether `name` is [`Naming::OwnTime`].
    #[inline]
    pub fn is_own_time(name: &[u8]) -> bool {
        let letters = || name.iter().filter(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_lowercase);
        // Few other names agree with one of them at both ends.
        let ends = (letters().next(), letters().next_back());
        OWN_TIME.iter().any(|known| {
            (known.bytes().next(), known.bytes().next_back()) == ends && letters().eq(known.bytes())
        })
    }

    pub fn of(name: &[u8]) -> Self {
        let is_of_time =
            |word: &[u8]| TIME_WORDS.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(word));
        if Self::is_own_time(name) {
            Self::OwnTime
        } else if words(name).any(is_of_time) {
            Self::SomeTime
        } else {
            Self::None
        }
    }
}

/// Whether `line` is a comment that names the columns, as in Zeek's logs and the W3C log format.
pub(super) fn is_fields_comment(line: &[u8]) -> bool {
    line.get(..7).is_some_and(|word| word.eq_ignore_ascii_case(b"#fields"))
}

/// Whether a column of this name holds lengths of time, which may be written as times of day are.
pub(super) fn is_duration(name: &[u8]) -> bool {
    const WORDS: [&str; 6] = ["duration", "elapsed", "length", "spent", "taken", "total"];
    words(name).any(|word| WORDS.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(word)))
}

/// Whether a column of this name holds ids.
pub(super) fn is_id(name: &[u8]) -> bool {
    words(name).any(|word| word.eq_ignore_ascii_case(b"id")) && Naming::of(name) == Naming::None
}

/// The separator of a header line that has a column of this name, and the column's index.
pub fn column_named(line: &[u8], name: &[u8]) -> Option<(u8, u8)> {
    b"\t,;| ".iter().filter(|separator| line.contains(separator)).find_map(|&separator| {
        Some((
            separator,
            column_names(line, separator).iter().position(|other| other == name)?.try_into().ok()?,
        ))
    })
}
