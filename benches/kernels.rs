//! Each kernel on one block of a synthetic log: Huffman alone (level 0), LZ (1) and the log model (6).

#[allow(dead_code)]
#[path = "../tests/support/logs.rs"]
mod logs;

use std::fmt;

use divan::Bencher;
use divan::counter::BytesCount;
use harc::internals::{BlockDecoder, BlockEncoder, Kernel};
use harc::{BlockSize, Level};

#[derive(Clone, Copy)]
struct Case(Level, Kernel);

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "level {}, {}", self.0.get(), self.1.name())
    }
}

fn cases() -> impl Iterator<Item = Case> {
    let levels = [Level::HUFFMAN, Level::FAST, Level::DEFAULT];
    levels
        .into_iter()
        .flat_map(|level| Kernel::available().into_iter().map(move |kernel| Case(level, kernel)))
}

fn block() -> Vec<u8> {
    logs::generate(logs::Style::Java, 1, BlockSize::DEFAULT.get())
}

#[divan::bench(args = cases(), sample_count = 30)]
fn encode(bencher: Bencher, Case(level, kernel): Case) {
    let (block, mut encoder, mut stream) = (block(), BlockEncoder::new(kernel), Vec::new());
    bencher.counter(BytesCount::of_slice(&block)).bench_local(|| {
        stream.clear();
        encoder.encode(level.into(), &block, &mut stream);
    });
}

#[divan::bench(args = cases(), sample_count = 30)]
fn decode(bencher: Bencher, Case(level, kernel): Case) {
    let (block, mut decoder, mut stream) = (block(), BlockDecoder::new(kernel), Vec::new());
    BlockEncoder::new(kernel).encode(level.into(), &block, &mut stream);
    let mut out = vec![0; block.len()];
    decoder.decode(stream[0], &stream[1..], &mut out).expect("the block decodes");
    assert!(out == block);
    bencher
        .counter(BytesCount::of_slice(&block))
        .bench_local(|| decoder.decode(stream[0], &stream[1..], &mut out));
}

fn main() {
    divan::main();
}
