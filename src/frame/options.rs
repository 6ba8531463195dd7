//! What a caller can choose.

use std::num::NonZeroUsize;

use super::{Dating, Error, Version, YearOrigin};

/// How hard to compress. A higher level is slower and smaller; any level is read by the same decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Huffman coding alone, with no model.
    pub const HUFFMAN: Self = Self(0);
    /// Level 1.
    pub const FAST: Self = Self(1);
    /// Level 6.
    pub const DEFAULT: Self = Self(6);
    /// Level 9.
    pub const BEST: Self = Self(9);

    /// Level 1 to 9. The log model is used from level 3.
    ///
    /// # Errors
    /// [`Error::InvalidLevel`] for any other number.
    pub fn new(level: u32) -> Result<Self, Error> {
        if (1..=9).contains(&level) { Ok(Self(level as u8)) } else { Err(Error::InvalidLevel { level }) }
    }

    /// The level's number; 0 for [`Level::HUFFMAN`].
    pub fn get(self) -> u32 {
        self.0.into()
    }
}

#[doc(hidden)]
impl From<Level> for harc_codec::block::Level {
    fn from(level: Level) -> Self {
        Self(level.get())
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// The most input that one block holds. Larger blocks compress a little better and take more memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockSize(u32);

impl BlockSize {
    /// 64 KiB.
    pub const MIN: Self = Self(64 << 10);
    /// 4 MiB.
    pub const DEFAULT: Self = Self(4 << 20);
    /// 64 MiB.
    pub const MAX: Self = Self(64 << 20);

    /// Logs repeat themselves from afar, and level 9 spends the memory to see it.
    const FOR_BEST: Self = Self(16 << 20);

    /// Any size from [`BlockSize::MIN`] to [`BlockSize::MAX`].
    ///
    /// # Errors
    /// [`Error::InvalidBlockSize`] for any other.
    pub fn new(bytes: u64) -> Result<Self, Error> {
        let allowed = (Self::MIN.0.into()..=Self::MAX.0.into()).contains(&bytes);
        if allowed { Ok(Self(bytes as u32)) } else { Err(Error::InvalidBlockSize { bytes }) }
    }

    /// The size in bytes.
    pub fn get(self) -> usize {
        self.0 as usize
    }
}

impl Default for BlockSize {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// Settings for compressing. Decompressing uses only the thread count.
///
/// ```
/// use harc::{BlockSize, Level, Options};
///
/// let options = Options::new().level(Level::BEST).block_size(BlockSize::new(1 << 20)?).threads(2);
/// assert_eq!(harc::decompress(&harc::compress_with(b"hello", options))?, b"hello");
/// # Ok::<(), harc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub(crate) level: Level,
    block_size: Option<BlockSize>,
    threads: Option<NonZeroUsize>,
    dating: Dating,
    compatible: bool,
}

impl Options {
    /// Level 6, blocks of 4 MiB, and a thread for each available CPU.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the level.
    #[must_use]
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Sets the block size.
    #[must_use]
    pub fn block_size(self, block_size: BlockSize) -> Self {
        Self { block_size: Some(block_size), ..self }
    }

    /// Sets the number of worker threads: 0 for one per available CPU, 1 to work on the calling thread alone.
    /// The output does not depend on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: NonZeroUsize::new(threads), ..self }
    }

    /// Sets what is stored for stamps that have no year. By default nothing is.
    #[must_use]
    pub fn dating(self, dating: Dating) -> Self {
        Self { dating, ..self }
    }

    /// Writes version 2 of the format, which harc 1.1 and 1.2 can read. That stores no year, whatever the
    /// [dating](Options::dating), and short inputs take more room.
    #[must_use]
    pub fn compatible(self, compatible: bool) -> Self {
        Self { compatible, ..self }
    }

    pub(crate) fn version(self) -> Version {
        if self.compatible { Version::Two } else { Version::Three }
    }

    pub(crate) fn year_origin(self) -> YearOrigin {
        if self.compatible { YearOrigin::Nowhere } else { self.dating.0 }
    }

    /// The block size that was set, or else 16 MiB at level 9 and 4 MiB at the others.
    pub fn chosen_block_size(self) -> BlockSize {
        self.block_size.unwrap_or(if self.level == Level::BEST {
            BlockSize::FOR_BEST
        } else {
            BlockSize::DEFAULT
        })
    }

    pub(crate) fn thread_count(self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }
}
