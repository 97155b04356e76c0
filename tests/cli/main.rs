//! Tests of the `asyopt` binary, as its users run it.

mod common;

mod commands;

// Files.

// Linear models.

// Published methods.

// Problems with vector blocks.

// Networks.
