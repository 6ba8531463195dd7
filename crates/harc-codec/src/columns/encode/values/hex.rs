//! Reads tokens that end in a hexadecimal number: addresses, offsets, short ids.

use super::code::Code;
use super::shapes::Shapes;
use crate::columns::shape::{MAX_HEX_DIGITS, MAX_TEXT, Radix, Shape};

/// Tokens that would need more forms than this stay text.
const MOST_FORMS: usize = 32;

/// A shape at one length.
struct Form {
    prefix: Vec<u8>,
    digits: usize,
    padded: bool,
    shape: u8,
}

pub(super) struct HexReader {
    radix: Radix,
    /// Each byte's value as a digit, or 16.
    values: [u8; 256],
    forms: Vec<Form>,
    pub shapes: Shapes,
}

impl HexReader {
    pub fn new(radix: Radix) -> Self {
        let mut values = [16; 256];
        radix.digits().iter().zip(0..).for_each(|(&digit, value)| values[usize::from(digit)] = value);
        Self { radix, values, forms: Vec::new(), shapes: Shapes::default() }
    }

    #[inline]
    pub fn read(&mut self, token: &[u8]) -> Option<Code> {
        let values = token.iter().rev().take(MAX_HEX_DIGITS).map(|&byte| self.values[usize::from(byte)]);
        let (digits, number) = values
            .take_while(|&value| value < 16)
            .fold((0, 0), |(digits, number), value| (digits + 1, number | u64::from(value) << (4 * digits)));
        let prefix = &token[..token.len() - digits];
        let padded = *token.get(prefix.len())? == b'0' && digits > 1;
        if let Some(form) = self
            .forms
            .iter()
            .find(|form| form.digits == digits && (form.padded || !padded) && form.prefix == prefix)
        {
            return Some(Code::new(form.shape, number));
        }
        (self.forms.len() < MOST_FORMS && prefix.len() <= MAX_TEXT).then_some(())?;
        let shape = Shape {
            prefix,
            width: if padded { digits as u8 } else { 1 },
            radix: self.radix,
            ..Shape::default()
        };
        let shape = self.shapes.index_of(shape, digits);
        // A padded form serves all numbers of its length from now on, so that they keep to one shape.
        self.forms.insert(
            if padded { 0 } else { self.forms.len() },
            Form { prefix: prefix.to_vec(), digits, padded, shape },
        );
        Some(Code::new(shape, number))
    }
}
