//! Problems with no finite optimum: separated classes, and their like under the Cox and Poisson losses.
//!
//! The loss falls for ever along a direction of the unpenalised coefficients that lowers none of
//! its `margins` and raises one (Albert and Anderson 1984). A small duality gap does not rule that
//! out, since it bounds the distance from the infimum. So single columns are examined before the
//! solve, and a joint `direction` is sought from its result.

mod direction;
mod margins;
mod search;

pub(super) use search::Separation;
