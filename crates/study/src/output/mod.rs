//! From results to files.

mod earlier;
pub(crate) mod folder;
pub(crate) mod page;
pub(crate) mod summary;
