//! Sends blocks to the workers and writes their frames in order.

use std::io::{self, IoSlice, Write};

use super::timeline::Timeline;
use crate::frame::{Contents, FileHeader, Member, Note, Version, starts_plain};
use crate::pipeline::{Buffer, Engine, Loan, Ordered};
use crate::{BlockSize, Level, Options};
use harc_codec::base::digest::Digest;
use harc_codec::simd::Kernel;
use harc_text::time::{Sighting, SpanRecorder};

/// A block ready to write. Its stream starts with the method byte, which goes in the header.
struct Packed {
    contents: Contents,
    stream: Loan<Vec<u8>>,
    note: Note,
    sighting: Sighting,
}

/// A job's block, if it had any bytes, and whether the input ended there although more was expected.
type Outcome = io::Result<(Option<Packed>, bool)>;

/// What the caller knows of a block that it adds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Arrival {
    /// Nothing follows it soon.
    pub last: bool,
    /// It is all that there is.
    pub sole: bool,
    /// If it has fewer bytes than this, the input ends with it.
    pub expected: usize,
}

pub(crate) struct Compressor {
    options: Options,
    queue: Ordered<Outcome>,
    member: Option<Member>,
    notes: Vec<Note>,
    timeline: Timeline,
    /// The first frames wait here for the next, so that an archive of one block goes out in one write and cannot
    /// be torn by another that is appended to the same file.
    held: Option<Vec<u8>>,
    started: bool,
    /// Set when the input has shrunk. Whatever was read beyond that point is dropped.
    pub ended_early: bool,
    pub raw_len: u64,
    pub packed_len: u64,
}

/// What is learnt of a block's bytes as they arrive.
pub(crate) struct Witness {
    digest: Digest,
    recorder: SpanRecorder,
    seen: usize,
}

impl Witness {
    /// A piece this long stays in the cache for both the digest and the stamps.
    const PIECE: usize = 64 << 10;

    fn new(kernel: Kernel, surveyed: bool) -> Self {
        Self { digest: Digest::default(), recorder: SpanRecorder::new(kernel, surveyed), seen: 0 }
    }

    /// Takes in the block as far as it has come.
    pub fn watch(&mut self, start: &[u8]) {
        while self.seen < start.len() {
            let end = start.len().min(self.seen + Self::PIECE);
            self.digest.add(&start[std::mem::replace(&mut self.seen, end)..end]);
            self.recorder.watch(&start[..end]);
        }
    }
}

fn pack(engine: &Engine, level: Level, raw: &[u8], mut witness: Witness) -> Packed {
    witness.watch(raw);
    let (digest, sighting) = (witness.digest, witness.recorder.finish(raw));
    let (layout, span) = (sighting.layout, sighting.span);
    let note = Note { ends_line: Some(raw.ends_with(b"\n")), starts_plain: starts_plain(raw), layout, span };
    let mut stream = engine.stream();
    // Huffman coding alone appends piece by piece, and growing would copy. The other levels append once.
    stream.reserve(if level == Level::HUFFMAN { raw.len() + raw.len() / 8 } else { 0 });
    engine.encoder().encode(level.into(), raw, &mut stream);
    let (method, body) = stream.split_first_mut().expect("a stream has a method");
    Packed { contents: Contents::seal(raw, digest, *method, body), stream, note, sighting }
}

impl Compressor {
    pub fn new(engine: Engine, options: Options) -> Self {
        let depth = engine.depth(options.chosen_block_size());
        Self {
            options,
            queue: Ordered::new(engine, depth),
            member: None,
            notes: Vec::new(),
            timeline: Timeline::default(),
            held: Some(Vec::new()),
            started: false,
            ended_early: false,
            raw_len: 0,
            packed_len: 0,
        }
    }

    pub fn buffer(&self) -> Buffer {
        self.queue.engine.raw_buffer()
    }

    /// Adds a block, unless it is empty. `last` says that nothing follows it soon.
    pub fn push(&mut self, raw: Buffer, last: bool, out: &mut dyn Write) -> io::Result<()> {
        self.push_read(raw, Arrival { last, ..Arrival::default() }, out)
    }

    fn push_read(&mut self, raw: Buffer, arrival: Arrival, out: &mut dyn Write) -> io::Result<()> {
        if raw.is_empty() {
            Ok(())
        } else {
            {
                // An archive of one small block is read sooner than its stamps are found.
                let arrival = Arrival { sole: arrival.sole && raw.len() < BlockSize::MIN.get(), ..arrival };
                self.push_with(arrival, |_, _| Ok((raw, false)), out)
            }
        }
    }

    /// Adds a block that the worker fetches. It may show the witness the bytes, and says whether they were the final ones.
    pub fn push_with(
        &mut self,
        arrival: Arrival,
        fetch: impl FnOnce(&Engine, &mut Witness) -> io::Result<(Buffer, bool)> + Send + 'static,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let level = self.options.level;
        self.started = true;
        self.queue.push(arrival.last && self.queue.is_empty(), move |engine| {
            let fresh = || Witness::new(engine.kernel, level != Level::HUFFMAN && !arrival.sole);
            let mut witness = fresh();
            let (raw, witnessed) = fetch(engine, &mut witness)?;
            let packed = (!raw.is_empty())
                .then(|| pack(engine, level, &raw, if witnessed { witness } else { fresh() }));
            Ok((packed, raw.len() < arrival.expected))
        });
        if self.queue.is_full() { self.write_oldest(out) } else { Ok(()) }
    }

    /// Writes every block that has been added.
    pub fn drain(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.empty_queue(out)?;
        if self.raw_len > 0 && self.held.is_some() { self.write([&[], &[]], out) } else { Ok(()) }
    }

    /// Writes the remaining blocks, the `last` one, and the trailer.
    pub fn finish(&mut self, last: Buffer, out: &mut dyn Write) -> io::Result<()> {
        self.push_read(last, Arrival { last: true, sole: !self.started, expected: 0 }, out)?;
        self.empty_queue(out)?;
        let mut frames = Vec::new();
        self.member(&mut frames);
        self.close_member(&mut frames);
        self.write([&frames, &[]], out)
    }

    fn empty_queue(&mut self, out: &mut dyn Write) -> io::Result<()> {
        while !self.queue.is_empty() {
            self.write_oldest(out)?;
        }
        Ok(())
    }

    /// The open member. If there is none, adds a file header to `frames`.
    fn member(&mut self, frames: &mut Vec<u8>) -> &mut Member {
        self.member.get_or_insert_with(|| {
            let header = FileHeader { version: Version::Two, block_size: self.options.chosen_block_size() };
            frames.extend(header.to_bytes());
            Member::new(header)
        })
    }

    fn close_member(&mut self, frames: &mut Vec<u8>) {
        self.timeline.close(&mut self.notes);
        let notes = std::mem::take(&mut self.notes);
        frames.extend(self.member.take().iter().flat_map(|member| member.trailer(&notes)));
    }

    fn write_oldest(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let Some(outcome) = self.queue.pop().filter(|_| !self.ended_early) else { return Ok(()) };
        let (packed, ended_early) = outcome?;
        self.ended_early = ended_early;
        let Some(Packed { contents, stream, note, sighting }) = packed else { return Ok(()) };
        let mut frames = Vec::new();
        if self.member.as_ref().is_some_and(Member::is_full) {
            self.close_member(&mut frames);
        }
        let header = self.member(&mut frames).append(contents);
        frames.extend(header.to_bytes());
        self.notes.push(note);
        self.timeline.add(sighting, &mut self.notes);
        let first = self.raw_len == 0;
        self.raw_len += u64::from(contents.entry.raw_len);
        match self.held.as_mut().filter(|_| first) {
            Some(held) => *held = [&frames, &stream[1..]].concat(),
            None => self.write([&frames, &stream[1..]], out)?,
        }
        Ok(())
    }

    /// Writes whatever is held, and then `frames` and `payload`.
    fn write(&mut self, [frames, payload]: [&[u8]; 2], out: &mut dyn Write) -> io::Result<()> {
        let joined = self.held.take().map(|mut held| {
            held.extend_from_slice(frames);
            held
        });
        let pieces = [joined.as_deref().unwrap_or(frames), payload];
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
