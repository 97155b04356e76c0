//! A block problem laid out and checked: its objective, and the measure behind `converged`.

use std::ops::Range;

use super::gradient_step::GradientStep;
use crate::block::published::{Blocks, Problem, Verdict};
use crate::error::{Error, Result};
use crate::problem::blockwise::{Block, Stage, Structured, pieces, sum_on};
use crate::runtime::Progress;
use crate::shared::Crew;

/// The share of the unfitted objective that stands in for an objective near zero.
const EXACT_FIT: f64 = 1e-6;

pub(crate) struct Posed<'a> {
    pub(super) problem: &'a dyn Structured,
    pub(super) blocks: Vec<Block>,
    pub(super) layout: Blocks,
    pub(super) stages: Vec<Stage>,
    /// The objective's size before anything is fitted.
    pub(super) unfitted: f64,
    /// The multiply-adds of one sweep.
    work: usize,
}

impl<'a> Posed<'a> {
    /// Checks the problem, and moves `start` to a feasible point or refuses it.
    pub(crate) fn new(problem: &'a dyn Structured, start: &mut [f64]) -> Result<Self> {
        let blocks = problem.blocks();
        let defect = |(k, block): (usize, &Block)| Some((k, block.defect(blocks.len())?));
        if let Some((index, defect)) = blocks.iter().enumerate().find_map(defect) {
            return Err(Error::input(format!("block {index}: {defect}")));
        }
        let layout = Blocks::new(blocks.iter().map(|block| block.size));
        let (size, given) = (layout.coordinates(), start.len());
        if size == 0 {
            return Err(Error::input("the problem has no blocks"));
        } else if given != size {
            return Err(Error::input(format!("the start has {given} values, the blocks {size}")));
        } else if let Some(k) = start.iter().position(|value| !value.is_finite()) {
            return Err(Error::input(format!("value {k} of the start is {}", start[k])));
        }
        if let Some(k) = (0..blocks.len()).find(|&k| !blocks[k].repair(&mut start[layout.range(k)]))
        {
            let cause = "the start breaks a constraint, and no feasible point was found near it";
            let error = Error::input(format!("block {k}: {cause}"));
            return Err(error.remedy("give a feasible start, or check that there is one"));
        }
        let work = (0..blocks.len()).map(|block| problem.cost(block)).sum();
        let stages = problem.stages();
        let mut posed = Self { problem, blocks, layout, stages, unfitted: 0.0, work };
        let unfitted = problem.unfitted().unwrap_or_else(|| posed.objective(start, &Crew::solo()));
        if !unfitted.is_finite() {
            return Err(Error::input(format!("the objective at the start is {unfitted}"))
                .remedy("rescale the data, or start where it is finite"));
        }
        posed.unfitted = unfitted.abs().max(f64::MIN_POSITIVE);
        Ok(posed)
    }

    /// The size that changes of the objective are compared with.
    fn scale(&self, objective: f64) -> f64 {
        objective.abs().max(EXACT_FIT * self.unfitted)
    }

    /// `sqrt(sum_i L_i |y_i - x_i|^2 / scale)`, where `y_i` is block `i` after a proximal gradient
    /// step of length `1 / L_i` within its set and its constraints' models.
    ///
    /// This is the measure of Cannelli (2019, sections 3.4 and 3.5) with each block weighted by
    /// its curvature `L_i`, which takes out the units of both the variables and the objective.
    fn stationarity(&self, x: &[f64], scale: f64, crew: &Crew) -> f64 {
        let workers = crew.workers_for(self.work / 4);
        let runs: Vec<_> = pieces(self.blocks.len()).collect();
        let gains = crew.map(0..workers, |worker| {
            let (mut step, mut copy) = (GradientStep::default(), None);
            let mut gain = |block: usize| {
                let curvature = step.slope(self, block, x).unwrap_or_else(|| {
                    step.probe(self, block, copy.get_or_insert_with(|| x.to_vec()), scale)
                });
                step.gain(&self.blocks[block], &x[self.layout.range(block)], curvature, scale)
            };
            let mine = runs.iter().skip(worker).step_by(workers);
            mine.map(|run| run.clone().map(&mut gain).sum()).collect::<Vec<f64>>()
        });
        let total: f64 = (0..runs.len()).map(|run| gains[run % workers][run / workers]).sum();
        (total / scale).sqrt()
    }

    /// The largest distance by which a block is outside its set or a constraint.
    pub(crate) fn infeasibility(&self, x: &[f64]) -> f64 {
        let blocks = self.blocks.iter().enumerate().filter(|(_, block)| block.is_restricted());
        blocks.map(|(k, block)| block.violation(&x[self.layout.range(k)])).fold(0.0, f64::max)
    }
}

impl Problem for Posed<'_> {
    fn blocks(&self) -> &Blocks {
        &self.layout
    }

    fn cost(&self, block: usize) -> f64 {
        self.problem.cost(block) as f64
    }

    fn objective(&self, x: &[f64], crew: &Crew) -> f64 {
        let penalty = |k: usize| self.blocks[k].penalty.value(&x[self.layout.range(k)]);
        let penalties = |blocks: Range<usize>| blocks.map(penalty).sum();
        self.problem.value_on(x, crew) + sum_on(crew, x.len() / 4, self.blocks.len(), &penalties)
    }

    /// Small residuals are differences of large numbers, and round as those do.
    fn resolution(&self, _: &[f64], objective: f64) -> f64 {
        let size = objective.abs();
        1e-13 * size + 1e-15 * size.sqrt() * self.unfitted.sqrt()
    }

    /// A block that is outside its set or a constraint steps back in, so the stationarity
    /// measure counts that distance too.
    fn certify(&self, x: &[f64], crew: &Crew) -> Verdict {
        let objective = self.objective(x, crew);
        let stationarity = self.stationarity(x, self.scale(objective), crew);
        let gap = self.problem.gap(x, crew);
        let error = gap.map_or(stationarity, |gap| gap / objective.abs().max(f64::MIN_POSITIVE));
        let error = if objective.is_finite() { error } else { f64::INFINITY };
        Verdict { objective, gap, stationarity: Some(stationarity), error }
    }

    fn annotate(&self, x: &[f64], mut progress: Progress) -> Progress {
        progress.extra.extend(self.problem.errors(x));
        if self.blocks.iter().any(|block| !block.constraints.is_empty()) {
            progress = progress.with("infeasibility", self.infeasibility(x));
        }
        progress
    }
}
