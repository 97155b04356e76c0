//! Everything that threads share: every atomic in the crate. `tests/loom` holds their models.
#![allow(unsafe_code)]

mod clock;
mod division;
mod interrupt;
mod pool;
mod shim;
mod signal;
mod tickets;
mod update_log;
mod vector;
mod volunteers;

pub(crate) mod mailbox;
pub(crate) mod stripes;

pub(crate) use clock::{Gauges, UpdateClock};
pub(crate) use division::{balance, shard, split};
pub(crate) use interrupt::interrupted;
#[cfg(feature = "cli")]
pub(crate) use interrupt::{catch_interrupts, pass_on_ctrl_c};
pub use pool::ThreadPool;
pub(crate) use pool::cores;
pub(crate) use shim::Backoff;
pub(crate) use signal::{Flag, StopSignal};
pub(crate) use tickets::Tickets;
pub(crate) use update_log::UpdateLog;
pub(crate) use vector::SharedVector;
pub(crate) use volunteers::Volunteers;
