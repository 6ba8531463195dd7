//! Keeps the open files and decoders of some bundles between reads, and closes those that were used longest ago.
//!
//! A compressed bundle can be decoded only forwards. A read takes the cursor that stands nearest before its place, and
//! starts a new one only if all are past it. So reading every file twice costs two passes over the bundle, not one a file.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Cursors that are kept besides those of open files: enough for a walk through four layers of bundles.
const SPARE: usize = 12;

/// Something open, through which the bytes of one store are read.
pub(super) trait Cursor: Send {
    /// The bytes that it has at hand. It can go on to later ones, but not back.
    fn held(&self) -> Range<u64>;

    fn read_at(&mut self, at: u64, out: &mut [u8]) -> io::Result<usize>;

    /// The length of all the bytes.
    fn total(&mut self) -> io::Result<u64>;

    fn advise(&mut self, _advice: Advice) {}
}

/// What a reader knows of its next reads.
#[derive(Clone, Copy)]
pub(super) enum Advice {
    /// This byte will be read.
    Soon(u64),
    /// So will all that follow this one, for a while.
    Onwards(u64),
    /// Nothing before this byte will.
    Past(u64),
    /// All from this byte on will be read once more; or that is over.
    Again(Option<u64>),
}

/// Tells one store from all others that exist.
pub(super) type StoreId = usize;

#[derive(Default)]
struct Idle {
    /// The one used longest ago is first.
    cursors: Vec<(StoreId, Box<dyn Cursor>)>,
    leased: usize,
}

/// A cursor may own a store, which clears its own cursors when it ends. So none is ever dropped under the lock.
#[derive(Default)]
pub(super) struct Pool(Mutex<Idle>);

impl Pool {
    fn idle(&self) -> MutexGuard<'_, Idle> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cursor of `store` that has the shortest way to `at`.
    pub fn take(&self, store: StoreId, at: u64) -> Option<Box<dyn Cursor>> {
        let mut idle = self.idle();
        let own = idle.cursors.iter().enumerate().filter(|(_, (id, _))| *id == store);
        let usable =
            own.map(|(index, (_, cursor))| (index, cursor.held())).filter(|(_, held)| held.start <= at);
        let (index, _) = usable.max_by_key(|(_, held)| held.end)?;
        Some(idle.cursors.remove(index).1)
    }

    pub fn put(&self, store: StoreId, cursor: Box<dyn Cursor>) {
        let mut idle = self.idle();
        idle.cursors.push((store, cursor));
        let excess = idle.cursors.len().saturating_sub(SPARE + idle.leased);
        let closed = Vec::from_iter(idle.cursors.drain(..excess));
        drop(idle);
        drop(closed);
    }

    pub fn clear(&self, store: StoreId) {
        let closed = Vec::from_iter(self.idle().cursors.extract_if(.., |(id, _)| *id == store));
        drop(closed);
    }

    /// Makes room for this many more cursors, while the lease lasts.
    pub fn lease(self: &Arc<Self>, cursors: usize) -> Lease {
        self.idle().leased += cursors;
        Lease { pool: Arc::clone(self), cursors }
    }
}

pub(super) struct Lease {
    pool: Arc<Pool>,
    cursors: usize,
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.pool.idle().leased -= self.cursors;
    }
}
