//! Alternating best responses with momentum: FLEXA whose selection is one stage after another.
//!
//! The blocks of an independent stage are shared among the workers, and any other stage is swept
//! by one, so the iterates do not depend on the number of threads. A sweep starts from
//! `x + beta (x - previous x)`, with Nesterov's `beta`, which returns to 0 when the momentum points
//! uphill (O'Donoghue and Candès 2015). A sweep that raises the objective is discarded.

use std::ops::Range;

use parking_lot::Mutex;

use super::gradient_step::GradientStep;
use super::validated::ValidatedProblem;
use super::{Stage, Surrogate, pieces};
use crate::linalg::memory::zeroed;
use crate::runtime::{Control, Extra};
use crate::schedule::{IterateTracker, Problem, ScheduleOutcome};
use crate::sync::ThreadPool;

/// Minimises from the feasible `start`.
pub(crate) fn solve(
    validated: &ValidatedProblem<'_>,
    start: Vec<f64>,
    pool: &ThreadPool,
    control: &Control,
) -> ScheduleOutcome {
    let whole = [Stage { blocks: 0..validated.blocks.len(), independent: false }];
    let stages = if validated.stages.is_empty() { &whole[..] } else { &validated.stages };
    // An independent first stage is solved afresh from the others, so it needs no momentum.
    let first_accelerated = if stages[0].independent { stages[0].blocks.end } else { 0 };
    let accelerated = first_accelerated..validated.blocks.len();
    let coords = validated.layout.coordinates_of(accelerated.clone());

    let mut x = start.clone();
    let mut tracker = IterateTracker::new(validated, start, None, Extra::default(), pool, control);
    let workers = |stage: &Stage| {
        let work = stage.blocks.clone().map(|block| validated.problem.cost(block)).sum();
        if stage.independent { pool.workers_for(work).min(stage.blocks.len()) } else { 1 }
    };
    tracker.begin_updates(stages.iter().map(workers).max().unwrap_or(1));
    let mut sweeper =
        StageSweeper { validated, responses: zeroed(x.len()), idle: Mutex::default() };
    let (mut previous, mut extrapolated) = (x[coords.clone()].to_vec(), x[coords.clone()].to_vec());
    let mut lowest = f64::INFINITY;
    let mut t = 0.0_f64; // Sweeps since the last restart.
    while !tracker.has_stopped() {
        stages.iter().for_each(|stage| sweeper.sweep(stage, &mut x, pool, control));
        validated.problem.improve(&mut x, tracker.work.epochs as usize + 1, pool);
        let objective = validated.objective(&x, pool);
        let has_risen = objective > lowest + validated.resolution(&x, lowest) || objective.is_nan();
        if has_risen && t > 1.0 {
            x.copy_from_slice(tracker.best());
            tracker.check_iteration(&x, lowest, pool);
            t = 0.0;
        } else {
            tracker.check_iteration(&x, objective, pool);
            lowest = lowest.min(objective);
            // Restart if `(extrapolated - x)'(x - previous) > 0`.
            let moves = x[coords.clone()].iter().zip(&previous).zip(&extrapolated);
            let uphill: f64 =
                moves.map(|((x, before), extrapolated)| (extrapolated - x) * (x - before)).sum();
            t = if uphill > 0.0 { 1.0 } else { t + 1.0 };
        }
        // Extrapolate with `beta = (t - 1) / (t + 2)`, and return to the feasible set.
        let momentum = (t - 1.0).max(0.0) / (t + 2.0);
        for (x, before) in x[coords.clone()].iter_mut().zip(&mut previous) {
            (*x, *before) = (*x + momentum * (*x - *before), *x);
        }
        for block in accelerated.clone() {
            let range = validated.layout.range(block);
            let feasible = &previous[range.start - coords.start..range.end - coords.start];
            validated.blocks[block].make_feasible(feasible, &mut x[range]);
        }
        extrapolated.copy_from_slice(&x[coords.clone()]);
    }
    tracker.finish(pool)
}

/// The surrogate of a problem that has none, with a copy of `x` to try its steps on.
struct Linearised<'a>(&'a ValidatedProblem<'a>, GradientStep, Vec<f64>);

impl Surrogate for Linearised<'_> {
    fn best_response(&mut self, block: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        let Self(validated, step, copy) = self;
        x.clone_into(copy);
        step.respond(validated, block, copy, weight, response);
    }
}

struct StageSweeper<'a> {
    validated: &'a ValidatedProblem<'a>,
    responses: Vec<f64>,
    /// The surrogates that no worker is using.
    idle: Mutex<Vec<Box<dyn Surrogate + 'a>>>,
}

impl<'a> StageSweeper<'a> {
    fn sweep(&mut self, stage: &Stage, x: &mut [f64], pool: &ThreadPool, control: &Control) {
        let (validated, idle, layout) = (self.validated, &self.idle, &self.validated.layout);
        idle.lock().iter_mut().for_each(|surrogate| surrogate.forget());
        let borrow = || -> Box<dyn Surrogate + 'a> {
            let spare = idle.lock().pop();
            spare
                .or_else(|| validated.problem.surrogate())
                .unwrap_or_else(|| Box::new(Linearised(validated, GradientStep::default(), vec![])))
        };
        if !stage.independent {
            let mut surrogate = borrow();
            for block in stage.blocks.clone() {
                let response = &mut self.responses[layout.range(block)];
                validated.surrogate_response(surrogate.as_mut(), block, x, 0.0, response);
                x[layout.range(block)].copy_from_slice(response);
            }
            return idle.lock().push(surrogate);
        }
        let (first, coords) = (stage.blocks.start, layout.coordinates_of(stage.blocks.clone()));
        let work = stage.blocks.clone().map(|block| validated.problem.cost(block)).sum();
        let mut rest = &mut self.responses[coords.clone()];
        let chunks = pieces(stage.blocks.len()).map(|chunk| {
            let chunk = first + chunk.start..first + chunk.end;
            (
                rest.split_off_mut(..layout.coordinates_of(chunk.clone()).len())
                    .expect("the chunks cover it"),
                chunk,
            )
        });
        let point = &*x;
        pool.par_map(
            pool.workers_for(work),
            chunks,
            |(mut out, chunk): (&mut [f64], Range<usize>)| {
                if control.halted().is_some() {
                    return out.copy_from_slice(&point[layout.coordinates_of(chunk)]);
                }
                let mut surrogate = borrow();
                for block in chunk {
                    let response =
                        out.split_off_mut(..validated.blocks[block].size).expect("it has room");
                    validated.surrogate_response(surrogate.as_mut(), block, point, 0.0, response);
                }
                idle.lock().push(surrogate);
            },
        );
        x[coords.clone()].copy_from_slice(&self.responses[coords]);
    }
}
