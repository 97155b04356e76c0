//! The rows of a linear model, read or generated.

use std::path::PathBuf;

use serde_json::json;

use super::settings::Source;
use super::target::{rows_of, take_rows};
use crate::applications::regression::{Instance, Truth};
use crate::error::{Error, Result};
use crate::io::{self, DataOptions, Dataset, Labels, Origin, Schema, Target};
use crate::kinds::{Fields, fields};
use crate::linalg::Matrix;
use crate::linear;

pub(crate) struct Data {
    pub(crate) matrix: Matrix,
    /// All else that is known of the rows. Its features are blank.
    pub(super) rows: linear::Data<'static>,
    /// The name of each stratum.
    pub(super) strata: Vec<String>,
    pub(crate) folds: Option<Labels>,
    pub(crate) schema: Schema,
    pub(crate) truth: Option<Truth>,
    pub(crate) arrange_seconds: f64,
    /// The file to blame for an unfit target.
    target_file: Option<PathBuf>,
}

impl Data {
    pub(crate) fn load(source: &Source) -> Result<Self> {
        match source {
            Source::File(options) => Self::from_file(io::read_dataset(options)?, options),
            Source::Generator { recipe, binary } => {
                Ok(Self::generated(recipe.generate()?, *binary))
            }
        }
    }

    pub(crate) fn from_file(mut dataset: Dataset, options: &DataOptions) -> Result<Self> {
        if dataset.events.as_ref().is_some_and(|events| !events.contains(&true)) {
            let error = Error::input("there are no events: every row is censored");
            return Err(error
                .in_file(&options.path)
                .remedy("check data.event, where 1 is an event"));
        }
        let strata = dataset.strata.as_ref().map(|it| it.levels.clone()).unwrap_or_default();
        let mut rows = take_rows(&mut dataset)?;
        dataset.warn();
        let Dataset { matrix, offset, folds, schema, arrange_seconds, .. } = dataset;
        rows.offset = offset.map(Into::into);
        let target_file = Some(match &options.target {
            Some(Origin::File(path)) => path.clone(),
            _ => options.path.clone(),
        });
        Ok(Self { matrix, rows, strata, folds, schema, truth: None, arrange_seconds, target_file })
    }

    /// Signs keep nothing of the signal's scale, so a `binary` instance has no truth.
    pub(crate) fn generated(
        Instance { matrix, mut target, truth }: Instance,
        binary: bool,
    ) -> Self {
        if binary {
            target.iter_mut().for_each(|b| *b = b.signum());
        }
        Self {
            matrix,
            rows: rows_of(Target::Numbers(target)),
            strata: vec![],
            folds: None,
            schema: Schema::plain(truth.point.len()),
            truth: (!binary).then_some(truth),
            arrange_seconds: 0.0,
            target_file: None,
        }
    }

    pub(crate) fn shape(&self) -> Fields {
        let (rows, columns) = (self.matrix.rows(), self.schema.features());
        let nonzeros = self.matrix.is_sparse().then(|| self.matrix.stored());
        fields(json!({"rows": rows, "columns": columns, "nonzeros": nonzeros}))
    }

    pub(super) fn blame_target(&self, error: Error) -> Error {
        self.target_file.iter().fold(error, Error::in_file)
    }
}
