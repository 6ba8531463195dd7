//! The type of a column, and which values fit it. A value fits only if the column keeps all that it says.

use harc::Value;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// In the order in which they are tried for a column that has no named type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Float,
    Str,
    Bytes,
}

/// A value in a column of some type.
pub enum Cell<T> {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(T),
}

/// A value that a column cannot keep.
pub struct Misfit;

/// What tables, access logs and `key=value` write for no value.
fn is_blank(value: Value) -> bool {
    matches!(value, Value::Untyped(b"" | b"-"))
}

/// Whether `text` starts as a plain number does. `007` and `+4930123` are codes, which would lose their first characters.
fn is_plain_number(text: &[u8]) -> bool {
    match text.strip_prefix(b"-").unwrap_or(text) {
        [b'0', b'0'..=b'9', ..] => false,
        unsigned => matches!(unsigned, [b'0'..=b'9', ..] | b"NaN" | b"Infinity"),
    }
}

impl Type {
    const ALL: [Self; 5] = [Self::Bool, Self::Int, Self::Float, Self::Str, Self::Bytes];

    /// As Python calls it.
    pub fn name(self) -> &'static str {
        ["bool", "int", "float", "str", "bytes"][self as usize]
    }

    pub fn named(name: &Bound<PyAny>) -> PyResult<Self> {
        let name: &str = name.extract()?;
        let found = Self::ALL.into_iter().find(|kind| kind.name() == name);
        found.ok_or_else(|| PyValueError::new_err(format!("{name:?} is no type of a column")))
    }

    /// `None` is null. If the type `is_named` by the caller, then `"500"`, `007` and `5e2` are integers too.
    pub fn cell(self, value: Value<'_>, is_named: bool) -> Result<Option<Cell<&[u8]>>, Misfit> {
        let Some(text) = value.text().filter(|_| value != Value::Null) else { return Ok(None) };
        let may_convert = is_named || !matches!(value, Value::Text(_));
        let number = Some(value).filter(|_| is_named || may_convert && is_plain_number(text));
        let cell = match self {
            Self::Str | Self::Bytes => Some(Cell::Text(text)),
            _ if is_blank(value) => return Ok(None),
            Self::Bool => [false, true]
                .into_iter()
                .zip(["false", "true"])
                .find(|(_, word)| may_convert && text.eq_ignore_ascii_case(word.as_bytes()))
                .map(|(truth, _)| Cell::Bool(truth)),
            // A sampled column of `1.0` and `2.0` holds fractions.
            Self::Int if !is_named && text.iter().any(|byte| b".eE".contains(byte)) => None,
            Self::Int => number.and_then(Value::to_i64).map(Cell::Int),
            Self::Float => number.and_then(Value::to_f64).map(Cell::Float),
        };
        cell.map(Some).ok_or(Misfit)
    }
}

/// The types that have fitted all of a field's values so far.
#[derive(Clone, Copy, Default)]
pub struct Candidates {
    /// For the types before [`Type::Str`], which everything fits.
    is_ruled_out: [bool; Type::Str as usize],
    has_value: bool,
}

impl Candidates {
    pub fn narrow(&mut self, value: Value) {
        self.has_value |= !is_blank(value) && !matches!(value, Value::Missing | Value::Null);
        for (is_ruled_out, kind) in self.is_ruled_out.iter_mut().zip(Type::ALL) {
            *is_ruled_out = *is_ruled_out || kind.cell(value, false).is_err();
        }
    }

    /// `None` if there was nothing to go by.
    pub fn best(self) -> Option<Type> {
        let first = self.is_ruled_out.iter().position(|is_ruled_out| !is_ruled_out);
        self.has_value.then(|| first.map_or(Type::Str, |first| Type::ALL[first]))
    }
}
