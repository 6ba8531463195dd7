//! One block's bytes to a stream and back. Nothing here knows of files, frames or threads.

pub(crate) mod base;
pub(crate) mod block;
pub(crate) mod columns;
pub(crate) mod huffman;
pub(crate) mod lz;
pub(crate) mod pack;
