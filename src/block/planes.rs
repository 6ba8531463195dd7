//! Even and odd bytes apart. In UTF-16 text one plane is the text in a single byte a character, which the log
//! model can read, and the other is nearly all zeros.

/// Whether a sample of `src` has zeros in nearly all of one plane and hardly any of the other.
pub(super) fn suit(src: &[u8]) -> bool {
    let pairs = src.as_chunks::<2>().0;
    let sample = pairs.iter().step_by((pairs.len() / 256) | 1);
    let count = sample.len();
    let [even, odd] = sample.fold([0, 0], |[even, odd], pair| {
        [even + usize::from(pair[0] == 0), odd + usize::from(pair[1] == 0)]
    });
    count >= 128 && even.max(odd) * 4 >= count * 3 && even.min(odd) * 32 <= count
}

/// Writes the even bytes of `src` and then the odd ones.
pub(super) fn split(src: &[u8], out: &mut [u8]) {
    let (even, odd) = out.split_at_mut(src.len().div_ceil(2));
    let (pairs, last) = src.as_chunks::<2>();
    for ((pair, even), odd) in pairs.iter().zip(&mut *even).zip(odd) {
        [*even, *odd] = *pair;
    }
    even[pairs.len()..].copy_from_slice(last);
}

/// The inverse of [`split`].
pub(super) fn join(src: &[u8], out: &mut [u8]) {
    let (even, odd) = src.split_at(src.len().div_ceil(2));
    let (pairs, last) = out.as_chunks_mut::<2>();
    for ((pair, &even), &odd) in pairs.iter_mut().zip(even).zip(odd) {
        *pair = [even, odd];
    }
    last.copy_from_slice(&even[odd.len()..]);
}
