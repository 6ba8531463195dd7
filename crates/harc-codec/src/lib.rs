//! One block's bytes to a stream and back. Nothing here knows of files, frames or threads.
//!
//! `block` picks a method for a block. `columns` is the log model, which turns text into many short streams, and `pack`
//! codes each of those with the best of `huffman`, `lz` and a few simple transforms. `short` codes text that is too short
//! to pay for tables. `simd` has the vector kernels.
//! `view` is what a query may ask of a block without decoding it.

pub mod base;
pub mod block;
mod columns;
pub mod huffman;
mod lz;
mod pack;
mod short;
pub mod simd;
pub mod view;
