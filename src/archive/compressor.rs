//! Sends blocks to the workers, and hands them to the writer in order.
//!
//! Each block takes hints from some earlier ones, which the [`Schedule`] picks by its index. The calling thread waits
//! for those before it sends the block off, so no worker ever waits for another.

use std::io::{self, Write};

use super::writer::{MemberWriter, Packed};
use super::years::{Cuts, yearless_ends};
use crate::frame::{Contents, Note, Version, YearOrigin, starts_plain};
use crate::pipeline::{Buffer, Engine, Ordered};
use crate::{BlockSize, Level, Options};
use harc_codec::base::digest::Digest;
use harc_codec::block::{Hints, Lessons, Methods, Schedule};
use harc_codec::simd::Kernel;
use harc_text::time::{Span, SpanRecorder};

/// What a worker made of a block.
#[derive(Default)]
struct Outcome {
    /// `None` if the block had no bytes.
    packed: Option<Packed>,
    lessons: Lessons,
    /// Whether the input ended there although more was expected.
    ended_early: bool,
}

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
    queue: Ordered<io::Result<Outcome>>,
    schedule: Schedule,
    writer: MemberWriter,
    /// Where the year of the blocks that are added from now on comes from.
    pub year_origin: YearOrigin,
    started: bool,
    /// Whether the next block surely starts a line. That is not looked up for a full block, which a worker may fetch.
    at_line_start: bool,
    /// Set when the input has shrunk. Whatever was read beyond that point is dropped.
    pub ended_early: bool,
    pub raw_len: u64,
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

fn pack(
    engine: &Engine,
    options: Options,
    origin: YearOrigin,
    starts_line: bool,
    hints: &Hints,
    raw: &[u8],
    mut witness: Witness,
) -> Outcome {
    let level = options.level;
    witness.watch(raw);
    let (digest, sighting) = (witness.digest, witness.recorder.finish(raw));
    let (layout, span) = (sighting.layout, sighting.span);
    let note = Note {
        ends_line: Some(raw.ends_with(b"\n")),
        starts_plain: starts_plain(raw),
        layout,
        span,
        ..Note::default()
    };
    let mut stream = engine.stream();
    // Huffman coding alone appends piece by piece, and growing would copy. The other levels append once.
    stream.reserve(if level == Level::HUFFMAN { raw.len() + raw.len() / 8 } else { 0 });
    let cuts = Cuts { at_start: !starts_line, at_end: raw.len() == options.chosen_block_size().get() };
    // A year that was given is worth a look at every stamp, even in a block that records no span.
    let seen = if matches!(origin, YearOrigin::Year(_)) && span == Span::default() {
        let sighting = SpanRecorder::new(engine.kernel, true).finish(raw);
        Note { layout: sighting.layout, span: sighting.span, ..note }
    } else {
        note
    };
    let yearless = (origin != YearOrigin::Nowhere).then(|| yearless_ends(raw, cuts, &seen)).flatten();
    let mut encoder = engine.encoder();
    encoder.methods = if options.version() < Version::Three { Methods::Version2 } else { Methods::Version3 };
    let lessons = encoder.encode_with(level.into(), hints, raw, &mut stream);
    let (method, body) = stream.split_first_mut().expect("a stream has a method");
    let contents = Contents::seal(raw, digest, *method, body);
    Outcome {
        packed: Some(Packed { contents, stream, note, sighting, origin, yearless, span: seen.span }),
        lessons,
        ended_early: false,
    }
}

impl Compressor {
    pub fn new(engine: Engine, options: Options) -> Self {
        let depth = engine.depth(options.chosen_block_size());
        Self {
            options,
            queue: Ordered::new(engine, depth),
            schedule: Schedule::new(options.level.into()),
            writer: MemberWriter::new(options),
            year_origin: options.year_origin(),
            started: false,
            at_line_start: true,
            ended_early: false,
            raw_len: 0,
        }
    }

    /// How many bytes have been written.
    pub fn packed_len(&self) -> u64 {
        self.writer.written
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
                let ends_line = raw.len() < self.options.chosen_block_size().get() && raw.ends_with(b"\n");
                self.push_with(arrival, |_, _| Ok((raw, false)), out).map(|()| self.at_line_start = ends_line)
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
        let (options, origin) = (self.options, self.year_origin);
        let starts_line = std::mem::take(&mut self.at_line_start);
        self.started = true;
        let hints = loop {
            match self.schedule.start() {
                Some(hints) => break hints,
                None => self.write_oldest(out)?,
            }
        };
        self.queue.push(arrival.last && self.queue.is_empty(), move |engine| {
            let fresh = || Witness::new(engine.kernel, options.level != Level::HUFFMAN && !arrival.sole);
            let mut witness = fresh();
            let (raw, witnessed) = fetch(engine, &mut witness)?;
            let outcome = (!raw.is_empty()).then(|| {
                pack(
                    engine,
                    options,
                    origin,
                    starts_line,
                    &hints,
                    &raw,
                    if witnessed { witness } else { fresh() },
                )
            });
            Ok(Outcome { ended_early: raw.len() < arrival.expected, ..outcome.unwrap_or_default() })
        });
        if self.queue.is_full() { self.write_oldest(out) } else { Ok(()) }
    }

    /// Writes every block that has been added.
    pub fn drain(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.empty_queue(out)?;
        self.writer.flush(out)
    }

    /// Writes the remaining blocks, the `last` one, and the trailer.
    pub fn finish(&mut self, last: Buffer, out: &mut dyn Write) -> io::Result<()> {
        self.push_read(last, Arrival { last: true, sole: !self.started, expected: 0 }, out)?;
        self.empty_queue(out)?;
        self.writer.finish(out)
    }

    fn empty_queue(&mut self, out: &mut dyn Write) -> io::Result<()> {
        while !self.queue.is_empty() {
            self.write_oldest(out)?;
        }
        Ok(())
    }

    fn write_oldest(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let Some(mut outcome) = self.queue.pop() else { return Ok(()) };
        // Even a block that failed or is dropped counts, or a later one would wait for it.
        self.schedule
            .record(outcome.as_mut().map(|done| std::mem::take(&mut done.lessons)).unwrap_or_default());
        if self.ended_early {
            return Ok(());
        }
        let Outcome { packed, ended_early, .. } = outcome?;
        self.ended_early = ended_early;
        let Some(packed) = packed else { return Ok(()) };
        self.raw_len += u64::from(packed.contents.entry.raw_len);
        self.writer.add(packed, out)
    }
}
