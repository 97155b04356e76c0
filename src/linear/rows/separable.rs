//! The sum of a [`RowLoss`] over the rows and outputs, in loops that are compiled for each loss.

use std::ops::Range;

use super::{DualPoint, Prediction, Rows, Sums};
use crate::linalg::kernels;
use crate::linear::loss::{RowLoss, with_row_loss};
use crate::sync::{ThreadPool, split};

/// The multiply-adds that one evaluation of a loss is worth.
const ROW_WORK: usize = 8;
/// Rows are summed in chunks of this many, which stay in the cache and keep rounding errors small.
const CHUNK: usize = 512;

/// Each chunk's entries among those of all outputs, and its rows.
fn chunks(rows: &Rows<'_>) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + Clone + use<> {
    let count = rows.len();
    (0..rows.outputs()).flat_map(move |output| {
        (0..count).step_by(CHUNK).map(move |first| {
            let end = count.min(first + CHUNK);
            (output * count + first..output * count + end, first..end)
        })
    })
}

pub(super) fn evaluate(fitted: Vec<f64>, rows: &Rows<'_>, pool: &ThreadPool) -> Prediction {
    let (mut slopes, mut curvatures) = (vec![0.0; fitted.len()], vec![0.0; fitted.len()]);
    let sizes = || chunks(rows).map(|(entries, _)| entries.len());
    let parts = split(&mut slopes, sizes()).zip(split(&mut curvatures, sizes())).zip(chunks(rows));
    let workers = pool.workers_for(fitted.len() * ROW_WORK);
    let sums = pool.par_map(workers, parts, |((slopes, curvatures), (entries, own))| {
        let (z, b, w) = (&fitted[entries.clone()], &rows.target[entries], &rows.weights[own]);
        with_row_loss!(rows.loss, rows.width, loss => evaluate_chunk(loss, (z, b, w), slopes, curvatures))
    });
    let mut sums = sums.into_iter().fold(Sums::default(), Sums::plus);
    sums.loss -= rows.least - rows.perfect_loss();
    Prediction { fitted, slopes, curvatures, sums, ..Prediction::default() }
}

fn evaluate_chunk(
    loss: impl RowLoss,
    (z, b, weights): (&[f64], &[f64], &[f64]),
    slopes: &mut [f64],
    curvatures: &mut [f64],
) -> Sums {
    let count = z.len().min(CHUNK);
    let (mut values, mut squares) = ([0.0; CHUNK], [0.0; CHUNK]);
    let (values, squares) = (&mut values[..count], &mut squares[..count]);
    kernels::simd(
        #[inline(always)]
        || {
            let (z, b, weights) = (&z[..count], &b[..count], &weights[..count]);
            let (slopes, curvatures) = (&mut slopes[..count], &mut curvatures[..count]);
            for i in 0..count {
                let (at, weight) = (loss.at(z[i], b[i]), weights[i]);
                // A row that is left out may have an infinite loss.
                let weighted = |term: f64| if weight > 0.0 { weight * term } else { 0.0 };
                (values[i], squares[i]) = (weighted(at.value), weighted(at.slope * at.slope));
                (slopes[i], curvatures[i]) = (weighted(at.slope), weighted(at.curvature));
            }
        },
    );
    Sums {
        loss: kernels::sum(values),
        magnitude: kernels::sum_pairs(values, values, |value, _| value.abs()),
        slope: kernels::sum(slopes),
        squared_slope: kernels::sum(squares),
        curvature: kernels::sum(curvatures),
    }
}

pub(super) fn safe_curvatures(at: &Prediction, rows: &Rows<'_>) -> Vec<f64> {
    let mut safe = Vec::with_capacity(at.fitted.len());
    for (z, b) in at.fitted.chunks(rows.len()).zip(rows.target.chunks(rows.len())) {
        let entries = z.iter().zip(b).zip(&rows.weights);
        with_row_loss!(rows.loss, rows.width, loss => safe.extend(entries.map(|((&z, &b), &weight)| {
            if weight > 0.0 { weight * loss.safe_curvature(z, b) } else { 0.0 }
        })));
    }
    safe
}

/// A quick bound on [`fenchel_young_gap`] under an exponential family, for `slopes` in the dual domain.
/// Each term is a Kullback-Leibler divergence, and so at most its chi-squared, or about half of that
/// when it is small.
pub(in crate::linear) fn divergence_bound(at: &Prediction, slopes: &[f64], scale: f64) -> f64 {
    let mut changes = [0.0; CHUNK];
    let rows = slopes.chunks(CHUNK).zip(at.slopes.chunks(CHUNK).zip(at.curvatures.chunks(CHUNK)));
    let sum = |(slopes, (own, curvatures)): (&[f64], (&[f64], &[f64]))| {
        let changes = &mut changes[..slopes.len()];
        kernels::update_triples(changes, slopes, own, move |_, u, own| (scale * u - own).abs());
        kernels::sum_pairs(changes, curvatures, |change, curvature| {
            let room = if change < curvature { curvature - change } else { 0.0 };
            change * (change / (curvature + room + f64::MIN_POSITIVE))
        })
    };
    rows.map(sum).sum()
}

/// `sum_i w_i gap(z_i, scale u_i / w_i)`; see [`Rows::fenchel_young_gap`].
pub(super) fn fenchel_young_gap(
    at: &Prediction,
    dual: Option<&DualPoint>,
    scale: f64,
    suffices: impl Fn(f64) -> bool,
    rows: &Rows<'_>,
    pool: &ThreadPool,
) -> f64 {
    let slopes = dual.map_or(&at.slopes, |dual| &dual.slopes);
    if rows.loss.is_exponential_family() && dual.is_none_or(|it| it.is_in_domain) {
        let bound = divergence_bound(at, slopes, scale);
        if suffices(bound) {
            return bound;
        }
    }
    let workers = pool.workers_for(slopes.len() * ROW_WORK);
    let parts = pool.par_map(workers, chunks(rows), |(entries, own)| {
        let counted = entries.zip(&rows.weights[own]).filter(|(_, weight)| **weight > 0.0);
        with_row_loss!(rows.loss, rows.width, loss => counted.map(|(i, weight)| {
            weight * loss.fenchel_young_gap(at.fitted[i], rows.target[i], scale * slopes[i] / weight)
        }).sum::<f64>())
    });
    parts.into_iter().sum()
}
