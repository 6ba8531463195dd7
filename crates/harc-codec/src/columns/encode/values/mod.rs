//! Stage 3: turns a column's tokens into codes: equal codes mean equal text, and a code holds the value's number.

mod code;
pub(super) mod columns;
mod hex;
mod reader;
mod shapes;
mod texts;

use crate::columns::encode::Leanings;
use crate::columns::encode::group::table::{Entry, Table};
use crate::columns::encode::intern::Interner;
pub(crate) use code::Code;
use hex::HexReader;
use reader::{Reader, fraction_digits};
use shapes::Shapes;

use crate::base::fraction::Fraction;
use crate::columns::bounds::Bounds;
use crate::columns::shape::Radix;
use crate::simd::{Kernel, Simd, with_scalar};

/// How a numeric column's numbers are printed: times `scale`, plus `remainder`, in one of the shapes.
pub(crate) struct Numeric {
    pub shapes: Vec<Vec<u8>>,
    pub scale: u64,
    pub remainder: u64,
    pub bounds: Option<Bounds>,
    /// Whether some values are text after all.
    pub has_strays: bool,
}

/// How many tokens decide whether a column is numeric.
const SAMPLE: usize = 40;
/// With more tokens than this that fit no shape, a column is text.
const MOST_MISFITS: Fraction = Fraction::new(1, 4);
/// So it is if its sample has more shapes than this, and one for every eight tokens.
const FEW_SHAPES: usize = 2;
const MANY_SHAPES: usize = 8;
/// Or no more distinct values than this. Text has more heads for references, and is decoded by a copy.
const FEWEST_DISTINCT_NUMBERS: Fraction = Fraction::new(3, 10);
/// Hexadecimal tokens are read as numbers only if this many are distinct. Those that recur are recalled better as text.
const FEWEST_DISTINCT: Fraction = Fraction::new(9, 10);

/// Long columns take turns at this much of the text, so that it comes from memory once and not once for each.
const ROUND_BYTES: usize = 192 << 10;
/// A turn takes this many tokens at a time, which spares a search for its exact end.
const ROUND_STEP: usize = 32;
/// A column with fewer values is read in one go.
const FEWEST_IN_ROUNDS: usize = 512;

/// How a column's tokens are read.
enum Way {
    Decimal(Box<Reader>),
    Hex(Box<HexReader>),
    Text,
}

/// A column that is being read.
struct Progress<'a> {
    way: Way,
    entries: &'a [Entry],
    codes: &'a mut [Code],
    done: usize,
    /// Whether nearly every text of the last turn was the same as the one before it.
    mostly_repeats: bool,
}

impl<'a> Progress<'a> {
    #[inline(always)]
    fn new<S: Simd>(
        simd: S,
        text: &[u8],
        leanings: Leanings,
        entries: &'a [Entry],
        codes: &'a mut [Code],
        interner: &mut Interner,
    ) -> Self {
        let way = match numeric_reader(simd, text, leanings, entries) {
            Some(reader) => Way::Decimal(reader),
            None => hex_reader(text, entries).map_or(Way::Text, |reader| Way::Hex(reader.into())),
        };
        interner.reset(if matches!(way, Way::Text) { entries.len().min(256) } else { 0 });
        Self { way, entries, codes, done: 0, mostly_repeats: false }
    }

    /// Reads the tokens that start before `end`, and perhaps a few more.
    #[inline(always)]
    fn advance<S: Simd>(
        &mut self,
        kernel: Kernel,
        simd: S,
        text: &[u8],
        end: usize,
        interner: &mut Interner,
    ) {
        let steps = self.entries[self.done..].chunks(ROUND_STEP);
        let count: usize = steps.take_while(|step| (step[0].start as usize) < end).map(<[_]>::len).sum();
        let (entries, codes) = (&self.entries[self.done..][..count], &mut self.codes[self.done..][..count]);
        self.done += count;
        if let Way::Text = self.way {
            if self.mostly_repeats {
                with_scalar!(kernel, read_repeats, |simd| texts::read_repeats(
                    simd, text, entries, codes, interner
                ));
            } else {
                with_scalar!(kernel, read_texts, |simd| texts::read(simd, text, entries, codes, interner));
            }
            self.mostly_repeats = texts::mostly_repeat(codes);
            return;
        }
        let mut done = 0;
        loop {
            if let Way::Decimal(reader) = &mut self.way {
                done += reader.read_run(simd, text, &entries[done..], &mut codes[done..]);
            }
            let Some(&entry) = entries.get(done) else { break };
            let number = match &mut self.way {
                Way::Decimal(reader) => reader.read(simd, text, entry),
                Way::Hex(reader) => reader.read(&text[entry.span().range()]),
                Way::Text => None,
            };
            codes[done] = match number {
                Some(code) => code,
                None => {
                    Code::new(Code::TEXT, interner.id(simd, (text, entry.span()), text, entry.start).into())
                }
            };
            done += 1;
        }
    }

    #[inline(always)]
    fn finish(self, interner: &Interner) -> Option<Numeric> {
        let (bounds, shapes) = match self.way {
            Way::Decimal(reader) => (bounds(&reader.shapes, self.codes), reader.shapes.0),
            Way::Hex(reader) => (None, reader.shapes.0),
            Way::Text => return None,
        };
        let (scale, remainder) = divide_out(self.codes);
        Some(Numeric { shapes, scale, remainder, bounds, has_strays: !interner.spans.is_empty() })
    }
}

/// Fills the `codes` of every column but the first, and returns for each column how they are printed if they are numbers.
#[inline(always)]
pub(crate) fn read<S: Simd>(
    kernel: Kernel,
    simd: S,
    text: &[u8],
    table: &Table,
    leanings: Leanings,
    interners: &mut Vec<Interner>,
    codes: &mut [Code],
) -> Vec<Option<Numeric>> {
    let mut numeric = Vec::from_iter(table.columns.iter().map(|_| None));
    let long = table.columns.iter().filter(|column| column.entries.len() >= FEWEST_IN_ROUNDS).count();
    interners.resize_with(long + 1, Interner::default);
    let (shared, own) = interners.split_first_mut().expect("there is at least one");
    let (mut own, mut rest, mut in_rounds) =
        (own.iter_mut(), &mut codes[table.columns[0].entries.end..], Vec::new());
    for (index, column) in table.columns.iter().enumerate().skip(1) {
        let (entries, codes) = (
            &table.entries[column.entries.clone()],
            rest.split_off_mut(..column.entries.len()).expect("each entry has a code"),
        );
        match (entries.len() >= FEWEST_IN_ROUNDS).then(|| own.next()).flatten() {
            Some(interner) => in_rounds.push((
                index,
                Progress::new(simd, text, leanings, entries, codes, interner),
                interner,
            )),
            None => {
                let mut progress = Progress::new(simd, text, leanings, entries, codes, shared);
                progress.advance(kernel, simd, text, text.len(), shared);
                numeric[index] = progress.finish(shared);
            }
        }
    }
    for start in (0..text.len()).step_by(ROUND_BYTES) {
        for (_, progress, interner) in &mut in_rounds {
            progress.advance(kernel, simd, text, start + ROUND_BYTES, interner);
        }
    }
    for (index, progress, interner) in in_rounds {
        numeric[index] = progress.finish(interner);
        interner.shrink();
    }
    numeric
}

/// One token from each stretch, at a place that does not keep step with any counter.
fn sample(entries: &[Entry]) -> impl ExactSizeIterator<Item = &Entry> {
    let count = entries.len().min(SAMPLE).min(8 + entries.len() / 16);
    let stretch = entries.len() / count;
    (0..count).map(move |i| &entries[i * stretch + (i * i * 7919 + i / 3) % stretch])
}

/// A reader for the column, if a sample of it is many different hexadecimal numbers in a few shapes.
fn hex_reader(text: &[u8], entries: &[Entry]) -> Option<HexReader> {
    let tokens = || sample(entries).map(|entry| &text[entry.span().range()]);
    let upper = tokens().any(|token| token.last().is_some_and(u8::is_ascii_uppercase));
    let (mut reader, mut numbers) =
        (HexReader::new(if upper { Radix::UpperHex } else { Radix::LowerHex }), Vec::new());
    for token in tokens() {
        numbers.extend(reader.read(token).map(|code| code.0));
        (reader.shapes.0.len() <= 2 + tokens().len() / 16).then_some(())?;
    }
    numbers.sort_unstable();
    numbers.dedup();
    (Fraction::new(numbers.len(), tokens().len()) >= FEWEST_DISTINCT).then_some(reader)
}

/// A reader for the column, if a sample of it is various numbers in a few shapes.
#[inline(always)]
fn numeric_reader<S: Simd>(
    simd: S,
    text: &[u8],
    leanings: Leanings,
    entries: &[Entry],
) -> Option<Box<Reader>> {
    let (count, sample) = (sample(entries).len(), || sample(entries));
    // Some clocks drop the trailing zeros of a fraction, which shortens about one value in ten.
    let fractions: Vec<usize> =
        sample().filter_map(|entry| fraction_digits(&text[entry.span().range()])).collect();
    let longest = fractions.iter().copied().max().unwrap_or(0);
    let usual = fractions.iter().filter(|&&digits| digits == longest).count() * 4 >= count * 3;
    let mut reader = Box::new(Reader::new(if usual { longest } else { 0 }));
    let (mut misfits, mut codes) = (0, Vec::with_capacity(count));
    let most_shapes = count / 8 + if leanings.many_shapes { MANY_SHAPES } else { FEW_SHAPES };
    for entry in sample() {
        codes.push(reader.read(simd, text, *entry).map(|code| code.0));
        misfits += usize::from(codes.last() == Some(&None));
        if Fraction::new(misfits, count) > MOST_MISFITS || reader.shapes.0.len() > most_shapes {
            return None;
        }
    }
    codes.sort_unstable();
    codes.dedup();
    (Fraction::new(codes.len(), count) > FEWEST_DISTINCT_NUMBERS).then_some(reader)
}

/// Bounds for a column that would take a search long to decode, if its numbers are long enough to be searched for.
#[inline(always)]
fn bounds(shapes: &Shapes, codes: &[Code]) -> Option<Bounds> {
    const FEWEST_VALUES: usize = 256;
    const LEAST_NUMBER: u64 = 100_000;
    (codes.len() >= FEWEST_VALUES && codes[codes.len() / 2].number() >= LEAST_NUMBER && !shapes.have_clock())
        .then_some(())?;
    // Stray text is neither the least nor the most, without a branch.
    let (least, most) = codes.iter().fold((u64::MAX, 0), |(least, most), code| {
        (least.min(if code.is_stray_text() { u64::MAX } else { code.digits() }), most.max(code.number()))
    });
    Bounds::around(least, most)
}

/// Divides the numbers by the largest step that they all keep to, and returns it with the common remainder.
fn divide_out(codes: &mut [Code]) -> (u64, u64) {
    let mut numbers = codes.iter().filter(|code| !code.is_stray_text()).map(|code| code.number());
    let (first, mut scale) = (numbers.next().unwrap_or(0), 0);
    let mut previous = first;
    for number in numbers {
        let mut step = number.abs_diff(std::mem::replace(&mut previous, number));
        while step != 0 && scale != 1 {
            (scale, step) = if scale == 0 {
                (step, 0)
            } else if step % scale == 0 {
                (scale, 0)
            } else {
                (step % scale, scale)
            };
        }
        if scale == 1 {
            break;
        }
    }
    if scale <= 1 {
        return (1, 0);
    }
    for code in codes.iter_mut().filter(|code| !code.is_stray_text()) {
        *code = Code::new(code.shape(), code.number() / scale);
    }
    (scale, first % scale)
}
