//! `solver.as_published`, against iterates worked out here from the printed formulas.

use serde_json::Value;

use crate::common::{Run, Sandbox};

type Vector = [f64; 3];

/// Correlated columns of unequal norms. The first enters the solution and leaves it again.
const ROWS: [Vector; 4] = [[1.0, 2.0, 0.5], [2.0, 3.0, 1.0], [1.0, 1.0, 1.5], [0.0, 1.0, -0.5]];
const TARGET: [f64; 4] = [4.5, 6.0, 3.5, 1.5];
const LAMBDA: f64 = 0.5;

fn solve(algorithm: &str, epochs: usize, sets: &[&str]) -> Run {
    let sandbox = Sandbox::new();
    let line = |([a, b, c], y): (&Vector, f64)| format!("{a},{b},{c},{y}\n");
    sandbox.write(
        "a.csv",
        format!("a,b,c,y\n{}", ROWS.iter().zip(TARGET).map(line).collect::<String>()),
    );
    let config = format!(
        "data.path = 'a.csv'\ndata.target = 'y'\nproblem.lambda = {LAMBDA}\n\
         stop.max_epochs = {epochs}\nstop.tolerance = 1e-14\n\
         [solver]\nalgorithm = '{algorithm}'\nas_published = true\nthreads = 1\n"
    );
    sandbox.solve(&config, sets)
}

fn residuals(x: Vector) -> [f64; 4] {
    std::array::from_fn(|i| dot(ROWS[i], x) - TARGET[i])
}

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn each(entry: impl FnMut(usize) -> f64) -> Vector {
    std::array::from_fn(entry)
}

fn loss(x: Vector) -> f64 {
    residuals(x).iter().map(|r| r * r / 2.0).sum()
}

fn objective(x: Vector) -> f64 {
    loss(x) + LAMBDA * x.iter().map(|x| x.abs()).sum::<f64>()
}

fn gradient(x: Vector) -> Vector {
    each(|j| ROWS.iter().zip(residuals(x)).map(|(row, r)| row[j] * r).sum())
}

fn squared_norm(j: usize) -> f64 {
    ROWS.iter().map(|row| row[j] * row[j]).sum()
}

fn soft_threshold(value: f64, by: f64) -> f64 {
    (value.abs() - by).max(0.0).copysign(value)
}

/// Equation 2.72, with `curvature` for its denominator.
fn response(x: Vector, j: usize, curvature: f64) -> f64 {
    soft_threshold(x[j] - gradient(x)[j] / curvature, LAMBDA / curvature)
}

/// The size of entry `j` of equation 2.75.
fn merit(x: Vector, j: usize) -> f64 {
    (gradient(x)[j] - (gradient(x)[j] - x[j]).clamp(-LAMBDA, LAMBDA)).abs()
}

/// Algorithm 2.
struct Tau {
    value: f64,
    falls: u32,
}

impl Tau {
    fn new() -> Self {
        Self { value: (0..3).map(squared_norm).sum::<f64>() / 6.0, falls: 0 }
    }

    /// Whether the iteration from `before` to `after` is kept.
    fn update(&mut self, before: Vector, after: Vector, merit: f64) -> bool {
        let has_fallen = objective(after) < objective(before);
        self.falls += 1;
        if !has_fallen || merit <= 1e-2 || self.falls == 10 {
            (self.value, self.falls) = (self.value * if has_fallen { 0.5 } else { 2.0 }, 0);
        }
        has_fallen
    }
}

/// `expected` holds a field of the progress record after each epoch.
#[track_caller]
fn assert_follows(run: &Run, field: &str, expected: &[f64]) {
    let progress = run.events("progress");
    assert_eq!(progress.len(), expected.len() + 1, "{}", run.stderr);
    for (record, expected) in progress[1..].iter().zip(expected) {
        let found = record[field].as_f64().unwrap();
        assert!((found / expected - 1.0).abs() < 1e-9, "{field} should be {expected} in {record}");
    }
}

fn parameter(run: &Run, name: &str) -> Value {
    run.result()["parameters"][name].clone()
}

#[test]
fn asyflexa_has_one_tau_and_steps_only_part_of_the_way_to_zero() {
    for (mu, sets) in [(1e-6, &[][..]), (0.01, &["solver.step_decay=0.01", "solver.form=residual"])]
    {
        let (mut x, mut tau, mut gamma) = ([0.0; 3], Tau::new(), 1.0);
        let (mut objectives, mut taus, mut has_left) = (vec![], vec![], false);
        for _ in 0..55 {
            let (before, mut largest) = (x, 0.0_f64);
            for j in 0..3 {
                largest = largest.max(merit(x, j));
                let target = response(x, j, squared_norm(j) + tau.value);
                has_left |= target == 0.0 && x[j] != 0.0;
                x[j] += gamma * (target - x[j]);
            }
            gamma *= 1.0 - mu * gamma;
            assert!(tau.update(before, x, largest));
            objectives.push(objective(x));
            taus.push(tau.value);
            if objective(before) - objective(x) < 1e-8 {
                break;
            }
        }
        assert!(has_left && tau.value < Tau::new().value / 4.0, "the example shows both rules");
        let run = solve("asyflexa", taus.len(), &[sets, &["solver.selection=cyclic"]].concat());
        assert_follows(&run, "objective", &objectives);
        assert_follows(&run, "tau", &taus);
        assert!((parameter(&run, "tau").as_f64().unwrap() - Tau::new().value).abs() < 1e-12);
    }
}

#[test]
fn flexa_follows_algorithm_3_with_the_step_rule_2_74() {
    for (rho, first_tau) in [(0.5, Tau::new().value), (0.0, 0.25)] {
        let (mut x, mut tau, mut gamma) = ([0.0; 3], Tau { value: first_tau, falls: 0 }, 0.9);
        let largest_merit = |x| (0..3).map(|j| merit(x, j)).fold(0.0, f64::max);
        let (mut objectives, mut discarded) = (vec![], 0);
        for _ in 0..25 {
            let moves = each(|j| response(x, j, squared_norm(j) + tau.value) - x[j]);
            let most = moves.iter().fold(0.0, |most, it| it.abs().max(most));
            let next =
                each(|j| x[j] + if moves[j].abs() >= rho * most { gamma * moves[j] } else { 0.0 });
            gamma *= 1.0 - (1e-4 / largest_merit(x)).min(1.0) * 0.9 * gamma;
            match tau.update(x, next, largest_merit(next)) {
                true => x = next,
                false => discarded += 1,
            }
            objectives.push(objective(x));
        }
        assert!(rho > 0.0 || discarded > 0, "the example shows a discarded iteration");
        let sets = [format!("solver.greedy={rho}"), format!("solver.tau={first_tau}")];
        let run = solve("flexa", 25, &[&sets[0], &sets[1], "solver.step_decay=0.9"]);
        assert_follows(&run, "objective", &objectives);
    }
    assert_eq!(parameter(&solve("flexa", 1, &[]), "step_decay"), 1e-7);
}

#[test]
fn asyspcd_steps_by_the_largest_curvature_of_loss_and_penalty() {
    let theta = 3.0_f64;
    let eta = theta / theta.ln_1p();
    let lipschitz = squared_norm(1) + LAMBDA * eta * theta;
    let mut x = [0.0_f64; 3];
    let objectives = [(); 6].map(|()| {
        for j in 0..3 {
            // The slope of the concave part, in equation 3.17.
            let concave = -LAMBDA * (eta - eta / (1.0 + theta * x[j].abs())).copysign(x[j]);
            let moved = x[j] - (gradient(x)[j] + concave) / lipschitz;
            x[j] = soft_threshold(moved, LAMBDA * eta / lipschitz);
        }
        loss(x) + x.iter().map(|x| LAMBDA * (theta * x.abs()).ln_1p() / theta.ln_1p()).sum::<f64>()
    });
    let sets = ["solver.selection=cyclic", "problem.penalty=log", "problem.theta=3"];
    let run = solve("asyspcd", 6, &sets);
    assert_follows(&run, "objective", &objectives);
    assert!((parameter(&run, "lipschitz").as_f64().unwrap() - lipschitz).abs() < 1e-12);
}

#[test]
fn arock_relaxes_the_forward_backward_step_down_to_its_floor() {
    let (mut x, mut eta) = ([0.0; 3], 1.0_f64);
    let objectives = [(); 20].map(|()| {
        for j in 0..3 {
            x[j] += eta.max(0.1) * (response(x, j, 24.0 / 1.9) - x[j]);
        }
        eta *= 1.0 - 0.5 * eta;
        objective(x)
    });
    assert!(eta < 0.1);
    let sets = ["solver.selection=cyclic", "solver.lipschitz=24", "solver.step_decay=0.5"];
    assert_follows(&solve("arock", 20, &sets), "objective", &objectives);

    // The largest eigenvalue of `A'A`, by the power method.
    let apply = |v: Vector| each(|j| gradient(v)[j] - gradient([0.0; 3])[j]);
    let v = (0..30).fold([1.0; 3], |v, _| apply(v));
    let estimate = parameter(&solve("arock", 1, &[]), "lipschitz").as_f64().unwrap();
    assert!((estimate * dot(v, v) / dot(v, apply(v)) - 1.0).abs() < 1e-9, "{estimate}");
}

#[test]
fn fista_has_one_step_for_all_columns_and_never_restarts() {
    let (mut x, mut y, mut t, mut lipschitz) = ([0.0; 3], [0.0; 3], 1.0_f64, 4.0);
    let objectives = [(); 40].map(|()| {
        let next = loop {
            let next = each(|j| response(y, j, lipschitz));
            let step = each(|j| next[j] - y[j]);
            if loss(next) <= loss(y) + dot(gradient(y), step) + lipschitz / 2.0 * dot(step, step) {
                break next;
            }
            lipschitz *= 2.0;
        };
        let next_t = (1.0 + (1.0 + 4.0 * t * t).sqrt()) / 2.0;
        y = each(|j| next[j] + (t - 1.0) / next_t * (next[j] - x[j]));
        (x, t) = (next, next_t);
        objective(x)
    });
    assert!(!objectives.is_sorted_by(|a, b| a >= b), "the example has momentum that points uphill");
    assert_follows(&solve("fista", 40, &["solver.lipschitz=4"]), "objective", &objectives);
}

#[test]
fn sparsa_takes_barzilai_borwein_steps_in_the_plain_norm() {
    let (mut x, mut alpha) = ([0.0; 3], squared_norm(1));
    let mut objectives = vec![objective(x)];
    for _ in 0..8 {
        let highest = objectives.iter().rev().take(6).copied().fold(0.0, f64::max);
        let (next, step) = loop {
            let next = each(|j| response(x, j, alpha));
            let step = each(|j| next[j] - x[j]);
            if objective(next) <= highest - 0.01 * alpha / 2.0 * dot(step, step) {
                break (next, step);
            }
            alpha *= 2.0;
        };
        alpha = ROWS.iter().map(|&row| dot(row, step).powi(2)).sum::<f64>() / dot(step, step);
        x = next;
        objectives.push(objective(x));
    }
    assert_follows(&solve("sparsa", 8, &[]), "objective", &objectives[1..]);
}

#[test]
fn grock_moves_the_coordinate_that_would_go_farthest() {
    let mut x = [0.0; 3];
    let objectives = [(); 8].map(|()| {
        let moves = each(|j| response(x, j, squared_norm(j)) - x[j]);
        let farthest = (0..3).max_by(|&a, &b| moves[a].abs().total_cmp(&moves[b].abs())).unwrap();
        x[farthest] += moves[farthest];
        objective(x)
    });
    assert_follows(&solve("grock", 8, &[]), "objective", &objectives);
}
