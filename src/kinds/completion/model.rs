//! The saved model of matrix completion, and its predictions.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::data::{ListedRatings, RatingsData, TripletField};
use super::fields::FieldKeys;
use super::header::{Role, role};
use super::matrix::{RatingsLayout, detect_beside, matrix_entries};
use super::recommend::best_columns;
use crate::applications::completion::{Factors, Triplets, UNSEEN};
use crate::error::{Error, Result};
use crate::io::{Cell, DataOptions, Origin, Table, canonical, read_table};
use crate::kinds::fields;
use crate::kinds::model_file::{self, ModelFile};
use crate::kinds::predict::{Predictions, Request};
use crate::kinds::text::printable;
use crate::runtime::Status;

pub(crate) const KIND: &str = "matrix-completion";

#[derive(Serialize, Deserialize)]
struct CompletionModel {
    rank: usize,
    lambda: f64,
    /// How the whole run ended. Older files lack it.
    status: Option<String>,
    mean: f64,
    /// The training file's columns of row id, column id and value, if it held triplets.
    fields: Option<[TripletField; 3]>,
    rows: SavedFactors,
    columns: SavedFactors,
    /// What predictions are clipped to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    range: Option<[f64; 2]>,
    /// The other fits of a list of lambdas.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    path: Vec<SavedFit>,
}

/// Its lists of ids are left out.
#[derive(Serialize, Deserialize)]
struct SavedFit {
    lambda: f64,
    rows: SavedFactors,
    columns: SavedFactors,
}

/// One entry per id in each list. A model without biases has zeros.
#[derive(Serialize, Deserialize)]
struct SavedFactors {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    ids: Vec<String>,
    biases: Vec<f64>,
    factors: Vec<Vec<f64>>,
}

#[derive(Clone, Copy)]
pub(super) struct Fitted<'a> {
    pub(super) lambda: f64,
    pub(super) x: &'a [f64],
    pub(super) status: Status,
}

pub(super) fn write(
    path: &Path,
    data: &RatingsData,
    layout: &Factors,
    chosen: Fitted<'_>,
    others: &[Fitted<'_>],
) -> Result<()> {
    let Factors { rank, mean, range, .. } = *layout;
    let side = |x: &[f64]| SavedFactors {
        ids: vec![],
        biases: x.chunks(layout.width()).map(|block| *block.get(rank).unwrap_or(&0.0)).collect(),
        factors: x.chunks(layout.width()).map(|block| block[..rank].to_vec()).collect(),
    };
    let saved = |fit: &Fitted<'_>| {
        let [rows, columns] = layout.sides(fit.x).map(side);
        SavedFit { lambda: fit.lambda, rows, columns }
    };
    let SavedFit { lambda, mut rows, mut columns } = saved(&chosen);
    (rows.ids, columns.ids) = (data.row_ids.clone(), data.column_ids.clone());
    let (fields, others) = (data.fields.clone(), others.iter().map(saved).collect());
    let status = Some(chosen.status.to_string());
    let model =
        CompletionModel { rank, lambda, status, mean, fields, rows, columns, range, path: others };
    model_file::write(path, KIND, &model)
}

impl CompletionModel {
    /// The rows and the columns of the fit at `lambda`, which may be rounded as summaries show it.
    fn fit(&self, lambda: Option<f64>) -> Result<[&SavedFactors; 2]> {
        const ROUNDING: f64 = 1e-5;
        let own = (self.lambda, [&self.rows, &self.columns]);
        let Some(asked) = lambda else { return Ok(own.1) };
        let others = self.path.iter().map(|fit| (fit.lambda, [&fit.rows, &fit.columns]));
        let fits = [own].into_iter().chain(others);
        let near = fits.clone().filter(|fit| (fit.0 - asked).abs() <= ROUNDING * fit.0);
        let nearest = near.min_by(|a, b| (a.0 - asked).abs().total_cmp(&(b.0 - asked).abs()));
        nearest.map(|fit| fit.1).ok_or_else(|| {
            let lambdas = fits.map(|fit| fit.0.to_string()).collect::<Vec<_>>().join(", ");
            let count = if self.path.is_empty() { "one fit," } else { "fits" };
            Error::input(format!("the model has {count} at lambda {lambdas}"))
                .remedy("leave out --lambda")
        })
    }

    /// The factors as a point, unless the lists disagree in length.
    fn point(&self, sides: [&SavedFactors; 2]) -> Option<(Factors, Vec<f64>)> {
        let (rows, columns) = (self.rows.ids.len(), self.columns.ids.len());
        let mut x = vec![];
        for (SavedFactors { biases, factors, .. }, count) in sides.into_iter().zip([rows, columns])
        {
            let is_whole = biases.len() == count && factors.len() == count;
            (is_whole && factors.iter().all(|factor| factor.len() == self.rank)).then_some(())?;
            x.extend(
                factors.iter().zip(biases).flat_map(|(factor, bias)| factor.iter().chain([bias])),
            );
        }
        let Self { rank, mean, range, .. } = *self;
        (!x.is_empty())
            .then_some((Factors { rows, columns, rank, biases: true, mean, spread: 0.0, range }, x))
    }
}

/// The file's pairs of ids, with NaN for a value that it lacks. With `rows_suffice`, a file of one
/// column holds row ids and no pairs.
fn read_pairs(
    model: &CompletionModel,
    data: &DataOptions,
    rows_suffice: bool,
) -> Result<ListedRatings> {
    let table = read_table(&data.path, &data.read)?;
    if let [only] = table.fields()[..]
        && rows_suffice
        && !table.is_sparse()
    {
        return read_rows(model, &table, only);
    }
    let target = match &data.target {
        Some(Origin::Column(column)) => Some(column.clone()),
        Some(Origin::File(_)) => return Err(Error::input("the values must be in the same file")),
        None => None,
    };
    let keys = FieldKeys { target, ignore: data.ignore.clone(), ..FieldKeys::default() };
    let is_matrix = || detect_beside(&table, model.columns.ids.len()) == RatingsLayout::Matrix;
    if table.is_sparse() || model.fields.is_none() && !keys.are_given() && is_matrix() {
        return matrix_entries(table, &data.read, None);
    }
    let ([rows, columns], value) = keys.find_pairs(&table, model.fields.as_ref())?;
    let values = value.map_or(Ok(vec![f64::NAN; table.rows()]), |j| table.numbers_or_missing(j))?;
    table.warn();
    let (rows, columns) = (table.labels(rows)?, table.labels(columns)?);
    let entries = Triplets { rows: rows.codes, columns: columns.codes, values };
    Ok(ListedRatings { row_ids: rows.levels, column_ids: columns.levels, entries })
}

/// The row ids in column `j`, whose heading a file of words cannot tell from an id.
fn read_rows(model: &CompletionModel, table: &Table, j: usize) -> Result<ListedRatings> {
    let labels = table.labels(j)?;
    let trained = |k: usize| model.fields.as_ref().and_then(|it| it[k].name.as_deref());
    let is_heading = |word: &&str| {
        let is_known = role(word).is_some() || [trained(0), trained(1)].contains(&Some(word));
        is_known && !model.rows.ids.iter().any(|id| id == word)
    };
    let first = (table.rows() > 0 && !table.has_header()).then(|| labels.get(0)).filter(is_heading);
    let of_columns = trained(1).and_then(role).unwrap_or(Role::Item);
    if let Some(name) = table.name(j).or(first).filter(|&name| Some(name) != trained(0))
        && (Some(name) == trained(1) || role(name) == Some(of_columns))
    {
        let cause = format!("{} names the model's columns, but --top needs rows", printable(name));
        return Err(Error::input(cause).remedy("give the other id"));
    }
    table.warn();
    let row_ids = labels.levels.iter().filter(|&id| Some(&**id) != first).cloned().collect();
    Ok(ListedRatings { row_ids, ..ListedRatings::default() })
}

pub(crate) fn predict(file: &ModelFile, request: &Request) -> Result<Predictions> {
    let mut model: CompletionModel = file.contents()?;
    // The readers give every id in one spelling, which an older model may lack.
    for id in model.rows.ids.iter_mut().chain(&mut model.columns.ids) {
        *id = canonical(id).into_owned();
    }
    model.status.iter().try_for_each(|status| request.require_finished(status))?;
    let point = model.point(model.fit(request.lambda)?);
    let (layout, x) = point.ok_or_else(|| file.damaged("its lists differ in length"))?;
    let asked = read_pairs(&model, request.data, request.top.is_some());
    let in_file = |error: Error| error.in_file(&request.data.path);
    let asked = asked.map_err(in_file)?;
    let entries = asked.renumbered(&model.rows.ids, &model.columns.ids).map_err(in_file)?;
    if let Some(count) = request.top {
        return best_columns(&layout, &x, [&model.rows.ids, &model.columns.ids], &asked, count);
    }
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
    let name = |k: usize, otherwise: &str| {
        let trained = model.fields.as_ref().and_then(|fields| fields[k].name.as_deref());
        trained.filter(|&name| name != "prediction").unwrap_or(otherwise).to_owned()
    };
    Ok(Predictions {
        header: vec![name(0, "row"), name(1, "column"), "prediction".to_owned()],
        rows: asked.entries.iter().zip(entries.iter()).map(row).collect(),
        metrics: fields(if known.is_empty() { json!({}) } else { metrics }),
    })
}
