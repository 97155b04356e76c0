//! Dynamic MRI (Cannelli 2019, section 2.3): minimise `|A x - y|^2 / 2 + lambda sum_j |x_j|`, where
//! the complex `x` is the images' Fourier transform along time, and `y` is measured k-space.
//!
//! A point holds real and imaginary parts, by image column, then row, then temporal frequency.
//!
//! ```
//! use asyopt::applications::mri::{Lambda, Method, Phantom, Sampling, reconstruct};
//!
//! let phantom = Phantom { shape: [4, 8, 8], sampling: Sampling::Lines, sampled: 0.5, noise: 0.0 };
//! let (scan, settings) = (phantom.generate(0)?, asyopt::Settings::default());
//! let found = reconstruct(&scan, Lambda::Ratio(0.05), Method::Auto, &settings)?;
//! assert_eq!((found.status, scan.images(&found.x).len()), (asyopt::Status::Converged, 256));
//! # Ok::<(), asyopt::Error>(())
//! ```

mod conventions;
mod focuss;
mod generator;
pub(crate) mod method;
mod objective;
mod operator;
mod problem;
mod scan;
mod surrogate;
mod time_axis;

pub use generator::{Phantom, Sampling};
pub use method::{Method, reconstruct};
pub use problem::Lambda;
pub(crate) use problem::Mri;
pub use scan::Scan;
pub use time_axis::detect_frame_axis;
