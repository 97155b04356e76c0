//! The fields that every result has beside its kind's, such as `workers` and `parameters`.

use serde_json::{Value, json};

use super::{Answer, Overview, Report, fields};
use crate::error::Result;
use crate::runtime::RunFacts;

/// An answer whose report includes what the run said about itself.
pub(crate) struct MeasuredAnswer<'a> {
    pub(crate) answer: Box<dyn Answer + 'a>,
    pub(crate) facts: RunFacts,
    /// The size of the pool, which stands for the workers of a method that names none.
    pub(crate) threads: usize,
    /// The timed work before the run's own clock started.
    pub(crate) seconds_before: f64,
}

impl Answer for MeasuredAnswer<'_> {
    fn report(&self) -> Report {
        let mut report = self.answer.report();
        let threads = report.extra.get("threads").and_then(Value::as_u64);
        let workers = self.facts.workers.or(threads.map(|it| it as usize)).unwrap_or(self.threads);
        let mut parameters = fields(json!(self.facts.parameters));
        if let Some(Value::Object(own)) = report.extra.get_mut("parameters") {
            parameters.append(own);
        }
        let is_simulated = report.extra.get("simulated").is_some_and(|mark| *mark == true);
        report
            .with("serial_fraction", self.facts.serial_fraction.filter(|_| !is_simulated))
            .with("workers", workers)
            .with("setup_seconds", self.facts.setup_seconds.map(|it| it + self.seconds_before))
            .with("parameters", parameters)
    }

    fn advise(&self) {
        self.answer.advise();
    }

    fn overview(&self) -> Option<Overview> {
        self.answer.overview()
    }

    fn save(&self) -> Result<()> {
        self.answer.save()
    }
}
