//! What `--recompress -v` says was saved on disk, for one file and for all.

use std::fmt;

/// The sizes of some files before and after they were compressed again.
#[derive(Clone, Copy, Default)]
pub(super) struct Savings {
    pub files: u64,
    /// As they were on disk, in whatever format.
    pub before: u64,
    pub after: u64,
    /// Unpacked.
    pub raw: u64,
}

impl Savings {
    pub fn add(&mut self, other: Self) {
        self.files += other.files;
        self.before += other.before;
        self.after += other.after;
        self.raw += other.raw;
    }
}

impl fmt::Display for Savings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { before, after, raw, .. } = *self;
        write!(f, "{before} -> {after} bytes")?;
        if before > 0 {
            let percent = 100.0 * before.abs_diff(after) as f64 / before as f64;
            write!(f, ", {percent:.1}% {}", if after <= before { "saved" } else { "larger" })?;
        }
        write!(f, ", ratio {:.2}", raw as f64 / after.max(1) as f64)
    }
}
