//! Syslog's headers: that of RFC 5424, and that of RFC 3164 as daemons write it to files.

use std::ops::Range;

use super::token::{Mark, Token, skip_blanks, tokens};
use crate::record::Severity;

/// Who wrote a line, as places in it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub host: Option<Range<usize>>,
    pub program: Option<Range<usize>>,
    pub pid: Option<Range<usize>>,
}

/// The level of a leading `<14>`, and where that ends.
pub(super) fn priority(line: &[u8]) -> Option<(Severity, usize)> {
    let digits = line.strip_prefix(b"<")?;
    let len = digits.iter().take(4).position(|&byte| byte == b'>')?;
    let priority: u8 = str::from_utf8(&digits[..len]).ok()?.parse().ok()?;
    Some((Severity::of_syslog(priority), len + 2))
}

/// Reads what follows the priority in RFC 5424, and says where the message starts.
pub(super) fn modern(line: &[u8], mut at: usize) -> Option<(Origin, usize)> {
    let mut field = || {
        let len = memchr::memchr(b' ', line.get(at..)?)?;
        at += len + 1;
        Some(Some(at - 1 - len..at - 1).filter(|range| line[range.clone()] != *b"-"))
    };
    let (version, time) = (field()??, field()?);
    let is_time = |time: Range<usize>| tokens(&line[time], 0).any(Token::has_clock);
    if version.len() != 1 || !line[version.start].is_ascii_digit() || !time.is_none_or(is_time) {
        return None;
    }
    let (origin, _message_id) = (Origin { host: field()?, program: field()?, pid: field()? }, field()?);
    if matches!(line[at..], [b'-'] | [b'-', b' ', ..]) {
        at += 1;
    }
    while line.get(at) == Some(&b'[') {
        let Some(len) = element_len(&line[at..]) else { break };
        at += len;
    }
    at = skip_blanks(line, at);
    Some((origin, at + if line[at..].starts_with(b"\xef\xbb\xbf") { 3 } else { 0 }))
}

/// The length of one element of structured data, whose values are quoted.
fn element_len(text: &[u8]) -> Option<usize> {
    let (mut in_quotes, mut is_escaped) = (false, false);
    let end = text.iter().position(|&byte| {
        in_quotes ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        byte == b']' && !in_quotes
    });
    end.map(|end| end + 1)
}

/// Reads `program[pid]:` or `program:` at `at`, and says where it ends. With a pid, the name may have a few spaces.
fn tag(line: &[u8], at: usize) -> Option<(Origin, usize)> {
    let start = skip_blanks(line, at);
    for (i, token) in tokens(line, at).take(3).enumerate() {
        let name = token.text.strip_suffix(b":");
        if let [inner @ .., b']'] = name.unwrap_or(token.text)
            && let Some(open) = inner.iter().rposition(|&byte| byte == b'[')
            // The pid clings to the name, which may be a token of its own, as in `(name)[55]:`.
            && (open > 0 || i > 0 && !line[token.start - 1].is_ascii_whitespace())
            && inner.get(open + 1).is_some_and(u8::is_ascii_digit)
            && (i == 0 || name.is_some())
        {
            let (program, pid) =
                (start..token.start + open, token.start + open + 1..token.start + inner.len());
            // macOS adds the process on whose behalf the line is written.
            let behalf = tokens(line, token.end())
                .next()
                .filter(|next| name.is_none() && next.text.starts_with(b"(") && next.text.ends_with(b"):"));
            return Some((
                Origin { host: None, program: Some(program), pid: Some(pid) },
                behalf.unwrap_or(token).end(),
            ));
        }
        if let Some(name) = name {
            let origin = Origin { program: Some(start..start + name.len()), ..Origin::default() };
            return (i == 0 && !name.is_empty()).then_some((origin, token.end()));
        }
    }
    None
}

/// Reads the host and the tag after a stamp that ends at `at`, and says where they end. `is_sure` says that the stamp is
/// syslog's own. After any other, the words themselves must look like a host and a tag.
pub(super) fn traditional(line: &[u8], at: usize, is_sure: bool) -> Option<(Origin, usize)> {
    let host = tokens(line, at).next()?;
    let is_level = |token: Token| matches!(token.level(), Some((_, Mark::Clear)));
    if host.text.ends_with(b":") {
        return tag(line, at).filter(|(origin, _)| origin.pid.is_some() || is_sure && !is_level(host));
    }
    if host.level().is_some()
        || host.is_bracketed()
        || host.is_separator()
        || host.text == b"*"
        || host.is_pair()
    {
        return None;
    }
    let host_range = Some(host.start..host.end()).filter(|_| !host.text.iter().all(u8::is_ascii_digit));
    let next = tokens(line, host.end()).next();
    let Some((origin, end)) = tag(line, host.end()).filter(|_| !next.is_some_and(is_level)) else {
        let has_more = next.is_some_and(|next| !is_level(next));
        return (is_sure && has_more).then(|| (Origin { host: host_range, ..Origin::default() }, host.end()));
    };
    let program = &line[origin.program.clone()?];
    let has_offset = line[..at].rsplit(|byte| b"+-".contains(byte)).next().is_some_and(|offset| {
        offset.iter().filter(|&&byte| byte == b':').count() < 2 && !offset.contains(&b' ')
    });
    let is_host_name = !host.is_prose() && host.text.iter().any(|byte| !byte.is_ascii_uppercase());
    let is_likely = origin.pid.is_some() && !program.contains(&b' ')
        || program == b"kernel"
        || (has_offset || is_host_name) && !program.ends_with(b"ed");
    (is_sure || is_likely).then_some((Origin { host: host_range, ..origin }, end))
}
