//! Cost-based parsing: the cheapest path through a window of positions, priced by the symbols chosen so far.
//!
//! Prices are integers, so that every CPU makes the same choices.

use super::matching::{Parse, match_len};
use super::rows::{Rows, step};
use super::sequence::*;
use crate::base::bytes::load32;
use crate::base::entropy::{BIT, log2};
use crate::huffman::histogram;
use crate::simd::Simd;

/// The most positions in a window.
const WINDOW: usize = 1024;
/// A match this long ends the window and is taken, which bounds the work on repetitive data.
const GOOD_ENOUGH: usize = 256;
/// Prices are renewed after this many sequences.
const REPRICE_EVERY: usize = 512;

/// The symbols of one stream: how often each was used, and so what each should cost.
struct Priced {
    counts: [u32; 256],
    prices: [u32; 256],
}

impl Priced {
    fn new(counts: [u32; 256]) -> Self {
        let mut priced = Self { counts, prices: [0; 256] };
        priced.reprice();
        priced
    }

    fn reprice(&mut self) {
        let total: u32 = self.counts.iter().sum();
        let whole = log2(total + 1);
        for (price, count) in self.prices.iter_mut().zip(&mut self.counts) {
            // A Huffman code has 1 to 11 bits.
            *price = (whole - log2(*count + 1)).clamp(BIT, 11 * BIT);
            *count >>= u32::from(total > 1 << 15);
        }
    }
}

/// The cheapest known way to reach a position.
#[derive(Clone, Copy, Default)]
struct Arrival {
    /// The length of the match that ends here; 0 after a literal.
    len: u32,
    offset: u32,
    /// Literals since the last match.
    run: u32,
    recent: Recent,
}

pub(super) struct Optimal {
    literals: Priced,
    tokens: Priced,
    offsets: Priced,
    counted: usize,
    recent: Recent,
    costs: Vec<u32>,
    arrivals: Vec<Arrival>,
    path: Vec<(usize, usize, usize)>,
}

impl Optimal {
    pub fn new(src: &[u8]) -> Self {
        let sample = &src[..src.len().min(4096)];
        let positions = src.len().min(WINDOW) + GOOD_ENOUGH + 1;
        Self {
            literals: Priced::new(histogram::exact(sample).map(|count| count.div_ceil(4) as u32)),
            tokens: Priced::new(std::array::from_fn(|token| 16 >> (token / 64 + token % 32 / 8).min(4))),
            offsets: Priced::new(std::array::from_fn(|symbol| if symbol < RECENT { 24 } else { 1 })),
            counted: 0,
            recent: Recent::default(),
            costs: vec![0; positions],
            arrivals: vec![Arrival::default(); positions],
            path: Vec::new(),
        }
    }

    /// The same prices, for another parse from the start.
    pub fn restarted(self) -> Self {
        Self { recent: Recent::default(), ..self }
    }

    /// Parses the positions from `at` to `end`, and returns the next position.
    #[inline(always)]
    pub fn parse<S: Simd>(
        &mut self,
        simd: S,
        rows: &mut Rows,
        parse: &mut Parse,
        mut at: usize,
        end: usize,
    ) -> usize {
        while at < end {
            at += self.explore(simd, rows, parse, at, end);
            if self.path.is_empty() {
                at += step(at - parse.anchor) - 1;
                rows.skip_to(at);
            }
            while let Some((start, offset, len)) = self.path.pop() {
                self.count(&parse.src[parse.anchor..start], offset as u32, len);
                parse.take_exact(start, offset, len);
            }
        }
        at
    }

    /// Finds the cheapest path from `start` to a position that no match crosses. Leaves its matches in `path`,
    /// last first, and returns its length.
    #[inline(always)]
    fn explore<S: Simd>(
        &mut self,
        simd: S,
        rows: &mut Rows,
        parse: &Parse,
        start: usize,
        end: usize,
    ) -> usize {
        let src = parse.src;
        self.costs[0] = 0;
        self.arrivals[0] =
            Arrival { len: 0, offset: 0, run: (start - parse.anchor) as u32, recent: self.recent };
        let (mut here, mut reach, mut tail) = (0, 0, 0);
        let mut offers = [(0, 0, 0); RECENT + super::rows::WAYS + 2];
        loop {
            let (at, arrival, cost) = (start + here, self.arrivals[here], self.costs[here]);
            let (mut count, mut longest) = (0, MIN_MATCH - 1);
            for (place, &offset) in arrival.recent.0.iter().enumerate() {
                let offset = offset as usize;
                if offset <= at && (load32(src, at) ^ load32(src, at - offset)) << 8 == 0 {
                    let len = match_len(simd, src, at - offset, at);
                    if len > longest {
                        (offers[count], longest) = ((offset, len, self.offsets.prices[place]), len);
                        count += 1;
                    }
                }
            }
            // Where the next position is as cheap as this one, a match from there serves as well.
            let overtaken = here + 1 < reach && self.costs[here + 1] <= cost;
            if !overtaken {
                rows.search(simd, src, at, longest.max(parse.shortest - 1), |offset, len| {
                    let (symbol, _, bits) = offset_symbol(offset as u32);
                    (offers[count], longest) = ((offset, len, self.offsets.prices[symbol] + bits * BIT), len);
                    count += 1;
                });
            }
            if longest >= GOOD_ENOUGH {
                let per_byte = |&&(_, len, price): &&(usize, usize, u32)| {
                    (u64::from(price + 12 * BIT) << 16) / len as u64
                };
                let &(offset, len, _) =
                    offers[..count].iter().min_by_key(per_byte).expect("the longest is an offer");
                self.path.push((at, offset, len));
                tail = len;
                break;
            }
            let farthest = here + if count > 0 { longest } else { 1 };
            while reach < farthest {
                reach += 1;
                self.costs[reach] = u32::MAX;
            }
            let mut len = MIN_MATCH;
            for &(offset, longest, price) in &offers[..count] {
                while len <= longest {
                    let escape = if len >= MIN_MATCH + MATCH_ESCAPE { 5 * BIT } else { 0 };
                    let total = cost
                        + price
                        + escape
                        + self.tokens.prices[usize::from(token(arrival.run as usize, len))];
                    if total < self.costs[here + len] {
                        self.costs[here + len] = total;
                        (self.arrivals[here + len].len, self.arrivals[here + len].offset) =
                            (len as u32, offset as u32);
                    }
                    len += 1;
                }
            }
            let escape = if arrival.run as usize + 1 == LITERAL_ESCAPE { 3 * BIT } else { 0 };
            let total = cost + escape + self.literals.prices[usize::from(src[at])];
            here += 1;
            if total < self.costs[here] {
                self.costs[here] = total;
                self.arrivals[here] =
                    Arrival { len: 0, offset: 0, run: arrival.run + 1, recent: arrival.recent };
            } else {
                let Arrival { len, offset, .. } = self.arrivals[here];
                let mut recent = self.arrivals[here - len as usize].recent;
                recent.promote(recent.find(offset), offset);
                self.arrivals[here] = Arrival { len, offset, run: 0, recent };
            }
            if here == reach || here == WINDOW || start + here >= end {
                break;
            }
        }
        let mut back = here;
        while back > 0 {
            let Arrival { len, offset, .. } = self.arrivals[back];
            back -= len.max(1) as usize;
            if len > 0 {
                self.path.push((start + back, offset as usize, len as usize));
            }
        }
        here + tail
    }

    /// Adds a chosen sequence to the statistics.
    #[inline(always)]
    fn count(&mut self, literals: &[u8], offset: u32, len: usize) {
        for &byte in literals.iter().take(256) {
            self.literals.counts[usize::from(byte)] += 1;
        }
        self.tokens.counts[usize::from(token(literals.len(), len))] += 1;
        let place = self.recent.find(offset);
        self.offsets.counts[if place < RECENT { place } else { offset_symbol(offset).0 }] += 1;
        self.recent.promote(place, offset);
        self.counted += 1;
        // Early on, each sequence says more, and a short stream never gets further.
        if self.counted.is_multiple_of(REPRICE_EVERY) || self.counted.is_power_of_two() && self.counted >= 16
        {
            [&mut self.literals, &mut self.tokens, &mut self.offsets].into_iter().for_each(Priced::reprice);
        }
    }
}
