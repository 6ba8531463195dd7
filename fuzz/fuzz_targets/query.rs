#![no_main]

use std::io::Cursor;

use harc::{Pattern, PatternOptions, Query, Source, Stamps, Syntax, Window, Workers};

// The first line is a pattern and a time, and the others are the text. Nothing may panic, and an archive gives what
// its text does.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [pick, data @ ..] = data else { return };
    let (first, text) = data.split_at(data.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    let syntax = [Syntax::Extended, Syntax::Basic, Syntax::Fixed, Syntax::Perl][usize::from(pick % 4)];
    let options = PatternOptions::new().syntax(syntax).whole_words(pick & 4 != 0).unicode(pick & 8 != 0);
    let query =
        match Window::with_stamps(str::from_utf8(first).ok(), None, Stamps::new().zone("Europe/Paris")) {
            Ok(window) => Query::new().within(window),
            // A count can make a short pattern slow to build.
            Err(_)
                if first.len() > 24
                    || first.windows(2).any(|pair| pair[0] == b'{' && pair[1].is_ascii_digit()) =>
            {
                return;
            }
            Err(_) => match Pattern::any_of([first], options) {
                Ok(pattern) => Query::new().matching(pattern),
                Err(_) => return,
            },
        };
    let select = |bytes: Vec<u8>| {
        let texts = query.run(Source::from_seekable(Cursor::new(bytes)), &Workers::new(1)).ok()?;
        texts
            .map(|text| text.ok().map(|text| text.to_vec()))
            .collect::<Option<Vec<_>>>()
            .map(|texts| texts.concat())
    };
    let mut encoder = harc::Encoder::with_options(Vec::new(), harc::Options::new().threads(1));
    for piece in text.chunks(300) {
        std::io::Write::write_all(&mut encoder, piece)
            .and_then(|()| std::io::Write::flush(&mut encoder))
            .expect("a vector takes anything");
    }
    if let Some((plain, packed)) =
        select(text.to_vec()).zip(select(encoder.finish().expect("a vector takes anything")))
    {
        assert!(plain == packed);
    }
});
