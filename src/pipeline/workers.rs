//! The public face of the engine.

use std::fmt;

use super::Engine;
use crate::frame::{BlockSize, Options};
use harc_codec::simd::{Kernel, OVERRIDE};

/// Threads and their reusable buffers. Clones share both. No thread starts until there is work for several.
///
/// Threads do not survive `fork`, so a child process needs workers of its own.
#[derive(Clone)]
pub struct Workers(pub(crate) Engine);

impl Workers {
    /// The environment variable that names a kernel, in place of the best one for the CPU.
    pub const KERNEL_VARIABLE: &str = OVERRIDE;

    /// This many threads: 0 for one per available CPU, 1 to work on the calling thread alone.
    pub fn new(threads: usize) -> Self {
        Self(Engine::new(Options::new().threads(threads).thread_count()))
    }

    /// The same, with no more threads and blocks in flight than fit in this much memory.
    #[must_use]
    pub fn within(self, bytes: usize) -> Self {
        Self(self.0.within(bytes))
    }

    /// The same buffers without the threads, for a caller that has threads of its own.
    #[must_use]
    pub fn serial(&self) -> Self {
        Self(self.0.serial())
    }

    /// How many threads work at once on blocks of this size.
    pub fn threads(&self, block_size: BlockSize) -> usize {
        self.0.busy_threads(block_size)
    }

    /// The name of the vector kernel in use, such as `avx2`. All kernels write the same bytes.
    pub fn kernel() -> &'static str {
        Kernel::chosen().name()
    }

    /// The names of the kernels that this CPU can run.
    pub fn kernels() -> Vec<&'static str> {
        Kernel::available().into_iter().map(Kernel::name).collect()
    }
}

impl Default for Workers {
    fn default() -> Self {
        Self::new(0)
    }
}

impl fmt::Debug for Workers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workers").field("threads", &self.0.threads).finish_non_exhaustive()
    }
}
