//! Values of another kind than the operand that they are compared with.
//!
//! `ms > 1s` is in doubt for each record whose `ms` is a bare number. `status = 5xx` is plainly false for each, and is a
//! mistake only if no `status` is anything but a number. A [`Probe`] asks that of a whole source.

use std::sync::Arc;

use super::operand::{Meaning, Operand, amount, is_placeholder};
use super::tree::{Node, Test};
use crate::query::problems::{OtherKind, Problem};
use crate::query::warning::Warning;
use harc_text::record::{Found, Number, any_text};

/// A field whose value could not be compared with an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::query) struct Mismatch<'a> {
    pub field: &'a str,
    pub operand: &'a [u8],
    /// What the value would have to be, such as "a plain number".
    pub wanted: &'static str,
}

impl Mismatch<'_> {
    /// A mistaken condition has this problem in every record, so each shares its text with the `latest`.
    #[cold]
    pub fn problem(self, latest: &mut Option<Arc<OtherKind>>) -> Problem {
        let Self { field, operand, wanted } = self;
        latest.take_if(|known| known.field != field || known.operand != operand);
        let new = || Arc::new(OtherKind { field: field.into(), operand: operand.into(), wanted });
        Problem::OtherKind(Arc::clone(latest.get_or_insert_with(new)))
    }
}

/// Asks whether any value of a field is of a kind that an operand could equal.
pub(in crate::query) struct Probe {
    field: usize,
    name: String,
    operand: Vec<u8>,
    is_number: bool,
}

impl Probe {
    /// One for each comparison that needs it.
    pub(super) fn all_of(root: &Node, names: &[String]) -> Vec<Self> {
        let is_word = |operand: &&Operand| {
            matches!(operand.meaning, Meaning::Text)
                && !is_placeholder(&operand.text)
                && Number::parse(&operand.text).is_none()
        };
        let is_number = |operand: &&Operand| matches!(operand.meaning, Meaning::Number(_));
        let mut probes = Vec::new();
        root.each_test(&mut |field, test| {
            let operand = match test {
                Test::AnyOf(set) => {
                    set.operands.iter().find(is_word).or(set.operands.first().filter(is_number))
                }
                Test::NoneOf(set) => set.operands.iter().find(is_word),
                Test::Order(_, operand) => Some(operand).filter(is_word),
                _ => None,
            };
            probes.extend(operand.map(|operand| Self {
                field,
                name: names[field].clone(),
                operand: operand.text.clone(),
                is_number: is_number(&operand),
            }));
        });
        probes
    }

    /// Whether the record has such a value; `None` if it has no value at all.
    pub fn fits(&self, found: &Found) -> Option<bool> {
        let mut has_value = false;
        let mut fits = |text: &[u8]| {
            has_value |= !is_placeholder(text);
            let is_plain = Number::parse(text.trim_ascii()).is_some();
            !is_placeholder(text)
                && if self.is_number { is_plain || amount(text).is_none() } else { !is_plain }
        };
        let fits = found.of(self.field).any(|value| any_text(value, &mut fits));
        has_value.then_some(fits)
    }

    /// What to say if there were values, and none did fit.
    pub fn warning(&self) -> Warning {
        let operand = String::from_utf8_lossy(&self.operand).into_owned();
        Warning::NoValueOfKind { field: self.name.clone(), operand, is_number: self.is_number }
    }
}

#[cfg(test)]
mod tests {
    use harc_text::record::{Found, Grammar, RecordReader};

    use crate::query::fields::condition::Condition;

    fn read(condition: &Condition, line: &str) -> Found {
        let mut reader = RecordReader::new(Found::new(condition.names()));
        assert!(reader.read(&Grammar::Any, line.as_bytes(), 0..line.len()));
        reader.found
    }

    #[test]
    fn a_mismatch_is_noted_only_if_the_answer_turns_on_it() {
        for (source, line, holds, noted) in [
            ("ms > 1s", "ms=5", false, Some("ms")),
            ("not ms > 1s", "ms=5", true, Some("ms")),
            ("ms > 1s and n = 1", "ms=5 n=1", false, Some("ms")),
            ("ms > 1s and n = 1", "ms=5 n=2", false, None),
            ("ms > 1s or n = 1", "ms=5 n=1", true, None),
            ("ms > 1s", "ms=5 ms=2s", true, None),
            ("ms > 1", "ms=-", false, None),
            ("ms = 12.5", "ms=12,5", false, Some("ms")),
            ("ms = 500", "ms=500ms", false, Some("ms")),
            ("ms = 500", "ms=slow", false, None),
            ("ms != 500", "ms=slow", false, Some("ms")),
        ] {
            let (condition, mut field) = (Condition::new(source).unwrap(), None);
            let mut note = |mismatch: super::Mismatch| field = Some(mismatch.field.to_owned());
            assert_eq!(condition.holds_noting(&read(&condition, line), &mut note), holds, "{source}");
            assert_eq!(field.as_deref(), noted, "{source}: {line}");
        }
    }

    #[test]
    fn a_probe_asks_for_a_value_that_could_be_equal() {
        for (source, line, fits) in [
            ("k = 5xx", "k=500", Some(false)),
            ("k = 5xx", "k=4xx", Some(true)),
            ("k = 5xx", "k=-", None),
            ("k = 500", "k=900ms", Some(false)),
            ("k = 500", "k=9f3a", Some(true)),
        ] {
            let condition = Condition::new(source).unwrap();
            assert_eq!(condition.probes()[0].fits(&read(&condition, line)), fits, "{source}: {line}");
        }
    }
}
