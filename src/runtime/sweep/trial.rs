//! What a sweep solves, and what it is told of each solve.

use serde_json::{Map, Value};

use crate::runtime::{Status, Work};

/// One way to solve the problem.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The size of the pool.
    pub threads: usize,
    /// The values that tell it from the others, by config key.
    pub varied: Map<String, Value>,
}

/// One timed solve.
#[derive(Debug, Clone)]
pub struct Trial {
    /// From the data in memory to the answer.
    pub seconds: f64,
    /// How it ended.
    pub status: Status,
    /// The method that ran.
    pub algorithm: String,
    /// Its epochs, updates and delays.
    pub work: Work,
    /// The other fields of its `result` record, such as `objective` and `setup_seconds`.
    pub fields: Map<String, Value>,
}

impl Trial {
    pub(super) fn number(&self, field: &str) -> Option<f64> {
        self.fields.get(field)?.as_f64()
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.fields.get("simulated").is_some_and(|mark| !mark.is_null() && *mark != false)
    }
}
