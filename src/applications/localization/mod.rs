//! Cooperative localization: minimise `sum rho(w (distance - |x_i - x_j|)^2)` over the ranges, each
//! counted once, with anchors fixed and the other nodes outside the keep-out discs. A prior
//! adds `rho(r |x_k - p_k|^2)`, which is a range of length 0 to a fixed point.
//!
//! ```
//! use asyopt::applications::localization::{Localization, Measurement, Options, Survey};
//!
//! let range = |to, distance| Measurement { from: 0, to, distance, weight: 1.0 };
//! let network = Localization::new(Survey {
//!     dimension: 2,
//!     ids: ["tag", "a", "b", "c"].map(String::from).to_vec(),
//!     anchors: vec![0.0, 0.0, 3.0, 0.0, 0.0, 4.0],
//!     ranges: vec![range(1, 5.0), range(2, 4.0), range(3, 3.0)],
//!     ..Survey::default()
//! })?;
//! let map = network.locate(&Options::default(), &asyopt::Settings::default())?;
//! assert!((map.position(0).unwrap()[1] - 4.0).abs() < 1e-4);
//! # Ok::<(), asyopt::Error>(())
//! ```

mod agents;
mod estimate;
mod frame;
mod generator;
mod geometry;
mod keep_out;
mod localizability;
mod map;
mod objective;
mod problem;
mod residuals;
mod rigidity;
mod search;
pub(crate) mod side;
mod start;
mod survey;

pub(crate) use estimate::Descended;
pub use estimate::{Loss, Options};
pub(crate) use frame::Frame;
pub use generator::SensorField;
pub use keep_out::{Disc, KeepOut, UpperBound};
pub use localizability::Localizability;
pub use map::Map;
pub use problem::{Localization, Measurement};
pub use residuals::Residuals;
pub use side::Confinement;
pub use survey::{Prior, Survey};
