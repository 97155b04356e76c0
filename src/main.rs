//! The `asyopt` command.

fn main() -> std::process::ExitCode {
    asyopt::command_line()
}
