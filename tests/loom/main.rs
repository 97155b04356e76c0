//! Loom models: the lock-free structures under every interleaving and every reordering that the
//! memory model allows. Their source is compiled here a second time, against loom's atomics.
#![allow(unsafe_code)]
#![allow(dead_code, reason = "the models use only part of each structure")]

#[path = "../../src/shared/bulletin.rs"]
mod bulletin;
#[path = "../../src/shared/crew.rs"]
mod crew;
#[path = "../../src/shared/journal.rs"]
mod journal;
#[path = "../../src/shared/mailbox.rs"]
mod mailbox;
#[path = "../../src/shared/signal.rs"]
mod signal;
#[path = "../../src/shared/vector.rs"]
mod vector;

mod messages;
mod models;
mod sync;
