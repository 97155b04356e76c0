//! Every schedule against closed forms and recomputed certificates.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::linalg::{DenseMatrix, Matrix, SparseMatrix};
use crate::linear::{LinearModel, Loss, Penalty};
use crate::runtime::{SingleRank, Status, StopRules};
use crate::schedule::{
    Asynchronous, DelayModel, Fista, Flexa, Grock, ProximalWeight, Reads, Selection, Simulation,
    StepRule, Steps,
};
use crate::sync::StopSignal;

const ROWS: usize = 60;
const COLUMNS: usize = 12;

struct Data {
    matrix: Matrix,
    target: Vec<f64>,
    weights: Option<Vec<f64>>,
}

fn sparse(matrix: &Matrix) -> Matrix {
    let (mut starts, mut rows, mut values) = (vec![0], vec![], vec![]);
    for j in 0..matrix.columns() {
        for (i, value) in matrix.column(j).entries().filter(|&(_, value)| value != 0.0) {
            rows.push(i as u32);
            values.push(value);
        }
        starts.push(rows.len());
    }
    Matrix::Sparse(SparseMatrix::new_csc(
        (matrix.view().rows(), matrix.columns()),
        starts,
        rows,
        values,
    ))
}

/// Correlated columns with gaps, among them a zero one and one far from zero.
fn data(label: fn(f64) -> f64, weighted: bool) -> Data {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let common: Vec<f64> = (0..ROWS).map(|_| random.random_range(-1.0..1.0)).collect();
    let entry = |i: usize, j: usize| match j {
        4 => 0.0,
        7 => 3.0 + random.random_range(-1.0..1.0),
        _ if random.random_bool(0.6) => 0.0,
        _ => common[i] + random.random_range(-1.0..1.0),
    };
    let matrix = Matrix::Dense(DenseMatrix::from_fn(ROWS, COLUMNS, entry));
    let truth: Vec<f64> = (0..COLUMNS).map(|j| [1.0, 0.0, -0.8][j % 3]).collect();
    let signal = matrix.times(&truth).into_iter();
    let target = signal.map(|z| label(z + random.random_range(-1.0..1.0))).collect();
    let weights = weighted.then(|| (0..ROWS).map(|i| (i % 4) as f64 / 2.0).collect());
    Data { matrix, target, weights }
}

fn method(schedule: Schedule, surrogate: Surrogate) -> LinearMethod {
    LinearMethod {
        form: Form::Gram,
        gram_bytes: usize::MAX,
        ..LinearMethod::new(schedule, surrogate)
    }
}

fn asyflexa(settings: Asynchronous) -> LinearMethod {
    method(Schedule::Asynchronous(settings), Surrogate::BestResponse)
}

/// An odd number of workers reads inconsistently.
fn simulated(workers: usize, delays: DelayModel) -> Asynchronous {
    let reads = if workers % 2 == 1 { Reads::Inconsistent } else { Reads::Consistent };
    Asynchronous {
        simulation: Some(Simulation { workers, delays, reads }),
        ..Asynchronous::default()
    }
}

fn every_method() -> Vec<LinearMethod> {
    let asynchronous = || Schedule::Asynchronous(Asynchronous::default());
    let short_steps = Steps::fixed(0.7);
    vec![
        asyflexa(Asynchronous::default()),
        asyflexa(simulated(5, DelayModel::Exponential)),
        LinearMethod {
            block_size: 5,
            ..asyflexa(Asynchronous { steps: short_steps, ..Asynchronous::default() })
        },
        LinearMethod {
            block_size: 3,
            gram_bytes: 0,
            ..method(asynchronous(), Surrogate::Linearised)
        },
        method(asynchronous(), Surrogate::LargestCurvature),
        method(asynchronous(), Surrogate::ForwardBackward),
        LinearMethod {
            gram_bytes: 0,
            ..method(Schedule::Flexa(Flexa::default()), Surrogate::BestResponse)
        },
        method(Schedule::Fista(Fista::default()), Surrogate::Linearised),
        method(Schedule::Sparsa, Surrogate::Linearised),
    ]
}

fn run(
    method: &LinearMethod,
    data: &Data,
    model: &LinearModel,
    lambda: f64,
    threads: usize,
    rules: StopRules,
) -> Estimate {
    let pool = ThreadPool::new(threads, StopSignal::default()).unwrap();
    let problem =
        LinearProblem::new(data.matrix.view(), &data.target, data.weights.as_deref(), model, &pool)
            .unwrap();
    let (mut fit, _) = LinearSolver::new(method.clone(), &problem).solve(
        lambda,
        None,
        &pool,
        &Control::detached(rules),
    );
    if fit.status == Status::Converged {
        let recomputed = problem.certify(&mut fit.point, lambda, rules.tolerance, &SingleRank);
        assert!(recomputed.meets(1.001 * rules.tolerance), "{method:?} claims too much");
    }
    fit
}

fn solve(
    method: &LinearMethod,
    data: &Data,
    model: &LinearModel,
    lambda: f64,
    threads: usize,
) -> Estimate {
    let fit = run(method, data, model, lambda, threads, StopRules::default());
    assert_eq!(
        fit.status,
        Status::Converged,
        "{method:?} on {threads} threads: {:?}",
        fit.certificate
    );
    fit
}

#[test]
fn orthogonal_columns_are_soft_thresholded_by_every_method() {
    let matrix = Matrix::Dense(DenseMatrix::from_fn(4, 4, |i, j| 2.0 * f64::from(i == j)));
    let data = Data { matrix, target: vec![3.0, -0.25, -2.0, 0.5], weights: None };
    let grock = method(Schedule::Grock(Grock::default()), Surrogate::BestResponse);
    for method in every_method().into_iter().chain([grock]) {
        let rules = StopRules { tolerance: 1e-13, ..StopRules::default() };
        let x = run(&method, &data, &LinearModel::default(), 2.0, 2, rules).point.x;
        assert!((x[0] - 1.0).abs() < 1e-6 && (x[2] + 0.5).abs() < 1e-6, "{method:?}: {x:?}");
        assert_eq!([x[1], x[3]], [0.0; 2], "{method:?}");
    }
}

#[test]
fn every_method_certifies_the_same_optimum_for_every_loss_dense_or_sparse() {
    type Case = (Loss, fn(f64) -> f64);
    let losses: [Case; 5] = [
        (Loss::Squared, |z| z + 5.0),
        (Loss::Huber { delta: 0.2 }, |z| z + 5.0),
        (Loss::Logistic, f64::signum),
        (Loss::SquaredHinge, f64::signum),
        (Loss::Poisson, |z| z.exp().round()),
    ];
    let plain = LinearModel::default();
    let models = [
        plain.clone(),
        LinearModel {
            penalty: Penalty::ElasticNet { l1_ratio: 0.5 },
            penalty_weights: Some((0..COLUMNS).map(|j| (j % 5) as f64 / 2.0).collect()),
            lower: Some(vec![-0.3; COLUMNS]),
            intercept: true,
            ..plain.clone()
        },
        LinearModel {
            groups: Some((0..COLUMNS).map(|j| j % 5).collect()),
            intercept: true,
            standardize: true,
            ..plain
        },
    ];
    for (loss, label) in losses {
        for (index, model) in models.iter().enumerate() {
            let model = LinearModel { loss, ..model.clone() };
            let dense = data(label, index == 1);
            let sparse = Data { matrix: sparse(&dense.matrix), ..data(label, index == 1) };
            let optimum = solve(&every_method()[0], &dense, &model, 1.5, 1).certificate.objective;
            for method in every_method() {
                for data in [&dense, &sparse] {
                    let objective = solve(&method, data, &model, 1.5, 1).certificate.objective;
                    assert!((objective - optimum).abs() <= 1e-6 * optimum.abs(), "{method:?}");
                }
            }
        }
    }
}

#[test]
fn nonconvex_penalties_reach_points_that_no_coordinate_can_improve() {
    let penalties: [Penalty; 4] = [
        Penalty::Log { theta: 20.0 },
        Penalty::Exp { theta: 20.0 },
        Penalty::Mcp { gamma: 3.0 },
        Penalty::Scad { gamma: 3.7 },
    ];
    let data = data(|z| z, false);
    for penalty in penalties {
        let objective = |x: &[f64]| {
            let errors = data.matrix.times(x).into_iter().zip(&data.target);
            let loss: f64 = errors.map(|(z, b)| (z - b).powi(2) / 2.0).sum();
            loss + x.iter().map(|x| penalty.value(x.abs(), 0.4)).sum::<f64>()
        };
        let model = LinearModel { penalty, ..LinearModel::default() };
        for method in every_method() {
            let x = solve(&method, &data, &model, 0.4, 1).point.x;
            for (j, nudge) in (0..COLUMNS).flat_map(|j| [(j, 1e-4), (j, -1e-4)]) {
                let mut nudged = x.clone();
                nudged[j] += nudge;
                assert!(objective(&nudged) >= objective(&x) - 1e-9, "{method:?}");
            }
        }
    }
}

/// 64 copies of one column: the answer is that of a single one, `(a'b - lambda) / a'a` in all.
fn identical_columns() -> (Data, f64) {
    let matrix = Matrix::Dense(DenseMatrix::from_fn(3, 64, |i, _| [1.0, 2.0, 2.0][i]));
    (Data { matrix, target: vec![3.0, 4.0, 4.0], weights: None }, (19.0 - 1.0) / 9.0)
}

#[test]
fn identical_columns_owned_by_different_workers_converge() {
    let (data, total) = identical_columns();
    let mut runs = vec![(Asynchronous::default(), 2), (Asynchronous::default(), 64)];
    runs.push((Asynchronous { selection: Selection::Shared, ..Asynchronous::default() }, 8));
    let models = [DelayModel::Constant, DelayModel::Exponential, DelayModel::Pareto];
    runs.extend(models.map(|delays| (simulated(16, delays), 1)));
    for (settings, threads) in runs {
        for gram_bytes in [0, usize::MAX] {
            let method = LinearMethod { gram_bytes, ..asyflexa(settings.clone()) };
            let fit = solve(&method, &data, &LinearModel::default(), 1.0, threads);
            assert!((fit.point.x.iter().sum::<f64>() - total).abs() < 1e-3);
        }
    }
}

#[test]
fn a_cycle_on_which_the_objective_stays_level_is_broken() {
    // Outside Huber's parabola, the first weight makes each step mirror the residual.
    let matrix = Matrix::Dense(DenseMatrix::from_fn(4, 1, |_, _| 1.0));
    let data = Data { matrix, target: vec![8.0; 4], weights: None };
    let model = LinearModel { loss: Loss::Huber { delta: 1.0 }, ..LinearModel::default() };
    let fit = solve(&asyflexa(Asynchronous::default()), &data, &model, 0.0, 1);
    assert!((fit.point.x[0] - 8.0).abs() < 1e-6);
}

#[test]
fn without_a_safeguard_identical_columns_diverge_and_say_so() {
    let unguarded =
        Asynchronous { weight: ProximalWeight::fixed(0.0), ..simulated(16, DelayModel::Constant) };
    let grock = Schedule::Grock(Grock { groups: Some(8), ..Grock::default() });
    for method in [asyflexa(unguarded), method(grock, Surrogate::BestResponse)] {
        let fit = run(
            &method,
            &identical_columns().0,
            &LinearModel::default(),
            1.0,
            1,
            StopRules::default(),
        );
        assert_eq!(fit.status, Status::Diverged);
        assert!(fit.certificate.objective <= 20.5, "the start is no better");
    }
}

#[test]
fn every_selection_and_step_rule_converges_on_threads_with_vector_blocks() {
    let (data, model) = (data(|z| z, false), LinearModel::default());
    for selection in
        [Selection::Cyclic, Selection::Reshuffled, Selection::Random, Selection::Shared]
    {
        for (rule, block_size) in [(StepRule::Fixed, 1), (StepRule::Diminishing, 2)] {
            let mut settings = Asynchronous { selection, ..Asynchronous::default() };
            settings.steps.rule = rule;
            let fit =
                solve(&LinearMethod { block_size, ..asyflexa(settings) }, &data, &model, 6.0, 3);
            assert!(fit.point.nonzeros() <= 9, "zeros are exact");
        }
    }
}

#[test]
fn one_thread_or_a_simulation_repeats_from_its_seed() {
    let (data, model) = (data(|z| z, false), LinearModel::default());
    for (settings, threads) in
        [(Asynchronous::default(), [1, 1]), (simulated(6, DelayModel::Pareto), [1, 3])]
    {
        let point = |seed, threads| {
            solve(&asyflexa(Asynchronous { seed, ..settings.clone() }), &data, &model, 1.0, threads)
                .point
        };
        assert_eq!(point(1, threads[0]), point(1, threads[1]));
        assert_ne!(point(1, 1), point(2, 1));
    }
}

#[test]
fn equally_fast_simulated_workers_miss_one_update_of_each_other() {
    let (data, model) = (data(|z| z, false), LinearModel::default());
    for workers in [1, 4, 12] {
        let delays =
            solve(&asyflexa(simulated(workers, DelayModel::Constant)), &data, &model, 1.0, 1)
                .work
                .delays;
        // A worker that is checking makes no update.
        let others = (workers - 1) as f64;
        assert!((0.5 * others..=others).contains(&delays.mean()), "{}", delays.mean());
    }
}

#[test]
fn a_run_that_stops_short_says_why_and_returns_its_best_point() {
    let (data, model) = (data(|z| z, false), LinearModel::default());
    let at_zero = data.target.iter().map(|b| b * b / 2.0).sum::<f64>();
    for method in every_method() {
        let limited = StopRules { max_epochs: Some(3.0), ..StopRules::default() };
        let fit = run(&method, &data, &model, 1.0, 1, limited);
        assert_eq!((fit.status, fit.work.epochs), (Status::EpochLimit, 3.0), "{method:?}");
        assert!(fit.certificate.objective <= at_zero);

        let impossible = StopRules { tolerance: -1.0, ..StopRules::default() };
        let fit = run(&method, &data, &model, 1.0, 1, impossible);
        assert_eq!(fit.status, Status::Stalled, "{method:?}");
        assert!(fit.certificate.error() < 1e-6, "{method:?}: {:?}", fit.certificate);
    }
}
