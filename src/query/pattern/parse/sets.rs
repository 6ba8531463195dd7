//! Sets of characters: those with a name, and their other cases. Where characters are bytes, the first 256 code
//! points stand for them.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::cursor::Flags;

pub(super) type Set = ClassUnicode;

pub(super) fn range(low: char, high: char) -> Set {
    Set::new([ClassUnicodeRange::new(low, high)])
}

/// The set that the regex crate's tables give for `class`, which is in its syntax.
pub(super) fn from_tables(class: &str) -> Option<Set> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(set)) => Some(set),
        HirKind::Literal(text) => str::from_utf8(&text.0).ok()?.chars().next().map(|c| range(c, c)),
        _ => None,
    }
}

/// What `[:name:]` stands for.
pub(super) fn named(name: &str, unicode: bool) -> Option<Set> {
    /// A UTF-8 locale does not count the spaces that forbid a line break.
    const SPACE: &str = r"[\s--[\x85\xa0\u2007\u202f]]";
    let wide = match name {
        "alpha" => r"\p{Alphabetic}".into(),
        "alnum" => r"[\p{Alphabetic}\p{Nd}]".into(),
        "upper" => r"\p{Uppercase}".into(),
        "lower" => r"\p{Lowercase}".into(),
        "cntrl" => r"\p{Cc}".into(),
        "print" => r"[^\p{Cc}\p{Cn}]".into(),
        "space" => SPACE.into(),
        "blank" => format!(r"[{SPACE}&&[\t\p{{Zs}}]]"),
        "graph" => format!(r"[^\p{{Cc}}\p{{Cn}}{SPACE}]"),
        "punct" => format!(r"[^\p{{Cc}}\p{{Cn}}\p{{Alphabetic}}\p{{Nd}}{SPACE}]"),
        "digit" | "xdigit" | "word" | "ascii" => format!("[[:{name}:]]"),
        _ => return None,
    };
    from_tables(&if unicode { wide } else { format!("[[:{name}:]]") })
}

/// `set`, with its letters in every case if `flags` ask for that, and then perhaps `negated`.
pub(super) fn finish(mut set: Set, negated: bool, flags: Flags) -> Set {
    if flags.ignore_case && flags.unicode {
        set.case_fold_simple();
    } else if flags.ignore_case {
        let swapped = |range: &ClassUnicodeRange, first: char, last: char| {
            let (low, high) = (range.start().max(first), range.end().min(last));
            let swap = |letter: char| char::from(letter as u8 ^ b' ');
            (low <= high).then(|| ClassUnicodeRange::new(swap(low), swap(high)))
        };
        let others = set.iter().flat_map(|range| [swapped(range, 'a', 'z'), swapped(range, 'A', 'Z')]);
        set = Set::new(others.flatten().chain(set.iter().copied()));
    }
    if negated {
        set.negate();
    }
    set
}
