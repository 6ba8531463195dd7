//! The vector operations, each with its portable twin as the default.

use crate::bytes::load64;

/// Up to eight flag bits for each byte value. All bytes from 127 up have the same flags.
pub(crate) struct Classes(pub [u8; 128]);

/// A shuffle index that gives a zero byte.
pub(crate) const NOTHING: u8 = 0x80;

/// What a token of up to 32 bytes must look like, and where its digits are.
#[derive(Clone, Copy)]
pub(crate) struct Stencil {
    /// Byte `i` must be in `least[i] ..= least[i] + range[i]`.
    pub least: [u8; 32],
    pub range: [u8; 32],
    /// Where each of 16 decimal places comes from, most significant first; [`NOTHING`] for a zero.
    pub places: [u8; 16],
}

/// Text of up to 32 bytes with gaps for digits.
#[derive(Clone, Copy)]
pub(crate) struct Pattern {
    /// Zero in the gaps.
    pub text: [u8; 32],
    /// Which of 16 decimal places fills each gap; [`NOTHING`] elsewhere.
    pub places: [u8; 32],
}

/// The eight decimal digits of `number`, as values 0-9, the most significant in the lowest byte.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (twos - tens * 10) << 8
}

/// Operations on a few dozen bytes at a time.
pub(crate) trait Simd: Copy {
    /// Sets `seen[byte]` for each of `bytes`.
    #[inline(always)]
    fn mark_seen(self, bytes: &[u8], seen: &mut [bool; 256]) {
        for &byte in bytes {
            seen[usize::from(byte)] = true;
        }
    }

    /// How many leading bytes are equal.
    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        for at in [0, 8, 16, 24] {
            let differing = load64(a, at) ^ load64(b, at);
            if differing != 0 {
                return at + differing.trailing_zeros() as usize / 8;
            }
        }
        32
    }

    /// Hints that `item` will be read soon.
    #[inline(always)]
    fn prefetch<T>(self, _item: &T) {}

    /// Puts `entry` first and drops the last.
    #[inline(always)]
    fn push_front(self, row: &mut [u32; 16], entry: u32) {
        row.copy_within(..15, 1);
        row[0] = entry;
    }

    /// A bit for each entry that equals `wanted` in the bits of `mask`.
    #[inline(always)]
    fn equal_under_mask(self, row: &[u32; 16], wanted: u32, mask: u32) -> u32 {
        row.iter().enumerate().fold(0, |bits, (i, entry)| bits | u32::from((entry ^ wanted) & mask == 0) << i)
    }

    /// A bit for each byte that equals `wanted`.
    #[inline(always)]
    fn equal_bytes(self, chunk: &[u8; 64], wanted: u8) -> u64 {
        const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        (0..8).fold(0, |bits, i| {
            let differing = load64(chunk, 8 * i) ^ u64::from_le_bytes([wanted; 8]);
            let zeros = !(((differing & LOW) + LOW) | differing | LOW);
            bits | ((zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * i)
        })
    }

    /// For each flag, a bit for each byte that has it.
    #[inline(always)]
    fn classify(self, chunk: &[u8; 64], classes: &Classes) -> [u64; 8] {
        // Row i holds the flags of bytes i, i + 8, i + 16 ...; swapping ever smaller squares of bits between
        // the rows turns that into one row a flag.
        let clamped = chunk.map(|byte| byte.min(127));
        let flags = |at: usize| classes.0[usize::from(clamped[at] & 127)];
        let mut rows: [u64; 8] =
            std::array::from_fn(|i| u64::from_le_bytes(std::array::from_fn(|j| flags(i + 8 * j))));
        for (step, mask) in
            [(4, 0x0f0f_0f0f_0f0f_0f0f), (2, 0x3333_3333_3333_3333), (1, 0x5555_5555_5555_5555)]
        {
            for i in (0..8).filter(|i| i & step == 0) {
                let swapped = (rows[i] >> step ^ rows[i + step]) & mask;
                rows[i + step] ^= swapped;
                rows[i] ^= swapped << step;
            }
        }
        rows
    }

    /// Writes `base` plus the place of each set bit, and returns how many. The rest of `out` may change.
    #[inline(always)]
    fn positions(self, mut bits: u64, base: u32, out: &mut [u32; 64]) -> usize {
        let count = bits.count_ones() as usize;
        for group in out.as_chunks_mut::<8>().0 {
            for slot in group {
                *slot = base + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
        count
    }

    /// Copies `chunk` without the `dropped` bytes and with `mark` for the `marked` ones, and returns the length.
    /// Only the first 64 bytes of `chunk` count. The rest of `out` may change.
    #[inline(always)]
    fn squeeze(self, chunk: &[u8; 128], dropped: u64, marked: u64, mark: u8, out: &mut [u8; 128]) -> usize {
        let mut firsts = !dropped & (dropped << 1 | 1);
        let mut len = 0;
        while firsts != 0 {
            let first = firsts.trailing_zeros() as usize;
            firsts &= firsts - 1;
            out[len % 64..][..64].copy_from_slice(&chunk[first..first + 64]);
            len += ((dropped >> first).trailing_zeros() as usize).min(64 - first);
        }
        let mut marked = marked & !dropped;
        while marked != 0 {
            out[(!dropped & !marked & (marked - 1)).count_ones() as usize] = mark;
            marked &= marked - 1;
        }
        len
    }

    /// The number that the digits of `token` form, if it fits `stencil`.
    #[inline(always)]
    fn read_number(self, token: &[u8; 32], stencil: &Stencil) -> Option<u64> {
        let misfits = (0..32)
            .fold(0, |any, i| any | token[i].wrapping_sub(stencil.least[i]).saturating_sub(stencil.range[i]));
        let eight = |places: &[u8]| {
            let digit = |place: &u8| token.get(usize::from(*place)).map_or(0, |byte| u64::from(byte & 15));
            if places == [NOTHING; 8] {
                0
            } else {
                places.iter().fold(0, |number, place| number * 10 + digit(place))
            }
        };
        (misfits == 0).then(|| eight(&stencil.places[..8]) * 100_000_000 + eight(&stencil.places[8..]))
    }

    /// Prints `number`, which is below 10^16, with at least `least` digits, at most 16. The last `in_tail` of
    /// them fill `tail`, which is `tail_len` long; those before come first, and their number is returned. The
    /// rest of `out` may change.
    #[inline(always)]
    fn print_number(
        self,
        number: u64,
        least: usize,
        in_tail: usize,
        tail: (&Pattern, usize),
        out: &mut [u8; 48],
    ) -> usize {
        let high = if number < 100_000_000 { 0 } else { eight_digits(number / 100_000_000) };
        let digits = u128::from(high) | u128::from(eight_digits(number % 100_000_000)) << 64;
        let first = (digits.trailing_zeros() as usize / 8).min(16 - least);
        let digits = digits | u128::from_le_bytes([b'0'; 16]);
        out[..16].copy_from_slice(&(digits >> (8 * first % 128)).to_le_bytes());
        let (lead, digits) = (16 - first - in_tail, digits.to_le_bytes());
        let (pattern, tail_len) = tail;
        for ((slot, &text), &place) in
            out[lead..lead + tail_len].iter_mut().zip(&pattern.text).zip(&pattern.places)
        {
            *slot = std::hint::select_unpredictable(place == NOTHING, text, digits[usize::from(place % 16)]);
        }
        lead
    }
}
