//! Looks at a sample to see whether text is a log, and how it is best cut.

use super::scan::{Cutting, Scan, Slot, Template};
use super::tokens::Cut;
use super::tokens::clock_end;
use super::units::Unit;
use crate::base::fraction::Fraction;
use crate::columns::encode::intern::{Interner, Span};
use crate::simd::{Kernel, with_scalar};

const PIECES: usize = 6;
const PIECE: usize = 8 << 10;
/// A log's lines are shorter than this on average.
const LONGEST_LINE: usize = 16 << 10;
/// What may separate the fields of a table.
const SEPARATORS: [u8; 4] = *b"\t,;|";

/// With more templates per line than this, nearly every line is new, and LZ codes the text better.
const MOST_TEMPLATES_PER_LINE: Fraction = Fraction::new(7, 8);
/// The same for the bytes of distinct templates, where a few long lines are the new ones.
const MOST_NEW_BYTES: Fraction = Fraction::new(3, 4);
/// Each variable and line costs a head. With more of them per byte, the heads outweigh the text that they stand for.
const MOST_VALUES_PER_BYTE: Fraction = Fraction::new(1, 3);
/// With fewer variables per byte, a template saves no more than LZ's match of the same line.
const FEWEST_VARIABLES_PER_BYTE: Fraction = Fraction::new(1, 400);
/// With fewer templates per line, they cost too little for another cut to gain anything.
const SETTLED_TEMPLATES_PER_LINE: Fraction = Fraction::new(1, 16);
/// With fewer, lines need not each have a variable.
const LONG_RECORD_TEMPLATES_PER_LINE: Fraction = Fraction::new(1, 6);
/// With more, and no times, the text may be source code.
const DOUBTFUL_TEMPLATES_PER_LINE: Fraction = Fraction::new(1, 3);
/// It is, if this many lines end as statements do. The model would then gain a tenth at most, for twice the time.
const STATEMENT_LINES: Fraction = Fraction::new(1, 2);
/// With more templates per line than this, whole fields of a table may do better than words with digits.
const TABLE_TEMPLATES_PER_LINE: Fraction = Fraction::new(1, 2);
/// Templates code their words together and cost less time, so another cut must leave at most this much of the plain
/// one's templates, and of its new bytes.
const RIVAL_TEMPLATES: Fraction = Fraction::new(1, 2);
const RIVAL_NOVELTY: Fraction = Fraction::new(4, 5);
/// A sample overstates how many templates are new. If they are less of it than this, the whole text may well settle, so
/// the plain cut goes first whatever the sample favours, until its templates are this much of the text.
const MAY_SETTLE_NEW_BYTES: Fraction = Fraction::new(2, 5);
const SETTLED_NEW_BYTES: Fraction = Fraction::new(1, 12);
/// Where the sample favours no other cut, the plain one gives way to a finer one when they are this much of the text.
const RESTLESS_NEW_BYTES: Fraction = Fraction::new(1, 4);
/// Text with ever new templates, fewer times than even long records have, and more variables per byte than this is a
/// drawing or the like. The model would take three times as long as LZ.
const MOST_VARIABLES_WITHOUT_TIMES: Fraction = Fraction::new(1, 11);
const STAMPED_LINES_OF_LONG_RECORDS: Fraction = Fraction::new(1, 32);
/// So is text with no times whose bytes are mostly in new templates, if it has this many variables all the same, as
/// when words are set one by one among their positions. The sample of a shorter text overstates what is new.
const TYPESET_NEW_BYTES: Fraction = Fraction::new(3, 5);
const TYPESET_VARIABLES: Fraction = Fraction::new(1, 14);
const TYPESET_FROM: usize = 128 << 10;
/// A line may be stamped with a count of seconds if its first variable has this many digits, or an early one starts so.
const UPTIME_DIGITS: usize = 6;
const EPOCH_DIGITS: usize = 10;
/// In a table, this many templates have the usual number of separators. The others are headers or have quotes.
const REGULAR_ROWS: Fraction = Fraction::new(7, 8);
/// Quoted and `key=` values are worth a try if more templates than this have any.
const TEMPLATES_WITH_VALUES: Fraction = Fraction::new(1, 4);
/// A log has a time in more lines than this, among their first few variables.
const STAMPED_LINES: Fraction = Fraction::new(1, 2);
const STAMP_PLACES: usize = 4;
/// JSON has at least this many keys per byte, even when it is indented or has long strings.
const FEWEST_KEYS_PER_BYTE: Fraction = Fraction::new(1, 128);
/// JSON whose lines are longer than this on average is not one record a line.
const LONGEST_RECORD_LINE: usize = 4 << 10;
/// Nor is it if more of its lines than this are indented.
const INDENTED_LINES: Fraction = Fraction::new(1, 2);

/// The middle of each of a few equal shares of `src`. A short input is sampled in proportion.
fn pieces(src: &[u8]) -> impl Iterator<Item = std::ops::Range<usize>> {
    let (pieces, len) =
        ((src.len() / (8 * PIECE)).clamp(1, PIECES), (src.len() / 16).clamp(PIECE / 2, PIECE));
    (0..pieces).map(move |piece| {
        let start = (src.len() / (2 * pieces) * (2 * piece + 1)).saturating_sub(len / 2);
        start..src.len().min(start + len)
    })
}

/// What scanning the sample found.
#[derive(Clone, Copy)]
struct Sample {
    cut: Cut,
    bytes: usize,
    lines: usize,
    variables: usize,
    templates: usize,
    /// The bytes of the distinct templates.
    novel_bytes: usize,
}

impl Sample {
    fn take(kernel: Kernel, scan: &mut Scan, cut: Cut, src: &[u8]) -> Self {
        let (mut bytes, mut done) = (0, 0);
        let line_start = |from: usize| {
            let near = src.get(from..src.len().min(from + LONGEST_LINE))?;
            memchr::memchr(b'\n', near).map(|newline| from + newline + 1)
        };
        scan.reset(Cutting { cut, unit: Unit::Line }, 0);
        for piece in pieces(src) {
            let Some(start) = line_start(piece.start.max(done)) else { continue };
            let near_end = (src.len() - start <= piece.len() + LONGEST_LINE).then_some(src.len());
            let Some(end) = line_start(start + piece.len()).or(near_end) else { continue };
            done = scan.add(kernel, src, start..end, &|_, _| false);
            bytes += done - start;
        }
        let (lines, variables, templates) = (scan.lines.len(), scan.variables().len(), scan.templates.len());
        Self { cut, bytes, lines, variables, templates, novel_bytes: scan.skeleton_bytes() }
    }

    fn templates_per_line(&self) -> Fraction {
        Fraction::new(self.templates, self.lines)
    }

    /// Lines repeat their templates, and have variables, but are not made of tiny ones.
    fn is_log(&self) -> bool {
        let repeats = Fraction::new(self.novel_bytes, self.bytes) < MOST_NEW_BYTES
            && self.templates_per_line() < MOST_TEMPLATES_PER_LINE;
        repeats && self.has_variables() && self.is_sparse()
    }

    fn is_sparse(&self) -> bool {
        Fraction::new(self.variables + self.lines, self.bytes) <= MOST_VALUES_PER_BYTE
    }

    fn has_variables(&self) -> bool {
        // Where records have many lines, most of those have no variable, and they repeat all the more.
        let long_records = self.templates_per_line() < LONG_RECORD_TEMPLATES_PER_LINE;
        (self.variables >= self.lines.max(1) || long_records)
            && Fraction::new(self.variables, self.bytes) >= FEWEST_VARIABLES_PER_BYTE
    }

    /// The bytes that are new: those of distinct templates and of distinct variables. `scan` holds this sample.
    fn novelty(&self, kernel: Kernel, scan: &Scan, interner: &mut Interner, src: &[u8]) -> usize {
        interner.reset(self.variables);
        with_scalar!(kernel, |simd| for &[start, end] in scan.variables() {
            interner.id(simd, (src, Span { start, len: end - start }), src, start);
        });
        self.novel_bytes + interner.spans.iter().map(|span| span.len as usize).sum::<usize>()
    }
}

/// A way to cut some text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    pub cutting: Cutting,
    /// If its distinct templates prove to be more of the text than this, the next proposal is the better one.
    pub most_new_bytes: Option<Fraction>,
}

/// What a sample says of some text.
#[derive(Default)]
pub(crate) struct Survey {
    /// Likeliest first. None if it does not look like a log.
    pub proposals: Vec<Proposal>,
    /// Whether it has many templates and no times, as source code has. Such text may repeat itself at a distance
    /// that no sample shows, which LZ codes better.
    pub doubtful: bool,
    /// Whether it has varied lines, is not JSON, and has hardly a time. Such text may well be no log.
    pub untimed: bool,
}

impl Survey {
    /// How the text would be cut if the sample is right, unless only a scan can tell, as with JSON.
    pub fn likely_cutting(&self) -> Option<Option<Cutting>> {
        let is_json = self.proposals.iter().any(|proposal| proposal.cutting.unit != Unit::Line);
        (!is_json).then(|| self.proposals.first().map(|proposal| proposal.cutting))
    }
}

/// The unit that holds a record, if `src` is mostly JSON.
fn json_records(src: &[u8]) -> Option<Unit> {
    let (mut bytes, mut keys, mut lines, mut indented) = (0, 0, 0, 0);
    let finder = memchr::memmem::Finder::new(b"\":");
    for piece in pieces(src).map(|piece| &src[piece][..]) {
        let piece = &piece[..piece.len().min(PIECE / 2)];
        (bytes, keys) = (bytes + piece.len(), keys + finder.find_iter(piece).count());
        for newline in memchr::memchr_iter(b'\n', piece) {
            (lines, indented) =
                (lines + 1, indented + usize::from(matches!(piece.get(newline + 1), Some(b' ' | b'\t'))));
        }
    }
    let by_line = lines * LONGEST_RECORD_LINE > bytes && Fraction::new(indented, lines) < INDENTED_LINES;
    (Fraction::new(keys, bytes) >= FEWEST_KEYS_PER_BYTE).then_some(if by_line {
        Unit::Line
    } else {
        Unit::Record
    })
}

/// Ever finer cuttings. Each costs more heads and more time than the one before, and pays only where that one keeps
/// meeting new templates, which only a scan of the whole text shows.
fn json_proposals(records: Unit) -> Vec<Proposal> {
    let steps = [
        (Cut::Plain, records, Some(Fraction::new(1, 16))),
        (Cut::Plain, Unit::Part, Some(Fraction::new(1, 24))),
        (Cut::Values, Unit::Part, Some(Fraction::new(1, 12))),
        (Cut::Values, Unit::Pair, None),
    ];
    steps
        .map(|(cut, unit, most_new_bytes)| Proposal { cutting: Cutting { cut, unit }, most_new_bytes })
        .into()
}

/// With `every_cut`, the proposals include those that the sample does not favour.
pub(crate) fn survey(
    kernel: Kernel,
    scan: &mut Scan,
    interner: &mut Interner,
    src: &[u8],
    every_cut: bool,
) -> Survey {
    if let Some(records) = json_records(src) {
        let mut proposals = json_proposals(records);
        let values = Proposal { cutting: Cutting { cut: Cut::Values, unit: records }, most_new_bytes: None };
        proposals.extend(every_cut.then_some(values));
        return Survey { proposals, ..Survey::default() };
    }
    let plain = Sample::take(kernel, scan, Cut::Plain, src);
    // Text with few digits is no log under any cut.
    if !plain.has_variables() {
        return Survey::default();
    }
    let settled = plain.templates_per_line() < SETTLED_TEMPLATES_PER_LINE;
    let timed = (!settled).then(|| timed_lines(scan, src));
    let (stamped, mut samples) = (timed.is_some_and(|share| share > STAMPED_LINES), vec![plain]);
    let varied = !stamped && plain.templates_per_line() > DOUBTFUL_TEMPLATES_PER_LINE;
    let is_dense = Fraction::new(plain.variables, plain.bytes) > MOST_VARIABLES_WITHOUT_TIMES;
    let untimed = timed.is_some_and(|share| share < STAMPED_LINES_OF_LONG_RECORDS);
    let is_drawing = || is_dense && untimed && other_cuts(scan) == [None; 2];
    let is_typeset = || untimed && src.len() >= TYPESET_FROM && is_typeset(&plain, scan, src);
    if !every_cut && (varied && (has_statements(scan) || is_drawing()) || is_typeset()) {
        return Survey::default();
    }
    let others = if settled && !every_cut { [None; 2] } else { other_cuts(scan) };
    let mut to_beat =
        if others == [None; 2] { 0 } else { RIVAL_NOVELTY.of(plain.novelty(kernel, scan, interner, src)) };
    for cut in others.into_iter().flatten() {
        let sample = Sample::take(kernel, scan, cut, src);
        let is_rival = Fraction::new(sample.templates, plain.templates) <= RIVAL_TEMPLATES;
        let novelty = if is_rival { sample.novelty(kernel, scan, interner, src) } else { usize::MAX };
        samples.insert(if novelty < to_beat { 0 } else { samples.len() }, sample);
        to_beat = to_beat.min(novelty);
    }
    let recut = samples[0].cut != Cut::Plain;
    samples.retain(Sample::is_log);
    // Even with every message unique, the times and numbers are worth taking out.
    samples.extend((samples.is_empty() && stamped && plain.is_sparse()).then_some(plain));
    if every_cut || samples.is_empty() {
        for cut in [Cut::Names].into_iter().chain(every_cut.then_some(Cut::Compounds)) {
            let names = Sample::take(kernel, scan, cut, src);
            samples.extend((names.is_log() && names.templates < plain.templates).then_some(names));
        }
    }
    if every_cut && samples.first().is_some_and(|sample| sample.cut == Cut::Plain) {
        samples.push(Sample { cut: Cut::Dashless, ..plain });
    }
    let mut cuts = Vec::from_iter(samples.iter().map(|sample| (sample.cut, None)));
    match cuts.first() {
        _ if every_cut || settled => {}
        Some((Cut::Plain, _)) => cuts = vec![(Cut::Plain, Some(RESTLESS_NEW_BYTES)), (Cut::Compounds, None)],
        Some(_) if plain.is_log() && Fraction::new(plain.novel_bytes, plain.bytes) < MAY_SETTLE_NEW_BYTES => {
            cuts.insert(0, (Cut::Plain, Some(SETTLED_NEW_BYTES)))
        }
        _ => {}
    }
    let proposal =
        |(cut, most_new_bytes)| Proposal { cutting: Cutting { cut, unit: Unit::Line }, most_new_bytes };
    Survey { proposals: cuts.into_iter().map(proposal).collect(), doubtful: varied && !recut, untimed }
}

/// The share of lines that start with a time of day, more or less.
fn timed_lines(scan: &Scan, src: &[u8]) -> Fraction {
    let is_time = |slot: &Slot| slot.first.len <= 32 && clock_end(&src[slot.first.range()]).is_some();
    let stamped = scan
        .templates
        .iter()
        .filter(|template| scan.slots[template.slots()].iter().take(STAMP_PLACES).any(is_time));
    Fraction::new(stamped.map(|template| template.lines as usize).sum(), scan.lines.len())
}

/// Whether text with no times of day is words among their positions, as a page description is, and no table or log.
fn is_typeset(plain: &Sample, scan: &Scan, src: &[u8]) -> bool {
    let is_counted = |template: &&Template| {
        let mut early =
            scan.slots[template.slots()].iter().take(STAMP_PLACES).map(|slot| &src[slot.first.range()]);
        let digits = |token: &[u8]| token.iter().filter(|byte| byte.is_ascii_digit()).count();
        early.clone().next().is_some_and(|first| digits(first) >= UPTIME_DIGITS)
            || early.any(|token| token.get(..EPOCH_DIGITS).is_some_and(|start| digits(start) == EPOCH_DIGITS))
    };
    let counted_lines =
        || scan.templates.iter().filter(is_counted).map(|template| template.lines as usize).sum();
    Fraction::new(plain.novel_bytes, plain.bytes) > TYPESET_NEW_BYTES
        && Fraction::new(plain.variables, plain.bytes) > TYPESET_VARIABLES
        && Fraction::new(counted_lines(), plain.lines) < STAMPED_LINES
        && other_cuts(scan)[1].is_none()
}

/// Whether most lines end in the punctuation of a programming language.
fn has_statements(scan: &Scan) -> bool {
    let is_statement =
        |&id: &usize| matches!(scan.skeleton(id).trim_ascii_end(), [.., b';' | b'{' | b'}' | b',']);
    let lines = (0..scan.templates.len()).filter(is_statement).map(|id| scan.templates[id].lines as usize);
    Fraction::new(lines.sum(), scan.lines.len()) > STATEMENT_LINES
}

/// The cuts that the punctuation of the templates suggests.
fn other_cuts(scan: &Scan) -> [Option<Cut>; 2] {
    let templates = scan.templates.len();
    let share = |test: &dyn Fn(&[u8]) -> bool| {
        Fraction::new((0..templates).filter(|&id| test(scan.skeleton(id))).count(), templates)
    };
    let count = |skeleton: &[u8], byte| memchr::memchr_iter(byte, skeleton).count();
    let is_table = |&separator: &u8| {
        let usual = count(scan.skeleton(templates / 2), separator);
        usual >= 2 && share(&|skeleton| count(skeleton, separator) == usual) >= REGULAR_ROWS
    };
    let has_values =
        share(&|skeleton| memchr::memchr2(b'"', b'=', skeleton).is_some()) > TEMPLATES_WITH_VALUES;
    let varied = Fraction::new(templates, scan.lines.len()) > TABLE_TEMPLATES_PER_LINE;
    [
        has_values.then_some(Cut::Values),
        SEPARATORS.into_iter().filter(|_| varied).find(is_table).map(Cut::Fields),
    ]
}
