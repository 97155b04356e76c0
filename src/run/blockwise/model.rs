//! The saved model of matrix completion, and its predictions.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::config::blockwise::CompletionSettings;
use crate::config::data::read_options;
use crate::error::{Error, Result};
use crate::io::{Cell, read_table};
use crate::problem::blockwise::completion::{Factors, Ratings, UNSEEN, matrix_entries, triplets};
use crate::run::fields;
use crate::run::model_file::{self, ModelFile};
use crate::run::predict::{Predictions, Request};

pub(in crate::run) const KIND: &str = "matrix-completion";

#[derive(Serialize, Deserialize)]
struct Model {
    rank: usize,
    lambda: f64,
    mean: f64,
    /// The training file's names for the row id, the column id and the value, if it had any.
    fields: Option<[String; 3]>,
    rows: Side,
    columns: Side,
}

/// One entry per id in each list. A model without biases has zeros.
#[derive(Serialize, Deserialize)]
struct Side {
    ids: Vec<String>,
    biases: Vec<f64>,
    factors: Vec<Vec<f64>>,
}

pub(super) fn write(
    path: &Path,
    ratings: &Ratings,
    layout: &Factors,
    lambda: f64,
    x: &[f64],
) -> Result<()> {
    let Factors { rank, mean, .. } = *layout;
    let side = |ids: &[String], x: &[f64]| Side {
        ids: ids.to_vec(),
        biases: x.chunks(layout.width()).map(|block| *block.get(rank).unwrap_or(&0.0)).collect(),
        factors: x.chunks(layout.width()).map(|block| block[..rank].to_vec()).collect(),
    };
    let (rows, columns) = x.split_at(layout.rows * layout.width());
    let (rows, columns) = (side(&ratings.row_ids, rows), side(&ratings.column_ids, columns));
    let fields = ratings.field_names.clone();
    model_file::write(path, KIND, &Model { rank, lambda, mean, fields, rows, columns })
}

impl Model {
    /// The factors as a point, unless the lists disagree in length.
    fn point(&self) -> Option<(Factors, Vec<f64>)> {
        let mut x = vec![];
        for Side { ids, biases, factors } in [&self.rows, &self.columns] {
            let is_whole = biases.len() == ids.len() && factors.len() == ids.len();
            (is_whole && factors.iter().all(|factor| factor.len() == self.rank)).then_some(())?;
            x.extend(
                factors.iter().zip(biases).flat_map(|(factor, bias)| factor.iter().chain([bias])),
            );
        }
        let (rows, columns) = (self.rows.ids.len(), self.columns.ids.len());
        let (rank, mean) = (self.rank, self.mean);
        (!x.is_empty())
            .then_some((Factors { rows, columns, rank, biases: true, mean, spread: 0.0 }, x))
    }
}

/// Predicts each pair of ids in the file. Its columns are those of `data.fields`, else those
/// named as in training, else the first two, with the third, if there is one, as the value.
pub(in crate::run) fn predict(file: &ModelFile, request: &Request) -> Result<Predictions> {
    let model: Model = file.contents()?;
    let (layout, x) = model.point().ok_or_else(|| file.damaged("its lists differ in length"))?;
    if request.lambda.is_some_and(|lambda| lambda != model.lambda) {
        let cause = format!("the model has one fit, at lambda {}", model.lambda);
        return Err(Error::input(cause).remedy("leave out --lambda"));
    }
    let ((path, options, named), _) = request.data.read(|config| {
        let data = &config.section("data");
        Ok((data.input("path")?, read_options(data)?, CompletionSettings::fields(data, 2)?))
    })?;
    let path = path.ok_or_else(|| Error::input("no data file is named"))?;
    let table = read_table(&path, &options)?;
    let mut columns: Vec<usize> =
        named.iter().map(|name| table.find(name)).collect::<Result<_>>()?;
    if columns.is_empty() && !table.is_sparse() {
        let all = table.fields();
        let find = |name: &String| all.iter().copied().find(|&j| table.name(j) == Some(name));
        columns = model.fields.iter().flatten().map_while(find).collect();
        if columns.len() < 2 {
            columns = all.into_iter().take(3).collect();
        }
    }
    let (asked, has_values) = match columns[..] {
        [row, column] => (triplets(&table, [row, column], vec![f64::NAN; table.rows()])?, false),
        [row, column, value] => {
            (triplets(&table, [row, column], table.numbers_or_missing(value)?)?, true)
        }
        _ => (matrix_entries(table).map_err(|error| error.in_file(&path))?, true),
    };
    let entries = asked.renumbered(&model.rows.ids, &model.columns.ids);
    let id = |ids: &[String], k: u32| Cell::Text(ids[k as usize].clone());
    let row = |((i, j, _), (row, column, _))| {
        let prediction = Cell::Number(layout.predict(&x, row, column));
        vec![id(&asked.row_ids, i), id(&asked.column_ids, j), prediction]
    };
    let unseen = entries.iter().filter(|&(i, j, _)| i == UNSEEN || j == UNSEEN).count();
    if unseen > 0 {
        tracing::warn!(
            "{unseen} of the {} pairs have an id that training never saw",
            entries.len()
        );
    }
    let known: Vec<_> = entries.iter().filter(|(_, _, value)| !value.is_nan()).collect();
    let errors = known.iter().map(|&(i, j, value)| (layout.predict(&x, i, j) - value).abs());
    let mae = errors.sum::<f64>() / known.len() as f64;
    let metrics = json!({"rmse": layout.rmse(&x, known.iter().copied()), "mae": mae});
    let [row_name, column_name, _] = model.fields.unwrap_or(["row", "column", ""].map(From::from));
    Ok(Predictions {
        header: vec![row_name, column_name, "prediction".to_owned()],
        rows: asked.entries.iter().zip(entries.iter()).map(row).collect(),
        metrics: fields(if has_values && !known.is_empty() { metrics } else { json!({}) }),
    })
}
