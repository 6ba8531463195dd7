//! The C coders, through the symbols that their `-sys` crates link.

use std::ffi::{c_int, c_uint, c_void};
use std::ptr::{null, null_mut};

use {openzl_sys as _, zstd_sys as _};

use crate::Coder;

unsafe extern "C" {
    fn HUF_compress4X_repeat(
        dst: *mut u8,
        capacity: usize,
        src: *const u8,
        len: usize,
        max_symbol: c_uint,
        table_log: c_uint,
        work: *mut u64,
        work_len: usize,
        table: *mut c_void,
        repeat: *mut c_int,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_hufOnly_wksp(
        table: *mut u32,
        dst: *mut u8,
        len: usize,
        src: *const u8,
        src_len: usize,
        work: *mut u64,
        work_len: usize,
        flags: c_int,
    ) -> usize;
    fn HIST_count(counts: *mut c_uint, max_symbol: *mut c_uint, src: *const u8, len: usize) -> usize;
    fn HUF_buildCTable_wksp(
        table: *mut usize,
        counts: *const c_uint,
        max_symbol: c_uint,
        max_bits: c_uint,
        work: *mut u64,
        work_len: usize,
    ) -> usize;
    fn HUF_getNbBitsFromCTable(table: *const usize, symbol: c_uint) -> c_uint;
    fn ZL_PivCoHuffmanEncode_scratchElements(len: usize, block: usize) -> usize;
    fn ZL_PivCoHuffmanDecode_scratchBytes(len: usize, block: usize) -> usize;
    fn ZL_PivCoHuffman_encode(
        dst: *mut u8,
        capacity: usize,
        scratch: *mut u8,
        scratch_len: usize,
        weights: *const u8,
        symbols: usize,
        table_log: c_int,
        src: *const u8,
        len: usize,
        block: usize,
        kernels: *const c_void,
    ) -> usize;
    fn ZL_PivCoHuffman_decode(
        dst: *mut u8,
        len: usize,
        scratch: *mut u8,
        scratch_len: usize,
        weights: *const u8,
        symbols: usize,
        src: *const u8,
        src_len: usize,
        block: usize,
        kernels: *const c_void,
    ) -> bool;
}

/// huff0 takes at most this much under one table.
const HUFF0_PIECE: usize = 128 << 10;
/// PivCo gets a table as often as harc does, and its library's default block.
const PIVCO_PIECE: usize = 256 << 10;
const PIVCO_BLOCK: usize = 32 << 10;
const WORK_WORDS: usize = 2048;

fn huff0_flags() -> c_int {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("bmi2").into();
    #[cfg(not(target_arch = "x86_64"))]
    0
}

/// Each piece's buffer and packed length.
#[derive(Default)]
pub struct Huff0(Vec<(Vec<u8>, usize)>);

impl Coder for Huff0 {
    fn encode(&mut self, src: &[u8]) -> usize {
        self.0.resize_with(src.len().div_ceil(HUFF0_PIECE), || (vec![0; 2 * HUFF0_PIECE], 0));
        let mut work = [0; WORK_WORDS];
        for (piece, (packed, len)) in src.chunks(HUFF0_PIECE).zip(&mut self.0) {
            let (dst, capacity, work) = (packed.as_mut_ptr(), packed.len(), work.as_mut_ptr());
            // SAFETY: each pointer comes with its buffer's length, and the table to repeat may be null.
            *len = unsafe {
                HUF_compress4X_repeat(
                    dst,
                    capacity,
                    piece.as_ptr(),
                    piece.len(),
                    255,
                    11,
                    work,
                    8 * WORK_WORDS,
                    null_mut(),
                    null_mut(),
                    huff0_flags(),
                )
            };
            assert!((2..piece.len()).contains(len), "this benchmark needs data that Huffman coding shrinks");
        }
        self.0.iter().map(|(_, len)| len).sum()
    }

    fn decode(&mut self, out: &mut [u8]) {
        let (mut work, mut table) = ([0; WORK_WORDS], [0; 1 + (1 << 12)]);
        for (piece, (packed, len)) in out.chunks_mut(HUFF0_PIECE).zip(&self.0) {
            table[0] = 12 * 0x0100_0001;
            let (table, work) = (table.as_mut_ptr(), work.as_mut_ptr());
            // SAFETY: each pointer comes with its buffer's length, and the table's first word gives its size.
            unsafe {
                HUF_decompress4X_hufOnly_wksp(
                    table,
                    piece.as_mut_ptr(),
                    piece.len(),
                    packed.as_ptr(),
                    *len,
                    work,
                    8 * WORK_WORDS,
                    huff0_flags(),
                )
            };
        }
    }
}

#[derive(Default)]
pub struct PivCo {
    /// Each piece's weights, buffer and packed length.
    pieces: Vec<(Vec<u8>, Vec<u8>, usize)>,
    scratch: Vec<u8>,
}

impl Coder for PivCo {
    fn encode(&mut self, src: &[u8]) -> usize {
        self.pieces
            .resize_with(src.len().div_ceil(PIVCO_PIECE), || (Vec::new(), vec![0; 2 * PIVCO_PIECE], 0));
        // SAFETY: each pointer comes with its buffer's length, or has the size that the headers state.
        unsafe {
            let needed = ZL_PivCoHuffmanEncode_scratchElements(PIVCO_PIECE, PIVCO_BLOCK);
            self.scratch.resize(needed.max(ZL_PivCoHuffmanDecode_scratchBytes(PIVCO_PIECE, PIVCO_BLOCK)), 0);
            let (scratch, scratch_len) = (self.scratch.as_mut_ptr(), self.scratch.len());
            for (piece, (weights, packed, len)) in src.chunks(PIVCO_PIECE).zip(&mut self.pieces) {
                let (mut counts, mut last, mut table, mut work) = ([0; 256], 255, [0; 258], [0; WORK_WORDS]);
                HIST_count(counts.as_mut_ptr(), &mut last, piece.as_ptr(), piece.len());
                let log = HUF_buildCTable_wksp(
                    table.as_mut_ptr(),
                    counts.as_ptr(),
                    last,
                    11,
                    work.as_mut_ptr(),
                    8 * WORK_WORDS,
                ) as c_uint;
                let weight = |bits| if bits == 0 { 0 } else { (log + 1 - bits) as u8 };
                *weights = (0..=last)
                    .map(|symbol| weight(HUF_getNbBitsFromCTable(table.as_ptr(), symbol)))
                    .collect();
                *len = ZL_PivCoHuffman_encode(
                    packed.as_mut_ptr(),
                    packed.len(),
                    scratch,
                    scratch_len,
                    weights.as_ptr(),
                    weights.len(),
                    log as c_int,
                    piece.as_ptr(),
                    piece.len(),
                    PIVCO_BLOCK,
                    null(),
                );
                assert!(*len <= packed.len(), "PivCo failed");
            }
        }
        self.pieces.iter().map(|(weights, _, len)| weights.len() / 2 + len).sum()
    }

    fn decode(&mut self, out: &mut [u8]) {
        let (scratch, scratch_len) = (self.scratch.as_mut_ptr(), self.scratch.len());
        for (piece, (weights, packed, len)) in out.chunks_mut(PIVCO_PIECE).zip(&self.pieces) {
            // SAFETY: each pointer comes with its buffer's length.
            assert!(unsafe {
                ZL_PivCoHuffman_decode(
                    piece.as_mut_ptr(),
                    piece.len(),
                    scratch,
                    scratch_len,
                    weights.as_ptr(),
                    weights.len(),
                    packed.as_ptr(),
                    *len,
                    PIVCO_BLOCK,
                    null(),
                )
            });
        }
    }
}
