//! A seeded problem that can be written as files and solved by the binary.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::common::{Run, Sandbox};

pub const LOSSES: [&str; 5] = ["squared", "logistic", "huber", "squared-hinge", "poisson"];
pub const PENALTIES: [&str; 9] =
    ["l1", "elastic-net", "group-l2", "mcp", "scad", "log", "exp", "l2", "none"];

#[derive(Debug, Clone)]
pub struct Case {
    pub rows: Vec<Vec<f64>>,
    pub target: Vec<f64>,
    pub loss: &'static str,
    pub penalty: &'static str,
    pub weights: Option<Vec<f64>>,
    /// One label per column; used by group-l2 alone.
    pub groups: Vec<usize>,
    pub penalty_weights: Option<Vec<f64>>,
    pub bounds: Option<(Vec<f64>, Vec<f64>)>,
    pub intercept: bool,
    pub standardize: bool,
    pub average: bool,
    pub sparse: bool,
    pub threads: usize,
    /// See [`Sandbox::tuned`].
    pub tuning: String,
}

impl Case {
    /// Columns of unequal scales and nonzero means, with a third of their entries zero.
    pub fn new(
        loss: &'static str,
        penalty: &'static str,
        shape: (usize, usize),
        seed: u64,
    ) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut entry = |j: usize| {
            let value = random.random_range(-0.7..1.0) * (1 + j % 3) as f64;
            if random.random_bool(0.33) { 0.0 } else { value }
        };
        let rows: Vec<Vec<f64>> =
            (0..shape.0).map(|_| (0..shape.1).map(&mut entry).collect()).collect();
        let response = |row: &Vec<f64>| {
            let z = 0.3 + row[0] - 0.6 * row[1] + 0.3 * row[2] + random.random_range(-1.5..1.5);
            match loss {
                "logistic" | "squared-hinge" => z.signum(),
                "poisson" => z.exp().floor(),
                _ => z,
            }
        };
        Self {
            target: rows.iter().map(response).collect(),
            rows,
            loss,
            penalty,
            weights: None,
            groups: (0..shape.1).map(|j| j % shape.1.div_ceil(2)).collect(),
            penalty_weights: None,
            bounds: None,
            intercept: false,
            standardize: false,
            average: false,
            sparse: false,
            threads: 1,
            tuning: String::new(),
        }
    }

    pub fn lasso(shape: (usize, usize), seed: u64) -> Self {
        Self::new("squared", "l1", shape, seed)
    }

    /// Switches on one option for each of the seven low bits of `mix`.
    pub fn with_options(self, mix: u64) -> Self {
        let on = |bit: u32| mix >> bit & 1 == 1;
        let cycle = |values: &[f64], length| values.iter().copied().cycle().take(length).collect();
        let (columns, infinity) = (self.columns(), f64::INFINITY);
        let group_weight = |&group: &usize| [1.0, 0.5, 2.0, 0.0][group % 4];
        Self {
            intercept: on(0),
            standardize: on(1),
            average: on(2),
            sparse: on(3),
            weights: on(4).then(|| cycle(&[1.0, 0.5, 0.0, 3.0, 1.0], self.rows.len())),
            penalty_weights: on(5).then(|| self.groups.iter().map(group_weight).collect()),
            bounds: on(6).then(|| {
                (cycle(&[-infinity, -0.2, 0.0], columns), cycle(&[0.3, infinity], columns))
            }),
            threads: [1, 2, 5][mix as usize % 3],
            ..self
        }
    }

    pub fn columns(&self) -> usize {
        self.rows[0].len()
    }

    pub fn set_column(&mut self, j: usize, entry: impl Fn(usize, &[f64]) -> f64) {
        for (i, row) in self.rows.iter_mut().enumerate() {
            row[j] = entry(i, row);
        }
    }

    /// The features `x1, x2, ...` and the target `y`.
    pub fn csv(&self) -> String {
        let header: String = (1..=self.columns()).map(|j| format!("x{j},")).collect();
        let line = |(row, b): (&Vec<f64>, _)| {
            format!("{}{b:?}\n", row.iter().map(|a| format!("{a:?},")).collect::<String>())
        };
        format!("{header}y\n{}", self.rows.iter().zip(&self.target).map(line).collect::<String>())
    }

    fn matrix_market(&self) -> String {
        let mut entries = vec![];
        for (i, row) in self.rows.iter().enumerate() {
            let stored = row.iter().enumerate().filter(|(_, a)| **a != 0.0);
            entries.extend(stored.map(|(j, a)| format!("{} {} {a:?}\n", i + 1, j + 1)));
        }
        let size = format!("{} {} {}", self.rows.len(), self.columns(), entries.len());
        format!("%%MatrixMarket matrix coordinate real general\n{size}\n{}", entries.concat())
    }

    /// Writes the data into `sandbox`, and returns the config that reads it.
    pub fn write(&self, sandbox: &Sandbox) -> String {
        let lines = |values: &[f64]| values.iter().map(|v| format!("{v:?}\n")).collect::<String>();
        let mut config = vec!["[data]".to_owned()];
        if self.sparse {
            sandbox.write("a.mtx", self.matrix_market());
            sandbox.write("b.csv", lines(&self.target));
            config.push("path = 'a.mtx'\ntarget_path = 'b.csv'".into());
        } else {
            sandbox.write("a.csv", self.csv());
            config.push("path = 'a.csv'\ntarget = 'y'".into());
        }
        if let Some(weights) = &self.weights {
            sandbox.write("w.csv", lines(weights));
            config.push("weights_path = 'w.csv'".into());
        }
        let Self { loss, penalty, intercept, standardize, average, threads, .. } = self;
        config.push(format!("[problem]\nloss = '{loss}'\npenalty = '{penalty}'"));
        config.push(format!(
            "intercept = {intercept}\nstandardize = {standardize}\naverage = {average}"
        ));
        config.extend((*loss == "huber").then(|| "huber_delta = 1".to_owned()));
        config.extend((*penalty == "group-l2").then(|| format!("groups = {:?}", self.groups)));
        if let Some(weights) = self.penalty_weights.as_ref().filter(|_| *penalty != "none") {
            config.push(format!("penalty_weights = {weights:?}"));
        }
        config
            .extend(self.bounds.iter().map(|(low, up)| format!("lower = {low:?}\nupper = {up:?}")));
        config.push(format!("[solver]\nthreads = {threads}\n[output]\nmodel = 'model.json'"));
        config.push("[stop]\ntolerance = 1e-10\nmax_seconds = 60\n".into());
        config.join("\n")
    }

    pub fn run(&self, sets: &[&str]) -> Run {
        let sandbox = Sandbox::tuned(&self.tuning);
        sandbox.solve(&self.write(&sandbox), sets)
    }

    /// A fit that must converge.
    #[track_caller]
    pub fn fit(&self, sets: &[&str]) -> Fit {
        self.fit_in(&Sandbox::tuned(&self.tuning), sets)
    }

    #[track_caller]
    pub fn fit_in(&self, sandbox: &Sandbox, sets: &[&str]) -> Fit {
        let config = self.write(sandbox);
        let run = sandbox.solve(&config, sets);
        let result = run.result();
        assert_eq!(
            (run.code, result["status"].as_str()),
            (0, Some("converged")),
            "{config}{sets:?}{result}"
        );
        let model: Value = serde_json::from_str(&sandbox.read("model.json")).unwrap();
        Fit {
            x: numbers(&model["coefficients"]),
            intercept: result["intercept"].as_f64().unwrap_or(0.0),
            lambda: result["lambda"].as_f64().unwrap_or(0.0),
            objective: run.number("objective"),
            result,
            config,
        }
    }
}

#[derive(Debug)]
pub struct Fit {
    pub x: Vec<f64>,
    pub intercept: f64,
    pub lambda: f64,
    pub objective: f64,
    pub result: Value,
    pub config: String,
}

impl Fit {
    /// One numeric field of every step of the path.
    pub fn along_path(&self, field: &str) -> Vec<f64> {
        let steps = self.result["path"].as_array().unwrap();
        steps.iter().map(|step| step[field].as_f64().unwrap()).collect()
    }
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance * expected.abs(), "{actual} is not {expected}");
}
