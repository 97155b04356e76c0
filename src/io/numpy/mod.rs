//! NumPy's `.npy` and `.npz`, and SciPy's sparse matrices inside the latter.

mod archive;
mod array;
mod dense;
mod element;
mod header;
mod indices;
mod npz;
mod scipy;

pub(super) use archive::Archive;
pub(crate) use array::{Array, Values};
pub(super) use dense::read as read_npy;
pub(super) use element::Element;
pub(super) use header::MAGIC;
pub(super) use npz::read as read_npz;
