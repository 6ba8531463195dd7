#![no_main]

use std::cell::RefCell;

use harc::Level;
use harc::internals::{BlockDecoder, BlockEncoder, Hints, Kernel, Methods};

/// A block that only follows its hints, and those that review their plans, their cut or their leanings.
const INDICES: [usize; 6] = [2, 7, 56, 96, 136, 216];

thread_local! {
    /// Reused, as a worker's are. Setting them up costs more than a short input.
    static CODECS: RefCell<Vec<(BlockEncoder, BlockDecoder)>> =
        RefCell::new(Kernel::available().into_iter().map(|kernel| (BlockEncoder::new(kernel), BlockDecoder::new(kernel))).collect());
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [pick, src @ ..] = data else { return };
    if src.is_empty() {
        return;
    }
    let level = Level::new(u32::from(pick % 10)).unwrap_or(Level::HUFFMAN);
    CODECS.with_borrow_mut(|codecs| {
        // One kernel writes and the next reads.
        let writer = usize::from(pick / 10);
        let [writer, reader] = [writer, writer + 1].map(|index| index % codecs.len());
        let methods = if src.len() % 3 == 0 { Methods::Version2 } else { Methods::Version3 };
        codecs.iter_mut().for_each(|(encoder, _)| encoder.methods = methods);
        // For half of the inputs, the first third leaves hints that the rest must follow, however unlike it is.
        let (teacher, src) = src.split_at(if src.len() % 2 == 1 { src.len() / 3 } else { 0 });
        let hints = teacher.first().map_or_else(Hints::default, |&first| {
            let lessons =
                codecs[reader].0.encode_with(level.into(), &Hints::default(), teacher, &mut Vec::new());
            Hints::forced(lessons, INDICES[usize::from(first) % INDICES.len()])
        });
        let (mut stream, mut out) = (Vec::new(), vec![*pick; src.len()]);
        codecs[writer].0.encode_with(level.into(), &hints, src, &mut stream);
        codecs[reader].1.decode(stream[0], &stream[1..], &mut out).expect("the block decodes");
        assert!(out == src && stream.len() <= src.len() + 1);
        if src.len() % 8 == 0 {
            let mut again = Vec::new();
            codecs[reader].0.encode_with(level.into(), &hints, src, &mut again);
            assert!(again == stream);
        }
    });
});
