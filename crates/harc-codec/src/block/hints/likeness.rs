//! Tells whether two pieces of text are of one kind, before any work is spent on either.
//!
//! Logs of different kinds differ in their words and punctuation, and so in how often each byte occurs. Digits count as
//! one byte, since a date or a counter changes them all through a log.

use crate::base::fraction::Fraction;

/// The sample is this many windows, evenly spread, each about as long as a line.
const WINDOWS: usize = 256;
const WINDOW: usize = 96;
/// A short text has fewer windows, so that no more than one part in this many is read.
const SAMPLED_PART: usize = 16;
/// What the shares add up to.
const WHOLE: usize = 1 << 15;

/// The share of each ASCII byte in a sample. All higher bytes count as the last one.
#[derive(Clone, Debug)]
pub(in crate::block) struct Profile([u16; 128]);

impl Profile {
    /// `text` is not empty.
    pub fn of(text: &[u8]) -> Self {
        let windows = (text.len() / (SAMPLED_PART * WINDOW)).clamp(1, WINDOWS);
        let (mut counts, stride) = ([0; 256], text.len() / windows);
        for window in 0..windows {
            // The offset varies, so that the windows do not keep step with lines of one length.
            let start = window * stride + window * window * 7919 % stride.saturating_sub(WINDOW).max(1);
            text[start..text.len().min(start + WINDOW)]
                .iter()
                .for_each(|&byte| counts[usize::from(byte)] += 1);
        }
        let total: usize = counts.iter().sum();
        let mut folded = [0; 128];
        for (byte, count) in (0..=u8::MAX).zip(counts) {
            folded[usize::from(if byte.is_ascii_digit() { b'0' } else { byte.min(127) })] += count;
        }
        Self(folded.map(|count| (count * WHOLE / total) as u16))
    }

    /// The share of one text's bytes that would have to change for it to have the other's profile.
    pub fn distance(&self, other: &Self) -> Fraction {
        let differences = self.0.iter().zip(&other.0).map(|(a, b)| usize::from(a.abs_diff(*b)));
        Fraction::new(differences.sum(), 2 * WHOLE)
    }
}
