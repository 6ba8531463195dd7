//! One block: picks a method for it, and decodes whichever was picked.

mod decode;
mod encode;
mod levels;
mod planes;

pub use decode::BlockDecoder;
pub use encode::BlockEncoder;
