//! The common and combined formats of access logs, under the names of nginx's variables.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use super::escape::closing_quote;
use super::found::{Found, Raw};
use super::pairs;

/// The names that an access log's lines do not spell out.
pub const NAMES: [&str; 13] = [
    "host",
    "remote_addr",
    "remote_user",
    "time_local",
    "request",
    "request_method",
    "request_uri",
    "server_protocol",
    "status",
    "body_bytes_sent",
    "http_referer",
    "http_user_agent",
    "http_x_forwarded_for",
];

/// Those that are read out of `request`.
pub const REQUEST_PARTS: [&str; 3] = ["request_method", "request_uri", "server_protocol"];

/// Takes a space and a quoted text from the front of `rest`.
fn quoted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let inside = rest.strip_prefix(b" \"")?;
    let end = closing_quote(inside, 0)?;
    *rest = &inside[end + 1..];
    Some(&inside[..end])
}

/// Takes a space and a number, or the dash that stands for none.
fn count<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let word = rest.strip_prefix(b" ")?.split(|&byte| byte == b' ').next()?;
    *rest = &rest[1 + word.len()..];
    (word == b"-" || !word.is_empty() && word.iter().all(u8::is_ascii_digit)).then_some(word)
}

/// What stands before the time: any prefix, the address, and the user, who follows the ident and may have spaces.
fn client(front: &[u8]) -> Option<[&[u8]; 3]> {
    let last_word = |text: &[u8]| memchr::memrchr(b' ', text);
    let (address_end, user) = match front.windows(3).position(|word| word == b" - ") {
        Some(at) if !front.ends_with(b" - -") => (at, at + 3),
        _ => last_word(front).and_then(|user| Some((last_word(&front[..user])?, user + 1)))?,
    };
    // Forwarded addresses are listed with commas, and some formats put the list in quotes.
    if let Some(list) = front[..address_end].strip_suffix(b"\"") {
        let open = memchr::memrchr(b'"', list)?;
        return Some([front[..open].trim_ascii(), &list[open + 1..], &front[user..]]);
    }
    let mut start = address_end;
    let start = loop {
        match last_word(&front[..start]) {
            Some(space) if front[..space].ends_with(b",") => start = space,
            space => break space.map_or(0, |space| space + 1),
        }
    };
    Some([front[..start].trim_ascii(), &front[start..address_end], &front[user..]])
}

/// Where the time is in `line`, without its brackets. It is the one just before the request, since a client chooses
/// the user's name.
#[inline]
pub fn time(line: &[u8]) -> Option<Range<usize>> {
    // The user may have a few quotes: Apache writes `""` for an empty name, and escapes those in any other.
    memchr_iter(b'"', line).take(8).find_map(|quote| {
        let before = line[..quote].strip_suffix(b"] ")?;
        let start = memchr::memrchr(b'[', before)? + 1;
        before.get(start).is_some_and(u8::is_ascii_digit).then_some(start..before.len())
    })
}

/// Gives `found` the fields of `line`, or nothing if it is no line of an access log.
pub(super) fn read(line: &[u8], found: &mut Found) -> Option<()> {
    let place = time(line)?;
    let (before, open, time) = (&line[..place.end], place.start - 1, &line[place]);
    let [prefix, address, user] = client(before[..open].strip_suffix(b" ")?)?;
    (!prefix.contains(&b'"') && !address.contains(&b'"')).then_some(())?;
    let user = if user == b"\"\"" { &[][..] } else { user };
    let mut rest = &line[before.len() + 1..];
    let (request, status, bytes) = (quoted(&mut rest)?, count(&mut rest)?, count(&mut rest)?);

    let [host, names @ ..] = NAMES.map(str::as_bytes);
    if !prefix.is_empty() && !prefix.contains(&b' ') {
        found.offer(host, Raw::Plain(prefix));
    }
    let (first, last) = (memchr(b' ', request), memchr::memrchr(b' ', request));
    let protocol = last.filter(|&last| Some(last) != first && request[last + 1..].starts_with(b"HTTP/"));
    let values = [
        Some(address),
        Some(user),
        Some(time),
        Some(request),
        first.map(|first| &request[..first]),
        first.map(|first| &request[first + 1..protocol.unwrap_or(request.len())]),
        protocol.map(|last| &request[last + 1..]),
        Some(status),
        Some(bytes),
        quoted(&mut rest),
        quoted(&mut rest),
        quoted(&mut rest),
    ];
    for (name, value) in names.into_iter().zip(values) {
        value.into_iter().for_each(|value| found.offer(name, Raw::Escaped(value)));
    }
    if !rest.is_empty() {
        pairs::read(rest, found);
    }
    Some(())
}
