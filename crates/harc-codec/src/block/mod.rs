//! One block: picks a method for it, and decodes whichever was picked.

mod choose;
mod decode;
mod encode;
mod guided;
mod hints;
mod levels;
mod short;

pub use decode::BlockDecoder;
pub(crate) use decode::Part;
pub use encode::BlockEncoder;
pub use hints::{Hints, Lessons, Schedule};
pub use levels::Level;
pub use short::Methods;
