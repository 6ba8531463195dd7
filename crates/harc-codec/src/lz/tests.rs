use super::*;
use crate::base::bytes::Cursor;
use crate::base::damage::{Damage, Fault};
use crate::base::usage::Usage;
use crate::simd::Kernel;

const PARSERS: [Parser; 4] = [Parser::Single, Parser::Double, Parser::Lazy(8), Parser::Optimal(8)];

/// Decodes an LZ body with every kernel, into differently filled buffers, which must all agree.
fn decode(body: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let results = Kernel::available().into_iter().zip([0, 0xff, 0x55]).map(|(kernel, filling)| {
        let (mut src, mut out) = (Cursor(body), vec![filling; len]);
        Decoder::default().decode(
            &mut huffman::Decoder::new(kernel),
            &mut src,
            &mut out,
            &mut Usage::default(),
            &mut |_| (),
        )?;
        src.finish()?;
        Ok(out)
    });
    results.reduce(|a, b| if a == b { a } else { panic!("kernels disagree") }).unwrap()
}

/// Returns the largest size under any parser.
fn round_trip(src: &[u8]) -> usize {
    let sizes = PARSERS.map(|parser| {
        let encode = |kernel| {
            let mut out = Vec::new();
            Encoder::default().encode(
                &mut huffman::Encoder::new(kernel),
                Effort { parser, table_bits: 16, hashed: 5, far: true },
                src,
                &mut out,
            );
            out
        };
        let packed = encode(Kernel::chosen());
        assert!(packed == encode(Kernel::available()[0]), "{parser:?} depends on the kernel");
        assert!(decode(&packed[1..], src.len()).unwrap() == src, "{parser:?} on {} bytes", src.len());
        packed.len()
    });
    sizes.into_iter().max().unwrap()
}

/// The body for `sequences` over `src`, whether or not they are true of it.
fn body(src: &[u8], sequences: &[(usize, usize, usize)]) -> Vec<u8> {
    let sequence = |&(literals, len, offset)| Sequence {
        literals: literals as u32,
        len: len as u32,
        offset: offset as u32,
    };
    let (sequences, mut out) = (Vec::from_iter(sequences.iter().map(sequence)), Vec::new());
    let huffman = &mut huffman::Encoder::new(Kernel::chosen());
    SectionWriter::default().write(
        huffman,
        (src, 0..src.len()),
        &sequences,
        &mut Recent::default(),
        &mut out,
    );
    out
}

#[test]
fn random_copies_round_trip() {
    let mut rng = fastrand::Rng::with_seed(6);
    for len in (1..200).chain([1000, 32_767, 32_768, 32_800, 700_000]) {
        let mut src = vec![rng.u8(..)];
        while src.len() < len {
            let (offset, longest) =
                (rng.usize(1..=src.len()) >> rng.u32(..12) | 1, [8, 40, 600][rng.usize(..9) / 4]);
            for _ in 0..rng.usize(..longest) {
                src.push(src[src.len().saturating_sub(offset)]);
            }
            src.extend((0..rng.usize(..longest) / 3).map(|_| rng.u8(..)));
        }
        round_trip(&src[..len]);
    }
}

#[test]
fn overlapping_matches_at_every_small_offset_and_at_both_ends() {
    for offset in 1..=70 {
        for (len, after) in
            (3..=70).chain([288, 289, 290, 1000]).flat_map(|len| [(len, 0), (len, 31), (len, 32), (len, 80)])
        {
            let src: Vec<u8> =
                (0..offset + len).map(|i| (i % offset) as u8).chain((0..after).map(|i| 200 - i)).collect();
            assert_eq!(decode(&body(&src, &[(offset, len, offset)]), src.len()).unwrap(), src);
        }
    }
}

#[test]
fn short_periods_cost_almost_nothing() {
    let mut rng = fastrand::Rng::with_seed(7);
    for period in [1, 2, 3, 7, 31, 32, 33, 100] {
        let unit: Vec<u8> = (0..period).map(|_| rng.u8(..)).collect();
        assert!(round_trip(&unit.repeat(200_000 / period)) < period + 60);
    }
}

#[test]
fn bad_sequences_have_exact_errors() {
    let src = [b'x'; 200];
    let fails = |body: &[u8], len, damage| assert_eq!(decode(body, len), Err(Fault::Damaged(damage)));
    fails(&body(&src, &[(0, 10, 1)]), 200, Damage::MatchOffset);
    fails(&body(&src, &[(40, 10, 41)]), 200, Damage::MatchOffset);
    fails(&body(&src, &[(40, 10, 1 << 26)]), 200, Damage::MatchOffset);
    fails(&body(&src, &[(40, 160, 40)]), 199, Damage::MatchLength);
    fails(&body(&src, &[(40, 100, 40)]), 199, Damage::MatchLength);
    fails(&body(&src, &[(40, 100, 40)]), 201, Damage::Length);
    // Counts of literals, sequences, length bytes and extra bits, then stored streams.
    fails(&[0, 0, 0, 0, 0], 10, Damage::Length);
    fails(&[11, 0, 0, 0, 0], 10, Damage::Limit);
    fails(&[1, 4, 0, 0, 0], 10, Damage::Limit);
    fails(&[1, 1, 0, 0, 0, 0, b'x', 0, 2 << 5, 0, 0], 10, Damage::Length);
    fails(&[1, 1, 0, 0, 0, 0, b'x', 0, 1 << 5 | 31, 0, 0], 100, Damage::Length);
    fails(&[1, 1, 0, 0, 0, 0, b'x', 0, 1 << 5, 0, 255], 4, Damage::MatchOffset);
    fails(&[1, 1, 0, 0, 1, 0, b'x', 0, 1 << 5, 0, 0, 0], 4, Damage::Length);
    fails(&[1, 0, 0, 0, 0, Method::Lz as u8], 1, Damage::Nesting);
    assert_eq!(decode(&[1, 1, 0, 0, 0, 0, b'x', 0, 1 << 5, 0, 0], 4).unwrap(), b"xxxx");
}
