//! Matrix completion as a consensus problem, for the thesis's primal-dual baseline: each agent has
//! the same terms as under DAsyFLEXA, and a copy of every factor.

use std::ops::Range;

use super::{FactorOwner, Factors, KnownEntries, assigned, regressors, residual};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::consensus::{mean, spread};
use crate::network::problem::{LocalData, LocalProblem, NetworkProblem, Partitioned, Smooth};
use crate::runtime::{Certificate, Ranks};

pub(crate) struct FactorCopies<'p> {
    partitioned: &'p Partitioned<FactorOwner>,
    locals: Vec<LocalProblem<'p>>,
}

/// The squared errors of an agent's entries, and the ridge on the factors that it answers for.
struct OwnTerms {
    factors: Factors,
    lambda: f64,
    block: Range<usize>,
    /// Two factors and a value.
    entries: Vec<(usize, usize, f64)>,
}

impl Smooth for OwnTerms {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (rank, width, own) = (self.factors.rank, self.factors.width(), &x[self.block.clone()]);
        let (mut total, mut row) = (0.5 * self.lambda * dot(own, own), vec![0.0; width]);
        gradient.fill(0.0);
        axpy(self.lambda, own, &mut gradient[self.block.clone()]);
        for &(a, b, value) in &self.entries {
            let [u, v] = [a, b].map(|factor| &x[factor * width..][..width]);
            let residual = residual(u, v, rank, value);
            total += 0.5 * residual * residual;
            for (factor, partner) in [(a, v), (b, u)] {
                regressors(partner, rank, &mut row);
                axpy(residual, &row, &mut gradient[factor * width..][..width]);
            }
        }
        total
    }
}

impl<'p> FactorCopies<'p> {
    pub(crate) fn new(partitioned: &'p Partitioned<FactorOwner>, entries: &KnownEntries) -> Self {
        let FactorOwner { factors, lambda, .. } = partitioned.pieces[0];
        let terms = |owner: &FactorOwner| {
            let block = owner.first * factors.width()
                ..(owner.first + owner.entries.len()) * factors.width();
            OwnTerms { factors, lambda, block, entries: vec![] }
        };
        let mut all: Vec<OwnTerms> = partitioned.pieces.iter().map(terms).collect();
        for entry in assigned(entries, factors) {
            let first = entry.0 * factors.width();
            let holder = all.partition_point(|terms| terms.block.end <= first);
            if let Some(terms) = all.get_mut(holder).filter(|terms| terms.block.contains(&first)) {
                terms.entries.push(entry);
            }
        }
        let locals = all.into_iter().map(|terms| LocalProblem::new(terms, vec![])).collect();
        Self { partitioned, locals }
    }
}

impl NetworkProblem for FactorCopies<'_> {
    fn local_data(&self) -> LocalData<'_> {
        LocalData::Locals(&self.locals)
    }

    fn graph(&self) -> Option<crate::network::Graph> {
        self.partitioned.graph()
    }

    fn has_factors(&self) -> bool {
        true
    }

    fn start(&self) -> &[f64] {
        self.partitioned.start()
    }

    fn assemble(&self, estimates: &[&[f64]], ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        let point = mean(estimates, ranks);
        let spread = spread(estimates, &point, ranks);
        (point, spread)
    }

    fn length(&self, point: &[f64]) -> f64 {
        self.partitioned.length(point)
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.partitioned.certify(point, ranks)
    }

    fn response_distance(&self, point: &[f64], ranks: &dyn Ranks) -> Option<f64> {
        self.partitioned.response_distance(point, ranks)
    }
}
