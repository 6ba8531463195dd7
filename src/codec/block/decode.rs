//! Decodes a block's stream. Planes may hold parts, and parts anything but those two, so nesting is bounded.

use crate::codec::base::bytes::{Cursor, scratch};
use crate::codec::base::damage::{Damage, Fault, require};
use crate::codec::base::digest::Show;
use crate::codec::base::method::Method;
use crate::codec::base::usage::{Share, Usage};
use crate::codec::columns;
use crate::codec::pack::{Unpacker, planes};
use crate::simd::Kernel;

/// Reusable state for decoding blocks.
pub struct BlockDecoder {
    unpacker: Unpacker,
    columns: columns::Decoder,
    planes: Vec<u8>,
    /// Where the last block's bytes went, and a bit for each method that coded a part of it.
    pub(crate) usage: Usage,
    pub(crate) methods: u16,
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
    #[cfg(feature = "internals")]
    pub fn decode(&mut self, method: u8, body: &[u8], out: &mut [u8]) -> Result<(), Fault> {
        self.decode_showing(method, body, out, &mut |_| ())
    }

    /// The same, showing `show` all of `out`.
    pub(crate) fn decode_showing(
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
            method => self.parts(method, &mut src, out, show)?,
        }
        Ok(src.finish()?)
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
            Method::Columns => self.columns.decode(&mut self.unpacker, src, out, &mut self.usage, show),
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
