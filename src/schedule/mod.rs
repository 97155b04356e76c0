//! The published shared-memory methods, with the update rule apart from the schedule.
//!
//! A problem implements `Problem` and one or both of `UpdateRule` (block by block) and
//! `Composite` (whole gradients). The schedules here run any such problem.

mod asynchronous;
mod blocks;
mod check_schedule;
mod iterate;
mod problem;
mod step;
mod straggler;
mod synchronous;
mod tracker;
mod validation;
mod weight;

pub use asynchronous::{Asynchronous, DelayModel, Partition, Reads, Selection, Simulation};
pub(crate) use blocks::BlockLayout;
pub(crate) use problem::{
    CHANGE_WORK, CheckCost, CheckWork, Composite, JobWork, OBJECTIVE_ROUNDING, POLL_WORK, Problem,
    SharedViews, UpdateRule,
};
pub use step::{StepRule, Steps};
pub use straggler::Stragglers;
pub(crate) use synchronous::{ByGradient, ByRule, sparsa};
pub use synchronous::{Fista, Flexa, Grock};
pub(crate) use tracker::{IterateTracker, ScheduleOutcome};
pub use weight::ProximalWeight;
