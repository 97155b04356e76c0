//! The commands, and the flags that all of them take.

use clap::ArgAction;
use tracing::Level;

use super::{examples, fit, generate, inspect, predict, solve, sweep};

const EXAMPLES: &str = "\
Examples:
  asyopt fit train.csv --target price        fit a model to a table
  asyopt example lasso > lasso.toml          write a config to start from
  asyopt solve --config lasso.toml           solve it
  asyopt sweep --config lasso.toml --threads 1,2,4
  asyopt inspect train.csv                   see how a file is read

Exit codes:
  0    the tolerance was met
  3    stopped short, by a limit or a stall; the best point is written
  4    no usable answer: diverged or infeasible
  130  Ctrl-C, SIGTERM or SIGHUP; the best point is written
  2    bad arguments, config or data
  1    anything else, such as a full disk";

const COMPLETION_EXAMPLES: &str = "\
Examples:
  asyopt completions bash > ~/.local/share/bash-completion/completions/asyopt
  asyopt completions zsh > ~/.zfunc/_asyopt
  asyopt completions fish > ~/.config/fish/completions/asyopt.fish";

/// A lock-free asynchronous solver for large nonsmooth and nonconvex problems
#[derive(clap::Parser)]
#[command(name = "asyopt", version, after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,

    /// Show no progress bar and no warnings
    #[arg(short, long, global = true, display_order = 100)]
    pub(super) quiet: bool,

    /// Show diagnostics on stderr; repeat for more
    #[arg(short, long, global = true, action = ArgAction::Count, conflicts_with = "quiet")]
    #[arg(display_order = 101)]
    verbose: u8,
}

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Fit(fit::FitArguments),
    Solve(solve::SolveArguments),
    Sweep(sweep::SweepArguments),
    Inspect(inspect::InspectArguments),
    Predict(predict::PredictArguments),
    Generate(generate::GenerateArguments),
    Example(examples::ExampleArguments),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

impl Arguments {
    /// The most detailed diagnostics to show.
    pub(super) fn diagnostics(&self) -> Level {
        match self.verbose {
            _ if self.quiet => Level::ERROR,
            0 => Level::WARN,
            1 => Level::INFO,
            2 => Level::DEBUG,
            _ => Level::TRACE,
        }
    }
}
