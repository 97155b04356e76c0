//! Matrix completion as a partitioned problem (Cannelli 2019, section 4.5.2).
//!
//! Half the agents own the rows' factors and half the columns'. Each known entry goes to one of
//! its two owners, at random. A view is the factors that a term has entries with, and a partial
//! has for each of them the gradient and then the sum of the partners' squared norms.

mod certificate;
mod copies;
mod solve;

use std::collections::BTreeSet;
use std::ops::Range;

use rand::RngExt;

use super::{Factors, KnownEntries};
use crate::applications::random::seeded;
use crate::linalg::kernels::dot;
use crate::network::elimination::{add_outer, solve};
use crate::network::problem::partitioned::{coupling, typical_deviation};
use crate::network::problem::{Partitioned, Piece, Surrogate, max_norm};
use crate::runtime::Ranks;
use crate::sync::shard;
pub(crate) use copies::FactorCopies;
pub use solve::complete_over;

pub(crate) struct FactorOwner {
    factors: Factors,
    lambda: f64,
    /// For each view of the agent's block, which of its factors are in it.
    shown: Vec<Vec<usize>>,
    /// The entries of the agent's term, in the order of its factors.
    samples: Vec<KnownEntry>,
    /// The number of its first factor.
    first: usize,
    /// For the observer: all entries of each of its factors, as the partner and the value.
    entries: Vec<Vec<(u32, f64)>>,
    /// The typical deviation of the matrix's entries.
    deviation: f64,
}

struct KnownEntry {
    /// The position of one factor in the agent's own view.
    own: u32,
    /// The view that has the other factor, and its position there.
    other: (u32, u32),
    value: f64,
}

/// The error of the prediction by two factors, which end with their biases if they have any.
fn residual(u: &[f64], v: &[f64], rank: usize, value: f64) -> f64 {
    let product: f64 = u[..rank].iter().zip(v).map(|(u, v)| u * v).sum();
    product + if u.len() > rank { u[rank] + v[rank] } else { 0.0 } - value
}

/// Sets `row` to the gradient of a prediction with respect to the factor that meets `partner`.
fn regressors(partner: &[f64], rank: usize, row: &mut [f64]) {
    row[..rank].copy_from_slice(&partner[..rank]);
    row[rank..].fill(1.0);
}

impl FactorOwner {
    /// Equation (4.16), whose proximal term counts a factor once for each of the agent's entries
    /// with it. A factor that has none there counts once. `sums` is laid out as a partial.
    fn respond_exactly(
        &self,
        block: &[f64],
        sums: &[f64],
        tau: f64,
        views: &[&[f64]],
        best: &mut [f64],
    ) {
        let (rank, width) = (self.factors.rank, self.factors.width());
        let (mut hessian, mut row) = (vec![0.0; width * width], vec![0.0; width]);
        let mut samples = &self.samples[..];
        for (factor, (step, x)) in best.chunks_mut(width).zip(block.chunks(width)).enumerate() {
            let own;
            (own, samples) =
                samples.split_at(samples.partition_point(|it| it.own as usize == factor));
            hessian.fill(0.0);
            for &KnownEntry { other: (view, position), .. } in own {
                regressors(&views[view as usize][position as usize * width..], rank, &mut row);
                add_outer(&mut hessian, 1.0, &row, &row);
            }
            for k in 0..width {
                hessian[k * (width + 1)] += tau * own.len().max(1) as f64 + self.lambda;
                step[k] = sums[factor * (width + 1) + k] + self.lambda * x[k];
            }
            solve(&mut hessian, step);
            step.iter_mut().zip(x).for_each(|(step, x)| *step = x - *step);
        }
    }
}

impl Piece for FactorOwner {
    fn export(&self, block: &[f64], views: &mut [Vec<f64>]) {
        let width = self.factors.width();
        for (view, shown) in views.iter_mut().zip(&self.shown) {
            view.clear();
            shown.iter().for_each(|factor| view.extend(&block[factor * width..][..width]));
        }
    }

    fn differentiate(&self, views: &[&[f64]], partials: &mut [Vec<f64>]) {
        let (rank, width, last) = (self.factors.rank, self.factors.width(), views.len() - 1);
        for (partial, view) in partials.iter_mut().zip(views) {
            partial.clear();
            partial.resize(view.len() / width * (width + 1), 0.0);
        }
        for sample in &self.samples {
            let ends =
                [(last, sample.own as usize), (sample.other.0 as usize, sample.other.1 as usize)];
            let [u, v] = ends.map(|(view, position)| &views[view][position * width..][..width]);
            let residual = residual(u, v, rank, sample.value);
            for ((view, position), partner) in ends.into_iter().zip([v, u]) {
                let partial = &mut partials[view][position * (width + 1)..][..=width];
                let mut curvature = 0.0;
                for (slope, entry) in partial.iter_mut().zip(&partner[..rank]) {
                    *slope += residual * entry;
                    curvature += entry * entry;
                }
                if width > rank {
                    partial[rank] += residual;
                    curvature += 1.0;
                }
                partial[width] += curvature;
            }
        }
    }

    fn respond(&self, block: &[f64], partials: &[&[f64]], surrogate: Surrogate, best: &mut [f64]) {
        let width = self.factors.width();
        let mut sums = vec![0.0; block.len() / width * (width + 1)];
        for (partial, shown) in partials.iter().zip(&self.shown) {
            for (partial, factor) in partial.chunks(width + 1).zip(shown) {
                sums[factor * (width + 1)..]
                    .iter_mut()
                    .zip(partial)
                    .for_each(|(sum, part)| *sum += part);
            }
        }
        let (weight, tau) = match surrogate {
            Surrogate::Scaled { weight, .. } => (weight, 0.0),
            Surrogate::Linearised { tau } => (0.0, tau),
            Surrogate::Exact { tau, views } => {
                return self.respond_exactly(block, &sums, tau, views, best);
            }
        };
        for ((best, x), sum) in
            best.chunks_mut(width).zip(block.chunks(width)).zip(sums.chunks(width + 1))
        {
            let curvature = (weight * sum[width] + tau + self.lambda).max(f64::MIN_POSITIVE);
            (0..width).for_each(|k| best[k] = x[k] - (sum[k] + self.lambda * x[k]) / curvature);
        }
    }

    fn has_exact_response(&self) -> bool {
        true
    }

    fn trace(&self, point: &[f64]) -> f64 {
        let (rank, width) = (self.factors.rank, self.factors.width());
        let squares = |&(partner, _): &(u32, f64)| {
            let partner = &point[partner as usize * width..][..rank];
            dot(partner, partner) + (width - rank) as f64
        };
        self.entries.iter().flatten().map(squares).sum()
    }
}

/// Each entry as the factor of the agent that holds it, the other factor, and the value.
fn assigned(entries: &KnownEntries, factors: Factors) -> impl Iterator<Item = (usize, usize, f64)> {
    let mut random = seeded(0);
    entries.iter().map(move |(row, column, value)| {
        let (row, column, value) =
            (row as usize, factors.rows + column as usize, value - factors.mean);
        if random.random() { (row, column, value) } else { (column, row, value) }
    })
}

/// Which factors each agent owns, the rows' being numbered before the columns'.
fn ownership(factors: &Factors, agents: usize) -> Vec<Range<usize>> {
    let Factors { rows, columns, .. } = *factors;
    let row_owners = agents / 2;
    let owned = |agent: usize| match agent.checked_sub(row_owners) {
        _ if agents == 1 => 0..rows + columns,
        None => shard(rows, row_owners, agent),
        Some(part) => {
            let own = shard(columns, agents - row_owners, part);
            rows + own.start..rows + own.end
        }
    };
    (0..agents).map(owned).collect()
}

impl Partitioned<FactorOwner> {
    /// A point is laid out as `factors` says.
    pub(crate) fn completion(
        entries: &KnownEntries,
        factors: Factors,
        lambda: f64,
        start: Vec<f64>,
        agents: usize,
        ranks: &dyn Ranks,
    ) -> Self {
        let (owned, ids) = (ownership(&factors, agents), ranks.agents(agents));
        let owner_of = |factor: usize| owned.partition_point(|range| range.end <= factor);
        let assigned = || assigned(entries, factors);
        let values: Vec<f64> = assigned().map(|entry| entry.2).collect();
        let size = Some(max_norm(&values)).filter(|&size| size > 0.0);
        let deviation = typical_deviation(&values).or(size).unwrap_or(1.0);
        // Each (holder, another agent's factor that it reads), where this rank is concerned.
        let reads = assigned().map(|(own, other, _)| (owner_of(own), other));
        let reads = reads
            .filter(|&(holder, other)| ids.contains(&holder) || ids.contains(&owner_of(other)));
        let reads: Vec<(usize, usize)> = BTreeSet::from_iter(reads).into_iter().collect();
        let view = |holder: usize, owner: usize| {
            let before = |factor: usize| reads.partition_point(|&read| read < (holder, factor));
            before(owned[owner].start)..before(owned[owner].end)
        };
        let pairs: BTreeSet<_> =
            reads.iter().map(|&(holder, other)| (holder, owner_of(other))).collect();
        let neighbours = coupling(agents, pairs.into_iter(), ranks);

        let owner = |id: usize| {
            let shown = |&holder: &usize| {
                reads[view(holder, id)].iter().map(|read| read.1 - owned[id].start).collect()
            };
            let shown =
                neighbours[id].iter().map(shown).chain([(0..owned[id].len()).collect()]).collect();
            let (first, entries) = (owned[id].start, vec![vec![]; owned[id].len()]);
            FactorOwner { factors, lambda, shown, samples: vec![], first, entries, deviation }
        };
        let mut pieces: Vec<FactorOwner> = ids.clone().map(owner).collect();
        for (own, other, value) in assigned().filter(|(own, ..)| ids.contains(&owner_of(*own))) {
            let (id, partner) = (owner_of(own), owner_of(other));
            let (link, position) = match neighbours[id].binary_search(&partner) {
                Ok(link) => (link, reads[view(id, partner)].partition_point(|read| read.1 < other)),
                Err(_) => (neighbours[id].len(), other - owned[id].start),
            };
            let own = (own - owned[id].start) as u32;
            let other = (link as u32, position as u32);
            pieces[id - ids.start].samples.push(KnownEntry { own, other, value });
        }
        pieces.iter_mut().for_each(|piece| piece.samples.sort_by_key(|sample| sample.own));
        for (own, other, value) in
            assigned().flat_map(|(a, b, value)| [(a, b, value), (b, a, value)])
        {
            if let Some(piece) =
                owner_of(own).checked_sub(ids.start).and_then(|k| pieces.get_mut(k))
            {
                piece.entries[own - piece.first].push((other as u32, value));
            }
        }
        let blocks =
            owned.iter().map(|range| range.start * factors.width()..range.end * factors.width());
        Self { pieces, neighbours, blocks: blocks.collect(), start, length: None }
    }
}
