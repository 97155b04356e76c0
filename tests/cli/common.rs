//! Runs the binary in a folder of its own, and reads what it printed.

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::{Arc, Once};

use serde_json::Value;
use signal_hook::consts::SIGINT;
use signal_hook::flag::register_conditional_default;

/// Four points on `y = 2 a`, for which `a'a = 30` and `a'y = 60`.
pub const LINE: &str = "a,y\n1,2\n2,4\n3,6\n4,8\n";

/// A LASSO on [`LINE`], whose solution is `(60 - 30) / 30 = 1` with objective 45.
pub const LINE_CONFIG: &str = "\
[data]
path = \"line.csv\"
target = \"y\"
[problem]
lambda = 30
";

/// A solve that makes steady progress and would take days. It ends inside `[solver]`.
pub const ENDLESS_CONFIG: &str = "\
[data]
generator = \"liu-wright\"
rows = 40
columns = 80
[solver]
algorithm = \"asyflexa\"
step = 1e-9
threads = 1
";

/// An empty working directory, removed when dropped.
pub struct Sandbox(tempfile::TempDir, String);

impl Sandbox {
    pub fn new() -> Self {
        Self::tuned("")
    }

    /// In which the binary runs with these overrides of the machine and of size thresholds.
    pub fn tuned(tuning: &str) -> Self {
        Self(tempfile::tempdir().unwrap(), tuning.to_owned())
    }

    /// With [`LINE`] as `line.csv`.
    pub fn with_line() -> Self {
        let sandbox = Self::new();
        sandbox.write("line.csv", LINE);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary, ready to run here.
    pub fn command(&self, arguments: &[&str]) -> Command {
        // A shell's background job ignores SIGINT, and children inherit that. They do not inherit a handler.
        static HANDLED: Once = Once::new();
        HANDLED.call_once(|| {
            register_conditional_default(SIGINT, Arc::new(true.into())).unwrap();
        });
        let mut command = Command::new(binary());
        command.current_dir(self.0.path()).args(arguments).stdin(Stdio::null());
        command.env("ASYOPT_TUNING", &self.1);
        command
    }

    pub fn run_args(&self, arguments: &[&str]) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs with arguments that are separated by spaces.
    pub fn run(&self, arguments: &str) -> Run {
        self.run_args(&arguments.split_whitespace().collect::<Vec<_>>())
    }

    /// Solves `config`, saved as `config.toml`, with `--json` and a `--set` for each of `sets`.
    pub fn solve(&self, config: &str, sets: &[&str]) -> Run {
        self.write("config.toml", config);
        let mut arguments = vec!["solve", "--config", "config.toml", "--json"];
        arguments.extend(sets.iter().flat_map(|set| ["--set", set]));
        self.run_args(&arguments)
    }

    /// As [`Sandbox::solve`], for a built-in example.
    pub fn example(&self, name: &str, sets: &[&str]) -> Run {
        let example = self.run_args(&["example", name]);
        assert_eq!(example.code, 0, "{}", example.stderr);
        self.solve(&example.stdout, sets)
    }
}

#[derive(Debug)]
pub struct Run {
    /// -1 if a signal killed the process.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Run {
    /// Every line of stdout, each of which must be JSON.
    pub fn records(&self) -> Vec<Value> {
        let parse =
            |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
        self.stdout.lines().map(parse).collect()
    }

    pub fn events(&self, event: &str) -> Vec<Value> {
        self.records().into_iter().filter(|record| record["event"] == event).collect()
    }

    /// The last record, which must be the `result`.
    #[track_caller]
    pub fn result(&self) -> Value {
        let last = self.records().pop().filter(|record| record["event"] == "result");
        last.unwrap_or_else(|| panic!("no result; exit {}: {}", self.code, self.stderr))
    }

    /// A numeric field of the result.
    #[track_caller]
    pub fn number(&self, field: &str) -> f64 {
        let result = self.result();
        result[field].as_f64().unwrap_or_else(|| panic!("{field} is no number in {result}"))
    }

    /// Exit code 2, and a message that holds each of `words`.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!(self.code, 2, "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in: {}", self.stderr);
        }
    }
}

/// The binary that cargo builds, unless `ASYOPT_BINARY` names another, such as a release build.
pub fn binary() -> String {
    std::env::var("ASYOPT_BINARY").unwrap_or(env!("CARGO_BIN_EXE_asyopt").into())
}
