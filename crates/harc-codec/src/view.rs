//! The border between the codec and queries: what can be asked of a block without writing its text.
//!
//! Every answer rests on the format alone, and assumes nothing of how the encoder cuts or groups. `None` always means
//! that the block must be decoded: the shortcut would not pay, or the stream is not sound, which decoding then reports.
//!
//! A question that leaves lines out gives an *abridged* text: the block's text without those lines. It has the text
//! before the block's first newline and after its last, so its edges are joined to its neighbours as a block's are.

use crate::base::needles::{Edges, Needles};
use crate::block::{BlockDecoder, Part};
use crate::columns::sift;
pub use crate::columns::sift::{Decided, Fragment, Search};
pub use crate::columns::{NumberForm, Outline, RowReader, Rows, ValueId};

/// A block's stream, and the decoder whose buffers are used to look into it.
pub struct View<'a> {
    /// Any decoder.
    pub decoder: &'a mut BlockDecoder,
    /// The stream's method.
    pub method: u8,
    /// The rest of the stream.
    pub body: &'a [u8],
    /// The length of the text that it stands for.
    pub len: usize,
}

impl View<'_> {
    /// The edges of the block, if it surely has none of the needles.
    pub fn rule_out(self, needles: &Needles) -> Option<Edges> {
        let mut edges = None::<Edges>;
        self.decoder.look_at_parts(self.method, self.body, self.len, &mut |part| {
            let own = match part {
                Part::Columns(outline, reader) => sift::rule_out(outline, reader, needles),
                Part::Text(text) => needles.rule_out(text),
            }?;
            edges = Some(edges.map_or(Some(own), |edges| edges.then(own))?);
            Some(())
        })?;
        edges
    }

    /// Counts the lines that surely match or surely do not, and appends the text that is abridged by those.
    pub fn count(self, search: Search, abridged: &mut Vec<u8>) -> Option<Decided> {
        let mut all = Decided::default();
        self.abridge(abridged, |outline, reader, abridged| {
            let Decided { matching, others } = sift::count(outline, reader, search, abridged)?;
            all = Decided { matching: all.matching + matching, others: all.others + others };
            Some(())
        })?;
        Some(all)
    }

    /// Some of the block's first lines, which most likely have `len` bytes or a little more.
    pub fn start(self, len: usize) -> Option<Vec<u8>> {
        let mut start = None;
        // Only the first part is wanted, so this looks no further.
        _ = self.decoder.look_at_parts(self.method, self.body, self.len, &mut |part| {
            let Part::Columns(outline, reader) = part else { return None };
            let (all, mut text) = (reader.templates()?.len(), Vec::new());
            // Rows differ in length, so half as many again are taken.
            let rows = 0..all.min(1 + (all as u64 * len as u64 * 3 / 2 / outline.text_len() as u64) as usize);
            start = reader.write(&[rows], &mut text).map(|()| text);
            None
        });
        start
    }

    /// Has `abridge` append the abridged text of each part that is in columns, and appends any other part whole.
    pub fn abridge(
        self,
        abridged: &mut Vec<u8>,
        mut abridge: impl FnMut(&Outline, &mut RowReader, &mut Vec<u8>) -> Option<()>,
    ) -> Option<()> {
        self.decoder.look_at_parts(self.method, self.body, self.len, &mut |part| match part {
            Part::Columns(outline, reader) => abridge(outline, reader, abridged),
            Part::Text(text) => {
                abridged.extend_from_slice(text);
                Some(())
            }
        })
    }
}
