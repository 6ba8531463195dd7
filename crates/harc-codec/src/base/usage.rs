//! A tally of what a block's packed bytes hold, kept by the decoders for `harc -l -v`.

/// A kind of packed bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    Literals,
    Lengths,
    Offsets,
    Templates,
    Lines,
    Heads,
    Numbers,
    References,
    Text,
    Layout,
}

impl Share {
    /// In the order of the variants.
    pub const NAMES: [&str; Self::Layout as usize + 1] = [
        "literals",
        "lengths",
        "offsets",
        "templates",
        "lines",
        "heads",
        "numbers",
        "references",
        "text",
        "layout",
    ];
}

/// Packed bytes per [`Share`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage(pub [usize; Share::Layout as usize + 1]);

impl Usage {
    pub fn add(&mut self, share: Share, bytes: usize) {
        self.0[share as usize] += bytes;
    }
}
