//! `asyopt predict`: a saved model applied to a file.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use serde_json::{Value, json};

use super::console;
use crate::config::data::data_options;
use crate::config::{Assignment, Document};
use crate::error::{Error, Result};
use crate::io::{self, Cell, ColumnRef};
use crate::kinds::predict::{Predictions, Request};
use crate::kinds::registry::predict;
use crate::kinds::text::{aligned, count, printable, significant};
use crate::kinds::{Fields, fields};

const USAGE: &str = "\
Examples:
  asyopt predict --model model.json --data test.csv                metrics, if it has the target
  asyopt predict --model model.json --data new.csv --output p.csv --keep id
  asyopt predict --model model.json --data test.npy --set data.target_path=b.npy";

/// Apply a saved model to a data file
#[derive(clap::Args)]
#[command(after_help = USAGE)]
pub(super) struct PredictArguments {
    /// The file that `fit --model` wrote, or `solve` as output.model
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    model: PathBuf,

    /// The rows to predict; - reads them from standard input
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    data: String,

    /// Write the predictions as .npy or .mtx, or under any other name, or -, as CSV. Without it they are
    /// printed, unless there are metrics to print
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// Apply the fit at this lambda of the model's path
    #[arg(long, value_name = "LAMBDA")]
    lambda: Option<f64>,

    /// For matrix completion: the N best columns of each row in --data, apart from those it has
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    top: Option<u32>,

    /// Copy these columns of --data, such as ids, to the output
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    keep: Vec<String>,

    /// For a Cox model: add the probability of surviving each of these times
    #[arg(long, value_name = "T,U", value_delimiter = ',')]
    times: Vec<f64>,

    /// Apply the model although the run that saved it did not converge
    #[arg(long)]
    unfinished: bool,

    /// Set a key of [data], such as data.missing=drop
    #[arg(long, value_name = "data.KEY=VALUE")]
    set: Vec<Assignment>,

    /// Print the number of rows and the metrics as one JSON record
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &PredictArguments) -> Result<()> {
    let PredictArguments { model, output, lambda, times, unfinished, .. } = arguments;
    let path = Assignment::new("data.path", arguments.data.as_str());
    let document = Document::default().with(arguments.set.iter().chain([&path]))?;
    let (mut data, _) = document.read(|config| data_options(&config.section("data")))?;
    let column = |name: &String| {
        name.parse().map_or_else(|_| ColumnRef::Name(name.clone()), ColumnRef::Number)
    };
    data.keep = arguments.keep.iter().map(column).collect();
    let adds_columns = !(data.keep.is_empty() && times.is_empty());
    let inputs = [data.inputs(), vec![model]].concat();
    io::check_outputs(output.as_deref().as_slice(), &inputs)?;
    console::yield_stdout(output.as_deref().as_slice(), arguments.json);
    let is_array = |path: &Path| io::check_extension(path, &["npy", "mtx"]).is_ok();
    if let Some(path) =
        output.as_deref().filter(|it| is_array(it) && (arguments.top.is_some() || adds_columns))
    {
        let error = Error::input(
            "this format holds only numbers, but --top, --keep and --times write \
             ids or named columns",
        );
        return Err(error.in_file(path).remedy("write a .csv"));
    }
    io::limit_resources(None);
    io::restrict_outputs(&data.inputs());

    let top = arguments.top.map(|top| top as usize);
    let Predictions { header, rows, metrics } = predict(&Request {
        model,
        data: &data,
        lambda: *lambda,
        top,
        times,
        unfinished: *unfinished,
    })?;
    let row_count = rows.len() as u64;
    match output {
        Some(path) if is_array(path) => {
            write_numbers(path, &header, &rows)?;
        }
        Some(path) => io::write_csv(path, &header, rows)?,
        None if (metrics.is_empty() || adds_columns) && !arguments.json => {
            return Ok(io::stream_csv(&mut std::io::stdout().lock(), &header, rows)?);
        }
        None => {}
    }
    if arguments.json {
        let mut record = fields(json!({"event": "predict", "rows": row_count}));
        record.extend(metrics);
        record.insert("warnings".into(), console::warnings().into());
        console::print_record(&record)
    } else {
        console::print(summary(row_count, &metrics, output.as_deref()))
    }
}

/// Writes the `prediction` column alone or, if there is none, all columns as a matrix. A row that
/// was dropped is NaN.
fn write_numbers(path: &Path, header: &[String], rows: &[Vec<Cell>]) -> Result<()> {
    let number = |cell: &Cell| match *cell {
        Cell::Number(number) => Ok(number),
        Cell::Empty => Ok(f64::NAN),
        Cell::Text(_) => {
            let error = Error::input("this format holds only numbers, but the labels are words");
            Err(error.in_file(path).remedy("write a .csv"))
        }
    };
    if let Some(column) = header.iter().position(|name| name == "prediction") {
        let values: Result<Vec<_>> = rows.iter().map(|row| number(&row[column])).collect();
        return io::write_vector(path, &values?, None);
    }
    let rows: Result<Vec<Vec<_>>> =
        rows.iter().map(|row| row.iter().map(number).collect()).collect();
    io::write_rows(path, &rows?, None)
}

fn summary(rows: u64, metrics: &Fields, output: Option<&Path>) -> String {
    let mut lines = vec![["rows".to_owned(), count(rows)]];
    for (name, value) in metrics {
        match value.as_array() {
            Some(targets) => lines.extend(targets.iter().map(target_line)),
            None => lines.push([name.clone(), number(value)]),
        }
    }
    lines.extend(output.map(|path| ["wrote".to_owned(), path.display().to_string()]));
    aligned(&lines).join("\n")
}

fn number(value: &Value) -> String {
    value.as_f64().map_or("undefined".into(), |it| significant(it, 6))
}

/// The metrics of one of several targets, under its `name`.
fn target_line(target: &Value) -> [String; 2] {
    let metrics = target.as_object().into_iter().flatten().filter(|(key, _)| *key != "name");
    let metrics: Vec<_> = metrics.map(|(key, value)| format!("{key} {}", number(value))).collect();
    [printable(target["name"].as_str().unwrap_or_default()), metrics.join(", ")]
}
