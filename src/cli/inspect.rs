//! `asyopt inspect`: how a file is read.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::{Value, json};

use super::console::{print, print_record, warnings, yield_stdout};
use crate::config::{Assignment, Document, data};
use crate::error::Result;
use crate::io::{self, Dataset, Missing, Target};
use crate::kinds::text::{aligned, count, printable, significant};
use crate::linalg::Matrix;

/// How much of the matrix, and how many names, the summary shows.
const SHOWN_ROWS: usize = 5;
const SHOWN_COLUMNS: usize = 8;
const SHOWN_NAMES: usize = 40;
const MAX_CELL_WIDTH: usize = 24;

const USAGE: &str = "\
Examples:
  asyopt inspect train.csv
  asyopt inspect train.csv --set data.target=price --export features.npy";

/// Show how a data file is read, or export its matrix
#[derive(clap::Args)]
#[command(after_help = USAGE)]
pub(super) struct InspectArguments {
    /// The data file, or - for standard input
    file: PathBuf,
    /// Say how to read it, as in a config: --set data.target=price
    #[arg(long = "set", value_name = "data.KEY=VALUE")]
    assignments: Vec<Assignment>,
    /// Print one JSON record instead of a summary
    #[arg(long)]
    json: bool,
    /// Write the matrix of features as .npy, .npz (SciPy sparse), .mtx or .csv
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
}

pub(super) fn run(arguments: &InspectArguments) -> Result<()> {
    let (mut options, _) = (Document::default().with(&arguments.assignments)?)
        .read(|config| data::options_for(arguments.file.clone(), &config.section("data")))?;
    if let Some(export) = &arguments.export {
        if !io::is_stream(export) {
            io::check_extension(export, &["npy", "npz", "mtx", "csv"])?;
        }
        yield_stdout(&[export], arguments.json);
        io::restrict_outputs(&options.inputs());
        io::check_outputs(&[export], &options.inputs())?;
    } else if options.missing == Missing::Error {
        options.missing = Missing::Note;
    }
    io::limit_resources(None);
    let start = Instant::now();
    let data = io::read_dataset(&options)?;
    let load_seconds = start.elapsed().as_secs_f64();
    let names = data.schema.names();
    if let Some(export) = &arguments.export {
        io::write_matrix(export, &data.matrix, names.as_deref())?;
    }
    match arguments.json {
        true => print_record(&record(&data, names.as_deref(), load_seconds)),
        false => print(summary(&data, names.as_deref())),
    }
}

fn nonzeros(matrix: &Matrix) -> usize {
    (0..matrix.columns()).flat_map(|j| matrix.column(j).values()).filter(|v| v.abs() > 0.0).count()
}

fn storage(matrix: &Matrix) -> &'static str {
    if matrix.is_sparse() { "sparse" } else { "dense" }
}

fn range(numbers: &[f64]) -> (f64, f64) {
    let known = || numbers.iter().copied();
    (known().fold(f64::NAN, f64::min), known().fold(f64::NAN, f64::max))
}

fn record(data: &Dataset, names: Option<&[String]>, load_seconds: f64) -> Value {
    let name = data.schema.target_name();
    let target = data.target.as_ref().map(|target| match target {
        Target::Numbers(numbers) => {
            let (min, max) = range(numbers);
            json!({ "name": name, "min": min, "max": max, "classes": null })
        }
        Target::Words(words) => {
            json!({ "name": name, "min": null, "max": null, "classes": words.levels })
        }
    });
    json!({
        "event": "inspect",
        "format": data.format.to_string(),
        "rows": data.matrix.rows(),
        "columns": data.matrix.columns(),
        "nonzeros": nonzeros(&data.matrix),
        "storage": storage(&data.matrix),
        "column_names": names,
        "target": target,
        "dropped_rows": data.dropped_rows.len(),
        "guessed": data.guesses,
        "notes": data.notes,
        "warnings": ([data.notes.clone(), warnings()].concat()),
        "load_seconds": load_seconds,
    })
}

fn summary(data: &Dataset, names: Option<&[String]>) -> String {
    let matrix = &data.matrix;
    let (rows, columns) = (count(matrix.rows() as u64), count(matrix.columns() as u64));
    let mut facts = vec![
        ("format", data.format.to_string()),
        ("matrix", format!("{rows} rows, {columns} columns, {}", storage(matrix))),
        ("nonzeros", count(nonzeros(matrix) as u64)),
    ];
    facts.extend(names.map(|names| ("columns", listed(names))));
    if let Some(target) = &data.target {
        let name = data.schema.target_name().map(|name| format!("{}: ", printable(name)));
        let values = match target {
            Target::Numbers(numbers) => {
                let (min, max) = range(numbers);
                format!("from {} to {}", significant(min, 6), significant(max, 6))
            }
            Target::Words(words) => listed(&words.levels),
        };
        facts.push(("target", name.unwrap_or_default() + &values));
    }
    if !data.guesses.is_empty() {
        let guesses = data.guesses.iter().map(|(key, value)| format!("{key} = {value}"));
        facts.push(("guessed", guesses.collect::<Vec<_>>().join(", ")));
    }
    facts.extend(data.notes.iter().map(|note| ("note", note.clone())));
    let facts: Vec<_> = facts.into_iter().map(|(label, text)| [label.to_owned(), text]).collect();
    format!("{}\n\n{}", aligned(&facts).join("\n"), preview(matrix, names)).trim_end().to_owned()
}

fn listed(names: &[String]) -> String {
    let mut shown: Vec<String> = names.iter().take(SHOWN_NAMES).map(|n| printable(n)).collect();
    if names.len() > SHOWN_NAMES {
        shown.push(format!("and {} more", names.len() - SHOWN_NAMES));
    }
    shown.join(", ")
}

/// The first rows and columns, under their names or numbers.
fn preview(matrix: &Matrix, names: Option<&[String]>) -> String {
    let rows = matrix.rows().min(SHOWN_ROWS);
    let mut lines = vec![String::new(); rows + 1];
    for j in 0..matrix.columns().min(SHOWN_COLUMNS) {
        let mut cells = vec!["0".to_owned(); rows + 1];
        cells[0] = names.map_or_else(|| format!("[{}]", j + 1), |names| printable(&names[j]));
        for (row, value) in matrix.column(j).entries().take_while(|&(row, _)| row < rows) {
            cells[row + 1] = if value.is_nan() { "NA".to_owned() } else { significant(value, 6) };
        }
        let width =
            cells.iter().map(|cell| cell.chars().count().min(MAX_CELL_WIDTH)).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line += &format!("  {cell:>width$.width$}");
        }
    }
    if matrix.columns() > SHOWN_COLUMNS {
        lines[0] += "  ...";
    }
    lines.join("\n")
}
