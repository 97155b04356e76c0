//! The config file and `--set`.

use serde_json::json;

use crate::common::{LINE, LINE_CONFIG, Sandbox};

#[test]
fn the_start_record_shows_given_keys_and_defaults() {
    let run = Sandbox::with_line().solve(LINE_CONFIG, &["solver.seed=1e2", "solver.threads=3"]);
    let start = &run.records()[0];
    assert_eq!((&start["event"], &start["schema"]), (&json!("start"), &json!(1)));
    assert_eq!((&start["data"]["rows"], &start["data"]["columns"]), (&json!(4), &json!(1)));
    let config = &start["config"];
    assert_eq!(config["problem"]["kind"], "linear-model");
    assert_eq!(config["problem"]["penalty"], "l1");
    assert_eq!(config["solver"]["algorithm"], "auto");
    assert_eq!(config["solver"]["seed"], 100.0);
    assert_eq!(config["solver"]["threads"], 3);
    assert_eq!(config["stop"]["tolerance"], 1e-6);
    assert_eq!(config["stop"].get("max_seconds"), Some(&json!(null)));
}

#[test]
fn a_mistake_gets_one_message_with_its_line_cause_and_remedy() {
    // `LINE_CONFIG` has five lines and ends inside [problem].
    let mistakes: &[(&str, &[&str])] = &[
        ("intercpt = true", &["line 6", "problem.intercpt", "mean problem.intercept?"]),
        ("threads = 2", &["line 6", "mean solver.threads?"]),
        ("[solvr]\nthreads = 2", &["line 7", "mean solver.threads?"]),
        ("[stop]\ntol = 1e-3", &["line 7", "mean stop.tolerance?"]),
        ("[stop]\nzzz = 1", &["line 7", "[stop] takes tolerance, max_seconds"]),
        ("[stop]\nmax_iter = 9", &["line 7", "mean stop.max_epochs?"]),
        (
            "[solver]\nalgorithm = 'asyflexa'\ndelay_model = 'pareto'",
            &["without solver.simulated_"],
        ),
        ("[output]\nsolution = '-'\ncheckpoint_seconds = 1", &["line 8", "to a file"]),
        ("gamma = 3", &["line 6", "no effect when problem.penalty is \"l1\"", "\"mcp\""]),
        ("[solver]\ngreedy = 0.5", &["line 7", "solver.algorithm", "\"flexa\""]),
        ("rank = 3", &["line 6", "problem.kind", "\"matrix-completion\""]),
        ("loss = \"logistc\"", &["line 6", "mean \"logistic\"?"]),
        ("lambda_ratio = 0.1", &["problem.lambda_ratio", "cannot both be given"]),
        ("[solver]\nthreads = 0", &["line 7", "from 1 to"]),
        ("[solver]\nthreads = 1.5", &["line 7", "whole number", "1.5"]),
        ("[stop]\ntolerance = nan", &["line 7", "0 or more"]),
        ("[stop]\ntolerance = \"1e-3\"", &["line 7", "leave out the quotes"]),
        ("[stop]\ntolerance = 0,001", &["line 7", "write numbers as"]),
        ("[[stop]]\ntolerance = 1", &["line 7", "stop"]),
        ("intercept = True", &["line 6", "lower case"]),
        ("loss = “huber”", &["line 6", "curly quotes"]),
        ("lambda = 2", &["line 6", "once"]),
        ("[output]\nsolution = \"C:\\Users\\x.npy\"", &["line 7", "single quotes"]),
        ("[output]\nsolution = \"results\\new.npy\"", &["line 7", "single quotes"]),
        ("[output]\nsolution = \"x.xlsx\"", &["line 7", ".npy"]),
        ("[output]\ncheckpoint_seconds = 5", &["line 7", "set output.solution"]),
    ];
    let sandbox = Sandbox::with_line();
    for (mistake, words) in mistakes {
        let run = sandbox.solve(&format!("{LINE_CONFIG}{mistake}\n"), &[]);
        run.assert_refused(words);
        assert!(run.stderr.starts_with("error: config.toml, line "), "{}", run.stderr);
        assert_eq!((run.stderr.lines().count(), run.stdout.as_str()), (1, ""));
    }
}

#[test]
fn a_misspelt_key_is_blamed_rather_than_the_key_that_it_leaves_missing() {
    let sandbox = Sandbox::with_line();
    let run = sandbox.solve(&LINE_CONFIG.replace("lambda", "lamda"), &[]);
    run.assert_refused(&["line 5", "problem.lamda", "mean problem.lambda?"]);
    let run = sandbox.solve(&LINE_CONFIG.replace("[data]", "[dta]"), &[]);
    run.assert_refused(&["line 2", "mean data.path?"]);
}

#[test]
fn set_changes_displaces_and_removes_keys() {
    let sandbox = Sandbox::with_line();
    let lambda = |sets| sandbox.solve(LINE_CONFIG, sets).number("lambda");
    assert_eq!(lambda(&["problem.lambda=7", "problem.lambda=.5"]), 0.5);
    assert!(
        (lambda(&[
            "problem.lambda_ratio=0.5",
            "problem.intercept=false",
            "problem.standardize=false"
        ]) - 30.0)
            .abs()
            < 1e-9
    );

    let with_output = format!("{LINE_CONFIG}[output]\nsolution = 'x.csv'");
    assert_eq!(sandbox.solve(&with_output, &["output.solution="]).code, 0);
    assert!(!sandbox.path("x.csv").exists());

    let refusal = |set| sandbox.solve(LINE_CONFIG, &[set]);
    refusal("problem.lamda=1").assert_refused(&["command line", "mean problem.lambda?"]);
    refusal("lambda=1").assert_refused(&["mean problem.lambda?"]);
    refusal("stop=3").assert_refused(&["stop must be a table"]);
    refusal("problem.lambda.x=1").assert_refused(&["problem.lambda is not a table"]);
    refusal("problem.lambda").assert_refused(&["section.key=value"]);
}

#[test]
fn paths_follow_the_config_file_but_those_of_set_follow_the_working_directory() {
    let sandbox = Sandbox::new();
    sandbox.write("study/line.csv", LINE);
    sandbox.write("study/c.toml", format!("{LINE_CONFIG}[output]\nlog = 'run.jsonl'"));
    let run = sandbox.run("solve --config study/c.toml --set output.solution=x.csv");
    assert_eq!(run.code, 0, "{}", run.stderr);
    assert!(sandbox.path("study/run.jsonl").exists() && sandbox.path("x.csv").exists());
}

#[test]
fn a_config_reads_the_same_however_an_editor_saved_it() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", LINE.replace('y', "größe"));
    let text = LINE_CONFIG.replace("\"y\"", "\"größe\"");
    for line_end in ["\n", "\r\n", "\r"] {
        for (text, is_valid) in [(text.clone(), true), (format!("{text}los = 1\n"), false)] {
            let text = text.replace('\n', line_end);
            let marked = format!("\u{feff}{text}");
            let encodings: [Vec<u8>; 4] = [
                marked.clone().into_bytes(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(|latin| latin as u8).collect(),
            ];
            for bytes in encodings {
                sandbox.write("c.toml", bytes);
                let run = sandbox.run("solve --config c.toml --json");
                match is_valid {
                    true => assert!((run.number("objective") - 45.0).abs() < 1e-4),
                    false => run.assert_refused(&["c.toml, line 6", "problem.loss"]),
                }
            }
        }
    }
}

#[test]
fn a_config_may_be_piped_in() {
    let sandbox = Sandbox::with_line();
    sandbox.write("c.toml", LINE_CONFIG);
    let mut command = sandbox.command(&["solve", "--config", "-"]);
    let output = command.stdin(std::fs::File::open(sandbox.path("c.toml")).unwrap()).output();
    assert!(output.unwrap().status.success());
}

#[test]
fn a_file_that_is_no_config_is_refused() {
    let sandbox = Sandbox::with_line();
    sandbox.run("solve --config line.csv").assert_refused(&["line.csv", "data.path"]);
    sandbox.run("solve --config absent.toml").assert_refused(&["absent.toml"]);
}

#[test]
fn a_key_nested_without_end_is_refused() {
    let key = format!("{}a=1", "a.".repeat(50_000));
    Sandbox::with_line().solve(LINE_CONFIG, &[&key]).assert_refused(&["at most 16 parts"]);
}
