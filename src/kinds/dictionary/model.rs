//! The saved dictionary, and the codes that it gives new samples.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::files::{SampleData, SampleLayout};
use crate::applications::dictionary::Dictionary;
use crate::block::Settings;
use crate::error::{Error, Result};
use crate::io::{Cell, require_memory};
use crate::kinds::fields;
use crate::kinds::model_file::{self, ModelFile};
use crate::kinds::predict::{Predictions, Request};
use crate::runtime::Status;

pub(crate) const KIND: &str = "dictionary-learning";

#[derive(Serialize, Deserialize)]
struct DictionaryModel {
    lambda: f64,
    /// How the solve ended.
    status: Option<String>,
    #[serde(flatten)]
    layout: SampleLayout,
    /// One atom a row, flat even if it is a patch.
    dictionary: Vec<Vec<f64>>,
}

pub(super) fn write(
    path: &Path,
    problem: &Dictionary<'_>,
    layout: &SampleLayout,
    x: &[f64],
    status: Status,
) -> Result<()> {
    let dictionary = problem.split(x).1.chunks(problem.samples.features).map(Vec::from).collect();
    let (lambda, layout) = (problem.lambda, layout.clone());
    model_file::write(
        path,
        KIND,
        &DictionaryModel { lambda, status: Some(status.to_string()), layout, dictionary },
    )
}

/// Each sample's code, at the model's lambda or the one asked for.
pub(crate) fn predict(file: &ModelFile, request: &Request) -> Result<Predictions> {
    if request.top.is_some() {
        let error = Error::input("--top needs a model of matrix completion, not a dictionary");
        return Err(error.in_file(request.model).remedy("leave out --top"));
    }
    let DictionaryModel { lambda, status, layout, dictionary } = file.contents()?;
    status.iter().try_for_each(|status| request.require_finished(status))?;
    let (atoms, features) = (dictionary.len(), dictionary.first().map_or(0, Vec::len));
    if features == 0 || dictionary.iter().any(|atom| atom.len() != features) {
        return Err(file.damaged("its atoms are empty or differ in length"));
    }
    let lambda = request.lambda.unwrap_or(lambda);
    let (SampleData { samples, .. }, dropped_rows) = SampleData::read(request.data, Some(&layout))?;
    if samples.features != features {
        let cause = format!("a sample has {} values, but an atom has {features}", samples.features);
        return Err(Error::input(cause)
            .in_file(&request.data.path)
            .remedy("give samples like those of training"));
    }
    let size = (samples.count() + atoms) as u128 * atoms as u128;
    require_memory(size * (16 + size_of::<Cell>() as u128), "the codes")?;
    let problem = Dictionary::new(&samples, Some(atoms), Some(lambda))?;
    let encoding = problem.encode(&dictionary.concat(), &Settings::default())?;
    if encoding.unfinished > 0 {
        let cause =
            format!("{} of the {} codes did not converge", encoding.unfinished, samples.count());
        return Err(Error::input(cause)
            .in_file(&request.data.path)
            .remedy("give a larger --lambda"));
    }
    let penalty = lambda * encoding.codes.iter().map(|x| x.abs()).sum::<f64>();
    let metrics = json!({
        "objective": 0.5 * encoding.squared_error + penalty,
        "rmse": (encoding.squared_error / samples.values.len() as f64).sqrt(),
        "nonzeros": encoding.codes.iter().filter(|&&x| x != 0.0).count(),
    });
    // A row that was dropped keeps its place, so that the output lines up with the file.
    let mut codes = encoding.codes.chunks(atoms);
    let row = |row: usize| match dropped_rows.binary_search(&row) {
        Ok(_) => Some((0..atoms).map(|_| Cell::Empty).collect()),
        Err(_) => codes.next().map(|code| code.iter().copied().map(Cell::Number).collect()),
    };
    Ok(Predictions {
        header: (1..=atoms).map(|atom| format!("atom_{atom}")).collect(),
        rows: (0..).map_while(row).collect(),
        metrics: fields(metrics),
    })
}
