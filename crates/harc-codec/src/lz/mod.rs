//! LZ77 within one stream: slice in, slice out, with scratch that is reused and sized to the input.
//!
//! A parser finds sequences; `section` spreads them over byte streams, each with its own Huffman table. A long
//! input has several sections, so the tables follow its statistics.

mod decode;
mod far;
mod lazy;
mod matching;
mod optimal;
mod probe;
mod rows;
mod section;
mod sequence;
#[cfg(test)]
mod tests;

use crate::base::bytes::{keep_shorter, scratch};
use crate::base::method::Method;
use crate::huffman;
use crate::simd::with_scalar;
pub(crate) use decode::Decoder;
use matching::{MARGIN, Parse, Slots};
use optimal::Optimal;
use probe::Table;
use rows::{Row, Rows};
use section::SectionWriter;
use sequence::{Recent, Sequence};

/// Input is parsed in steps of this size, and a section can end after any of them.
const STEP: usize = 32 << 10;
/// A section ends once it has this many sequences or literals.
const SECTION_SEQUENCES: usize = 28 << 10;
const SECTION_LITERALS: usize = 128 << 10;

/// The cost-based parser takes streams up to this long twice.
const PARSED_TWICE: usize = 256 << 10;

/// A parser with its match finder.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Parser {
    /// Greedy, with one probe.
    Single,
    /// The same, with a second look at the end of each match.
    Peeking,
    /// One probe each of a long and a short hash, with a byte of look-ahead.
    Double,
    /// Lazy, comparing this many candidates.
    Lazy(u32),
    /// Cost-based, comparing this many candidates.
    Optimal(u32),
}

/// How hard to look for matches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub parser: Parser,
    /// The hash table has at most 2^this entries.
    pub table_bits: u32,
    /// How many bytes are hashed.
    pub hashed: u32,
    /// Whether longer strings are looked up too. The parsers with one probe never do.
    pub far: bool,
}

/// Text of one kind, up to `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stretch {
    pub end: usize,
    /// At least 4. Among few symbols, as in hexadecimal, shorter matches are chance and cost more than they save.
    pub shortest_match: usize,
}

#[derive(Clone, Copy)]
struct Input<'a> {
    src: &'a [u8],
    stretches: &'a [Stretch],
}

/// Reusable tables and buffers for encoding.
#[derive(Default)]
pub(crate) struct Encoder {
    entries: Vec<u32>,
    rows: Vec<Row>,
    sequences: Vec<Sequence>,
    sections: SectionWriter,
}

impl Encoder {
    /// Appends `src`, which is not empty, as an LZ stream.
    pub fn encode(&mut self, huffman: &mut huffman::Encoder, effort: Effort, src: &[u8], out: &mut Vec<u8>) {
        self.encode_stretches(huffman, effort, src, &[], out);
    }

    /// The same for text of several kinds, each of which gets tables of its own.
    pub fn encode_stretches(
        &mut self,
        huffman: &mut huffman::Encoder,
        effort: Effort,
        src: &[u8],
        stretches: &[Stretch],
        out: &mut Vec<u8>,
    ) {
        let (start, mut prices) = (out.len(), None);
        self.pass(huffman, effort, Input { src, stretches }, &mut prices, out);
        // A short stream ends before its prices have settled, so it is parsed again with those that it taught.
        if let Some(prices) = prices.filter(|_| src.len() <= PARSED_TWICE) {
            let middle = out.len();
            self.pass(huffman, effort, Input { src, stretches }, &mut Some(prices.restarted()), out);
            keep_shorter(out, start, middle);
        }
    }

    fn pass(
        &mut self,
        huffman: &mut huffman::Encoder,
        effort: Effort,
        Input { src, mut stretches }: Input,
        optimal: &mut Option<Optimal>,
        out: &mut Vec<u8>,
    ) {
        out.push(Method::Lz as u8);
        // Tables shrink with the input, because clearing them is most of the set-up cost.
        let rows_wanted = matches!(effort.parser, Parser::Lazy(_) | Parser::Optimal(_));
        let bits = effort.table_bits.min(src.len().max(256).ilog2() + if rows_wanted { 2 } else { 0 } - 1);
        let (entries, rows) = match effort.parser {
            Parser::Single | Parser::Peeking => (1 << bits, 0),
            Parser::Double => (3 << (bits - 1), 0),
            Parser::Lazy(_) | Parser::Optimal(_) => (0, (1 << bits) / rows::WAYS),
        };
        let far_entries = usize::from(effort.far) << bits;
        let (entries, rows) =
            (scratch(&mut self.entries, far_entries + entries), scratch(&mut self.rows, rows));
        entries.fill(0);
        rows.fill(Row::default());
        let (far, entries) = entries.split_at_mut(far_entries);
        let hurried = matches!(effort.parser, Parser::Lazy(..4));
        let slots = |bits| Slots::new(bits, src.len());
        let mut rows = Rows {
            rows,
            slots: slots(bits - rows::WAYS.ilog2()),
            bytes: effort.hashed,
            depth: 0,
            next: 0,
            edge: if hurried { 10 } else { 32 },
            good_enough: if hurried { 24 } else { 96 },
            far: far::Far { entries: far, slots: slots(bits) },
        };

        let limit = src.len().saturating_sub(MARGIN);
        self.sequences.clear();
        let mut parse = Parse { src, sequences: &mut self.sequences, anchor: 0, last: [1, 1], shortest: 4 };
        let (mut at, mut section_start, mut literals, mut recent) = (1, 0, 0, Recent::default());
        while section_start < src.len() {
            stretches = &stretches[stretches.partition_point(|stretch| stretch.end <= at)..];
            let border = stretches.first().map_or(usize::MAX, |stretch| stretch.end);
            parse.shortest = stretches.first().map_or(4, |stretch| stretch.shortest_match);
            let (end, parsed) = (limit.min(at + STEP).min(border), parse.sequences.len());
            at = match effort.parser {
                Parser::Single | Parser::Peeking => {
                    let table = Table { entries, slots: slots(bits), bytes: effort.hashed };
                    match effort.parser {
                        Parser::Single => {
                            with_scalar!(huffman.kernel, single, |simd| probe::single::<_, false>(
                                simd, table, &mut parse, at, end
                            ))
                        }
                        _ => with_scalar!(huffman.kernel, peeking, |simd| probe::single::<_, true>(
                            simd, table, &mut parse, at, end
                        )),
                    }
                }
                Parser::Double => with_scalar!(huffman.kernel, |simd| {
                    let (long, short) = entries.split_at_mut(1 << bits);
                    let short = Table { entries: short, slots: slots(bits - 1), bytes: effort.hashed };
                    probe::double(
                        simd,
                        [short, Table { entries: long, slots: slots(bits), bytes: 8 }],
                        &mut rows.far,
                        &mut parse,
                        at,
                        end,
                    )
                }),
                Parser::Lazy(depth) => {
                    rows.depth = depth;
                    with_scalar!(huffman.kernel, lazy, |simd| lazy::parse(
                        simd, &mut rows, &mut parse, at, end
                    ))
                }
                Parser::Optimal(depth) => {
                    rows.depth = depth;
                    let optimal = optimal.get_or_insert_with(|| Optimal::new(src));
                    with_scalar!(huffman.kernel, cost_based, |simd| optimal
                        .parse(simd, &mut rows, &mut parse, at, end))
                }
            };
            literals +=
                parse.sequences[parsed..].iter().map(|sequence| sequence.literals as usize).sum::<usize>();
            let section_end = if at >= limit { src.len() } else { at };
            if at >= limit
                || at >= border
                || parse.sequences.len() >= SECTION_SEQUENCES
                || literals + at - parse.anchor >= SECTION_LITERALS
            {
                self.sections.write(
                    huffman,
                    (src, section_start..section_end),
                    parse.sequences,
                    &mut recent,
                    out,
                );
                parse.sequences.clear();
                (section_start, parse.anchor, literals) = (section_end, section_end, 0);
            }
        }
    }
}
