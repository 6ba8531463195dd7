#![no_main]

#[allow(dead_code)]
#[path = "../../tests/support/frames.rs"]
mod frames;
#[allow(dead_code)]
#[path = "../../tests/support/streams.rs"]
mod streams;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use harc::internals::{BlockDecoder, BlockEncoder, Kernel, Shortcut, check_counts, check_pattern};
use harc::{Level, Pattern};

static TRIED: AtomicU64 = AtomicU64::new(0);
/// How often the shortcut was taken for a pattern, and for fields.
static TAKEN: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

// The first bytes seed the questions, and a stream that the encoder would never write. The rest changes bytes of that
// stream, three to a change; or it is a text, which is repeated with other digits and encoded.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[pick, a, b, c, d], rest)) = data.split_first_chunk() else { return };
    let rng = &mut fastrand::Rng::with_seed(u32::from_le_bytes([a, b, c, d]).into());
    let streams::Odd { mut stream, mut text } =
        if pick % 3 == 0 { streams::jumble(rng) } else { streams::records(rng) };
    if pick % 3 == 2 {
        let vary = |&byte: &u8| if byte.is_ascii_digit() { rng.u8(b'0'..=b'9') } else { byte };
        (text, stream) = (Vec::from_iter(b"first\n".iter().chain(&rest.repeat(24)).map(vary)), Vec::new());
        BlockEncoder::new(Kernel::chosen()).encode(Level::DEFAULT.into(), &text, &mut stream);
    } else {
        for &[low, high, byte] in rest.as_chunks().0 {
            let at = 1 + usize::from(u16::from_le_bytes([low, high])) % (stream.len() - 1);
            stream[at] = byte;
        }
    }

    let mut decoder = BlockDecoder::new(Kernel::chosen());
    let is_valid = decoder.decode(stream[0], &stream[1..], &mut text).is_ok();
    // Text with zeros or a signature may be taken for another encoding, or for an archive.
    let is_text =
        !text.contains(&0) && text[0].is_ascii_graphic() && !text.windows(4).any(|four| four == b"\x89HRC");
    let (query, names) = streams::question(rng);
    let archive = frames::around(stream[0], &stream[1..], &text);
    let counted = check_counts(&query, || streams::totals(&names), &archive, &text);
    let pattern = Pattern::new(&streams::pattern_from(rng, &text)).expect("it is sound");
    let searched = check_pattern(&mut decoder, &stream, &text, &pattern);
    // A stream that is not valid proves nothing, but must bring no panic.
    if is_valid && is_text && stream.len() <= text.len() {
        let taken = [searched.unwrap() != Shortcut::NotTaken, counted.unwrap() > 0];
        TAKEN.iter().zip(taken).for_each(|(count, is_taken)| _ = count.fetch_add(is_taken.into(), Relaxed));
        let tried = TRIED.fetch_add(1, Relaxed) + 1;
        if tried.is_power_of_two() {
            eprintln!("of {tried} valid streams, patterns and fields took a shortcut in {TAKEN:?}");
        }
    }
});
