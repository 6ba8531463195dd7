//! Runs jobs in parallel and hands their results back in order.

use std::collections::VecDeque;

use crossbeam_channel::{Receiver, bounded};

use super::Engine;

enum Slot<T> {
    Done(T),
    Running(Receiver<T>),
}

pub(crate) struct Ordered<T> {
    pub engine: Engine,
    /// The most jobs in flight.
    pub depth: usize,
    slots: VecDeque<Slot<T>>,
}

impl<T: Send + 'static> Ordered<T> {
    pub fn new(engine: Engine, depth: usize) -> Self {
        Self { engine, depth, slots: VecDeque::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Whether a result must be taken before another job is given.
    pub fn is_full(&self) -> bool {
        self.slots.len() >= self.depth
    }

    /// Starts `job`. If it is `slight`, or is known to be the only one, a worker is not worth waking.
    pub fn push(&mut self, slight: bool, job: impl FnOnce(&Engine) -> T + Send + 'static) {
        let pool = if slight || self.depth == 1 { None } else { self.engine.pool() };
        let slot = match pool {
            None => Slot::Done(job(&self.engine)),
            Some(pool) => {
                let (sender, receiver) = bounded(1);
                let engine = self.engine.clone();
                // Sending fails only if the caller has stopped listening.
                pool.spawn_fifo(move || drop(sender.send(job(&engine))));
                Slot::Running(receiver)
            }
        };
        self.slots.push_back(slot);
    }

    /// Waits for the oldest result.
    pub fn pop(&mut self) -> Option<T> {
        Some(match self.slots.pop_front()? {
            Slot::Done(result) => result,
            Slot::Running(receiver) => receiver.recv().expect("rayon aborts if a job panics"),
        })
    }
}
