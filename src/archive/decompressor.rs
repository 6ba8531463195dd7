//! Sends packets to the workers and hands their results back in order, errors included.

use std::sync::Arc;

use super::frames::{Deferred, Next, Packet, Packets};
use crate::frame::{BlockHeader, Entry, StoredYear};
use crate::pipeline::{Buffer, Engine, Ordered, read_at};
use crate::{Damage, Error};
use harc_codec::base::digest::Digest;
use harc_codec::base::needles::{Edges, Needles};
use harc_codec::block::BlockDecoder;
use harc_codec::view::View;

/// A block smaller than this decodes in less time than a worker takes to wake.
const SLIGHT: usize = 8 << 10;

impl Packet {
    /// The original bytes, once every check has passed.
    pub fn decode(self, engine: &Engine) -> Result<Buffer, Error> {
        self.decode_with(engine, &mut engine.decoder())
    }

    pub fn decode_with(self, engine: &Engine, decoder: &mut BlockDecoder) -> Result<Buffer, Error> {
        self.unseal()?.decode(engine, decoder)
    }

    pub fn unseal(mut self) -> Result<Unsealed, Error> {
        if let Some(Deferred { file, offset }) = self.rest.take() {
            let (known, len) = (self.payload.len(), self.header.contents.entry.packed_len as usize);
            self.payload.set_len(len);
            if read_at(&file, offset, &mut self.payload[known..])? < len - known {
                return Err(self.place.error(Damage::Truncated));
            }
        }
        self.header.contents.unseal(&mut self.payload).map_err(|damage| self.place.error(damage))?;
        Ok(Unsealed(self))
    }
}

/// A block whose payload has passed its check, and is the body of its stream.
pub(crate) struct Unsealed(Packet);

impl Unsealed {
    /// Its place among the archive's blocks.
    pub fn number(&self) -> u64 {
        self.0.place.block
    }

    pub fn entry(&self) -> Entry {
        self.0.header.contents.entry
    }

    pub fn year(&self) -> Option<StoredYear> {
        self.0.framing.year
    }

    /// For asking about the block without decoding it.
    pub fn view<'a>(&'a self, decoder: &'a mut BlockDecoder) -> View<'a> {
        let (method, len) = (self.0.header.contents.method, self.entry().raw_len as usize);
        View { decoder, method, body: &self.0.payload, len }
    }

    pub fn rule_out(&self, decoder: &mut BlockDecoder, needles: &Needles) -> Option<Edges> {
        self.view(decoder).rule_out(needles)
    }

    pub fn decode(self, engine: &Engine, decoder: &mut BlockDecoder) -> Result<Buffer, Error> {
        let Packet { header: BlockHeader { contents, .. }, payload, place, .. } = self.0;
        let mut raw = engine.raw_buffer();
        raw.set_len(contents.entry.raw_len as usize);
        let mut digest = Digest::default();
        decoder
            .decode_showing(contents.method, &payload, &mut raw, &mut |bytes| digest.add(bytes))
            .map_err(|fault| place.fault(fault))?;
        contents.check_raw(&raw, digest).map_err(|damage| place.error(damage))?;
        Ok(raw)
    }
}

type Work<P, T> = dyn Fn(P, &Engine) -> Result<T, Error> + Send + Sync;

/// Yields `work`'s result for each packet. After any error but a cut it yields nothing more.
pub(crate) struct Decompressor<P, T = Buffer, I = Packet> {
    pub packets: P,
    queue: Ordered<Result<T, Error>>,
    work: Arc<Work<I, T>>,
    exhausted: bool,
}

impl<P: Packets<Packet = Packet>> Decompressor<P> {
    pub fn new(engine: Engine, packets: P) -> Self {
        Self::doing(engine, packets, Packet::decode)
    }
}

impl<P: Packets, T: Send + 'static> Decompressor<P, T, P::Packet> {
    pub fn doing(
        engine: Engine,
        packets: P,
        work: impl Fn(P::Packet, &Engine) -> Result<T, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { packets, queue: Ordered::new(engine, 1), work: Arc::new(work), exhausted: false }
    }
}

impl<P: Packets<Packet = I>, T: Send + 'static, I: Send + 'static> Iterator for Decompressor<P, T, I> {
    type Item = Result<T, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.exhausted && !self.queue.is_full() {
            match self.packets.next(&self.queue.engine, self.queue.is_empty()) {
                Ok(Next::Packet(packet)) => {
                    self.queue.depth = self.queue.engine.reading_depth(self.packets.block_size());
                    let work = Arc::clone(&self.work);
                    self.queue.push(P::weight(&packet) < SLIGHT, move |engine| work(packet, engine));
                }
                Ok(Next::Later) => break,
                Ok(Next::End) => self.exhausted = true,
                Err(error) => {
                    self.exhausted = !error.is_cut();
                    self.queue.push(true, |_| Err(error));
                }
            }
        }
        let result = self.queue.pop()?;
        if result.as_ref().is_err_and(|error| !error.is_cut()) {
            self.exhausted = true;
            while self.queue.pop().is_some() {}
        }
        Some(result)
    }
}
