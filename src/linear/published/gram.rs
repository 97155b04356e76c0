//! The Gram form of a quadratic loss: a worker keeps the gradient of its own coordinates, and
//! applies every change through its rows of `A'A`.

use std::ops::Range;
use std::sync::OnceLock;

use crate::linalg::kernels;
use crate::linear::{Columns, Gram, LinearProblem};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// The Gram matrix that the solves of one problem share, once one of them has built it.
#[derive(Default)]
pub(super) struct SharedGram {
    /// Holds `None` if the run was halted while building it.
    pub(super) built: OnceLock<Option<GramForm>>,
    /// Of the solves that have ended.
    pub(super) epochs: f64,
}

impl SharedGram {
    pub(super) fn get(&self) -> Option<&GramForm> {
        self.built.get()?.as_ref()
    }
}

/// The point about which the loss is expanded.
pub(super) struct Start {
    pub(super) x: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) loss: f64,
}

pub(super) struct GramForm {
    /// Of the columns divided by their lengths.
    cosines: Gram<f64>,
    lengths: Vec<f64>,
}

impl GramForm {
    /// `None` if the run is halted meanwhile.
    pub(super) fn new(
        problem: &LinearProblem<'_>,
        order: &[usize],
        pool: &ThreadPool,
        control: &Control,
    ) -> Option<Self> {
        /// A second or two of one worker's multiply-adds.
        const WORK_BETWEEN_LOOKS: f64 = 5e10;
        let work = problem.matrix.stored() as f64 * order.len() as f64 / 2.0;
        let stages = (work / WORK_BETWEEN_LOOKS).ceil().max(1.0);
        let (mut columns, mut cosines) = (Columns::new(problem), Gram::default());
        for stage in 1..=stages as usize {
            if control.halted().is_some() {
                return None;
            }
            let end = (order.len() as f64 * (stage as f64 / stages).sqrt()) as usize;
            columns.extend(&order[columns.len()..end], pool);
            cosines.extend(&columns, pool);
        }
        Some(Self { cosines, lengths: order.iter().map(|&j| problem.norm(j)).collect() })
    }

    /// The coordinates that differ from the start, and by how much in unit columns.
    fn moves(&self, start: &Start, x: &[f64]) -> Vec<(usize, f64)> {
        let moves = (0..x.len()).map(|k| (k, (x[k] - start.x[k]) * self.lengths[k]));
        moves.filter(|&(_, change)| change != 0.0).collect()
    }

    /// Adds to `slope_change`, which holds the coordinates from `first` on, what a move does to their
    /// slopes in unit columns.
    #[inline]
    fn apply(&self, k: usize, change: f64, first: usize, slope_change: &mut [f64]) {
        kernels::axpy(
            change,
            &self.cosines.column(k)[first..first + slope_change.len()],
            slope_change,
        );
    }

    #[inline]
    fn slope(&self, start: &Start, k: usize, slope_change: f64) -> f64 {
        if self.lengths[k] > 0.0 { start.gradient[k] + self.lengths[k] * slope_change } else { 0.0 }
    }

    /// The loss, expanded about the start, and its gradient if asked for.
    pub(super) fn loss(
        &self,
        start: &Start,
        x: &[f64],
        gradient: Option<&mut [f64]>,
        pool: &ThreadPool,
    ) -> f64 {
        let moves = self.moves(start, x);
        let mean_slope = |k: usize, slope_change: f64| {
            self.slope(start, k, slope_change / 2.0) / self.lengths[k]
        };
        let Some(gradient) = gradient else {
            let (workers, run) = pool.chunks_for(moves.len() * moves.len(), moves.len());
            let rise = |&(k, change): &(usize, f64)| {
                let column = self.cosines.column(k);
                change * mean_slope(k, moves.iter().map(|&(l, other)| column[l] * other).sum())
            };
            let rises =
                pool.par_map(workers, moves.chunks(run), |run| run.iter().map(rise).sum::<f64>());
            return start.loss + rises.iter().sum::<f64>();
        };
        let run = x.len().div_ceil(pool.workers_for(moves.len() * x.len()));
        pool.map(gradient.chunks_mut(run).enumerate(), |(index, slope_change)| {
            slope_change.fill(0.0);
            moves.iter().for_each(|&(k, change)| self.apply(k, change, index * run, slope_change));
        });
        let rise: f64 = moves.iter().map(|&(k, change)| change * mean_slope(k, gradient[k])).sum();
        gradient
            .iter_mut()
            .enumerate()
            .for_each(|(k, slope_change)| *slope_change = self.slope(start, k, *slope_change));
        start.loss + rise
    }
}

pub(super) struct GramView<'a> {
    form: &'a GramForm,
    /// The worker's first coordinate.
    first: usize,
    /// For each of its coordinates, the change of slope since the start, in unit columns.
    slope_change: Vec<f64>,
    pub(super) work: usize,
}

impl<'a> GramView<'a> {
    pub(super) fn new(start: &Start, form: &'a GramForm, x: &[f64], own: Range<usize>) -> Self {
        let mut slope_change = vec![0.0; own.len()];
        let moves = form.moves(start, x);
        let work = x.len() + moves.len() * own.len();
        moves
            .into_iter()
            .for_each(|(k, change)| form.apply(k, change, own.start, &mut slope_change));
        Self { form, first: own.start, slope_change, work }
    }

    pub(super) fn absorb(&mut self, k: usize, change: f64) {
        self.work += self.slope_change.len();
        self.form.apply(k, change * self.form.lengths[k], self.first, &mut self.slope_change);
    }

    pub(super) fn slope(&self, start: &Start, k: usize) -> f64 {
        self.form.slope(start, k, self.slope_change[k - self.first])
    }
}
