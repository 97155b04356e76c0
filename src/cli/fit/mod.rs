//! `asyopt fit`: a config with a statistician's defaults, run by the same code as `solve`.

mod defaults;
mod loss;
mod table;

use clap::ValueHint;
use toml::Value;

use self::defaults::column_value;
pub use self::table::{Predicted, TableInput, TableModel};
use super::console;
use super::interrupt::exit_on_interrupt;
use super::plan::Plan;
use super::solve::{self, Presentation};
use crate::config::{Assignment, Document};
use crate::error::Result;
use crate::linear::{Catalogued, Loss, Penalty};
use crate::sync::catch_interrupts;

const USAGE: &str = "\
It fills gaps, leaves out ids and free text, picks the loss that suits the target, and
chooses lambda by ten-fold cross-validation.

Examples:
  asyopt fit houses.csv --target price --model model.json
  asyopt fit houses.csv --target price --penalty elastic-net --ignore agent,listing
  asyopt fit patients.csv --target days --set data.event=died      Cox regression
  asyopt fit ratings.csv --set problem.kind=matrix-completion
  asyopt fit houses.csv --target price --print-config > houses.toml";

/// Fit a model to a table, with no config
#[derive(clap::Args)]
#[command(after_help = USAGE)]
pub(super) struct FitArguments {
    /// The data file, or - for standard input
    #[arg(value_name = "DATA", value_hint = ValueHint::FilePath)]
    data: String,

    /// The column to predict, by name or number; repeat it for several [default: the last]
    #[arg(long, value_name = "COLUMN")]
    target: Vec<String>,

    #[arg(long, value_name = "LOSS", help = choices::<Loss>("by the target"))]
    loss: Option<String>,

    #[arg(long, value_name = "PENALTY", help = choices::<Penalty>("l1"))]
    penalty: Option<String>,

    /// Columns to leave out
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    ignore: Vec<String>,

    /// Save the model, as JSON, for `asyopt predict`
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    model: Option<String>,

    /// Set a config key. VALUE is read as TOML, else as text; an empty one removes the key
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<Assignment>,

    /// The number of worker threads
    #[arg(short, long, value_name = "N")]
    threads: Option<u32>,

    /// Write JSON Lines in place of the summary
    #[arg(long)]
    json: bool,

    /// Print the config, which `asyopt solve` runs, and solve nothing
    #[arg(long, conflicts_with = "json")]
    print_config: bool,
}

impl FitArguments {
    /// The flags as keys of a config.
    fn assignments(&self) -> Vec<Assignment> {
        let list =
            |names: &[String]| Value::Array(names.iter().map(|it| column_value(it)).collect());
        let target = match &self.target[..] {
            [] => None,
            [name] => Some(column_value(name)),
            names => Some(list(names)),
        };
        let flags = [
            ("data.path", Some(self.data.as_str().into())),
            ("data.target", target),
            ("data.ignore", (!self.ignore.is_empty()).then(|| list(&self.ignore))),
            ("problem.loss", self.loss.as_deref().map(Value::from)),
            ("problem.penalty", self.penalty.as_deref().map(Value::from)),
            ("solver.threads", self.threads.map(Value::from)),
            ("output.model", self.model.as_deref().map(Value::from)),
        ];
        let given = flags.into_iter().filter_map(|(key, value)| Some(Assignment::new(key, value?)));
        given.chain(self.set.iter().cloned()).collect()
    }
}

fn choices<T: Catalogued>(default: &str) -> String {
    let names: Vec<&str> = T::ALL.iter().map(|it| it.0).collect();
    format!("{} [default: {default}]", names.join(", "))
}

pub(super) fn run(arguments: &FitArguments, quiet: bool) -> Result<u8> {
    catch_interrupts()?;
    let document = exit_on_interrupt(
        || defaults::complete(&Document::default(), arguments.assignments()),
        || (),
    )?;
    let plan = Plan::new(&document)?;
    if arguments.print_config {
        return console::print(document.to_toml().trim_end()).map(|()| 0);
    }
    solve::run_plan(&plan, Presentation { json: arguments.json, quiet, overview: true })
}
