//! What a solve tells its user.

use serde_json::{Map, Value};

use crate::error::Result;
use crate::linear::Model;
use crate::runtime::{Status, Work};

/// Named values of a record, in order.
pub(crate) type Fields = Map<String, Value>;

/// The fields of a `json!({ ... })` object.
pub(crate) fn fields(object: Value) -> Fields {
    match object {
        Value::Object(fields) => fields,
        other => unreachable!("{other} is not an object"),
    }
}

/// A model as the person who will use it sees it.
pub(crate) struct Overview {
    /// Labelled lines, which the status, the time and the files join.
    pub(crate) facts: Vec<[String; 2]>,
    pub(crate) paragraphs: Vec<Vec<String>>,
    /// The last paragraph, of commands to try.
    pub(crate) next_steps: Vec<String>,
    pub(crate) model: Result<Model>,
}

/// The kind's part of the `result` record. Numbers that do not apply are `None`.
#[derive(Debug, Clone)]
pub(crate) struct Report {
    pub(crate) status: Status,
    /// The method that ran, so never `auto`.
    pub(crate) algorithm: String,
    pub(crate) objective: Option<f64>,
    pub(crate) gap: Option<f64>,
    pub(crate) stationarity: Option<f64>,
    pub(crate) lambda: Option<f64>,
    pub(crate) nonzeros: Option<usize>,
    pub(crate) intercept: Option<f64>,
    pub(crate) work: Work,
    /// Further fields. The summary shows those that are single values. `simulated: true` marks
    /// a run whose time says nothing about the workers that it models.
    pub(crate) extra: Fields,
    /// Lines for people, which follow the summary.
    pub(crate) summary: Vec<String>,
}

impl Report {
    pub(crate) fn new(status: Status, algorithm: impl Into<String>, work: Work) -> Self {
        Self {
            status,
            algorithm: algorithm.into(),
            objective: None,
            gap: None,
            stationarity: None,
            lambda: None,
            nonzeros: None,
            intercept: None,
            work,
            extra: Fields::new(),
            summary: vec![],
        }
    }

    pub(crate) fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.extra.insert(field.to_owned(), value.into());
        self
    }
}
