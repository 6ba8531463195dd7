//! Each operation of each kernel, the portable one included, against the plainest code for it.

use super::*;

fn bytes<const N: usize>(rng: &mut fastrand::Rng, alphabet: u8) -> [u8; N] {
    std::array::from_fn(|_| rng.u8(..=alphabet))
}

fn mask(test: impl Fn(usize) -> bool) -> u64 {
    (0..64).filter(|&i| test(i)).fold(0, |bits, i| bits | 1 << i)
}

fn check_scanning<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let alphabet = [1, 130, 255][rng.usize(..3)];
    let (wide, classes) = (bytes::<128>(rng, alphabet), Classes::new(bytes(rng, 255)));
    let chunk = wide.first_chunk().unwrap();
    assert_eq!(simd.equal_bytes(chunk, chunk[9]), mask(|i| chunk[i] == chunk[9]));
    let (set, least) = (rng.u8(..) & rng.u8(..), rng.u8(..));
    let range = least..=rng.u8(least..);
    assert_eq!(
        simd.bytes_within(chunk, set, [least, *range.end()]),
        mask(|i| range.contains(&(chunk[i] | set)))
    );
    let run = vec![7; rng.usize(..20_000)];
    assert_eq!(simd.count(&run, 7), run.len());
    let flagged = |flag: usize| mask(|i| classes.flags[usize::from(chunk[i].min(127))] >> flag & 1 == 1);
    assert_eq!(simd.classify(chunk, &classes), std::array::from_fn(flagged));

    let bits = [0, !0, rng.u64(..), rng.u64(..) & rng.u64(..), rng.u64(..) | rng.u64(..)][rng.usize(..5)];
    let mut positions = [0; 64];
    let count = simd.positions(bits, 1000, &mut positions);
    assert_eq!(positions[..count], Vec::from_iter((0..64).filter(|i| bits >> i & 1 == 1).map(|i| 1000 + i)));

    let few = (0..rng.u8(..6)).fold(0, |bits, _| bits | 1 << rng.u32(..64));
    let count = simd.few_positions(few, 7, &mut positions);
    assert_eq!(positions[..count], Vec::from_iter((0..64).filter(|i| few >> i & 1 == 1).map(|i| 7 + i)));

    let (marked, mut squeezed) = (rng.u64(..), [0; 128]);
    let len = simd.squeeze(&wide, bits, marked, b'#', &mut squeezed);
    let kept =
        (0..64).filter(|i| bits >> i & 1 == 0).map(|i| if marked >> i & 1 == 1 { b'#' } else { chunk[i] });
    assert_eq!(squeezed[..len], Vec::from_iter(kept));

    let (len, mut seen) = (rng.usize(..=128), [false; 256]);
    assert_eq!(
        simd.count(&wide[..len], wide[0]),
        wide[..len].iter().filter(|&&byte| byte == wide[0]).count()
    );
    simd.mark_seen(&wide[..len], &mut seen);
    assert_eq!(seen, std::array::from_fn(|byte| wide[..len].contains(&(byte as u8))));
}

fn check_matching<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let (a, same) = (bytes::<32>(rng, 255), rng.usize(..=32));
    assert_eq!(simd.common_prefix(&a, &std::array::from_fn(|i| a[i] ^ u8::from(i == same) << (i % 8))), same);
    let row: [u32; 16] = std::array::from_fn(|_| rng.u32(..));
    let mut pushed = row;
    simd.push_front(&mut pushed, 77);
    assert_eq!((pushed[0], &pushed[1..]), (77, &row[..15]));
    let (rank, mut expected) = (rng.usize(..20), row.to_vec());
    expected.remove(rank.min(15));
    assert_eq!(simd.promote(row, 77, rank)[..], [&[77], &expected[..]].concat());
    assert_eq!(
        u64::from(simd.equal_under_mask(&row, row[3], 3 << 30)),
        mask(|i| i < 16 && row[i] >> 30 == row[3] >> 30)
    );
}

fn check_numbers<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let power = 10u64.pow(rng.u32(1..=16));
    let number = [power - 1, power / 10, rng.u64(..power), 0][rng.usize(..4)];
    let least = rng.usize(1..=16);
    let (in_tail, digits) = (rng.usize(..least), format!("{number:0least$}").into_bytes());
    let all = format!("{number:016}").into_bytes();
    let (mut text, mut places, mut expected) = ([b'0'; 32], [NOTHING; 32], Vec::new());
    for (i, &digit) in digits.iter().enumerate() {
        if i + in_tail >= digits.len() {
            text[expected.len()] = b':';
            expected.push(b':');
        }
        places[expected.len()] = (16 - digits.len() + i) as u8;
        expected.push(digit);
    }
    let mut out = [0; 32];
    simd.fill_in(
        [0, 8].map(|at| crate::simd::loads::load64(&all, at) & 0x0f0f_0f0f_0f0f_0f0f),
        &text,
        &places,
        expected.len(),
        &mut out,
    );
    assert_eq!(out[..expected.len()], expected);

    let mut token = bytes::<32>(rng, 255);
    token[..expected.len()].copy_from_slice(&expected);
    let mut stencil = Stencil { least: token, range: [0; 32], places: [NOTHING; 16] };
    for (place, at) in
        stencil.places.iter_mut().rev().zip((0..expected.len()).rev().filter(|&at| token[at] != b':'))
    {
        (*place, stencil.least[at], stencil.range[at]) = (at as u8, b'0', 9);
    }
    assert_eq!(simd.read_number(&token, &stencil), Some(number));
    token[rng.usize(..32)] ^= 0x40;
    assert_eq!(simd.read_number(&token, &stencil), None);
}

#[test]
fn every_kernel_agrees_with_naive_code() {
    for kernel in Kernel::available() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..20_000 {
            with_simd!(kernel, |simd| check_scanning(simd, &mut rng));
            with_simd!(kernel, |simd| check_matching(simd, &mut rng));
            with_scalar!(kernel, |simd| check_matching(simd, &mut rng));
            with_scalar!(kernel, |simd| check_numbers(simd, &mut rng));
        }
    }
}
