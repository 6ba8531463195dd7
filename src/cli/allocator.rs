//! The programs' allocator. It turns running out of memory into a message and an exit code, and on Linux it
//! puts large buffers on huge pages, which saves most of the page faults of a short run.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU8, Ordering};

use super::sys;

static EXIT_CODE: AtomicU8 = AtomicU8::new(1);

/// Sets the exit code for running out of memory.
pub(super) fn exit_with(code: u8) {
    EXIT_CODE.store(code, Ordering::Relaxed);
}

/// The system's allocator, but for large buffers.
pub struct Allocator;

fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        sys::die(b"harc: out of memory; a smaller -b or -j needs less\n", EXIT_CODE.load(Ordering::Relaxed));
    }
    memory
}

// SAFETY: each layout is served and freed by one of two sound allocators, chosen from the layout alone.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are those of `System`.
        or_exit(if huge::suits(layout) { huge::map(layout) } else { unsafe { System.alloc(layout) } })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above. A new map is zeros.
        or_exit(if huge::suits(layout) { huge::map(layout) } else { unsafe { System.alloc_zeroed(layout) } })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller got `memory` for this layout, so from the same side.
        unsafe {
            if huge::suits(layout) { huge::unmap(memory, layout) } else { System.dealloc(memory, layout) }
        }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for `memory` and for the new size at this alignment. The copy is within both.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, layout.align());
            if !huge::suits(layout) && !huge::suits(wanted) {
                return or_exit(System.realloc(memory, layout, size));
            }
            let moved = self.alloc(wanted);
            moved.copy_from_nonoverlapping(memory, size.min(layout.size()));
            self.dealloc(memory, layout);
            moved
        }
    }
}

#[cfg(target_os = "linux")]
mod huge {
    use std::alloc::Layout;

    const PAGE: usize = 2 << 20;

    pub fn suits(layout: Layout) -> bool {
        layout.size() >= PAGE / 8 && layout.align() <= 4096
    }

    /// The kernel aligns a map whose length is a multiple of the huge page.
    fn mapped_len(layout: Layout) -> usize {
        if layout.size() + PAGE / 4 < PAGE { layout.size() } else { layout.size().next_multiple_of(PAGE) }
    }

    /// A huge page that would be mostly unused is not asked for.
    pub fn map(layout: Layout) -> *mut u8 {
        let (len, access) = (mapped_len(layout), libc::PROT_READ | libc::PROT_WRITE);
        // SAFETY: a new anonymous map touches no existing memory, and the advice changes no contents.
        unsafe {
            let memory =
                libc::mmap(std::ptr::null_mut(), len, access, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0);
            if memory == libc::MAP_FAILED {
                return std::ptr::null_mut();
            }
            libc::madvise(memory, (layout.size() + PAGE / 4) / PAGE * PAGE, libc::MADV_HUGEPAGE);
            memory.cast()
        }
    }

    /// # Safety
    /// `memory` must be from [`map`] with this layout, and no longer in use.
    pub unsafe fn unmap(memory: *mut u8, layout: Layout) {
        // SAFETY: this is the range that `map` made.
        unsafe { libc::munmap(memory.cast(), mapped_len(layout)) };
    }
}

#[cfg(not(target_os = "linux"))]
mod huge {
    use std::alloc::Layout;

    pub fn suits(_: Layout) -> bool {
        false
    }

    pub fn map(_: Layout) -> *mut u8 {
        std::ptr::null_mut()
    }

    /// # Safety
    /// No layout suits, so this is never called.
    pub unsafe fn unmap(_: *mut u8, _: Layout) {}
}
