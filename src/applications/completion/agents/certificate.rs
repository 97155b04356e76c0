//! The certificate of matrix completion over a network.
//!
//! With the others fixed, a factor's terms are a quadratic with gradient `g` and Hessian `H`, so
//! its exact response is one Newton step. Stationarity is the largest `sqrt(g' H^-1 g / entries)`,
//! over the typical deviation of an entry: a bound on the root mean square change that the step
//! makes to the factor's predictions. No rescaling or mixing of the factors' coordinates alters
//! it, and one large entry or factor does not hide the others.

use super::{FactorOwner, regressors, residual};
use crate::linalg::kernels::{axpy, dot};
use crate::network::elimination::{add_outer, solve};
use crate::network::problem::partitioned::Certifiable;
use crate::network::problem::{Partitioned, max_norm, relative};
use crate::runtime::{Certificate, Ranks, larger};

/// What the exact responses of some factors come to.
#[derive(Default)]
struct Responses {
    objective: f64,
    stationarity: f64,
    /// The largest move of a coordinate.
    distance: f64,
}

fn respond_exactly(owners: &[FactorOwner], point: &[f64]) -> Responses {
    let mut all = Responses::default();
    for owner in owners {
        let (rank, width) = (owner.factors.rank, owner.factors.width());
        let factor = |number: usize| &point[number * width..][..width];
        let (mut hessian, mut row) = (vec![0.0; width * width], vec![0.0; width]);
        for (entries, own) in owner.entries.iter().zip((owner.first..).map(factor)) {
            let mut gradient: Vec<f64> = own.iter().map(|x| owner.lambda * x).collect();
            all.objective += 0.5 * dot(own, &gradient);
            hessian.fill(0.0);
            (0..width).for_each(|k| hessian[k * (width + 1)] = owner.lambda);
            for &(partner, value) in entries {
                let partner = factor(partner as usize);
                let residual = residual(own, partner, rank, value);
                // The partner counts the other half.
                all.objective += 0.25 * residual * residual;
                regressors(partner, rank, &mut row);
                axpy(residual, &row, &mut gradient);
                add_outer(&mut hessian, 1.0, &row, &row);
            }
            let mut step = gradient.clone();
            solve(&mut hessian, &mut step);
            let change = (dot(&step, &gradient).abs() / entries.len().max(1) as f64).sqrt();
            all.stationarity = larger(all.stationarity, relative(change, owner.deviation));
            all.distance = larger(all.distance, max_norm(&step));
        }
    }
    all
}

impl Certifiable for FactorOwner {
    fn certify(problem: &Partitioned<Self>, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        let Responses { objective, stationarity, .. } = respond_exactly(&problem.pieces, point);
        Certificate::new(ranks.sum(objective), None, ranks.max(stationarity))
    }

    fn response_distance(
        problem: &Partitioned<Self>,
        point: &[f64],
        ranks: &dyn Ranks,
    ) -> Option<f64> {
        Some(ranks.max(respond_exactly(&problem.pieces, point).distance))
    }
}
