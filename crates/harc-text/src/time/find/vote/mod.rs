//! Learns a log's layout from its own evidence.
//!
//! Each stamp in a sampled line votes for every place that would find it. `tally` picks the winner.

pub(super) mod tally;

use super::cell::has_false_offset;
use super::doubt::{Doubt, has_digits_of_a_stamp};
use super::evident::Setting;
use super::header::{Naming, is_duration, is_fields_comment, is_id};
use super::layout::{Form, Layout, NameHash, Place};
use super::locate::{Locator, key_place, label, value_start, visible};
use super::words::{is_indented, word_starts};
use crate::record::keys::{Key, cell_starts, column_names, find_key};
use crate::time::stamp::{DAY, DateOrder, Loose, Stamp, Zone};
use tally::{LooseVotes, Tally};

/// How much of a text decides its layout.
pub const SAMPLE: usize = 64 << 10;
/// The sample is read in stripes of about this size, a few lines of each in turn, so that its start has no more say
/// than its end.
const STRIPE: usize = 8 << 10;
const LINES_A_TURN: usize = 6;
/// Once so many lines have voted, more would only take time.
const ENOUGH: usize = 40;
/// An evident stamp speaks for this many lines after it: a date in those that is far from it is in its message.
const RECORD_LINES: usize = 16;
/// So many places are counted. A log whose every line brings new keys has its stamps under none of them.
const MOST_PLACES: usize = 256;

/// Whether two stamps could be those of neighbouring records.
fn are_near(a: &Stamp, b: &Stamp) -> bool {
    const YEAR: i64 = 31_556_952;
    let apart = (a.wall - b.wall).abs();
    if a.is_ambiguous || b.is_ambiguous {
        apart <= YEAR
    } else if a.has_year == b.has_year {
        apart <= DAY
    } else {
        (apart % YEAR).min(YEAR - apart % YEAR) <= 3 * DAY
    }
}

struct Vote {
    place: Place,
    stamp: Stamp,
    naming: Naming,
    /// Whether it is in an object within the record, and so the time of something else, whatever its name.
    is_nested: bool,
}

impl Vote {
    fn unnamed(place: Place, stamp: Stamp) -> Self {
        Self { place, stamp, naming: Naming::None, is_nested: false }
    }
}

#[derive(Default)]
pub(super) struct Ballot<'a> {
    locator: Locator,
    tallies: Vec<Tally>,
    /// The lines before the first stamp, one of which may be a header.
    preamble: Vec<&'a [u8]>,
    /// The names in that header, for each separator that has one.
    headers: Vec<(u8, Vec<Vec<u8>>)>,
    pub lines: usize,
    pub unindented: usize,
    pub voters: usize,
    /// How many evident stamps are in a record's own field, and whether harc 1.2 missed any of them.
    pub own_fields: usize,
    pub has_correction: bool,
    /// Whether a stamp in a field ends as `,555-0100` does, and how many voters have as many commas as the header.
    pub has_false_offset: bool,
    pub rows_as_wide_as_header: usize,
}

/// A part of the sample, and its latest evident stamp with the number of lines since.
struct Stripe<'a> {
    rest: &'a [u8],
    record: Option<(Stamp, usize)>,
}

/// Whether a key that names a record's own time has a time of day, or a year and ten more digits.
fn has_unread_own_time(line: &[u8]) -> bool {
    let is_time = |value: &[u8]| match value {
        [b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', b':', ..] => true,
        [b'2', b'0', rest @ ..] => rest.iter().take_while(|byte| byte.is_ascii_digit()).count() >= 12,
        _ => false,
    };
    let holds_it = |key: &Key| {
        key.depth <= 1 && is_time(&line[value_start(line, key.value)..]) && Naming::is_own_time(key.name)
    };
    find_key(line, |key| holds_it(&key).then_some(())).is_some()
}

fn next_line<'a>(text: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = memchr::memchr(b'\n', text).map_or(text.len(), |at| at + 1);
    text.split_off(..len).filter(|line| !line.is_empty()).map(visible)
}

/// The header that names a record's own time, if one follows a title that has a date. `text` starts after that date's line.
fn header_under_title(mut text: &[u8]) -> Option<&[u8]> {
    const MOST_LINES: usize = 4;
    const LONGEST: usize = 4 << 10;
    let names_time = |line: &[u8]| {
        let mut separators = b"\t,;|".iter().filter(|separator| line.contains(separator));
        separators
            .any(|&separator| column_names(line, separator).iter().any(|name| Naming::is_own_time(name)))
    };
    // A stamp's colon is the quickest sign that a line is no header.
    let lines = std::iter::from_fn(|| next_line(&mut text)).take(MOST_LINES);
    lines
        .filter(|line| line.len() < LONGEST && memchr::memchr(b':', line).is_none())
        .find(|line| !has_digits_of_a_stamp(line) && names_time(line))
}

impl Layout {
    /// The layout of the text that starts so; `None` if it shows no stamps.
    pub fn learn(text: &[u8]) -> Option<Self> {
        let locator = Locator::new(Layout { loose: Loose::ALL, ..Layout::default() });
        let (mut ballot, mut rest) =
            (Ballot { locator, ..Ballot::default() }, &text[..text.len().min(SAMPLE)]);
        let (sample, mut start) = (rest, rest);
        while let Some(line) = next_line(&mut start).filter(|_| ballot.preamble.len() < RECORD_LINES)
            && (line.starts_with(b"#") || !has_digits_of_a_stamp(line))
        {
            ballot.preamble.push(line);
        }
        ballot.preamble.extend(header_under_title(start));
        ballot.read_headers();
        let mut stripes = Vec::new();
        while !rest.is_empty() {
            let from = STRIPE.min(rest.len());
            let len = memchr::memchr(b'\n', &rest[from..]).map_or(rest.len(), |at| from + at + 1);
            stripes.push(Stripe { rest: rest.split_off(..len)?, record: None });
        }
        while ballot.voters < ENOUGH && !stripes.is_empty() {
            for stripe in &mut stripes {
                for _ in 0..LINES_A_TURN {
                    let Some(line) = next_line(&mut stripe.rest) else { break };
                    ballot.count(line, &mut stripe.record);
                }
            }
            stripes.retain(|stripe| !stripe.rest.is_empty());
        }
        ballot.winner(sample)
    }
}

impl Ballot<'_> {
    fn count(&mut self, line: &[u8], record: &mut Option<(Stamp, usize)>) {
        let unindented = usize::from(!is_indented(line));
        (self.lines, self.unindented) = (self.lines + 1, self.unindented + unindented);
        *record = record.map(|(stamp, lines)| (stamp, lines + 1)).filter(|&(_, lines)| lines <= RECORD_LINES);
        if !has_digits_of_a_stamp(line) {
            return;
        }
        let mut votes = self.votes(line);
        let is_id = |vote: &&Vote| vote.stamp.is_number && self.column_name(vote.place).is_some_and(is_id);
        let ids = Vec::from_iter(votes.iter().filter(is_id).map(|vote| vote.stamp.start));
        votes.retain(|vote| !ids.contains(&vote.stamp.start));
        let evident = self.evident(line, &votes).filter(|stamp| !ids.contains(&stamp.start));
        match (evident, *record) {
            (Some(stamp), _) => {
                *record = Some((stamp, 0));
                votes.push(Vote::unnamed(Place::Evident, stamp));
            }
            (None, Some((record, _))) => votes.retain(|vote| are_near(&vote.stamp, &record)),
            (None, None) => {}
        }
        // A number does not stand in for a date that cannot be read.
        let is_bare = |vote: &Vote| {
            vote.stamp.is_number
                && vote.place != Place::Evident
                && self.naming(vote.place, vote.naming) == Naming::None
        };
        if votes.iter().any(is_bare) && Doubt::of(line, DateOrder::Irrelevant) == Some(Doubt::Unreadable) {
            votes.retain(|vote| !is_bare(vote));
        }
        // Nor does a date in the message of a record whose own stamp cannot be read, unless its name is that of a time.
        let is_named = |vote: &Vote| {
            vote.place == Place::Evident || self.naming(vote.place, vote.naming) != Naming::None
        };
        if let Some(first) =
            votes.iter().map(|vote| vote.stamp.start).min().filter(|_| !votes.iter().any(is_named))
            && (Doubt::of(&line[..first], DateOrder::Irrelevant) == Some(Doubt::Unreadable)
                || line.starts_with(b"{") && has_unread_own_time(line))
        {
            votes.clear();
        }
        self.voters += usize::from(!votes.is_empty());
        let width = self.names(b',').len();
        let is_as_wide = !votes.is_empty() && width > 1 && cell_starts(line, b',').count() == width;
        self.rows_as_wide_as_header += usize::from(is_as_wide);
        let mut starts = Vec::from_iter(votes.iter().map(|vote| vote.stamp.start));
        starts.sort_unstable();
        starts.dedup();
        for (number, vote) in votes.iter().enumerate() {
            if votes[..number].iter().all(|other| other.place != vote.place) {
                let preceded = starts.partition_point(|&start| start < vote.stamp.start);
                let is_evident = evident.is_some_and(|stamp| stamp.start == vote.stamp.start);
                let is_split = self.is_split(line, vote);
                let near = &line[vote.stamp.start..line.len().min(vote.stamp.end + 1)];
                self.has_false_offset |= matches!(vote.place, Place::Field { .. }) && has_false_offset(near);
                let Some(tally) = self.add(vote, is_evident) else { continue };
                tally.split += usize::from(is_split);
                (tally.preceded, tally.unindented) =
                    (tally.preceded + preceded, tally.unindented + unindented);
            }
        }
    }

    /// The evident stamp of `line`. An access log's is none if a prefix has another before it.
    fn evident(&mut self, line: &[u8], votes: &[Vote]) -> Option<Stamp> {
        let (stamp, setting) = self.locator.evident(line)?;
        if setting == Setting::OwnField {
            // The comparison takes time, and matters only while such stamps are the fewer.
            let is_settled = self.has_correction || 2 * self.own_fields > self.lines;
            let is_bracketed = line[..stamp.start].ends_with(b"[");
            if (is_bracketed || !is_settled) && !self.locator.was_found_before(line, &stamp) {
                // A date after the client's fields is a user's name.
                let is_prefix =
                    |vote: &Vote| !line[..vote.stamp.start].windows(3).any(|three| three == b" - ");
                if is_bracketed && votes.iter().any(|vote| vote.stamp.start < stamp.start && is_prefix(vote))
                {
                    return None;
                }
                self.has_correction = true;
            }
            self.own_fields += 1;
        }
        Some(stamp)
    }

    /// Whether `vote` is for a date at midnight, and the next column may have its time of day and does.
    fn is_split(&mut self, line: &[u8], vote: &Vote) -> bool {
        let Place::Field { separator, index } = vote.place else { return false };
        vote.stamp.wall % DAY == 0
            && self.names(separator).get(usize::from(index) + 1).is_none_or(|name| !is_duration(name))
            && self.locator.with_next_clock(line, vote.stamp.start, separator).is_some()
    }

    /// Every place that would find a stamp in `line`, but the evident one.
    fn votes(&mut self, line: &[u8]) -> Vec<Vote> {
        let (locator, mut votes) = (&mut self.locator, Vec::new());
        find_key(line, |key| {
            let stamp = locator.value(line, key.value)?;
            let is_nested = key.depth > 1;
            let naming = Naming::of(key.name).min(if is_nested { Naming::SomeTime } else { Naming::OwnTime });
            votes.push(Vote { place: key_place(&key), stamp, naming, is_nested });
            (votes.len() == MOST_PLACES).then_some(())
        });
        if let Some((name, at)) = label(line).filter(|(name, _)| Naming::of(name) != Naming::None) {
            let (place, naming) = (Place::Label(NameHash::new(name, 0)), Naming::of(name));
            votes.extend(
                locator.unescaped_value(line, at).map(|stamp| Vote { naming, ..Vote::unnamed(place, stamp) }),
            );
        }
        if line.starts_with(b"{\"") {
            return votes;
        }
        for separator in b"\t,;|".iter().copied().filter(|separator| line.contains(separator)) {
            for (at, index) in cell_starts(line, separator).zip(0..=u8::MAX) {
                let fills_field = |stamp: &Stamp| {
                    let next = line[stamp.end..].iter().find(|byte| !b"\"'] \r\n".contains(byte));
                    next.is_none_or(|&next| next == separator) || line[at..stamp.end].contains(&separator)
                };
                let (place, stamp) = (
                    Place::Field { separator, index },
                    locator.unescaped_value(line, at).filter(fills_field),
                );
                votes.extend(stamp.map(|stamp| Vote::unnamed(place, stamp)));
            }
        }
        let (indented, mut covered, mut previous) = (is_indented(line), 0, 0);
        for (start, index) in word_starts(line).zip(0..) {
            // The `May 24 10:15:07` of `01 May 24 10:15:07` is only a part of a stamp.
            let follows_day = matches!(
                line[std::mem::replace(&mut previous, start)..start],
                [b'0'..=b'3', b'0'..=b'9', b' ']
            );
            let Some((stamp, form)) = (start >= covered).then(|| locator.any_in_word(line, start)).flatten()
            else {
                continue;
            };
            covered = stamp.end;
            let places = [
                (!indented).then_some(Place::Word { index, form, padded: false }),
                Some(Place::Word { index, form, padded: true }),
                (!indented && index > 0 && !form.is_number).then_some(Place::AnyWord(form)),
            ];
            let places = places.into_iter().flatten().filter(|_| stamp.has_year || !follows_day);
            votes.extend(places.map(|place| Vote::unnamed(place, stamp)));
        }
        votes
    }

    fn add(
        &mut self,
        &Vote { place, stamp, naming, is_nested }: &Vote,
        is_evident: bool,
    ) -> Option<&mut Tally> {
        let known = self.tallies.iter().position(|tally| tally.place == place);
        if known.is_none() && self.tallies.len() < MOST_PLACES {
            let (naming, order) = (self.naming(place, naming), DateOrder::Irrelevant);
            self.tallies.push(Tally {
                place,
                lines: 0,
                unindented: 0,
                weight: 0,
                preceded: 0,
                evident: 0,
                ordered: 0,
                loose: LooseVotes::default(),
                naming,
                is_nested,
                order,
                last: stamp,
                split: 0,
                offsets: 0,
                is_named_otherwise: naming == Naming::None && self.column_name(place).is_some(),
            });
        }
        let tally = self.tallies[known.unwrap_or(0)..].iter_mut().find(|tally| tally.place == place)?;
        let last = std::mem::replace(&mut tally.last, stamp);
        let follows_on = are_near(&last, &stamp);
        tally.weight += match place {
            // These take in the dates of messages too, so they must gain much, with times that follow one another.
            Place::Word { padded: true, .. } => 7 * usize::from(follows_on && last.start == stamp.start),
            Place::AnyWord(_) => 7 * usize::from(follows_on),
            _ if stamp.is_number && !is_evident && tally.naming == Naming::None => {
                4 + 2 * usize::from(follows_on)
            }
            _ => 8,
        };
        tally.lines += 1;
        tally.loose.add(&stamp);
        tally.offsets += usize::from(matches!(stamp.zone, Zone::Offset(_)));
        tally.evident += usize::from(is_evident);
        tally.ordered += usize::from(stamp.order != DateOrder::Irrelevant);
        if !tally.order.is_shown() && stamp.order != DateOrder::Irrelevant {
            tally.order = stamp.order;
        }
        Some(tally)
    }

    /// Finds the header for each separator: a line that says it is one, or else the last that has the separator.
    fn read_headers(&mut self) {
        for separator in *b"\t,;| " {
            let lines = || self.preamble.iter().copied().filter(|line| line.contains(&separator));
            let header = lines().rfind(|line| is_fields_comment(line)).or_else(|| lines().next_back());
            self.headers.extend(header.map(|header| (separator, column_names(header, separator))));
        }
    }

    fn names(&self, separator: u8) -> &[Vec<u8>] {
        self.headers.iter().find(|(its, _)| *its == separator).map_or(&[], |(_, names)| names)
    }

    fn column_name(&self, place: Place) -> Option<&[u8]> {
        let (separator, index) = place.column()?;
        self.names(separator).get(usize::from(index)).map(Vec::as_slice)
    }

    /// A key's `own` naming, or what the header says of a column.
    fn naming(&self, place: Place, own: Naming) -> Naming {
        let (separator, index) = match place {
            Place::Field { separator, index } => (separator, index),
            Place::Word { index, form: Form { is_number: true, .. }, .. } => (b' ', index),
            _ => return own,
        };
        self.names(separator).get(usize::from(index)).map_or(Naming::None, |name| Naming::of(name))
    }
}
