//! Reads tokens as numbers, learning a column's shapes as it goes.

use super::group::clock_end;
use crate::columns::shape::{Clock, DIGIT, MAX_DIGITS, MAX_TEXT, Shape};
use crate::simd::{NOTHING, Simd, Stencil};

/// Tokens that would need more forms than this stay text.
const MOST_FORMS: usize = 48;

/// A shape at one length.
#[derive(Clone, Copy)]
struct Form {
    stencil: Stencil,
    clock: Clock,
    len: usize,
    shape: u8,
}

pub(super) struct Reader {
    forms: Vec<Form>,
    /// For each length, the form that last fitted; unsigned tokens first, then signed ones.
    latest: [[u8; MAX_TEXT + 1]; 2],
    /// Each shape as it is written.
    pub shapes: Vec<Vec<u8>>,
    /// Shorter decimal fractions are read as if they had this many digits.
    fraction: usize,
}

/// The digits after the decimal point, if there is at most one point.
pub(super) fn fraction_digits(token: &[u8]) -> Option<usize> {
    let mut parts = token.split(|&byte| byte == b'.').skip(1);
    let digits = parts.next().map_or(0, |part| part.iter().take_while(|byte| byte.is_ascii_digit()).count());
    parts.next().is_none().then_some(digits)
}

impl Reader {
    pub fn new(fraction: usize) -> Self {
        Self { forms: Vec::new(), latest: [[u8::MAX; MAX_TEXT + 1]; 2], shapes: Vec::new(), fraction }
    }

    /// The shape and number of the first `len` bytes of `token`.
    #[inline(always)]
    pub fn read<S: Simd>(&mut self, simd: S, token: &[u8; MAX_TEXT], len: usize) -> Option<(u8, u64)> {
        let latest = self.latest[usize::from(token[0] == b'-')].get_mut(len)?;
        let mut index = usize::from(*latest);
        let mut decimal = self.forms.get(index).and_then(|form| simd.read_number(token, &form.stencil));
        if decimal.is_none() {
            index = 0;
            while index < self.forms.len()
                && (self.forms[index].len != len
                    || simd.read_number(token, &self.forms[index].stencil).is_none())
            {
                index += 1;
            }
            if index == self.forms.len() {
                learn(&mut self.forms, &mut self.shapes, &token[..len], self.fraction)?;
            }
            *latest = index as u8;
            decimal = simd.read_number(token, &self.forms[index].stencil);
        }
        let form = &mut self.forms[index];
        Some((form.shape, form.clock.convert::<100, 60>(decimal?)))
    }
}

/// Adds a form that fits `token`, if it can be a number.
#[cold]
fn learn(forms: &mut Vec<Form>, shapes: &mut Vec<Vec<u8>>, token: &[u8], fraction: usize) -> Option<()> {
    if forms.len() == MOST_FORMS {
        return None;
    }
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
    };
    let mut written = Vec::new();
    shape.write(&mut written);
    let index = shapes.iter().position(|known| *known == written).unwrap_or_else(|| {
        shapes.push(written);
        shapes.len() - 1
    });
    forms.push(Form { stencil, clock: Clock::new(&shape), len: token.len(), shape: index as u8 });
    Some(())
}
