//! What the vector kernels of all CPUs share.

/// Integers: they have no padding, and any bits are a value.
pub(crate) trait Lane: Copy {}
impl Lane for u8 {}
impl Lane for u16 {}
impl Lane for u64 {}
impl Lane for u32 {}

/// Defines a load and a store between a vector and an integer array of the same size.
macro_rules! load_and_store {
    ($load:ident, $store:ident, $vector:ty) => {
        #[inline(always)]
        pub(crate) fn $load<T: Lane, const N: usize>(from: &[T; N]) -> $vector {
            const { assert!(size_of::<[T; N]>() == size_of::<$vector>()) };
            // SAFETY: the sizes are equal, and any bits are a vector.
            unsafe { from.as_ptr().cast::<$vector>().read_unaligned() }
        }

        #[allow(dead_code, reason = "some vectors are only loaded")]
        #[inline(always)]
        pub(crate) fn $store<T: Lane, const N: usize>(to: &mut [T; N], vector: $vector) {
            const { assert!(size_of::<[T; N]>() == size_of::<$vector>()) };
            // SAFETY: the sizes are equal, and any bits are integers.
            unsafe { to.as_mut_ptr().cast::<$vector>().write_unaligned(vector) }
        }
    };
}
pub(super) use load_and_store;

/// For each byte, the places of its set bits. As a shuffle, that packs the bytes which a mask picks.
pub(crate) static PLACES: [[u8; 8]; 256] = {
    let mut places = [[0; 8]; 256];
    let mut mask = 0;
    while mask < 256 {
        let (mut left, mut found) = (mask, 0);
        while left != 0 {
            places[mask][found] = left.trailing_zeros() as u8;
            (left, found) = (left & (left - 1), found + 1);
        }
        mask += 1;
    }
    places
};
