//! `asyopt sweep`: speedup and comparison tables.

mod export;
pub(super) mod timing;

use std::path::PathBuf;

use clap::ValueHint;

use super::arguments::ConfigArguments;
use super::bar::Bar;
use super::console;
use super::interrupt::exit_on_interrupt;
use super::plan::Plan;
use crate::config::Assignment;
use crate::error::{Error, Result};
use crate::runtime::Status;
use crate::runtime::sweep::{FEWEST_ROUNDS, Row, Setting, Table, over_seeds, unquoted};
use crate::sync::{catch_interrupts, interrupted};
use timing::{Grid, Sweep};

const USAGE: &str = "\
Examples:
  asyopt sweep --config lasso.toml --threads 1,2,4,8 --csv speedup.csv
  asyopt sweep --config lasso.toml --threads 1,4 --vary solver.algorithm=asyflexa,flexa,fista
  asyopt sweep --config lasso.toml --vary data.rows=1000,2000 --seeds 5 --columns data.rows,epochs";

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

    /// Repeat with data.seed and solver.seed from 1 to N, and give the medians
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    seeds: Option<u16>,

    /// Only these columns in the table and the files: varied keys, and any number of the result
    #[arg(long, value_name = "NAME,NAME,...", value_delimiter = ',')]
    columns: Vec<String>,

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
    /// Writes the files and the table. Each is attempted even if another fails, and has all its
    /// columns if one that was chosen does not exist.
    fn write_results(&self, rows: &[Row]) -> Result<()> {
        if rows.is_empty() || console::is_muted() {
            return Ok(());
        }
        let rows = &if self.seeds.is_some() { over_seeds(rows) } else { rows.to_vec() };
        let all = export::all_columns(rows);
        let unknown = self.columns.iter().find(|name| !all.contains(name));
        let (table, header) = match unknown.is_none() && !self.columns.is_empty() {
            true => (Table::with_columns(rows, &self.columns), &self.columns),
            false => (Table::new(rows), &all),
        };
        let csv = self.csv.iter().try_for_each(|path| export::csv(path, rows, header));
        let latex = self.latex.iter().try_for_each(|path| export::latex(path, &table));
        let shown = match (self.json, self.seeds) {
            (false, _) => console::print(&table),
            (true, Some(_)) => rows.iter().try_for_each(console::print_record),
            (true, None) => Ok(()),
        };
        csv.and(latex).and(shown)?;
        unknown.map_or(Ok(()), |name| {
            Err(Error::input(format!("the sweep has no column {name}, so all were written"))
                .remedy(format!("choose --columns from {}", all.join(", "))))
        })
    }
}

pub(super) fn run(arguments: &SweepArguments, quiet: bool) -> Result<u8> {
    let document = arguments.config.document()?;
    let grid =
        Grid { varied: &arguments.vary, threads: &arguments.threads, seeds: arguments.seeds };
    let sweep = Sweep::new(&document, grid, Plan::variants)?;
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
    let mut loaded = None;
    for batch in sweep.batches.iter().take_while(|_| !interrupted()) {
        let write_finished_rows =
            || arguments.write_results(rows).unwrap_or_else(|error| console::print_error(&error));
        let last = loaded.take();
        let data = loaded.insert(exit_on_interrupt(|| batch.load(last), write_finished_rows)?);
        bar.show(done as f64 / solves as f64, || "warming up".to_owned());
        let mut on_solve = |Setting { threads, varied }: &Setting, round: usize| {
            bar.show(done as f64 / solves as f64, || {
                let values = varied.values().map(|value| format!(", {}", unquoted(value)));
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
        let measured = batch.measure(data, repeats, &mut on_solve, &mut (), rows);
        if arguments.json && arguments.seeds.is_none() {
            console::suspend(|| rows[first..].iter().try_for_each(console::print_record))?;
        }
        measured?;
    }
    Ok(())
}
