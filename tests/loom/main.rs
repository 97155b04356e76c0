//! Loom models: the lock-free structures under every interleaving and every reordering that the
//! memory model allows. Their source is compiled here a second time, against loom's atomics.
#![allow(unsafe_code)]
#![allow(dead_code, reason = "the models use only part of each structure")]

#[path = "../../src/sync/mailbox.rs"]
mod mailbox;
#[path = "../../src/sync/pool.rs"]
mod pool;
#[path = "../../src/sync/signal.rs"]
mod signal;
#[path = "../../src/sync/stripes.rs"]
mod stripes;
#[path = "../../src/sync/tickets.rs"]
mod tickets;
#[path = "../../src/sync/update_log.rs"]
mod update_log;
#[path = "../../src/sync/vector.rs"]
mod vector;
#[path = "../../src/sync/volunteers.rs"]
mod volunteers;

mod messages;
mod models;
mod sharing;
mod shim;
mod takeover;
