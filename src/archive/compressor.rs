//! Sends blocks to the workers and writes their frames in order.

use std::io::{self, IoSlice, Write};

use crate::Options;
use crate::codec::base::digest::Digest;
use crate::frame::{Contents, FileHeader, Member};
use crate::pipeline::{Buffer, Engine, Loan, Ordered};

/// A block ready to write. Its stream starts with the method byte, which goes in the header.
struct Packed {
    contents: Contents,
    stream: Loan<Vec<u8>>,
}

/// A job's block, if it had any bytes, and whether the input ended there although more was expected.
type Outcome = io::Result<(Option<Packed>, bool)>;

pub(crate) struct Compressor {
    options: Options,
    /// Whether each block is decoded again and compared before it is written.
    pub verify: bool,
    queue: Ordered<Outcome>,
    member: Option<Member>,
    /// Set when the input has shrunk. Whatever was read beyond that point is dropped.
    pub ended_early: bool,
    pub raw_len: u64,
    pub packed_len: u64,
}

fn pack(engine: &Engine, options: Options, verify: bool, raw: &[u8], digest: Digest) -> io::Result<Packed> {
    let mut stream = engine.stream();
    // Untouched pages cost nothing, and growing would copy.
    stream.reserve(raw.len() + raw.len() / 8);
    engine.encoder().encode(options.level, raw, &mut stream);
    let (method, body) = stream.split_first_mut().expect("a stream has a method");
    if verify {
        let mut decoded = engine.raw_buffer();
        decoded.set_len(raw.len());
        if engine.decoder().decode(*method, body, &mut decoded).is_err() || *decoded != *raw {
            return Err(io::Error::other(
                "a block does not decode to the input; this is a fault in harc or in the machine",
            ));
        }
    }
    Ok(Packed { contents: Contents::seal(raw, digest, *method, body), stream })
}

impl Compressor {
    pub fn new(engine: Engine, options: Options) -> Self {
        let depth = engine.depth(options.block_size);
        Self {
            options,
            verify: false,
            queue: Ordered::new(engine, depth),
            member: None,
            ended_early: false,
            raw_len: 0,
            packed_len: 0,
        }
    }

    pub fn buffer(&self) -> Buffer {
        self.queue.engine.raw_buffer()
    }

    /// Adds a block, unless it is empty. `last` says that nothing follows it soon.
    pub fn push(&mut self, raw: Buffer, last: bool, out: &mut impl Write) -> io::Result<()> {
        self.push_with(last, 0, |_| Ok((raw, Digest::default())), out)
    }

    /// Adds a block that the worker fetches, with a digest of any of its start. If it has fewer than `expected`
    /// bytes, the input ends with it.
    pub fn push_with(
        &mut self,
        last: bool,
        expected: usize,
        fetch: impl FnOnce(&Engine) -> io::Result<(Buffer, Digest)> + Send + 'static,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let (options, verify) = (self.options, self.verify);
        self.queue.push(last && self.queue.is_empty(), move |engine| {
            let (raw, digest) = fetch(engine)?;
            let packed =
                (!raw.is_empty()).then(|| pack(engine, options, verify, &raw, digest)).transpose()?;
            Ok((packed, raw.len() < expected))
        });
        if self.queue.is_full() { self.write_oldest(out) } else { Ok(()) }
    }

    /// Writes every block that has been added.
    pub fn drain(&mut self, out: &mut impl Write) -> io::Result<()> {
        while !self.queue.is_empty() {
            self.write_oldest(out)?;
        }
        Ok(())
    }

    /// Writes the remaining blocks and the trailer.
    pub fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.drain(out)?;
        let mut frames = Vec::new();
        let trailer = self.member(&mut frames).trailer();
        self.write([&frames, &trailer], out)
    }

    /// The open member. If there is none, adds a file header to `frames`.
    fn member(&mut self, frames: &mut Vec<u8>) -> &mut Member {
        self.member.get_or_insert_with(|| {
            let header = FileHeader { block_size: self.options.block_size };
            frames.extend(header.to_bytes());
            Member::new(header)
        })
    }

    fn write_oldest(&mut self, out: &mut impl Write) -> io::Result<()> {
        let Some(outcome) = self.queue.pop().filter(|_| !self.ended_early) else { return Ok(()) };
        let (packed, ended_early) = outcome?;
        self.ended_early = ended_early;
        let Some(Packed { contents, stream }) = packed else { return Ok(()) };
        let mut frames =
            self.member.take_if(|member| member.is_full()).map_or(Vec::new(), |member| member.trailer());
        let header = self.member(&mut frames).append(contents);
        frames.extend(header.to_bytes());
        self.raw_len += u64::from(contents.entry.raw_len);
        self.write([&frames, &stream[1..]], out)
    }

    fn write(&mut self, pieces: [&[u8]; 2], out: &mut impl Write) -> io::Result<()> {
        self.packed_len += pieces.iter().map(|piece| piece.len() as u64).sum::<u64>();
        let mut slices = &mut pieces.map(IoSlice::new)[..];
        while !slices.is_empty() {
            match out.write_vectored(slices) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut slices, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
