//! Decodes a block's stream. Planes may hold parts, and parts anything but those two, so nesting is bounded.

use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::{Damage, Fault, require};
use crate::base::digest::Show;
use crate::base::method::Method;
use crate::base::needles::{Edges, Needles};
use crate::base::usage::{Share, Usage};
use crate::columns::{self, Body, Edition};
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

    /// The edges of the `len` bytes that `body` stands for, if it is quicker to prove that they have none of the
    /// needles than to decode them. A stream that is not sound proves nothing.
    pub fn rule_out(&mut self, method: u8, body: &[u8], len: usize, needles: &Needles) -> Option<Edges> {
        let (mut src, method) = (Cursor(body), Method::try_from(method).ok()?);
        if method != Method::Parts {
            edition(method)?;
            return self.rule_out_part(method, &mut src, len, needles);
        }
        let (mut edges, mut left) = (None::<Edges>, len);
        while left > 0 {
            let part_len = src.size(left).ok().filter(|&len| len > 0)?;
            let method =
                src.method().ok().filter(|&method| edition(method).is_some() || part_len <= len / 2)?;
            let part = self.rule_out_part(method, &mut src, part_len, needles)?;
            (edges, left) = (Some(edges.map_or(Some(part), |edges| edges.then(part))?), left - part_len);
        }
        edges
    }

    fn rule_out_part(
        &mut self,
        method: Method,
        src: &mut Cursor,
        len: usize,
        needles: &Needles,
    ) -> Option<Edges> {
        if let Some(edition) = edition(method) {
            return self.columns.rule_out(
                Body { edition, unpacker: &mut self.unpacker, src, usage: &mut self.usage },
                len,
                needles,
            );
        }
        let mut buffer = std::mem::take(&mut self.planes);
        let text = scratch(&mut buffer, len);
        let edges = self.part(method, src, text, &mut |_| ()).ok().and_then(|()| needles.rule_out(text));
        self.planes = buffer;
        edges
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
