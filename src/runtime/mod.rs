//! What all methods share: the coordinator, stop rules, certificates, statuses and progress.

mod certificate;
mod control;
mod coordinator;
mod delay;
mod extra;
mod facts;
mod monitor;
mod pinning;
mod progress;
mod ranks;
mod status;
pub mod sweep;
pub(crate) mod text;

pub use certificate::Certificate;
pub(crate) use control::Control;
pub use control::StopRules;
pub(crate) use coordinator::{Observer, Workers, supervise};
pub use delay::Delays;
pub use extra::{Extra, Value};
pub(crate) use facts::RunFacts;
pub(crate) use monitor::{Check, ConvergenceMonitor, StallRule};
pub use progress::{Progress, Work};
pub(crate) use ranks::larger;
pub use ranks::{Ranks, SingleRank};
pub use status::Status;
