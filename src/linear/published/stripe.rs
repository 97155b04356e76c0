//! One stripe of a shared residual: a range of rows, to which its writer applies every change.

use std::ops::Range;

use super::instance::Instance;
use super::newton::{EVALUATION, Totals};
use crate::linalg::kernels;
use crate::linear::Prediction;
use crate::schedule::CHANGE_WORK;
use crate::sync::stripes::{Cells, Change, Routing};

/// The cells between two stripes' totals, which puts them on different cache lines.
const SPACING: usize = 16;

/// What the stripes publish, and how they get their changes.
pub(super) struct SharedRows {
    /// The weighted slopes of the loss, which for a quadratic one are the residual.
    pub(super) slopes: Cells,
    /// Empty for a quadratic loss.
    pub(super) curvatures: Cells,
    /// For each stripe: the sums of those two, and its [`Stripe::shift`].
    totals: Cells,
    pub(super) layout: Layout,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub(super) stripes: usize,
    /// The rows of a stripe.
    pub(super) length: usize,
    /// A broadcast change is of a coordinate, and a direct one of a row's prediction.
    pub(super) routing: Routing,
    /// The writes of a stripe after which the loss is evaluated on all its rows.
    pub(super) period: usize,
}

impl SharedRows {
    pub(super) fn new(instance: &Instance<'_>, layout: Layout) -> Self {
        let rows = &instance.problem.rows;
        Self {
            slopes: Cells::zeros(rows.len()),
            curvatures: Cells::zeros(if rows.loss.is_quadratic() { 0 } else { rows.len() }),
            totals: Cells::zeros(SPACING * layout.stripes),
            layout,
        }
    }

    /// The totals of all rows, and the shift of the intercept that a Newton step on them gives.
    /// Every stripe finds about the same, whatever its own shift is.
    pub(super) fn totals(&self, instance: &Instance<'_>) -> (Totals, f64) {
        let (mut totals, mut moment) = (Totals::default(), 0.0);
        for first in (0..self.layout.stripes).map(|stripe| SPACING * stripe) {
            let [slope, curvature, shift] = [0, 1, 2].map(|k| self.totals.get(first + k));
            totals.slope += slope;
            totals.curvature += curvature;
            moment += curvature * shift;
        }
        let rows = &instance.problem.rows;
        // A step of a log-odds or a logarithm is safe up to 1, and any other under the bound.
        let safe = match rows.loss.is_exponential_family() {
            true => totals.slope.abs(),
            false => instance.loss_curvature * rows.total_weight,
        };
        let moves = instance.problem.model.intercept && totals.curvature > 0.0;
        let shift = moment / totals.curvature - totals.slope / totals.curvature.max(safe);
        (totals, if moves { shift } else { 0.0 })
    }
}

pub(super) struct Stripe {
    index: usize,
    rows: Range<usize>,
    /// The predictions, or for a quadratic loss the weighted residual.
    values: Vec<f64>,
    /// The loss's own curvatures, by which a short move changes the slopes.
    loss_curvatures: Vec<f64>,
    /// The moves of the rows under broadcast changes.
    scratch: Vec<f64>,
    totals: Totals,
    /// Since the stripe was made, the intercept has moved by this, which `values` leave out.
    shift: f64,
    /// The proximal weight in the curvatures.
    weight: f64,
    /// The largest change of a prediction in a short move.
    radius: f64,
    /// The writes since all rows were evaluated.
    writes: usize,
}

/// What a stripe's writer brings beside the changes.
#[derive(Clone, Copy)]
pub(super) struct Context<'c, 'a> {
    pub(super) instance: &'c Instance<'a>,
    pub(super) shared: &'c SharedRows,
    pub(super) weight: f64,
    /// Where the intercept should be.
    pub(super) shift: f64,
}

impl Stripe {
    /// Publishes its rows of `at`.
    pub(super) fn new(index: usize, at: &Prediction, context: Context<'_, '_>) -> Self {
        let (length, all) = (context.shared.layout.length, &context.instance.problem.rows);
        let rows = index * length..all.len().min((index + 1) * length);
        let is_quadratic = all.loss.is_quadratic();
        let mut stripe = Self {
            index,
            values: if is_quadratic { &at.slopes } else { &at.fitted }[rows.clone()].to_vec(),
            loss_curvatures: vec![0.0; if is_quadratic { 0 } else { rows.len() }],
            rows,
            scratch: vec![],
            totals: Totals::default(),
            shift: 0.0,
            weight: context.weight,
            radius: 0.0,
            writes: 0,
        };
        stripe.publish_rows(context);
        stripe.publish_totals(context.shared);
        stripe
    }

    /// Applies the changes, publishes the result, and returns the multiply-adds that this took.
    pub(super) fn write(&mut self, changes: &[Change], context: Context<'_, '_>) -> f64 {
        let Layout { routing, period, .. } = context.shared.layout;
        let is_quadratic = context.instance.problem.rows.loss.is_quadratic();
        self.writes += 1;
        let mut is_due = !is_quadratic && (self.writes >= period || self.weight != context.weight);
        if changes.is_empty() && !is_due {
            return 0.0;
        }
        let mut work = match routing {
            Routing::Broadcast => {
                is_due = true;
                self.add_columns(changes, context.instance)
            }
            Routing::Direct if is_quadratic => self.move_residuals(changes, context),
            Routing::Direct => self.move_predictions(changes, context),
        };
        if is_due {
            work += self.publish_rows(context);
        }
        self.publish_totals(context.shared);
        work
    }

    fn add_columns(&mut self, changes: &[Change], instance: &Instance<'_>) -> f64 {
        let (problem, first) = (instance.problem, self.rows.start);
        let (moves, mut common, mut entries) = (&mut self.scratch, 0.0, self.rows.len());
        moves.clear();
        moves.resize(self.rows.len(), 0.0);
        for &(k, change) in changes {
            let column = problem.column(instance.order[k]).within(self.rows.clone());
            let center = instance.moving_center(k);
            // Within a range, only the rows of a full column count from its first.
            match column.rows() {
                None => column.centered_axpy(change, center, moves),
                Some(_) => column.for_each_centered(0.0, |i, a| moves[i - first] += change * a),
            }
            common -= change * column.implicit_center(center);
            entries += column.values().len();
        }
        if problem.rows.loss.is_quadratic() {
            let weights = &problem.rows.weights[self.rows.clone()];
            kernels::update_triples(&mut self.values, moves, weights, move |r, it, w| {
                r + w * (it + common)
            });
        } else {
            kernels::update_pairs(&mut self.values, moves, move |z, it| z + it + common);
        }
        entries as f64 + CHANGE_WORK * changes.len() as f64
    }

    fn move_residuals(&mut self, changes: &[Change], context: Context<'_, '_>) -> f64 {
        let weights = &context.instance.problem.rows.weights;
        for &(i, change) in changes {
            let residual = &mut self.values[i - self.rows.start];
            *residual += weights[i] * change;
            self.totals.slope += weights[i] * change;
            context.shared.slopes.set(i, *residual);
        }
        changes.len() as f64
    }

    /// A short move changes its row's slope to first order, as in a private view.
    fn move_predictions(&mut self, changes: &[Change], context: Context<'_, '_>) -> f64 {
        let mut work = 2 * changes.len();
        for &(i, change) in changes {
            self.values[i - self.rows.start] += change;
            if change.abs() <= self.radius {
                let rise = self.loss_curvatures[i - self.rows.start] * change;
                self.totals.slope += rise;
                context.shared.slopes.set(i, context.shared.slopes.get(i) + rise);
            } else {
                self.totals.slope -= context.shared.slopes.get(i);
                self.totals.curvature -= context.shared.curvatures.get(i);
                self.evaluate(i, context);
                work += EVALUATION;
            }
        }
        work as f64
    }

    /// Publishes row `i`, adds it to the totals, and returns its weighted squared slope.
    #[inline]
    fn evaluate(&mut self, i: usize, Context { instance, shared, .. }: Context<'_, '_>) -> f64 {
        let row = instance.row_model(i, self.values[i - self.rows.start] + self.shift, self.weight);
        self.loss_curvatures[i - self.rows.start] = row.loss_curvature;
        self.totals.slope += row.slope;
        self.totals.curvature += row.curvature;
        shared.slopes.set(i, row.slope);
        shared.curvatures.set(i, row.curvature);
        row.squared_slope
    }

    fn publish_rows(&mut self, context: Context<'_, '_>) -> f64 {
        let all = &context.instance.problem.rows;
        if all.loss.is_quadratic() {
            context.shared.slopes.set_from(self.rows.start, &self.values);
            self.totals.slope = kernels::sum(&self.values);
            return 2.0 * self.rows.len() as f64;
        }
        (self.shift, self.weight) = (context.shift, context.weight);
        (self.totals, self.writes) = (Totals::default(), 0);
        let squares: f64 = self.rows.clone().map(|i| self.evaluate(i, context)).sum();
        let share = all.total_weight * self.rows.len() as f64 / all.len() as f64;
        self.radius = context.instance.short_radius(squares / share);
        (EVALUATION * self.rows.len()) as f64
    }

    fn publish_totals(&self, shared: &SharedRows) {
        let Totals { slope, curvature } = self.totals;
        shared.totals.set_from(SPACING * self.index, &[slope, curvature, self.shift]);
    }
}
