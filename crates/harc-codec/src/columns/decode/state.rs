//! A column as the decoder holds it, and how each head byte becomes a value.
//!
//! Columns refer to each other's numbers, and templates to columns. Shared references to cells express that
//! without indices, so the line loop has almost no bounds to check.

use std::cell::Cell;

use crate::base::bits::BitReader;
use crate::base::bytes::Cursor;
use crate::base::damage::{Damage, require};
use crate::columns::bounds::TOO_LARGE;
use crate::columns::format::*;
use crate::columns::shape::{PRINT_ROOM, Printer, Shape};
use crate::simd::Simd;

/// Names a value within its column: one of its texts, or a number in one of its shapes. Equal ids have equal text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ValueId(u64);

impl ValueId {
    /// The empty text that a column has before its first value, and in the cells of its memory.
    pub const UNSET: Self = Self(0);
    /// Set for a number. Its shape follows, above the bits of the number. Otherwise the id counts texts from 1.
    const NUMBER: u64 = 1 << 63;
    const NUMBER_BITS: u32 = 54;
    /// Set for a value that a search has singled out.
    const MARKED: u64 = 1 << 62;

    #[inline]
    pub(super) fn is_marked(self) -> bool {
        self.0 & Self::MARKED != 0
    }

    /// Which of its column's texts it is.
    #[inline]
    pub fn text(self) -> Option<usize> {
        (self.0 as i64 > 0).then(|| (self.0 & !Self::MARKED) as usize - 1)
    }

    /// Its shape, and the number that is printed in that.
    #[inline]
    pub(super) fn number(self) -> Option<(usize, u64)> {
        let shape = usize::from((self.0 >> Self::NUMBER_BITS) as u8);
        (self.0 >= Self::NUMBER).then_some((shape, self.0 % (1 << Self::NUMBER_BITS)))
    }

    /// A hash of some ids and a number, whose high bits are the best.
    #[inline]
    pub fn hash_all<'a>(seed: usize, ids: impl IntoIterator<Item = &'a Self>) -> u64 {
        let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ids.into_iter().fold(mix(0, seed as u64), |hash, id| mix(hash, id.0))
    }
}

const _: () = assert!(TOO_LARGE <= 1 << ValueId::NUMBER_BITS);

/// Where a value's text is in the output, or its [`ValueId`] if no text is written. It is one word, so that it is stored
/// and loaded whole.
#[derive(Clone, Copy, Default)]
pub(super) struct Place(u64);

impl Place {
    #[inline]
    pub fn new(at: usize, len: usize) -> Self {
        Self((len as u64) << 32 | at as u64)
    }

    #[inline]
    pub fn at(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.0 >> 32) as usize
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Value {
    pub number: u64,
    pub place: Place,
}

/// A column as the layout describes it.
pub(super) struct Description<'a> {
    pub numeric: bool,
    pub recall: Recall,
    pub key: Source,
    pub memory_bits: u32,
    pub terms: [Source; 3],
    pub bias: u64,
    pub scale: u64,
    pub remainder: u64,
    pub shapes: Vec<Shape<'a>>,
    pub heads: Vec<&'a [u8]>,
    pub references: &'a [u8],
    pub bits: &'a [u8],
    /// The rest of the pool of extra bits, from this column's place in it.
    pub pooled_bits: &'a [u8],
    pub shape_ids: &'a [u8],
    pub text: &'a [u8],
}

impl Description<'_> {
    pub fn values(&self) -> usize {
        self.heads.iter().map(|heads| heads.len()).sum()
    }

    /// The most values that its heads add to its list.
    #[inline(always)]
    pub fn most_listed(&self) -> usize {
        let references = match self.recall {
            Recall::Never => return 0,
            Recall::Distance => FIRST_REFERENCE..FIRST_REFERENCE,
            Recall::Index | Recall::Rank => FIRST_REFERENCE..References::of(self.numeric).long,
        };
        let lists = |&head: &u8| u8::from((head >= TEXT) & !references.contains(&head));
        // Bytes hold the sums, so that they fill a vector.
        let chunks = self.heads.iter().flat_map(|heads| heads.chunks(128));
        chunks.map(|chunk| usize::from(chunk.iter().map(lists).sum::<u8>())).sum()
    }
}

pub(super) struct Column<'a> {
    /// The last value.
    number: &'a Cell<u64>,
    pub place: Cell<Place>,
    /// Heads above `reference_heads.long` are numbers.
    pub reference_heads: References,
    /// Whether it has a memory. Without, its one cell would always equal the last value.
    pub keyed: bool,
    /// Whether it has no memory and no list, and predicts from one term.
    pub simple: bool,
    numeric: bool,
    from_memory: bool,
    recall: Recall,
    memory_bits: u32,
    terms: [&'a Cell<u64>; 3],
    bias: u64,
    /// The extra bits are the first `bits_len` bytes. Any others spare a short stream the slow reads near an end.
    bits: &'a [u8],
    bits_len: usize,
    bits_used: Cell<usize>,
    scale: u64,
    remainder: u64,
    printers: &'a [Printer],
    key: &'a Cell<u64>,
    memory: &'a [Cell<Value>],
    list: &'a [Cell<Value>],
    listed: Cell<usize>,
    ranks: Cell<[u32; Ranks::LEN]>,
    new_texts: Cell<u64>,
    references: Cell<Cursor<'a>>,
    shape_ids: Cell<Cursor<'a>>,
    pub text: Cell<Cursor<'a>>,
}

#[inline(always)]
fn next_byte(stream: &Cell<Cursor>) -> Result<u8, Damage> {
    let mut cursor = stream.get();
    let byte = cursor.byte()?;
    stream.set(cursor);
    Ok(byte)
}

impl<'a> Column<'a> {
    /// `numbers` has a cell for each [`Source`]; that of the memory stays zero. The column takes its memory and
    /// list off the front of `room`, and its printers off that of `printers`.
    pub fn new(
        of: &'a Description<'a>,
        index: usize,
        most_listed: usize,
        numbers: &'a [Cell<u64>],
        room: &mut &'a [Cell<Value>],
        printers: &mut &'a [Printer],
    ) -> Self {
        let source = |source: Source| &numbers[usize::from(source.0)];
        let mut take = |len| room.split_off(..len).expect("the room was sized from the descriptions");
        let (memory, list) = (take(1 << of.memory_bits), take(most_listed));
        memory.iter().for_each(|cell| cell.set(Value::default()));
        let keyed = of.key != Source::ZERO;
        Self {
            number: source(Source::last_of(index)),
            place: Cell::default(),
            reference_heads: References::of(of.numeric),
            keyed,
            simple: !keyed && of.recall == Recall::Never && of.terms[1..] == [Source::ZERO; 2],
            numeric: of.numeric,
            from_memory: of.terms[0] == Source::MEMORY,
            recall: of.recall,
            memory_bits: of.memory_bits,
            terms: of.terms.map(source),
            bias: of.bias,
            bits: if of.pooled_bits.starts_with(of.bits) { of.pooled_bits } else { of.bits },
            bits_len: of.bits.len(),
            bits_used: Cell::new(0),
            scale: of.scale,
            remainder: of.remainder,
            printers: printers.split_off(..of.shapes.len()).expect("each shape has a printer"),
            key: source(of.key),
            memory,
            list,
            listed: Cell::new(0),
            ranks: Cell::new(Ranks::EMPTY.0),
            new_texts: Cell::new(0),
            references: Cell::new(Cursor(of.references)),
            shape_ids: Cell::new(Cursor(of.shape_ids)),
            text: Cell::new(Cursor(of.text)),
        }
    }

    /// The cell of the memory that the key selects now.
    #[inline]
    pub fn cell(&self) -> &'a Cell<Value> {
        self.cell_for(self.key.get())
    }

    #[inline]
    pub fn cell_for(&self, key: u64) -> &'a Cell<Value> {
        &self.memory[cell(key, self.memory_bits)]
    }

    #[inline]
    pub fn set_number(&self, number: u64) {
        self.number.set(number);
    }

    #[inline]
    pub fn set_last(&self, value: Value) {
        self.number.set(value.number);
        self.place.set(value.place);
    }

    #[inline(always)]
    pub fn list(&self, simd: impl Simd, value: Value) {
        if let Some(slot) = self.list.get(self.listed.get()) {
            slot.set(value);
            if self.recall == Recall::Rank {
                let mut ranks = self.ranks.get();
                simd.push_front(&mut ranks, self.listed.get() as u32);
                self.ranks.set(ranks);
            }
            self.listed.update(|listed| listed + 1);
        }
    }

    /// The earlier value that `head` names. It is not [`TEXT`] or a number.
    #[inline(always)]
    pub fn repeat(&self, simd: impl Simd, head: u8, cell: &Cell<Value>) -> Result<Value, Damage> {
        if head == REMEMBERED {
            return require(self.keyed, Damage::Reference).map(|()| cell.get());
        }
        if head == PREVIOUS {
            return Ok(Value { number: self.number.get(), place: self.place.get() });
        }
        let heads = self.reference_heads;
        let byte = || next_byte(&self.references).map(usize::from);
        let reference = if head < heads.paged {
            usize::from(head - FIRST_REFERENCE)
        } else if head < heads.long {
            heads.direct() + usize::from(head - heads.paged) * 256 + byte()?
        } else {
            byte()? << 16 | byte()? << 8 | byte()?
        };
        if self.recall == Recall::Rank {
            let ranked = self.ranks.as_array_of_cells()[reference % Ranks::LEN].get();
            let place = if reference < Ranks::LEN { ranked } else { (reference - Ranks::LEN) as u32 };
            require((place as usize) < self.listed.get(), Damage::Reference)?;
            self.ranks.set(simd.promote(self.ranks.get(), place, reference));
            return Ok(self.list[place as usize].get());
        }
        require(reference < self.listed.get(), Damage::Reference)?;
        if self.recall == Recall::Index {
            return Ok(self.list[reference].get());
        }
        let value = self.list[self.listed.get() - 1 - reference].get();
        self.list(simd, value);
        Ok(value)
    }

    /// The number that a new text gets.
    #[inline]
    pub fn text_number(&self) -> u64 {
        if self.numeric { 0 } else { self.new_texts.replace(self.new_texts.get() + 1) }
    }

    /// The number that `head` and its extra bits stand for in a simple column.
    #[inline(always)]
    pub fn simple_number(&self, head: u8) -> u64 {
        let class = &MAGNITUDES[usize::from(head)];
        let mut bits = BitReader::at(self.bits, self.bits_used.get());
        let residual = (class.least + bits.take(class.bits)) ^ i64::from(class.sign) as u64;
        self.bits_used.set(bits.position);
        self.terms[0].get().wrapping_add(self.bias).wrapping_add(residual)
    }

    /// The same in any column.
    #[inline(always)]
    pub fn number(&self, head: u8, cell: &Cell<Value>) -> u64 {
        let remembered = if self.from_memory { cell.get().number } else { 0 };
        self.simple_number(head)
            .wrapping_add(remembered)
            .wrapping_add(self.terms[1].get())
            .wrapping_sub(self.terms[2].get())
    }

    /// Prints `number` in the column's next shape, and returns the length.
    #[inline(always)]
    pub fn print<S: Simd>(&self, simd: S, number: u64, out: &mut [u8; PRINT_ROOM]) -> Result<usize, Damage> {
        let printer = match self.printers {
            [] => return Err(Damage::Reference),
            [only] => only,
            all => all.get(usize::from(next_byte(&self.shape_ids)?)).ok_or(Damage::Reference)?,
        };
        printer.print(simd, number.wrapping_mul(self.scale).wrapping_add(self.remainder), out)
    }

    /// Makes the value that `head` stands for, without its text. `marks` is asked about each new one.
    #[inline(always)]
    pub fn next_id(
        &self,
        simd: impl Simd,
        head: u8,
        marks: impl Fn(ValueId) -> bool,
    ) -> Result<ValueId, Damage> {
        if head == PREVIOUS && !self.keyed {
            return Ok(ValueId(self.place.get().0));
        }
        let is_number = head > self.reference_heads.long;
        let cell = if is_number && self.simple { &self.memory[0] } else { self.cell() };
        let value = if is_number || head == TEXT {
            let (number, id) = if is_number {
                let number = if self.simple { self.simple_number(head) } else { self.number(head, cell) };
                let shape = if self.printers.len() > 1 { next_byte(&self.shape_ids)? } else { 0 };
                let printed = number.wrapping_mul(self.scale).wrapping_add(self.remainder);
                require(printed < TOO_LARGE, Damage::Number)?;
                (number, ValueId::NUMBER | u64::from(shape) << ValueId::NUMBER_BITS | printed)
            } else {
                let earlier = self.new_texts.replace(self.new_texts.get() + 1);
                (if self.numeric { 0 } else { earlier }, earlier + 1)
            };
            let value =
                Value { number, place: Place(if marks(ValueId(id)) { id | ValueId::MARKED } else { id }) };
            self.list(simd, value);
            value
        } else {
            self.repeat(simd, head, cell)?
        };
        cell.set(value);
        self.set_last(value);
        Ok(ValueId(value.place.0))
    }

    /// Fails unless every stream has been used up.
    pub fn finish(&self) -> Result<(), Damage> {
        [&self.text, &self.references, &self.shape_ids]
            .iter()
            .try_for_each(|stream| stream.get().finish())?;
        BitReader::at(&self.bits[..self.bits_len], self.bits_used.get()).finish()
    }
}

/// A stream of heads for a column. Each slot of a template names one.
pub(super) struct Field<'a> {
    heads: &'a [u8],
    used: Cell<usize>,
    pub column: &'a Column<'a>,
}

impl<'a> Field<'a> {
    pub fn new(heads: &'a [u8], column: &'a Column<'a>) -> Self {
        Self { heads, used: Cell::new(0), column }
    }

    #[inline(always)]
    pub fn next_head(&self) -> Result<u8, Damage> {
        let used = self.used.get();
        let head = *self.heads.get(used).ok_or(Damage::Length)?;
        self.used.set(used + 1);
        Ok(head)
    }

    /// Fails unless every head has been used.
    pub fn finish(&self) -> Result<(), Damage> {
        require(self.used.get() == self.heads.len(), Damage::Length)
    }
}
