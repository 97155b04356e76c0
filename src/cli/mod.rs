//! The command line: arguments, commands and their output.

mod arguments;
mod bar;
mod command;
mod console;
pub mod embedded;
mod examples;
mod fit;
mod generate;
mod inspect;
mod interrupt;
mod launch;
mod plan;
mod predict;
mod progress_sink;
mod records;
#[cfg(test)]
mod reference;
mod same_input;
mod solve;
mod stdout_writer;
mod summary;
mod sweep;

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use clap::{CommandFactory, Parser};

use crate::error::{Error, Result};
use crate::sync::pass_on_ctrl_c;
use command::{Arguments, Command};

/// The whole `asyopt` command on these arguments, of which the first is the program's name. It
/// gives the exit code, and takes over the process's signals and diagnostics.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    console::start_diagnostics(arguments.diagnostics());
    // A panic becomes one error message: a worker's in `supervise`, any other here.
    static FIRST_PANIC: OnceLock<String> = OnceLock::new();
    std::panic::set_hook(Box::new(|panic| {
        tracing::info!("{panic}");
        FIRST_PANIC.get_or_init(|| panic.to_string().replace('\n', " "));
    }));
    let outcome = catch_unwind(AssertUnwindSafe(|| dispatch(&arguments))).unwrap_or_else(|_| {
        Err(Error::system(format!("asyopt {}", FIRST_PANIC.get().map_or("panicked", |it| it))))
    });
    let code = outcome.unwrap_or_else(|error| {
        console::print_error(&error);
        error.exit_code()
    });
    pass_on_ctrl_c();
    // An MPI launcher kills all ranks when one fails, so only rank 0, which prints the error, may
    // exit with a failure.
    if console::is_muted() { 0 } else { code }
}

/// Runs a command, and gives its exit code.
fn dispatch(arguments: &Arguments) -> Result<u8> {
    match &arguments.command {
        Command::Fit(fit) => return fit::run(fit, arguments.quiet),
        Command::Solve(solve) => return solve::run(solve, arguments.quiet),
        Command::Sweep(sweep) => return sweep::run(sweep, arguments.quiet),
        Command::Generate(generate) => generate::run(generate)?,
        Command::Inspect(inspect) => inspect::run(inspect)?,
        Command::Predict(predict) => predict::run(predict)?,
        Command::Example(example) => examples::run(example)?,
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(*shell, &mut Arguments::command(), "asyopt", &mut script);
            console::print(String::from_utf8_lossy(&script).trim_end())?;
        }
    }
    Ok(0)
}
