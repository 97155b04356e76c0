//! An approximate inverse of the Hessian, for each output apart: the intercept is eliminated, a block
//! of the heaviest columns is factored from a sample of the rows, and the rest have their diagonal.

use crate::linalg::updated_cholesky::UpdatedCholesky;
use crate::linalg::{Real, Workers, kernels, lanes};
use crate::linear::LinearProblem;
use crate::sync::ThreadPool;

/// The rows sampled for each column of the block, over all outputs. Fewer cost `shirts-ridge` more products than they save.
const ROWS_PER_COLUMN: usize = 8;
/// A sparse column is in few rows, so its sample is this many times larger.
const SPARSE_SAMPLE: usize = 6;
/// The most columns of a block: of sparse data, and of dense data, which has all in it or none.
const MOST_SPARSE_COLUMNS: usize = 320;
const MOST_DENSE_COLUMNS: usize = 2500;
/// Where sparse columns have fewer entries than this on average, as in `definitions-ridge`, the
/// heaviest hold too little of the Hessian to repay a block.
const LEAST_ENTRIES_PER_COLUMN: usize = 40;
/// The most entries of all the factors together.
const MOST_FACTOR_ENTRIES: usize = 1 << 23;

/// Nanoseconds on one thread. Only their ratios matter: they say when a block repays its cost.
mod price {
    /// Of an entry in a product with the Hessian, and of each output beside.
    pub(super) const DENSE_ENTRY: (f64, f64) = (0.25, 0.04);
    pub(super) const SPARSE_ENTRY: (f64, f64) = (1.2, 0.15);
    /// Of copying a sampled entry, dense and sparse.
    pub(super) const SAMPLED_ENTRY: (f64, f64) = (1.0, 15.0);
    /// Of a product of two entries in the block, dense and sparse.
    pub(super) const PRODUCT: (f64, f64) = (0.025, 1.0);
    /// Of the factor, over the cube of its order.
    pub(super) const FACTOR: f64 = 0.015;
}

/// The size of the block that suits a problem, and its cost in products with the Hessian.
#[derive(Clone, Copy)]
pub(super) struct BlockPlan {
    columns: usize,
    rows: usize,
    pub(super) cost: f64,
}

impl BlockPlan {
    pub(super) fn new(problem: &LinearProblem<'_>) -> Option<Self> {
        let (matrix, outputs) = (&problem.matrix, problem.rows.outputs());
        let (is_sparse, room) = (matrix.is_sparse(), (2 * MOST_FACTOR_ENTRIES / outputs).isqrt());
        let columns = match is_sparse {
            true if matrix.stored() < LEAST_ENTRIES_PER_COLUMN * matrix.columns() => return None,
            true => matrix.columns().min(MOST_SPARSE_COLUMNS).min(room),
            false => Some(matrix.columns()).filter(|&all| all <= MOST_DENSE_COLUMNS.min(room))?,
        };
        let rows = (columns + 64)
            * ROWS_PER_COLUMN.div_ceil(outputs)
            * if is_sparse { SPARSE_SAMPLE } else { 1 };
        let rows = rows.min(matrix.rows());
        let pick = |prices: (f64, f64)| if is_sparse { prices.1 } else { prices.0 };
        let entry = if is_sparse { price::SPARSE_ENTRY } else { price::DENSE_ENTRY };
        let (stored, outputs) = (matrix.stored() as f64 + 1.0, outputs as f64);
        let length = stored / matrix.rows() as f64;
        let products = 0.5 * length.min(columns as f64) * pick(price::PRODUCT);
        let block = rows as f64 * length * (pick(price::SAMPLED_ENTRY) + products)
            + price::FACTOR * (columns as f64).powi(3);
        let cost = outputs * block / (stored * (entry.0 + entry.1 * outputs));
        Some(Self { columns, rows, cost })
    }
}

/// Its vectors have lanes for each feature, and then for the intercept.
pub(super) struct Preconditioner<T> {
    outputs: usize,
    /// Of each column under the curvatures, as products with the Hessian see it. Empty if there is
    /// no intercept.
    means: Vec<T>,
    /// One over the Hessian's diagonal, about those means.
    inverses: Vec<T>,
    /// One for each output, or none.
    blocks: Vec<Option<Block<T>>>,
}

struct Block<T> {
    features: Vec<usize>,
    /// What each column was multiplied by, which gave it a diagonal of one.
    scales: Vec<f64>,
    factor: UpdatedCholesky<T>,
}

/// The diagonal part of the Hessian at one point.
#[derive(Clone, Copy)]
pub(super) struct Curvatures<'c, T> {
    /// Of the rows, one output after another.
    pub(super) rows: &'c [f64],
    /// The same or a sample of them, in lanes.
    pub(super) lanes: &'c [T],
    /// What is added to the diagonal: the ridge, and for the intercepts their damping.
    pub(super) ridge: &'c [T],
}

impl<T: Real> Preconditioner<T> {
    pub(super) fn new(
        problem: &LinearProblem<'_>,
        curvatures: Curvatures<'_, T>,
        plan: Option<BlockPlan>,
        pool: &ThreadPool,
    ) -> Self {
        let (outputs, count) = (problem.rows.outputs(), problem.columns());
        let totals: Vec<f64> =
            lanes::lane_sums(curvatures.lanes, outputs).into_iter().map(T::widen).collect();
        let (mut means, mut diagonal) = problem.centered().weighted_sums(curvatures.lanes, pool);
        if problem.model.intercept {
            let totals = totals.iter().zip(&curvatures.ridge[count..]);
            let inverses: Vec<T> = totals.map(|(a, b)| T::narrow(1.0 / (a + b.widen()))).collect();
            let (sums, rounding) = (means.clone(), T::narrow(16.0 * T::PRECISION));
            pool.in_parts(&mut means, outputs, |means, own| {
                means.fill(T::default());
                lanes::lane_axpy(&inverses, &sums[own], means);
            });
            pool.in_parts(&mut diagonal, 1, |diagonal, own| {
                kernels::update_triples(
                    diagonal,
                    &sums[own.clone()],
                    &means[own],
                    |square, sum, mean| {
                        let (spread, least) = (square - sum * mean, rounding * square);
                        if spread > least { spread } else { least }
                    },
                );
            });
        } else {
            means.clear();
        }
        let blocks = plan.map_or(vec![], |plan| {
            let block = |output: usize, pool: &ThreadPool| {
                Block::new(problem, plan, output, (&means, &diagonal), curvatures, pool)
            };
            match outputs {
                1 => vec![block(0, pool)],
                _ => pool.par_map(pool.workers_for(usize::MAX), 0..outputs, |output| {
                    block(output, &ThreadPool::serial())
                }),
            }
        });
        diagonal.extend(totals.iter().map(|&total| T::narrow(total)));
        pool.in_parts(&mut diagonal, 1, |diagonal, own| {
            kernels::update_pairs(diagonal, &curvatures.ridge[own], |own, ridge| {
                let sum = (own + ridge).widen();
                T::narrow(if sum > 0.0 { 1.0 / sum } else { 0.0 })
            });
        });
        if !problem.model.intercept {
            diagonal[count..].fill(T::default());
        }
        Self { outputs, means, inverses: diagonal, blocks }
    }

    pub(super) fn has_blocks(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// `out` becomes the approximate inverse times `residual`.
    pub(super) fn apply(&self, residual: &[T], out: &mut [T], pool: &ThreadPool) {
        let (outputs, count) = (self.outputs, residual.len() - self.outputs);
        let (features, intercepts) = out.split_at_mut(count);
        let negated: Vec<T> = residual[count..].iter().map(|&it| T::default() - it).collect();
        let reduced = |j: usize| {
            residual[j]
                + self.means.get(j).map_or(T::default(), |&mean| mean * negated[j % outputs])
        };
        pool.in_parts(features, outputs, |out, own| {
            out.copy_from_slice(&residual[own.clone()]);
            self.means.get(own.clone()).inspect(|means| lanes::lane_axpy(&negated, means, out));
            kernels::update_pairs(out, &self.inverses[own], |residual, inverse| residual * inverse);
        });

        let work = self.blocks.iter().flatten().map(|it| it.features.len().pow(2)).sum();
        let blocks = self.blocks.iter().enumerate().filter_map(|(k, it)| Some((k, it.as_ref()?)));
        let solved = pool.par_map(pool.workers_for(work), blocks.clone(), |(k, block)| {
            let own = block.features.iter().zip(&block.scales);
            let mut part: Vec<f64> =
                own.map(|(j, scale)| scale * reduced(j * outputs + k).widen()).collect();
            block.factor.solve(&mut part);
            part
        });
        for ((k, block), part) in blocks.zip(solved) {
            for ((j, scale), value) in block.features.iter().zip(&block.scales).zip(part) {
                features[j * outputs + k] = T::narrow(scale * value);
            }
        }

        kernels::update_triples(
            intercepts,
            &residual[count..],
            &self.inverses[count..],
            |_, residual, inverse| residual * inverse,
        );
        for shifts in pool.in_parts(&mut features[..self.means.len()], outputs, |out, own| {
            lanes::lane_dots(&self.means[own], out, outputs)
        }) {
            kernels::axpy(T::narrow(-1.0), &shifts, intercepts);
        }
    }
}

impl<T: Real> Block<T> {
    /// `None` if rounding errors leave no factor.
    fn new(
        problem: &LinearProblem<'_>,
        plan: BlockPlan,
        output: usize,
        (means, diagonal): (&[T], &[T]),
        curvatures: Curvatures<'_, T>,
        pool: &ThreadPool,
    ) -> Option<Self> {
        let (height, outputs) = (problem.rows.len(), problem.rows.outputs());
        let of = |list: &[T], j: usize| list.get(j * outputs + output).map_or(0.0, |it| it.widen());
        let mut features: Vec<usize> = (0..problem.matrix.columns()).collect();
        if plan.columns < features.len() {
            // Where the ridge is most of the diagonal, the other entries hardly matter.
            let weight = |&j: &usize| of(diagonal, j) / (of(curvatures.ridge, j) + 1e-30);
            let mut weights: Vec<f64> = features.iter().map(weight).collect();
            let least = *weights.select_nth_unstable_by(plan.columns, |a, b| b.total_cmp(a)).1;
            features.retain(|j| weight(j) > least);
        }
        let (rows, roots) = sample(&curvatures.rows[output * height..][..height], plan.rows);
        let centers = problem.centered().explicit_centers();
        let anchor = |&j: &usize| of(means, j) + centers.get(j * outputs).unwrap_or(&0.0);
        let anchors: Vec<f64> = features.iter().map(anchor).collect();
        let mut gram =
            problem.matrix.weighted_gram::<T>((&rows, &roots), &features, &anchors, pool)?;
        let order = features.len();
        let mut scales = vec![0.0; order];
        for ((entry, scale), &j) in
            gram.iter_mut().step_by(order + 1).zip(&mut scales).zip(&features)
        {
            // A column that the sample has all but missed must not look flat.
            *entry = if 4.0 * *entry < of(diagonal, j) { of(diagonal, j) } else { *entry };
            *entry += of(curvatures.ridge, j);
            *scale = if *entry > 0.0 { entry.sqrt().recip() } else { 0.0 };
        }
        for (column, &scale) in gram.chunks_mut(order.max(1)).zip(&scales) {
            kernels::update_pairs(column, &scales, |entry, other| entry * scale * other);
        }
        let factor = [8.0, 512.0, 32_768.0].into_iter().find_map(|margin| {
            gram.iter_mut().step_by(order + 1).for_each(|it| *it = 1.0 + margin * T::PRECISION);
            UpdatedCholesky::new(order, &gram)
        })?;
        tracing::trace!(order, rows = rows.len(), "preconditioner");
        Some(Self { features, scales, factor })
    }
}

/// The curvatures of a sample of the rows that stands for all: a row below `threshold` is kept with
/// a chance in proportion, and then raised to it. The chances are spread by the golden ratio, so a
/// row that is kept once tends to stay.
pub(super) fn thinned(curvatures: &[f64], threshold: f64) -> Vec<f64> {
    const GOLDEN: u32 = 2_654_435_769;
    let (mut kept, unit) = (curvatures.to_vec(), threshold / f64::from(1_u32 << 31));
    kernels::simd(
        #[inline(always)]
        || {
            for (curvature, row) in kept.iter_mut().zip(0_u32..u32::MAX) {
                let draw = f64::from((row.wrapping_mul(GOLDEN) >> 1) as i32) * unit;
                *curvature = if *curvature > draw { curvature.max(threshold) } else { 0.0 };
            }
        },
    );
    kept
}

/// At most about `count` rows, and the roots of their curvatures as a sample of all.
fn sample(curvatures: &[f64], count: usize) -> (Vec<usize>, Vec<f64>) {
    let all_fit = curvatures.iter().filter(|&&it| it > 0.0).count() <= count;
    let kept =
        thinned(curvatures, if all_fit { 0.0 } else { kernels::sum(curvatures) / count as f64 });
    kernels::nonzero_positions(&kept).into_iter().map(|row| (row, kept[row].sqrt())).unzip()
}
