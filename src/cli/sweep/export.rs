//! A sweep's rows as CSV and LaTeX files.

use std::path::Path;

use serde_json::Value;

use super::table::{TextTable, unquoted};
use crate::error::Result;
use crate::io::{Cell, write_atomically, write_csv};
use crate::runtime::sweep::Row;

/// Unrounded numbers, with every repeat's time in the last columns.
pub(super) fn csv(path: &Path, rows: &[Row]) -> Result<()> {
    let repeats = rows.iter().map(|row| row.seconds.len()).max().unwrap_or(0);
    let mut lines: Vec<_> = rows.iter().map(|row| named_cells(row, repeats)).collect();
    let header: Vec<_> = lines[0].iter().map(|(name, _)| name.clone()).collect();
    write_csv(path, &header, lines.drain(..).map(|line| line.into_iter().map(|it| it.1).collect()))
}

fn named_cells(row: &Row, repeats: usize) -> Vec<(String, Cell)> {
    let number = |value: Option<f64>| value.map_or(Cell::Empty, Cell::Number);
    let end = |interval: Option<[f64; 2]>, k: usize| number(interval.map(|ends| ends[k]));
    let flag = |value: Option<bool>| value.map_or(Cell::Empty, |it| Cell::Text(it.to_string()));
    let setting = |value: &Value| match value {
        Value::Null | Value::Number(_) => number(value.as_f64()),
        _ => Cell::Text(unquoted(value)),
    };
    let varied = row.settings.iter().map(|(key, value)| (key.clone(), setting(value)));
    let measured = [
        ("threads", Cell::Number(row.threads as f64)),
        ("algorithm", Cell::Text(row.algorithm.clone())),
        ("status", Cell::Text(row.status.to_string())),
        ("median_seconds", Cell::Number(row.median_seconds)),
        ("min_seconds", Cell::Number(row.min_seconds)),
        ("max_seconds", Cell::Number(row.max_seconds)),
        ("speedup", number(row.speedup)),
        ("efficiency", number(row.efficiency)),
        ("baseline_threads", Cell::Number(row.baseline_threads as f64)),
        ("objective", number(row.objective)),
        ("epochs", Cell::Number(row.epochs)),
        ("updates", Cell::Number(row.updates as f64)),
        ("mean_delay", Cell::Number(row.delay.mean())),
        ("max_delay", Cell::Number(row.delay.max() as f64)),
        ("oversubscribed", Cell::Text(row.oversubscribed.to_string())),
        ("simulated", Cell::Text(row.simulated.to_string())),
        ("simulated_time", number(row.simulated_time)),
        ("simulated_speedup", number(row.simulated_speedup)),
        ("workers", Cell::Number(row.workers as f64)),
        ("setup_seconds", number(row.setup_seconds)),
        ("speedup_low", end(row.speedup_interval, 0)),
        ("speedup_high", end(row.speedup_interval, 1)),
        ("within_noise", flag(row.within_noise)),
        ("speedup_without_setup", number(row.speedup_without_setup)),
        ("speedup_without_setup_low", end(row.speedup_without_setup_interval, 0)),
        ("speedup_without_setup_high", end(row.speedup_without_setup_interval, 1)),
        ("within_noise_without_setup", flag(row.within_noise_without_setup)),
        ("exact_delays", flag(Some(row.delay.are_exact()))),
        ("test_rmse", number(row.test_rmse)),
    ];
    let repeat = |k: usize| (format!("seconds_{}", k + 1), number(row.seconds.get(k).copied()));
    let measured = measured.map(|(name, cell)| (name.to_owned(), cell));
    varied.chain(measured).chain((0..repeats).map(repeat)).collect()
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
