//! A sweep's rows as CSV and LaTeX files.

use std::path::Path;

use serde_json::Value;

use crate::error::Result;
use crate::io::{Cell, write_atomically, write_csv};
use crate::runtime::sweep::{Row, Table, unquoted};

/// The fields of a `sweep-row` that follow the varied keys, in order.
const COLUMNS: &str = "threads algorithm status median_seconds min_seconds max_seconds speedup \
    efficiency baseline_threads objective epochs updates mean_delay max_delay oversubscribed \
    simulated simulated_time simulated_speedup workers setup_seconds speedup_low speedup_high \
    within_noise speedup_without_setup speedup_without_setup_low speedup_without_setup_high \
    within_noise_without_setup exact_delays test_rmse";

/// Every column of any row: the varied keys, the usual ones, the results' other numbers, and every
/// repeat's time.
pub(super) fn all_columns(rows: &[Row]) -> Vec<String> {
    let mut names: Vec<String> = rows[0].settings.keys().cloned().collect();
    names.extend(COLUMNS.split(' ').map(String::from));
    for (name, _) in rows.iter().flat_map(Row::columns) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names.sort_by_key(|name| name.starts_with("seconds_"));
    names
}

/// Unrounded numbers.
pub(super) fn csv(path: &Path, rows: &[Row], header: &[String]) -> Result<()> {
    let cell = |value: Option<&Value>| match value {
        None | Some(Value::Null) => Cell::Empty,
        Some(value) => value.as_f64().map_or_else(|| Cell::Text(unquoted(value)), Cell::Number),
    };
    let lines = rows.iter().map(Row::columns);
    write_csv(path, header, lines.map(|row| header.iter().map(|it| cell(row.get(it))).collect()))
}

/// A `tabular` that needs no package.
pub(super) fn latex(path: &Path, table: &Table) -> Result<()> {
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
