//! `asyopt fit` and `asyopt predict` as calls, which print nothing and catch no signal.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use tracing_subscriber::layer::SubscriberExt;

use super::defaults;
use crate::cli::embedded::Warnings;
use crate::cli::plan::{Plan, TimedAnswer};
use crate::cli::records::RunInfo;
use crate::cli::summary::render_overview;
use crate::config::data::data_options;
use crate::config::{Assignment, Document};
use crate::error::{Error, Result};
use crate::io::{self, Cell, Frame};
use crate::kinds::linear::{StoredModel, describe_stored};
use crate::kinds::predict::{Predictions, Request};
use crate::linear::Model;
use crate::runtime::Observer;

/// The rows that a [`TableModel`] is fitted or applied to.
#[derive(Debug)]
pub enum TableInput {
    /// A file in any format that the command reads.
    Path(String),
    /// A table in memory.
    Frame(Frame),
}

impl TableInput {
    fn into_document(self) -> Result<Document> {
        match self {
            Self::Path(path) => Document::default().with([&Assignment::new("data.path", path)]),
            Self::Frame(frame) => Document::default().with_frame(Arc::new(frame)),
        }
    }
}

/// A column of predictions, with one value for each row of the input.
#[derive(Debug, Clone, PartialEq)]
pub enum Predicted {
    /// NaN for a row that was dropped.
    Numbers(Vec<f64>),
    /// The labels of classes; `None` for a row that was dropped.
    Words(Vec<Option<String>>),
}

/// A linear model with the way that it reads a table: what the command's model file holds.
#[derive(Debug, Clone)]
pub struct TableModel {
    stored: StoredModel,
    summary: String,
}

impl TableModel {
    /// Does what `asyopt fit` does, and also returns its warnings. Each of `sets` is a
    /// `section.key=value`, as `--set` takes it. The run stops once `cancels` returns true.
    ///
    /// # Errors
    /// Where the command exits with 1 or 2. A fit that stops short is no error: see
    /// [`Model::status`].
    pub fn fit(
        input: TableInput,
        sets: &[String],
        cancels: &mut dyn FnMut() -> bool,
    ) -> Result<(Self, Vec<String>)> {
        with_warnings(|| {
            let document = defaults::complete(&input.into_document()?, assignments(sets)?)?;
            if document.has("output")
                || document.text("problem.kind").is_some_and(|it| it != Model::KIND)
            {
                let error = Error::input("this call fits only linear models, and writes no file");
                return Err(error.remedy("remove problem.kind and [output], and save the model"));
            }
            let (plan, started) = (Plan::new(&document)?, Instant::now());
            let data = plan.load()?;
            let job = plan.job(&data)?;
            let (threads, load_seconds) =
                (Some(plan.threads(&*job)), started.elapsed().as_secs_f64());
            let TimedAnswer { answer, seconds, .. } = plan.solve(&*job, &mut Cancel(cancels))?;
            answer.advise();
            let mut overview = answer.overview().expect("a linear model has one");
            let model = overview.model.clone()?;
            overview.next_steps.clear();
            let run_info = RunInfo { threads, load_seconds, solve_seconds: seconds };
            let summary = render_overview(overview, &answer.report(), &run_info, &[]);
            Ok(Self { stored: StoredModel::new(model)?, summary })
        })
    }

    /// The named columns that `asyopt predict` writes, and its warnings. `sets` are keys of
    /// `[data]`, and `times` and `unfinished` are its flags of those names.
    ///
    /// # Errors
    /// Where the command refuses.
    #[allow(clippy::type_complexity)]
    pub fn predict(
        &self,
        input: TableInput,
        sets: &[String],
        times: &[f64],
        unfinished: bool,
    ) -> Result<(Vec<(String, Predicted)>, Vec<String>)> {
        with_warnings(|| {
            let document = input.into_document()?.with(&assignments(sets)?)?;
            let (data, _) = &document.read(|config| data_options(&config.section("data")))?;
            let (model, lambda, top) = (Path::new("the model"), None, None);
            let Predictions { header, rows, .. } =
                self.stored.predict(&Request { model, data, lambda, top, times, unfinished })?;
            let column = |(k, name)| (name, predicted(rows.iter().map(move |row| &row[k])));
            Ok(header.into_iter().enumerate().map(column).collect())
        })
    }

    /// The text of the model file.
    pub fn to_json(&self) -> String {
        let mut text = vec![];
        self.model().save(&mut text).expect("a vector takes any write");
        String::from_utf8(text).expect("JSON is UTF-8")
    }

    /// From the text of a model file.
    ///
    /// # Errors
    /// As [`Model::load`].
    pub fn from_json(text: &str) -> Result<Self> {
        let stored = StoredModel::new(Model::load(text.as_bytes())?)?;
        Ok(Self { summary: describe_stored(&stored), stored })
    }

    /// Writes the model file, whole or not at all.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn save(&self, path: &Path) -> Result<()> {
        io::write_atomically(path, |out| self.model().save(out))
    }

    /// Reads a model file.
    ///
    /// # Errors
    /// If it cannot be read, and as [`Model::load`].
    pub fn load(path: &Path) -> Result<Self> {
        Self::from_json(&io::read_text(path)?).map_err(|error| error.in_file(path))
    }

    /// What `asyopt fit` prints. A model that was loaded has no held-out scores to show.
    pub fn summary(&self) -> String {
        self.summary.clone()
    }

    /// The coefficients, the classes and the status.
    pub fn model(&self) -> &Model {
        &self.stored.model
    }

    /// One for each row of [`Model::coefficients`]. An indicator is `column=level`.
    pub fn feature_names(&self) -> Vec<String> {
        self.stored.feature_names()
    }

    /// One for each column of [`Model::coefficients`], or none if there is only one.
    pub fn output_names(&self) -> Vec<String> {
        self.stored.output_names()
    }
}

fn assignments(sets: &[String]) -> Result<Vec<Assignment>> {
    sets.iter().map(|set| set.parse()).collect()
}

fn predicted<'a>(cells: impl Iterator<Item = &'a Cell> + Clone) -> Predicted {
    let word = |cell: &Cell| if let Cell::Text(word) = cell { Some(word.clone()) } else { None };
    let number = |cell: &Cell| if let Cell::Number(number) = cell { *number } else { f64::NAN };
    if cells.clone().any(|cell| matches!(cell, Cell::Text(_))) {
        Predicted::Words(cells.map(word).collect())
    } else {
        Predicted::Numbers(cells.map(number).collect())
    }
}

struct Cancel<'a>(&'a mut dyn FnMut() -> bool);

impl Observer for Cancel<'_> {
    fn cancels(&mut self) -> bool {
        self.0()
    }
}

/// Runs `call`, and collects the warnings that it gives on this thread.
fn with_warnings<T>(call: impl FnOnce() -> Result<T>) -> Result<(T, Vec<String>)> {
    let warnings = Warnings::default();
    let subscriber = tracing_subscriber::registry().with(warnings.clone());
    let result = tracing::subscriber::with_default(subscriber, call)?;
    Ok((result, std::mem::take(&mut warnings.0.lock())))
}
