//! A completion problem on its data, in shared memory or over a network.

use std::path::Path;

use serde_json::json;

use super::data::{RatingsData, TripletField};
use super::model::{self, Fitted};
use super::settings::CompletionSettings;
use super::{advice, solution};
use crate::applications::completion::Factors;
use crate::error::Result;
use crate::kinds::block::require_room;
use crate::kinds::block::source::DataSource;
use crate::kinds::text::printable;
use crate::kinds::{Fields, Report, fields};
use crate::runtime::Status;

/// All of a job that does not depend on the method.
pub(crate) struct CompletionInstance<'a> {
    pub(super) settings: &'a CompletionSettings,
    pub(super) data: &'a RatingsData,
    pub(super) factors: Factors,
    pub(super) seed: u64,
    pub(super) given_start: Option<Vec<f64>>,
}

impl<'a> CompletionInstance<'a> {
    pub(super) fn new(
        settings: &'a CompletionSettings,
        data: &'a RatingsData,
        seed: u64,
    ) -> Result<Self> {
        let factors = settings.options.factors(&data.ratings);
        let mut instance = Self { settings, data, factors, seed, given_start: None };
        require_room(instance.size(), &format!("factors of rank {}", factors.rank))?;
        if let Some(path) = &settings.start {
            let start = instance.given_start.insert(factors.start(&data.ratings.entries, seed));
            solution::read(&factors, path, data, start)?;
        }
        Ok(instance)
    }

    /// The length of a point.
    pub(super) fn size(&self) -> u128 {
        (self.factors.rows + self.factors.columns) as u128 * self.factors.width() as u128
    }

    pub(super) fn shape(&self) -> Fields {
        let Factors { rows, columns, .. } = self.factors;
        fields(
            json!({"rows": rows, "columns": columns, "nonzeros": self.data.ratings.entries.len()}),
        )
    }

    pub(super) fn write_solution(&self, x: &[f64]) -> Result<()> {
        self.settings
            .solution
            .iter()
            .try_for_each(|path| solution::write(&self.factors, path, self.data, x))
    }

    /// Writes `train.csv`, `test.csv` and the planted factors, `truth.npz`.
    pub(super) fn export(&self, folder: &Path) -> Result<()> {
        self.data.write_instance(folder)?;
        let DataSource::Generator((recipe, seed)) = self.settings.source else { return Ok(()) };
        let layout = Factors { rank: recipe.rank, biases: false, ..self.factors };
        solution::write(&layout, &folder.join("truth.npz"), self.data, &recipe.generate(seed)?.1)
    }

    /// Refuses a fit that is off centre, unless `problem.biases` has asked for it.
    pub(super) fn check_centre(&self, x: &[f64], status: Status) -> Result<()> {
        match self.settings.biases_are_open && status.is_accurate() {
            true => advice::require_centred(&self.data.ratings, &self.factors, x),
            false => Ok(()),
        }
    }

    /// Completes the report of the final point, and warns if its predictions are poor.
    pub(super) fn describe(&self, x: &[f64], report: Report) -> Report {
        let mut report = report.with("rank", self.factors.rank);
        for (name, error) in self.factors.errors(&self.data.ratings, x) {
            report = report.with(name, error);
        }
        if let Some(fields) = &self.data.fields {
            let labels = fields.each_ref().map(TripletField::label);
            let [row, column, value] = labels.each_ref().map(|label| printable(label));
            report.summary.insert(
                0,
                format!("The values are {value}, the rows {row} and the columns {column}."),
            );
            report = report.with("fields", labels.to_vec());
        }
        if matches!(self.settings.source, DataSource::Files(_)) {
            advice::warn_if_worse_than_the_mean(&self.data.ratings, &self.factors, x);
        }
        report
    }

    /// Writes the solution of `chosen`, and a model that also holds the `others`.
    pub(super) fn save(&self, chosen: Fitted<'_>, others: &[Fitted<'_>]) -> Result<()> {
        self.write_solution(chosen.x)?;
        let write = |path| model::write(path, self.data, &self.factors, chosen, others);
        self.settings.model.as_deref().map_or(Ok(()), write)
    }
}
