//! Decodes a block's stream. Planes may hold parts, and parts anything but those two, so nesting is bounded.

use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::{Damage, Fault, require};
use crate::base::digest::Show;
use crate::base::method::Method;
use crate::base::usage::{Share, Usage};
use crate::columns::{self, Body, Edition, Outline, RowReader};
use crate::pack::{Unpacker, planes};
use crate::short;
use crate::simd::Kernel;

fn edition(method: Method) -> Option<Edition> {
    match method {
        Method::FirstColumns => Some(Edition::First),
        Method::Columns => Some(Edition::Second),
        _ => None,
    }
}

/// A part of a block, in the form in which it is cheapest to ask about.
pub(crate) enum Part<'a, 'b> {
    Columns(&'a Outline<'b>, &'a mut RowReader<'b>),
    Text(&'a [u8]),
}

/// Reusable state for decoding blocks.
pub struct BlockDecoder {
    unpacker: Unpacker,
    columns: columns::Decoder,
    planes: Vec<u8>,
    /// Where the last block's bytes went, and a bit for each method that coded a part of it.
    pub usage: Usage,
    pub methods: u16,
}

impl BlockDecoder {
    /// A decoder that runs on `kernel`.
    pub fn new(kernel: Kernel) -> Self {
        Self {
            unpacker: Unpacker::new(kernel),
            columns: Default::default(),
            planes: Vec::new(),
            usage: Usage::default(),
            methods: 0,
        }
    }

    /// Decodes `body`, which is coded by `method`, into all of `out`.
    pub fn decode(&mut self, method: u8, body: &[u8], out: &mut [u8]) -> Result<(), Fault> {
        self.decode_showing(method, body, out, &mut |_| ())
    }

    /// The same, showing `show` all of `out`.
    pub fn decode_showing(
        &mut self,
        method: u8,
        body: &[u8],
        out: &mut [u8],
        show: Show,
    ) -> Result<(), Fault> {
        (self.usage, self.methods) = Default::default();
        let mut src = Cursor(body);
        match Method::try_from(method)? {
            Method::Planes => {
                self.methods = 1 << Method::Planes as u8;
                let mut buffer = std::mem::take(&mut self.planes);
                let (width, all) =
                    (planes::read_width(&mut src, out.len())?, scratch(&mut buffer, out.len()));
                for plane in planes::each(all, width) {
                    self.parts(src.method()?, &mut src, plane, &mut |_| ())?;
                }
                planes::join(all, width, out);
                show(out);
                self.planes = buffer;
            }
            Method::Short => {
                self.methods = 1 << Method::Short as u8;
                short::decode(&mut src, out, &mut self.usage)?;
                show(out);
            }
            method => self.parts(method, &mut src, out, show)?,
        }
        Ok(src.finish()?)
    }

    /// Shows `look` each part of the `len` bytes that `body` stands for. `None` if `look` gives that, if the stream is
    /// not sound, or if much of it is not in columns, so that it is better decoded.
    pub(crate) fn look_at_parts(
        &mut self,
        method: u8,
        body: &[u8],
        len: usize,
        look: &mut dyn FnMut(Part) -> Option<()>,
    ) -> Option<()> {
        let (mut src, method) = (Cursor(body), Method::try_from(method).ok()?);
        if method != Method::Parts {
            edition(method)?;
            self.look_at_part(method, &mut src, len, look)?;
        }
        let mut left = if method == Method::Parts { len } else { 0 };
        while left > 0 {
            let part_len = src.size(left).ok().filter(|&len| len > 0)?;
            let method =
                src.method().ok().filter(|&method| edition(method).is_some() || part_len <= len / 2)?;
            self.look_at_part(method, &mut src, part_len, look)?;
            left -= part_len;
        }
        src.finish().ok()
    }

    fn look_at_part(
        &mut self,
        method: Method,
        src: &mut Cursor,
        len: usize,
        look: &mut dyn FnMut(Part) -> Option<()>,
    ) -> Option<()> {
        if let Some(edition) = edition(method) {
            let body = Body { edition, unpacker: &mut self.unpacker, src, usage: &mut self.usage };
            return self.columns.outline(body, len, |outline, reader| look(Part::Columns(outline, reader)));
        }
        let mut buffer = std::mem::take(&mut self.planes);
        let text = scratch(&mut buffer, len);
        let seen = self.part(method, src, text, &mut |_| ()).ok().and_then(|()| look(Part::Text(text)));
        self.planes = buffer;
        seen
    }

    fn parts(
        &mut self,
        method: Method,
        src: &mut Cursor,
        mut out: &mut [u8],
        show: Show,
    ) -> Result<(), Fault> {
        if method != Method::Parts {
            return self.part(method, src, out, show);
        }
        while !out.is_empty() {
            let len = src.size(out.len())?;
            require(len > 0, Damage::Length)?;
            let (part, rest) = out.split_at_mut(len);
            self.part(src.method()?, src, part, show)?;
            out = rest;
        }
        Ok(())
    }

    fn part(&mut self, method: Method, src: &mut Cursor, out: &mut [u8], show: Show) -> Result<(), Fault> {
        self.methods |= 1 << method as u8;
        let before = src.left();
        match method {
            _ if let Some(edition) = edition(method) => self.columns.decode(
                Body { edition, unpacker: &mut self.unpacker, src, usage: &mut self.usage },
                out,
                show,
            ),
            Method::Lz => self.unpacker.unpack_lz(src, out, &mut self.usage, show),
            _ => {
                self.unpacker.unpack_body(method, src, out)?;
                show(out);
                self.usage.add(Share::Literals, before - src.left());
                Ok(())
            }
        }
    }
}
