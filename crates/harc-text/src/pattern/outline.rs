//! A line's outline: the line, with one `0` for each run of letters and digits that has a digit.
//!
//! A run that starts with ten digits leaves ten, so that a header's reader still knows the seconds since 1970. A run of 64
//! bytes or more counts as having a digit.

use harc_codec::simd::loads::padded_in;
use harc_codec::simd::{Kernel, Simd, with_simd};

use super::VARIABLE;

/// Only this much of a line is looked at.
pub(super) const LONGEST: usize = 2048;

pub(super) struct Outliner {
    kernel: Kernel,
    /// With room for a vector's worth to spill.
    outline: Box<[u8; LONGEST + 128]>,
}

impl Outliner {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, outline: Box::new([0; _]) }
    }

    /// The outline of `text[..len]`, and whether that has an escape character. More `text` after it saves a copy.
    pub fn outline(&mut self, text: &[u8], len: usize) -> (&[u8], bool) {
        let out = &mut *self.outline;
        let (len, has_escape) = with_simd!(self.kernel, |simd| write(simd, text, len.min(LONGEST), out));
        (&out[..len], has_escape)
    }
}

/// Each chunk starts where a run does, so nothing is carried from one to the next.
#[inline(always)]
fn write<S: Simd>(simd: S, text: &[u8], len: usize, out: &mut [u8; LONGEST + 128]) -> (usize, bool) {
    let (mut at, mut written, mut escapes, mut spare) = (0, 0, 0, None);
    while at < len {
        let wide: &[u8; 128] = padded_in(text, at, &mut spare);
        let chunk = wide.first_chunk().expect("64 is less than 128");
        let inside = u64::MAX >> 64_usize.saturating_sub(len - at);
        let digits = simd.digits(chunk) & inside;
        let runs = digits | simd.letters(chunk) & inside;
        if runs == u64::MAX {
            at += text[at..len].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            out[written] = VARIABLE;
            written += 1;
            continue;
        }
        let unfinished = runs.leading_ones();
        let taken = inside & u64::MAX >> unfinished;
        // Adding carries a digit's bit to its run's end, and doubling steps carry it back to the start.
        let (mut numbers, mut joined) = ((runs.wrapping_add(digits) ^ runs | digits) & runs, runs);
        for step in [1, 2, 4, 8, 16, 32] {
            numbers |= numbers >> step & joined;
            joined &= joined >> step;
        }
        let starts = numbers & !(numbers << 1);
        let two = digits & digits >> 1;
        let four = two & two >> 2;
        let long_starts = starts & four & four >> 4 & two >> 8;
        let kept = (starts | long_starts.wrapping_mul(0x3ff)) & taken;
        escapes |= simd.equal_bytes(chunk, 0x1b) & taken;
        let room = out[written..].first_chunk_mut().expect("an outline is no longer than its line");
        written += simd.squeeze(wide, numbers & !kept | !taken, kept, VARIABLE, room);
        at += 64 - unfinished as usize;
    }
    (written, escapes != 0)
}
