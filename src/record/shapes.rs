//! Reads JSON records by their shape, which is parsed once for all the records that have it.
//!
//! A record's shape is what is left without its strings, numbers and words: keys, brackets, commas and spaces. The
//! shapes that the plain parser has taken are kept in a tree, with the text between two values at each node. A record that
//! follows a branch to its end, with a sound value in each gap, is sound, and has its fields where the first had them.

use std::ops::Range;

use super::found::{Bearing, Found, Raw};
use super::json::{Met, escape_len, scalar_end};
use crate::simd::loads::{padded, padded_in};
use crate::simd::{Kernel, Simd, with_simd};

/// The tree starts afresh when it takes more bytes than this.
const MOST_BYTES: usize = 8 << 20;
/// A longer record is not worth remembering.
const LONGEST_RECORD: usize = 128 << 10;
/// Where keys are data, a node would get children without end. Only the latest are tried.
const MOST_TRIES: usize = 96;
/// The root is no node's child or sibling, so its number stands for none.
const ROOT: u32 = 0;

/// What follows a node's text.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Gap {
    /// The inside of a string. Its quotes are part of the shape.
    String,
    Scalar,
    #[default]
    End,
}

#[derive(Default)]
struct Node {
    /// The start of its text, to compare in one step.
    head: [u8; 32],
    text: Range<u32>,
    gap: Gap,
    child: u32,
    sibling: u32,
    /// At the end of a shape, its wanted values.
    places: Range<u32>,
}

/// A position in any record of some shape: so many bytes into the text of the node at this depth.
#[derive(Clone, Copy)]
struct Anchor {
    step: usize,
    offset: usize,
}

struct Place {
    ends: [Anchor; 2],
    bearing: Bearing,
    path: Range<usize>,
    depth: usize,
}

/// Serves one [`Found`], since it remembers where that one's fields are.
pub(super) struct Shapes {
    nodes: Vec<Node>,
    places: Vec<Place>,
    /// The texts of nodes, and the paths of places.
    bytes: Vec<u8>,
    /// Where the text of each node starts in the record that is being read.
    starts: Vec<usize>,
}

impl Default for Shapes {
    fn default() -> Self {
        Self { nodes: vec![Node::default()], places: Vec::new(), bytes: Vec::new(), starts: Vec::new() }
    }
}

fn wide(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// The closing quote of a string that starts at `at` and has no control characters before `end`.
#[inline(always)]
fn string_end<S: Simd>(simd: S, text: &[u8], mut at: usize, end: usize) -> Option<usize> {
    while at < end {
        let mut spare = None;
        let chunk = padded_in(text, at, &mut spare);
        let len = (simd.equal_bytes(chunk, b'"') | simd.equal_bytes(chunk, b'\\')).trailing_zeros() as usize;
        at += len;
        match chunk.get(len) {
            Some(b'"') => return Some(at),
            Some(_) => at += escape_len(text, at)?,
            None => {}
        }
    }
    None
}

impl Shapes {
    /// Gives `found` the fields of `text[record]`, if it is a JSON value. What follows it in `text` only spares copies.
    pub fn read(&mut self, text: &[u8], record: Range<usize>, found: &mut Found) -> bool {
        let Some(last) = with_simd!(Kernel::chosen(), |simd| self.follow(simd, text, record.clone())) else {
            return self.learn(&text[record], found);
        };
        for place in &self.places[wide(&self.nodes[last].places)] {
            let [start, end] = place.ends.map(|anchor| self.starts[anchor.step] + anchor.offset);
            let raw = Raw::Json(&text[start..end]);
            match place.bearing {
                Bearing::Is(field) => found.keep(field, raw),
                Bearing::Holds => found.look_inside(&self.bytes[place.path.clone()], raw, place.depth),
            }
        }
        true
    }

    /// The last node of the record's shape, if that is known and the record is sound.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, text: &[u8], record: Range<usize>) -> Option<usize> {
        if text[record.clone()].iter().fold(u8::MAX, |least, &byte| least.min(byte)) < b' ' {
            return None;
        }
        let (mut parent, mut at) = (ROOT, record.start);
        self.starts.clear();
        loop {
            self.starts.push(at);
            let mut spare = None;
            let ahead = padded_in(text, at, &mut spare);
            let (mut elder, mut next, mut tries) = (ROOT, self.nodes[parent as usize].child, 0);
            let gap = loop {
                if next == ROOT || tries == MOST_TRIES {
                    return None;
                }
                let node = &self.nodes[next as usize];
                let len = (node.text.end - node.text.start) as usize;
                let (after, same) = (at + len, simd.common_prefix(ahead, &node.head));
                if after <= record.end
                    && (same >= len || same == 32 && text[at..after] == self.bytes[wide(&node.text)])
                {
                    let end = match node.gap {
                        Gap::String => string_end(simd, text, after, record.end),
                        Gap::Scalar => scalar_end(text, after),
                        Gap::End => (after == record.end).then_some(after),
                    };
                    if let Some(end) = end {
                        at = end;
                        break node.gap;
                    }
                    if node.gap == Gap::String {
                        return None;
                    }
                }
                (elder, next, tries) = (next, node.sibling, tries + 1);
            };
            // Like records come in runs, so the child that fitted is tried first next time.
            if elder != ROOT {
                self.nodes[elder as usize].sibling = self.nodes[next as usize].sibling;
                self.adopt(parent, next);
            }
            if gap == Gap::End {
                return Some(next as usize);
            }
            parent = next;
        }
    }

    #[inline]
    fn adopt(&mut self, parent: u32, child: u32) {
        self.nodes[child as usize].sibling = std::mem::replace(&mut self.nodes[parent as usize].child, child);
    }

    /// Reads a record with the plain parser, and remembers its shape.
    #[inline(never)]
    fn learn(&mut self, record: &[u8], found: &mut Found) -> bool {
        if record.len() > LONGEST_RECORD {
            return found.json(record, &mut Vec::new(), 0, |_, _| ());
        }
        if size_of_val(&self.nodes[..]) + size_of_val(&self.places[..]) + self.bytes.len() > MOST_BYTES {
            *self = Self::default();
        }
        let (mut gaps, mut wanted) = (Vec::new(), Vec::new());
        let watch = |found: &Found, met: &Met| {
            let Range { start, end } = met.range;
            match record[start] {
                b'{' | b'[' => {}
                b'"' => gaps.push((start + 1..end - 1, Gap::String)),
                _ => gaps.push((start..end, Gap::Scalar)),
            }
            for bearing in found.bearings(met.path, met.is_member).into_iter().flatten() {
                if bearing != Bearing::Holds || record[start] == b'"' {
                    wanted.push(([start, end], bearing, met.path.to_vec(), met.depth));
                }
            }
        };
        if !found.json(record, &mut Vec::new(), 0, watch) {
            return false;
        }
        gaps.push((record.len()..record.len(), Gap::End));
        let (mut node, mut at) = (ROOT, 0);
        self.starts.clear();
        for (range, gap) in gaps {
            self.starts.push(at);
            node = self.child(node, &record[at..range.start], gap);
            at = range.end;
        }
        let first = self.places.len() as u32;
        for (ends, bearing, path, depth) in wanted {
            // Either end of a value lies in a node's text, or at an end of it.
            let ends = ends.map(|end| {
                let step = self.starts.partition_point(|&start| start <= end) - 1;
                Anchor { step, offset: end - self.starts[step] }
            });
            self.places.push(Place {
                ends,
                bearing,
                path: self.bytes.len()..self.bytes.len() + path.len(),
                depth,
            });
            self.bytes.extend(path);
        }
        self.nodes[node as usize].places = first..self.places.len() as u32;
        true
    }

    /// The child of `parent` with this text and gap, which is made if there is none.
    fn child(&mut self, parent: u32, text: &[u8], gap: Gap) -> u32 {
        let children = std::iter::successors(Some(self.nodes[parent as usize].child), |&child| {
            Some(self.nodes[child as usize].sibling)
        });
        let known = children.take_while(|&child| child != ROOT).take(MOST_TRIES).find(|&child| {
            let node = &self.nodes[child as usize];
            node.gap == gap && self.bytes[wide(&node.text)] == *text
        });
        known.unwrap_or_else(|| {
            let (start, child) = (self.bytes.len() as u32, self.nodes.len() as u32);
            self.bytes.extend_from_slice(text);
            let (head, text) = (padded(text, 0), start..self.bytes.len() as u32);
            self.nodes.push(Node { head, text, gap, ..Node::default() });
            self.adopt(parent, child);
            child
        })
    }
}
