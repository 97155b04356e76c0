//! `asyflexa-ws`: asynchronous sweeps on working sets, accelerated.
//!
//! | step | function | with |
//! |---|---|---|
//! | 1. certify | `solver::WorkingSetSolver::certify` | `objective`, `dual_point` |
//! | 2. select | `solver::WorkingSetSolver::select` | `selection`, `runs` |
//! | 3. model | `newton::Newton::model` | `hessian`, `reuse`, `posing`, `model` |
//! | 4. sweep | `rounds::Minimiser::sweep` | `sweep`, `gram_sweep`, `residual_sweep`, `sparse_gram`, `shrinking` |
//! | 5. accelerate | `rounds::Minimiser::accelerate` | `active_set`, `dual_newton`, `subspace` |
//! | 6. check | `newton::Newton::check` | `anderson`, `line_search` |
//!
//! Only steps 1 and 6 decide the answer. The others shape steps, so they may use single precision
//! and estimates, as `strategy` chooses from the `costs`.
//!
//! "Needed by" names the problems of `scripts/compare.py` that are slower without a special case,
//! with the ratio of their times on one thread.

mod active_set;
mod anderson;
mod context;
mod costs;
mod dual_newton;
mod dual_point;
mod gram_sweep;
mod hessian;
mod image;
mod line_search;
mod model;
mod newton;
mod objective;
mod posing;
mod residual_sweep;
mod reuse;
mod rounds;
mod runs;
mod selection;
mod shrinking;
mod solver;
mod sparse_gram;
mod strategy;
mod subspace;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use context::WorkingSetOptions;
pub(crate) use solver::WorkingSetSolver;
