//! Tells by its first bytes what an input is, and reads the original bytes out of it block by block.

use std::io::Read;

use anyhow::{Context, Result, bail};

use super::gzip::Members;
use super::input::Input;
use crate::Error;
use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Packet};
use crate::frame::FileHeader;
use crate::pipeline::{Buffer, Engine, Ordered};

/// Plain and gzip input is passed on in pieces of at most this size.
const PIECE: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Harc,
    Gzip,
    Plain,
}

/// What `input` is. A compressed format that harc cannot read is an error that names it.
pub(super) fn sniff(input: &mut Input) -> Result<Format> {
    let (name, tool) = match input.peek(FileHeader::TELLING)? {
        [0x1f, 0x8b, 8, ..] => return Ok(Format::Gzip),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => ("zstd", "zstd -d"),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => ("xz", "xz -d"),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, ..] => ("bzip2", "bzip2 -d"),
        [0x04, 0x22, 0x4d, 0x18, ..] => ("lz4", "lz4 -d"),
        bytes if FileHeader::resembles(bytes) => return Ok(Format::Harc),
        _ => return Ok(Format::Plain),
    };
    bail!("not a harc archive: it is in {name} format; use {tool}")
}

pub(super) fn require_archive(input: &mut Input) -> Result<()> {
    match sniff(input)? {
        Format::Harc => Ok(()),
        Format::Gzip => bail!("not a harc archive: it is in gzip format; use harccat or gzip -d"),
        Format::Plain => Err(Error::NotAnArchive.into()),
    }
}

/// Runs `work` on each piece of the original, in parallel, and gives the results to `take` in order until that
/// returns false.
pub(super) fn for_each<T: Send + 'static>(
    engine: &Engine,
    (input, format): (&mut Input, Format),
    work: impl Fn(Buffer) -> T + Clone + Send + Sync + 'static,
    mut take: impl FnMut(T) -> Result<bool>,
) -> Result<()> {
    if format == Format::Harc {
        let decoded = move |packet: Packet, engine: &Engine| packet.decode(engine).map(&work);
        for result in Decompressor::doing(engine.clone(), Frames::new(input), decoded) {
            if !take(result?)? {
                break;
            }
        }
        return Ok(());
    }
    let is_pipe = input.origin.is_none();
    let mut reader: Box<dyn Read> =
        if format == Format::Gzip { Box::new(Members::new(input)) } else { Box::new(input) };
    let mut queue = Ordered::new(engine.clone(), engine.depth(crate::BlockSize::MIN));
    loop {
        let mut piece = engine.raw_buffer();
        // What a pipe has is passed on at once: the rest may be long in coming.
        let read = if is_pipe {
            piece.read_some(&mut reader, PIECE).map(drop)
        } else {
            piece.fill(&mut reader, PIECE)
        };
        let (short, last) = (piece.len() < PIECE, piece.is_empty() || read.is_err());
        let work = work.clone();
        queue.push(short, move |_| work(piece));
        while (short || queue.is_full())
            && let Some(result) = queue.pop()
        {
            if !take(result)? {
                return Ok(());
            }
        }
        if last {
            return if format == Format::Gzip {
                read.context("cannot read the gzip data")
            } else {
                Ok(read?)
            };
        }
    }
}
