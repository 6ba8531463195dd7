//! Stage 3: turns a column's tokens into codes: equal codes mean equal text, and a code holds the value's number.

mod code;
pub(super) mod columns;
mod hex;
mod reader;
mod shapes;

use crate::codec::columns::encode::group::table::{Entry, fetch_ahead};
use crate::codec::columns::encode::intern::Interner;
pub(crate) use code::Code;
use hex::HexReader;
use reader::{Reader, fraction_digits};

use crate::codec::base::fraction::Fraction;
use crate::codec::columns::shape::Radix;
use crate::simd::Simd;

/// How a numeric column's numbers are printed: times `scale`, plus `remainder`, in one of the shapes.
pub(crate) struct Numeric {
    pub shapes: Vec<Vec<u8>>,
    pub scale: u64,
    pub remainder: u64,
    /// Whether some values are text after all.
    pub has_strays: bool,
}

/// How many tokens decide whether a column is numeric.
const SAMPLE: usize = 40;
/// With more tokens than this that fit no shape, a column is text.
const MOST_MISFITS: Fraction = Fraction::new(1, 4);
/// Hexadecimal tokens are read as numbers only if this many are distinct. Those that recur are recalled better as text.
const FEWEST_DISTINCT: Fraction = Fraction::new(9, 10);

/// Fills `codes`, and returns how they are printed if they are numbers.
#[inline(always)]
pub(crate) fn read<S: Simd>(
    simd: S,
    text: &[u8],
    entries: &[Entry],
    interner: &mut Interner,
    codes: &mut [Code],
) -> Option<Numeric> {
    let Some(mut reader) = numeric_reader(simd, text, entries) else {
        if let Some(mut reader) = hex_reader(text, entries) {
            interner.reset(0);
            for (i, (entry, code)) in entries.iter().zip(&mut *codes).enumerate() {
                fetch_ahead(simd, text, entries, i);
                *code = match reader.read(&text[entry.span().range()]) {
                    Some(code) => code,
                    None => Code::new(
                        Code::TEXT,
                        interner.id(simd, (text, entry.span()), text, entry.start).into(),
                    ),
                };
            }
            let (scale, remainder) = divide_out(codes);
            return Some(Numeric {
                shapes: reader.shapes.0,
                scale,
                remainder,
                has_strays: !interner.spans.is_empty(),
            });
        }
        interner.reset(entries.len());
        for (i, (entry, code)) in entries.iter().zip(codes).enumerate() {
            fetch_ahead(simd, text, entries, i);
            *code = Code(interner.id(simd, (text, entry.span()), text, entry.start).into());
        }
        return None;
    };
    interner.reset(0);
    let mut done = 0;
    loop {
        done += reader.read_run(simd, text, &entries[done..], &mut codes[done..]);
        let Some(&entry) = entries.get(done) else { break };
        codes[done] = match reader.read(simd, text, entry) {
            Some(code) => code,
            None => Code::new(Code::TEXT, interner.id(simd, (text, entry.span()), text, entry.start).into()),
        };
        done += 1;
    }
    let (scale, remainder) = divide_out(codes);
    Some(Numeric { shapes: reader.shapes.0, scale, remainder, has_strays: !interner.spans.is_empty() })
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

/// A reader for the column, if a sample of it is numbers in a few shapes.
#[inline(always)]
fn numeric_reader<S: Simd>(simd: S, text: &[u8], entries: &[Entry]) -> Option<Reader> {
    let (count, sample) = (sample(entries).len(), || sample(entries));
    // Some clocks drop the trailing zeros of a fraction, which shortens about one value in ten.
    let fractions: Vec<usize> =
        sample().filter_map(|entry| fraction_digits(&text[entry.span().range()])).collect();
    let longest = fractions.iter().copied().max().unwrap_or(0);
    let usual = fractions.iter().filter(|&&digits| digits == longest).count() * 4 >= count * 3;
    let mut reader = Reader::new(if usual { longest } else { 0 });
    let mut misfits = 0;
    for entry in sample() {
        misfits += usize::from(reader.read(simd, text, *entry).is_none());
        if Fraction::new(misfits, count) > MOST_MISFITS || reader.shapes.0.len() > 2 + count / 8 {
            return None;
        }
    }
    Some(reader)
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
