#![no_main]

use harc::internals::{BlockDecoder, Kernel, check_ruling};

// The input says where a piece of the text is, how long it is and which byte to put after it, and is then as for
// the `columns` target.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [place_low, place_high, piece_len, other, pick, low, high, body @ ..] = data else { return };
    let stream = [&[[6, 8, 9][usize::from(pick % 3)]], body].concat();
    let mut text = vec![0; usize::from(u16::from_le_bytes([*low, *high])) + 1];
    let mut decoder = BlockDecoder::new(Kernel::chosen());
    if decoder.decode(stream[0], body, &mut text).is_err() {
        // It proves nothing, but must not panic on it.
        let _ = harc::internals::rules_out(&mut decoder, &stream, text.len(), b"12 ab");
        return;
    }
    let start = usize::from(u16::from_le_bytes([*place_low, *place_high])) % text.len();
    let len = usize::from(piece_len % 24) + 1;
    let (inside, first, last) = (
        &text[start..text.len().min(start + len)],
        &text[..len.min(text.len())],
        &text[text.len().saturating_sub(len)..],
    );
    for needle in [
        inside.to_vec(),
        [inside, &[*other]].concat(),
        [&[*other], first].concat(),
        [last, &[*other]].concat(),
    ] {
        check_ruling(&mut decoder, &stream, &text, &needle);
    }
});
