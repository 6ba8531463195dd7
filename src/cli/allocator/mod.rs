//! The programs' allocator. It turns running out of memory into a message and an exit code. On Linux it keeps
//! buffers on huge pages, since page faults would otherwise be a third of a short run.

#[cfg(target_os = "linux")]
mod extents;
#[cfg(target_os = "linux")]
mod huge;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU8, Ordering};

use super::sys;

static EXIT_CODE: AtomicU8 = AtomicU8::new(1);

/// Sets the exit code for running out of memory.
pub(super) fn exit_with(code: u8) {
    EXIT_CODE.store(code, Ordering::Relaxed);
}

/// The system's allocator, but for buffers.
pub struct Allocator;

fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        sys::die(b"harc: out of memory; a smaller -b or -j needs less\n", EXIT_CODE.load(Ordering::Relaxed));
    }
    memory
}

// SAFETY: each allocation is served by one of two sound allocators, and `huge` knows which are its own.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are those of `System`.
        or_exit(huge::alloc(layout, false).unwrap_or_else(|| unsafe { System.alloc(layout) }))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(huge::alloc(layout, true).unwrap_or_else(|| unsafe { System.alloc_zeroed(layout) }))
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller got `memory` for this layout, and it goes back to the side that it came from.
        unsafe {
            if huge::owns(memory, layout) {
                huge::free(memory, layout)
            } else {
                System.dealloc(memory, layout)
            }
        }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for `memory` and for the new size at this alignment. The copy is within both.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, layout.align());
            if !huge::owns(memory, layout) && !huge::suits(wanted) {
                return or_exit(System.realloc(memory, layout, size));
            }
            if huge::resize(memory, layout, size) {
                return memory;
            }
            let moved = self.alloc(wanted);
            moved.copy_from_nonoverlapping(memory, size.min(layout.size()));
            self.dealloc(memory, layout);
            moved
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod huge {
    use std::alloc::Layout;

    pub fn suits(_: Layout) -> bool {
        false
    }

    pub fn alloc(_: Layout, _zeroed: bool) -> Option<*mut u8> {
        None
    }

    pub fn owns(_: *mut u8, _: Layout) -> bool {
        false
    }

    /// # Safety
    /// It owns nothing, so this is never called.
    pub unsafe fn free(_: *mut u8, _: Layout) {}

    /// # Safety
    /// It does nothing.
    pub unsafe fn resize(_: *mut u8, _: Layout, _size: usize) -> bool {
        false
    }
}
