//! The statistics that can be asked for, and their syntax: `count, avg(ms), p99.9("Total time")`.

use harc_text::record::json_string;

use crate::frame::Error;

/// The most statistics in one list.
const MOST: usize = 64;

/// A percentage from 0 to 100, in billionths of the whole, so that a rank is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Percent(u64);

impl Percent {
    const WHOLE: u64 = 1_000_000_000;

    fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let is_sound = !whole.is_empty()
            && fraction.len() <= 7
            && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        format!("{whole}{fraction:0<7}")
            .parse()
            .ok()
            .filter(|&parts| is_sound && parts <= Self::WHOLE)
            .map(Self)
    }

    /// Its nearest rank among `count` values, counted from 1.
    pub fn rank_among(self, count: u64) -> u64 {
        ((u128::from(self.0) * u128::from(count)).div_ceil(Self::WHOLE.into()) as u64).max(1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Count,
    Distinct,
    Sum,
    Min,
    Max,
    Average,
    Percentile(Percent),
}

impl Function {
    fn named(name: &str) -> Option<Self> {
        Some(match &*name.to_ascii_lowercase() {
            "count" => Self::Count,
            "distinct" => Self::Distinct,
            "sum" => Self::Sum,
            "min" => Self::Min,
            "max" => Self::Max,
            "avg" | "mean" => Self::Average,
            "median" => Self::Percentile(Percent(Percent::WHOLE / 2)),
            other => Self::Percentile(Percent::parse(other.strip_prefix('p')?)?),
        })
    }

    pub fn takes_numbers(self) -> bool {
        !matches!(self, Self::Count | Self::Distinct)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Statistic {
    /// As it was written, which is the name of its column.
    pub text: String,
    pub function: Function,
    /// Only a count may have none.
    pub field: Option<String>,
}

/// Reads a list with commas between its statistics.
pub(super) fn parse(list: &str) -> Result<Vec<Statistic>, Error> {
    let mistake = |rest: &str, what: &str| {
        let column = list[..list.len() - rest.len()].chars().count();
        Error::invalid(format_args!(
            "the statistics have a mistake at column {}: {what}\n  {list}\n  {}^",
            column + 1,
            " ".repeat(column)
        ))
    };
    let (mut statistics, mut rest) = (Vec::<Statistic>::new(), list);
    loop {
        let start = rest.trim_start();
        let (name, after) = start
            .split_at(start.find(|c: char| !c.is_ascii_alphanumeric() && c != '.').unwrap_or(start.len()));
        let function = Function::named(name).ok_or_else(|| {
            mistake(start, "expected count, distinct, sum, min, max, avg, median, or a percentile from p0 to p100 such as p99.9")
        })?;
        let field = match after.trim_start().strip_prefix('(').map(str::trim_start) {
            Some(inside) => {
                let (field, after) =
                    field_name(inside).ok_or_else(|| mistake(inside, "a quoted name is no JSON string"))?;
                rest = after
                    .trim_start()
                    .strip_prefix(')')
                    .ok_or_else(|| mistake(after, "expected a closing bracket"))?;
                Some(field).filter(|field| {
                    !field.is_empty() && (function != Function::Count || !inside.starts_with('*'))
                })
            }
            None => {
                rest = after;
                None
            }
        };
        if field.is_none() && function != Function::Count {
            return Err(mistake(after, &format!("expected a field, as in {name}(ms)")));
        }
        let text = start[..start.len() - rest.len()].to_string();
        if statistics.iter().any(|other| other.text == text) {
            return Err(mistake(start, "this one is there already"));
        }
        if statistics.len() == MOST {
            return Err(mistake(start, "there may be at most 64"));
        }
        statistics.push(Statistic { text, function, field });
        rest = match rest.trim_start() {
            "" => return Ok(statistics),
            more => more.strip_prefix(',').ok_or_else(|| mistake(more, "expected a comma"))?,
        };
    }
}

/// The name that `text` starts with, and what follows it. Brackets in a name, as in `cs(Referer)`, must pair up.
fn field_name(text: &str) -> Option<(String, &str)> {
    if text.starts_with('"') {
        let (name, len) = json_string(text.as_bytes())?;
        return Some((String::from_utf8(name).ok()?, &text[len..]));
    }
    let mut depth = 0;
    let len = text.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth < 0 || c == ','
    });
    let (name, rest) = text.split_at(len.unwrap_or(text.len()));
    Some((name.trim_end().into(), rest))
}
