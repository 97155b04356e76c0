//! Files that a release has written must open in every later one. Never regenerate them.

use crate::common::Sandbox;

const RATINGS: &str = "user,film,stars\nu1,Alien,5\nu1,Brazil,3\nu2,Alien,4\nu2,Casino,1\n\
    u3,Brazil,2\nu3,Casino,2\nu1,Casino,2\n";

#[test]
fn a_version_1_completion_model_predicts_from_its_factors() {
    let sandbox = Sandbox::new();
    sandbox.write("model.json", include_str!("../fixtures/completion-model-v1.json"));
    sandbox.write("new.csv", "film,user\nBrazil,u2\nAlien,u3\n");
    let run = sandbox.run("predict --model model.json --data new.csv");
    let predictions = run.stdout.lines().skip(1).map(|line| line.rsplit(',').next().unwrap());
    let predictions: Vec<f64> = predictions.map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(predictions.len(), 2, "{}", run.stderr);
    // The mean, both biases and the factors' product, added up from the file by NumPy.
    for (found, expected) in predictions.iter().zip([2.039273158423532, 3.3357764278850484]) {
        assert!((found - expected).abs() < 1e-12);
    }
}

#[test]
fn a_version_1_completion_solution_resumes_where_it_ended() {
    let sandbox = Sandbox::new();
    sandbox.write("ratings.csv", RATINGS);
    sandbox.write("start.npz", include_bytes!("../fixtures/completion-solution-v1.npz"));
    let config = "data.path = 'ratings.csv'\nsolver.start = 'start.npz'\n\
        problem = { kind = 'matrix-completion', rank = 1, lambda = 0.1, biases = true }";
    let run = sandbox.solve(config, &["stop.max_epochs=0"]);
    assert_eq!(run.result()["status"], "converged");
    assert!((run.number("objective") - 0.240750852).abs() < 1e-9);
}

#[test]
fn records_keep_every_field_of_schema_1() {
    let sandbox = Sandbox::new();
    sandbox.write("ratings.csv", RATINGS);
    let config = "data.path = 'ratings.csv'\n\
        problem = { kind = 'matrix-completion', rank = 1, lambda = 0.1, biases = true }";
    let run = sandbox.solve(config, &[]);
    for line in include_str!("../fixtures/log-schema-1.jsonl").lines() {
        let stored: serde_json::Value = serde_json::from_str(line).unwrap();
        let now = run.events(stored["event"].as_str().unwrap()).remove(0);
        assert_has_fields(&now, &stored);
    }
}

fn assert_has_fields(now: &serde_json::Value, stored: &serde_json::Value) {
    for (name, inner) in stored.as_object().into_iter().flatten() {
        assert_has_fields(now.get(name).unwrap_or_else(|| panic!("no {name} in {now}")), inner);
    }
}
