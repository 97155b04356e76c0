//! `solve` and `sweep` inside another program, on a problem of its own.
//!
//! They touch no signal and print nothing. The Python package is built on them.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Instant;

use clap::Parser;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::bar::Bar;
pub use super::fit::{Predicted, TableInput, TableModel};
use super::plan::{Plan, TimedAnswer};
use super::progress_sink::ProgressSink;
use super::records::{self, RunInfo};
use super::sweep::timing::{Grid, Sweep};
use crate::config::{Assignment, Document};
use crate::error::{Error, Result};
pub use crate::kinds::block::own::OwnProblem;
use crate::runtime::sweep::over_seeds;
use crate::runtime::{Observer, Progress, Status};

/// The values of one key. The alias makes clap parse the list from one argument.
type Alternatives = Vec<Assignment>;

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Arguments {
    #[arg(value_parser = ["solve", "sweep"])]
    command: String,
    #[arg(long)]
    set: Vec<Assignment>,
    #[arg(long, value_delimiter = ',')]
    threads: Vec<u32>,
    #[arg(long, value_parser = Assignment::alternatives)]
    vary: Vec<Alternatives>,
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: Option<u16>,
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    seeds: Option<u16>,
}

/// What the command would have written and returned.
#[derive(Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Transcript {
    /// The exit code.
    pub code: u8,
    /// Those of `--json`.
    pub records: Vec<Value>,
    /// Each distinct one.
    pub warnings: Vec<String>,
}

impl OwnProblem {
    /// Runs `solve` with any `--set`, or `sweep` with any `--set`, `--threads`, `--vary`, `--seeds` and
    /// `--repeats`. `cancels` is asked a hundred times a second, on this thread.
    ///
    /// # Errors
    /// Those of the command.
    pub fn run(
        &self,
        arguments: &[String],
        cancels: &mut dyn FnMut() -> bool,
    ) -> Result<Transcript> {
        let arguments = Arguments::try_parse_from(arguments).map_err(|error| {
            let text = error.to_string();
            Error::input(text.trim_start_matches("error: ").lines().next().unwrap_or_default())
        })?;
        let document = Document::default().with(&arguments.set)?;
        let (warnings, mut records) = (Warnings::default(), vec![]);
        let subscriber = tracing_subscriber::registry().with(warnings.clone());
        let code = tracing::subscriber::with_default(subscriber, || match &*arguments.command {
            "solve" => self.solve(document, &warnings, cancels, &mut records),
            _ => self.sweep(&document, &arguments, cancels, &mut records),
        })?;
        Ok(Transcript { code, records, warnings: warnings.0.lock().clone() })
    }

    fn solve(
        &self,
        document: Document,
        warnings: &Warnings,
        cancels: &mut dyn FnMut() -> bool,
        records: &mut Vec<Value>,
    ) -> Result<u8> {
        let (plan, started) = (Plan::variants_of(&[document], &*self.0)?.remove(0), Instant::now());
        plan.check_writable(&plan.outputs())?;
        let data = plan.load()?;
        let (job, bar) = (plan.job(&data)?, Bar::new(false));
        let (threads, load_seconds) = (Some(plan.threads(&*job)), started.elapsed().as_secs_f64());
        let mut sink = ProgressSink::new(&plan, &*job, &bar, false)?.keeping(records);
        sink.record(records::start(&plan.usage, threads, Some(&job.shape())))?;
        let TimedAnswer { answer, seconds, observer_error } =
            plan.solve(&*job, &mut Cancellable(&mut sink, cancels))?;
        let report = answer.report();
        // Whatever cancelled the run may have spoilt its point, which must not replace an earlier one.
        if !matches!(report.status, Status::Diverged | Status::Infeasible) && !cancels() {
            answer.save()?;
        }
        let run_info = RunInfo { threads, load_seconds, solve_seconds: seconds };
        let mut result = records::result(&report, &run_info);
        if let Some(own) = result["warnings"].as_array_mut() {
            own.splice(..0, warnings.0.lock().iter().map(|warning| json!(warning)));
        }
        sink.finish(result)?;
        observer_error.map_or(Ok(report.status.exit_code()), Err)
    }

    fn sweep(
        &self,
        document: &Document,
        Arguments { threads, vary, repeats, seeds, .. }: &Arguments,
        cancels: &mut dyn FnMut() -> bool,
        records: &mut Vec<Value>,
    ) -> Result<u8> {
        let (grid, mut rows) = (Grid { varied: vary, threads, seeds: *seeds }, vec![]);
        for batch in Sweep::new(document, grid, |it| Plan::variants_of(it, &*self.0))?.batches {
            let (loaded, repeats) = (batch.load(None)?, repeats.map(usize::from));
            batch.measure(
                &loaded,
                repeats,
                &mut |_, _| {},
                &mut Cancellable(&mut (), cancels),
                &mut rows,
            )?;
        }
        let rows = if seeds.is_some() { over_seeds(&rows) } else { rows };
        records.extend(rows.iter().map(|row| json!(row)));
        Ok(0)
    }
}

/// An observer, and the question whether to stop.
struct Cancellable<'a>(&'a mut dyn Observer, &'a mut dyn FnMut() -> bool);

impl Observer for Cancellable<'_> {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.0.progress(progress)
    }

    fn cancels(&mut self) -> bool {
        self.1()
    }

    fn checkpoint_seconds(&self) -> Option<f64> {
        self.0.checkpoint_seconds()
    }

    fn checkpoint(&mut self, point: &[f64]) -> Result<()> {
        self.0.checkpoint(point)
    }
}

/// Keeps the distinct warnings of one run.
#[derive(Clone, Default)]
pub(super) struct Warnings(pub(super) Arc<Mutex<Vec<String>>>);

impl<S: Subscriber> Layer<S> for Warnings {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if *event.metadata().level() == Level::WARN {
            event.record(&mut |_: &Field, message: &dyn Debug| {
                let (message, mut all) = (format!("{message:?}"), self.0.lock());
                if !all.contains(&message) {
                    all.push(message);
                }
            });
        }
    }
}
