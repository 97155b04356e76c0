use super::*;
use crate::linalg::factor::symmetric_eigenvalues;
use crate::linalg::kernels::{dot, norm};

const FAMILIES: [Family; 7] = [
    Family::Planted { design: Design::Gaussian, noise: 0.5 },
    Family::Planted { design: Design::Normalised, noise: 0.5 },
    Family::Planted { design: Design::Sparse { density: 0.1 }, noise: 0.5 },
    Family::Planted { design: Design::Unbalanced { density: 0.1 }, noise: 0.5 },
    Family::Nesterov,
    Family::Gondzio { condition: 1e4 },
    Family::Givens { condition: 1e4 },
];

fn recipe(family: Family, rows: usize, columns: usize) -> Recipe {
    Recipe { family, rows, columns, nonzeros: columns.div_ceil(10), seed: 7 }
}

fn residual(Instance { matrix, target, truth }: &Instance) -> Vec<f64> {
    target.iter().zip(matrix.times(&truth.point)).map(|(b, z)| b - z).collect()
}

#[test]
fn planted_optima_meet_the_optimality_conditions_at_any_shape() {
    for &family in &FAMILIES[4..] {
        for (rows, columns) in [(1, 1), (1, 5), (5, 1), (30, 70), (70, 30), (40, 40), (41, 33)] {
            let instance = recipe(family, rows, columns).generate().unwrap();
            let (residual, truth) = (residual(&instance), &instance.truth);
            for (g, x) in instance.matrix.transposed_times(&residual).iter().zip(&truth.point) {
                assert!(if *x == 0.0 { g.abs() < 1.0 } else { (g - x.signum()).abs() < 1e-9 });
            }
            let l1: f64 = truth.point.iter().map(|x| x.abs()).sum();
            let objective = dot(&residual, &residual) / 2.0 + l1;
            assert!((objective / truth.optimum.unwrap() - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn gondzio_has_the_condition_number_asked_for() {
    for (rows, n) in [(45, 40), (25, 40)] {
        let a = recipe(Family::Gondzio { condition: 1e4 }, rows, n).generate().unwrap().matrix;
        let gram: Vec<f64> =
            (0..n).flat_map(|j| a.transposed_times(a.column(j).values())).collect();
        let eigenvalues = symmetric_eigenvalues(n, &gram).unwrap();
        let ratio = eigenvalues[n - 1] / eigenvalues[n - rows.min(n)];
        assert!((ratio / 1e4 - 1.0).abs() < 1e-8, "{ratio}");
    }
}

#[test]
fn givens_rotations_keep_the_condition_number_and_leave_columns_unequal() {
    for (rows, n) in [(45, 40), (41, 41)] {
        let a = recipe(Family::Givens { condition: 1e4 }, rows, n).generate().unwrap().matrix;
        let unit = |j| (0..n).map(|k| f64::from(j == k)).collect::<Vec<_>>();
        let gram: Vec<f64> = (0..n).flat_map(|j| a.transposed_times(&a.times(&unit(j)))).collect();
        let eigenvalues = symmetric_eigenvalues(n, &gram).unwrap();
        assert!((eigenvalues[n - 1] / eigenvalues[0] / 1e4 - 1.0).abs() < 1e-8);
        let squares = || gram.iter().step_by(n + 1).copied();
        assert!(squares().fold(0.0, f64::max) > 5.0 * squares().fold(f64::MAX, f64::min));
    }
}

#[test]
fn planted_signals_leave_noise_of_the_size_asked_for() {
    for family in &FAMILIES[..4] {
        let instance = recipe(*family, 2500, 20).generate().unwrap();
        assert_eq!(instance.truth.point.iter().filter(|x| **x != 0.0).count(), 2);
        assert!((norm(&residual(&instance)) / 50.0 - 0.5).abs() < 0.03);
    }
}

#[test]
fn the_unbalanced_instance_has_full_columns_then_sparse_ones() {
    let a = recipe(FAMILIES[3], 50, 8).generate().unwrap().matrix;
    let stored: Vec<usize> = (0..8).map(|j| a.column(j).values().len()).collect();
    assert_eq!(stored, [50, 50, 5, 5, 5, 5, 5, 5]);
}

#[test]
fn an_instance_depends_on_its_seed_but_not_on_threads_or_the_range_of_columns() {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    for family in FAMILIES {
        let recipe = recipe(family, 20, 50);
        let whole = pool(1).install(|| recipe.generate()).unwrap();
        let part = pool(3).install(|| recipe.generate_columns(10..35)).unwrap();
        assert_eq!((&whole.target, &whole.truth), (&part.target, &part.truth));
        assert_eq!(part.matrix.columns(), 25);
        for j in 0..25 {
            assert!(part.matrix.column(j).entries().eq(whole.matrix.column(10 + j).entries()));
        }
        assert_ne!(Recipe { seed: 8, ..recipe }.generate().unwrap().matrix, whole.matrix);
    }
}

#[test]
fn a_matrix_too_large_for_memory_is_refused() {
    let error = recipe(Family::Nesterov, 1 << 31, 1 << 31).generate().unwrap_err();
    assert!(error.to_string().contains("lower data.rows"));
}
