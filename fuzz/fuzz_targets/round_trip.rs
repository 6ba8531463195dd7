#![no_main]

use harc::Level;
use harc::internals::{BlockDecoder, BlockEncoder};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [pick, src @ ..] = data else { return };
    if src.is_empty() {
        return;
    }
    let level = Level::new(u32::from(pick % 10)).unwrap_or(Level::HUFFMAN);
    harc_fuzz::on_every_kernel(|kernel, filling| {
        let (mut stream, mut out) = (Vec::new(), vec![filling; src.len()]);
        BlockEncoder::new(kernel).encode(level, src, &mut stream);
        BlockDecoder::new(kernel).decode(stream[0], &stream[1..], &mut out).expect("the block decodes");
        assert!(out == src && stream.len() <= src.len() + 1);
        stream
    });
});
