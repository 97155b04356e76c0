//! From settings and data to results: the calls that fit, and those that score.

mod calls;
mod prepared;
mod score;

pub use calls::{Observed, Progress};
pub(crate) use prepared::{DEFAULT_RESTARTS, Task};
pub use score::{Score, median_absolute_deviation};
