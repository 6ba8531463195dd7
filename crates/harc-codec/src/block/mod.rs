//! One block: picks a method for it, and decodes whichever was picked.

mod decode;
mod encode;
mod levels;
mod short;

pub use decode::BlockDecoder;
pub(crate) use decode::Part;
pub use encode::BlockEncoder;
pub use levels::Level;
pub use short::Methods;
