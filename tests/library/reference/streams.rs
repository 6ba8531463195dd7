//! The section "Streams".

use std::collections::HashMap;

use super::{Features, Input, must, zigzag};

const ENTROPY: &[u8] = &[0, 1, 2, 3];

/// A stream that is left out if it is empty.
fn optional(allowed: &[u8], input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    if len == 0 { Some(Vec::new()) } else { stream(allowed, input, len, features) }
}

pub(super) fn packed(input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    let plain = [0, 1, 2, 3, 4, 5];
    if len == 0 || !matches!(input.rest().first(), Some(7 | 10)) {
        return optional(&plain, input, len, features);
    }
    if input.byte()? == 10 {
        return numerals(&plain, input, len, features);
    }
    features.insert("packed planes");
    planes(&plain, input, len, features)
}

fn ipv6(bytes: &[u8]) -> String {
    let groups =
        Vec::from_iter(bytes.chunks(2).map(|pair| format!("{:x}", u16::from_be_bytes([pair[0], pair[1]]))));
    let mut runs = (2..=8).rev().flat_map(|len| (0..=8 - len).map(move |start| start..start + len));
    match runs.find(|run| groups[run.clone()].iter().all(|group| group == "0")) {
        Some(run) => format!("{}::{}", groups[..run.start].join(":"), groups[run.end..].join(":")),
        None => groups.join(":"),
    }
}

fn numerals(allowed: &[u8], input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    let t = input.varint().filter(|t| (1..=len).contains(t))?;
    let text = stream(allowed, input, t, features)?;
    let kinds =
        [(1, 4), (2, 16), (3, 8)].map(|(marker, w)| (text.iter().filter(|&&byte| byte == marker).count(), w));
    must(kinds.iter().map(|(n, w)| n * w).sum::<usize>() <= len)?;
    let mut planes = Vec::new();
    for (n, w) in kinds {
        planes.push(
            (0..w)
                .map(|_| optional(allowed, input, n, features).map(Input::new))
                .collect::<Option<Vec<_>>>()?,
        );
    }
    let mut out = Vec::new();
    for byte in text {
        if !(1..=3).contains(&byte) {
            out.push(byte);
            continue;
        }
        let value = planes[usize::from(byte) - 1].iter_mut().map(Input::byte).collect::<Option<Vec<_>>>()?;
        let (feature, printed) = match byte {
            1 => ("IPv4", Vec::from_iter(value.iter().map(u8::to_string)).join(".")),
            2 => ("IPv6", ipv6(&value)),
            _ => ("long number", u64::from_be_bytes(value.try_into().ok()?).to_string()),
        };
        features.insert(feature);
        out.extend(printed.bytes());
    }
    (out.len() == len).then_some(out)
}

fn planes(allowed: &[u8], input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    let w = input.integer(1).filter(|w| (2..=len).contains(w))?;
    let planes = (0..w)
        .map(|i| stream(allowed, input, (len - i).div_ceil(w), features))
        .collect::<Option<Vec<_>>>()?;
    Some((0..len).map(|i| planes[i % w][i / w]).collect())
}

fn stream(allowed: &[u8], input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    body(input.byte().filter(|method| allowed.contains(method))?, input, len, features)
}

pub(super) fn body(method: u8, input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    features.insert(
        ["stored", "run", "huffman", "lanes", "sparse", "lz", "columns", "planes", "parts", "second columns"]
            .get(usize::from(method))?,
    );
    let out = match method {
        0 => input.take(len)?,
        1 => vec![input.byte()?; len],
        2 => bit_strings(&code(input)?, input, len, features)?,
        3 => lanes(&code(input)?, input, len)?,
        4 => sparse(input, len, features)?,
        5 => lz(input, len, features)?,
        6 | 9 => super::columns::decode(input, len, method == 9, features)?,
        7 => planes(&[0, 1, 2, 3, 4, 5, 6, 8, 9], input, len, features)?,
        _ => {
            let mut out = Vec::new();
            while out.len() < len {
                let part = input.varint().filter(|part| (1..=len - out.len()).contains(part))?;
                out.extend(stream(&[0, 1, 2, 3, 4, 5, 6, 9], input, part, features)?);
            }
            out
        }
    };
    (out.len() == len).then_some(out)
}

/// The byte for each length and code.
type Code = HashMap<(i64, u64), u8>;

fn gamma(input: &mut Input) -> Option<u64> {
    let mut zeros = 0;
    while input.bits(1)? == 0 {
        zeros += 1;
    }
    must(zeros < 32)?;
    Some(1 << zeros | input.bits(zeros)?)
}

fn code(input: &mut Input) -> Option<Code> {
    let (mut value, mut length, mut sum, mut lengths) = (0, 4, 0.0, Vec::new());
    while sum < 1.0 {
        value += gamma(input)? - 1;
        for _ in 0..gamma(input)? {
            length += zigzag(gamma(input)? - 1);
            must((1..=11).contains(&length))?;
            lengths.push((length, u8::try_from(value).ok()?));
            sum += 0.5f64.powi(length as i32);
            value += 1;
        }
    }
    must(sum == 1.0)?;
    input.skip_padding();
    lengths.sort();
    let (mut code, mut word) = (Code::new(), 0);
    for (i, &(length, byte)) in lengths.iter().enumerate() {
        word = if i == 0 { 0 } else { (word + 1) << (length - lengths[i - 1].0) };
        code.insert((length, word), byte);
    }
    Some(code)
}

fn symbol(code: &Code, input: &mut Input) -> Option<u8> {
    let (mut length, mut word) = (0, 0);
    while !code.contains_key(&(length, word)) {
        (length, word) = (length + 1, word * 2 + input.bits(1)?);
    }
    Some(code[&(length, word)])
}

fn bit_strings(code: &Code, input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    features.insert(if len < 1024 { "one bit string" } else { "four bit strings" });
    let quarter = len.div_ceil(4);
    let pieces = match len {
        ..1024 => vec![(len, None)],
        _ => [quarter, quarter, quarter, len - 3 * quarter]
            .into_iter()
            .map(|piece| Some((piece, Some(input.varint()?))))
            .collect::<Option<_>>()?,
    };
    let mut out = Vec::new();
    for (piece, bits) in pieces {
        let start = input.bit;
        for _ in 0..piece {
            out.push(symbol(code, input)?);
        }
        must(bits.is_none_or(|bits| bits == input.bit - start))?;
    }
    input.skip_padding();
    Some(out)
}

fn lanes(code: &Code, input: &mut Input, len: usize) -> Option<Vec<u8>> {
    let (coded, further) = (len.checked_sub(256)?, input.varint()?);
    let mut used: Vec<usize> =
        input.take(32)?.iter().flat_map(|byte| [byte % 16, byte / 16]).map(usize::from).collect();
    let mut words =
        |count: usize| (0..count).map(|_| Some(input.integer(2)? as u16)).collect::<Option<Vec<_>>>();
    let (mut high, mut low, mut further) = (words(64)?, words(64)?, words(further)?.into_iter());
    let mut out = Vec::new();
    for lane in (0..coded / 64).flat_map(|_| 0..64) {
        let mut window =
            Input { bytes: [high[lane].to_be_bytes(), low[lane].to_be_bytes()].concat(), bit: used[lane] };
        out.push(symbol(code, &mut window)?);
        used[lane] = window.bit;
        if used[lane] >= 16 {
            (used[lane], high[lane], low[lane]) = (used[lane] - 16, low[lane], further.next()?);
        }
    }
    must(further.next().is_none() && used.iter().all(|&used| used == 0))?;
    out.extend(input.take(coded % 64)?);
    out.extend(high.iter().chain(&low).flat_map(|word| word.to_le_bytes()));
    Some(out)
}

fn sparse(input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    let (usual, g, e) = (input.byte()?, input.varint()?, input.varint()?);
    must(e <= g && g <= len)?;
    let mut inner = |len| optional(&[0, 1, 2, 3, 5], input, len, features);
    let (gaps, mut exceptions, mut out) = (inner(g)?, Input::new(inner(e)?), Vec::new());
    for gap in gaps {
        out.extend(vec![usual; gap.into()]);
        match gap {
            255 => features.extend(["long gap"]),
            _ => out.push(exceptions.byte()?),
        }
    }
    must(exceptions.used_up() && out.len() <= len)?;
    out.resize(len, usual);
    Some(out)
}

fn length(lengths: &mut Input, features: &mut Features) -> Option<usize> {
    let byte = lengths.byte()?;
    features.insert(if byte == 255 { "long length" } else { "short length" });
    Some(usize::from(byte) + if byte == 255 { lengths.varint()? } else { 0 })
}

fn lz(input: &mut Input, len: usize, features: &mut Features) -> Option<Vec<u8>> {
    let (mut out, mut recent) = (Vec::new(), vec![1, 2, 4]);
    while out.len() < len {
        features.extend((!out.is_empty()).then_some("several sections"));
        let (l, s, a, b, x) =
            (input.varint()?, input.varint()?, input.varint()?, input.varint()?, input.varint()?);
        // Larger counts could not be used up.
        must(l + s >= 1 && l.max(s).max(a).max(b) <= 10 * len)?;
        let mut next = |len| optional(ENTROPY, input, len, features).map(Input::new);
        let (mut literals, tokens, symbols, mut runs, mut matches) =
            (next(l)?, next(s)?, next(s)?, next(a)?, next(b)?);
        let mut extra = Input::new(input.take(x)?);
        for (t, o) in
            tokens.bytes.into_iter().map(usize::from).zip(symbols.bytes.into_iter().map(usize::from))
        {
            let run = (t >> 5) + if t >> 5 == 7 { length(&mut runs, features)? } else { 0 };
            let matched = (t & 31) + 3 + if t & 31 == 31 { length(&mut matches, features)? } else { 0 };
            features
                .insert(["recent offset 0", "recent offset 1", "recent offset 2", "new offset"][o.min(3)]);
            let offset = if o < 3 {
                recent.remove(o)
            } else {
                let k = Some((o - 3) >> 3).filter(|&k| k <= 23)?;
                recent.pop();
                (((1 << k) + extra.bits(k)? as usize) << 3) + ((o - 3) & 7) - 7
            };
            recent.insert(0, offset);
            out.extend(literals.take(run)?);
            must(offset <= out.len() && matched <= len)?;
            (0..matched).for_each(|_| out.push(out[out.len() - offset]));
        }
        out.extend(literals.rest());
        must(runs.used_up() && matches.used_up() && extra.used_up())?;
    }
    Some(out)
}
