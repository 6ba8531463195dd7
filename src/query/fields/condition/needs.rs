//! Finds a pattern that every line which satisfies a condition matches, so that other lines and blocks need no parsing.
//!
//! A character of a key or a value stands in its line as itself, unless an escape spells it. Quotes, slashes,
//! backslashes and control characters have short escapes, so only text between those is looked for. The rest can only be
//! spelt by their number, as in `\u0061`, or in some formats as `\]`, `\=` and `\|`. A line with such an escape is
//! always parsed, and so is one in which a journal has the field as an array of bytes.

use super::operand::{Meaning, Operand};
use super::tree::{Node, Test};
use crate::query::pattern::{Pattern, PatternOptions};
use harc_text::record::{Number, access, cef, journal};

/// Shorter text is in too many lines by chance.
const SHORTEST: usize = 3;
/// Longer text is no rarer.
const LONGEST: usize = 48;
const MOST_DIGITS: usize = 11;
/// More alternatives cost more to compile and to search for than they save.
const MOST_BRANCHES: usize = 512;

/// Regular expressions of which a line must match one.
struct Need {
    branches: Vec<String>,
    /// The length of the shortest. A key's counts for nothing, since a value is nearly always rarer.
    rarity: usize,
    is_ascii: bool,
}

fn literal(text: &[u8]) -> String {
    text.iter().map(|byte| format!(r"\x{byte:02x}")).collect()
}

fn of_text(text: &[u8]) -> Option<Need> {
    let runs = text.split(|byte| b"\"/\\".contains(byte) || *byte < b' ');
    let run = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= SHORTEST)?;
    let run = &run[run.len().saturating_sub(LONGEST)..];
    let escaped = b"]=|".iter().filter(|byte| run.contains(byte)).map(|&byte| literal(&[b'\\', byte]));
    let branches = [literal(run)].into_iter().chain(escaped).collect();
    Some(Need { branches, rarity: run.len(), is_ascii: run.is_ascii() })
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
    match &operand.meaning {
        Meaning::Text => of_text(&operand.text),
        Meaning::Number(number) => {
            // A local spelling satisfies nothing, but is warned of.
            let mut need = of_number(number.as_number())?;
            need.branches.extend(operand.local_spellings().iter().map(|text| literal(text.as_bytes())));
            Some(need)
        }
        _ => None,
    }
}

/// Access logs and CEF have fields whose names their lines do not spell. So has such a line inside a value.
fn of_key(name: &str) -> Option<Need> {
    let parts = || name.split('.').filter_map(|part| part.split('[').next());
    let has_any = |names: &[&str]| parts().any(|part| names.contains(&part));
    (!access::NAMES.contains(&parts().next()?)).then_some(())?;
    let mut need = of_text(parts().rfind(|part| part.len() >= SHORTEST)?.as_bytes())?;
    let marks = [
        (has_any(&access::NAMES), "] \\"),
        (has_any(&access::NAMES), "] \""),
        (has_any(&cef::NAMES), "CEF:"),
    ];
    need.branches
        .extend(marks.iter().filter(|(may_be, _)| *may_be).map(|(_, mark)| literal(mark.as_bytes())));
    Some(Need { rarity: 0, ..need })
}

/// What a line has if the journal's field `name`, or the one that it is in, is an array of bytes.
fn byte_arrays(name: &str) -> impl Iterator<Item = String> {
    let key = name.split(['.', '[']).next().filter(|key| journal::is_field_name(key.as_bytes()));
    key.into_iter()
        .flat_map(|key| journal::ARRAY_OPENINGS.map(|opening| literal(format!("{key}{opening}").as_bytes())))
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
                Test::AnyOf(set) => either(set.operands.iter().map(of_operand)),
                Test::Contains(finder) => of_text(finder.needle()),
                _ => None,
            };
            let name = names.map(|names| &names[*field]);
            let mut need = of_value.or_else(|| of_key(name?))?;
            need.branches.extend(name.into_iter().flat_map(|name| byte_arrays(name)));
            Some(need)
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
    let escapes: &[&str] = if is_ascii {
        &[r"\\u00[2-7]", r"\\x[2-7][0-9a-fA-F]"]
    } else {
        &[r"\\u[0-9a-fA-F]{3}", r"\\x[0-9a-fA-F]{2}", r"\\U00[01]", r"\\3[0-6][0-7]"]
    };
    branches.extend(escapes.iter().map(|&escape| escape.into()));
    Pattern::any_of(branches, PatternOptions::new().unicode(false)).ok()
}
