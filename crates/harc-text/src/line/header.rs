//! Finds where the header of a text line ends.
//!
//! A header is anchored by a stamp or a level among the line's first tokens. From there it goes on over what loggers put
//! before a message: brackets, the name of some code, ids, and separators. Prose ends it. In doubt a token is left to the
//! message, where it costs a reader little.

use super::syslog::{self, Origin};
use super::token::{Mark, Token, is_month, skip_blanks, tokens};
use crate::record::Severity;

/// How many tokens are looked at for each part of a header.
const REACH: usize = 8;
/// How many headers may stand in a row, as a container's, syslog's and the program's own do.
const MOST_NESTED: usize = 3;

/// What a line's header says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// Where the message starts.
    pub end: usize,
    pub level: Option<Severity>,
    pub origin: Origin,
}

impl Header {
    /// That of `line`, which has no line break. It is empty if the line has none.
    pub fn of(line: &[u8]) -> Self {
        let mut header = Self::default();
        for depth in 0..MOST_NESTED {
            let mut scan = Scan { line, at: header.end, level: None, is_nested: depth > 0, needs_end: true };
            let carrier = scan.read();
            header.level = scan.level.or(header.level);
            header.end = if scan.at == 0 { 0 } else { skip_blanks(line, scan.at) };
            let Some(origin) = carrier else { break };
            if header.origin == Origin::default() {
                header.origin = origin;
            }
        }
        header
    }

    /// The level in the line's first header, unless that is a carrier's. It is found sooner than the header's end.
    pub(super) fn own_level(line: &[u8]) -> Option<Severity> {
        let mut scan = Scan { line, at: 0, level: None, is_nested: false, needs_end: false };
        (!line.starts_with(b"<") && scan.read().is_none()).then_some(scan.level)?
    }
}

struct Scan<'a> {
    line: &'a [u8],
    /// The end of what is known to be header.
    at: usize,
    level: Option<Severity>,
    /// Whether this is the message of another header. Then only a stamp at its very start makes a header.
    is_nested: bool,
    needs_end: bool,
}

impl<'a> Scan<'a> {
    fn ahead(&self) -> impl Iterator<Item = Token<'a>> + Clone + use<'a> {
        tokens(self.line, self.at).take(REACH)
    }

    fn is_last(&self, token: Token) -> bool {
        skip_blanks(self.line, token.end()) == self.line.len()
    }

    /// Reads one header. If it is that of a carrier, whose message may have a header of its own, gives its origin.
    fn read(&mut self) -> Option<Origin> {
        let priority = syslog::priority(&self.line[self.at..]);
        if let Some((level, len)) = priority {
            (self.level, self.at) = (Some(level), self.at + len);
            if let Some((origin, end)) = syslog::modern(self.line, self.at) {
                self.at = end;
                return Some(origin);
            }
        }
        if self.glued_level() || self.klog() {
            return None;
        }
        let lead = self.ahead();
        let level_of_priority = self.level.take();
        let stamp = self.anchor();
        let own_level = self.level.or_else(|| stamp?.level_beside_stamp());
        self.level = own_level.or(level_of_priority);
        let Some(stamp) = stamp else {
            if self.level.is_some() && priority.is_none() && !self.is_nested {
                self.tail();
            }
            return None;
        };
        let month = lead.take_while(|token| token.start < stamp.start).position(|token| is_month(token.text));
        // The year may follow the time, as in `Wed May 1 10:15:00 2024`. In syslog's stamp it does not.
        self.rest_of_stamp(stamp, month.is_some_and(|month| month > 0) || stamp.is_epoch());
        if self.cells(stamp.start) {
            return None;
        }
        let is_bsd = month == Some(0) && self.at == stamp.end() && !self.line[..stamp.start].contains(&b',');
        if self.container_stream() {
            return Some(Origin::default());
        }
        if (self.level.is_none() || priority.is_some())
            && !self.is_nested
            && !stamp.is_bracketed()
            && !stamp.is_epoch()
            && let Some((origin, end)) = syslog::traditional(self.line, self.at, is_bsd || priority.is_some())
        {
            self.at = end;
            return Some(origin);
        }
        if !self.columns() {
            if own_level.is_none() {
                self.level_after_stamp();
            }
            self.tail();
        }
        None
    }

    /// Python's `WARNING:app.db:message`, and Android's `E/Tag( 123): message`.
    fn glued_level(&mut self) -> bool {
        let rest = &self.line[skip_blanks(self.line, self.at)..];
        let start = self.line.len() - rest.len();
        let colon = |from: usize| Some(from + rest[from..].iter().take(96).position(|&byte| byte == b':')?);
        let found = match rest {
            [letter @ (b'V' | b'D' | b'I' | b'W' | b'E' | b'F'), b'/', ..] => Severity::of_value(&[*letter])
                .zip(colon(2).filter(|&at| !rest.starts_with(b"I/O ") && at > 2)),
            _ => rest
                .iter()
                .position(|byte| !byte.is_ascii_uppercase())
                .filter(|&at| at > 0 && rest[at] == b':')
                .and_then(|at| {
                    let name_end = colon(at + 1).filter(|&end| !rest[at..end].contains(&b' '))?;
                    Some((Severity::parse(&rest[..at])?, name_end))
                }),
        };
        let Some((level, end)) = found else { return false };
        self.level = Some(level);
        if !self.is_nested {
            self.at = start + end + 1;
        }
        true
    }

    /// klog's `I0501 10:15:00.123456    1985 file.go:59] message`.
    fn klog(&mut self) -> bool {
        // In an outline, the letter and the date are one digit.
        if matches!(self.line[skip_blanks(self.line, self.at)..], [b'1'..=b'9', ..] | [b'0', b'-' | b'/', ..])
        {
            return false;
        }
        let mut ahead = self.ahead();
        let Some(date) = ahead.next().filter(|date| date.is_number()) else { return false };
        let is_clock = ahead.next().is_some_and(Token::has_clock);
        let is_place = |token: &Token| token.text.ends_with(b"]") && !token.text.contains(&b'[');
        let Some(place) = is_clock.then(|| ahead.take(2).find(is_place)).flatten() else { return false };
        (self.level, self.at) = (Severity::of_value(&date.text[..1]), place.end());
        true
    }

    /// Goes past the first stamp, and gives it; or if there is none, past the first level.
    fn anchor(&mut self) -> Option<Token<'a>> {
        let (mut prose, mut epoch, mut after_level) = (0, None, None);
        for token in self.ahead() {
            if token.text[0] == b'{' && token.text.contains(&b'"') {
                break;
            }
            if token.is_stamp() && (prose == 0 || after_level.is_none() && !self.is_last(token)) {
                self.at = token.end();
                return Some(token);
            }
            if let Some((level, Mark::Clear)) = token.level().filter(|_| after_level.is_none())
                && (prose == 0 || self.line[..token.start].trim_ascii_end().ends_with(b"|"))
            {
                (self.level, after_level) = (Some(level), Some(token.end()));
                continue;
            }
            let is_date = token.is_calendar_name() || token.is_number();
            if self.is_nested && !is_date || token.is_pair() {
                break;
            }
            epoch = epoch.or(Some(token).filter(|token| token.is_epoch() && !self.is_last(*token)));
            prose += usize::from(token.is_prose());
            let leads_with_number = || self.ahead().next().is_some_and(Token::has_digit);
            if prose > 1 && (epoch.is_some() || !leads_with_number()) || prose > 3 {
                break;
            }
        }
        if self.is_nested {
            return None;
        }
        if let Some(end) = after_level {
            self.at = end;
            return None;
        }
        epoch
            .filter(|_| self.ahead().next().is_some_and(|first| !first.is_prose()))
            .inspect(|epoch| self.at = epoch.end())
    }

    /// Goes past the tokens that belong to the stamp which started with `last`. `takes_number` allows one such as a year.
    fn rest_of_stamp(&mut self, mut last: Token<'a>, mut takes_number: bool) {
        for token in self.ahead() {
            let is_year =
                takes_number && token.is_number() && (last.is_epoch() || !self.starts_tag(token.end()));
            takes_number &= !is_year;
            let is_minute = !last.has_clock() && token.text[0].is_ascii_digit() && token.text.contains(&b':');
            if !(token.has_clock() && token.text[0].is_ascii_digit()
                || token.is_zone()
                || is_year
                || is_minute)
            {
                return;
            }
            (self.at, last) = (token.end(), token);
        }
    }

    /// Whether syslog's tag follows `at`, so that what ends there is a host.
    fn starts_tag(&self, at: usize) -> bool {
        tokens(self.line, at)
            .next()
            .is_some_and(|token| token.text.ends_with(b":") && token.level().is_none())
    }

    /// The `stdout F` of a container's log.
    fn container_stream(&mut self) -> bool {
        let mut ahead = self.ahead();
        let is_stream = ahead.next().is_some_and(|token| matches!(token.text, b"stdout" | b"stderr"));
        let flag = ahead.next().filter(|token| is_stream && matches!(token.text, b"F" | b"P"));
        flag.inspect(|flag| self.at = flag.end()).is_some()
    }

    /// The stamp's tokens from `start` on may have run into more, as in `stamp,INFO,app,message`. Goes past the single words there.
    fn cells(&mut self, start: usize) -> bool {
        let starts_word = |rest: &[u8]| {
            let mut run = rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).peekable();
            run.peek().is_some() && run.all(u8::is_ascii_alphabetic)
        };
        let mut commas = memchr::memchr2_iter(b',', b';', &self.line[start..self.at]).map(|at| start + at);
        let first = commas.find(|&at| starts_word(&self.line[at + 1..])).filter(|_| self.line[start] != b'[');
        let follows_clock = |at: usize| {
            let before = &self.line[start..at];
            (!before.starts_with(b"[") || before.ends_with(b"]")) && tokens(before, 0).any(Token::has_clock)
        };
        let colon = memchr::memchr_iter(b':', &self.line[start..first.unwrap_or(self.at)])
            .map(|at| start + at)
            .filter(|&at| starts_word(&self.line[at + 1..]))
            .take(REACH)
            .find(|&at| follows_clock(at));
        if let Some(colon) = colon {
            self.at = colon + 1;
            self.colon_cells();
            return true;
        }
        let Some(first) = first else { return false };
        let is_cell = |cell: &&[u8]| {
            cell.last() == Some(&self.line[first]) && !cell.iter().any(|byte| b" \"".contains(byte))
        };
        self.at = first + 1;
        for cell in
            self.line[self.at..].split_inclusive(|&byte| byte == self.line[first]).take_while(is_cell).take(3)
        {
            self.level = self.level.or(Severity::parse(&cell[..cell.len() - 1]));
            self.at += cell.len();
        }
        true
    }

    /// Goes past the level and the name in `stamp:INFO:app:message` or `stamp:app:INFO:message`. Messages have colons too, so
    /// nothing is taken without a level, and at most one name after it.
    fn colon_cells(&mut self) {
        let cells = self.line[self.at..].split_inclusive(|&byte| byte == b':').map_while(|cell| {
            let word = cell.strip_suffix(b":")?.trim_ascii();
            (!word.iter().any(|byte| b" \"=".contains(byte))).then_some((word, cell.len()))
        });
        let (mut cells, mut end) = (cells.take(3).enumerate(), self.at);
        let found = cells.find_map(|(place, (word, len))| {
            end += len;
            Some((place, Severity::parse(word).filter(|_| !word.iter().any(u8::is_ascii_digit))?))
        });
        let Some((place, level)) = found else { return };
        let name = cells.next().filter(|_| place == 0 && !self.line[end..].starts_with(b" "));
        // The scheme of a URL is no name.
        let name_len = name.map(|(_, (_, len))| len).filter(|len| !self.line[end + len..].starts_with(b"/"));
        (self.level, self.at) = (Some(level), end + name_len.unwrap_or(0));
    }

    /// Goes past single words between bars, as in `stamp|INFO|app|message`.
    fn columns(&mut self) -> bool {
        let mut ahead = tokens(self.line, self.at);
        let Some(bar) = ahead.next().filter(|token| token.text == b"|") else { return false };
        self.at = bar.end();
        for _ in 0..REACH {
            let Some((cell, bar)) = ahead.next().zip(ahead.next()).filter(|(_, bar)| bar.text == b"|") else {
                break;
            };
            self.level = self.level.or(cell.level().map(|(level, _)| level));
            self.at = bar.end();
        }
        true
    }

    fn level_after_stamp(&mut self) {
        if self.glued_level() {
            return;
        }
        let (mut prose, mut ids, mut names) = (0, 0, 0);
        for token in self.ahead() {
            let after = &self.line[token.end()..];
            match token.level() {
                Some((level, Mark::Clear)) => return (self.level, self.at) = (Some(level), token.end()),
                Some((level, Mark::Faint)) if token.text.len() == 1 && prose == 0 => {
                    let next = tokens(self.line, token.end()).next();
                    if ids == 0 && next.is_none_or(|next| next.is_prose() && !next.text.ends_with(b":")) {
                        return;
                    }
                    // Android's tag follows, which may have spaces.
                    let tag = after.iter().take(48).position(|&byte| byte == b':').filter(|_| ids > 0);
                    return (self.level, self.at) = (Some(level), token.end() + tag.map_or(0, |len| len + 1));
                }
                Some((level, Mark::Faint)) if prose + names == 0 && !self.is_last(token) => {
                    self.level = Some(level);
                    // `Error reading the file` is a sentence.
                    if !(token.text[0].is_ascii_uppercase() && matches!(after, [b' ', b'a'..=b'z', ..])) {
                        self.at = token.end();
                    }
                    return;
                }
                _ => {}
            }
            prose += usize::from(token.is_prose());
            ids += usize::from(token.is_number());
            names += usize::from(!(token.is_number() || token.is_bracketed() || token.is_separator()));
            // A word in braces, such as `{main.py:8}`, starts no JSON.
            let starts_data = b"{\"".contains(&token.text[0])
                && (!token.text.ends_with(b"}") || token.text.contains(&b'"'));
            if prose > 1 || token.is_pair() || starts_data {
                return;
            }
        }
    }

    /// Goes past what stands between the level and the message. Ids and names count only if something closes them.
    fn tail(&mut self) {
        let (mut names, mut is_open) = (0, false);
        for token in self.ahead().take(if self.needs_end { REACH } else { 0 }) {
            if self.is_last(token) && !token.is_separator() {
                return;
            }
            let is_logger = token.is_logger();
            let is_tag = token.text.ends_with(b":") && !token.is_bracketed();
            let is_tabbed = self.level.is_some()
                && self.line[..token.start].ends_with(b"\t")
                && self.line[token.end()..].starts_with(b"\t");
            if token.is_separator() || token.is_bracketed() && token.text[0] == b'[' || is_tabbed {
                self.at = token.end();
                // What follows a logger's own separator is the message, whatever it looks like.
                if token.is_separator() && names > 0 || token.text.ends_with(b"]:") {
                    return;
                }
                is_open = false;
            } else if is_logger && is_tag && (names == 0 || !is_open) {
                self.at = token.end();
                return;
            } else if is_logger && names == 0 || token.has_digit() && !is_tag && !token.is_pair() {
                names += usize::from(is_logger);
                is_open = true;
            } else if !(token.is_bracketed() || self.is_between_dashes(token)) {
                return;
            }
        }
    }

    /// As `app` is in `stamp - INFO - app - message`.
    fn is_between_dashes(&self, token: Token) -> bool {
        self.line[..token.start].ends_with(b" - ") && self.line[token.end()..].starts_with(b" - ")
    }
}
