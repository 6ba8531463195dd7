#![no_main]

use std::io::Write;

use harc::internals::check_fields;
use harc::{Condition, Encoder, Options, RecordFormat, Workers};

// The first byte picks a format and a size of block, the first line is a condition, and the others are the text.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [pick, data @ ..] = data else { return };
    let (first, text) = data.split_at(data.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    // A count can make a short regular expression slow to build.
    let is_slow = first.windows(2).any(|pair| pair[0] == b'{' && pair[1].is_ascii_digit());
    let condition = str::from_utf8(first).ok().filter(|_| !is_slow).map(Condition::new);
    // Text with zeros or a signature may be taken for UTF-16 or for an archive. The newline at its start is no signature,
    // but one of harc's further on is taken for that of a damaged archive.
    let is_other =
        text.contains(&0) || !text.starts_with(b"\n") || text.windows(4).any(|four| four == b"\x89HRC");
    let (Some(Ok(condition)), false) = (condition, is_other) else {
        return;
    };
    let format = RecordFormat::named(["auto", "json", "logfmt", "access"][usize::from(pick % 4)])
        .expect("it is known");
    let mut encoder = Encoder::with_options(Vec::new(), Options::new().threads(1));
    for piece in text.chunks(200 + 16 * usize::from(pick / 4)) {
        encoder.write_all(piece).and_then(|()| encoder.flush()).expect("a vector takes anything");
    }
    check_fields(
        &encoder.finish().expect("a vector takes anything"),
        text,
        &format,
        &condition,
        &Workers::new(1),
    );
});
