//! Codes a column's values under a plan, mirroring the decoder's state. Plans are tried with the same code.

use super::values::Code;
use crate::bits::{BitWriter, MAX_BITS};
use crate::bytes::scratch;
use crate::columns::format::*;
use crate::simd::{Kernel, with_scalar};

/// How a column is coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Plan {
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
    pub fn memory_bits(&self, values: usize) -> u32 {
        if self.key == Source::ZERO { 0 } else { values.ilog2().min(MAX_MEMORY_BITS - 2) }
    }
}

/// Values, and beside each what the decoder knows when it gets there.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub numeric: bool,
    pub codes: &'a [Code],
    /// The key's number. Not read without a key.
    pub keys: &'a [u64],
    /// The sum of the terms other than the memory. Not read for text.
    pub sums: &'a [u64],
}

/// A coded column.
pub(super) struct Coded<'a> {
    pub heads: &'a [u8],
    pub references: &'a [u8],
    pub bits: &'a [u8],
    pub shapes: &'a [u8],
}

#[derive(Default)]
pub(super) struct Coder {
    memory: Vec<Code>,
    /// A value and its place in the decoder's list plus one. Text is found by id, numbers by hash. All zero
    /// between calls.
    listed: Vec<(Code, u32)>,
    heads: Vec<u8>,
    references: Vec<u8>,
    bits: Vec<u8>,
    shapes: Vec<u8>,
}

const LISTED_BITS: u32 = 14;

impl Coder {
    /// A column of text needs a [`Recall`]: the decoder numbers each new text, so none may be sent twice.
    pub fn code(&mut self, kernel: Kernel, plan: &Plan, input: Input) -> Coded<'_> {
        with_scalar!(kernel, |_simd| match (
            input.numeric,
            plan.key != Source::ZERO,
            plan.recall != Recall::Never
        ) {
            (false, false, _) => self.code_as::<false, false, true>(plan, input),
            (false, true, _) => self.code_as::<false, true, true>(plan, input),
            (true, false, false) => self.code_as::<true, false, false>(plan, input),
            (true, false, true) => self.code_as::<true, false, true>(plan, input),
            (true, true, false) => self.code_as::<true, true, false>(plan, input),
            (true, true, true) => self.code_as::<true, true, true>(plan, input),
        })
    }

    #[inline(always)]
    fn code_as<const NUMERIC: bool, const KEYED: bool, const RECALLS: bool>(
        &mut self,
        plan: &Plan,
        input: Input,
    ) -> Coded<'_> {
        let count = input.codes.len();
        let memory_bits = plan.memory_bits(count);
        let memory = scratch(&mut self.memory, 1 << memory_bits);
        memory.fill(Code::NONE);
        let listed_bits = LISTED_BITS.min(count.ilog2() + 2);
        let slot_of = |code: Code| if NUMERIC { cell(code.0, listed_bits) } else { code.0 as usize };
        let slots = if NUMERIC {
            1 << listed_bits
        } else {
            input.codes.iter().map(|code| code.0).max().unwrap_or(0) as usize + 1
        };
        let listed = scratch(&mut self.listed, slots);
        let heads = scratch(&mut self.heads, count);
        let shapes = scratch(&mut self.shapes, count);
        let mut bits = BitWriter::new(scratch(&mut self.bits, BitWriter::room(count * MAX_BITS as usize)));
        self.references.clear();
        let from_memory = if plan.terms[0] == Source::MEMORY { u64::MAX } else { 0 };
        let by_distance = plan.recall == Recall::Distance;
        let (mut last, mut list_len, mut numbers) = (Code::NONE, 0, 0);

        for (i, (&code, head)) in input.codes.iter().zip(&mut *heads).enumerate() {
            let previous = if plan.previous { std::mem::replace(&mut last, code) } else { Code::NONE };
            let mut remembered = Code::NONE;
            if KEYED {
                remembered = std::mem::replace(&mut memory[cell(input.keys[i], memory_bits)], code);
            }
            if code == remembered || code == previous {
                *head = if code == remembered { REMEMBERED } else { PREVIOUS };
                continue;
            }
            let (mut magnitude, mut negative) = (u64::MAX, false);
            if NUMERIC && !code.is_stray_text() {
                let predicted = input.sums[i]
                    .wrapping_add(remembered.number() & from_memory)
                    .wrapping_add(plan.bias as u64);
                let residual = code.number().wrapping_sub(predicted) as i64;
                (magnitude, negative) = ((residual ^ residual >> 63) as u64, residual < 0);
            }
            if RECALLS {
                let slot = &mut listed[slot_of(code)];
                let reference = if by_distance { list_len - slot.1 } else { slot.1.wrapping_sub(1) };
                // A number close to its prediction is cheaper than a distant recall.
                let recalled =
                    slot.0 == code && slot.1 != 0 && (!by_distance || u64::from(reference) / 4 <= magnitude);
                if by_distance || !recalled {
                    list_len += 1;
                    *slot = (code, list_len);
                }
                if recalled {
                    *head = reference_head(References::of(NUMERIC), reference as usize, &mut self.references);
                    continue;
                }
            }
            if magnitude == u64::MAX {
                *head = TEXT;
                continue;
            }
            *head = FIRST_NUMBER + (class_of(magnitude) + usize::from(negative) * CLASSES) as u8;
            let (least, extra_bits) = MAGNITUDES[usize::from(*head)];
            bits.put(magnitude - least, extra_bits);
            shapes[numbers] = code.shape();
            numbers += 1;
        }
        if RECALLS && slots <= 4 * count {
            listed.fill(Default::default());
        } else if RECALLS {
            input.codes.iter().for_each(|&code| listed[slot_of(code)] = Default::default());
        }
        Coded { heads, references: &self.references, bits: bits.finish(), shapes: &shapes[..numbers] }
    }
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
