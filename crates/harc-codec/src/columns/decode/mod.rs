//! Decodes a columns stream: `layout` unpacks it, `state` and `templates` set the columns up, `lines` writes.
//!
//! A query can do without the lines. `outline` has the templates and texts, `rows` decodes chosen columns to ids, and
//! `sift` matches a pattern against both.

mod holdings;
mod layout;
mod lines;
mod outline;
mod pieces;
mod rows;
pub(crate) mod sift;
mod state;
mod templates;
mod trace;

use std::cell::Cell;

use super::format::{Edition, Kind};
use super::shape::Printer;
use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::{Damage, Fault, require};
use crate::base::digest::Show;
use crate::base::usage::Usage;
use crate::pack::Unpacker;
use crate::simd::{Kernel, with_scalar};
use layout::Request;
pub use outline::{NumberForm, Outline};
pub use rows::{RowReader, Rows};
pub use state::ValueId;
use state::{Column, Description, Field, Value};
use templates::Templates;

/// This many lines are written before they are shown.
const BATCH: usize = 512;

/// A columns stream to decode, and where its bytes are counted.
pub(crate) struct Body<'a, 'b> {
    pub edition: Edition,
    pub unpacker: &'a mut Unpacker,
    pub src: &'a mut Cursor<'b>,
    pub usage: &'a mut Usage,
}

/// Reusable buffers for decoding.
#[derive(Default)]
pub(crate) struct Decoder {
    streams: Vec<u8>,
    writer: Writer,
    rows: rows::Buffers,
}

#[derive(Default)]
struct Writer {
    templates: Templates,
    /// The columns' memories and lists.
    values: Vec<Value>,
    lines: Vec<u32>,
}

impl Decoder {
    /// Decodes the body of a columns stream that fills `out`.
    pub fn decode(&mut self, body: Body, out: &mut [u8], show: Show) -> Result<(), Fault> {
        let Body { edition, unpacker, src, usage } = body;
        let request = Request { edition, raw_len: out.len(), wanted: &|_, _| true };
        let columns = &layout::read(unpacker, src, request, &mut self.streams, usage)?;
        let most_pieces = edition.most_pieces(out.len());
        let len = self.writer.write(unpacker.huffman.kernel, columns, most_pieces, out, show)?;
        Ok(require(len == out.len(), Damage::Length)?)
    }

    /// Unpacks only the templates and texts of a stream that stands for `len` bytes, and lets `look` ask for more.
    pub fn outline(
        &mut self,
        body: Body,
        len: usize,
        look: impl for<'a> FnOnce(&'a Outline<'a>, &mut RowReader<'a>) -> Option<()>,
    ) -> Option<()> {
        let Body { edition, unpacker, src, usage } = body;
        let (start, request) =
            (*src, Request { edition, raw_len: len, wanted: &|_, kind| kind == Kind::Text });
        let columns = layout::read(unpacker, src, request, &mut self.streams, usage).ok()?;
        let outline = Outline::new(unpacker.huffman.kernel, columns, len, edition.most_pieces(len))?;
        look(&outline, &mut RowReader::new(&outline, unpacker, start, edition, &mut self.rows))
    }
}

impl Writer {
    /// Writes the lines at the start of `out`, and returns their length.
    fn write(
        &mut self,
        kernel: Kernel,
        described: &[Description],
        most_pieces: usize,
        out: &mut [u8],
        show: Show,
    ) -> Result<usize, Damage> {
        let listed = Vec::from_iter(described.iter().map(Description::most_listed));
        let room = described.iter().map(|column| 1 << column.memory_bits).chain(listed.iter().copied()).sum();
        let mut room = Cell::from_mut(scratch(&mut self.values, room)).as_slice_of_cells();
        let numbers = vec![Cell::new(0); described.len() + 2];
        let printers = Vec::from_iter(described.iter().flat_map(|column| &column.shapes).map(Printer::new));
        let mut printers = &printers[..];
        let columns =
            Vec::from_iter(described.iter().enumerate().map(|(index, of)| {
                Column::new(of, index, listed[index], &numbers, &mut room, &mut printers)
            }));
        let fields = described
            .iter()
            .zip(&columns)
            .flat_map(|(of, column)| of.heads.iter().map(move |heads| Field::new(heads, column)));
        let fields: Vec<_> = fields.collect();

        let mut slots = Vec::new();
        let templates = self.templates.read(columns[0].text.take(), most_pieces, &fields, &mut slots)?;
        let heads = described[0].heads[0];
        let lines = scratch(&mut self.lines, heads.len());
        with_scalar!(kernel, read_templates, |simd| lines::read_templates(simd, &columns[0], heads, lines))?;
        let mut done = 0;
        for batch in lines.chunks(BATCH) {
            let end = with_scalar!(kernel, write_lines, |simd| lines::write(
                simd,
                &columns[0],
                batch,
                &templates,
                out,
                done
            ))?;
            show(&out[done..end]);
            done = end;
        }
        fields[1..].iter().try_for_each(Field::finish)?;
        columns.iter().try_for_each(Column::finish)?;
        Ok(done)
    }
}
