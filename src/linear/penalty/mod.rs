//! Penalties on the norm `t` of a block: a coefficient's magnitude, or a group's Euclidean norm.
//!
//! Each is a difference of convex functions, `l1 t + l2 t^2 / 2 - h(t)` with `h` smooth and
//! `h'(0) = 0`. Methods replace `h` by its tangent, so they need only the proximal map of the
//! elastic net. The sparse-group penalty adds an entrywise term, whose map comes before that one.

mod elastic_net;
mod exp;
mod function;
mod log;
mod mcp;
pub(crate) mod parameter;
mod scad;
mod table;

pub(crate) use function::ElasticNetWeights;
use function::NormPenalty;
pub use table::Penalty;
