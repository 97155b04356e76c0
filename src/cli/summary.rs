//! The result of a solve, for people.

use std::path::Path;

use serde_json::Value;

use super::records::{RunInfo, status_with_advice};
use crate::kinds::text::{aligned, count, counted, seconds, significant};
use crate::kinds::{Fields, Overview, Report};

/// Fields of a report that are shown as part of another row.
const ELSEWHERE: [&str; 3] = ["threads", "workers", "setup_seconds"];

pub(super) fn render(
    report: &Report,
    run_info: &RunInfo,
    shape: &Fields,
    written: &[&Path],
) -> String {
    let mut rows: Vec<[String; 2]> = vec![];
    let mut row = |label: &str, text: Option<String>| {
        rows.extend(text.filter(|it| !it.is_empty()).map(|it| [label.replace('_', " "), it]));
    };
    row("status", Some(status_with_advice(report.status)));
    row("data", Some(data(shape)));
    row("algorithm", Some(algorithm(report, run_info)));
    row("objective", report.objective.map(|objective| significant(objective, 10)));
    row("gap", report.gap.map(|gap| duality_gap(gap, report.objective)));
    row("stationarity", report.stationarity.map(|measure| significant(measure, 3)));
    row("lambda", report.lambda.map(|lambda| significant(lambda, 6)));
    row("nonzeros", report.nonzeros.map(|nonzeros| count(nonzeros as u64)));
    row("intercept", report.intercept.map(|intercept| significant(intercept, 6)));
    for (name, value) in report.extra.iter().filter(|(name, _)| !ELSEWHERE.contains(&name.as_str()))
    {
        row(name, single_value(value));
    }
    let work = &report.work;
    let epochs = counted(work.epochs.round() as u64, "epoch");
    row("work", Some(format!("{epochs}, {}", counted(work.updates, "update"))));
    let (mean, max) = (significant(work.delays.mean(), 3), work.delays.max());
    let label = if work.delays.are_exact() { "" } else { " (upper bounds)" };
    row("delay", (max > 0).then(|| format!("mean {mean}, maximum {} updates{label}", count(max))));
    let setup = report.extra.get("setup_seconds").and_then(Value::as_f64);
    rows.extend(time_and_files(run_info, setup, written));

    let mut lines = aligned(&rows);
    if !report.summary.is_empty() {
        lines.push(String::new());
        lines.extend_from_slice(&report.summary);
    }
    lines.join("\n")
}

/// The summary of `asyopt fit`.
pub(super) fn render_overview(
    Overview { mut facts, paragraphs, next_steps, .. }: Overview,
    report: &Report,
    run_info: &RunInfo,
    written: &[&Path],
) -> String {
    facts.push(["status".to_owned(), status_with_advice(report.status)]);
    facts.extend(time_and_files(run_info, None, written));
    let paragraphs = [aligned(&facts)].into_iter().chain(paragraphs).chain([next_steps]);
    let paragraphs = paragraphs.filter(|lines| !lines.is_empty());
    paragraphs.map(|lines| lines.join("\n")).collect::<Vec<_>>().join("\n\n")
}

fn time_and_files(run_info: &RunInfo, setup: Option<f64>, written: &[&Path]) -> Vec<[String; 2]> {
    let [solve, load] = [run_info.solve_seconds, run_info.load_seconds].map(seconds);
    let setup = setup.map_or_else(String::new, |it| format!(" ({} of it set-up)", seconds(it)));
    let mut rows = vec![["time".to_owned(), format!("{solve} to solve{setup}, {load} to load")]];
    let written: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
    rows.extend((!written.is_empty()).then(|| ["wrote".to_owned(), written.join(", ")]));
    rows
}

/// Such as `442 rows, 10 columns` or `25 frames, height 256`.
pub(super) fn data(shape: &Fields) -> String {
    let size = |(name, size): (&String, &Value)| {
        let (size, name) = (size.as_u64()?, name.replace('_', " "));
        Some(match name.strip_suffix('s') {
            Some(noun) => counted(size, noun),
            None => format!("{name} {}", count(size)),
        })
    };
    shape.iter().filter_map(size).collect::<Vec<_>>().join(", ")
}

fn algorithm(report: &Report, run_info: &RunInfo) -> String {
    let own = report.extra.get("workers").and_then(Value::as_u64);
    match own.or(run_info.threads.map(|threads| threads as u64)) {
        Some(threads) => format!("{} on {}", report.algorithm, counted(threads, "thread")),
        None => report.algorithm.clone(),
    }
}

fn duality_gap(gap: f64, objective: Option<f64>) -> String {
    match objective.map(|objective| gap / objective.abs()).filter(|relative| relative.is_normal()) {
        Some(relative) => format!("{} ({relative:.1e} of the objective)", significant(gap, 3)),
        None => significant(gap, 3),
    }
}

fn single_value(value: &Value) -> Option<String> {
    match value {
        Value::Bool(true) => Some("yes".to_owned()),
        Value::String(text) => Some(text.clone()),
        _ => value.as_u64().map(count).or(value.as_f64().map(|number| significant(number, 6))),
    }
}
