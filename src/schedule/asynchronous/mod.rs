//! The asynchronous schedule (Cannelli, Facchinei, Kungurtsev and Scutari 2020).
//!
//! Each worker repeats, waiting for nobody: pick a block `i`, compute its best response from a
//! possibly stale view, and write `x_i += gamma (response - x_i)`. A worker that is
//! ahead takes over the blocks of one that lags.

mod delay_bound;
mod generation;
mod history;
mod pace;
mod run;
mod selection;
mod settings;
mod simulation;
mod threads;
mod timeline;
mod worker;

use super::{ScheduleOutcome, UpdateRule};
use crate::runtime::Control;
use crate::sync::ThreadPool;
use run::Run;
pub use selection::Selection;
pub use settings::{Asynchronous, DelayModel, Partition, Reads, Simulation};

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
        let serial = ThreadPool::serial();
        let pool = if self.simulation.is_some() { &serial } else { pool };
        let run = Run::new(self, rule, start, pool, control);
        match self.simulation {
            Some(simulation) => simulation::drive(&run, simulation, pool),
            None => threads::drive(&run, pool),
        }
        run.finish(pool)
    }
}
