//! Times harc's default level beside libzstd's level 3, in memory and on one thread.
//!
//! `cargo run --release --manifest-path benches/peers/Cargo.toml --example libzstd [FILE...]`
//!
//! Each writes a whole archive with its checksums into a buffer that is already there, and reads it back into another.
//! They take turns, and each keeps its best time.

#[allow(dead_code)]
#[path = "../../../tests/support/logs.rs"]
mod logs;

use std::error::Error;
use std::io::{Read, Write};
use std::time::Instant;

const ROUNDS: usize = 7;
const ZSTD_LEVEL: i32 = 3;

/// One coder's results on one file.
#[derive(Clone, Copy)]
struct Figures {
    size: usize,
    compress_seconds: f64,
    decompress_seconds: f64,
}

fn timed<T>(best: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *best = start.elapsed().as_secs_f64().min(*best);
    result
}

/// The figures of harc and of libzstd.
fn measure(data: &[u8]) -> Result<[Figures; 2], Box<dyn Error>> {
    let [mut ours, mut theirs] =
        [Figures { size: 0, compress_seconds: f64::MAX, decompress_seconds: f64::MAX }; 2];
    let (mut archive, mut out) = (Vec::with_capacity(zstd::compress_bound(data.len())), vec![0; data.len()]);
    let (mut compressor, mut decompressor) =
        (zstd::bulk::Compressor::new(ZSTD_LEVEL)?, zstd::bulk::Decompressor::new()?);
    compressor.include_checksum(true)?;
    let options = harc::Options::new().threads(1);
    for _ in 0..ROUNDS {
        archive.clear();
        ours.size = timed(&mut ours.compress_seconds, || {
            let mut encoder = harc::Encoder::with_options(&mut archive, options);
            encoder.write_all(data)?;
            encoder.finish().map(|archive| archive.len())
        })?;
        out.fill(0);
        timed(&mut ours.decompress_seconds, || {
            harc::Decoder::with_options(&archive[..], options).read_exact(&mut out)
        })?;
        assert!(out == data, "harc does not round-trip");

        archive.clear();
        theirs.size =
            timed(&mut theirs.compress_seconds, || compressor.compress_to_buffer(data, &mut archive))?;
        out.fill(0);
        timed(&mut theirs.decompress_seconds, || decompressor.decompress_to_buffer(&archive, &mut out[..]))?;
        assert!(out == data, "libzstd does not round-trip");
    }
    Ok([ours, theirs])
}

fn main() -> Result<(), Box<dyn Error>> {
    let files = Vec::from_iter(std::env::args().skip(1).map(Some));
    let files = if files.is_empty() { vec![None] } else { files };
    println!("harc -6 beside libzstd {} at level {ZSTD_LEVEL}\n", zstd::zstd_safe::version_string());
    println!(
        "| file | compress MB/s | decompress MB/s | ratio, x zstd | compress, x zstd | decompress, x zstd |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    let mut products = [1.0; 3];
    for file in &files {
        let name = file.as_deref().unwrap_or("a synthetic log");
        let data = file.as_ref().map_or_else(|| Ok(logs::mixture(64 << 20)), std::fs::read);
        let data = data.map_err(|error| format!("{name}: {error}"))?;
        let [ours, theirs] = measure(&data)?;
        let multiples = [
            theirs.size as f64 / ours.size as f64,
            theirs.compress_seconds / ours.compress_seconds,
            theirs.decompress_seconds / ours.decompress_seconds,
        ];
        products.iter_mut().zip(multiples).for_each(|(product, multiple)| *product *= multiple);
        let [compress, decompress] =
            [ours.compress_seconds, ours.decompress_seconds].map(|seconds| data.len() as f64 / 1e6 / seconds);
        let [ratio, x_compress, x_decompress] = multiples;
        let name = name.rsplit('/').next().unwrap_or(name);
        println!(
            "| `{name}` | {compress:.0} | {decompress:.0} | {ratio:.2} | {x_compress:.2} | {x_decompress:.2} |"
        );
    }
    let [ratio, compress, decompress] = products.map(|product: f64| product.powf(1.0 / files.len() as f64));
    println!("| **geometric mean** | | | {ratio:.2} | {compress:.2} | {decompress:.2} |");
    Ok(())
}
