//! Whole archives: writing them, reading them in order or at random, and recovering damaged ones.

mod backwards;
pub(crate) mod compressor;
pub(crate) mod cut;
mod decoder;
pub(crate) mod decompressor;
mod encoder;
pub(crate) mod frames;
pub(crate) mod index;
mod packet;
mod reader;
pub(crate) mod recovery;
mod salvage;
mod timeline;
mod writer;
mod years;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use index::Block;
pub use reader::Reader;
pub use recovery::{Loss, Recovery, recover};
