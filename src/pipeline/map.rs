//! Copies a block out of a memory-mapped file, which may be changing.
//!
//! The codec never sees the map: a writer could change bytes between the histogram, the coder and the CRC. Each
//! block is mapped by the worker that needs it and unmapped at once, so mapped pages do not pile up. If the map
//! is refused, faults, or the file changed meanwhile, the block is read instead.

use std::fs::File;
use std::io;

/// Fills `out` from `offset`, and shows `watch` ever more of its start. Returns how much the file had, and whether
/// what was shown is what `out` holds.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub(crate) fn copy_block(
    file: &File,
    offset: u64,
    out: &mut [u8],
    watch: &mut dyn FnMut(&[u8]),
) -> io::Result<(usize, bool)> {
    #[cfg(target_os = "linux")]
    if guarded::copy(file, offset, out, watch).is_some() {
        return Ok((out.len(), true));
    }
    Ok((super::read_at(file, offset, out)?, false))
}

#[cfg(target_os = "linux")]
mod guarded {
    use std::cell::Cell;
    use std::fs::{File, Metadata};
    use std::os::unix::fs::MetadataExt;
    use std::sync::OnceLock;
    use std::sync::atomic::{Ordering, compiler_fence};

    /// So much is copied before it is shown.
    const PIECE: usize = 64 << 10;

    thread_local! {
        /// The first page and the length of the map that this thread is copying. A fault empties it.
        static COPYING: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    }

    /// What the process did on SIGBUS before. It gets any that is not from our map.
    static EARLIER: OnceLock<libc::sigaction> = OnceLock::new();

    /// Puts zeros in place of a map whose file has shrunk, so that the copy can run to its end.
    extern "C" fn on_bus_error(signal: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
        let (start, len) = COPYING.replace((0, 0));
        // SAFETY: the kernel passes valid information. The range replaced is this thread's own map, which
        // nothing else uses. mmap, sigaction and raise are plain system calls, safe in a handler.
        unsafe {
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
            let ours = ((*info).si_addr() as usize).wrapping_sub(start) < len;
            if !ours || libc::mmap(start as *mut _, len, libc::PROT_READ, flags, -1, 0) == libc::MAP_FAILED {
                libc::sigaction(
                    signal,
                    EARLIER.get().map_or(std::ptr::null(), std::ptr::from_ref),
                    std::ptr::null_mut(),
                );
                libc::raise(signal);
            }
        }
    }

    /// The page size, once the handler is in place.
    fn guard() -> Option<usize> {
        static PAGE: OnceLock<Option<usize>> = OnceLock::new();
        // SAFETY: zeros are a valid sigaction and signal set, and the handler has the SA_SIGINFO signature.
        *PAGE.get_or_init(|| unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_bus_error as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO;
            // A fault while the signal is blocked, as a parent may leave it, kills whatever the handler.
            let mut blocked: libc::sigset_t = std::mem::zeroed();
            libc::pthread_sigmask(libc::SIG_BLOCK, std::ptr::null(), &mut blocked);
            let mut earlier: libc::sigaction = std::mem::zeroed();
            let usable = libc::sigismember(&blocked, libc::SIGBUS) == 0
                && libc::sigaction(libc::SIGBUS, std::ptr::null(), &mut earlier) == 0
                && EARLIER.set(earlier).is_ok()
                && libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut()) == 0;
            usable.then(|| libc::sysconf(libc::_SC_PAGESIZE) as usize)
        })
    }

    pub(super) fn copy(file: &File, offset: u64, out: &mut [u8], watch: &mut dyn FnMut(&[u8])) -> Option<()> {
        let page = guard()?;
        let state = |metadata: Metadata| (metadata.len(), metadata.ctime(), metadata.ctime_nsec());
        let before = file.metadata().ok().map(state).filter(|state| state.0 >= offset + out.len() as u64)?;
        // The file may change, so the map is read only once, by a raw copy whose result is plain bytes.
        let map = memmap2::MmapOptions::new()
            .offset(offset)
            .len(out.len())
            .populate()
            .map_raw_read_only(file)
            .ok()?;
        let lead = map.as_ptr() as usize % page;
        COPYING.set((map.as_ptr() as usize - lead, lead + out.len()));
        compiler_fence(Ordering::SeqCst);
        for at in (0..out.len()).step_by(PIECE) {
            let end = out.len().min(at + PIECE);
            let piece = &mut out[at..end];
            // SAFETY: the map is as long as `out` and apart from it. If it faults, the handler maps zeros there.
            unsafe { std::ptr::copy_nonoverlapping(map.as_ptr().add(at), piece.as_mut_ptr(), piece.len()) };
            watch(&out[..end]);
        }
        compiler_fence(Ordering::SeqCst);
        let faulted = COPYING.replace((0, 0)) == (0, 0);
        // After a truncation the rest of the last page reads as zeros, with no signal.
        (!faulted && file.metadata().ok().map(state) == Some(before)).then_some(())
    }

    #[cfg(test)]
    mod tests {
        use std::io::Write;

        use super::*;

        #[test]
        fn a_file_cut_under_the_map_is_noticed_with_or_without_a_signal() {
            for (cut_to, expected) in [(1 << 20, Some(())), (0, None), (70_000, None), ((1 << 20) - 10, None)]
            {
                let mut file = tempfile::tempfile().unwrap();
                file.write_all(&vec![7; 1 << 20]).unwrap();
                let mut out = vec![0; (1 << 20) - 100];
                let mut cut = |_: &[u8]| {
                    if cut_to < 1 << 20 {
                        file.set_len(cut_to).unwrap()
                    }
                };
                assert_eq!(copy(&file, 100, &mut out, &mut cut), expected);
                assert_eq!(out.iter().all(|&byte| byte == 7), expected.is_some());
            }
        }
    }
}
