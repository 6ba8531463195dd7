//! Buffers on huge pages. They share an arena for as long as it has room, which is all that a short run needs. After
//! that, large ones get a map each.

use std::alloc::Layout;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::extents::Extents;

const PAGE: usize = 2 << 20;
/// Smaller allocations are left to the system's allocator, which takes no lock for them.
const SMALLEST: usize = 4 * UNIT;
const MAPPED_FROM: usize = PAGE / 8;
/// Larger ones would be hard to find room for again, and the arena never gives memory back.
const LARGEST_SHARED: usize = 5 << 20;
const UNIT: usize = 1 << 10;

type Units = Extents<384>;
const ARENA_LEN: usize = Units::UNITS * UNIT;

/// The arena's address, or 0 if there is none.
static ARENA: OnceLock<usize> = OnceLock::new();
static UNITS: Mutex<Units> = Mutex::new(Units::new());

fn units() -> MutexGuard<'static, Units> {
    UNITS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Zeros. The kernel aligns a map whose length is a multiple of the huge page; one that would be mostly unused is not
/// asked for.
fn map(size: usize) -> *mut u8 {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous map touches no existing memory, and the advice changes no contents.
    unsafe {
        let memory = libc::mmap(std::ptr::null_mut(), mapped_len(size), access, flags, -1, 0);
        if memory == libc::MAP_FAILED {
            return std::ptr::null_mut();
        }
        libc::madvise(memory, (size + PAGE / 4) / PAGE * PAGE, libc::MADV_HUGEPAGE);
        memory.cast()
    }
}

fn mapped_len(size: usize) -> usize {
    if size + PAGE / 4 < PAGE { size } else { size.next_multiple_of(PAGE) }
}

/// The units of an allocation, if it is in the arena.
fn place(memory: *mut u8, size: usize) -> Option<Range<usize>> {
    let offset = memory.addr().wrapping_sub(*ARENA.get().filter(|&&arena| arena != 0)?);
    (offset < ARENA_LEN).then(|| offset / UNIT..offset / UNIT + size.div_ceil(UNIT))
}

/// Whether `ulimit -v` or `ulimit -d` is set. They count the arena's unused part too, which a large buffer or a C
/// library's decoder may then lack.
fn is_space_limited() -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to a live rlimit.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    })
}

fn from_arena(size: usize, zeroed: bool) -> Option<*mut u8> {
    let arena =
        *ARENA.get_or_init(|| if is_space_limited() { 0 } else { map(ARENA_LEN).expose_provenance() });
    (arena != 0 && size <= LARGEST_SHARED).then_some(())?;
    let (start, stale) = units().take(size.div_ceil(UNIT))?;
    let memory = std::ptr::with_exposed_provenance_mut::<u8>(arena + start * UNIT);
    if zeroed {
        // SAFETY: these units are within the arena, and were just taken. The others are as the kernel made them.
        unsafe { memory.write_bytes(0, stale * UNIT) };
    }
    Some(memory)
}

pub(super) fn suits(layout: Layout) -> bool {
    layout.size() >= SMALLEST && layout.align() <= UNIT
}

/// `None` leaves it to the system's allocator, and null means that there is no memory.
pub(super) fn alloc(layout: Layout, zeroed: bool) -> Option<*mut u8> {
    let size = suits(layout).then_some(layout.size())?;
    from_arena(size, zeroed).or_else(|| (size >= MAPPED_FROM).then(|| map(size)))
}

/// Whether an allocation with this layout came from [`alloc`].
pub(super) fn owns(memory: *mut u8, layout: Layout) -> bool {
    suits(layout) && (layout.size() >= MAPPED_FROM || place(memory, layout.size()).is_some())
}

/// # Safety
/// `memory` must be from [`alloc`] with this layout, and no longer in use.
pub(super) unsafe fn free(memory: *mut u8, layout: Layout) {
    match place(memory, layout.size()) {
        Some(range) => units().release(range),
        // SAFETY: this is the range that `map` made.
        None => _ = unsafe { libc::munmap(memory.cast(), mapped_len(layout.size())) },
    }
}

/// Lets an allocation grow to `size` where it is, if it can.
///
/// # Safety
/// `memory` must be in use with this layout.
pub(super) unsafe fn resize(memory: *mut u8, layout: Layout, size: usize) -> bool {
    place(memory, layout.size()).is_some_and(|now| {
        (layout.size()..=LARGEST_SHARED).contains(&size)
            && units().claim(now.end..now.start + size.div_ceil(UNIT))
    })
}
