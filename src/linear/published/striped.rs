//! The residual form on many workers: they share one residual, in stripes, so that a change costs
//! one column in all, and not one for each worker.

use std::ops::Range;
use std::sync::Arc;

use super::instance::{Instance, UPDATE_WORK};
use super::method::{Schedule, Sharing};
use super::newton::{EVALUATION, Totals};
use super::slopes::Slopes;
use super::stripe::{Context, Layout, SharedRows, Stripe};
use crate::schedule::{CHANGE_WORK, POLL_WORK, Problem};
use crate::sync::stripes::{Routing, Sender, Stripes};
use crate::sync::{ThreadPool, cores};

/// A batch is this many times the work of an exchange, and of the cache lines that it moves for each
/// worker, unless a sweep would then have too few. With eight, `lasso-scaling` needs a third more
/// epochs on 64 workers.
const WORK_PER_EXCHANGE: f64 = 8.0;
const LINES_WORK: f64 = 125.0;
const EXCHANGES_PER_SWEEP: usize = 16;
const MOST_BATCH: usize = 256;
/// Direct routing has a log for each worker and stripe.
const MOST_STRIPES: usize = 256;
/// Where the columns have under this share of the rows, a copy of the residual would cost more than
/// a batch, so it is read in place.
const LEAST_COPIED: f64 = 0.125;
/// About this share of the updates of a sparse model move their block: a third in `lasso-scaling`.
const MOVING: f64 = 0.25;
/// The blocks whose last change a view remembers, by the low bits of their first coordinate.
const REMEMBERED: usize = 1024;

/// The stripes of one generation.
pub(super) struct StripedResidual {
    rows: Arc<SharedRows>,
    stripes: Arc<Stripes<Stripe>>,
    /// The updates between two exchanges.
    pub(super) batch: usize,
    /// The entries of one worker's logs.
    logged: usize,
}

impl StripedResidual {
    /// `None` where private views are cheaper, or needed.
    pub(super) fn new(
        instance: &Instance<'_>,
        x: &[f64],
        workers: usize,
        weight: f64,
        pool: &ThreadPool,
    ) -> Option<Self> {
        let (problem, blocks) = (instance.problem, instance.blocks().count());
        let Schedule::Asynchronous(schedule) = &instance.method.schedule else { return None };
        let is_separable = problem.rows.outputs() == 1 && !problem.rows.loss.is_coupled();
        if instance.gram().is_some() || !is_separable || schedule.max_delay.is_some() {
            return None;
        }
        let (height, stored) = (problem.rows.len(), problem.matrix.stored() as f64);
        // Eight rows fill a cache line.
        let length = height.div_ceil(workers.min(MOST_STRIPES)).next_multiple_of(8);
        let stripes = height.div_ceil(length);
        let is_copied = stored >= LEAST_COPIED * (height * x.len()) as f64;
        let (entries, share) = (stored / blocks as f64, blocks / workers);
        let vectors = if problem.rows.loss.is_quadratic() { 1.0 } else { 2.0 };
        let update = UPDATE_WORK + vectors * entries;
        let copy = if is_copied { vectors * height as f64 } else { 0.0 };
        let exchange = copy + POLL_WORK * (workers + 2 * stripes) as f64;
        let amortised = WORK_PER_EXCHANGE * exchange.max(LINES_WORK * workers as f64) / update;
        let batch = (amortised as usize).min(share / EXCHANGES_PER_SWEEP).clamp(1, MOST_BATCH);
        let batch = schedule.fixed_batch().unwrap_or(batch);

        // Reading in place fetches a line from another core for each entry.
        let added = exchange / batch as f64 + if is_copied { 0.0 } else { entries };
        let saved = MOVING * (workers as f64 - 2.0) * (vectors * entries + CHANGE_WORK);
        let has_cores = schedule.simulation.is_some() || workers <= cores();
        match instance.method.sharing {
            Sharing::Auto if saved > added && share >= EXCHANGES_PER_SWEEP && has_cores => {}
            Sharing::Stripes => {}
            _ => return None,
        }
        instance.has_striped.set();

        // Evaluating a whole stripe takes a sixteenth of its writer's time.
        let period = (16 * EVALUATION * length) as f64 / (batch as f64 * update);
        let (routing, logs, sent) = match is_copied {
            true => (Routing::Broadcast, 1, (x.len() / blocks) as f64),
            false => (Routing::Direct, stripes, entries / stripes as f64),
        };
        let layout = Layout { stripes, length, routing, period: period.ceil() as usize };
        let (rows, at) = (SharedRows::new(instance, layout), instance.predict(x, pool).1);
        let context = Context { instance, shared: &rows, weight, shift: 0.0 };
        let helpers = pool.workers_for(EVALUATION * height);
        let states = pool.par_map(helpers, 0..stripes, |index| Stripe::new(index, &at, context));
        // A change waits for up to four batches.
        let capacity = ((4.0 * batch.min(MOST_BATCH) as f64 * sent) as usize).max(32);
        let stripes = Arc::new(Stripes::new(states, workers, routing, capacity));
        Some(Self { rows: Arc::new(rows), stripes, batch, logged: logs * capacity })
    }

    pub(super) fn view(
        &self,
        instance: &Instance<'_>,
        worker: usize,
        workers: usize,
    ) -> StripedView {
        StripedView {
            shared: self.rows.clone(),
            sender: Sender::new(self.stripes.clone(), worker),
            workers,
            slopes: vec![],
            curvatures: vec![],
            totals: self.rows.totals(instance).0,
            weight: 0.0,
            is_copied: false,
            changed: vec![(usize::MAX, 0); REMEMBERED],
            work: self.logged as f64,
        }
    }
}

/// One worker's view of a [`StripedResidual`]. It lacks even the worker's own latest changes.
pub(super) struct StripedView {
    shared: Arc<SharedRows>,
    sender: Sender<Stripe>,
    workers: usize,
    /// A copy of the shared rows, or of those that the block in hand needs. Trial steps move it.
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    /// Whether the block in hand is to read that copy.
    is_copied: bool,
    /// These two are of the last exchange.
    totals: Totals,
    weight: f64,
    /// The first coordinate of a block that it changed, and the sender's round then.
    changed: Vec<(usize, u64)>,
    work: f64,
}

impl StripedView {
    fn make_room(&mut self, instance: &Instance<'_>) {
        let rows = &instance.problem.rows;
        self.slopes.resize(rows.len(), 0.0);
        self.curvatures.resize(if rows.loss.is_quadratic() { 0 } else { rows.len() }, 0.0);
        self.is_copied = true;
    }

    fn copy_all(&mut self, instance: &Instance<'_>) {
        self.make_room(instance);
        self.shared.slopes.copy_to(&mut self.slopes);
        self.shared.curvatures.copy_to(&mut self.curvatures);
        let cells = (self.slopes.len() + self.curvatures.len()) as f64;
        self.work += cells;
        // A sparse column is centred through the totals, which must then be of the very same values.
        if instance.problem.matrix.is_sparse() && instance.problem.is_centered() {
            self.totals = Totals::of(&self.slopes, &self.curvatures);
            self.work += cells;
        }
    }

    fn copy_rows_of(&mut self, instance: &Instance<'_>, k: usize) {
        self.work += instance.stored(k);
        instance.problem.column(instance.order[k]).for_each_centered(0.0, |i, _| {
            self.slopes[i] = self.shared.slopes.get(i);
            if let Some(curvature) = self.curvatures.get_mut(i) {
                *curvature = self.shared.curvatures.get(i);
            }
        });
    }
}

impl Slopes for StripedView {
    /// A second response before the first change has reached the residual would repeat the step.
    fn begin(&mut self, instance: &Instance<'_>, coordinates: Range<usize>) -> bool {
        let (first, round) = self.changed[coordinates.start % REMEMBERED];
        if first == coordinates.start && !self.sender.has_applied(round) {
            return false;
        }
        if self.shared.layout.routing == Routing::Direct {
            self.is_copied = false;
            if coordinates.clone().any(|k| instance.moving_center(k) != 0.0) {
                self.copy_all(instance);
            } else if coordinates.len() > 1 {
                self.make_room(instance);
                coordinates.for_each(|k| self.copy_rows_of(instance, k));
            }
        }
        true
    }

    /// A trial step within a block, on the second-order model.
    fn absorb(&mut self, instance: &Instance<'_>, k: usize, change: f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let (center, column) = (problem.center(j), problem.column(j));
        let (curvatures, change) = match problem.rows.loss.is_quadratic() {
            true => (&problem.rows.weights[..], change),
            false => (&self.curvatures[..], change / (1.0 + self.weight)),
        };
        column.weighted_axpy(change, center, curvatures, &mut self.slopes);
        self.totals.slope += change * column.sum_with(center, curvatures, |a, h| a * h);
        self.work += 2.0 * instance.stored(k);
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        let (problem, j, shared) = (instance.problem, instance.order[k], &*self.shared);
        let (center, column) = (problem.center(j), problem.column(j));
        let stored = column.values().len() as f64;
        if problem.rows.loss.is_quadratic() {
            self.work += stored;
            let mut slope = -column.implicit_center(center) * self.totals.slope;
            match self.is_copied {
                true => slope = column.centered_dot(center, &self.slopes, self.totals.slope),
                false => column.for_each_centered(center, |i, a| slope += a * shared.slopes.get(i)),
            }
            return (slope, (1.0 + weight) * problem.norm(j).powi(2));
        }
        self.work += (2.0 + f64::from(problem.model.intercept)) * stored;
        if self.is_copied {
            return self.totals.model(instance, k, &self.slopes, &self.curvatures);
        }
        let (mut slope, mut curvature, mut pull) = (0.0, 0.0, 0.0);
        column.for_each_centered(center, |i, a| {
            let weighted = a * shared.curvatures.get(i);
            slope += a * shared.slopes.get(i);
            curvature += a * weighted;
            pull += weighted;
        });
        match problem.model.intercept {
            true => self.totals.without_intercept(slope, curvature, pull),
            false => (slope, curvature),
        }
    }

    fn send(&mut self, instance: &Instance<'_>, first: usize, change: &[f64]) {
        self.changed[first % REMEMBERED] = (first, self.sender.round());
        let Layout { length, routing, .. } = self.shared.layout;
        for (k, &change) in (first..).zip(change).filter(|(_, change)| **change != 0.0) {
            if routing == Routing::Broadcast {
                self.sender.send(0, (k, change));
                continue;
            }
            let (column, center) =
                (instance.problem.column(instance.order[k]), instance.moving_center(k));
            let mut send =
                |i: usize, a: f64| self.sender.send(i / length, (i, change * (a - center)));
            if center == 0.0 {
                column.for_each_centered(0.0, send);
                self.work += instance.stored(k);
            } else {
                let entries = column.spread(instance.problem.rows.len());
                entries.iter().enumerate().for_each(|(i, &a)| send(i, a));
                self.work += entries.len() as f64;
            }
        }
    }

    fn exchange(&mut self, instance: &Instance<'_>, weight: f64) -> bool {
        self.weight = weight;
        let needs_shift =
            instance.problem.model.intercept && !instance.problem.rows.loss.is_quadratic();
        let shift = if needs_shift { self.shared.totals(instance).1 } else { 0.0 };
        let context = Context { instance, shared: &self.shared, weight, shift };
        let polls = POLL_WORK * self.workers as f64;
        let is_flowing = self.sender.exchange(|stripe, changes| {
            self.work += polls + stripe.write(changes, context);
        });
        self.totals = self.shared.totals(instance).0;
        self.work += 2.0 * POLL_WORK * self.shared.layout.stripes as f64;
        if is_flowing && self.shared.layout.routing == Routing::Broadcast {
            self.copy_all(instance);
        }
        is_flowing
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}
