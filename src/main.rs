//! The `asyopt` command.

fn main() -> std::process::ExitCode {
    asyopt::run_command(std::env::args_os()).into()
}
