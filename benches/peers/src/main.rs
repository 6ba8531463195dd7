//! Times harc's Huffman kernels beside huff0 (zstd) and PivCo (OpenZL), in memory, tables included.
//!
//! `cargo run --release --manifest-path benches/peers/Cargo.toml --example peers [FILE]`
//!
//! The coders take turns on each 4 MiB block, and each keeps its best time for it.

#[allow(dead_code)]
#[path = "../../../tests/support/logs.rs"]
mod logs;
mod peers;

use std::time::{Duration, Instant};

use harc::internals::{BlockDecoder, BlockEncoder, Kernel};

const BLOCK: usize = 4 << 20;
const ROUNDS: usize = 7;

trait Coder {
    /// Codes `src` into the coder's own buffer, and returns the size.
    fn encode(&mut self, src: &[u8]) -> usize;
    fn decode(&mut self, out: &mut [u8]);
}

struct Harc(BlockEncoder, BlockDecoder, Vec<u8>);

impl Coder for Harc {
    fn encode(&mut self, src: &[u8]) -> usize {
        self.2.clear();
        self.0.encode(harc::Level::HUFFMAN.into(), src, &mut self.2);
        self.2.len()
    }

    fn decode(&mut self, out: &mut [u8]) {
        self.1.decode(self.2[0], &self.2[1..], out).expect("harc decodes its own block");
    }
}

fn timed<T>(best: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *best = start.elapsed().min(*best);
    result
}

fn main() -> std::io::Result<()> {
    let file = std::env::args().nth(1);
    let data = file.as_ref().map_or_else(|| Ok(logs::mixture(32 << 20)), std::fs::read)?;
    let mut coders: Vec<(String, Box<dyn Coder>)> = vec![
        ("huff0".into(), Box::new(peers::Huff0::default())),
        ("PivCo".into(), Box::new(peers::PivCo::default())),
    ];
    for kernel in Kernel::available() {
        coders.push((
            format!("harc, {}", kernel.name()),
            Box::new(Harc(BlockEncoder::new(kernel), BlockDecoder::new(kernel), Vec::new())),
        ));
    }
    let mut totals = vec![(0, [Duration::ZERO; 2]); coders.len()];
    let mut out = vec![0; BLOCK];
    for block in data.chunks(BLOCK) {
        let mut best = vec![(0, [Duration::MAX; 2]); coders.len()];
        for _ in 0..ROUNDS {
            for ((name, coder), (size, [encode, decode])) in coders.iter_mut().zip(&mut best) {
                *size = timed(encode, || coder.encode(block));
                out.fill(0);
                timed(decode, || coder.decode(&mut out[..block.len()]));
                assert!(out.starts_with(block), "{name} does not round-trip");
            }
        }
        for (total, (size, [encode, decode])) in totals.iter_mut().zip(best) {
            *total = (total.0 + size, [total.1[0] + encode, total.1[1] + decode]);
        }
    }
    println!("{}, {} bytes\n", file.as_deref().unwrap_or("A synthetic log"), data.len());
    println!(
        "| coder | ratio | compress MB/s | x huff0 | decompress MB/s | x huff0 |\n|---|--:|--:|--:|--:|--:|"
    );
    for ((name, _), (size, times)) in coders.iter().zip(&totals) {
        let cell = |i: usize| {
            format!(
                "{:.0} | {:.2}",
                data.len() as f64 / 1e6 / times[i].as_secs_f64(),
                totals[0].1[i].div_duration_f64(times[i])
            )
        };
        println!("| {name} | {:.3} | {} | {} |", data.len() as f64 / *size as f64, cell(0), cell(1));
    }
    Ok(())
}
