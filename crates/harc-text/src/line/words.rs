//! A line's words, as access logs and load balancers write their columns.

/// Where the quote that closes the one at the start of `text` is. A backslash escapes a quote.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at);
        }
        at += 2;
    }
}

/// Where the bracket that closes the one at the start of `text` is. Brackets of its kind may nest.
pub(super) fn closing_bracket(text: &[u8]) -> Option<usize> {
    let (open, close) = match text.first()? {
        b'[' => (b'[', b']'),
        b'(' => (b'(', b')'),
        b'{' => (b'{', b'}'),
        _ => return None,
    };
    let mut depth = 0;
    memchr::memchr2_iter(open, close, text).find(|&at| {
        depth += if text[at] == open { 1 } else { -1 };
        depth == 0
    })
}

/// The words of `line`, which white space divides. A run in double quotes or in brackets is not divided, and if it is
/// the whole word, it is given without them.
pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    // A run that is never closed is read to the line's end in vain, so only a few are.
    let (mut rest, mut tries) = (line, 16);
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let (mut end, mut first_run_end) = (0, None);
        while let Some(byte) = rest.get(end).filter(|byte| !byte.is_ascii_whitespace()) {
            let is_quote = *byte == b'"' && (end == 0 || rest[end - 1] == b'=');
            if tries > 0 && (is_quote || end == 0 && b"[({".contains(byte)) {
                let len = if is_quote { closing_quote(&rest[end..]) } else { closing_bracket(rest) };
                tries -= u32::from(len.is_none());
                first_run_end = first_run_end.or(len.filter(|_| end == 0));
                end += len.unwrap_or(0);
            }
            end += 1;
        }
        let word = rest.split_off(..end).filter(|word| !word.is_empty())?;
        Some(if first_run_end == Some(end - 1) { &word[1..end - 1] } else { word })
    })
}
