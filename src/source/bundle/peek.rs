//! Looks through a source's compression for a zip, and leaves the source as it was.

use std::io::{self, Read, Seek};
use std::sync::{Arc, Mutex, PoisonError};

use crate::frame::{Error, Format};
use crate::pipeline::Engine;
use crate::source::feed::Feed;
use crate::source::open::{DEEPEST, Depth, Direct};
use crate::source::{Encoding, Source};

/// The most that is held of a source whose first text has not come yet.
const MOST_PEEKED: usize = 80 << 20;
const STEP: usize = 32 << 10;

/// Reads a source without using its bytes up.
struct Peeker {
    source: Arc<Mutex<Source>>,
    at: usize,
}

impl Read for Peeker {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut source = self.source.lock().unwrap_or_else(PoisonError::into_inner);
        if self.at == source.peeked.len() && self.at < MOST_PEEKED {
            source.peek_on(self.at + STEP)?;
        }
        source.peeked.get(self.at..).unwrap_or_default().read(out).inspect(|len| self.at += len)
    }
}

fn unpacks_to_zip(mut source: Source, engine: &Engine) -> Result<bool, Error> {
    for _ in 0..DEEPEST {
        source = Feed::of(Source { live: false, ..source })?.into_source(engine);
        match source.format()? {
            Format::Zip => return Ok(true),
            Format::Plain => break,
            _ => {}
        }
    }
    Ok(false)
}

/// `engine` must be serial, so that nothing reads ahead.
pub(super) fn holds_zip(source: &mut Source, engine: &Engine) -> Result<bool, Error> {
    match source.format() {
        Ok(Format::Zip) => return Ok(true),
        Ok(format) if format != Format::Plain && format.is_readable() && source.follow.is_none() => {}
        _ => return Ok(false),
    }
    // An index tells that the text is not packed again, with no block decoded.
    let is_zip = matches!(Direct::of(engine, source, Depth::Innermost(Some(Encoding::NONE)), true), Ok(None))
        && {
            let promised = source.promised;
            let shared = Arc::new(Mutex::new(std::mem::replace(source, Source::from_reader(io::empty()))));
            let peeker = Source::from_reader(Peeker { source: Arc::clone(&shared), at: 0 });
            let is_zip = unpacks_to_zip(peeker.promising(promised), engine).unwrap_or(false);
            std::mem::swap(source, &mut *shared.lock().unwrap_or_else(PoisonError::into_inner));
            is_zip
        };
    if source.can_seek() {
        source.rewind()?;
    }
    Ok(is_zip)
}
