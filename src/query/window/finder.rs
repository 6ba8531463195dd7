//! Finds a line's stamp, by the general rules or in the place and format that the caller named.

use jiff::fmt::strtime::BrokenDownTime;

use super::Stamps;
use super::calendar::wall_of;
use crate::frame::Error;
use crate::time::{DAY, Epochs, LEAP_YEAR, Layout, Locator, NANOS, Stamp, keys, table_field, value_start};

/// A stamp in a named format, and no named place, starts within this many bytes of its line's start.
const NEAR: usize = 256;

pub(super) fn check_format(format: &str) -> Result<(), Error> {
    let example = jiff::Timestamp::from_second(1_714_558_507).and_then(|time| time.in_tz("UTC"));
    let printed = example.and_then(|time| jiff::fmt::strtime::format(format, &time));
    match printed {
        Ok(text) if read_formatted(format, text.as_bytes(), 0).is_some() => Ok(()),
        _ => Err(Error::invalid(format_args!(
            "{format:?} is not a time format with a month and a day, such as '%d.%m.%Y %H:%M:%S'"
        ))),
    }
}

/// The stamp in `format` that starts at `at`, if one does.
pub(super) fn read_formatted(format: &str, text: &[u8], at: usize) -> Option<Stamp> {
    let (mut time, len) = BrokenDownTime::parse_prefix(format, &text[at..]).ok()?;
    let unit = match time.subsec_nanosecond() {
        Some(nanos) => {
            [NANOS / 1000, 1000].into_iter().find(|&unit| (nanos as u64).is_multiple_of(unit)).unwrap_or(1)
        }
        None if time.second().is_some() || time.timestamp().is_some() => NANOS,
        None => {
            NANOS
                * if time.minute().is_some() {
                    60
                } else if time.hour().is_some() {
                    3600
                } else {
                    DAY as u64
                }
        }
    };
    let stamp = Stamp {
        wall: 0,
        nanos: time.subsec_nanosecond().unwrap_or(0) as u32,
        offset: Some(0),
        has_year: true,
        unit,
        end: at + len,
    };
    if let Some(instant) = time.timestamp() {
        return Some(Stamp { wall: instant.as_second(), ..stamp });
    }
    let has_year = time.year().is_some();
    time.set_year(time.year().or(Some(LEAP_YEAR as i16))).ok()?;
    if !has_year {
        time.set_weekday(None);
    }
    Some(Stamp {
        wall: wall_of(time.to_datetime().ok()?),
        offset: time.offset().map(|offset| offset.seconds()),
        has_year,
        ..stamp
    })
}

/// Where a text keeps its stamps, as its start shows. With a named field, [`Layout::Plain`] stands for a key.
pub(super) fn learn(stamps: &Stamps, start: &[u8]) -> Option<Layout> {
    let Some(field) = &stamps.field else {
        return if stamps.format.is_some() { Some(Layout::Plain) } else { Layout::learn(start) };
    };
    let lines = || start.split(|&byte| byte == b'\n').map(Locator::visible);
    let separator_of =
        |line: &[u8]| b"\t,;|".iter().copied().find(|separator| line.contains(separator)).unwrap_or(b' ');
    if let Some(index) = field.parse::<u8>().ok().and_then(|number| number.checked_sub(1)) {
        // The separator is the first under which that field is a stamp.
        let mut layouts = b"\t,;| ".iter().map(|&separator| Layout::Field { separator, index });
        return layouts.find(|&layout| lines().any(|line| Finder::new(stamps, layout).stamp(line).is_some()));
    }
    if lines().any(|line| Finder::new(stamps, Layout::Plain).stamp(line).is_some()) {
        return Some(Layout::Plain);
    }
    lines().find_map(|line| {
        // Zeek and the W3C log format name their fields in a comment.
        let commented = line.get(..7).is_some_and(|word| word.eq_ignore_ascii_case(b"#fields"));
        let separator = separator_of(line);
        let mut names = line.split(|&byte| byte == separator).skip(commented.into());
        let index = names.position(|name| {
            name.trim_ascii().split(|&byte| byte == b'"').any(|name| name == field.as_bytes())
        })?;
        Some(Layout::Field { separator, index: index.try_into().ok()? })
    })
}

pub(super) struct Finder<'a> {
    stamps: &'a Stamps,
    layout: Layout,
    locator: Locator,
}

impl<'a> Finder<'a> {
    pub fn new(stamps: &'a Stamps, layout: Layout) -> Self {
        Self { stamps, layout, locator: Locator::new(layout) }
    }

    #[inline]
    pub fn stamp(&mut self, line: &[u8]) -> Option<Stamp> {
        if self.stamps.field.is_none() && self.stamps.format.is_none() {
            self.locator.stamp(line)
        } else {
            self.named(Locator::visible(line))
        }
    }

    fn named(&mut self, line: &[u8]) -> Option<Stamp> {
        let mut read = |at: usize| match &self.stamps.format {
            Some(format) => read_formatted(format, line, at)
                .or_else(|| read_formatted(format, line, value_start(line, at))),
            None => self.locator.parser.read(line, value_start(line, at), Epochs::All),
        };
        match (self.layout, &self.stamps.field) {
            (Layout::Field { separator, index }, _) => read(table_field(line, separator, index.into())?),
            (_, Some(field)) => {
                // Of a path such as `meta.time`, the last name counts, at that depth.
                let (depth, last) = (field.split('.').count(), field.rsplit('.').next()?.as_bytes());
                let named = keys(line)
                    .into_iter()
                    .filter(|key| key.name == field.as_bytes() || key.name == last && key.depth == depth);
                named.map(|key| (key.depth, key.value)).min().and_then(|(_, value)| read(value))
            }
            // An indented line continues the one before.
            _ if line.first()?.is_ascii_whitespace() => None,
            _ => {
                let starts_word = |&at: &usize| {
                    at == 0 || !line[at - 1].is_ascii_alphanumeric() && !line[at].is_ascii_whitespace()
                };
                (0..line.len().min(NEAR)).filter(starts_word).find_map(read)
            }
        }
    }
}
