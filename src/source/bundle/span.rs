//! A stretch of bytes, wherever they are kept: in a file, or behind any number of decoders.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::cursors::{BlockCursor, Blocks, FileCursor, StreamCursor};
use super::pool::{Advice, Cursor, Lease, Pool, StoreId};
use crate::archive::cut::AtCut;
use crate::archive::index::{Crowd, Index};
use crate::frame::{BlockSize, BundleFault, Error, Format};
use crate::pipeline::Engine;
use crate::source::feed::Feed;
use crate::source::portion::{Ahead, Portion};
use crate::source::{Input, Padding, Source, foreign};

type NewCursor = dyn Fn() -> Result<Box<dyn Cursor>, Error> + Send + Sync;

enum Cursors {
    /// As many as are needed.
    Pooled(Box<NewCursor>),
    Only(Mutex<Box<dyn Cursor>>),
}

/// What it takes to read bytes again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rereading {
    Cheap,
    FromStart,
    Impossible,
}

/// All the bytes of a file or a decoder.
struct Store {
    cursors: Cursors,
    pool: Weak<Pool>,
    rereading: Rereading,
    /// How many stores a read goes through.
    depth: usize,
    /// The length, if it is known without reading.
    len: Option<u64>,
    blocks: Option<Arc<Blocks>>,
}

impl Store {
    fn id(&self) -> StoreId {
        std::ptr::from_ref(self).addr()
    }

    fn with_cursor<T>(&self, at: u64, work: impl FnOnce(&mut dyn Cursor) -> io::Result<T>) -> io::Result<T> {
        match &self.cursors {
            Cursors::Only(cursor) => work(&mut **cursor.lock().unwrap_or_else(PoisonError::into_inner)),
            Cursors::Pooled(new) => {
                let pool = self.pool.upgrade().unwrap_or_default();
                let mut cursor = pool.take(self.id(), at).map_or_else(new, Ok)?;
                let result = work(&mut *cursor);
                pool.put(self.id(), cursor);
                result
            }
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.pool.upgrade().inspect(|pool| pool.clear(self.id()));
    }
}

/// Part of a store. It holds nothing open.
#[derive(Clone)]
pub(super) struct Span {
    store: Arc<Store>,
    start: u64,
    /// What a header promised, so that fewer bytes mean a cut. Without it, the span ends where its store does.
    len: Option<u64>,
    /// Where in the store the spans around it end.
    limit: u64,
}

impl Span {
    fn whole(store: Store) -> Self {
        Self { store: Arc::new(store), start: 0, len: None, limit: u64::MAX }
    }

    fn outermost(pool: Weak<Pool>, cursors: Cursors, rereading: Rereading) -> Self {
        Self::whole(Store { cursors, pool, rereading, depth: 1, len: None, blocks: None })
    }

    pub fn of_source(pool: &Arc<Pool>, source: Source) -> Self {
        let (cursor, rereading): (Box<dyn Cursor>, _) = if source.can_seek() {
            (Box::new(FileCursor::new(source)), Rereading::Cheap)
        } else {
            (Box::new(StreamCursor::new(Box::new(source))), Rereading::Impossible)
        };
        Self::outermost(Arc::downgrade(pool), Cursors::Only(cursor.into()), rereading)
    }

    /// Of a source that can seek, and is open only while the pool has room.
    pub fn of_opener(
        pool: &Arc<Pool>,
        open: impl Fn() -> Result<Source, Error> + Send + Sync + 'static,
    ) -> Self {
        let new = move || Ok(Box::new(FileCursor::new(open()?)) as Box<dyn Cursor>);
        Self::outermost(Arc::downgrade(pool), Cursors::Pooled(Box::new(new)), Rereading::Cheap)
    }

    fn derived(
        &self,
        cursors: Cursors,
        rereading: Rereading,
        len: Option<u64>,
        blocks: Option<Arc<Blocks>>,
    ) -> Self {
        let (pool, depth) = (self.store.pool.clone(), self.store.depth + 1);
        Self::whole(Store { cursors, pool, rereading, depth, len, blocks })
    }

    /// The stream that `decode` makes of these bytes, which should have `len` bytes.
    pub fn through(
        &self,
        len: Option<u64>,
        decode: impl Fn(Reader) -> Result<Box<dyn Read + Send>, Error> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let span = self.clone();
        let new = move || Ok(Box::new(StreamCursor::new(decode(span.reader())?)) as Box<dyn Cursor>);
        let cursors =
            if self.can_reread() { Cursors::Pooled(Box::new(new)) } else { Cursors::Only(new()?.into()) };
        Ok(self.derived(cursors, self.store.rereading.max(Rereading::FromStart), len, None))
    }

    /// These bytes with their compression, which is `format`, taken off.
    pub fn unpacked(&self, format: Format, engine: &Engine) -> Result<Self, Error> {
        if format == Format::Harc && self.seeks_cheaply() {
            let index = Index::read(engine, &mut self.reader(), AtCut::Stop, Crowd::GiveUp)?;
            if !index.given_up && index.flaw.is_none() {
                let (archive, len) = (self.clone(), index.raw_len());
                let archive_at =
                    move |position| Box::new(Reader { position, ..archive.reader() }) as Box<dyn Read>;
                let blocks = Arc::new(Blocks::new(engine.clone(), index, Box::new(archive_at)));
                let shared = Arc::clone(&blocks);
                let new = move || Ok(Box::new(BlockCursor::new(Arc::clone(&shared))) as Box<dyn Cursor>);
                return Ok(self.derived(
                    Cursors::Pooled(Box::new(new)),
                    Rereading::Cheap,
                    Some(len),
                    Some(blocks),
                ));
            }
        }
        let engine = engine.clone();
        self.through(None, move |reader| {
            let source = Source { live: false, ..Source::from_reader(reader) };
            Ok(Box::new(match format {
                Format::Harc => Feed::of(source)?.into_source(&engine),
                _ => foreign::unpacked(format, source, Padding::Any)?,
            }))
        })
    }

    /// The same bytes from memory, if they are at most `most`. Those before an error are kept.
    pub fn in_memory(&self, most: u64) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        // Whoever reads the copy finds it cut.
        _ = self.reader().take(most).read_to_end(&mut bytes);
        if bytes.len() as u64 == most && self.read_at(most, &mut [0])? > 0 {
            return Err(BundleFault::Streamed.into());
        }
        let cursor: Box<dyn Cursor> =
            Box::new(FileCursor::new(Source::from_seekable(io::Cursor::new(bytes))));
        Ok(Self::outermost(self.store.pool.clone(), Cursors::Only(cursor.into()), Rereading::Cheap))
    }

    pub fn slice(&self, start: u64, len: u64) -> Self {
        let start = self.start.saturating_add(start);
        Self {
            store: Arc::clone(&self.store),
            start,
            len: Some(len),
            limit: self.limit.min(start.saturating_add(len)),
        }
    }

    pub fn can_reread(&self) -> bool {
        self.store.rereading != Rereading::Impossible
    }

    pub fn seeks_cheaply(&self) -> bool {
        self.store.rereading == Rereading::Cheap
    }

    pub fn read_at(&self, at: u64, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() || self.len.is_some_and(|len| at >= len) {
            return Ok(0);
        }
        let at = self.start.saturating_add(at);
        let read = match self.limit.saturating_sub(at).min(out.len() as u64) as usize {
            0 => 0,
            len => self.store.with_cursor(at, |cursor| cursor.read_at(at, &mut out[..len]))?,
        };
        if read == 0 && self.len.is_some() { Err(Error::from(BundleFault::Cut).into()) } else { Ok(read) }
    }

    /// Fills `out` as far as there are bytes, and returns how many there were.
    pub fn fill(&self, at: u64, out: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while let read @ 1.. = self.read_at(at.saturating_add(len as u64), &mut out[len..])? {
            len += read;
        }
        Ok(len)
    }

    /// Exactly these bytes. The caller bounds `len`.
    pub fn bytes(&self, at: u64, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; len];
        self.slice(at, len as u64).fill(0, &mut bytes)?;
        Ok(bytes)
    }

    /// Tells the cursor that would read the byte at `at` something about that byte.
    pub fn advise(&self, at: u64, advice: impl FnOnce(u64) -> Advice) {
        let at = self.start.saturating_add(at);
        if self.store.blocks.is_some() || !self.can_reread() {
            _ = self.store.with_cursor(at, |cursor| {
                cursor.advise(advice(at));
                Ok(())
            });
        }
    }

    /// Where the block that holds `at` ends, if the bytes are in blocks. Damage reaches no further.
    pub fn block_end(&self, at: u64) -> Option<u64> {
        let index = &self.store.blocks.as_ref()?.index;
        Some(
            index.blocks.get(index.block_of_byte(self.start.saturating_add(at)))?.raw_range().end
                - self.start,
        )
    }

    pub fn reader(&self) -> Reader {
        Reader { span: self.clone(), position: 0, _lease: None }
    }

    /// These bytes for a caller, with room in the pool for the cursors that reading them takes.
    pub fn source(&self) -> Source {
        let reader = Reader {
            _lease: self.store.pool.upgrade().map(|pool| pool.lease(self.store.depth)),
            ..self.reader()
        };
        Source {
            live: false,
            ..Source::new(Input::Portion(Box::new(reader)), self.can_reread().then_some(0))
        }
    }
}

pub(super) struct Reader {
    span: Span,
    position: u64,
    _lease: Option<Lease>,
}

impl Read for Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.span.read_at(self.position, out).inspect(|&len| self.position += len as u64)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let Span { store, len, .. } = &self.span;
        let (from, step) = match to {
            SeekFrom::Start(position) => (position, 0),
            SeekFrom::Current(step) => (self.position, step),
            SeekFrom::End(step) => {
                let measure = || store.with_cursor(u64::MAX, |cursor| cursor.total());
                (len.or(store.len).map_or_else(measure, Ok)?, step)
            }
        };
        self.position = from.checked_add_signed(step).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Portion for Reader {
    fn ahead(&mut self) -> Result<Ahead, Error> {
        let (at, anything) = (self.span.start.saturating_add(self.position), Ahead::Bytes(usize::MAX));
        let Some(blocks) = &self.span.store.blocks else { return Ok(anything) };
        let number = blocks.index.block_of_byte(at);
        let Some(range) = blocks.index.blocks.get(number).map(|block| block.raw_range()) else {
            return Ok(anything);
        };
        if range.start < at || range.end > self.span.limit {
            return Ok(Ahead::Bytes((range.end - at) as usize));
        }
        self.span.advise(self.position, Advice::Past);
        self.position += range.end - at;
        blocks.fetch(number).map(Ahead::Block)
    }

    fn block_size(&self) -> BlockSize {
        self.span.store.blocks.as_ref().map_or(BlockSize::MIN, |blocks| blocks.block_size)
    }

    fn seeks_slowly(&self) -> bool {
        !self.span.seeks_cheaply()
    }
}
