//! Unaligned loads of a fixed size, which compile to single instructions.

/// The `N` bytes at `at`. Panics if they are not all there.
#[inline(always)]
pub fn array<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    bytes[at..at + N].try_into().expect("the slice has N bytes")
}

/// The `N` bytes at `at`, with zeros for any past the end.
#[inline(always)]
pub fn padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn near_end<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        let Some(rest) = bytes.get(at..).filter(|rest| !rest.is_empty()) else { return [0; N] };
        let mut all = [0; N];
        all[..rest.len()].copy_from_slice(rest);
        all
    }
    if at + N <= bytes.len() { *array(bytes, at) } else { near_end(bytes, at) }
}

/// As [`padded`], with no copy unless they are near the end. A copy would reach a vector by way of the stack.
#[inline(always)]
pub fn padded_in<'a, const N: usize>(
    bytes: &'a [u8],
    at: usize,
    spare: &'a mut Option<[u8; N]>,
) -> &'a [u8; N] {
    if at + N <= bytes.len() { array(bytes, at) } else { spare.insert(padded(bytes, at)) }
}

#[inline(always)]
pub fn load32(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(*array(bytes, at))
}

#[inline(always)]
pub fn load64(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*array(bytes, at))
}
