//! Matrix completion: minimise `sum (mean + b_i + c_j + u_i' v_j - z_ij)^2 / 2` over the known
//! entries, plus `lambda / 2` times the squared norms of all factors, and `bias_lambda / 2` times
//! those of the biases.
//!
//! ```
//! use asyopt::applications::completion::{Options, Ratings, complete};
//!
//! let known = [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0), (1, 1, 4.0), (2, 0, 3.0)];
//! let mut options = Options::default();
//! (options.rank, options.lambdas) = (1, vec![1e-3]);
//! let found = complete(&Ratings::new([3, 2], known)?, &options, &asyopt::Settings::default())?;
//! assert!((found.predict(2, 1) - 6.0).abs() < 0.1);
//! # Ok::<(), asyopt::Error>(())
//! ```

pub(crate) mod agents;
mod basis;
mod completed;
mod entries;
mod factors;
mod folds;
mod generator;
mod inexact;
mod means;
mod narrow;
mod objective;
mod options;
mod path;
mod plan;
mod problem;
mod ratings;
mod ridge;
mod scores;
mod spectral;
mod validation;

pub use crate::validation::Rule;
pub use agents::complete_over;
pub use completed::{Completed, Fit};
pub(crate) use entries::{KnownEntries, Triplets};
pub(crate) use factors::Factors;
pub use folds::Metric;
pub use generator::LowRank;
pub use options::{Options, Validation};
pub use path::complete;
pub(crate) use plan::Plan;
pub(crate) use problem::Completion;
pub use ratings::Ratings;
pub(crate) use ratings::UNSEEN;
pub(crate) use scores::Scores;
