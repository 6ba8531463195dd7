//! Finds a pattern that every line which satisfies a condition matches, so that other lines and blocks need no parsing.
//!
//! A character of a key or a value stands in its line as itself, unless an escape spells it. Quotes, slashes,
//! backslashes and control characters have short escapes, so only text between those is looked for. The rest can only be
//! spelt `\u0061` or `\x61`, in JSON within JSON too, and a line with such an escape is always parsed.

use super::tree::{Node, Operand, Test};
use crate::query::pattern::{Pattern, PatternOptions};
use harc_text::record::{ACCESS_NAMES, Number};

/// Shorter text is in too many lines by chance.
const SHORTEST: usize = 3;
/// Longer text is no rarer.
const LONGEST: usize = 48;
const MOST_DIGITS: usize = 11;
/// More alternatives cost more to compile and to search for than they save.
const MOST_BRANCHES: usize = 256;

/// Regular expressions of which a line must match one.
struct Need {
    branches: Vec<String>,
    /// The length of the shortest. A key's counts for nothing, since a value is nearly always rarer.
    rarity: usize,
    is_ascii: bool,
}

fn of_text(text: &[u8]) -> Option<Need> {
    let runs = text.split(|byte| b"\"/\\".contains(byte) || *byte < b' ');
    let run = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= SHORTEST)?;
    let run = &run[run.len().saturating_sub(LONGEST)..];
    let branch = run.iter().map(|byte| format!(r"\x{byte:02x}")).collect();
    Some(Need { branches: vec![branch], rarity: run.len(), is_ascii: run.is_ascii() })
}

/// Every spelling of a number has its significant digits, with perhaps a point among them. A point in one half leaves
/// the other half whole, and moves each digit after it on by one place.
fn of_number(number: Number) -> Option<Need> {
    let digits = String::from_iter(number.digits().take(MOST_DIGITS).map(char::from));
    let (len, digit) = (Some(digits.len()).filter(|&len| len >= SHORTEST)?, |at: usize| &digits[at..=at]);
    let with_point = |first: usize, last: usize| {
        let place = |at: usize| {
            let (own, moved) =
                (if at < last { digit(at) } else { "" }, if at > first { digit(at - 1) } else { "" });
            format!("[.{own}{moved}]")
        };
        format!("{}{}{}", &digits[..first], String::from_iter((first..=last).map(place)), &digits[last..])
    };
    let branches = vec![with_point(1, len / 2), with_point(len / 2 + 1, len - 1), digits.clone()];
    Some(Need { branches, rarity: len, is_ascii: true })
}

fn of_operand(operand: &Operand) -> Option<Need> {
    if operand.is_number { of_number(Number::parse(&operand.text)?) } else { of_text(&operand.text) }
}

/// The lines of an access log have fields whose names they do not spell.
fn of_key(name: &str) -> Option<Need> {
    let is_implied = ACCESS_NAMES.contains(&name.split('.').next()?);
    let part = name.rsplit('.').find(|part| part.len() >= SHORTEST).filter(|_| !is_implied)?;
    Some(Need { rarity: 0, ..of_text(part.as_bytes())? })
}

fn either(mut needs: impl Iterator<Item = Option<Need>>) -> Option<Need> {
    let first = needs.next()??;
    needs.try_fold(first, |mut all, need| {
        let Need { branches, rarity, is_ascii } = need?;
        all.branches.extend(branches);
        Some(Need { rarity: all.rarity.min(rarity), is_ascii: all.is_ascii && is_ascii, ..all })
            .filter(|all| all.branches.len() <= MOST_BRANCHES)
    })
}

fn of_node(node: &Node, names: Option<&[String]>) -> Option<Need> {
    match node {
        Node::Field(field, test) => {
            let of_value = match test {
                Test::AnyOf(operands) => either(operands.iter().map(of_operand)),
                Test::Contains(finder) => of_text(finder.needle()),
                _ => None,
            };
            of_value.or_else(|| of_key(&names?[*field]))
        }
        Node::Not(_) => None,
        Node::All(nodes) => {
            nodes.iter().filter_map(|node| of_node(node, names)).max_by_key(|need| need.rarity)
        }
        Node::Any(nodes) => either(nodes.iter().map(|node| of_node(node, names))),
    }
}

/// `names` are given if records spell out their keys.
pub(super) fn pattern(node: &Node, names: Option<&[String]>) -> Option<Pattern> {
    let Need { mut branches, is_ascii, .. } = of_node(node, names)?;
    let escapes = if is_ascii {
        [r"\\u00[2-7]", r"\\x[2-7][0-9a-fA-F]"]
    } else {
        [r"\\u[0-9a-fA-F]{3}", r"\\x[0-9a-fA-F]{2}"]
    };
    branches.extend(escapes.map(String::from));
    Pattern::any_of(branches, PatternOptions::new().unicode(false)).ok()
}
