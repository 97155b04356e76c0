//! A sweep's rows as CSV and LaTeX files.

use std::path::Path;

use serde_json::{Value, json};

use super::table::{TextTable, unquoted};
use crate::error::Result;
use crate::io::{Cell, write_atomically, write_csv};
use crate::runtime::sweep::Row;

/// The fields of a `sweep-row` that follow the varied keys, in order.
const COLUMNS: &str = "threads algorithm status median_seconds min_seconds max_seconds speedup \
    efficiency baseline_threads objective epochs updates mean_delay max_delay oversubscribed \
    simulated simulated_time simulated_speedup workers setup_seconds speedup_low speedup_high \
    within_noise speedup_without_setup speedup_without_setup_low speedup_without_setup_high \
    within_noise_without_setup exact_delays test_rmse";

/// Unrounded numbers, with every repeat's time in the last columns.
pub(super) fn csv(path: &Path, rows: &[Row]) -> Result<()> {
    let repeats = rows.iter().map(|row| row.seconds.len()).max().unwrap_or(0);
    let mut header: Vec<String> = rows[0].settings.keys().cloned().collect();
    header.extend(COLUMNS.split(' ').map(String::from));
    header.extend((1..=repeats).map(|k| format!("seconds_{k}")));
    let cell = |value: &Value| match value {
        Value::Null | Value::Number(_) => value.as_f64().map_or(Cell::Empty, Cell::Number),
        _ => Cell::Text(unquoted(value)),
    };
    let lines = rows.iter().map(flat);
    write_csv(path, &header, lines.map(|row| header.iter().map(|it| cell(&row[it])).collect()))
}

/// The record, with a field for each part of its lists and objects.
fn flat(row: &Row) -> Value {
    let mut record = json!(row);
    for speedup in ["speedup", "speedup_without_setup"] {
        let interval = record[format!("{speedup}_interval")].clone();
        record[format!("{speedup}_low")] = interval[0].clone();
        record[format!("{speedup}_high")] = interval[1].clone();
    }
    record["mean_delay"] = row.delay.mean().into();
    record["max_delay"] = row.delay.max().into();
    record["exact_delays"] = row.delay.are_exact().into();
    (1..).zip(&row.seconds).for_each(|(k, &it)| record[format!("seconds_{k}")] = it.into());
    row.settings.iter().for_each(|(key, value)| record[key] = value.clone());
    record
}

/// A `tabular` that needs no package.
pub(super) fn latex(path: &Path, table: &TextTable) -> Result<()> {
    let alignment: String =
        table.columns.iter().map(|column| if column.is_numeric { 'r' } else { 'l' }).collect();
    write_atomically(path, |out| {
        writeln!(out, "\\begin{{tabular}}{{{alignment}}}\n\\hline")?;
        for (k, line) in table.lines().enumerate() {
            let cells: Vec<_> = line.map(escape).collect();
            writeln!(out, "{} \\\\{}", cells.join(" & "), if k == 0 { "\n\\hline" } else { "" })?;
        }
        writeln!(out, "\\hline")?;
        for note in &table.notes {
            let span = table.columns.len();
            writeln!(out, "\\multicolumn{{{span}}}{{l}}{{\\footnotesize {}}} \\\\", escape(note))?;
        }
        writeln!(out, "\\end{{tabular}}")
    })
}

/// Text that LaTeX prints as it is. After `\\`, a bare `*` or `[` would be read as an argument.
fn escape(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '*' | '[' | ']' => format!("{{{c}}}"),
        '<' | '>' | '|' => format!("${c}$"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        _ if c.is_control() => " ".to_owned(),
        _ => c.to_string(),
    });
    escaped.collect()
}
