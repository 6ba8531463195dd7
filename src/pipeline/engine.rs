//! The workers and their scratch, shared by everything that one caller does.

use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::buffer::{Buffer, Loan, Shelf};
use crate::BlockSize;
use harc_codec::block::{BlockDecoder, BlockEncoder};
use harc_codec::simd::Kernel;

/// More threads than this only cost memory.
const MOST_THREADS: usize = 1024;

#[derive(Default)]
struct Shared {
    /// Started on first use, so that one small input costs no thread.
    pool: OnceLock<Option<ThreadPool>>,
    encoders: Shelf<BlockEncoder>,
    decoders: Shelf<BlockDecoder>,
    raw: Shelf<Vec<u8>>,
    packed: Shelf<Vec<u8>>,
    streams: Shelf<Vec<u8>>,
}

#[derive(Clone)]
pub(crate) struct Engine {
    shared: Arc<Shared>,
    pub kernel: Kernel,
    pub threads: usize,
    /// The bytes that work in flight may take.
    memory: usize,
    /// The most blocks that a reader has in flight besides the one that it waits for.
    most_ahead: usize,
}

impl Engine {
    pub fn new(threads: usize) -> Self {
        Self::on(Kernel::chosen(), threads)
    }

    pub fn on(kernel: Kernel, threads: usize) -> Self {
        Self {
            shared: Arc::default(),
            kernel,
            threads: threads.clamp(1, MOST_THREADS),
            memory: usize::MAX,
            most_ahead: usize::MAX,
        }
    }

    /// The same, with no more threads and blocks in flight than fit in `memory` bytes.
    pub fn within(self, memory: usize) -> Self {
        let threads = self.threads.min(memory / Self::thread_cost(BlockSize::DEFAULT)).max(1);
        Self { threads, memory, ..self }
    }

    /// The same scratch without the workers, for a job that is itself on a worker.
    pub fn serial(&self) -> Self {
        Self { threads: 1, ..self.clone() }
    }

    /// The same workers, for one of many readers, which may have only this many blocks decoded ahead.
    pub fn reading_ahead(&self, blocks: usize) -> Self {
        Self { most_ahead: blocks, ..self.clone() }
    }

    /// Address space for one thread that compresses, with its share of the queue. The highest level sets it: 88 MiB
    /// for the default block, and 232 MiB for that of level 9.
    fn thread_cost(block_size: BlockSize) -> usize {
        (40 << 20) + 12 * block_size.max(BlockSize::DEFAULT).get()
    }

    /// The same for one that decodes.
    fn reading_cost(block_size: BlockSize) -> usize {
        (64 << 20) + 6 * block_size.get()
    }

    fn threads_costing(&self, cost: usize) -> usize {
        self.threads.min(self.memory / cost).max(1)
    }

    pub fn busy_threads(&self, block_size: BlockSize) -> usize {
        self.threads_costing(Self::thread_cost(block_size))
    }

    /// How many blocks to keep in flight. With 1, the calling thread does the work. A block that reviews its hints takes
    /// twice as long as the others, which must not run out of work meanwhile.
    pub fn depth(&self, block_size: BlockSize) -> usize {
        2 * self.busy_threads(block_size) - 1
    }

    /// The same for decoding, where a block takes less memory and its time varies more.
    pub fn reading_depth(&self, block_size: BlockSize) -> usize {
        match self.threads_costing(Self::reading_cost(block_size)) {
            1 => 1,
            threads => (2 * threads).min(self.most_ahead) + 1,
        }
    }

    /// The workers. If the system refuses threads, there are fewer, or none.
    pub(super) fn pool(&self) -> Option<&ThreadPool> {
        let counts = std::iter::successors(Some(self.threads), |threads| Some(threads / 2))
            .take_while(|&threads| threads > 1);
        let start = || {
            counts.into_iter().find_map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().ok())
        };
        self.shared.pool.get_or_init(start).as_ref()
    }

    pub fn encoder(&self) -> Loan<BlockEncoder> {
        self.shared.encoders.borrow(|| BlockEncoder::new(self.kernel))
    }

    pub fn decoder(&self) -> Loan<BlockDecoder> {
        self.shared.decoders.borrow(|| BlockDecoder::new(self.kernel))
    }

    /// An empty buffer for original bytes.
    pub fn raw_buffer(&self) -> Buffer {
        Buffer::new(self.shared.raw.borrow(Vec::new))
    }

    /// An empty buffer for frames that are read.
    pub fn packed_buffer(&self) -> Buffer {
        Buffer::new(self.shared.packed.borrow(Vec::new))
    }

    /// An empty vector for a stream that is written.
    pub fn stream(&self) -> Loan<Vec<u8>> {
        let mut stream = self.shared.streams.borrow(Vec::new);
        stream.clear();
        stream
    }
}
