//! Shows a source's text without using it up.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use super::Source;
use super::feed::{Feed, Load, Step};
use super::open::{Content, Depth, Direct};
use super::year::CurrentYear;
use crate::archive::frames::Next;
use crate::archive::index::Index;
use crate::frame::{Error, Wide};
use crate::pipeline::Engine;

/// The most text that is held back in a source that cannot be read twice.
pub(crate) const MOST_HELD: u64 = 64 << 20;
/// Most looks at the start of a source need no more than this.
const GLANCE: usize = 64 << 10;
/// How many times in a row an empty pipe is asked for more, each for a moment, before that counts as a lull.
const TRIES: usize = 50;

pub(crate) enum Glimpse<'a> {
    Text(&'a [u8]),
    /// The rest would have to be waited for.
    Lull,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reached {
    /// The end of the text, or damage, which whoever reads the text will meet too.
    End,
    Elsewhere,
}

enum Way<'a> {
    Blocks(&'a Index, &'a mut Source),
    Plain(&'a mut Source),
    /// It is unpacked or converted once more, from its start.
    Again(&'a mut Source, Depth),
    Held(&'a mut Feed),
}

/// Whoever reads a source after a preview of it must rewind it first.
pub(crate) struct Preview<'a> {
    engine: &'a Engine,
    way: Way<'a>,
    modified: Option<SystemTime>,
    is_followed: bool,
    /// What is stored for the year of the text that was shown last.
    pub year: CurrentYear,
}

type Visitor<'a> = dyn FnMut(Glimpse) -> ControlFlow<()> + 'a;

impl<'a> Preview<'a> {
    /// Of a source that can seek.
    pub fn again(
        engine: &'a Engine,
        source: &'a mut Source,
        direct: Option<&'a Direct>,
        depth: Depth,
    ) -> Self {
        let (modified, is_followed) = (source.modified, source.follow.is_some());
        let way = match direct {
            Some(Direct::Indexed(index)) => Way::Blocks(index, source),
            Some(Direct::Plain) => Way::Plain(source),
            None => Way::Again(source, depth),
        };
        Self { engine, way, modified, is_followed, year: CurrentYear::default() }
    }

    /// Of a harc archive that can seek, whose text may be in another encoding.
    pub fn of_archive(engine: &'a Engine, index: &'a Index, source: &'a mut Source, depth: Depth) -> Self {
        let modified = source.modified;
        let is_plain = index.blocks.first().is_some_and(|first| first.note.starts_plain)
            || depth.takes_as_it_is(&index.start(engine, source, Wide::SAMPLE));
        let way = if is_plain { Way::Blocks(index, source) } else { Way::Again(source, depth) };
        Self { engine, way, modified, is_followed: false, year: CurrentYear::default() }
    }

    /// Of any feed, which keeps what was shown.
    pub fn held(engine: &'a Engine, feed: &'a mut Feed, is_followed: bool) -> Self {
        Self {
            engine,
            modified: feed.modified,
            way: Way::Held(feed),
            is_followed,
            year: CurrentYear::default(),
        }
    }

    /// Runs `look` on a source that is wanted for nothing else.
    pub fn once<T>(
        engine: &Engine,
        mut source: Source,
        depth: Depth,
        look: impl FnOnce(&mut Preview) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match Direct::of(engine, &mut source, depth, true)? {
            None if source.can_seek() => {
                // Opening it shows whatever is wrong with its format, and the time in its header.
                let modified = source.lend(|copy| {
                    Content::open(engine, copy, None, depth).map(|content| content.modified())
                })??;
                look(&mut Preview { modified, ..Preview::again(engine, &mut source, None, depth) })
            }
            None => look(&mut Preview::held(
                engine,
                &mut Content::open(engine, source, None, depth)?.into_feed(),
                false,
            )),
            direct => look(&mut Preview::again(engine, &mut source, direct.as_ref(), depth)),
        }
    }

    pub fn index(&self) -> Option<&'a Index> {
        if let Way::Blocks(index, _) = self.way { Some(index) } else { None }
    }

    /// The time of the source's last change. That in a header is known after the first scan.
    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// Whether that time may be from a header, and not the file's own.
    pub fn may_have_header_time(&self) -> bool {
        match &self.way {
            Way::Again(source, _) => source.modified != self.modified,
            Way::Held(feed) => self.modified.is_some() && !feed.time_is_fixed,
            Way::Blocks(..) | Way::Plain(_) => false,
        }
    }

    pub fn is_followed(&self) -> bool {
        self.is_followed
    }

    /// Whether a lull surely is a wait, and not the end of a stream that cannot say so beforehand.
    pub fn waits_in_lulls(&self) -> bool {
        self.is_followed || matches!(&self.way, Way::Held(feed) if feed.sees_pauses())
    }

    /// The length of the text, if it can be entered at any place.
    pub fn len(&mut self) -> Option<u64> {
        match &mut self.way {
            Way::Blocks(index, _) => Some(index.raw_len()),
            Way::Plain(source) => source.seek(SeekFrom::End(0)).ok(),
            Way::Again(..) | Way::Held(_) => None,
        }
    }

    /// Shows `visit` these bytes of the text, piece by piece, until it has seen enough.
    pub fn scan(&mut self, bytes: Range<u64>, visit: &mut Visitor) -> Reached {
        let (engine, mut at) = (self.engine, 0);
        let mut show = |at: &mut u64, glimpse: Glimpse| {
            let Glimpse::Text(text) = glimpse else { return visit(glimpse) };
            let [start, end] =
                [bytes.start, bytes.end].map(|byte| byte.saturating_sub(*at).min(text.len() as u64) as usize);
            *at += text.len() as u64;
            visit(Glimpse::Text(&text[start..end]))?;
            if *at < bytes.end { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let outcome = match &mut self.way {
            Way::Blocks(index, source) => {
                let first = index.block_of_byte(bytes.start);
                at = index.blocks.get(first).map_or(0, |block| block.raw_offset);
                let start = (bytes.start == 0).then(|| index.first_lines(engine, source, GLANCE)).flatten();
                let mut shown = start.as_ref().map_or(0, Vec::len);
                let mut show_from = |number: usize, text: &[u8]| {
                    self.year.set(index.blocks[number].framing.year);
                    show(&mut at, Glimpse::Text(text))
                };
                let mut blocks = (first..index.blocks.len())
                    .map_while(|number| Some((number, index.decode(engine, source, number).ok()?)));
                match start.map(|start| show_from(0, &start)) {
                    Some(ControlFlow::Break(())) => ControlFlow::Break(()),
                    _ => blocks.try_for_each(|(number, block)| {
                        show_from(number, &block[std::mem::take(&mut shown)..])
                    }),
                }
            }
            Way::Plain(source) => {
                let (follow, mut piece) = (source.follow.take(), vec![0; 64 << 10]);
                at = source.seek(SeekFrom::Start(bytes.start)).unwrap_or(u64::MAX / 2);
                let mut outcome = ControlFlow::Continue(());
                while let (ControlFlow::Continue(()), Ok(len @ 1..)) = (outcome, source.read(&mut piece)) {
                    outcome = show(&mut at, Glimpse::Text(&piece[..len]));
                }
                source.follow = follow;
                outcome
            }
            Way::Again(source, depth) => {
                let read = |copy: Source| {
                    let engine = engine.serial();
                    let Ok(content) = Content::open(&engine, copy, None, *depth) else {
                        return ControlFlow::Continue(());
                    };
                    self.modified = content.modified();
                    content.into_feed().flow(&engine, Load::decode_with_year).try_for_each(
                        |step| match step {
                            Ok(Step::Block((block, year))) => {
                                self.year.set(year);
                                show(&mut at, Glimpse::Text(&block))
                            }
                            _ => ControlFlow::Continue(()),
                        },
                    )
                };
                source.lend(read).unwrap_or(ControlFlow::Continue(()))
            }
            Way::Held(feed) => {
                let mut tries = 0;
                loop {
                    let outcome = match feed.peek(engine, at as usize, tries > TRIES) {
                        _ if at >= MOST_HELD => ControlFlow::Break(()),
                        Next::End => break ControlFlow::Continue(()),
                        Next::Packet((text, year)) => {
                            self.year.set(year);
                            tries = 0;
                            show(&mut at, Glimpse::Text(text))
                        }
                        Next::Later => {
                            tries += 1;
                            if tries > TRIES {
                                show(&mut at, Glimpse::Lull)
                            } else {
                                ControlFlow::Continue(())
                            }
                        }
                    };
                    if outcome.is_break() {
                        break outcome;
                    }
                }
            }
        };
        if outcome.is_break() { Reached::Elsewhere } else { Reached::End }
    }
}

impl Source {
    /// Gives `read` a stream of the bytes that this source has now, and then goes back to its start.
    pub(crate) fn lend<T>(&mut self, read: impl FnOnce(Self) -> T) -> io::Result<T> {
        self.lend_as(Self::from_reader, read)
    }

    /// The same, with a source that can seek.
    pub(crate) fn lend_seekable<T>(&mut self, read: impl FnOnce(Self) -> T) -> io::Result<T> {
        self.lend_as(Self::from_seekable, read)
    }

    fn lend_as<T>(&mut self, make: fn(Shared) -> Self, read: impl FnOnce(Self) -> T) -> io::Result<T> {
        self.rewind()?;
        let follow = self.follow.take();
        let Self { promised, modified, time_is_fixed, at_cut, .. } = *self;
        let shared = Shared(Arc::new(Mutex::new(std::mem::replace(self, Self::from_reader(io::empty())))));
        let copy = Self { promised, modified, time_is_fixed, at_cut, live: false, ..make(shared.clone()) };
        let result = read(copy);
        std::mem::swap(self, &mut shared.lock());
        self.follow = follow;
        self.rewind().map(|()| result)
    }
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Source>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Source> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Shared {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.lock().read(out)
    }
}

impl Seek for Shared {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.lock().seek(to)
    }
}
