use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::linalg::kernels::{distance, dot, norm};

fn draw(seed: u64, len: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// `sign |x - centre|^2`.
fn squared_distance(centre: [f64; 2], sign: f64, x: &[f64], gradient: &mut [f64]) -> f64 {
    (0..2).for_each(|k| gradient[k] = 2.0 * sign * (x[k] - centre[k]));
    sign * ((x[0] - centre[0]).powi(2) + (x[1] - centre[1]).powi(2))
}

fn as_difference(centre: [f64; 2], square: f64) -> Constraint {
    Constraint::difference(move |_, _| square, move |x, g| squared_distance(centre, 1.0, x, g))
}

fn as_smooth(centre: [f64; 2], square: f64) -> Constraint {
    Constraint::smooth(move |x, g| square + squared_distance(centre, -1.0, x, g), 2.0)
}

/// A point outside the discs whose squared radius is `square`.
fn outside(centres: &[[f64; 2]], square: f64, model: fn([f64; 2], f64) -> Constraint) -> Block {
    centres.iter().fold(Block::new(2), |block, &centre| block.subject_to(model(centre, square)))
}

/// `p` is the projection of `v` exactly when `(v - p)'(y - p) <= 0` for every `y` of the set.
#[test]
fn projections_meet_the_variational_inequality() {
    let lower = vec![-0.2, f64::NEG_INFINITY, 0.5, 0.0];
    type Membership = fn(&[f64]) -> bool;
    let sets: [(ConvexSet, Membership); 4] = [
        (ConvexSet::Box { lower, upper: vec![0.3, 0.1, 0.5, 9.0] }, |x| {
            (-0.2..=0.3).contains(&x[0]) && x[1] <= 0.1 && x[2] == 0.5 && x[3] >= 0.0
        }),
        (ConvexSet::Ball { centre: vec![0.5; 4], radius: 0.7 }, |x| {
            distance(x, &[0.5; 4]) < 0.7 + 1e-12
        }),
        (ConvexSet::Simplex { total: 0.8 }, |x| {
            x.iter().all(|&x| x >= 0.0) && (x.iter().sum::<f64>() - 0.8).abs() < 1e-12
        }),
        (ConvexSet::HalfSpace { normal: vec![1.0, -2.0, 0.0, 3.0], offset: -0.5 }, |x| {
            x[0] - 2.0 * x[1] + 3.0 * x[3] < -0.5 + 1e-12
        }),
    ];
    for (set, holds) in sets {
        assert_eq!(set.defect(4), None);
        let projected = |seed| {
            let mut point = draw(seed, 4);
            set.project(&mut point);
            point
        };
        for seed in 0..40 {
            let (v, p) = (draw(seed, 4), projected(seed));
            assert!(holds(&p), "{set:?}");
            for y in (40..80).map(projected) {
                assert!((0..4).map(|k| (v[k] - p[k]) * (y[k] - p[k])).sum::<f64>() < 1e-12);
            }
        }
    }
}

#[test]
fn the_block_solve_matches_closed_forms() {
    // On the simplex the l1 norm is constant.
    let simplex = Block::new(3).penalty(Penalty::l1(0.4)).within(ConvexSet::Simplex { total: 1.0 });
    let mut v = [1.0, 0.5, -1.0];
    simplex.feasible_prox(1.0, &[1.0, 0.0, 0.0], &mut v);
    assert!(distance(&v, &[0.75, 0.25, 0.0]) < 1e-12);

    // Two discs whose tangents meet in a corner at (0, 0).
    let block = outside(&[[-1.0, 1.0], [1.0, 1.0]], 2.0, as_difference);
    let mut v = [0.2, 0.9];
    block.feasible_prox(1.0, &[0.0; 2], &mut v);
    assert!(norm(&v) < 1e-12);

    // x^4 + y^4 - 2 <= 0 is kept whole, and (1, 1) is its nearest point to (3, 3).
    let quartic = |x: &[f64], gradient: &mut [f64]| {
        (0..2).for_each(|k| gradient[k] = 4.0 * x[k].powi(3));
        x[0].powi(4) + x[1].powi(4)
    };
    let mut v = [3.0, 3.0];
    let rounded = Block::new(2).subject_to(Constraint::difference(quartic, |_, _| 2.0));
    rounded.feasible_prox(1.0, &[-0.9, 0.3], &mut v);
    assert!(distance(&v, &[1.0, 1.0]) < 1e-6 && quartic(&v, &mut [0.0; 2]) <= 2.0, "{v:?}");

    // From (2, 0), the descent lemma bounds 1 - |x|^2 by the ball of radius sqrt 7 about (4, 0).
    let mut v = [-5.0, 0.0];
    outside(&[[0.0; 2]], 1.0, as_smooth).feasible_prox(1.0, &[2.0, 0.0], &mut v);
    assert!(distance(&v, &[4.0 - 7f64.sqrt(), 0.0]) < 1e-12);
}

#[test]
fn repair_escapes_overlapping_discs_and_gives_up_where_nothing_is_feasible() {
    for model in [as_difference, as_smooth] {
        let centres = [-0.5, 0.0, 0.5].map(|x| [x, 0.0]);
        let block = outside(&centres, 1.0, model);
        for mut x in (0..20).map(|seed| draw(seed, 2)).chain([vec![0.0; 2], vec![0.5, 0.0]]) {
            assert!(block.repair(&mut x));
            assert!(centres.iter().all(|centre| distance(&x, centre) >= 1.0));
            assert!(dot(&x, &x) < 9.0);
        }
        let boxed = block.within(ConvexSet::Box { lower: vec![-0.5; 2], upper: vec![0.5; 2] });
        assert!(!boxed.repair(&mut [0.1, 0.2]));
    }
}
