//! Seeded instances of sparse regression.
//!
//! Every column has a random stream of its own, so an instance is the same for any number of
//! threads, and a process can make only the columns that it owns.

mod columns;
mod givens;
mod gondzio;
mod nesterov;
mod planted;
mod recipe;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::error::Result;
pub(crate) use recipe::{Design, Family, Instance, Recipe, Truth};

impl Recipe {
    pub(crate) fn generate(&self) -> Result<Instance> {
        self.generate_columns(0..self.columns)
    }

    /// The instance with only these columns in memory. The target and the truth are whole.
    pub(crate) fn generate_columns(&self, range: Range<usize>) -> Result<Instance> {
        assert!(range.end <= self.columns && self.nonzeros <= self.columns);
        match self.family {
            Family::Planted { design, noise } => planted::generate(self, design, noise, range),
            Family::Nesterov => nesterov::generate(self, range),
            Family::Gondzio { condition } => gondzio::generate(self, condition, range),
            Family::Givens { condition } => givens::generate(self, condition, range),
        }
    }
}
