//! Where bytes come from: a file or a reader, in any of the formats and text encodings that harc reads.

#[cfg(feature = "formats")]
pub(crate) mod bundle;
mod encoding;
pub(crate) mod feed;
#[cfg(feature = "formats")]
mod foreign;
#[cfg(feature = "formats")]
mod lzip;
pub(crate) mod open;
pub(crate) mod picked;
mod portion;
pub(crate) mod preview;
mod step;
mod tar_header;
mod wait;
mod watch;
pub(crate) mod year;

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::archive::cut::AtCut;
#[cfg(unix)]
use crate::archive::frames::Deferred;
use crate::archive::frames::Inlet;
use crate::frame::{Error, Format};
use crate::pipeline::Workers;
pub use encoding::Encoding;
use portion::{Ahead, Portion};
use watch::Watch;
use year::CurrentYear;

/// How long a pipe may be empty before decoded blocks are passed on instead of read ahead of.
const LULL: Duration = Duration::from_millis(2);
/// How often a followed file is looked at.
const POLL: Duration = Duration::from_millis(50);

trait Seekable: Read + Seek + Send {}
impl<R: Read + Seek + Send> Seekable for R {}

enum Input {
    File(Arc<File>),
    Stream(Box<dyn Read + Send>),
    Seekable(Box<dyn Seekable>),
    #[cfg_attr(not(feature = "formats"), allow(dead_code))]
    Portion(Box<dyn Portion>),
}

/// Which zeros may end another program's archive. Tapes and tar add some, but a last member that was wiped looks the same.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Padding {
    Any,
    /// Those that the format's own program accepts.
    ByFormat,
}

type Tap = Box<dyn FnMut(&[u8]) + Send>;

/// An input, read from where it stands. If it can seek, a [`Query`](crate::Query) reads only the blocks that it needs.
pub struct Source {
    input: Input,
    /// Where a seekable input stood at first. Seeks count from there.
    origin: Option<u64>,
    /// Bytes that have been looked at but not yet returned.
    peeked: Vec<u8>,
    promised: Format,
    pub(crate) modified: Option<SystemTime>,
    /// Whether that stands, whatever a header says.
    time_is_fixed: bool,
    /// Whether it is from the header of a gzip file that was [unpacked](Source::unpacked).
    time_is_from_header: bool,
    /// Set if the bytes are decoded from an archive.
    pub(crate) current_year: Option<CurrentYear>,
    /// Whether a read may wait for a writer.
    pub(crate) live: bool,
    pub(crate) follow: Option<Box<dyn FnMut() -> bool + Send>>,
    watch: Option<Watch>,
    pub(crate) at_cut: AtCut,
    progress: Option<Box<dyn FnMut(u64) + Send>>,
    tap: Option<Tap>,
}

impl Source {
    fn new(input: Input, origin: Option<u64>) -> Self {
        let (peeked, promised, live) = (Vec::new(), Format::Plain, origin.is_none());
        Self {
            input,
            origin,
            peeked,
            promised,
            modified: None,
            time_is_fixed: false,
            time_is_from_header: false,
            current_year: None,
            live,
            follow: None,
            watch: None,
            at_cut: AtCut::Stop,
            progress: None,
            tap: None,
        }
    }

    /// Opens a file, whose name [promises](Source::promising) its format.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::from_file(File::open(&path)?).promising(Format::of_name(path.as_ref())))
    }

    /// A regular file, a pipe or a device.
    pub fn from_file(file: impl Into<Arc<File>>) -> Self {
        let file = file.into();
        let regular = wait::regular(&file);
        let origin = regular.as_ref().and_then(|_| (&*file).stream_position().ok());
        let modified = regular.and_then(|metadata| metadata.modified().ok());
        Self { modified, ..Self::new(Input::File(file), origin) }
    }

    /// A stream, which is read from front to back.
    pub fn from_reader(reader: impl Read + Send + 'static) -> Self {
        Self::new(Input::Stream(Box::new(reader)), None)
    }

    /// Anything that can seek. If seeking fails, it is read as a stream.
    pub fn from_seekable(mut reader: impl Read + Seek + Send + 'static) -> Self {
        let origin = reader.stream_position().ok();
        Self::new(Input::Seekable(Box::new(reader)), origin)
    }

    /// Makes it an error if the content is not compressed, unless `format` is [`Format::Plain`]. Content with no
    /// signature is taken to be in `format`, if that need not have one.
    #[must_use]
    pub fn promising(self, format: Format) -> Self {
        Self { promised: format, ..self }
    }

    /// Sets the time of its last change, from which stamps without a year get theirs. The default is the time
    /// in a gzip header, then a regular file's own, and otherwise the present. A time that an archive
    /// [stores](crate::Dating) counts instead if it is earlier.
    #[must_use]
    pub fn modified_at(self, time: SystemTime) -> Self {
        Self { modified: Some(time), time_is_fixed: true, time_is_from_header: false, ..self }
    }

    /// At the end of a seekable input, waits for more as long as `go_on` returns true. If a file no longer has the
    /// bytes that were read last, but others in their place, reading ends with [`Error::Rewritten`].
    #[must_use]
    pub fn following(self, go_on: impl FnMut() -> bool + Send + 'static) -> Self {
        if self.can_seek() {
            Self {
                follow: Some(Box::new(go_on)),
                watch: Some(Watch::default()),
                live: true,
                modified: None,
                time_is_fixed: true,
                ..self
            }
        } else {
            self
        }
    }

    /// Reads on where a member of a harc archive lacks its end and another follows, as when a writer was killed and
    /// started again. A [`Selection`](crate::Selection) then returns an error with the cause
    /// [`Damage::Cut`](crate::Damage::Cut) at each such place, and more text after it. Where lines are selected, one
    /// that the cut left open ends there, with a newline that is not in the original.
    ///
    /// ```
    /// use harc::{Query, Source, Workers};
    ///
    /// let (first, second) = (harc::compress(b"one\n"), harc::compress(b"two\n"));
    /// let archive = [&first, &second[..second.len() - 9], &second].concat();
    /// let source = Source::from_reader(std::io::Cursor::new(archive)).past_cuts();
    /// let texts = Query::new().run(source, &Workers::default())?;
    /// let texts = Vec::from_iter(texts.map(|text| text.ok().map(|text| text.to_vec())));
    /// assert_eq!(texts, [Some(b"one\n".to_vec()), None, Some(b"two\n".to_vec())]);
    /// # Ok::<(), harc::Error>(())
    /// ```
    #[must_use]
    pub fn past_cuts(self) -> Self {
        Self { at_cut: AtCut::GoOn, ..self }
    }

    /// Tells `advance` how many more bytes have been read, each time some are.
    #[must_use]
    pub fn with_progress(self, advance: impl FnMut(u64) + Send + 'static) -> Self {
        Self { progress: Some(Box::new(advance)), ..self }
    }

    /// Shows `tap` the bytes as they are read. The file is then never mapped.
    #[must_use]
    pub fn with_tap(self, tap: impl FnMut(&[u8]) + Send + 'static) -> Self {
        Self { tap: Some(Box::new(tap)), ..self }
    }

    /// How it is compressed, from as few of its next bytes as settle that. They are not used up.
    ///
    /// # Errors
    /// [`Error::Misnamed`] if it is plain and promised not to be, and [`Error::Io`].
    pub fn format(&mut self) -> Result<Format, Error> {
        let mut all = false;
        loop {
            match Format::of(&self.peeked, all) {
                Some(Format::Plain) => return self.promised.unsigned(&self.peeked),
                Some(format) => return Ok(format),
                None => all = !self.peek_on(Format::TELLING)?,
            }
        }
    }

    /// Reads once, to have up to `len` bytes to look at. Returns whether any came.
    fn peek_on(&mut self, len: usize) -> io::Result<bool> {
        let mut bytes = vec![0; len.saturating_sub(self.peeked.len())];
        let read = self.read_input(&mut bytes)?;
        self.peeked.extend_from_slice(&bytes[..read]);
        Ok(read > 0)
    }

    /// At least its next `len` bytes, or all that there are. They are not used up.
    fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.peeked.len() < len && self.peek_on(len)? {}
        Ok(&self.peeked)
    }

    /// Its original bytes, with one layer of compression taken off if it has any. Since they may be about to take
    /// its place, zeros at its end are [`Error::TrailingData`] if the format's own program would object to them.
    ///
    /// # Errors
    /// As [`Source::format`], and [`Error::Unsupported`].
    pub fn unpacked(mut self, workers: &Workers) -> Result<Self, Error> {
        if self.format()? == Format::Plain {
            Ok(self)
        } else {
            let own = self.modified;
            let text = feed::Feed::with_padding(self, Padding::ByFormat)?.into_source(&workers.0);
            Ok(Self { time_is_from_header: text.modified != own, ..text })
        }
    }

    /// The stream that `adapt` makes of this one. It keeps what gives a year to stamps that have none, which
    /// [`Source::from_reader`] would lose.
    #[must_use]
    pub fn through<R: Read + Send + 'static>(self, adapt: impl FnOnce(Self) -> R) -> Self {
        let Self { modified, time_is_fixed, time_is_from_header, live, at_cut, .. } = self;
        let current_year = self.current_year.clone();
        let stream = Self::from_reader(adapt(self));
        Self { modified, time_is_fixed, time_is_from_header, current_year, live, at_cut, ..stream }
    }

    pub(crate) fn can_seek(&self) -> bool {
        self.origin.is_some()
    }

    fn portion(&self) -> Option<&dyn Portion> {
        if let Input::Portion(portion) = &self.input { Some(&**portion) } else { None }
    }

    /// How it goes on: with a block of the archive that it lies in, if no one needs to see those bytes, or with some to read.
    fn ahead(&mut self) -> Result<Ahead, Error> {
        match &mut self.input {
            Input::Portion(portion)
                if self.peeked.is_empty() && self.tap.is_none() && self.progress.is_none() =>
            {
                portion.ahead()
            }
            Input::Portion(_) if !self.peeked.is_empty() => Ok(Ahead::Bytes(self.peeked.len())),
            _ => Ok(Ahead::Bytes(usize::MAX)),
        }
    }

    /// Whether it is known to have no bytes at the moment.
    pub(crate) fn is_empty(&mut self) -> bool {
        self.ready_within(Duration::ZERO) == Some(false)
    }

    /// The regular file, and the offset of the next byte, if its bytes may be taken without reading them.
    #[cfg(unix)]
    pub(crate) fn mappable(&mut self) -> Option<(Arc<File>, u64)> {
        let Input::File(file) = &self.input else { return None };
        let at = (self.can_seek() && self.tap.is_none() && self.watch.is_none())
            .then(|| (&**file).stream_position().ok())??;
        Some((Arc::clone(file), at.checked_sub(self.peeked.len() as u64)?))
    }

    pub(crate) fn advance(&mut self, bytes: usize) {
        self.progress.iter_mut().for_each(|advance| advance(bytes as u64));
    }

    /// Whether a read would return within `patience`, if that can be known.
    pub(crate) fn ready_within(&mut self, patience: Duration) -> Option<bool> {
        match &self.input {
            _ if !self.live || !self.peeked.is_empty() => Some(true),
            Input::File(file) if self.follow.is_some() => {
                Some((&**file).stream_position().ok()? < file.metadata().ok()?.len())
            }
            Input::File(file) => Some(wait::for_data(file, patience)),
            _ => None,
        }
    }

    fn read_input(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = match &mut self.input {
                Input::File(file) => match &mut self.watch {
                    Some(watch) => watch.read(file, out),
                    None => wait::read(file, out),
                },
                Input::Stream(reader) => reader.read(out),
                Input::Seekable(reader) => reader.read(out),
                Input::Portion(reader) => reader.read(out),
            };
            match (read, &mut self.follow) {
                (Err(error), _) if error.kind() == io::ErrorKind::Interrupted => {}
                (Ok(0), Some(go_on)) if !out.is_empty() => {
                    std::thread::sleep(POLL);
                    // One more read follows, for what was written just before the end.
                    if !go_on() {
                        self.follow = None;
                    }
                }
                (read, _) => return read.inspect(|&len| self.advance(len)),
            }
        }
    }
}

impl Read for Source {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = if self.peeked.is_empty() {
            self.read_input(out)?
        } else {
            let read = (&self.peeked[..]).read(out)?;
            self.peeked.drain(..read).count()
        };
        self.tap.iter_mut().for_each(|tap| tap(&out[..read]));
        Ok(read)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let origin = self.origin.ok_or(io::ErrorKind::NotSeekable)?;
        let peeked = std::mem::take(&mut self.peeked).len() as i64;
        let to = match to {
            SeekFrom::Start(position) => SeekFrom::Start(origin.saturating_add(position)),
            SeekFrom::Current(step) => SeekFrom::Current(step.saturating_sub(peeked)),
            SeekFrom::End(_) => to,
        };
        let position = match &mut self.input {
            Input::File(file) => (&**file).seek(to),
            Input::Seekable(reader) => reader.seek(to),
            Input::Portion(reader) => reader.seek(to),
            Input::Stream(_) => Err(io::ErrorKind::NotSeekable.into()),
        };
        Ok(position?.saturating_sub(origin))
    }
}

impl Inlet for Source {
    fn has_data(&mut self) -> Option<bool> {
        self.ready_within(LULL)
    }

    #[cfg(unix)]
    fn defer(&mut self, len: usize, agrees: &dyn Fn(&Deferred) -> bool) -> Option<Deferred> {
        let rest = self.mappable().map(|(file, offset)| Deferred { file, offset })?;
        (rest.offset + len as u64 <= rest.file.metadata().ok()?.len() && agrees(&rest)).then_some(())?;
        self.seek(SeekFrom::Current(len as i64)).ok()?;
        self.advance(len);
        Some(rest)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("seekable", &self.can_seek()).finish_non_exhaustive()
    }
}
