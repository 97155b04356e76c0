//! `asyopt solve`: one problem, from the config to the files and the report.
//!
//! If one output cannot be written, the others still are, and the first failure is reported last.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Instant;

use super::arguments::ConfigArguments;
use super::bar::{self, Bar};
use super::interrupt::exit_on_interrupt;
use super::plan::{Plan, TimedAnswer};
use super::progress_sink::ProgressSink;
use super::records::{self, RunInfo};
use super::{console, summary};
use crate::config::{Assignment, Common, KeyUsage};
use crate::error::{Error, Result};
use crate::io::is_stdout;
use crate::kinds::{Answer, Report};
use crate::runtime::{Status, Work};
use crate::sync::{catch_interrupts, interrupted};

const USAGE: &str = "\
Examples:
  asyopt solve --config lasso.toml
  asyopt solve --config lasso.toml --set problem.lambda=0.1 --set output.solution=x.csv
  asyopt solve --config lasso.toml --threads 8 --json > run.jsonl";

/// Solve one problem
#[derive(clap::Args)]
#[command(after_help = USAGE)]
pub(super) struct SolveArguments {
    #[command(flatten)]
    config: ConfigArguments,

    /// The number of worker threads; short for --set solver.threads=N
    #[arg(short, long, value_name = "N")]
    threads: Option<u32>,

    /// Write JSON Lines in place of the summary
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &SolveArguments, quiet: bool) -> Result<u8> {
    let threads = arguments.threads.map(|threads| Assignment::new("solver.threads", threads));
    let plan = arguments.config.document().and_then(|it| Plan::new(&it.with(&threads)?));
    #[cfg(feature = "mpi")]
    if plan.as_ref().is_err_and(crate::kinds::passes_to_first_rank) {
        console::mute();
    }
    run_plan(&plan?, Presentation { json: arguments.json, quiet, overview: false })
}

/// How a run is shown.
#[derive(Clone, Copy)]
pub(super) struct Presentation {
    pub(super) json: bool,
    pub(super) quiet: bool,
    /// Whether the summary is about the model, rather than about the solve.
    pub(super) overview: bool,
}

pub(super) fn run_plan(plan: &Plan, presentation: Presentation) -> Result<u8> {
    let Presentation { json, quiet, overview } = presentation;
    let mut files = plan.outputs();
    if plan.is_root_rank()? {
        plan.check_writable(&files)?;
        console::require_one_on_stdout(&files)?;
        // A log on stdout holds the very records that `--json` prints.
        if !(json && plan.common.log.as_deref().is_some_and(is_stdout)) {
            console::yield_stdout(&files, json);
        }
    } else {
        console::mute();
    }
    catch_interrupts()?;
    let records_on_screen = json && std::io::stdout().is_terminal();
    let bar = Bar::new(!quiet && !records_on_screen);

    let started = Instant::now();
    let (common, usage) = (&plan.common, &plan.usage);
    let on_interrupt = || report_interrupted_load(common, usage, json, started);
    let data = exit_on_interrupt(|| plan.load(), on_interrupt)?;
    let job = exit_on_interrupt(|| plan.job(&data), on_interrupt)?;
    let load_seconds = (started.elapsed().as_secs_f64() - job.arrange_seconds()).max(0.0);
    let (shape, threads) = (job.shape(), Some(plan.threads(&*job)));
    tracing::info!("loaded {} in {load_seconds:.3} s", summary::data(&shape));

    let mut sink = ProgressSink::new(plan, &*job, &bar, json)?;
    sink.record(records::start(usage, threads, Some(&shape)))?;
    bar.show(0.0, || "solving".to_owned());
    let TimedAnswer { answer, seconds, observer_error } = plan.solve(&*job, &mut sink)?;
    bar::clear();

    answer.advise();
    let report = answer.report();
    let run_info = RunInfo { threads, load_seconds, solve_seconds: seconds };
    files.retain(|&file| Some(file) != plan.common.log.as_deref());
    let has_files = files.iter().any(|file| !is_stdout(file));
    let usable = !matches!(report.status, Status::Diverged | Status::Infeasible);
    let saves = usable && !console::is_muted();
    let (saved, diverted) =
        if saves { save(plan, &*answer, report.status) } else { (Ok(()), vec![]) };
    files.retain(|_| saves && saved.is_ok());
    for (spared, written) in &diverted {
        files.iter_mut().filter(|file| **file == spared).for_each(|file| *file = written);
    }

    let mut result = records::result(&report, &run_info);
    result["write_error"] = saved.as_ref().err().map(Error::to_string).into();
    let is_saved = saved.is_ok();
    let recorded = sink.finish(result);
    let shown = match json {
        true => Ok(()),
        false => console::print(match overview.then(|| answer.overview()).flatten() {
            Some(overview) => summary::render_overview(overview, &report, &run_info, &files),
            None => summary::render(&report, &run_info, &shape, &files),
        }),
    };
    let stopped_by_reader =
        observer_error.is_some() && report.status == Status::Interrupted && !interrupted();
    match saved.and(recorded).and(shown).and(observer_error.map_or(Ok(()), Err)) {
        // A reader who has seen enough is no failure, unless a file is left unfinished.
        Err(error) if error.is_closed_pipe() && stopped_by_reader && !has_files => return Ok(0),
        Err(error) if error.is_closed_pipe() => {}
        // After SIGHUP there may be no terminal to write to.
        Err(error) if is_saved && interrupted() && report.status == Status::Interrupted => {
            console::print_error(&error);
        }
        told => told?,
    }
    Ok(report.status.exit_code())
}

/// Also gives each earlier file that an unfinished answer has spared, with the one beside it.
fn save(plan: &Plan, answer: &dyn Answer, status: Status) -> (Result<()>, Vec<(PathBuf, PathBuf)>) {
    let is_finished = status.exit_code() == 0;
    let saved = if is_finished { answer.save() } else { plan.unfinished.writing(|| answer.save()) };
    let mut diverted = plan.unfinished.take_diverted();
    if is_finished && saved.is_ok() {
        // These were checkpoints. One that stays does no harm.
        diverted.drain(..).for_each(|(_, checkpoint)| drop(std::fs::remove_file(checkpoint)));
    }
    for (spared, written) in &diverted {
        let [spared, written] = [spared, written].map(|path| path.display());
        tracing::warn!(
            "the run is unfinished, so {spared} stays as it was and {written} is written"
        );
    }
    (saved, diverted)
}

/// The report of a run that was interrupted while it had no point yet. No file is touched.
fn report_interrupted_load(common: &Common, usage: &KeyUsage, json: bool, started: Instant) {
    let load_seconds = started.elapsed().as_secs_f64();
    let report = Report::new(Status::Interrupted, "", Work::default());
    let result = records::result(&report, &RunInfo { load_seconds, ..Default::default() });
    // The process is ending, with the exit code of an interrupt whatever happens here.
    let _ = if json {
        console::print_record(&records::start(usage, common.threads, None))
            .and(console::print_record(&result))
    } else {
        console::print("interrupted while loading the data; no file was written")
    };
}
