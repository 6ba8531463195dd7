//! Records the span of a block as it is compressed.

use super::find::{
    Digits, Doubt, Layout, Locator, Place, REACH, ROOM, SAMPLE, Shortcut, Suspicion, may_have_stamp, visible,
};
use super::span::{Remarks, Span};
use super::stamp::DateOrder;
use harc_codec::simd::loads::padded_in;
use harc_codec::simd::{Kernel, Portable, Simd, with_simd};

/// What a worker sees of one block's times. The lines that cross its ends are left to whoever has both sides.
#[derive(Default)]
pub struct Sighting {
    pub layout: Layout,
    /// Of the lines between its first newline and its last.
    pub span: Span,
    /// The start of the block, up to its first newline.
    pub head: Vec<u8>,
    /// The start of what follows its last newline; `None` if it has none.
    pub tail: Option<Vec<u8>>,
}

/// Follows a block as its bytes arrive, so that its stamps are read while they are in the cache.
pub struct SpanRecorder {
    kernel: Kernel,
    /// Whether the layout is yet to be learnt. If the block's start shows no stamps, its span stays unknown.
    learning: bool,
    surveyor: Option<Surveyor>,
    /// The start of the first line that has not been looked at; 0 before the first newline.
    done: usize,
    /// How much of the block has been searched for newlines.
    seen: usize,
}

impl SpanRecorder {
    /// Unless the block is to be `surveyed`, its span is unknown.
    pub fn new(kernel: Kernel, surveyed: bool) -> Self {
        Self { kernel, learning: surveyed, surveyor: None, done: 0, seen: 0 }
    }

    /// Takes in the block as far as it has come.
    pub fn watch(&mut self, start: &[u8]) {
        if start.len() >= SAMPLE {
            self.advance(start);
        }
    }

    fn advance(&mut self, start: &[u8]) {
        if std::mem::take(&mut self.learning) {
            self.surveyor = Layout::learn(start).map(Surveyor::new);
        }
        let Some(surveyor) = &mut self.surveyor else { return };
        let from = std::mem::replace(&mut self.seen, start.len());
        let Some(last) = memchr::memrchr(b'\n', &start[from..]) else { return };
        if self.done == 0 {
            self.done = memchr::memchr(b'\n', start).map_or(0, |first| first + 1);
        }
        let lines = &start[std::mem::replace(&mut self.done, from + last + 1)..=from + last];
        with_simd!(self.kernel, |simd| surveyor.add_lines(simd, lines));
    }

    pub fn finish(mut self, block: &[u8]) -> Sighting {
        let start = |bytes: &[u8]| bytes[..bytes.len().min(2 * REACH)].to_vec();
        let Some((first, last)) = memchr::memchr(b'\n', block).zip(memchr::memrchr(b'\n', block)) else {
            return Sighting { head: start(block), ..Sighting::default() };
        };
        self.advance(block);
        let (layout, span) =
            self.surveyor.map(|mut surveyor| (surveyor.layout, surveyor.span())).unwrap_or_default();
        Sighting { layout, span, head: start(&block[..=first]), tail: Some(start(&block[last + 1..])) }
    }
}

/// A shortcut, and the least and the greatest digits that it has read. Only those two are ever converted to times.
#[derive(Clone, Copy)]
struct Served {
    shortcut: Shortcut,
    extremes: [Digits; 2],
}

impl Served {
    /// Takes in a line if it fits.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, room: &[u8; ROOM], len: usize) -> bool {
        let Some(digits) = self.shortcut.read(simd, room, len) else { return false };
        self.extremes = [self.extremes[0].min(digits), self.extremes[1].max(digits)];
        true
    }

    /// Moves what it has read to `span`.
    fn settle(&mut self, span: &mut Span, order: DateOrder) {
        let [least, most] = std::mem::replace(&mut self.extremes, Digits::NO_EXTREMES);
        if least <= most {
            [least, most].into_iter().for_each(|digits| span.add(self.shortcut.stamp(digits), order));
        }
    }
}

/// Finds the stamps of lines that follow one another.
struct Surveyor {
    layout: Layout,
    locator: Locator,
    /// Two, for logs whose lines start in one of two ways.
    shortcuts: [Option<Served>; 2],
    /// How many lines have gone the long way since a shortcut last served.
    misses: u32,
    suspicion: Suspicion,
    /// Of all but the lines that the shortcuts hold.
    span: Span,
}

impl Surveyor {
    fn new(layout: Layout) -> Self {
        let (locator, suspicion) = (Locator::new(layout), Suspicion::default());
        Self { layout, locator, shortcuts: [None; 2], misses: 0, suspicion, span: Span::UNSTAMPED }
    }

    fn span(&mut self) -> Span {
        self.shortcuts
            .iter_mut()
            .flatten()
            .for_each(|served| served.settle(&mut self.span, self.layout.order));
        self.span
    }

    /// Takes in the line that is the first `len` bytes of `text`.
    #[inline(always)]
    fn add_line<S: Simd>(&mut self, simd: S, text: &[u8], len: usize) {
        if let Some(room) = text.first_chunk::<ROOM>() {
            for served in &mut self.shortcuts {
                if let Some(served) = served
                    && served.add(simd, room, len)
                {
                    self.suspicion.relieve(1);
                    self.misses = 0;
                    return;
                }
            }
        }
        let is_indented = matches!(text, [b'\t' | b'\n', ..]) && self.layout.place == Place::Evident;
        if !is_indented && may_have_stamp(simd, text, len) {
            self.add_the_long_way(text, len);
        } else if matches!(text[0], b' ' | b'\t' | b'{' | b'[') {
            self.note_json(&text[..len], false);
        }
    }

    #[inline(never)]
    fn note_json(&mut self, line: &[u8], is_stamped: bool) {
        let is_loose = match line.trim_ascii_start() {
            [b'[', rest @ ..] => {
                matches!(rest.trim_ascii_start(), [] | [b'{', b'"' | b' ' | b'\r' | b'\n', ..])
            }
            [b'{', b'"' | b' ' | b'\r' | b'\n', ..] => {
                let line = line.trim_ascii_end();
                !is_stamped && (!line.ends_with(b"}") || line.ends_with(b"]}"))
            }
            _ => false,
        };
        if is_loose {
            self.span.remarks.add(Remarks::LOOSE_JSON);
        }
    }

    #[inline(never)]
    fn add_the_long_way(&mut self, text: &[u8], len: usize) {
        let line = visible(&text[..len]);
        let found = self.locator.find(line);
        self.note_json(&text[..len], found.is_some());
        let Some((stamp, is_in_place)) = found else {
            if !self.span.remarks.has(Remarks::DOUBT)
                && Doubt::of_unstamped(line, self.layout).is_some_and(|doubt| self.suspicion.raise(doubt))
            {
                self.span.remarks.add(Remarks::DOUBT);
            }
            return;
        };
        self.span.add(stamp, self.layout.order);
        self.suspicion.relieve(1);
        self.misses += u32::from(is_in_place);
        // Where shortcuts do not serve, ever fewer are made.
        if let Some(room) =
            text.first_chunk().filter(|_| is_in_place && self.misses.is_power_of_two() && line.len() == len)
            && let Some(changing) = self.locator.reader.changing(line, &stamp)
            && let Some(shortcut) =
                Shortcut::learn(Portable, room, line, self.layout.place, (stamp, changing))
        {
            self.shortcuts.swap(0, 1);
            if let Some(mut oldest) =
                self.shortcuts[0].replace(Served { shortcut, extremes: Digits::NO_EXTREMES })
            {
                oldest.settle(&mut self.span, self.layout.order);
            }
        }
    }

    #[inline(always)]
    fn add_lines<S: Simd>(&mut self, simd: S, lines: &[u8]) {
        /// Newlines are found for this many bytes at once, with no branch for each.
        const STRETCH: usize = 2048;
        let (mut start, mut ends, mut spare) = (0, [0; STRETCH + 64], None);
        for base in (0..lines.len()).step_by(STRETCH) {
            let mut count = 0;
            for at in (base..lines.len().min(base + STRETCH)).step_by(64) {
                let newlines = simd.equal_bytes(padded_in(lines, at, &mut spare), b'\n');
                let room =
                    ends[count..].first_chunk_mut().expect("a stretch has no more newlines than bytes");
                count += simd.few_positions(newlines, at as u32 + 1, room);
            }
            for &end in &ends[..count] {
                self.add_line(simd, &lines[start..], end as usize - start);
                start = end as usize;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortcuts_find_what_the_locator_does() {
        let lines = [
            "2024-05-01T10:15:07Z up",
            "2024-05-01 10:15:07,123 INFO x",
            "2024-05-01 03:15:07 AN UTX +0 up",
            "[2024-05-01T10:15:07.123456789-04:00] up",
            "20240501T101507 up",
            "2024-05-01 10:15:07 CET:10.0.0.1:up",
            "2024-05-01 10:15:07 GMT +0 up",
            "2024-05-01 10:15:07 Europe/Paris up",
            "2024-05-01 10:15:07-0400 -1 up",
            "2024-05-01 03:15:07 PM ET up",
            "01.05.2024 03:15:07 [01/May/2024:01:15:07 -0700] up",
            "13/5/2024 3:15:07,up",
            "2024-05-01,03:15:07,PN,up",
            "2024-05-01\t03:15:07.5\tPM\tCEX\tup",
            r#""2024-05-01";"03:15:07";"PN";"up""#,
            "2024-05-01-09.15.07.123456+120 up",
            "May  1 03:15:07 EST x up",
            "May  1 03:15:07 2x24 up",
            " INFO [a] 2024-05-01 10:15:07 up",
            "node7 app [2024-05-01 10:15:07] 2020-01-01 00:00:00",
            "# Time: 2024-05-01T10:15:07Z",
            "type=A msg=audit(1714551307.123:5): up",
            "May  1 10:15:07 host up",
            "Wed May  1 10:15:07 2024 up",
            "Wed May  1 10:15:07 202x up",
            "10.0.0.1 - - [01/May/2024:01:15:07 -0700] up",
            "I0501 10:15:07.123456 1 up",
            "1714551307.123 5 up",
            r#"{"level":"info","ts":1714551307123,"at":1}"#,
            "17 node-1  boot 1714551307 1 up",
            "17,a b,2024-05-01 10:15:07,up",
            "17,a b,2024-05-01 10:15:07.25,up",
            "0123456789abcdef0123456789abcdef,0123456789abcdef,0123456789abcdef,a.b/c,1714551307123456789,5",
            "0123456789abcdef0123456789abcdef 0123456789abcdef0123456789abc   a.b/c 1714551307.123 5",
        ];
        let (mut rng, mut shortened) = (fastrand::Rng::with_seed(1), 0);
        for (line, kernel) in
            lines.iter().flat_map(|line| Kernel::available().into_iter().map(move |kernel| (line, kernel)))
        {
            let layout = Layout::learn(line.as_bytes()).unwrap();
            let mut surveyor = Surveyor::new(layout);
            for round in 0..6000 {
                let mut text = format!("{line}\n").into_bytes();
                for _ in 0..round % 3 {
                    let (at, other) =
                        (rng.usize(..line.len()), b"00112233456789  .,:+-ZTCEMP[\"\t"[rng.usize(..30)]);
                    if rng.u8(..4) == 0 { text.insert(at, other) } else { text[at] = other }
                }
                let (len, mut expected) = (text.len(), Span::UNSTAMPED);
                text.extend(line.bytes().cycle().take(ROOM));
                surveyor.span = Span::UNSTAMPED;
                with_simd!(kernel, |simd| surveyor.add_line(simd, &text, len));
                shortened += usize::from(
                    surveyor.span.clock == expected.clock && surveyor.span().clock != expected.clock,
                );
                match Locator::new(layout).stamp(&text[..len]) {
                    Some(stamp) => expected.add(stamp, layout.order),
                    // Whether a value is doubt depends on the lines before.
                    None if Doubt::of_unstamped(&text[..len], layout) == Some(Doubt::Value) => {
                        expected.remarks = surveyor.span.remarks
                    }
                    None if Doubt::of_unstamped(&text[..len], layout).is_some() => {
                        expected.remarks = Remarks::DOUBT
                    }
                    None => {}
                }
                // A line that is cut short may look like the start of a longer object.
                expected.remarks.0 |= surveyor.span.remarks.0 & Remarks::LOOSE_JSON.0;
                assert_eq!(surveyor.span(), expected, "{}", text[..len].escape_ascii());
            }
        }
        assert!(shortened > 20_000, "{shortened}");
    }

    #[test]
    fn no_mixture_of_a_stamps_parts_stops_a_block_or_escapes_its_span() {
        let long = "1234567890".repeat(5);
        let parts = [
            "2024-05-01",
            "01/May/2024",
            "5/1/2024",
            "May  1",
            "10:15:07",
            "3:15",
            "09.15.07",
            "1714551307",
            ":",
            ":15",
            " ",
            " ",
            ",",
            "\t",
            "T",
            "PM",
            "CET",
            "+0200",
            "-10",
            "Europe/Paris",
            "[",
            "]",
            "\"",
            "{\"t\":",
            "ts=",
            "\u{a0}",
            "x",
            &long,
        ];
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..1500 {
            let mut line =
                |_| String::from_iter((0..rng.usize(1..9)).map(|_| parts[rng.usize(..parts.len())])) + "\n";
            let text = String::from_iter((0..6).map(&mut line)).repeat(8);
            let Sighting { layout, span, .. } =
                SpanRecorder::new(Kernel::chosen(), true).finish(text.as_bytes());
            let (mut locator, mut widened) = (Locator::new(layout), span);
            let stamps = text.split_inclusive('\n').skip(1).filter_map(|line| locator.stamp(line.as_bytes()));
            stamps.for_each(|stamp| widened.add(stamp, layout.order));
            assert!(span == Span::default() || widened == span, "{text}");
        }
    }

    #[test]
    fn a_span_is_that_of_each_line_taken_alone() {
        let mut rng = fastrand::Rng::with_seed(2);
        for round in 0..200 {
            let mut line = |_| match (round % 2, rng.u8(..20)) {
                (_, 0) => "  at a frame\n".to_owned(),
                (0, kind) => {
                    format!("2024-05-01 1{}:{:02}:{:02} up\n", kind / 19, rng.u8(..60), rng.u8(..60))
                }
                (_, kind) => format!("171455{:04}.{} up\n", rng.u32(..10_000), 100 + kind),
            };
            let text = String::from_iter((0..150).map(&mut line));
            let mut expected = Span::UNSTAMPED;
            let stamp = |line: &str| Locator::default().stamp(line.as_bytes());
            text.split_inclusive('\n')
                .skip(1)
                .filter_map(stamp)
                .for_each(|stamp| expected.add(stamp, Default::default()));
            assert_eq!(SpanRecorder::new(Kernel::chosen(), true).finish(text.as_bytes()).span, expected);
        }
    }
}
