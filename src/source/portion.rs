//! A file that lies inside another, and what a reader of it can gain from knowing that.

use std::io::{Read, Seek};

use crate::archive::frames::Packet;
use crate::frame::{BlockSize, Error};

/// How a portion goes on.
#[cfg_attr(not(feature = "formats"), allow(dead_code))]
pub(super) enum Ahead {
    /// With a whole block of the archive that holds it, which counts as read.
    Block(Packet),
    /// With bytes that must be read. No block starts within this many.
    Bytes(usize),
}

pub(super) trait Portion: Read + Seek + Send {
    fn ahead(&mut self) -> Result<Ahead, Error>;

    /// The most that a block of [`Portion::ahead`] holds.
    fn block_size(&self) -> BlockSize;

    /// Whether going back may mean decoding its bundle again from the start.
    fn seeks_slowly(&self) -> bool;
}
