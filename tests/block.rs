//! A block problem of one's own, through the public interface.

use std::ops::ControlFlow;

use asyopt::block::{bound_multipliers, check_gradient, solve_with_progress, sweep};
use asyopt::schedule::{DelayModel, Reads, Simulation, StepRule, Stragglers};
use asyopt::{
    Algorithm, Block, BlockProblem, Constraint, ConvexSet, Penalty, Settings, Stage, Status, solve,
};

/// A function of blocks that are all alike, given by its value and its whole gradient.
struct Function<F>(Vec<Block>, usize, F);

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Sync> BlockProblem for Function<F> {
    fn blocks(&self) -> Vec<Block> {
        self.0.clone()
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.2(x, &mut vec![0.0; x.len()])
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        let mut whole = vec![0.0; x.len()];
        self.2(x, &mut whole);
        gradient.copy_from_slice(&whole[self.1 * block..][..self.1]);
    }
}

const OPTIMUM: [f64; 8] = [1.0, 0.0, -0.4, 0.7, 0.0, -1.0, 0.2, 1.0];
const MULTIPLIERS: [f64; 8] = [2.0, 0.0, 0.0, 0.0, 0.0, -0.5, 0.0, 0.3];

/// A tridiagonal quadratic in a box with an l1 term, whose linear part plants the optimum.
fn planted() -> impl BlockProblem {
    let bounds = ConvexSet::Box { lower: vec![-1.0; 2], upper: vec![1.0; 2] };
    let block = Block::new(2).penalty(Penalty::l1(0.5)).within(bounds);
    Function(vec![block; 4], 2, |x: &[f64], gradient: &mut [f64]| {
        let off = |j: usize| x.get(j).map_or(0.0, |x| x - OPTIMUM[j]);
        let term = |j: usize| {
            let kink = if OPTIMUM[j] == 0.0 { 0.2 } else { 0.5_f64.copysign(OPTIMUM[j]) };
            let (bend, slope) =
                (3.0 * off(j) - off(j + 1) - off(j.wrapping_sub(1)), -kink - MULTIPLIERS[j]);
            gradient[j] = bend + slope;
            (bend / 2.0 + slope) * off(j)
        };
        (0..8).map(term).sum()
    })
}

fn settings(algorithm: Algorithm, threads: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.algorithm, settings.threads) = (algorithm, threads);
    settings
}

fn simulated(workers: usize) -> Settings {
    let mut settings = settings(Algorithm::AsyFlexa, 1);
    let (delays, reads) = (DelayModel::Exponential, Reads::Inconsistent);
    settings.asynchronous().simulation = Some(Simulation { workers, delays, reads });
    settings
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?}");
}

#[test]
fn every_method_finds_the_planted_optimum_and_its_multipliers() {
    use Algorithm::*;
    for algorithm in [Auto, AsyFlexa, Flexa, Alternating, AsySpcd, ARock, GRock, Fista, Sparsa] {
        for threads in [1, 2] {
            let found = solve(&planted(), &[0.5; 8], &settings(algorithm, threads)).unwrap();
            assert_eq!(found.status, Status::Converged, "{algorithm:?}");
            assert_near(&found.x, &OPTIMUM);
            assert_near(&bound_multipliers(&planted(), &found.x).unwrap(), &MULTIPLIERS);
        }
    }
}

#[test]
fn simulated_workers_take_steps_and_stragglers_and_repeat() {
    let run = |settings: &Settings| solve(&planted(), &[0.5; 8], settings).unwrap();
    let (mut short, mut slow) = (simulated(4), simulated(4));
    (short.asynchronous().steps.rule, short.asynchronous().steps.length) = (StepRule::Fixed, 0.2);
    slow.asynchronous().stragglers = Stragglers(vec![20.0; 4].into());
    let [plain, again, short, slow] = [simulated(4), simulated(4), short, slow].each_ref().map(run);
    [&plain, &short, &slow].iter().for_each(|found| assert_near(&found.x, &OPTIMUM));
    assert!(plain.x == again.x && short.epochs > 2.0 * plain.epochs);
    let time = |found: &asyopt::Solution| found.extra.number("simulated_time").unwrap();
    assert!(time(&slow) > 3.0 * time(&plain));
}

#[test]
fn progress_is_reported_and_can_end_the_run() {
    let (mut objectives, mut settings) = (vec![], settings(Algorithm::Flexa, 1));
    let found = solve_with_progress(&planted(), &[0.5; 8], &settings, |progress| {
        objectives.extend(progress.objective);
        ControlFlow::Continue(())
    });
    assert!(objectives.len() > 5 && objectives.last() == Some(&found.unwrap().objective));
    // With steps this short, only the callback can end it.
    (settings.flexa.steps.length, settings.flexa.steps.floor) = (1e-9, 0.0);
    let stopped = solve_with_progress(&planted(), &[0.5; 8], &settings, |_| ControlFlow::Break(()));
    assert_eq!(stopped.unwrap().status, Status::Interrupted);
}

#[test]
fn a_sweep_names_what_varies_and_compares_like_with_like() {
    let methods = [Algorithm::Flexa, Algorithm::Sparsa];
    let real = methods.map(|method| [1, 2].map(|threads| settings(method, threads))).concat();
    let rows = sweep(&planted(), &[0.5; 8], &real, Some(2)).unwrap();
    let names: Vec<_> = rows.iter().map(|row| row.settings["solver.algorithm"].clone()).collect();
    assert_eq!(names, ["flexa", "flexa", "sparsa", "sparsa"]);
    assert!(rows.iter().all(|row| row.seconds.len() == 2 && row.baseline_threads == 1));
    let rows = sweep(&planted(), &[0.5; 8], &[1, 4].map(simulated), Some(1)).unwrap();
    assert_eq!(Vec::from_iter(rows[1].settings.keys()), ["solver.simulated_workers"]);
    let times = [0, 1].map(|k| rows[k].simulated_time.unwrap());
    assert_eq!(rows[1].simulated_speedup, Some(times[0] / times[1]));
}

#[test]
fn a_start_at_a_saddle_is_left_and_one_at_a_minimum_is_kept() {
    let product = Function(vec![Block::new(1); 2], 1, |x: &[f64], gradient: &mut [f64]| {
        let error = x[0] * x[1] - 4.0;
        gradient.copy_from_slice(&[error * x[1] + x[0], error * x[0] + x[1]]);
        (error * error + x[0] * x[0] + x[1] * x[1]) / 2.0
    });
    let found = solve(&product, &[0.0; 2], &settings(Algorithm::Auto, 1)).unwrap();
    assert_eq!(found.status, Status::Converged);
    assert_near(&[found.x[0].abs(), found.objective], &[3_f64.sqrt(), 3.5]);
    let kept = solve(&planted(), &OPTIMUM, &settings(Algorithm::Auto, 1)).unwrap();
    assert_eq!((kept.status, kept.epochs, &kept.x[..]), (Status::Converged, 0.0, &OPTIMUM[..]));
}

#[test]
fn a_narrow_valley_among_many_stiff_directions_is_not_certified() {
    // The chain is stiff, and only a weak pull moves it as a whole, to 1.
    let chain = Function(vec![Block::new(1); 40], 1, |x: &[f64], gradient: &mut [f64]| {
        let mut value = 0.0;
        for j in 0..x.len() {
            let (pull, link) = (x[j] - 1.0, x[j] - x[j.saturating_sub(1)]);
            gradient[j] += 1e-9 * pull + link;
            gradient[j.saturating_sub(1)] -= link;
            value += (1e-9 * pull * pull + link * link) / 2.0;
        }
        value
    });
    let start: Vec<f64> = (0..40).map(|j| 50.0 + 40.0 * f64::from(j).sin()).collect();
    let mut settings = settings(Algorithm::Alternating, 1);
    (settings.tolerance, settings.max_epochs) = (1e-3, Some(1500));
    let found = solve(&chain, &start, &settings).unwrap();
    assert!(found.x[0] > 10.0 && found.status != Status::Converged, "{found:?}");
}

#[test]
fn what_makes_no_sense_is_refused() {
    struct Gapped;
    impl BlockProblem for Gapped {
        fn blocks(&self) -> Vec<Block> {
            vec![Block::new(1); 2]
        }
        fn value(&self, _: &[f64]) -> f64 {
            0.0
        }
        fn gradient(&self, _: usize, _: &[f64], _: &mut [f64]) {}
        fn stages(&self) -> Vec<Stage> {
            vec![Stage { blocks: 1..2, independent: true }]
        }
    }
    let refusal = |problem: &dyn BlockProblem, size: usize, settings: &Settings| {
        solve(problem, &vec![0.0; size], settings).unwrap_err().to_string()
    };
    assert!(refusal(&Gapped, 2, &Settings::default()).contains("stages"));
    assert!(refusal(&planted(), 8, &simulated(0)).contains("workers"));
    let block = Block::new(1).subject_to(Constraint::smooth(|_, _| -1.0, 0.0));
    let constrained = Function(vec![block], 1, |_: &[f64], _: &mut [f64]| 0.0);
    assert!(refusal(&constrained, 1, &settings(Algorithm::Fista, 1)).contains("constraints"));
}

#[test]
fn a_wrong_gradient_is_named_and_a_right_one_passes_in_any_units() {
    for (unit, offset, start) in
        [(1.0, 0.0, 0.0), (1e-6, 1e3, 2e-6), (1e5, 0.0, -3e5), (1.0, 1e7, 1.0)]
    {
        let check = |factor: f64| {
            let evaluate = |x: &[f64], gradient: &mut [f64]| {
                (0..50).for_each(|j| gradient[j] = (x[j] / unit).sinh() / unit);
                gradient[17] *= factor;
                offset + x.iter().map(|x| (x / unit).cosh()).sum::<f64>()
            };
            check_gradient(&evaluate, &[start; 50], &|_| {})
        };
        assert_eq!(check(1.0), Ok(()));
        assert!(check(2.0).unwrap_err().contains("entry 17"), "{unit}");
    }
    // It is defined on one side only, and has no second derivative at the start.
    let root = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = 1.5 * x[0].sqrt();
        x[0].powf(1.5)
    };
    assert_eq!(check_gradient(&root, &[0.0], &|x| x[0] = x[0].max(0.0)), Ok(()));
    assert!(check_gradient(&root, &[-1.0], &|_| {}).unwrap_err().contains("NaN"));
}
