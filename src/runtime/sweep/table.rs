//! A sweep's rows as cells of text, for the screen and for LaTeX.

use std::fmt;

use serde_json::Value;

use super::row::Row;
use crate::runtime::text::{count, significant};

/// Rows as a table for people, which [`fmt::Display`] prints.
pub struct Table {
    pub(crate) columns: Vec<Column>,
    /// Sentences that go under the table.
    pub(crate) notes: Vec<String>,
}

pub(crate) struct Column {
    /// The heading, then one cell per row.
    pub(crate) cells: Vec<String>,
    pub(crate) is_numeric: bool,
}

/// A varied key's value, without the quotes of JSON.
pub(crate) fn unquoted(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "(unset)".to_owned(),
        other => other.to_string(),
    }
}

impl Table {
    /// The usual columns, with notes on how to read them.
    pub fn new(rows: &[Row]) -> Self {
        let column = |heading: &str, is_numeric, cell: &dyn Fn(&Row) -> Option<String>| {
            let cells = rows.iter().map(|row| cell(row).unwrap_or_else(|| "-".to_owned()));
            Column { cells: [heading.to_owned()].into_iter().chain(cells).collect(), is_numeric }
        };
        // Enough decimals to give the shortest time three digits.
        let shortest = rows.iter().map(|row| row.median_seconds).fold(f64::MAX, f64::min);
        let decimals = (2.0 - shortest.log10().floor()).clamp(1.0, 6.0) as usize;
        let time = |seconds: f64| format!("{seconds:.decimals$}");
        let mark = |row: &Row| if row.oversubscribed { "*" } else { "" };
        let bound = |row: &Row| if row.delay.are_exact() { "" } else { "<=" };

        let varied = |key: &String| column(key, false, &|row| row.settings.get(key).map(unquoted));
        let mut columns: Vec<_> =
            rows.iter().take(1).flat_map(|row| row.settings.keys()).map(varied).collect();
        columns.extend([
            column("threads", true, &|row| Some(format!("{}{}", mark(row), row.threads))),
            column("workers", true, &|row| Some(row.workers.to_string())),
            column("median (s)", true, &|row| Some(time(row.median_seconds))),
            column("range (s)", true, &|row| {
                Some(format!("{}-{}", time(row.min_seconds), time(row.max_seconds)))
            }),
            column("set-up (s)", true, &|row| row.setup_seconds.map(time)),
            column("speedup", true, &|row| {
                Some(speedup(row.speedup?, row.speedup_interval, row.within_noise))
            }),
            column("without set-up", true, &|row| {
                let (interval, noise) =
                    (row.speedup_without_setup_interval, row.within_noise_without_setup);
                Some(speedup(row.speedup_without_setup?, interval, noise))
            }),
            column("efficiency", true, &|row| row.efficiency.map(|it| format!("{:.0}%", 1e2 * it))),
        ]);
        if rows.iter().any(|row| row.simulated_speedup.is_some()) {
            let speedup = |row: &Row| row.simulated_speedup.map(|it| format!("{it:.2}"));
            columns.push(column("simulated speedup", true, &speedup));
        }
        let work = |row: &Row| Some(significant(row.numbers.get("work")?.as_f64()?, 3));
        if rows.iter().any(|row| work(row).is_some()) {
            columns.push(column("work", true, &work));
        }
        columns.extend([
            column("epochs", true, &|row| Some(count(row.epochs.round() as u64))),
            column("updates", true, &|row| Some(count(row.updates))),
            column("mean delay", true, &|row| {
                Some(format!("{}{:.1}", bound(row), row.delay.mean()))
            }),
            column("max delay", true, &|row| {
                Some(format!("{}{}", bound(row), count(row.delay.max())))
            }),
            column("objective", true, &|row| row.objective.map(|it| significant(it, 7))),
        ]);
        if rows.iter().any(|row| row.test_rmse.is_some()) {
            columns
                .push(column("test_rmse", true, &|row| row.test_rmse.map(|it| significant(it, 5))));
        }
        columns.push(column("status", false, &|row| {
            Some(format!("{}{}", row.status, if row.simulated { " (simulated)" } else { "" }))
        }));
        Self { columns, notes: notes(rows) }
    }

    /// Only these of [`Row::columns`], to four digits.
    pub fn with_columns(rows: &[Row], names: &[String]) -> Self {
        let rows: Vec<_> = rows.iter().map(Row::columns).collect();
        let column = |name: &String| {
            let values = || rows.iter().map(|row| row.get(name).unwrap_or(&Value::Null));
            let cell = |value: &Value| match (value.as_u64(), value.as_f64()) {
                (Some(whole), _) => count(whole),
                (_, Some(number)) if !name.contains('.') => significant(number, 4),
                _ if value.is_null() => "-".to_owned(),
                _ => unquoted(value),
            };
            let cells = [name.clone()].into_iter().chain(values().map(cell)).collect();
            Column { cells, is_numeric: values().all(|it| it.is_number() || it.is_null()) }
        };
        Self { columns: names.iter().map(column).collect(), notes: vec![] }
    }

    /// The cells of each line, the headings first.
    pub(crate) fn lines(&self) -> impl Iterator<Item = impl Iterator<Item = &str>> {
        let line = |k: usize| self.columns.iter().map(move |column| column.cells[k].as_str());
        (0..self.columns.first().map_or(0, |it| it.cells.len())).map(line)
    }
}

/// Such as `1.85 (1.71-2.00)`, or `~1.04 (0.92-1.18)` within noise.
fn speedup(ratio: f64, interval: Option<[f64; 2]>, within_noise: Option<bool>) -> String {
    let mark = if within_noise == Some(true) { "~" } else { "" };
    match interval {
        Some([low, high]) => format!("{mark}{ratio:.2} ({low:.2}-{high:.2})"),
        None => format!("{mark}{ratio:.2}"),
    }
}

fn notes(rows: &[Row]) -> Vec<String> {
    let repeats = || rows.iter().map(|row| row.seconds.len());
    let repeats = match (repeats().min().unwrap_or(0), repeats().max().unwrap_or(0)) {
        (1, 1) => "1 timed solve".to_owned(),
        (fewest, most) if fewest == most => format!("{most} timed solves"),
        (fewest, most) => format!("{fewest} to {most} timed solves"),
    };
    let Some(first) = rows.first() else { return vec![] };
    let repeats = match first.seeds {
        Some(_) => format!("The median of {}", repeats.replace("timed solve", "seed")),
        None => repeats,
    };
    let method = match rows.iter().all(|row| row.algorithm == first.algorithm) {
        true => format!(" with {}", first.algorithm),
        false => String::new(),
    };
    let mut notes = vec![format!("{repeats} a row{method}. Delays count updates.")];
    if let Some(row) = rows.iter().find(|row| row.baseline_threads > 1 && row.speedup.is_some()) {
        notes.push(format!("Speedup and efficiency are against {} threads.", row.baseline_threads));
    }
    if rows.iter().any(|row| row.speedup_interval.is_some()) {
        notes.push("Brackets hold 95% confidence intervals.".to_owned());
    }
    if rows
        .iter()
        .any(|row| [row.within_noise, row.within_noise_without_setup].contains(&Some(true)))
    {
        notes.push("~ Within noise: the repeats do not tell this speedup from 1.".to_owned());
    }
    if rows.iter().any(|row| row.workers < row.threads && !row.simulated) {
        notes.push(
            "Where the workers are fewer than the threads, the rest made no updates.".to_owned(),
        );
    }
    if rows.iter().any(|row| !row.delay.are_exact()) {
        notes.push("<= Measured over whole batches of updates, which errs high.".to_owned());
    }
    if rows.iter().any(|row| row.speedup.is_none() && !row.simulated) {
        notes.push("A speedup needs the row and its baseline to reach the tolerance.".to_owned());
    }
    if rows.iter().any(|row| row.simulated) {
        notes.push("The seconds of a simulated row are the simulator's own.".to_owned());
    }
    if rows.iter().any(|row| row.oversubscribed) {
        notes.push(format!("* More threads than cores, of which there are {}.", first.cores));
    }
    notes
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: &Column| column.cells.iter().map(|it| it.chars().count()).max();
        let widths: Vec<_> = self.columns.iter().filter_map(width).collect();
        for line in self.lines() {
            let cells = line.zip(&self.columns).zip(&widths).map(|((cell, column), &width)| {
                if column.is_numeric { format!("{cell:>width$}") } else { format!("{cell:width$}") }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}
