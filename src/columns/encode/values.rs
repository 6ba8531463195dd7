//! Turns a column's tokens into codes: equal codes mean equal text, and a code holds the value's number.

use super::intern::Interner;
use super::reader::{Reader, fraction_digits};
use super::table::Entry;
use crate::bytes::padded;
use crate::simd::Simd;

/// A shape in the top byte and a number below it. In a column of text the number is the text's id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Code(pub u64);

impl Code {
    /// What a column holds before its first value.
    pub const NONE: Self = Self(u64::MAX);
    /// The shape of text in a numeric column.
    const TEXT: u8 = 255;

    #[inline(always)]
    fn new(shape: u8, number: u64) -> Self {
        Self(u64::from(shape) << 56 | number)
    }

    #[inline(always)]
    pub fn shape(self) -> u8 {
        (self.0 >> 56) as u8
    }

    #[inline(always)]
    pub fn is_stray_text(self) -> bool {
        self.shape() == Self::TEXT
    }

    /// The number that the decoder has for this value.
    #[inline(always)]
    pub fn number(self) -> u64 {
        if self.is_stray_text() { 0 } else { self.0 << 8 >> 8 }
    }
}

/// How a numeric column's numbers are printed: times `scale`, plus `remainder`, in one of the shapes.
pub(super) struct Numeric {
    pub shapes: Vec<Vec<u8>>,
    pub scale: u64,
    pub remainder: u64,
}

/// How many tokens decide whether a column is numeric.
const SAMPLE: usize = 40;
/// How far ahead tokens are fetched; a column's are a line apart.
const AHEAD: usize = 12;

/// Fills `codes`. A column is read as numbers only if `may_be_numeric`.
#[inline(always)]
pub(super) fn read<S: Simd>(
    simd: S,
    (text, entries): (&[u8], &[Entry]),
    may_be_numeric: bool,
    interner: &mut Interner,
    codes: &mut [Code],
) -> Option<Numeric> {
    let mut reader = if may_be_numeric { numeric_reader(simd, text, entries) } else { None };
    interner.reset(if reader.is_some() { 0 } else { entries.len() });
    let fetch = |i: usize| {
        if let Some(byte) = entries.get(i + AHEAD).and_then(|entry| text.get(entry.start as usize)) {
            simd.prefetch(byte);
        }
    };
    let Some(reader) = &mut reader else {
        for (i, (entry, code)) in entries.iter().zip(codes).enumerate() {
            fetch(i);
            *code = Code(interner.id(simd, (text, entry.span()), text, entry.start).into());
        }
        return None;
    };
    for (i, (entry, code)) in entries.iter().zip(&mut *codes).enumerate() {
        fetch(i);
        *code = match reader.read(simd, &padded(text, entry.start as usize), entry.span().len as usize) {
            Some((shape, number)) => Code::new(shape, number),
            None => Code::new(Code::TEXT, interner.id(simd, (text, entry.span()), text, entry.start).into()),
        };
    }
    let (scale, remainder) = divide_out(codes);
    Some(Numeric { shapes: std::mem::take(&mut reader.shapes), scale, remainder })
}

/// A reader for the column, if a sample of it is numbers in a few shapes.
#[inline(always)]
fn numeric_reader<S: Simd>(simd: S, text: &[u8], entries: &[Entry]) -> Option<Reader> {
    let sample = || entries.iter().step_by(entries.len().div_ceil(SAMPLE) | 1);
    let count = sample().count();
    // Some clocks drop the trailing zeros of a fraction, which shortens about one value in ten.
    let fractions: Vec<usize> =
        sample().filter_map(|entry| fraction_digits(&text[entry.span().range()])).collect();
    let longest = fractions.iter().copied().max().unwrap_or(0);
    let usual = fractions.iter().filter(|&&digits| digits == longest).count() * 4 >= count * 3;
    let mut reader = Reader::new(if usual { longest } else { 0 });
    let mut misfits = 0;
    for entry in sample() {
        misfits += usize::from(
            reader.read(simd, &padded(text, entry.start as usize), entry.span().len as usize).is_none(),
        );
        if misfits * 4 > count || reader.shapes.len() > 1 + count / 6 {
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
