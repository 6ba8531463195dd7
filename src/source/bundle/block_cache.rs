//! Keeps the decoded blocks of a `.tar.harc` that readers keep coming back to.
//!
//! A merge of many small files goes round a few blocks, one for each folder, and takes a little from each. A pass from
//! front to back needs no cache, so a block is kept only once it has been decoded several times.

use std::collections::HashMap;
use std::sync::Arc;

use crate::pipeline::Buffer;

/// Listing the files and looking at their first stamps may each decode a block once.
const KEPT_FROM_DECODE: u8 = 3;
const MOST_BYTES: usize = 256 << 20;
/// A block is dropped when this many others were asked for since it was. A full cache drops no block for a new one,
/// since going round more blocks than fit would then miss every time.
const MOST_IDLE: u64 = 1024;

struct Kept {
    block: Arc<Buffer>,
    last_asked: u64,
}

/// Blocks are named by their numbers.
#[derive(Default)]
pub(super) struct BlockCache {
    decodes: HashMap<usize, u8>,
    kept: HashMap<usize, Kept>,
    asked: u64,
}

impl BlockCache {
    pub fn get(&mut self, number: usize) -> Option<Arc<Buffer>> {
        self.asked += 1;
        let kept = self.kept.get_mut(&number)?;
        kept.last_asked = self.asked;
        Some(Arc::clone(&kept.block))
    }

    /// Notes that `block` had to be decoded.
    pub fn offer(&mut self, number: usize, block: &Arc<Buffer>) {
        let decodes = self.decodes.entry(number).or_default();
        *decodes = decodes.saturating_add(1);
        self.kept.retain(|_, kept| self.asked - kept.last_asked <= MOST_IDLE);
        let held: usize = self.kept.values().map(|kept| kept.block.len()).sum();
        if *decodes >= KEPT_FROM_DECODE && held + block.len() <= MOST_BYTES {
            self.kept.insert(number, Kept { block: Arc::clone(block), last_asked: self.asked });
        }
    }
}
