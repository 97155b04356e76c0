//! The asynchronous schedule (Cannelli, Facchinei, Kungurtsev and Scutari 2020).
//!
//! Each worker repeats, waiting for nobody: pick a block `i`, compute its best response from a
//! possibly stale view, and write `x_i += gamma (response - x_i)`. A worker that is
//! ahead takes over the blocks of one that lags.

mod delay_bound;
mod history;
mod selection;
mod settings;
mod simulation;
mod threads;
mod worker;

use super::{ScheduleOutcome, UpdateRule};
use crate::runtime::Control;
use crate::sync::ThreadPool;
pub use selection::Selection;
pub use settings::{Asynchronous, DelayModel, Partition, Reads, Simulation};
use worker::Worker;

impl Asynchronous {
    /// Minimises from `start`, which must be feasible.
    pub(crate) fn solve<R: UpdateRule>(
        &self,
        rule: &R,
        start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> ScheduleOutcome {
        control.use_parameters(&self.parameters());
        match self.simulation {
            Some(simulation) => simulation.run(self, rule, start, control),
            None => threads::run(
                self,
                |run, index| Worker::new(run, index).work(),
                rule,
                start,
                pool,
                control,
            ),
        }
    }
}
