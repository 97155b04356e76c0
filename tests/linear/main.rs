//! Tests of `asyopt::linear`, as a program uses it. They need no feature.

mod common;

mod families;
mod fits;
mod hard;
mod input;
mod layouts;
mod losses;
mod memory;
mod smooth;
