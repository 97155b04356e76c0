//! `asyopt::network`, as a library.

mod graphs;
mod own;
