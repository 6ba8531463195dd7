//! Codes a column's values under a plan, mirroring the decoder's state. Plans are tried with the same code.

use std::hint::select_unpredictable;

use crate::base::bits::{BitWriter, MAX_BITS};
use crate::base::bytes::scratch;
use crate::columns::encode::values::{Code, Numeric};
use crate::columns::format::*;
use crate::simd::{Kernel, Simd, with_simd};

/// How a column is coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Plan {
    /// Whether [`PREVIOUS`] is used. Where repeats are chance, it only splits their probability.
    pub previous: bool,
    pub recall: Recall,
    /// What picks the cell of the column's memory; zero for no memory.
    pub key: Source,
    /// A number is predicted as the first two less the third, plus `bias`.
    pub terms: [Source; 3],
    pub bias: i64,
}

impl Plan {
    /// The key and the terms.
    pub fn sources(&self) -> [Source; 4] {
        [self.key, self.terms[0], self.terms[1], self.terms[2]]
    }

    /// The cells that its memory counts against the format's limit, in a column of this many values.
    pub fn cells(&self, values: usize) -> usize {
        (1 << self.memory_bits(values)) - 1
    }

    /// A cell or two for each value. A short column gets more, since a few keys that collide would cost it dearly.
    pub fn memory_bits(&self, values: usize) -> u32 {
        if self.key == Source::ZERO {
            0
        } else {
            (values.ilog2() + u32::from(values < 1 << 13) * 2).min(MAX_MEMORY_BITS - 1)
        }
    }
}

/// Values, and beside each what the decoder knows when it gets there.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub numeric: Option<&'a Numeric>,
    /// How many values the whole column has, which bounds the ids of its texts.
    pub column_len: usize,
    pub codes: &'a [Code],
    /// The key's number. Not read without a key.
    pub keys: &'a [u64],
    /// The sum of the terms other than the memory. Not read for text.
    pub sums: &'a [u64],
}

/// A coded column.
pub(crate) struct Coded<'a> {
    pub heads: &'a [u8],
    pub references: &'a [u8],
    pub bits: &'a [u8],
    pub shapes: &'a [u8],
}

#[derive(Default)]
pub(crate) struct Coder {
    memory: Vec<Code>,
    /// A value's place in the decoder's list plus one. Text is found by id, numbers by hash. All zero
    /// between calls.
    listed: Vec<u32>,
    listed_numbers: Vec<Code>,
    heads: Vec<u8>,
    references: Vec<u8>,
    bits: Vec<u8>,
    shapes: Vec<u8>,
}

const LISTED_BITS: u32 = 14;

impl Coder {
    /// A column of text needs a [`Recall`]: the decoder numbers each new text, so none may be sent twice.
    pub fn code(&mut self, kernel: Kernel, plan: &Plan, input: Input) -> Coded<'_> {
        with_simd!(kernel, |simd| match (
            input.numeric.is_some(),
            plan.key != Source::ZERO,
            plan.recall != Recall::Never
        ) {
            (false, false, _) => self.code_as::<false, false, true>(simd, plan, input),
            (false, true, _) => self.code_as::<false, true, true>(simd, plan, input),
            (true, false, false) if input.numeric.is_some_and(|numeric| !numeric.has_strays) =>
                self.code_numbers(plan, input),
            (true, false, false) => self.code_as::<true, false, false>(simd, plan, input),
            (true, false, true) => self.code_as::<true, false, true>(simd, plan, input),
            (true, true, false) => self.code_as::<true, true, false>(simd, plan, input),
            (true, true, true) => self.code_as::<true, true, true>(simd, plan, input),
        })
    }

    /// The commonest case: nothing but numbers and repeats of the previous one.
    #[inline(always)]
    fn code_numbers(&mut self, plan: &Plan, input: Input) -> Coded<'_> {
        let count = input.codes.len();
        let (heads, shapes) = (scratch(&mut self.heads, count), scratch(&mut self.shapes, count));
        let mut bits = BitWriter::new(scratch(&mut self.bits, BitWriter::room(count * MAX_BITS as usize)));
        let (bias, forgotten) = (plan.bias as u64, if plan.previous { 0 } else { Code::NONE.0 });
        // In passes, the first two simple enough to vectorise.
        const CHUNK: usize = 256;
        let (mut magnitudes, mut packed, mut previous) = ([0; CHUNK], [0; CHUNK], [Code::NONE; CHUNK + 1]);
        for ((codes, sums), heads) in
            input.codes.chunks(CHUNK).zip(input.sums.chunks(CHUNK)).zip(heads.chunks_mut(CHUNK))
        {
            let len = codes.len().min(CHUNK);
            let (sums, heads, mut largest) = (&sums[..len], &mut heads[..len], 0);
            previous[0] = previous[CHUNK];
            previous[1..=len].copy_from_slice(codes);
            for i in 0..len {
                let repeats = codes[i].0 == previous[i].0 | forgotten;
                let residual = if repeats {
                    0
                } else {
                    codes[i].digits().wrapping_sub(sums[i]).wrapping_sub(bias) as i64
                };
                magnitudes[i] = (residual ^ residual >> 63) as u64;
                largest |= magnitudes[i];
                let first = if repeats {
                    PREVIOUS
                } else if residual < 0 {
                    FIRST_NUMBER + CLASSES as u8
                } else {
                    FIRST_NUMBER
                };
                packed[i] = (magnitudes[i] << 8) as u32 | u32::from(first);
            }
            for (head, packed) in heads.iter_mut().zip(packed) {
                *head = packed as u8 + class_of_small((packed >> 8) as u16);
            }
            if largest < DIRECT_MAGNITUDES {
                continue;
            }
            for (head, &magnitude) in heads.iter_mut().zip(&magnitudes) {
                if magnitude > u16::MAX.into() {
                    *head = number_head(magnitude, MAGNITUDES[usize::from(*head)].sign < 0);
                }
                let class = &MAGNITUDES[usize::from(*head)];
                bits.put(magnitude - class.least, class.bits);
            }
        }
        let mut numbers = 0;
        if input.numeric.is_some_and(|numeric| numeric.shapes.len() > 1) {
            for (code, &head) in input.codes.iter().zip(&*heads) {
                shapes[numbers] = code.shape();
                numbers += usize::from(head != PREVIOUS);
            }
        }
        Coded { heads, references: &[], bits: bits.finish(), shapes: &shapes[..numbers] }
    }

    #[inline(always)]
    fn code_as<const NUMERIC: bool, const KEYED: bool, const RECALLS: bool>(
        &mut self,
        simd: impl Simd,
        plan: &Plan,
        input: Input,
    ) -> Coded<'_> {
        let count = input.codes.len();
        let (keys, sums) =
            (&input.keys[..if KEYED { count } else { 0 }], &input.sums[..if NUMERIC { count } else { 0 }]);
        let memory_bits = plan.memory_bits(count);
        let memory = scratch(&mut self.memory, 1 << memory_bits);
        memory.fill(Code::NONE);
        let listed_bits = LISTED_BITS.min(count.ilog2() + 2);
        let slot_of = |code: Code| if NUMERIC { cell(code.0, listed_bits) } else { code.0 as usize };
        let slots = if NUMERIC { 1 << listed_bits } else { input.column_len };
        let listed = scratch(&mut self.listed, slots);
        let listed_numbers = scratch(&mut self.listed_numbers, if NUMERIC { slots } else { 0 });
        let heads = scratch(&mut self.heads, count);
        let shapes = scratch(&mut self.shapes, count);
        let most_bits = if NUMERIC { count * MAX_BITS as usize } else { 0 };
        let mut bits = BitWriter::new(scratch(&mut self.bits, BitWriter::room(most_bits)));
        self.references.clear();
        let from_memory = if plan.terms[0] == Source::MEMORY { u64::MAX } else { 0 };
        let mut ranks = Ranks::EMPTY;
        let by_distance = plan.recall == Recall::Distance;
        let (mut last, mut list_len, mut numbers) = (Code::NONE, 0, 0);

        for (i, (&code, head)) in input.codes.iter().zip(&mut *heads).enumerate() {
            let previous = if plan.previous { std::mem::replace(&mut last, code) } else { Code::NONE };
            let mut remembered = Code::NONE;
            if KEYED {
                remembered = std::mem::replace(&mut memory[cell(keys[i], memory_bits)], code);
            }
            if code == remembered || code == previous {
                *head = if code == remembered { REMEMBERED } else { PREVIOUS };
                continue;
            }
            let mut residual = None;
            if NUMERIC && !code.is_stray_text() {
                let predicted =
                    sums[i].wrapping_add(remembered.number() & from_memory).wrapping_add(plan.bias as u64);
                residual = Some(code.digits().wrapping_sub(predicted) as i64);
            }
            if RECALLS {
                let slot = slot_of(code);
                let known = listed[slot] != 0 && (!NUMERIC || listed_numbers[slot] == code);
                let mut reference =
                    if by_distance { list_len - listed[slot] } else { listed[slot].wrapping_sub(1) };
                if plan.recall == Recall::Rank {
                    let place = if known { reference } else { list_len };
                    let rank =
                        (simd.equal_under_mask(&ranks.0, place, u32::MAX) | 1 << Ranks::LEN).trailing_zeros();
                    reference = if rank < Ranks::LEN as u32 { rank } else { rank + place };
                    ranks = Ranks(simd.promote(ranks.0, place, rank as usize));
                }
                // A number close to its prediction is cheaper than a distant recall.
                let recalled = known
                    && (!by_distance
                        || residual
                            .is_none_or(|residual| u64::from(reference) / 4 <= residual.unsigned_abs()));
                if by_distance || !recalled {
                    list_len += 1;
                    listed[slot] = list_len;
                    if NUMERIC {
                        listed_numbers[slot] = code;
                    }
                }
                if recalled {
                    *head = reference_head(References::of(NUMERIC), reference as usize, &mut self.references);
                    continue;
                }
            }
            let Some(residual) = residual else {
                *head = TEXT;
                continue;
            };
            let magnitude = (residual ^ residual >> 63) as u64;
            *head = number_head(magnitude, residual < 0);
            let class = &MAGNITUDES[usize::from(*head)];
            bits.put(magnitude - class.least, class.bits);
            shapes[numbers] = code.shape();
            numbers += 1;
        }
        if RECALLS && slots <= count {
            listed.fill(0);
        } else if RECALLS {
            input.codes.iter().for_each(|&code| listed[slot_of(code)] = 0);
        }
        Coded { heads, references: &self.references, bits: bits.finish(), shapes: &shapes[..numbers] }
    }
}

#[inline]
fn number_head(magnitude: u64, negative: bool) -> u8 {
    class_of(magnitude) as u8 + select_unpredictable(negative, FIRST_NUMBER + CLASSES as u8, FIRST_NUMBER)
}

#[inline(always)]
fn reference_head(heads: References, reference: usize, bytes: &mut Vec<u8>) -> u8 {
    let Some(beyond) = reference.checked_sub(heads.direct()) else {
        return FIRST_REFERENCE + reference as u8;
    };
    if beyond / 256 < usize::from(heads.long - heads.paged) {
        bytes.push(beyond as u8);
        return heads.paged + (beyond / 256) as u8;
    }
    bytes.extend_from_slice(&(reference as u32).to_be_bytes()[1..]);
    heads.long
}
