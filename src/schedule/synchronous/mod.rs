//! The synchronous methods: every iteration waits for all workers.

mod fista;
mod flexa;
mod grock;
mod responses;
mod sparsa;
mod workers;

pub use fista::Fista;
pub use flexa::Flexa;
pub use grock::Grock;
pub(crate) use responses::{ByGradient, ByRule};
pub(crate) use sparsa::sparsa;
