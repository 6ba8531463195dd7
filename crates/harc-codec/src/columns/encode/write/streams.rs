//! Collects the layout and the streams that it names: long ones packed at once, short ones pooled by kind.

use super::text::{self, Alone};
use crate::base::bytes::{put_size, release};
use crate::columns::encode::Search;
use crate::columns::format::Kind;
use crate::huffman;
use crate::pack::{Packer, Rivals};

/// Streams shorter than this share a Huffman table and an LZ window with others of their kind.
pub(crate) const POOLED_BELOW: usize = 200;

/// Where a column's text is in its pool, where the layout names it, and where it would go if it stood alone.
struct Text {
    range: std::ops::Range<usize>,
    named_at: usize,
    packed_at: usize,
}

/// The description and streams of consecutive columns.
#[derive(Default)]
pub(crate) struct Streams {
    pub layout: Vec<u8>,
    pools: [Vec<u8>; Kind::ALL.len()],
    texts: Vec<Text>,
    packed: Vec<u8>,
    /// What `packed` unpacks to.
    unpacked: usize,
}

/// How far [`Streams`] had got.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    layout: usize,
    pools: [usize; Kind::ALL.len()],
    packed: usize,
    unpacked: usize,
}

impl Mark {
    pub fn size(&self) -> usize {
        self.packed + (self.layout + self.pools.iter().sum::<usize>()) * 5 / 8
    }
}

impl Streams {
    pub fn clear(&mut self) {
        self.rewind(Mark::default());
        self.texts.clear();
        self.pools.iter_mut().chain([&mut self.layout, &mut self.packed]).for_each(release);
    }

    pub fn mark(&self) -> Mark {
        Mark {
            layout: self.layout.len(),
            pools: self.pools.each_ref().map(Vec::len),
            packed: self.packed.len(),
            unpacked: self.unpacked,
        }
    }

    /// What follows `start` is two codings of the same thing, the second from `middle`. Keeps the shorter,
    /// counting the `texts` that each has yet to add, and returns whether that is the second.
    pub fn keep_shorter(&mut self, start: Mark, middle: Mark, texts: [usize; 2]) -> bool {
        let end = self.mark();
        let second = end.size() - middle.size() + texts[1] / 4 < middle.size() - start.size() + texts[0] / 4;
        if second {
            self.remove(start, middle)
        } else {
            self.remove(middle, end)
        }
        second
    }

    /// Forgets what was added after `mark`.
    pub fn rewind(&mut self, mark: Mark) {
        self.remove(mark, self.mark());
    }

    fn remove(&mut self, from: Mark, to: Mark) {
        self.layout.drain(from.layout..to.layout);
        for (i, pool) in self.pools.iter_mut().enumerate() {
            pool.drain(from.pools[i]..to.pools[i]);
        }
        self.packed.drain(from.packed..to.packed);
        self.unpacked -= to.unpacked - from.unpacked;
    }

    pub fn unpacked(&self) -> usize {
        self.unpacked + self.pools[Kind::Text as usize].len()
    }

    /// About how many bytes everything so far will take.
    pub fn size(&self) -> usize {
        self.mark().size()
    }

    /// Names `stream` in the layout and stores it. Returns those of the `rivals` that won.
    pub fn add(
        &mut self,
        packer: &mut Packer,
        search: &Search,
        kind: Kind,
        rivals: Rivals,
        stream: &[u8],
    ) -> Rivals {
        let alone = stream.len() >= POOLED_BELOW || stream.len() >= 16 && huffman::is_run(stream);
        put_size(&mut self.layout, stream.len() << 1 | usize::from(alone));
        let mut won = Rivals::default();
        if alone {
            sized(&mut self.packed, |out| {
                won = packer.pack_among(rivals, search.symbols, search.thorough, stream, out)
            });
            self.unpacked += stream.len();
        } else {
            self.pools[kind as usize].extend_from_slice(stream);
        }
        won
    }

    /// The same for text, which goes to its pool for now, however long it is.
    pub fn add_text(&mut self, text: &[u8]) {
        let (pool, named_at) = (&mut self.pools[Kind::Text as usize], self.layout.len());
        self.texts.push(Text {
            range: pool.len()..pool.len() + text.len(),
            named_at,
            packed_at: self.packed.len(),
        });
        put_size(&mut self.layout, text.len() << 1);
        pool.extend_from_slice(text);
    }

    /// Takes over the columns of `rest`.
    fn append(&mut self, rest: &mut Self) {
        let start = self.mark();
        let moved = |text: &Text| Text {
            range: start.pools[Kind::Text as usize] + text.range.start
                ..start.pools[Kind::Text as usize] + text.range.end,
            named_at: start.layout + text.named_at,
            packed_at: start.packed + text.packed_at,
        };
        self.texts.extend(rest.texts.iter().map(moved));
        self.layout.extend_from_slice(&rest.layout);
        self.pools.iter_mut().zip(&rest.pools).for_each(|(pool, more)| pool.extend_from_slice(more));
        self.packed.extend_from_slice(&rest.packed);
        self.unpacked += rest.unpacked;
        rest.clear();
    }

    /// Takes the texts that do better alone out of their pool, and returns the lengths of those that stay.
    fn set_apart(&mut self, packer: &mut Packer, search: &Search) -> Vec<usize> {
        let (pool, mut lengths, mut packed) = (&mut self.pools[Kind::Text as usize], Vec::new(), Vec::new());
        for Text { range, named_at, packed_at } in self.texts.drain(..).rev() {
            packed.clear();
            let Some(way) = text::stands_alone(pool, range.clone()) else {
                lengths.push(range.len());
                continue;
            };
            sized(&mut packed, |out| match way {
                Alone::Records { width } => {
                    packer.pack_records(search.symbols, &pool[range.clone()], width, out)
                }
                Alone::Numerals => packer.pack_numerals(search.symbols, &pool[range.clone()], out),
            });
            self.packed.splice(packed_at..packed_at, packed.iter().copied());
            self.layout[named_at] |= 1;
            self.unpacked += pool.drain(range).len();
        }
        lengths.reverse();
        lengths
    }

    /// Appends the body of a columns stream with these columns and then those of `rest`, unless the streams
    /// come to more than `budget` bytes. Returns the packed size of the pool of text, and leaves `rest` empty.
    pub fn write(
        &mut self,
        rest: &mut Self,
        packer: &mut Packer,
        search: &Search,
        budget: usize,
        out: &mut Vec<u8>,
    ) -> Option<usize> {
        self.append(rest);
        let lengths = self.set_apart(packer, search);
        let total = self.layout.len() + self.pools.iter().map(Vec::len).sum::<usize>() + self.unpacked;
        (total <= budget).then_some(())?;
        put_size(out, total);
        let mut text_size = 0;
        for (stream, kind) in
            [(&self.layout, None)].into_iter().chain(self.pools.iter().zip(Kind::ALL.map(Some)))
        {
            put_size(out, stream.len());
            if kind == Some(Kind::Text) && !stream.is_empty() {
                text_size = sized(out, |out| {
                    packer.pack_text(search.text, stream, &text::stretches(stream, &lengths), out)
                });
            } else if !stream.is_empty() {
                sized(out, |out| packer.pack(search.pools, search.thorough, stream, out));
            }
        }
        out.extend_from_slice(&self.packed);
        Some(text_size)
    }
}

/// Appends what `pack` does, after its size, and returns that.
fn sized(out: &mut Vec<u8>, pack: impl FnOnce(&mut Vec<u8>)) -> usize {
    let start = out.len();
    pack(out);
    let size = out.len() - start;
    put_size(out, size);
    let prefix = out.len() - start - size;
    out[start..].rotate_right(prefix);
    size
}
