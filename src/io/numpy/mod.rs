//! NumPy's `.npy` and `.npz`, and SciPy's sparse matrices inside the latter.

mod archive;
mod array;
mod dense;
mod element;
mod header;
mod indices;
mod scipy;

pub(super) use archive::{Archive, read as read_npz};
pub(crate) use array::{Array, Values};
pub(super) use dense::read as read_npy;
pub(super) use header::{MAGIC, header_bytes};
