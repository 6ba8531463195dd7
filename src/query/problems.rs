//! Counts the lines and records that could have changed an answer and were not read, for one warning of each kind.
#![cfg_attr(not(feature = "search"), allow(dead_code))]

use std::mem::discriminant;
use std::ops::Range;
use std::sync::Arc;

use harc_codec::base::digest::count_newlines;
use harc_text::record::DEEPEST;

use super::warning::{Affected, Warner, Warning, excerpt};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Problem {
    /// A table's row has a quote that is not closed.
    BrokenRow,
    WideRow,
    /// JSON is cut short or malformed.
    BrokenRecord,
    TooDeep,
    NoRecord,
    /// A window took several stamped records for one line.
    ManyRecords,
    OtherKind(Arc<OtherKind>),
}

/// A comparison that met a value of another kind than its operand.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct OtherKind {
    pub field: String,
    pub operand: Vec<u8>,
    pub wanted: &'static str,
}

impl Problem {
    fn warning(self, affected: Affected) -> Warning {
        match self {
            Self::BrokenRow => Warning::BrokenRow { line: affected.example.clone(), affected },
            Self::WideRow => Warning::WideRow(affected),
            Self::BrokenRecord => Warning::BrokenRecord(affected),
            Self::TooDeep => Warning::DeepRecord { limit: DEEPEST, affected },
            Self::NoRecord => Warning::OtherLines(affected),
            Self::ManyRecords => Warning::ManyRecords(affected),
            Self::OtherKind(first) => {
                let operand = String::from_utf8_lossy(&first.operand).into_owned();
                Warning::OtherKind { field: first.field.clone(), operand, wanted: first.wanted, affected }
            }
        }
    }
}

/// The problems of one source so far.
pub(super) struct Problems {
    met: Vec<(Problem, Affected)>,
    origin: Option<u64>,
}

impl Problems {
    /// For text that has so many lines of its source before it, if that is known.
    pub fn after(origin: Option<u64>) -> Self {
        Self { met: Vec::new(), origin }
    }

    /// Counts those `found` in `text`, whose first line has the number `line`, counted from 0.
    pub fn add(&mut self, found: impl Iterator<Item = (Range<usize>, Problem)>, text: &[u8], line: u64) {
        for (range, problem) in found {
            match self.met.iter_mut().find(|(known, _)| discriminant(known) == discriminant(&problem)) {
                Some((_, affected)) => affected.count += 1,
                None => {
                    let is_in_part = self.origin.is_none();
                    let first_line = self.origin.unwrap_or(0).saturating_add(line)
                        + count_newlines(&text[..range.start]) as u64
                        + 1;
                    self.met.push((
                        problem,
                        Affected { count: 1, first_line, is_in_part, example: excerpt(&text[range]) },
                    ));
                }
            }
        }
    }

    /// Whether one of this kind has been counted, so that another needs no line number.
    pub fn has_met(&self, problem: &Problem) -> bool {
        self.met.iter().any(|(known, _)| discriminant(known) == discriminant(problem))
    }

    /// Leaves out the lines that were no records, for a source of which a wider warning is given.
    pub fn forget_other_lines(&mut self) {
        self.met.retain(|(problem, _)| *problem != Problem::NoRecord);
    }

    pub fn report(&mut self, warner: &Warner) {
        self.met.drain(..).for_each(|(problem, affected)| warner.warn(problem.warning(affected)));
    }
}
