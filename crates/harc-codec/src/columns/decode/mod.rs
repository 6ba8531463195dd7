//! Decodes a columns stream: `layout` unpacks it, `state` and `templates` set the columns up, `lines` writes.
//! `skip` proves that a stream has none of some strings, without writing its lines.

mod layout;
mod lines;
mod skip;
mod state;
mod templates;

use std::cell::Cell;

use super::format::Edition;
use super::shape::Printer;
use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::{Damage, Fault, require};
use crate::base::digest::Show;
use crate::base::usage::Usage;
use crate::pack::Unpacker;
use crate::simd::{Kernel, with_scalar};
use layout::Request;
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
    /// What a search writes in place of the lines.
    excerpt: Vec<u8>,
}

#[derive(Default)]
struct Writer {
    templates: Templates,
    /// The columns' memories and lists.
    values: Vec<Value>,
    lines: Vec<u32>,
}

/// What the lines are made from.
#[derive(Clone, Copy)]
struct Script<'a> {
    columns: &'a [Description<'a>],
    templates: &'a [u8],
    most_pieces: usize,
    /// Whether the templates are the stream's own, which must use up every stream.
    whole: bool,
}

impl Decoder {
    /// Decodes the body of a columns stream that fills `out`.
    pub fn decode(&mut self, body: Body, out: &mut [u8], show: Show) -> Result<(), Fault> {
        let Body { edition, unpacker, src, usage } = body;
        let request = Request { edition, raw_len: out.len(), wanted: &|_, _| true };
        let columns = &layout::read(unpacker, src, request, &mut self.streams, usage)?;
        let script = Script {
            columns,
            templates: columns[0].text,
            most_pieces: edition.most_pieces(out.len()),
            whole: true,
        };
        let len = self.writer.write(unpacker.huffman.kernel, script, out, show)?;
        Ok(require(len == out.len(), Damage::Length)?)
    }
}

impl Writer {
    /// Writes the lines at the start of `out`, and returns their length.
    fn write(&mut self, kernel: Kernel, script: Script, out: &mut [u8], show: Show) -> Result<usize, Damage> {
        let described = script.columns;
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
        columns[0].text.take();
        let templates =
            self.templates.read(Cursor(script.templates), script.most_pieces, &fields, &mut slots)?;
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
        if script.whole {
            fields[1..].iter().try_for_each(Field::finish)?;
            columns.iter().try_for_each(Column::finish)?;
        }
        Ok(done)
    }
}
