//! A small neural classifier whose rows are divided among agents.
