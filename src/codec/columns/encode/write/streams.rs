//! Collects the layout and the streams that it names: long ones packed at once, short ones pooled by kind.

use crate::codec::base::bytes::put_size;
use crate::codec::columns::encode::Search;
use crate::codec::columns::format::Kind;
use crate::codec::pack::Packer;

/// Streams shorter than this share a Huffman table and an LZ window with others of their kind.
pub(crate) const POOLED_BELOW: usize = 200;

/// The description and streams of consecutive columns.
#[derive(Default)]
pub(crate) struct Streams {
    pub layout: Vec<u8>,
    pools: [Vec<u8>; Kind::ALL.len()],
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
        self.remove(Mark::default(), self.mark());
    }

    pub fn mark(&self) -> Mark {
        Mark {
            layout: self.layout.len(),
            pools: self.pools.each_ref().map(Vec::len),
            packed: self.packed.len(),
            unpacked: self.unpacked,
        }
    }

    /// What follows `start` is two codings of the same thing, the second from `middle`. Keeps the shorter, and
    /// returns whether that is the second.
    pub fn keep_shorter(&mut self, start: Mark, middle: Mark) -> bool {
        let end = self.mark();
        let second = end.size() - middle.size() < middle.size() - start.size();
        if second {
            self.remove(start, middle)
        } else {
            self.remove(middle, end)
        }
        second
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
        self.unpacked
    }

    /// About how many bytes everything so far will take.
    pub fn size(&self) -> usize {
        self.mark().size()
    }

    /// Names `stream` in the layout and stores it.
    pub fn add(&mut self, packer: &mut Packer, search: &Search, kind: Kind, stream: &[u8]) {
        let alone =
            stream.len() >= POOLED_BELOW || stream.len() >= 16 && crate::codec::huffman::is_run(stream);
        put_size(&mut self.layout, stream.len() << 1 | usize::from(alone));
        if alone {
            let pack = if kind == Kind::Text { Packer::pack_lines } else { Packer::pack };
            pack(packer, search.effort(kind), search.thorough, stream, &mut self.packed);
            self.unpacked += stream.len();
        } else {
            self.pools[kind as usize].extend_from_slice(stream);
        }
    }

    /// Appends the body of a columns stream with these columns and then those of `rest`, unless the streams
    /// come to more than `budget` bytes.
    pub fn write(
        &mut self,
        rest: &Self,
        packer: &mut Packer,
        search: &Search,
        budget: usize,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        self.layout.extend_from_slice(&rest.layout);
        self.pools.iter_mut().zip(&rest.pools).for_each(|(pool, more)| pool.extend_from_slice(more));
        let sized = || std::iter::once(&self.layout).chain(&self.pools);
        let total = sized().map(Vec::len).sum::<usize>() + self.unpacked + rest.unpacked;
        (total <= budget).then_some(())?;
        put_size(out, total);
        for stream in sized() {
            put_size(out, stream.len());
            packer.pack(search.effort(Kind::Text), search.thorough, stream, out);
        }
        out.extend_from_slice(&self.packed);
        out.extend_from_slice(&rest.packed);
        Some(())
    }
}
