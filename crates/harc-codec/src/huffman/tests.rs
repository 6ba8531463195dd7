use super::code::canonical_codes;
use super::lengths::{MAX_LEN, limited, total_bits, unlimited};
use super::*;
use crate::base::bits::BitWriter;

fn counts(first: &[u64]) -> Counts {
    std::array::from_fn(|byte| first.get(byte).copied().unwrap_or(0))
}

/// The least total under a length limit, by trying how many of the commonest symbols end at each depth.
fn naive_optimum(counts: &Counts, limit: usize) -> u64 {
    let mut sorted: Vec<u64> = counts.iter().copied().filter(|&count| count > 0).collect();
    sorted.sort_unstable_by(|a, b| b.cmp(a));
    let n = sorted.len();
    // best[placed][nodes]: the cost from this depth down, with that many symbols placed and nodes free.
    let mut best = vec![vec![u64::MAX; n + 1]; n + 1];
    for _ in 0..limit {
        let below = best.clone();
        for placed in 0..n {
            let weight: u64 = sorted[placed..].iter().sum();
            for nodes in 1..=n {
                let rest = |leaves: usize| {
                    if placed + leaves == n {
                        0
                    } else {
                        below[placed + leaves][(2 * (nodes - leaves)).min(n)]
                    }
                };
                best[placed][nodes] =
                    (0..=nodes.min(n - placed)).map(rest).min().unwrap().saturating_add(weight);
            }
        }
    }
    best[0][2]
}

#[test]
fn known_texts_have_their_optimal_sizes() {
    for (text, bits) in [
        ("ABRACADABRA", 23),
        ("CCCFFIICCFFLL", 25),
        ("BCCABBDDAECCBBAEDDCC", 45),
        ("A DEAD DAD CEDED A BAD BABE A BEADED ABACA BED", 115),
    ] {
        let counts = histogram::exact(text.as_bytes());
        assert_eq!(total_bits(&counts, &limited(&counts)), bits, "{text}");
    }
}

#[test]
fn codes_are_canonical() {
    let mut lengths = [0; 256];
    lengths[65..69].copy_from_slice(&[2, 1, 3, 3]);
    let codes: Vec<_> = canonical_codes(&lengths).collect();
    assert_eq!(codes, [(b'B', 1, 0b0), (b'A', 2, 0b10), (b'C', 3, 0b110), (b'D', 3, 0b111)]);
}

#[test]
fn fibonacci_counts_meet_the_limit() {
    let fibonacci: Vec<u64> =
        std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b))).map(|(a, _)| a).take(40).collect();
    let counts = counts(&fibonacci);
    assert_eq!(unlimited(&counts).into_iter().max(), Some(39));
    let lengths = limited(&counts);
    assert_eq!(lengths.into_iter().max(), Some(MAX_LEN as u8));
    assert_eq!(lengths[..40].iter().map(|&len| 1 << (MAX_LEN - u32::from(len))).sum::<u32>(), 1 << MAX_LEN);
    assert_eq!(total_bits(&counts, &lengths), naive_optimum(&counts, MAX_LEN as usize));
}

#[test]
fn lengths_match_a_naive_optimum_on_random_counts() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..150 {
        let (symbols, spread) = (if round == 0 { 256 } else { rng.usize(2..40) }, rng.u32(1..30));
        let counts =
            counts(&Vec::from_iter((0..symbols).map(|_| 1 + (rng.u64(..1 << spread) >> rng.u32(..spread)))));
        assert_eq!(total_bits(&counts, &limited(&counts)), naive_optimum(&counts, MAX_LEN as usize));
        if round > 0 {
            assert_eq!(total_bits(&counts, &unlimited(&counts)), naive_optimum(&counts, symbols));
        }
    }
}

/// Bytes from `symbols` values, the rarer ones rarer by `skew`.
fn skewed(rng: &mut fastrand::Rng, len: usize, symbols: usize, skew: u32) -> Vec<u8> {
    let first = rng.usize(..=256 - symbols);
    (0..len).map(|_| (first + (rng.usize(..symbols) >> rng.u32(..=skew))) as u8).collect()
}

/// Checks that every kernel writes the same bytes and reads them back. Returns those bytes.
fn round_trip(src: &[u8], layout: Option<Method>) -> Vec<u8> {
    let encode = |kernel| {
        let (mut encoder, mut out) = (Encoder::new(kernel), Vec::new());
        match layout {
            Some(layout) => encoder.encode_as(layout, &limited(&histogram::exact(src)), src, &mut out),
            None => encoder.encode(src, &mut out),
        }
        out
    };
    let packed = encode(Kernel::available()[0]);
    for kernel in Kernel::available() {
        assert!(encode(kernel) == packed, "{} writes other bytes for {}", kernel.name(), src.len());
        let (mut cursor, mut out) = (Cursor(&packed), vec![0xa5; src.len()]);
        Decoder::new(kernel).decode(&mut cursor, &mut out).unwrap();
        assert!(out == src && cursor.left() == 0, "{} misreads {}", kernel.name(), src.len());
    }
    packed
}

#[test]
fn both_layouts_round_trip_across_vector_boundaries() {
    let mut rng = fastrand::Rng::with_seed(2);
    for len in (0..=700).chain(1015..1050).chain([4095, 4096, 4097, 70_001]) {
        let (symbols, skew) = ([2, 3, 17, 100, 129, 256][len % 6], rng.u32(0..8));
        let src = skewed(&mut rng, len, symbols, skew);
        assert!(round_trip(&src, None).len() <= len + 1);
        if src.iter().any(|&byte| byte != src[0]) {
            round_trip(&src, Some(Method::Huffman));
            if len >= 256 {
                round_trip(&src, Some(Method::Lanes));
            }
        }
    }
}

#[test]
fn a_byte_that_the_sample_misses_still_has_a_code() {
    let mut rng = fastrand::Rng::with_seed(3);
    for rare in [0, 127, 128, 255] {
        for at in [700, 150_600, 299_999] {
            let mut src: Vec<u8> = (0..300_000).map(|_| rng.u8(b'a'..=b'p')).collect();
            src[at] = rare;
            assert_eq!(histogram::sampled(&src)[usize::from(rare)], 0);
            assert_eq!(round_trip(&src, None)[0], Method::Lanes as u8);
        }
    }
}

#[test]
fn runs_and_noise_take_their_own_methods() {
    assert_eq!(round_trip(&[9; 100_000], None), [Method::Run as u8, 9]);
    let noise = skewed(&mut fastrand::Rng::with_seed(4), 200_000, 256, 0);
    assert_eq!(round_trip(&noise, None)[0], Method::Stored as u8);
}

#[test]
fn bad_tables_are_refused() {
    // Gamma values: absent bytes + 1, present bytes, then each zigzag step + 1 from a length of 4.
    let tables: [&[u32]; 5] = [&[1, 3, 6, 1, 1], &[1, 1, 6], &[1, 2, 8, 1], &[1, 2, 17, 1], &[256, 2, 6, 1]];
    for gammas in tables {
        let mut buffer = [0; 32];
        let mut bits = BitWriter::new(&mut buffer);
        gammas.iter().for_each(|&value| bits.put_gamma(value));
        assert_eq!(table::read(&mut Cursor(bits.finish())), Err(Damage::CodeLengths), "{gammas:?}");
    }
}
