//! Reads JSON records by their shape, which is parsed once for all the records that have it.
//!
//! A record's shape is what is left without its strings, numbers and words: keys, brackets, commas and spaces. The
//! shapes that the plain parser has taken are kept in a tree, with the text between two values at each node. A record that
//! follows a branch to its end, with a sound value in each gap, is sound, and has its fields where the first had them.
//!
//! Each branch keeps the record that it grew from, with its values. Most values never change, so a record is compared
//! with that one as far as they agree, and only the value in which they part is read.

use std::ops::Range;

use super::found::{Bearing, Found, Raw};
use super::json::{Met, escape_len, scalar_end};
use harc_codec::simd::loads::padded_in;
use harc_codec::simd::{Kernel, Simd, with_simd};

/// The tree starts afresh when it takes more bytes than this.
const MOST_BYTES: usize = 8 << 20;
/// A longer record is not worth remembering.
const LONGEST_RECORD: usize = 128 << 10;
/// Where keys are data, a node would get children without end. Only the latest are tried.
const MOST_TRIES: usize = 96;
/// A record of a new shape costs about this many times what one of a known shape saves.
const COST_OF_LEARNING: u32 = 2;
/// Once learning has cost so much more than it has saved, as where keys come in any order, this many records go straight
/// to the plain parser.
const MOST_DEBT: u32 = 128;
const RECORDS_OF_REST: u32 = 256;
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
    /// The nodes of a branch follow each other in the list, and their texts lie in its record.
    text: Range<u32>,
    /// Where that record ends.
    last: u32,
    gap: Gap,
    child: u32,
    sibling: u32,
    /// How many nodes come before it in its shapes.
    step: u32,
    /// At the end of a shape, its wanted values.
    places: Range<u32>,
}

/// From this step on, the record that is being read has the text of each node so much further on than its branch has.
struct Shift {
    step: u32,
    by: isize,
}

/// A position in any record of some shape: this one among the kept bytes, in the text of the node at this step.
#[derive(Clone, Copy)]
struct Anchor {
    step: u32,
    at: usize,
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
    /// The records of branches, and the paths of places.
    bytes: Vec<u8>,
    shifts: Vec<Shift>,
    debt: u32,
    /// How many more records go straight to the plain parser.
    rest: u32,
}

impl Default for Shapes {
    fn default() -> Self {
        Self {
            nodes: vec![Node::default()],
            places: Vec::new(),
            bytes: Vec::new(),
            shifts: Vec::new(),
            debt: 0,
            rest: 0,
        }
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

/// How many of the first `most` bytes of `a` and `b` are the same.
#[inline(always)]
fn agreement<S: Simd>(simd: S, a: &[u8], b: &[u8], most: usize) -> usize {
    let mut same = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let more = simd.common_prefix(a, b);
        same += more;
        if more < 32 || same >= most {
            return same.min(most);
        }
    }
    same + (same..most).take_while(|&at| a[at] == b[at]).count()
}

impl Shapes {
    /// Gives `found` the fields of `text[record]`, if it is a JSON object. It starts with a brace. What follows it in `text` only spares copies.
    pub fn read(&mut self, text: &[u8], record: Range<usize>, found: &mut Found) -> bool {
        if self.rest > 0 {
            self.rest -= 1;
            return found.json(&text[record], &mut Vec::new(), 0, |_, _| ());
        }
        let Some(last) = with_simd!(Kernel::chosen(), |simd| self.follow(simd, text, record.clone())) else {
            self.debt += COST_OF_LEARNING;
            if self.debt > MOST_DEBT {
                (self.debt, self.rest) = (MOST_DEBT * 3 / 4, RECORDS_OF_REST);
            }
            return self.learn(&text[record], found);
        };
        self.debt = self.debt.saturating_sub(1);
        for place in &self.places[wide(&self.nodes[last].places)] {
            let [start, end] = place.ends.map(|Anchor { step, at }| {
                let shift = &self.shifts[self.shifts.partition_point(|shift| shift.step <= step) - 1];
                at.wrapping_add_signed(shift.by)
            });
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
        let Self { nodes, bytes, shifts, .. } = self;
        let (nodes, mut parent, mut at) = (&mut nodes[..], ROOT as usize, record.start);
        shifts.clear();
        loop {
            let (mut elder, mut next, mut tries) = (ROOT as usize, nodes[parent].child as usize, 0);
            let (left, ahead) = (record.end.checked_sub(at)?, &text[at..]);
            let (reached, by) = loop {
                if next == ROOT as usize || tries == MOST_TRIES {
                    return None;
                }
                let node = &nodes[next];
                let start = node.text.start as usize;
                let agreed =
                    start + agreement(simd, ahead, &bytes[start..], left.min(node.last as usize - start));
                if agreed >= node.text.end as usize {
                    // Any later branch has its texts beyond this one's record.
                    let further =
                        nodes[next + 1..].iter().take_while(|node| node.text.end as usize <= agreed).count();
                    let (node, by) = (&nodes[next + further], at as isize - start as isize);
                    let after = (node.text.end as usize).wrapping_add_signed(by);
                    let end = match node.gap {
                        Gap::String => Some(string_end(simd, text, after, record.end)?),
                        Gap::Scalar => scalar_end(text, after),
                        Gap::End => (after == record.end).then_some(after),
                    };
                    if let Some(end) = end {
                        at = end;
                        break (next + further, by);
                    }
                    // That node's text is only the start of a sibling's.
                    if further > 0 {
                        at = (node.text.start as usize).wrapping_add_signed(by);
                        break (next + further - 1, by);
                    }
                }
                (elder, next, tries) = (next, node.sibling as usize, tries + 1);
            };
            shifts.push(Shift { step: nodes[next].step, by });
            // Like records come in runs, so the child that fitted is tried first next time.
            if elder != ROOT as usize {
                nodes[elder].sibling = nodes[next].sibling;
                nodes[next].sibling = std::mem::replace(&mut nodes[parent].child, next as u32);
            }
            if nodes[reached].gap == Gap::End {
                return Some(reached);
            }
            parent = reached;
        }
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
            if met.path.len() > found.longest {
                return;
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
        let route = self.grow(record, &gaps);
        let first = self.places.len() as u32;
        for (ends, bearing, path, depth) in wanted {
            // Either end of a value lies in a node's text, or at an end of it.
            let ends = ends.map(|end| {
                let (start, node) = route[route.partition_point(|&(start, _)| start <= end) - 1];
                let Node { step, ref text, .. } = self.nodes[node];
                Anchor { step, at: text.start as usize + end - start }
            });
            self.places.push(Place {
                ends,
                bearing,
                path: self.bytes.len()..self.bytes.len() + path.len(),
                depth,
            });
            self.bytes.extend(path);
        }
        self.nodes[route[route.len() - 1].1].places = first..self.places.len() as u32;
        true
    }

    /// Follows a record's shape through the tree, and adds a branch for the rest of it. Returns each node on the way,
    /// after where its text starts in the record.
    fn grow(&mut self, record: &[u8], gaps: &[(Range<usize>, Gap)]) -> Vec<(usize, usize)> {
        let (mut route, mut parent, mut at) = (Vec::with_capacity(gaps.len()), ROOT as usize, 0);
        while let Some((range, gap)) = gaps.get(route.len())
            && let Some(known) = self.child(parent, &record[at..range.start], *gap)
        {
            route.push((at, known));
            (parent, at) = (known, range.end);
        }
        let (kept_from, kept_at) = (at, self.bytes.len());
        let kept = |at: usize| (kept_at + at - kept_from) as u32;
        self.bytes.extend_from_slice(&record[at..]);
        for (range, gap) in &gaps[route.len()..] {
            let (number, step) = (self.nodes.len(), route.len() as u32);
            let sibling = std::mem::replace(&mut self.nodes[parent].child, number as u32);
            let (text, last) = (kept(at)..kept(range.start), kept(record.len()));
            self.nodes.push(Node { text, last, gap: *gap, sibling, step, ..Node::default() });
            route.push((at, number));
            (parent, at) = (number, range.end);
        }
        route
    }

    fn child(&self, parent: usize, text: &[u8], gap: Gap) -> Option<usize> {
        let children = std::iter::successors(Some(self.nodes[parent].child), |&child| {
            Some(self.nodes[child as usize].sibling)
        });
        children.take_while(|&child| child != ROOT).take(MOST_TRIES).map(|child| child as usize).find(
            |&child| {
                let node = &self.nodes[child];
                node.gap == gap && self.bytes[wide(&node.text)] == *text
            },
        )
    }
}
