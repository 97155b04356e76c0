//! From settings and data to results: the calls that fit, and those that score.

mod calls;
mod huber;
mod memory;
mod prepared;
mod score;
mod stacked;

pub use calls::{Observed, Progress};
#[cfg(feature = "cli")]
pub(crate) use huber::DELTA_PER_MAD;
pub(crate) use prepared::{DEFAULT_RESTARTS, Task};
pub use score::{Score, median_absolute_deviation};
