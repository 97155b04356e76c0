use num_complex::Complex64;
use rand::RngExt;

use super::completion::{Completion, Factors, KnownEntries, Ratings};
use super::dictionary::{Dictionary, Samples};
use super::localization::*;
use super::mri::{Mri, Scan};
use super::random::seeded;
use crate::block::{BlockProblem, Penalty};
use crate::linalg::kernels::norm;
use crate::sync::ThreadPool;

fn draw(seed: u64, len: usize) -> Vec<f64> {
    let mut random = seeded(seed);
    (0..len).map(|_| random.random_range(-1.0..1.0)).collect()
}

fn central_difference(f: impl Fn(&[f64]) -> f64, x: &[f64], k: usize) -> f64 {
    let at = |step: f64| f(&[&x[..k], &[x[k] + step], &x[k + 1..]].concat());
    (at(1e-6) - at(-1e-6)) / 2e-6
}

fn assert_gradients(problem: &dyn BlockProblem) {
    let blocks = problem.blocks();
    let x = draw(1, blocks.iter().map(|block| block.size).sum());
    let mut whole = vec![];
    for (k, block) in blocks.iter().enumerate() {
        let mut gradient = vec![0.0; block.size];
        problem.gradient(k, &x, &mut gradient);
        whole.extend(gradient);
    }
    assert!(norm(&whole) > 0.1);
    for (k, slope) in whole.iter().enumerate() {
        let expected = central_difference(|x| problem.value(x), &x, k);
        assert!((slope - expected).abs() < 1e-6 * norm(&whole), "{k}: {slope} or {expected}");
    }
}

/// Row 6 and column 4 have no entry.
fn ratings() -> Ratings {
    let mut entries = KnownEntries::default();
    for (k, value) in draw(2, 24).into_iter().enumerate().filter(|(k, _)| k % 5 != 0) {
        entries.push(k / 4, k % 4, 3.0 + value);
    }
    Ratings { shape: [7, 5], entries, ..Ratings::default() }
}

#[test]
fn completion_has_true_gradients_and_exact_best_responses() {
    let ratings = ratings();
    for (rank, biases, lambda) in [(2, false, 0.3), (3, true, 0.3), (19, true, 0.5), (9, true, 0.0)]
    {
        let factors = Factors::new(&ratings, rank, biases);
        let problem = Completion::new(&ratings, factors, lambda, &ThreadPool::serial());
        assert_gradients(&problem);
        let (width, mut surrogate) = (factors.width(), problem.surrogate().unwrap());
        for block in 0..12 {
            let mut x = draw(3, 12 * width);
            let mut response = x[block * width..][..width].to_vec();
            surrogate.best_response(block, &x, 0.0, &mut response);
            x[block * width..][..width].copy_from_slice(&response);
            for k in block * width..(block + 1) * width {
                assert!(central_difference(|x| problem.value(x), &x, k).abs() < 1e-4);
            }
        }
    }
}

#[test]
fn balancing_keeps_the_predictions_and_equalises_the_gram_matrices() {
    let ratings = ratings();
    let factors = Factors::new(&ratings, 3, true);
    let mut x = draw(4, 48);
    x[..28].iter_mut().step_by(4).for_each(|value| *value *= 5.0);
    let before = x.clone();
    let pool = ThreadPool::serial();
    Completion::new(&ratings, factors, 1.0, &pool).improve(&mut x, 1, &pool);
    for (i, j, _) in ratings.entries.iter() {
        assert!((factors.predict(&x, i, j) - factors.predict(&before, i, j)).abs() < 1e-10);
    }
    let gram = |side: &[f64], a: usize, b: usize| side.chunks(4).map(|u| u[a] * u[b]).sum::<f64>();
    for (a, b) in [(0, 0), (0, 1), (1, 2), (2, 2)] {
        assert!((gram(&x[..28], a, b) - gram(&x[28..], a, b)).abs() < 0.01);
    }
}

#[test]
fn the_spectral_start_finds_the_direction_of_a_matrix_of_rank_one() {
    let (left, right) = (draw(12, 30), draw(13, 20));
    let mut entries = KnownEntries::default();
    (0..600).for_each(|k| entries.push(k / 20, k % 20, left[k / 20] * right[k % 20]));
    let ratings = Ratings { shape: [31, 20], entries, ..Ratings::default() };
    let factors = Factors::new(&ratings, 1, false);
    let mut x = factors.start(&ratings.entries, 0);
    Completion::new(&ratings, factors, 1.0, &ThreadPool::serial())
        .spectral_start(&mut x, &ThreadPool::serial());
    assert!(factors.rmse(&x, ratings.entries.iter()) < 0.1 * factors.spread);
    assert_eq!(x[30], 0.0);
}

#[test]
fn dictionary_learning_has_true_gradients() {
    let samples = Samples::new(11, draw(5, 66)).unwrap();
    assert_gradients(&Dictionary { samples: &samples, atoms: 4, lambda: 0.1 });
}

#[test]
fn a_spare_atom_takes_over_from_one_that_serves_for_two() {
    // The samples are the three axes. Atoms 0 and 1 are both the first; 2 lies between the others.
    let values = (0..90).map(|k| f64::from(k / 3 % 3 == k % 3)).collect();
    let samples = Samples::new(3, values).unwrap();
    let problem = Dictionary { samples: &samples, atoms: 3, lambda: 0.1 };
    let half = 0.5f64.sqrt();
    let mut x = [0.45, 0.45, 0.0, 0.0, 0.0, half - 0.1, 0.0, 0.0, half - 0.1].repeat(10);
    x.extend([1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, half, half]);
    let objective = |x: &[f64]| problem.value(x) + Penalty::l1(0.1).value(&x[..90]);
    let before = objective(&x);
    problem.improve(&mut x, 8, &ThreadPool::serial());
    assert!(objective(&x) < before - 3.0);
    assert!((x[91] - x[92]).abs() > 1.3);
}

fn network(dim: usize, sensors: usize, anchors: &[f64], pairs: &[(usize, usize)]) -> Localization {
    let range = |&(from, to): &(usize, usize)| Measurement {
        from,
        to,
        distance: 0.3 + 0.1 * from as f64,
        weight: 1.0 + to as f64,
    };
    let ids = (0..sensors + anchors.len() / dim).map(|k| k.to_string()).collect();
    let ranges: Vec<_> = pairs.iter().map(range).collect();
    let survey =
        Survey { dimension: dim, ids, anchors: anchors.to_vec(), ranges, ..Survey::default() };
    Localization::new(survey).unwrap()
}

#[test]
fn localization_and_its_constraints_have_true_gradients() {
    for dimension in [2, 3] {
        let pairs = [(0, 1), (1, 2), (0, 3), (4, 2), (1, 4), (1, 0)];
        assert_gradients(&network(dimension, 3, &draw(6, 2 * dimension), &pairs));
        for bound in [UpperBound::DifferenceOfConvex, UpperBound::DescentLemma] {
            let discs = vec![Disc { centre: draw(7, dimension), radius: 0.4 }];
            let (constraint, x) =
                (&KeepOut { discs, bound }.block(dimension).constraints[0], draw(8, dimension));
            for (k, slope) in constraint.evaluate(&x).1.into_iter().enumerate() {
                let expected = central_difference(|x| constraint.evaluate(x).0, &x, k);
                assert!((slope - expected).abs() < 1e-8);
            }
        }
    }
}

#[test]
fn nodes_with_too_few_disjoint_paths_are_unplaced() {
    // 0 and 1 are held. The clique 2, 3, 4 has four ranges a node, but can flip about 0 and 1.
    // 5 and 6 hear only each other.
    let mut pairs = vec![(0, 7), (0, 8), (0, 9), (1, 7), (1, 8), (1, 0), (5, 6)];
    pairs.extend([(2, 3), (3, 4), (2, 4), (2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (4, 1)]);
    let unplaced = |anchors: &[f64], pairs: &[_]| {
        let found = network(2, 7, anchors, pairs).localizability();
        (0..7).filter(|&k| found[k] != Localizability::Unique).collect::<Vec<_>>()
    };
    let triangle = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0];
    assert_eq!(unplaced(&triangle, &pairs), [2, 3, 4, 5, 6]);
    pairs.push((4, 9));
    assert_eq!(unplaced(&triangle, &pairs), [5, 6]);
    let line = [0.0, 0.0, 1.0, 1.0, 2.0, 2.0];
    assert_eq!(unplaced(&line, &pairs).len(), 7);
}

#[test]
fn mri_matches_the_fourier_sums_and_has_true_gradients() {
    let ([frames, height, width], size) = ([3, 5, 6], 90);
    let complex =
        |seed| draw(seed, 2 * size).chunks(2).map(|z| Complex64::new(z[0], z[1])).collect();
    for (line_length, centred) in [(width, false), (width, true), (1, false), (1, true)] {
        let mask: Vec<bool> = (0..size).map(|k| draw(9, size)[k / line_length] > 0.0).collect();
        let shape = [frames, height, width];
        let scan = Scan::new(shape, complex(10), mask, centred).unwrap();
        let mri = Mri::new(&scan, 0.1);
        assert_eq!(mri.is_separable(), line_length == width);
        assert_gradients(&mri);

        let images: Vec<Complex64> = complex(11);
        let from_origin =
            |k: usize, len: usize| k as f64 - (usize::from(centred) * (len / 2)) as f64;
        let place =
            |k: usize| [from_origin(k / width % height, height), from_origin(k % width, width)];
        let misfit = |k: usize| {
            let term = |pixel: usize| {
                let ([u, v], [h, w]) = (place(k), place(pixel));
                let turns = u * h / height as f64 + v * w / width as f64;
                images[pixel] * Complex64::cis(-std::f64::consts::TAU * turns)
            };
            let sample: Complex64 = (k / 30 * 30..k / 30 * 30 + 30).map(term).sum();
            0.5 * (sample / 30f64.sqrt() - scan.kspace[k]).norm_sqr()
        };
        let expected: f64 = (0..size).filter(|&k| scan.mask[k]).map(misfit).sum();
        let x = scan.point(&images);
        assert!((mri.value(&x) - expected).abs() < 1e-10);
        assert!(scan.images(&x).iter().zip(&images).all(|(a, b)| (a - b).norm() < 1e-12));
    }
}
