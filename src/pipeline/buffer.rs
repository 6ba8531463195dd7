//! Buffers and scratch that go back on a shelf when dropped, so that a long run touches no new memory.

use std::io::{self, Read};
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, PoisonError};

pub(super) struct Shelf<T>(Arc<Mutex<Vec<T>>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Shelf<T> {
    /// The item returned last, which is the likeliest to be in a cache, or a new one.
    pub fn borrow(&self, make: impl FnOnce() -> T) -> Loan<T> {
        let item = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop();
        Loan { item: Some(item.unwrap_or_else(make)), shelf: Self(Arc::clone(&self.0)) }
    }
}

pub(crate) struct Loan<T> {
    item: Option<T>,
    shelf: Shelf<T>,
}

impl<T> Deref for Loan<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.item.as_ref().expect("the item leaves only on drop")
    }
}

impl<T> DerefMut for Loan<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.item.as_mut().expect("the item leaves only on drop")
    }
}

impl<T> Drop for Loan<T> {
    fn drop(&mut self) {
        self.shelf.0.lock().unwrap_or_else(PoisonError::into_inner).extend(self.item.take());
    }
}

/// Bytes whose length can change without clearing them again.
pub(crate) struct Buffer {
    room: Loan<Vec<u8>>,
    len: usize,
}

impl Buffer {
    pub(super) fn new(room: Loan<Vec<u8>>) -> Self {
        Self { room, len: 0 }
    }

    /// Bytes that are added hold whatever the buffer held before.
    pub fn set_len(&mut self, len: usize) {
        if self.room.len() < len {
            // Rounding up spares a new allocation for each slightly larger block.
            let mut larger = vec![0; len.next_multiple_of(len.next_power_of_two().div_ceil(4))];
            larger[..self.len].copy_from_slice(self);
            *self.room = larger;
        }
        self.len = len;
    }

    pub fn extend(&mut self, bytes: &[u8]) {
        let old = self.len;
        self.set_len(old + bytes.len());
        self[old..].copy_from_slice(bytes);
    }

    /// Reads once, up to a length of `limit`, and returns how many bytes came.
    pub fn read_some(&mut self, input: &mut (impl Read + ?Sized), limit: usize) -> io::Result<usize> {
        let old = self.len;
        // Short inputs are common, and should not each cost a whole block of fresh memory.
        let small = 128 << 10;
        self.set_len(if old < small && self.room.len() <= small { limit.min(small) } else { limit });
        let read = loop {
            match input.read(&mut self[old..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => break other,
            }
        };
        self.len = old + *read.as_ref().unwrap_or(&0);
        read
    }

    /// Reads up to a length of `limit`, or to the end of the input.
    pub fn fill(&mut self, input: &mut (impl Read + ?Sized), limit: usize) -> io::Result<()> {
        while self.len < limit && self.read_some(input, limit)? > 0 {}
        Ok(())
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.room[..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.room[..self.len]
    }
}

/// Fills `out` from `offset`, and returns how much the file had. Only on Unix does that leave the file's position alone.
pub(crate) fn read_at(file: &std::fs::File, offset: u64, out: &mut [u8]) -> io::Result<usize> {
    let mut done = 0;
    while done < out.len() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, &mut out[done..], offset + done as u64);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, &mut out[done..], offset + done as u64);
        match read {
            Ok(0) => break,
            Ok(read) => done += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}
