//! A saved linear model applied to the rows of a file.

use ndarray::Array2;
use serde_json::{Value, json};

use super::target::take_rows;
use crate::error::{Error, Result};
use crate::io::{self, Cell, Dataset, Schema};
use crate::kinds::Fields;
use crate::kinds::model_file::ModelFile;
use crate::kinds::predict::{Predictions, Request};
use crate::linear::{Features, Label, Model, Score};

pub(crate) fn predict(file: &ModelFile, request: &Request) -> Result<Predictions> {
    let blame = |error: Error| error.in_file(request.model);
    if request.top.is_some() {
        let error = Error::input("--top needs a model of matrix completion, not a linear model");
        return Err(blame(error).remedy("leave out --top"));
    }
    let mut model = Model::load(file.text.as_bytes()).map_err(blame)?;
    let schema = schema(&model).map_err(|cause| file.damaged(cause))?;
    if let Some(lambda) = request.lambda {
        model = model.at(lambda).map_err(blame)?;
    }
    request.require_finished(&model.status.to_string())?;
    let is_used = |x: ndarray::ArrayView1<'_, f64>| x.iter().any(|&x| x != 0.0);
    let used: Vec<bool> = model.coefficients().rows().into_iter().map(is_used).collect();
    let mut dataset = io::read_for_model(request.data, &schema, &used)?;
    dataset.warn();
    let mut z = model.linear_predictors(Features::borrowed(dataset.matrix.view()))?;
    for (mut row, &offset) in z.rows_mut().into_iter().zip(dataset.offset.iter().flatten()) {
        row += offset;
    }

    // A target that the model cannot be measured on does not spoil the predictions.
    let metrics = metrics(&model, &schema, &mut dataset, &z).unwrap_or_else(|error| {
        tracing::warn!("no metrics: {}", error.in_file(&request.data.path));
        Fields::new()
    });
    let (header, columns): (Vec<_>, Vec<_>) = columns(&model, &schema, z).into_iter().unzip();
    // A row that was dropped keeps its place, so that the output lines up with the file.
    let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
    let row = |row: usize| match dataset.dropped_rows.binary_search(&row) {
        Ok(_) => Some(header.iter().map(|_| Cell::Empty).collect()),
        Err(_) => columns.iter_mut().map(Iterator::next).collect(),
    };
    let rows = (0..).map_while(row).collect();
    Ok(Predictions { header, rows, metrics })
}

/// A model that the library saved has none, and takes the columns as they are.
fn schema(model: &Model) -> Result<Schema, String> {
    let (features, outputs) = (model.features(), model.intercepts.len());
    let Some(schema) = model.schema.clone() else { return Ok(Schema::plain(features)) };
    let schema: Schema = serde_json::from_value(schema).map_err(|error| error.to_string())?;
    if features != schema.features() {
        Err(format!("it has {features} coefficients for {} columns", schema.features()))
    } else if model.classes.is_empty() && outputs != schema.target_names().len().max(1) {
        Err("its coefficients do not fit its targets".into())
    } else {
        Ok(schema)
    }
}

/// On the rows that have a target.
fn metrics(model: &Model, schema: &Schema, data: &mut Dataset, z: &Array2<f64>) -> Result<Fields> {
    if data.target.is_none() {
        return Ok(Fields::new());
    } else if model.loss.is_cox() && data.events.is_none() {
        return Err(Error::input("the file lacks the column of events"));
    }
    let z: Vec<f64> = z.columns().into_iter().flat_map(|z| data.scored(&z.to_vec())).collect();
    let score = model.score_of(take_rows(data)?, &z)?;
    let measures = |score: &Score| -> Fields {
        score.measures.iter().map(|&(name, value)| (name.to_owned(), value.into())).collect()
    };
    let target = |(score, name): (&Score, String)| {
        Value::Object(
            [("name".to_owned(), json!(name))].into_iter().chain(measures(score)).collect(),
        )
    };
    let (mut metrics, names) = (measures(&score), target_names(model, schema));
    if !score.targets.is_empty() {
        metrics.insert("targets".into(), score.targets.iter().zip(names).map(target).collect());
    }
    Ok(metrics)
}

fn target_names(model: &Model, schema: &Schema) -> Vec<String> {
    let (names, outputs) = (schema.target_names(), model.intercepts.len());
    if names.len() == outputs { names } else { (1..=outputs).map(|k| k.to_string()).collect() }
}

/// The named columns of the output, from the linear predictors `z`.
fn columns(model: &Model, schema: &Schema, z: Array2<f64>) -> Vec<(String, Vec<Cell>)> {
    let numbers = |all: &Array2<f64>, k| all.column(k).iter().map(|&it| Cell::Number(it)).collect();
    let responses = model.responses(z.clone());
    if responses.ncols() > 1 {
        let names = target_names(model, schema).into_iter().enumerate();
        return names.map(|(k, it)| (format!("prediction_{it}"), numbers(&responses, k))).collect();
    }
    let cell = |&response: &f64| match model.classes.get(response as usize) {
        Some(Label::Word(word)) => Cell::Text(word.clone()),
        Some(Label::Number(number)) => Cell::Number(*number),
        None => Cell::Number(response),
    };
    let mut columns = vec![("prediction".into(), responses.iter().map(cell).collect())];
    match model.probabilities_of(z.clone()) {
        Ok(all) if model.loss.is_binary() => columns.push(("probability".into(), numbers(&all, 1))),
        Ok(all) => columns.extend(
            (model.classes.iter().enumerate())
                .map(|(k, label)| (format!("probability_{}", label.name()), numbers(&all, k))),
        ),
        Err(_) if model.loss.is_binary() || model.loss.is_cox() => {
            columns.push(("score".into(), numbers(&z, 0)));
        }
        Err(_) => {}
    }
    columns
}
