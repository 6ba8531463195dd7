//! Puts the sound blocks of a damaged archive in order, and works out which bytes of the original are lost.

use std::collections::VecDeque;
use std::io::{Read, Write};

use super::frames::Packet;
use super::salvage::{Found, Gap, Salvage};
use crate::frame::{BlockHeader, FileHeader, Trailer, Version};
use crate::pipeline::{Buffer, Engine, Ordered, Workers};
use crate::{BlockSize, Error, Options};

/// How many blocks wait behind a gap, in case the missing one is only out of order.
const HELD: usize = 3;

/// Bytes of the original that could not be recovered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// Where they started in the original. Earlier losses of unknown length count as empty.
    pub start: u64,
    /// How many they were. `None` if the damage hides that: any number may be missing, or none.
    pub len: Option<u64>,
}

/// What [`recover`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// How many bytes were written.
    pub recovered: u64,
    /// What is missing from them, in order. If this is empty, they are the whole original.
    pub losses: Vec<Loss>,
}

/// Writes every block of a damaged archive that still passes its checks. Nothing stands in for lost blocks. An archive of
/// up to 64 KiB is one block, and outlives only damage to its first 14 bytes.
///
/// ```
/// let mut archive = harc::compress(b"all still here");
/// archive[..8].fill(0xff);
/// let mut text = Vec::new();
/// let recovery = harc::recover(&archive[..], &mut text, harc::Options::new())?;
/// assert_eq!((&text[..], &recovery.losses[..]), (&b"all still here"[..], &[][..]));
/// # Ok::<(), harc::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotAnArchive`] if there is no sound frame at all, the errors for a newer format, and [`Error::Io`].
pub fn recover(input: impl Read, mut output: impl Write, options: Options) -> Result<Recovery, Error> {
    recover_on(Engine::new(options.thread_count()), input, &mut output)
}

impl Workers {
    /// [`recover`] on these workers.
    ///
    /// # Errors
    /// As [`recover`].
    pub fn recover(&self, input: impl Read, mut output: impl Write) -> Result<Recovery, Error> {
        recover_on(self.0.clone(), input, &mut output)
    }
}

pub(crate) fn recover_on(
    engine: Engine,
    input: impl Read,
    output: &mut dyn Write,
) -> Result<Recovery, Error> {
    let mut salvage = Salvage::new(input);
    let mut ledger = Ledger {
        queue: Ordered::new(engine.clone(), 1),
        output,
        recovery: Recovery::default(),
        position: 0,
        passed: 0,
        doubted: None,
    };
    let (mut member, mut found_any) = (None::<Member>, false);
    while let Some(found) = salvage.next(&engine)? {
        found_any = true;
        let opens_member = matches!(found, Found::Header(_) | Found::Compact(_) | Found::LostCompact);
        let starts_another = match (&found, &member) {
            (_, None) => false,
            (Found::Header(_) | Found::Compact(_) | Found::LostCompact, _) => true,
            (Found::Block(Packet { header, .. }) | Found::Husk(header), Some(member))
                if member.repeats(header) =>
            {
                continue;
            }
            (Found::Block(Packet { header, .. }) | Found::Husk(header), Some(member)) => {
                member.excludes(header)
            }
            (Found::Trailer(trailer), Some(member)) => trailer.raw_len < member.end(),
        };
        if let Some(member) = member.take_if(|_| starts_another) {
            member.abandon(salvage.gap, &mut ledger)?;
        } else if member.is_some() {
            // Links cannot tell one member's first block from another's, so stray bytes may have been data.
            ledger.doubt(salvage.gap.len > 0);
        } else if opens_member {
            if salvage.gap.has_nonzero {
                ledger.lose(None)?;
            }
        } else {
            ledger.doubt(salvage.gap.len != FileHeader::LEN as u64);
        }
        // A member that follows another directly, with no header, has lost more than that header.
        ledger.doubt(starts_another && !opens_member);
        let open = member.get_or_insert_default();
        match found {
            Found::Header(header) => (open.link, open.version) = (Some(header.check()), Some(header.version)),
            Found::Block(packet) => open.add(packet.header, Some(packet), &mut ledger)?,
            Found::Husk(header) => open.add(header, None, &mut ledger)?,
            Found::Compact(packet) => {
                packet.map_or(Ok(()), |packet| ledger.decode(packet))?;
                member = None;
            }
            Found::LostCompact => {
                ledger.lose(None)?;
                member = None;
            }
            Found::Trailer(trailer) => {
                open.release(0, &mut ledger)?;
                open.bridge(trailer.raw_len, trailer.link, &mut ledger)?;
                member = None;
            }
        }
    }
    match member {
        _ if !found_any => return Err(Error::NotAnArchive),
        Some(member) => member.abandon(salvage.gap, &mut ledger)?,
        None if salvage.gap.has_nonzero => ledger.lose(None)?,
        None => {}
    }
    while !ledger.queue.is_empty() {
        ledger.settle_oldest()?;
    }
    if ledger.recovery.losses.is_empty() {
        ledger.recovery.losses.extend(ledger.doubted.map(|start| Loss { start, len: None }));
    }
    ledger.output.flush()?;
    Ok(ledger.recovery)
}

/// What is known of the member being read.
#[derive(Default)]
struct Member {
    /// Its bytes up to here have been passed on or given up.
    done: u64,
    /// The check of the frame that ends at `done`, if that was seen.
    link: Option<u32>,
    version: Option<Version>,
    blocks: usize,
    /// Whether the last block that was found lacks a sound payload, whose remains are then in the gap after it.
    ends_in_husk: bool,
    /// Blocks beyond a gap, in order, each with its payload if that is sound.
    held: VecDeque<(BlockHeader, Option<Packet>)>,
}

fn end_of(header: &BlockHeader) -> u64 {
    header.raw_offset + u64::from(header.contents.entry.raw_len)
}

impl Member {
    fn end(&self) -> u64 {
        self.held.back().map_or(self.done, |(header, _)| end_of(header))
    }

    /// The kind of trailer that harc writes for what has been seen of it.
    fn trailer_kind(&self) -> Option<Version> {
        self.version.map(|version| Trailer::usual_kind(self.blocks, self.done).min(version))
    }

    /// Whether this is the last block again. The first block could also be that of an equal member.
    fn repeats(&self, header: &BlockHeader) -> bool {
        header.raw_offset > 0 && self.link == Some(header.check())
    }

    /// Whether this block cannot be the member's, because its place is taken.
    fn excludes(&self, header: &BlockHeader) -> bool {
        let overlaps = |(held, _): &(BlockHeader, _)| {
            held.raw_offset < end_of(header) && header.raw_offset < end_of(held)
        };
        header.raw_offset < self.done || self.held.iter().any(overlaps)
    }

    fn add(&mut self, header: BlockHeader, packet: Option<Packet>, ledger: &mut Ledger) -> Result<(), Error> {
        self.ends_in_husk = packet.is_none();
        self.held.insert(
            self.held.partition_point(|(held, _)| held.raw_offset < header.raw_offset),
            (header, packet),
        );
        self.blocks += 1;
        self.release(HELD, ledger)
    }

    /// Passes on the blocks that are due, and others until only `keep` wait.
    fn release(&mut self, keep: usize, ledger: &mut Ledger) -> Result<(), Error> {
        while self.held.len() > keep
            || self.held.front().is_some_and(|(header, _)| header.raw_offset == self.done)
        {
            let Some((header, packet)) = self.held.pop_front() else { break };
            self.bridge(header.raw_offset, header.link, ledger)?;
            match packet {
                Some(packet) => ledger.decode(packet)?,
                None => ledger.lose(Some(header.contents.entry.raw_len.into()))?,
            }
            (self.done, self.link) = (end_of(&header), Some(header.check()));
        }
        Ok(())
    }

    /// Accounts for whatever lies between `done` and a frame at `offset` that has `link`.
    fn bridge(&self, offset: u64, link: u32, ledger: &mut Ledger) -> Result<(), Error> {
        match offset - self.done {
            // The offsets agree by chance: the frame is another member's.
            0 if self.link.is_some_and(|expected| expected != link) => ledger.lose(None),
            0 => Ok(()),
            gap => ledger.lose(Some(gap)),
        }
    }

    /// Ends a member that has no sound trailer. More is lost unless `gap`, which follows it, is just that trailer.
    fn abandon(mut self, gap: Gap, ledger: &mut Ledger) -> Result<(), Error> {
        self.release(0, ledger)?;
        let whole =
            self.trailer_kind().is_some_and(|kind| gap.may_be_trailer(Trailer::len(kind, self.blocks)));
        if whole && !self.ends_in_husk { Ok(()) } else { ledger.lose(None) }
    }
}

/// Decoded bytes, or the length of a loss.
type Piece = Result<Result<Buffer, Option<u64>>, Error>;

/// Decodes in parallel, and writes and counts in order.
struct Ledger<'a> {
    queue: Ordered<Piece>,
    output: &'a mut dyn Write,
    recovery: Recovery,
    position: u64,
    /// The bytes of the blocks that have been queued.
    passed: u64,
    /// Where bytes first turned up that nothing accounts for. It is a loss unless others are reported.
    doubted: Option<u64>,
}

impl Ledger<'_> {
    fn doubt(&mut self, unexplained: bool) {
        self.doubted = self.doubted.or(unexplained.then_some(self.passed));
    }

    fn decode(&mut self, packet: Packet) -> Result<(), Error> {
        let len = u64::from(packet.header.contents.entry.raw_len);
        self.passed += len;
        self.queue.depth = self.queue.engine.depth(BlockSize::new(len).unwrap_or(BlockSize::MIN));
        self.add(false, move |engine| match packet.decode(engine) {
            Err(Error::Damaged { .. }) => Ok(Err(Some(len))),
            other => other.map(Ok),
        })
    }

    fn lose(&mut self, len: Option<u64>) -> Result<(), Error> {
        self.add(true, move |_| Ok(Err(len)))
    }

    fn add(
        &mut self,
        slight: bool,
        job: impl FnOnce(&Engine) -> Piece + Send + 'static,
    ) -> Result<(), Error> {
        self.queue.push(slight, job);
        while self.queue.is_full() {
            self.settle_oldest()?;
        }
        Ok(())
    }

    fn settle_oldest(&mut self) -> Result<(), Error> {
        let Some(piece) = self.queue.pop().transpose()? else { return Ok(()) };
        let len = match piece {
            Ok(raw) => {
                self.output.write_all(&raw)?;
                self.recovery.recovered += raw.len() as u64;
                raw.len() as u64
            }
            Err(len) => {
                let adjoins =
                    |last: &mut Loss| last.start.saturating_add(last.len.unwrap_or(0)) == self.position;
                // Losses that touch are one, unless only one of them has a length.
                let last =
                    self.recovery.losses.pop_if(|last| adjoins(last) && last.len.is_some() == len.is_some());
                self.recovery.losses.push(match last {
                    Some(last) => Loss { len: last.len.zip(len).map(|(a, b)| a.saturating_add(b)), ..last },
                    None => Loss { start: self.position, len },
                });
                len.unwrap_or(0)
            }
        };
        self.position = self.position.saturating_add(len);
        Ok(())
    }
}
