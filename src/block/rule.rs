//! Any block problem as an update rule for the published schedules.
//!
//! The public trait reads a plain slice, so each worker keeps a private copy of `x` and fetches
//! into it what the next update reads.

use std::ops::Range;

use super::Surrogate;
use super::gradient_step::GradientStep;
use super::validated::{Order, ValidatedProblem};
use crate::schedule::UpdateRule;
use crate::sync::SharedVector;

pub(crate) struct BlockView<'a> {
    copy: Vec<f64>,
    surrogate: Option<Box<dyn Surrogate + 'a>>,
    step: GradientStep,
    /// The block of the last update.
    last: Option<usize>,
    /// The multiply-adds since the last fetch.
    spent: usize,
    /// The values that have been fetched since a simulation last asked.
    copied: usize,
}

impl ValidatedProblem<'_> {
    /// The surrogate's response, made feasible if it is not.
    pub(crate) fn surrogate_response(
        &self,
        surrogate: &mut dyn Surrogate,
        block: usize,
        x: &[f64],
        weight: f64,
        response: &mut [f64],
    ) {
        let current = &x[self.layout.range(block)];
        response.copy_from_slice(current);
        surrogate.best_response(block, x, weight, response);
        self.blocks[block].make_feasible(current, response);
    }

    /// Brings up to date what `block` reads, and says whether anything was fetched.
    ///
    /// A block of a stage reads far more than its update costs, so there the copy is renewed only
    /// when a stage begins, or once the work since is a large multiple of its size.
    fn fetch(&self, view: &mut BlockView<'_>, x: &SharedVector, block: usize) -> bool {
        // Multiply-adds for each value copied. In a random order stages have no beginning, so
        // these copies are the only ones, and must come sooner.
        const CYCLIC_WORK: usize = 256;
        const RANDOM_WORK: usize = 16;
        let Self { blocks, layout, stages, .. } = self;
        let size = view.copy.len();
        let mut read = |k: usize| {
            view.copied += blocks[k].size;
            x.read(k, &mut view.copy[layout.range(k)]);
        };
        let stage = stages.iter().find(|stage| stage.blocks.contains(&block));
        let first = stage.map_or(0, |stage| stage.blocks.start);
        let begins = view.last.is_none_or(|last| !(first..block).contains(&last));
        view.last.into_iter().for_each(&mut read);
        let is_due = match (self.order, stage) {
            (Order::Synchronous, _) => begins,
            (_, None) => true,
            (Order::Cyclic, Some(_)) => begins || view.spent > CYCLIC_WORK * size,
            (Order::Any, Some(_)) => view.spent > RANDOM_WORK * size,
        };
        match (&blocks[block].neighbours, stage) {
            (Some(neighbours), None) => neighbours.iter().copied().for_each(read),
            _ if !is_due => return false,
            (_, Some(stage)) if stage.independent && self.order != Order::Any => {
                (0..first).chain(stage.blocks.end..blocks.len()).for_each(read);
            }
            _ => (0..blocks.len()).for_each(read),
        }
        true
    }
}

impl<'a> UpdateRule for ValidatedProblem<'a> {
    type View = BlockView<'a>;

    fn stages(&self) -> Vec<usize> {
        let ends = self.stages.iter().rev().skip(1).rev().map(|stage| stage.blocks.end);
        ends.chain([self.blocks.len()]).collect()
    }

    fn view(&self, x: &[f64], _: Range<usize>) -> BlockView<'a> {
        let surrogate = self.problem.surrogate();
        let step = GradientStep::default();
        BlockView { copy: x.to_vec(), surrogate, step, last: None, spent: 0, copied: 0 }
    }

    fn take_work(&self, view: &mut BlockView<'a>) -> f64 {
        std::mem::take(&mut view.copied) as f64
    }

    fn respond(
        &self,
        view: &mut BlockView<'a>,
        x: &SharedVector,
        block: usize,
        weight: f64,
        current: &[f64],
        response: &mut [f64],
    ) {
        let is_new = self.fetch(view, x, block);
        view.last = Some(block);
        view.spent = if is_new { 0 } else { view.spent } + self.problem.cost(block);
        view.copy[self.layout.range(block)].copy_from_slice(current);
        if let Some(curvature) = self.common_curvature {
            return view.step.descend(
                self,
                block,
                &view.copy,
                1.0 / (curvature * (1.0 + weight)),
                response,
            );
        }
        let Some(surrogate) = &mut view.surrogate else {
            return view.step.respond(self, block, &mut view.copy, weight, response);
        };
        if is_new {
            surrogate.forget();
        }
        self.surrogate_response(surrogate.as_mut(), block, &view.copy, weight, response);
    }
}
