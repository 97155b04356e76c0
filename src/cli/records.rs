//! The JSON Lines records of a solve.

use serde_json::{Value, json};

use super::console;
use crate::config::KeyUsage;
use crate::kinds::{Fields, Report, fields};
use crate::runtime::{Progress, Status};
use crate::sync::cores;

/// After `n` reports, one in `n / THROTTLE_DIVISOR` is kept.
const THROTTLE_DIVISOR: u64 = 200;

/// Raised when a field is removed or changes its meaning.
const SCHEMA: u32 = 1;

pub(super) fn start(usage: &KeyUsage, threads: Option<usize>, shape: Option<&Fields>) -> Value {
    let mut config = usage.resolved();
    config["solver"]["threads"] = json!(threads);
    json!({
        "event": "start",
        "schema": SCHEMA,
        "version": env!("CARGO_PKG_VERSION"),
        "config": config,
        "data": shape,
        "machine": {
            "os": std::env::consts::OS,
            "architecture": std::env::consts::ARCH,
            "cpu": cpu(),
            "cores": cores(),
        },
    })
}

/// The processor's name, where the system tells it.
fn cpu() -> Option<String> {
    use std::io::BufRead;
    let info = std::io::BufReader::new(std::fs::File::open("/proc/cpuinfo").ok()?);
    let line = info.lines().map_while(Result::ok).find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

pub(super) fn progress(progress: &Progress, optimum: Option<f64>) -> Value {
    let mut record = fields(json!({"event": "progress"}));
    record.extend(fields(json!(progress)));
    if let Some((objective, optimum)) = progress.objective.zip(optimum) {
        record.insert("relative_error".into(), json!((objective - optimum) / optimum.abs()));
    }
    record.into()
}

/// What the `result` record holds beyond the kind's report.
#[derive(Default)]
pub(super) struct RunInfo {
    pub(super) threads: Option<usize>,
    pub(super) load_seconds: f64,
    pub(super) solve_seconds: f64,
}

pub(super) fn result(report: &Report, run_info: &RunInfo) -> Value {
    let mut record = fields(json!({
        "event": "result",
        "status": report.status,
        "algorithm": Some(&report.algorithm).filter(|name| !name.is_empty()),
        "threads": run_info.threads,
        "objective": report.objective,
        "gap": report.gap,
        "stationarity": report.stationarity,
        "lambda": report.lambda,
        "nonzeros": report.nonzeros,
        "intercept": report.intercept,
        "epochs": report.work.epochs,
        "updates": report.work.updates,
        "load_seconds": run_info.load_seconds,
        "solve_seconds": run_info.solve_seconds,
        "delay": report.work.delays,
    }));
    record.extend(report.extra.clone());
    let mut warnings = console::warnings();
    warnings
        .extend((report.status != Status::Converged).then(|| status_with_advice(report.status)));
    record.insert("warnings".into(), warnings.into());
    record.into()
}

pub(super) fn status_with_advice(status: Status) -> String {
    let advice = match status {
        Status::Converged => return status.to_string(),
        Status::TargetReached => "stop.target_objective was reached; this is no certificate",
        Status::TimeLimit => "short of the tolerance; raise stop.max_seconds",
        Status::EpochLimit => "short of the tolerance; raise stop.max_epochs",
        Status::Stalled => "no further progress; loosen stop.tolerance, or change algorithm",
        Status::Diverged => "no usable answer; try another algorithm or a smaller step",
        Status::Infeasible => "no point was found that meets the constraints",
        Status::Interrupted => "short of the tolerance",
    };
    format!("{status} ({advice})")
}

/// Limits the progress records: it keeps the first 400 reports, then about 500 each time their
/// number grows tenfold, and any that comes a second after the last.
#[derive(Default)]
pub(super) struct ProgressThrottle {
    seen: u64,
    next: u64,
    last_seconds: f64,
}

impl ProgressThrottle {
    pub(super) fn keeps(&mut self, seconds: f64) -> bool {
        self.seen += 1;
        let due = self.seen >= self.next || seconds >= self.last_seconds + 1.0;
        if due {
            (self.next, self.last_seconds) = (self.seen + self.seen / THROTTLE_DIVISOR, seconds);
        }
        due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_reports_is_thinned_but_never_to_silence() {
        let mut throttle = ProgressThrottle::default();
        assert!((0..400).all(|_| throttle.keeps(0.0)));
        let kept = (400..4_000_000).filter(|_| throttle.keeps(0.5)).count();
        assert!((1600..2400).contains(&kept), "{kept}");
        assert!((2..10).all(|second| throttle.keeps(second.into())));
    }
}
