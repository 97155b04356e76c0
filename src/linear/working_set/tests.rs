use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::hessian::{Form, Hessian};
use super::image::Iterate;
use super::model::{Model, Term};
use super::sweep::{Plan, Round};
use super::{WorkingSetOptions, WorkingSetSolver, gram_sweep, residual_sweep};
use crate::linalg::{DenseMatrix, Matrix, SparseMatrix, kernels};
use crate::linear::penalty::{ElasticNetWeights, Penalty};
use crate::linear::{Estimate, LinearModel, LinearProblem, Loss, Point};
use crate::runtime::{Control, SingleRank, Status, StopRules};
use crate::sync::{StopSignal, ThreadPool};

/// Columns that share a common factor, dense or with about a fifth of their entries.
fn random_matrix(rows: usize, columns: usize, sparse: bool, seed: u64) -> Matrix {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let common: Vec<f64> = (0..rows).map(|_| rng.sample(StandardNormal)).collect();
    let dense = DenseMatrix::from_fn(rows, columns, |i, _| {
        let entry = 0.5 + 0.4 * common[i] + rng.sample::<f64, _>(StandardNormal);
        if sparse && rng.random_bool(0.8) { 0.0 } else { entry }
    });
    if !sparse {
        return Matrix::Dense(dense);
    }
    let (mut starts, mut indices, mut values) = (vec![0], vec![], vec![]);
    for j in 0..columns {
        let column = &dense.values()[j * rows..][..rows];
        for (i, &value) in column.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            indices.push(i as u32);
            values.push(value);
        }
        starts.push(values.len());
    }
    Matrix::Sparse(SparseMatrix::new_csc((rows, columns), starts, indices, values))
}

fn pool(threads: usize) -> ThreadPool {
    ThreadPool::new(threads, StopSignal::default()).unwrap()
}

fn solve(problem: &LinearProblem<'_>, ratio: f64, pool: &ThreadPool) -> (f64, Estimate) {
    let control = Control::detached(StopRules { tolerance: 1e-9, ..StopRules::default() });
    let mut solver =
        WorkingSetSolver::new(problem, WorkingSetOptions { seed: 0, gram_bytes: usize::MAX });
    let lambda = ratio * solver.lambda_max(pool, &control);
    (lambda, solver.solve(lambda, pool, &control))
}

fn signal(matrix: &Matrix) -> Vec<f64> {
    let planted = |j: usize| if j.is_multiple_of(9) { (j as f64 + 1.0).sin() } else { 0.0 };
    let clean = matrix.times(&(0..matrix.columns()).map(planted).collect::<Vec<_>>());
    let spread = kernels::norm(&clean) / (clean.len() as f64).sqrt();
    clean.iter().enumerate().map(|(i, z)| z / spread + 0.3 * (i as f64 * 1.7).sin()).collect()
}

#[test]
fn the_gap_bounds_the_distance_to_the_optimum_for_every_mix_of_options() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let pool = ThreadPool::serial();
    for case in 0..150 {
        let matrix = random_matrix(90, 12, case % 2 == 1, case);
        let (loss, link): (Loss, fn(f64) -> f64) = match case % 5 {
            0 => (Loss::Squared, |z| z),
            1 => (Loss::Huber { delta: 0.2 }, |z| z),
            2 => (Loss::Logistic, |z| (z + (z * 1e3).sin()).signum()),
            3 => (Loss::SquaredHinge, |z| (z + (z * 1e3).sin()).signum()),
            _ => (Loss::Poisson, |z| z.exp().floor()),
        };
        let target: Vec<f64> = signal(&matrix).into_iter().map(link).collect();
        let weights: Vec<f64> = (0..90).map(|_| f64::from(rng.random_range(0..4))).collect();
        let list = |values: [f64; 4]| (0..12).map(|j| values[j / 3]).collect::<Vec<_>>();
        let model = LinearModel {
            loss,
            penalty: Penalty::ElasticNet { l1_ratio: [1.0, 0.5, 0.0][case as usize % 3] },
            groups: rng.random_bool(0.3).then(|| (0..12).map(|j| j / 3).collect()),
            penalty_weights: rng.random_bool(0.5).then(|| list([1.0, 0.0, 2.0, 0.5])),
            lower: rng.random_bool(0.3).then(|| list([0.0, -0.1, f64::NEG_INFINITY, 0.01])),
            upper: rng.random_bool(0.3).then(|| list([0.2, 1e30, 0.0, f64::INFINITY])),
            joint: false,
            intercept: rng.random(),
            standardize: rng.random(),
            average: rng.random(),
        };
        let weights = rng.random_bool(0.5).then_some(&weights[..]);
        let problem = LinearProblem::new(matrix.view(), &target, weights, &model, &pool).unwrap();
        let (lambda, fit) = solve(&problem, [0.0, 1e-3, 0.3][rng.random_range(0..3)], &pool);
        assert_eq!(fit.status, Status::Converged, "case {case}: {:?}", fit.certificate);
        let best = fit.certificate.objective;
        for distance in [1e-6, 1e-4, 1e-2] {
            let nudge =
                |&x: &f64| if x == 0.0 { x } else { x + distance * rng.random_range(-1.0..1.0) };
            let mut near = problem
                .project(Point { x: fit.point.x.iter().map(nudge).collect(), ..fit.point.clone() });
            let near = problem.certify(&mut near, lambda, 1.0, &SingleRank);
            assert!(near.objective >= best - 2e-9 * best.abs(), "case {case}");
            assert!(near.objective - near.gap.unwrap() <= best + 1e-12 * best.abs(), "case {case}");
        }
    }
}

#[test]
fn one_thread_repeats_bit_for_bit() {
    let (matrix, pool) = (random_matrix(400, 600, false, 3), ThreadPool::serial());
    let target = signal(&matrix);
    let problem =
        LinearProblem::new(matrix.view(), &target, None, &LinearModel::default(), &pool).unwrap();
    assert_eq!(solve(&problem, 0.01, &pool).1.point, solve(&problem, 0.01, &pool).1.point);
}

/// However the workers interleave, no change may be lost or applied twice.
#[test]
fn after_a_round_of_many_workers_the_image_is_that_of_the_point() {
    let (pool, control) = (pool(5), Control::detached(StopRules::default()));
    for (sparse, gram_form) in [(false, false), (false, true), (true, false), (true, true)] {
        let matrix = random_matrix(150, 100, sparse, 4);
        let (target, options) =
            (signal(&matrix), LinearModel { intercept: true, ..LinearModel::default() });
        let problem = LinearProblem::new(matrix.view(), &target, None, &options, &pool).unwrap();
        let form = if gram_form { Form::Gram } else { Form::Residual };
        let mut hessian = Hessian { form, ..Hessian::<f64>::new(&problem) };
        for part in [0..37, 37..40, 40..100] {
            hessian.columns.extend(&part.collect::<Vec<_>>(), &pool);
            hessian.gram.extend(&hessian.columns, &pool);
        }
        let term = |k: i32| Term {
            gradient: f64::from(k).sin(),
            weights: ElasticNetWeights { l1: 0.2, l2: 0.0 },
            bounds: (-9.0, 9.0),
            ..Term::default()
        };
        let model = Model { terms: (0..100).map(term).collect(), groups: vec![] };
        let mut point = Iterate { y: vec![0.0; 100], image: hessian.blank() };
        for seed in 0..20 {
            let workers = 1 + seed as usize % 5;
            let plan = Plan { workers, interval: 3, is_slow: seed % 2 == 0, proximal_weight: 5.0 };
            let round = Round { model: &model, control: &control, plan, seed };
            let stats = match gram_form {
                true => gram_sweep::run(round, &hessian.gram, &mut point, &pool),
                false => residual_sweep::run(
                    round,
                    &hessian.columns,
                    &point.image.clone(),
                    &mut point,
                    &pool,
                ),
            };
            assert!(stats.changes > 0);
        }
        let x: Vec<f64> = (0..100).map(|k| point.y[k] / hessian.columns.length(k)).collect();
        let mut fitted = matrix.times(&x);
        let mean = kernels::sum(&fitted) / 150.0;
        fitted.iter_mut().for_each(|z| *z -= mean);
        let expected = kernels::dot(&fitted, &fitted);
        assert!((hessian.product(&point, &point.image) - expected).abs() <= 1e-10 * expected);
    }
}

#[test]
fn a_finely_sampled_spectrum_takes_few_updates_at_a_small_lambda() {
    let (rows, columns) = (100, 4000);
    let peak = |i: usize, j: usize| {
        (-((i as f64 / rows as f64 - j as f64 / columns as f64) / 0.05).powi(2)).exp()
    };
    let (matrix, pool) = (Matrix::Dense(DenseMatrix::from_fn(rows, columns, peak)), pool(1));
    let target: Vec<f64> = (0..rows).map(|i| peak(i, 900) + 0.3 * ((i * i) as f64).sin()).collect();
    let problem =
        LinearProblem::new(matrix.view(), &target, None, &LinearModel::default(), &pool).unwrap();
    let (lambda, fit) = solve(&problem, 1e-4, &pool);
    assert_eq!(fit.status, Status::Converged);
    let mut residual = target.clone();
    kernels::axpy(-1.0, &matrix.times(&fit.point.x), &mut residual);
    assert!(matrix.transposed_times(&residual).iter().all(|it| it.abs() <= 1.00001 * lambda));
    assert!(fit.work.updates < 100 * columns as u64, "{}", fit.work.updates);
}
