//! What the schedules ask of a problem `min F(x) + sum_i g_i(x_i)`, with `x_i` in a set `X_i`.

use std::ops::Range;

use super::BlockLayout;
use crate::runtime::{Certificate, Control, Progress};
use crate::sync::{SharedVector, ThreadPool};

/// The relative rounding error of an objective: some hundreds of machine epsilons.
pub(crate) const OBJECTIVE_ROUNDING: f64 = 1e-13;

/// What the checks cost, in epochs. The schedules space them accordingly.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CheckCost {
    pub(crate) objective: f64,
    pub(crate) certificate: f64,
}

/// The multiply-adds that reading one of another worker's counters is worth.
pub(crate) const POLL_WORK: f64 = 4.0;
/// Those that taking up one logged change is worth, apart from its products.
pub(crate) const CHANGE_WORK: f64 = 16.0;

/// The multiply-adds of a job that is given a pool.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct JobWork {
    /// The longest chain that its caller has to wait for, however many workers there are.
    pub(crate) serial: f64,
    /// The rest, which the pool's workers share.
    pub(crate) parallel: f64,
}

impl JobWork {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { serial: self.serial + other.serial, parallel: self.parallel + other.parallel }
    }

    pub(crate) fn total(self) -> f64 {
        self.serial + self.parallel
    }
}

/// What a simulation charges for the checks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CheckWork {
    pub(crate) objective: JobWork,
    pub(crate) certificate: JobWork,
}

/// Views that share their state, in place of each absorbing every change.
pub(crate) struct SharedViews<'a, View> {
    /// Makes a worker's view, once.
    pub(crate) of: Box<dyn Fn(usize) -> View + Send + Sync + 'a>,
    /// The updates that repay one [`UpdateRule::exchange`].
    pub(crate) batch: usize,
}

/// What every method needs. An asynchronous worker calls these with a pool of volunteers, which
/// runs its items in any order, so none may wait for another.
pub(crate) trait Problem: Sync {
    fn blocks(&self) -> &BlockLayout;

    /// About how many multiply-adds one update of `block` takes.
    fn cost(&self, block: usize) -> f64;

    fn objective(&self, x: &[f64], pool: &ThreadPool) -> f64;

    /// The largest change of the objective, near `x` and this value, that may be rounding alone.
    fn resolution(&self, _x: &[f64], objective: f64) -> f64 {
        OBJECTIVE_ROUNDING * objective.abs()
    }

    /// The only source of `converged`.
    fn certify(&self, x: &[f64], pool: &ThreadPool) -> Certificate;

    fn effort(&self, _x: &[f64]) -> CheckCost {
        CheckCost { objective: 0.25, certificate: 1.0 }
    }

    /// The same in multiply-adds, for a pool of `workers`. By default none of it is shared.
    fn check_work(&self, x: &[f64], _workers: usize) -> CheckWork {
        let epoch: f64 = (0..self.blocks().count()).map(|block| self.cost(block)).sum();
        let CheckCost { objective, certificate } = self.effort(x);
        let [objective, certificate] =
            [objective, certificate].map(|it| JobWork { serial: it * epoch, parallel: 0.0 });
        CheckWork { objective, certificate }
    }

    /// Whether, after so many epochs, another form of the problem would repay its set-up.
    fn change_of_form_is_due(&self, _x: &[f64], _epochs: f64) -> bool {
        false
    }

    /// Sets that form up, while no worker is updating. It changes costs, and iterates only by
    /// rounding.
    fn change_form(&self, _pool: &ThreadPool, _control: &Control) {}

    /// The multiply-adds that the set-up of that form is worth.
    fn change_of_form_work(&self) -> f64 {
        0.0
    }

    /// `x` as a checkpoint holds it.
    fn export(&self, x: &[f64]) -> Vec<f64> {
        x.to_vec()
    }

    /// Adds the problem's own fields to a progress record about `x`.
    fn annotate(&self, _x: &[f64], progress: Progress) -> Progress {
        progress
    }

    /// How far `block` is from its response, for greedy selection.
    #[inline]
    fn distance(&self, _block: usize, values: &[f64], response: &[f64]) -> f64 {
        values.iter().zip(response).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// `values += step (response - values)`, for `step` in (0, 1).
    ///
    /// A response of zero gets a full step, since partial steps would never reach it.
    #[inline]
    fn relax(&self, _block: usize, step: f64, response: &[f64], values: &mut [f64]) {
        let step = if response.iter().all(|&target| target == 0.0) { 1.0 } else { step };
        for (value, target) in values.iter_mut().zip(response) {
            *value += step * (target - *value);
        }
    }
}

/// The best response of one block: the minimiser over `X_i` of a strongly convex surrogate of
/// `F` plus `g_i` (Facchinei, Scutari and Sagratella 2015).
pub(crate) trait UpdateRule: Problem {
    /// A worker's private state: scratch, and whatever it derives from `x`.
    type View: Send;

    /// Whether a view derives something from `x`, and so must [`Self::absorb`] every change.
    const ABSORBS: bool = false;

    /// The block at which each stage of a sweep ends. Every asynchronous worker gets a part of
    /// every stage, such as some row factors and then some column factors.
    fn stages(&self) -> Vec<usize> {
        vec![self.blocks().count()]
    }

    /// A view of `x`, for a worker that will respond for no block outside `own`.
    fn view(&self, x: &[f64], own: Range<usize>) -> Self::View;

    /// Whether a view can respond only for the blocks that it was made for.
    fn has_partial_views(&self) -> bool {
        false
    }

    /// Whether the view was made before a change of form.
    fn is_outdated(&self, _view: &Self::View) -> bool {
        false
    }

    /// The mean eigenvalue of the Hessian of `F`. Only a rule that takes a common `tau` has to know.
    fn mean_curvature(&self) -> f64 {
        1.0
    }

    /// The largest entry of the prox residual `Z(x) = x - prox_g(x - grad F(x))` (Cannelli 2019,
    /// eq. 2.75) that the view's responses have met since the last call, if the rule keeps it.
    fn take_prox_residual(&self, _view: &mut Self::View) -> Option<f64> {
        None
    }

    /// Tells the view that `block` has moved by `change`.
    fn absorb(&self, _view: &mut Self::View, _block: usize, _change: &[f64]) {}

    /// Views of `x` for all `workers`, if sharing their state is to replace absorbing.
    fn shared_views(
        &self,
        _x: &[f64],
        _workers: usize,
        _weight: f64,
        _pool: &ThreadPool,
    ) -> Option<SharedViews<'_, Self::View>> {
        None
    }

    /// Tells the other shared views that this one's worker has moved `block` by `change`.
    fn send(&self, _view: &mut Self::View, _block: usize, _change: &[f64]) {}

    /// Does a shared view's part of keeping up the state, and reads it. False if that is held up by
    /// a worker that has stopped.
    fn exchange(&self, _view: &mut Self::View, _weight: f64) -> bool {
        true
    }

    /// The multiply-adds that a simulation charges for every response of `block`.
    fn update_work(&self, block: usize) -> f64 {
        self.cost(block)
    }

    /// Those that the view has made beyond that since the last call, such as in copying `x`.
    fn take_work(&self, _view: &mut Self::View) -> f64 {
        0.0
    }

    /// Writes the best response of `block`, whose value is `current`, to `response`.
    ///
    /// `weight` is the proximal weight relative to the block's own curvature: at 1 the surrogate
    /// is twice as curved as at 0. For a rule that was made for a common `tau`, it is that. Other
    /// blocks of `x` may be read, and may be changing.
    fn respond(
        &self,
        view: &mut Self::View,
        x: &SharedVector,
        block: usize,
        weight: f64,
        current: &[f64],
        response: &mut [f64],
    );
}

/// A smooth part whose gradient is computed whole, and a penalty with a proximal map.
pub(crate) trait Composite: Problem {
    /// `F(x)`, and its gradient if asked for.
    fn smooth(&self, x: &[f64], gradient: Option<&mut [f64]>, pool: &ThreadPool) -> f64;

    /// `sum_i g_i(x_i)`.
    fn penalty(&self, x: &[f64]) -> f64;

    /// The curvature of `F` along `block`, or a positive estimate of it. Steps are scaled by it.
    fn curvature(&self, block: usize) -> f64;

    /// Writes to `out` the minimiser over `X_i` of
    /// `gradient'(z - at) + curvature |z - at|^2 / 2 + g_i(z)`. The slices hold `block` only.
    fn descend(&self, block: usize, at: &[f64], gradient: &[f64], curvature: f64, out: &mut [f64]);
}
