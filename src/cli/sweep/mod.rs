//! `asyopt sweep`: speedup and comparison tables.

mod export;
mod table;
mod timing;

use std::path::PathBuf;

use clap::ValueHint;

use super::arguments::ConfigArguments;
use super::bar::Bar;
use super::console;
use super::interrupt::exit_on_interrupt;
use crate::config::Assignment;
use crate::error::{Error, Result};
use crate::runtime::Status;
use crate::runtime::sweep::{FEWEST_ROUNDS, Row, Setting};
use crate::sync::{catch_interrupts, cores, interrupted};
use table::TextTable;
use timing::Sweep;

const USAGE: &str = "\
Examples:
  asyopt sweep --config lasso.toml --threads 1,2,4,8 --csv speedup.csv
  asyopt sweep --config lasso.toml --threads 1,4 --vary solver.algorithm=asyflexa,flexa,fista
  asyopt sweep --config lasso.toml --vary data.rows=1000,2000 --vary data.seed=1,2 --json";

/// The values of one key. The alias makes clap parse the list from one argument.
type Alternatives = Vec<Assignment>;

/// Time a problem across thread counts and settings
#[derive(clap::Args)]
#[command(after_help = USAGE)]
pub(super) struct SweepArguments {
    #[command(flatten)]
    config: ConfigArguments,

    /// Thread counts [default: 1, 2, 4 and so on up to every core; with --vary, the config's]
    #[arg(short, long, value_name = "N,N,...", value_delimiter = ',')]
    threads: Vec<u32>,

    /// Try each value of a config key; several keys are crossed
    #[arg(long, value_name = "SECTION.KEY=A,B,...", value_parser = Assignment::alternatives)]
    vary: Vec<Alternatives>,

    /// Timed solves of each setting [default: 3, and up to 50 until they add up to a second]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    repeats: Option<u16>,

    /// Write JSON Lines in place of the table
    #[arg(long)]
    json: bool,

    /// Also write the table as CSV
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    csv: Option<PathBuf>,

    /// Also write the table as a LaTeX tabular
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    latex: Option<PathBuf>,
}

impl SweepArguments {
    fn thread_counts(&self) -> Vec<u32> {
        let mut counts = self.threads.clone();
        if counts.is_empty() && self.vary.is_empty() {
            let cores = cores() as u32;
            counts.extend((0..=cores.ilog2()).map(|power| 1 << power).chain([cores]));
        }
        counts.sort_unstable();
        counts.dedup();
        counts
    }

    fn check_varied_keys(&self) -> Result<()> {
        let mut keys = vec![];
        for Assignment { key, .. } in self.vary.iter().filter_map(|values| values.first()) {
            if key == "solver.threads" {
                return Err(Error::input("--vary cannot take solver.threads")
                    .remedy("list the counts in --threads"));
            } else if keys.contains(&key) {
                return Err(Error::input(format!("--vary names {key} twice"))
                    .remedy("list all its values in one --vary"));
            }
            keys.push(key);
        }
        Ok(())
    }

    /// Writes the files and the table. Each is attempted even if another fails.
    fn write_results(&self, rows: &[Row]) -> Result<()> {
        if rows.is_empty() || console::is_muted() {
            return Ok(());
        }
        let table = TextTable::new(rows);
        let csv = self.csv.iter().try_for_each(|path| export::csv(path, rows));
        let latex = self.latex.iter().try_for_each(|path| export::latex(path, &table));
        let shown = if self.json { Ok(()) } else { console::print(&table) };
        csv.and(latex).and(shown)
    }
}

pub(super) fn run(arguments: &SweepArguments, quiet: bool) -> Result<u8> {
    arguments.check_varied_keys()?;
    let document = arguments.config.document()?;
    let sweep = Sweep::new(&document, &arguments.vary, &arguments.thread_counts())?;
    let exports = [&arguments.csv, &arguments.latex].into_iter().flatten();
    let exports: Vec<_> = exports.map(PathBuf::as_path).collect();
    console::require_one_on_stdout(&exports)?;
    console::yield_stdout(&exports, arguments.json);
    for plan in sweep.plans() {
        if plan.is_root_rank()? {
            plan.check_writable(&exports)?;
        } else {
            console::mute();
        }
        if !plan.outputs().is_empty() {
            tracing::warn!("a sweep writes none of the files in [output]");
        }
    }
    catch_interrupts()?;

    let mut rows = vec![];
    let measured = measure(arguments, &sweep, &Bar::new(!quiet), &mut rows);
    arguments.write_results(&rows).and(measured)?;
    if interrupted() {
        let settings = sweep.plans().count();
        tracing::warn!("interrupted; {} of {settings} settings have a finished solve", rows.len());
        return Ok(Status::Interrupted.exit_code());
    }
    Ok(0)
}

fn measure(
    arguments: &SweepArguments,
    sweep: &Sweep,
    bar: &Bar,
    rows: &mut Vec<Row>,
) -> Result<()> {
    let repeats = arguments.repeats.map(usize::from);
    let rounds = repeats.unwrap_or(FEWEST_ROUNDS);
    let (mut done, solves) = (0, sweep.plans().count() * rounds);
    for batch in sweep.batches.iter().take_while(|_| !interrupted()) {
        let write_finished_rows =
            || arguments.write_results(rows).unwrap_or_else(|error| console::print_error(&error));
        let data = exit_on_interrupt(|| batch.load(), write_finished_rows)?;
        bar.show(done as f64 / solves as f64, || "warming up".to_owned());
        let mut on_solve = |Setting { threads, varied }: &Setting, round: usize| {
            bar.show(done as f64 / solves as f64, || {
                let values = varied.values().map(|value| format!(", {}", table::unquoted(value)));
                let values: String = values.collect();
                match round < rounds {
                    true => format!("solve {} of {solves}: threads {threads}{values}", done + 1),
                    false => {
                        format!("repeat {} of a short solve: threads {threads}{values}", round + 1)
                    }
                }
            });
            done += usize::from(round < rounds);
        };
        let first = rows.len();
        let measured = batch.measure(&data, repeats, &mut on_solve, rows);
        if arguments.json {
            console::suspend(|| rows[first..].iter().try_for_each(console::print_record))?;
        }
        measured?;
    }
    Ok(())
}
