//! A block problem laid out and checked.

use parking_lot::Mutex;

use super::{Block, BlockProblem, Stage, pieces};
use crate::error::{Error, Result};
use crate::runtime::Control;
use crate::schedule::{BlockLayout, Problem};
use crate::sync::ThreadPool;

/// Multiply-adds of a sweep for each coordinate, above which an objective is worth keeping.
const COSTLY_SWEEP: usize = 1000;

pub(crate) struct ValidatedProblem<'a> {
    pub(crate) problem: &'a dyn BlockProblem,
    pub(crate) blocks: Vec<Block>,
    pub(crate) layout: BlockLayout,
    pub(crate) stages: Vec<Stage>,
    pub(super) order: Order,
    /// The one curvature from which a baseline takes every block's step, in place of the surrogates.
    pub(super) common_curvature: Option<f64>,
    /// Of the run, for the tests that take long.
    pub(super) control: Option<Control>,
    pub(super) reference: Reference,
    /// The multiply-adds of one sweep.
    pub(super) work: usize,
    /// The last point whose objective was computed, where that costs far more than a copy.
    pub(super) last_objective: Option<Mutex<(Vec<f64>, f64)>>,
}

/// What is known of the order in which a worker's blocks come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// Increasing, and `x` changes only between sweeps.
    Synchronous,
    /// Increasing.
    Cyclic,
    Any,
}

/// What the stationarity is relative to.
pub(super) enum Reference {
    /// The objective's size before anything is fitted.
    NullObjective(f64),
    /// For a problem with no formulas: the start, and the objective's measured rounding error.
    Start(Vec<f64>, Mutex<f64>),
}

impl<'a> ValidatedProblem<'a> {
    /// Checks the problem, and moves `start` to a feasible point or refuses it.
    pub(crate) fn new(problem: &'a dyn BlockProblem, start: &mut [f64]) -> Result<Self> {
        let blocks = problem.blocks();
        let defect = |(k, block): (usize, &Block)| Some((k, block.defect(blocks.len())?));
        if let Some((index, defect)) = blocks.iter().enumerate().find_map(defect) {
            return Err(Error::input(format!("block {index}: {defect}")));
        }
        let layout = BlockLayout::new(blocks.iter().map(|block| block.size));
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
        let work: usize = (0..blocks.len()).map(|block| problem.cost(block)).sum();
        let (stages, known) = (problem.stages(), problem.null_objective());
        let follows = |next, stage: &Stage| {
            (stage.blocks.start == next && next < stage.blocks.end).then_some(stage.blocks.end)
        };
        if !stages.is_empty() && stages.iter().try_fold(0, follows) != Some(blocks.len()) {
            return Err(Error::input(
                "the stages must cover the blocks in order, and none be empty",
            ));
        }
        let reference = match known {
            Some(null_objective) => Reference::NullObjective(null_objective.abs()),
            None => Reference::Start(start.to_vec(), Mutex::default()),
        };
        let is_costly = known.is_some() && work / COSTLY_SWEEP > size;
        let last_objective = is_costly.then(Mutex::default);
        let validated = Self {
            problem,
            blocks,
            layout,
            stages,
            order: Order::Any,
            common_curvature: None,
            control: None,
            reference,
            work,
            last_objective,
        };
        let first = known.unwrap_or_else(|| validated.objective(start, &ThreadPool::serial()));
        if !first.is_finite() {
            return Err(Error::input(format!("the objective at the start is {first}"))
                .remedy("rescale the data, or start where it is finite"));
        }
        Ok(validated)
    }

    /// Whether the run has not been told to stop.
    pub(super) fn goes_on(&self) -> bool {
        self.control.as_ref().is_none_or(|control| control.halted().is_none())
    }

    /// Makes any `x` feasible, given that `current` is.
    pub(super) fn make_feasible(&self, current: &[f64], x: &mut [f64]) {
        for (k, block) in self.blocks.iter().enumerate() {
            block.make_feasible(&current[self.layout.range(k)], &mut x[self.layout.range(k)]);
        }
    }

    pub(super) fn gradient_workers(&self, pool: &ThreadPool) -> usize {
        pool.workers_for(self.work / 4)
    }

    /// Every block's gradient, one after another.
    pub(super) fn whole_gradient(&self, x: &[f64], pool: &ThreadPool) -> Vec<f64> {
        let chunks =
            pool.par_map(self.gradient_workers(pool), pieces(self.blocks.len()), |chunk| {
                let mut gradients = vec![];
                for block in chunk {
                    let first = gradients.len();
                    gradients.resize(first + self.blocks[block].size, 0.0);
                    self.problem.gradient(block, x, &mut gradients[first..]);
                }
                gradients
            });
        chunks.concat()
    }
}
