//! Tests of the library and the format.

#[allow(dead_code)]
#[path = "../support/frames.rs"]
mod frames;
#[allow(dead_code)]
#[path = "../support/logs.rs"]
mod logs;
#[allow(dead_code)]
#[path = "../support/records.rs"]
mod records;
#[allow(dead_code)]
#[path = "../support/streams.rs"]
mod streams;

mod bundle_blocks;
mod columns;
mod compact;
mod comparisons;
mod cuts;
mod damage;
mod engine;
mod fields;
mod golden;
mod hints;
mod query;
mod random_access;
mod ratios;
mod recovery;
mod reference;
mod round_trip;
mod sections;
mod shortcuts;
mod skipping;
mod stamps;
mod streaming;
mod timeline;
mod times;
mod years;

use harc::internals::{BlockDecoder, BlockEncoder, Kernel};
use harc::{BlockSize, Level, Options};

fn levels() -> impl Iterator<Item = Level> + Clone {
    [Level::HUFFMAN].into_iter().chain((1..=9).map(|level| Level::new(level).unwrap()))
}

fn small_blocks() -> Options {
    Options::new().block_size(BlockSize::MIN)
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Decodes a stream on every kernel, into differently filled buffers, which must all agree.
fn decode_stream(stream: &[u8], len: usize) -> Result<Vec<u8>, harc::internals::Fault> {
    let results = Kernel::available().into_iter().zip([0, 0xff, 0x5a]).map(|(kernel, filling)| {
        let mut out = vec![filling; len];
        BlockDecoder::new(kernel).decode(stream[0], &stream[1..], &mut out).map(|()| out)
    });
    results.reduce(|a, b| if a == b { a } else { panic!("the kernels disagree") }).unwrap()
}

/// One block's method and body, once every kernel has written the same and read it back.
fn checked_stream(level: Level, src: &[u8]) -> Vec<u8> {
    let streams = Kernel::available().into_iter().map(|kernel| {
        let mut stream = Vec::new();
        BlockEncoder::new(kernel).encode(level.into(), src, &mut stream);
        stream
    });
    let stream = streams
        .reduce(|a, b| if a == b { a } else { panic!("the kernels write other bytes at {level:?}") })
        .unwrap();
    assert!(
        decode_stream(&stream, src.len()).unwrap() == src,
        "{level:?} does not return {} bytes",
        src.len()
    );
    stream
}

const COLUMNS: u8 = 9;
