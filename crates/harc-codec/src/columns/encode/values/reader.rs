//! Reads tokens as numbers, learning a column's shapes as it goes.

use super::code::Code;
use super::shapes::Shapes;
use crate::base::bytes::padded;
use crate::columns::bounds::MAX_DIGITS;
use crate::columns::encode::cut::tokens::clock_end;
use crate::columns::encode::group::table::{Entry, fetch_ahead};
use crate::columns::shape::{DIGIT, MAX_TEXT, Shape, rebase};
use crate::simd::{NOTHING, Simd, Stencil};

/// Tokens that would need more forms than this stay text.
const MOST_FORMS: usize = 48;

/// A shape at one length.
struct Form {
    stencil: Stencil,
    len: usize,
    second: u64,
    /// The shape, as a code whose number is zero.
    base: Code,
    /// The decimals `start .. start + span` are in one minute, and become codes by adding `offset`.
    start: u64,
    span: u64,
    offset: u64,
}

impl Form {
    #[inline(always)]
    fn code(&mut self, decimal: u64) -> Code {
        if decimal.wrapping_sub(self.start) >= self.span {
            let (number, [before, after]) = rebase::<100, 60>(decimal, self.second);
            (self.start, self.span) = (decimal.wrapping_sub(before), before + after);
            self.offset = (self.base.0 + number).wrapping_sub(decimal);
        }
        Code(decimal.wrapping_add(self.offset))
    }
}

pub(crate) struct Reader {
    forms: Vec<Form>,
    /// By length and sign, the form that last fitted.
    latest: [u8; 256],
    pub shapes: Shapes,
    /// Shorter decimal fractions are read as if they had this many digits.
    fraction: usize,
}

/// The digits after the decimal point, if there is at most one point.
pub(crate) fn fraction_digits(token: &[u8]) -> Option<usize> {
    let mut parts = token.split(|&byte| byte == b'.').skip(1);
    let digits = parts.next().map_or(0, |part| part.iter().take_while(|byte| byte.is_ascii_digit()).count());
    parts.next().is_none().then_some(digits)
}

impl Reader {
    pub fn new(fraction: usize) -> Self {
        Self { forms: Vec::new(), latest: [u8::MAX; 256], shapes: Shapes::default(), fraction }
    }

    /// Reads tokens for as long as each fits the form that the last of its length did. Returns how many.
    #[inline(always)]
    pub fn read_run<S: Simd>(
        &mut self,
        simd: S,
        text: &[u8],
        entries: &[Entry],
        codes: &mut [Code],
    ) -> usize {
        let (forms, latest) = (&mut self.forms[..], &self.latest);
        for (i, (entry, code)) in entries.iter().zip(codes).enumerate() {
            fetch_ahead(simd, text, entries, i);
            let Some(token) = text.get(entry.start as usize..entry.start as usize + MAX_TEXT) else {
                return i;
            };
            let token = token.try_into().expect("the range has this length");
            let Some(form) = forms.get_mut(usize::from(latest[kind(token, entry.span().len as usize)]))
            else {
                return i;
            };
            let Some(decimal) = simd.read_number(token, &form.stencil) else { return i };
            *code = form.code(decimal);
        }
        entries.len()
    }

    /// Reads any token, if it can be a number.
    #[inline(always)]
    pub fn read<S: Simd>(&mut self, simd: S, text: &[u8], entry: Entry) -> Option<Code> {
        let (token, len) = (&padded(text, entry.start as usize), entry.span().len as usize);
        for index in 0..MOST_FORMS {
            if index == self.forms.len() {
                learn(&mut self.forms, &mut self.shapes, token.get(..len)?, self.fraction)?;
            }
            let form = &mut self.forms[index];
            if form.len == len
                && let Some(decimal) = simd.read_number(token, &form.stencil)
            {
                self.latest[kind(token, len)] = index as u8;
                return Some(form.code(decimal));
            }
        }
        None
    }
}

/// A token's length and sign, below 256.
#[inline]
fn kind(token: &[u8; MAX_TEXT], len: usize) -> usize {
    len.min(127) * 2 + usize::from(token[0] == b'-')
}

/// Adds a form that fits `token`, if it can be a number.
#[cold]
fn learn(forms: &mut Vec<Form>, shapes: &mut Shapes, token: &[u8], fraction: usize) -> Option<()> {
    let hidden = fraction_digits(token).map_or(0, |digits| fraction.saturating_sub(digits));
    let mut stencil =
        Stencil { least: [0; MAX_TEXT], range: [u8::MAX; MAX_TEXT], places: [NOTHING; MAX_DIGITS] };
    stencil.least[..token.len()].copy_from_slice(token);
    stencil.range[..token.len()].fill(0);
    // Digits beyond those that a number can hold are left in the prefix.
    let (mut first, mut blanked) = (None, [0; MAX_TEXT]);
    blanked[..token.len()].copy_from_slice(token);
    let digits = (0..token.len()).rev().filter(|&at| token[at].is_ascii_digit());
    for (place, at) in stencil.places[..MAX_DIGITS.saturating_sub(hidden)].iter_mut().rev().zip(digits) {
        (*place, stencil.least[at], stencil.range[at], blanked[at]) = (at as u8, b'0', 9, DIGIT);
        first = Some(at);
    }
    let first = first?;
    let lead = token[first..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let padded = lead > 1 && (token[first] == b'0' || token[..first].iter().any(u8::is_ascii_digit));
    if lead > 1 && !padded {
        (stencil.least[first], stencil.range[first]) = (b'1', 8);
    }
    let mut clock = None;
    if let Some(end) = clock_end(token).filter(|&end| end - 5 > first) {
        for tens in [end - 5, end - 2] {
            // A leap second, for one, has no place among the ticks.
            (token[tens] < b'6').then_some(())?;
            stencil.range[tens] = 5;
        }
        clock = Some((token[end..].iter().filter(|byte| byte.is_ascii_digit()).count() + hidden) as u8);
    }
    let shape = Shape {
        prefix: &token[..first],
        width: if padded { lead as u8 } else { 1 },
        tail: &blanked[first + lead..token.len()],
        hidden: hidden as u8,
        clock,
        ..Shape::default()
    };
    let index = shapes.index_of(shape, lead);
    forms.push(Form {
        stencil,
        len: token.len(),
        second: shape.second(),
        base: Code::new(index, 0),
        start: 0,
        span: 0,
        offset: 0,
    });
    Some(())
}
