//! The section "Short". The codes are read from the document itself.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::{Features, Input, must};

/// For each table, the symbol for each length and code.
static TABLES: LazyLock<Vec<HashMap<(u32, u64), usize>>> = LazyLock::new(|| {
    let (_, rest) = include_str!("../../../docs/format.md").split_once("```lengths").unwrap();
    let table = |line: &str| {
        let mut lengths = Vec::from_iter(line.chars().map(|digit| digit.to_digit(16).unwrap()).zip(0..));
        lengths.sort_unstable();
        let (mut table, mut code, mut previous) = (HashMap::new(), 0, 0);
        for (length, symbol) in lengths {
            code <<= length - previous;
            table.insert((length, code), symbol);
            (code, previous) = (code + 1, length);
        }
        assert_eq!(code, 1 << previous, "the code is complete");
        table
    };
    rest.split_once("```").unwrap().0.split_whitespace().map(table).collect()
});

fn symbol(table: usize, input: &mut Input) -> Option<usize> {
    let mut code = 0;
    (1..=11).find_map(|length| {
        code = 2 * code + input.bits(1)?;
        TABLES[table].get(&(length, code)).copied()
    })
}

fn number(bucket: usize, input: &mut Input) -> Option<usize> {
    if bucket < 4 {
        return Some(bucket);
    }
    let k = bucket / 2 - 1;
    Some(((2 + bucket % 2) << k) + input.bits(k)? as usize)
}

fn class(byte: u8) -> usize {
    let classes = [
        byte.is_ascii_digit(),
        b"aeiou".contains(&byte),
        byte.is_ascii_lowercase(),
        byte.is_ascii_uppercase(),
        b" \t\n\r".contains(&byte),
        byte.is_ascii_graphic(),
    ];
    classes.iter().position(|&fits| fits).unwrap_or(6)
}

pub(super) fn decode(input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    must(len <= 65_536)?;
    features.insert("short");
    let (mut out, mut table, mut recent) = (Vec::new(), 4, [1, 2]);
    while out.len() < len {
        let s = symbol(table, input)?;
        if s <= 98 {
            features.extend((s == 98).then_some("short escape"));
            out.push(match s {
                0..3 => b"\t\n\r"[s],
                98 => input.bits(8)? as u8,
                _ => 29 + s as u8,
            });
            table = class(out[out.len() - 1]);
            continue;
        }
        let count = 3 + number(s - 99, input)?;
        let reach = [256, 1024, 4096].iter().filter(|&&from| out.len() >= from).count();
        let o = symbol(14 + 2 * reach + table / 7, input)?;
        features.insert(["short offset 0", "short offset 1", "short new offset"][o.min(2)]);
        let offset = if o < 2 { recent[o] } else { 1 + number(o - 2, input)? };
        if offset != recent[0] {
            recent = [offset, recent[0]];
        }
        must(offset <= out.len() && out.len() + count <= len)?;
        (0..count).for_each(|_| out.push(out[out.len() - offset]));
        table = 7 + class(out[out.len() - offset]);
    }
    input.skip_padding();
    Some(out)
}
