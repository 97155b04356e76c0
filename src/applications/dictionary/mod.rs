//! Dictionary learning: minimise `|Z - X D|^2 / 2 + lambda |X|_1`, where `Z` has one sample a row,
//! and each row of `D`, an atom, lies in the unit ball.
//!
//! A point holds one block per sample, its code, and then one block per atom.
//!
//! ```
//! use asyopt::applications::dictionary::{Dictionary, Samples};
//!
//! let samples = Samples::new(2, [3.0, 4.0, -6.0, -8.0].repeat(5))?;
//! let problem = Dictionary::new(&samples, Some(1), Some(0.1))?;
//! let found = problem.learn(0, &asyopt::Settings::default())?;
//! let (_codes, atom) = problem.split(&found.x);
//! assert!((atom[0].abs() - 0.6).abs() < 1e-4);
//! # Ok::<(), asyopt::Error>(())
//! ```

mod encode;
mod exchange;
mod generator;
mod objective;
mod problem;
mod samples;
mod start;
mod surrogate;

pub use encode::Encoding;
pub use generator::PlantedDictionary;
pub use problem::Dictionary;
pub use samples::Samples;
