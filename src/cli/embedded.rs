//! `solve` and `sweep` inside another program, on a problem of its own.
