//! Decodes a columns stream: `layout` unpacks it, `state` and `templates` set the columns up, `lines` writes.

mod layout;
mod lines;
mod state;
mod templates;

use std::cell::Cell;

use crate::codec::base::bytes::{Cursor, scratch};
use crate::codec::base::damage::{Damage, Fault, require};
use crate::codec::base::digest::Show;
use crate::codec::base::usage::Usage;
use crate::codec::pack::Unpacker;
use crate::simd::with_scalar;
use state::{Column, Field, Value};
use templates::Templates;

/// This many lines are written before they are shown.
const BATCH: usize = 512;

/// Reusable buffers for decoding.
#[derive(Default)]
pub(crate) struct Decoder {
    streams: Vec<u8>,
    templates: Templates,
    /// The columns' memories and lists.
    values: Vec<Value>,
    lines: Vec<u32>,
}

impl Decoder {
    /// Decodes the body of a columns stream that fills `out`.
    pub fn decode(
        &mut self,
        unpacker: &mut Unpacker,
        src: &mut Cursor,
        out: &mut [u8],
        usage: &mut Usage,
        show: Show,
    ) -> Result<(), Fault> {
        let kernel = unpacker.huffman.kernel;
        let described = layout::read(unpacker, src, out.len(), &mut self.streams, usage)?;
        let room = described.iter().map(|column| (1 << column.memory_bits) + column.most_listed()).sum();
        let mut room = Cell::from_mut(scratch(&mut self.values, room)).as_slice_of_cells();
        let numbers = vec![Cell::new(0); described.len() + 2];
        let columns: Vec<_> = described
            .iter()
            .enumerate()
            .map(|(index, of)| Column::new(of, index, &numbers, &mut room))
            .collect();
        let fields = described
            .iter()
            .zip(&columns)
            .flat_map(|(of, column)| of.heads.iter().map(move |heads| Field::new(heads, column)));
        let fields: Vec<_> = fields.collect();

        let mut slots = Vec::new();
        let templates = self.templates.read(columns[0].text.take(), &fields, &mut slots)?;
        let heads = described[0].heads[0];
        let lines = scratch(&mut self.lines, heads.len());
        with_scalar!(kernel, read_templates, |_simd| lines::read_templates(&columns[0], heads, lines))?;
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
        require(done == out.len(), Damage::Length)?;
        fields[1..].iter().try_for_each(Field::finish)?;
        Ok(columns.iter().try_for_each(Column::finish)?)
    }
}
