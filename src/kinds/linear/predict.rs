//! A saved linear model applied to the rows of a file.

use ndarray::Array2;
use serde::Deserialize;
use serde_json::{Value, json};

use super::target::take_rows;
use crate::error::{Error, Result};
use crate::io::{self, Cell, DataOptions, Dataset, Missing, Schema};
use crate::kinds::Fields;
use crate::kinds::model_file::ModelFile;
use crate::kinds::predict::{Predictions, Request};
use crate::linear::{Features, Label, Model, Score, damaged};

pub(crate) fn predict(file: &ModelFile, request: &Request) -> Result<Predictions> {
    let stored = Model::load(file.text.as_bytes()).and_then(StoredModel::new);
    stored.map_err(|error| error.in_file(request.model))?.predict(request)
}

/// A model, and how it makes its features from a table.
#[derive(Debug, Clone)]
pub(crate) struct StoredModel {
    pub(crate) model: Model,
    pub(super) schema: Schema,
}

impl StoredModel {
    /// A model that the library saved has no schema, and takes the columns as they are.
    pub(crate) fn new(model: Model) -> Result<Self> {
        let (features, outputs) = (model.features(), model.intercepts.len());
        let Some(schema) = &model.schema else {
            return Ok(Self { model, schema: Schema::plain(features) });
        };
        let schema = Schema::deserialize(schema).map_err(damaged)?;
        if features != schema.features() {
            Err(damaged(format!(
                "it has {features} coefficients for {} columns",
                schema.features()
            )))
        } else if model.classes.is_empty() && outputs != schema.target_names().len().max(1) {
            Err(damaged("its coefficients do not fit its targets"))
        } else {
            Ok(Self { model, schema })
        }
    }

    pub(crate) fn feature_names(&self) -> Vec<String> {
        let numbered = || (1..=self.model.features()).map(|j| format!("column {j}")).collect();
        self.schema.display_names().unwrap_or_else(numbered)
    }

    /// Empty if there is only one output.
    pub(crate) fn output_names(&self) -> Vec<String> {
        match (self.model.intercepts.len(), self.schema.target_names()) {
            (1, _) => vec![],
            _ if self.model.loss.has_classes() => {
                self.model.classes.iter().map(Label::name).collect()
            }
            (outputs, names) if names.len() == outputs => names,
            (outputs, _) => (1..=outputs).map(|k| k.to_string()).collect(),
        }
    }

    pub(crate) fn predict(&self, request: &Request) -> Result<Predictions> {
        let blame = |error: Error| error.in_file(request.model);
        if request.top.is_some() {
            let error =
                Error::input("--top needs a model of matrix completion, not a linear model");
            return Err(blame(error).remedy("leave out --top"));
        }
        let other =
            request.lambda.map(|lambda| self.model.at(lambda)).transpose().map_err(blame)?;
        let (model, outputs) = (other.as_ref().unwrap_or(&self.model), self.output_names());
        request.require_finished(&model.status.to_string())?;
        let mut used = vec![false; model.features()];
        model.coefficients.indices().iter().for_each(|j| used[j / model.intercepts.len()] = true);
        let target_gaps = request.data.missing != Missing::Drop;
        let options = DataOptions { target_gaps, ..request.data.clone() };
        let mut dataset = io::read_for_model(&options, &self.schema, &used)?;
        dataset.warn();
        let mut z = model.linear_predictors(Features::borrowed(dataset.matrix.view()))?;
        for (mut row, &offset) in z.rows_mut().into_iter().zip(dataset.offset.iter().flatten()) {
            row += offset;
        }
        let mut columns = columns(model, &outputs, &z);
        if !request.times.is_empty() {
            columns.extend(survival(model, request, &dataset, &z)?);
        }

        // A target that the model cannot be measured on does not spoil the predictions.
        let metrics = metrics(model, outputs, &mut dataset, &z).unwrap_or_else(|error| {
            tracing::warn!("no metrics: {}", error.in_file(&request.data.path));
            Fields::new()
        });
        let (header, columns): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        // A row that was dropped keeps its place, so that the output lines up with the file.
        let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
        let row = |row: usize| match dataset.dropped_rows.binary_search(&row) {
            Ok(_) => Some(header.iter().map(|_| Cell::Empty).collect()),
            Err(_) => columns.iter_mut().map(Iterator::next).collect(),
        };
        let rows = (0..).map_while(row).collect();
        Predictions { header, rows, metrics }.after(dataset.kept)
    }
}

/// On the rows that have a target.
fn metrics(
    model: &Model,
    names: Vec<String>,
    data: &mut Dataset,
    z: &Array2<f64>,
) -> Result<Fields> {
    if data.target.is_none() {
        return Ok(Fields::new());
    } else if model.loss.is_cox() && data.events.is_none() {
        return Err(Error::input("the file lacks the column of events"));
    }
    if model.loss.has_classes() {
        let classes: Vec<String> = model.classes.iter().map(Label::name).collect();
        data.target = data.target.take().map(|target| target.spelt_as(&classes));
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
    let mut metrics = measures(&score);
    if !score.targets.is_empty() {
        metrics.insert("targets".into(), score.targets.iter().zip(names).map(target).collect());
    }
    Ok(metrics)
}

/// A column's name and cells.
type Output = (String, Vec<Cell>);

fn numbers(all: &Array2<f64>, column: usize) -> Vec<Cell> {
    all.column(column).iter().map(|&it| Cell::Number(it)).collect()
}

/// The named columns of the output, from the linear predictors `z`.
fn columns(model: &Model, outputs: &[String], z: &Array2<f64>) -> Vec<Output> {
    let responses = model.responses(z.clone());
    if responses.ncols() > 1 {
        let names = outputs.iter().enumerate();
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
            columns.push(("score".into(), numbers(z, 0)));
        }
        Err(_) => {}
    }
    columns
}

/// For each of `--times`, the probability of outliving it.
fn survival(
    model: &Model,
    request: &Request,
    data: &Dataset,
    z: &Array2<f64>,
) -> Result<Vec<Output>> {
    let baseline = model.baseline().ok_or_else(|| {
        let (cause, remedy) = match request.lambda {
            _ if !model.loss.is_cox() => ("--times needs a Cox model", "leave out --times"),
            Some(_) => ("only the chosen fit has a baseline hazard", "leave out --lambda"),
            None => ("the model was saved with no baseline hazard", "fit it again"),
        };
        Error::input(cause).in_file(request.model).remedy(remedy)
    })?;
    let known =
        |level: &String| model.strata.iter().position(|it| it == level).unwrap_or(usize::MAX);
    let strata = data.strata_of_rows.as_ref().filter(|_| !model.strata.is_empty()).map(|labels| {
        let numbers: Vec<usize> = labels.levels.iter().map(known).collect();
        let number = |&code: &u32| numbers.get(code as usize).copied().unwrap_or(usize::MAX);
        labels.codes.iter().map(number).collect::<Vec<_>>()
    });
    let curves = baseline.survival(&z.column(0).to_vec(), strata.as_deref(), request.times);
    let curves = curves.map_err(|error| error.in_file(&request.data.path))?;
    let column = |(k, time)| (format!("survival_{time}"), numbers(&curves, k));
    Ok(request.times.iter().enumerate().map(column).collect())
}
