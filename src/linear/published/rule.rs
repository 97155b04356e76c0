//! The best response of a block of a linear model, under any loss, penalty and surrogate.
//!
//! A nonconvex penalty enters as a difference of convex functions, with its concave part
//! linearised (Cannelli 2019, eq. 3.18).

use std::ops::Range;

use super::Surrogate;
use super::coupled::CoupledView;
use super::gram::GramView;
use super::instance::{Instance, UPDATE_WORK};
use super::newton::NewtonView;
use super::residual::ResidualView;
use super::slopes::Slopes;
use super::striped::StripedResidual;
use crate::schedule::{Problem, SharedViews, UpdateRule};
use crate::sync::{SharedVector, ThreadPool};

/// A block of several coordinates has no best response in closed form. Passes over it end when
/// one moves a tenth as far as the first did, or after this many.
const MOST_PASSES: usize = 8;

pub(super) struct View<'a> {
    slopes: Box<dyn Slopes + 'a>,
    /// Scratch for the coordinates that step together.
    gradient: Vec<f64>,
    curvature: Vec<f64>,
    before: Vec<f64>,
    is_gram: bool,
    is_shared: bool,
    /// The multiply-adds of making it, until they are taken.
    work: f64,
    has_common_tau: bool,
    /// The largest since it was last taken. `None` if the method has no use for it.
    prox_residual: Option<f64>,
}

impl<'a> UpdateRule for Instance<'a> {
    type View = View<'a>;

    const ABSORBS: bool = true;

    fn view(&self, x: &[f64], own: Range<usize>) -> View<'a> {
        let slopes: Box<dyn Slopes + 'a> = match self.gram() {
            Some(form) => {
                Box::new(GramView::new(&self.start, form, x, self.blocks().coordinates_of(own)))
            }
            None if self.problem.rows.outputs() > 1 || self.problem.rows.loss.is_coupled() => {
                Box::new(CoupledView::new(self, x))
            }
            None if self.problem.rows.loss.is_quadratic() => Box::new(ResidualView::new(self, x)),
            None => Box::new(NewtonView::new(self, x)),
        };
        let work =
            if self.gram().is_some() { 0.0 } else { self.check_work(x, 1).objective.total() };
        View { work, ..self.view_of(slopes) }
    }

    fn shared_views(
        &self,
        x: &[f64],
        workers: usize,
        weight: f64,
        pool: &ThreadPool,
    ) -> Option<SharedViews<'_, View<'a>>> {
        let residual = StripedResidual::new(self, x, workers, self.row_weight(weight), pool)?;
        let batch = residual.batch;
        let of = move |worker| {
            let slopes = Box::new(residual.view(self, worker, workers));
            View { is_shared: true, ..self.view_of(slopes) }
        };
        Some(SharedViews { of: Box::new(of), batch })
    }

    fn send(&self, view: &mut View<'a>, block: usize, change: &[f64]) {
        view.slopes.send(self, self.blocks().range(block).start, change);
    }

    fn exchange(&self, view: &mut View<'a>, weight: f64) -> bool {
        view.slopes.exchange(self, self.row_weight(weight))
    }

    /// The views count their products with columns themselves.
    fn update_work(&self, block: usize) -> f64 {
        UPDATE_WORK * self.blocks().range(block).len() as f64
    }

    fn take_work(&self, view: &mut View<'a>) -> f64 {
        std::mem::take(&mut view.work) + view.slopes.take_work()
    }

    fn has_partial_views(&self) -> bool {
        self.gram().is_some()
    }

    fn is_outdated(&self, view: &View<'a>) -> bool {
        view.is_gram != self.gram().is_some()
    }

    fn mean_curvature(&self) -> f64 {
        self.column_curvatures().sum::<f64>() / self.order.len() as f64
    }

    fn take_prox_residual(&self, view: &mut View<'a>) -> Option<f64> {
        view.prox_residual.as_mut().map(std::mem::take)
    }

    #[inline]
    fn absorb(&self, view: &mut View<'a>, block: usize, change: &[f64]) {
        for (k, &change) in self.blocks().range(block).zip(change) {
            if change != 0.0 {
                view.slopes.absorb(self, k, change);
            }
        }
    }

    #[inline]
    fn respond(
        &self,
        view: &mut View<'a>,
        _: &SharedVector,
        block: usize,
        weight: f64,
        current: &[f64],
        response: &mut [f64],
    ) {
        let (span, groups) = (self.blocks().range(block), self.groups_of(block));
        if view.is_shared && !view.slopes.begin(self, span.clone()) {
            return response.copy_from_slice(current);
        }
        if let [value] = response {
            let (slope, curvature) = self.model(view, span.start, weight);
            *value = current[0];
            if let Some(largest) = &mut view.prox_residual {
                *largest = largest.max(self.prox_residual(
                    groups.start,
                    &[slope],
                    current,
                    &mut [0.0],
                    &mut [0.0],
                ));
            }
            return self.problem.respond(
                groups.start,
                self.lambda,
                &[slope],
                &[curvature],
                response,
            );
        }
        if view.prox_residual.is_some() {
            self.note_prox_residuals(view, block, weight, current);
        }
        response.copy_from_slice(current);
        if self.method.surrogate == Surrogate::BestResponse {
            let mut first_pass = None;
            for _ in 0..MOST_PASSES {
                let step = |group: usize| {
                    let inside = within(self.groups.range(group), span.start);
                    self.step(
                        view,
                        group..group + 1,
                        weight,
                        &current[inside.clone()],
                        &mut response[inside],
                    )
                };
                let moved: f64 = groups.clone().map(step).sum();
                if moved <= 0.01 * *first_pass.get_or_insert(moved) {
                    break;
                }
            }
        } else {
            self.step(view, groups, weight, current, response);
        }
        // The schedule decides how far the block really moves.
        self.shift(view.slopes.as_mut(), span, response, current);
    }
}

/// `coordinates`, counted from `first`.
fn within(coordinates: Range<usize>, first: usize) -> Range<usize> {
    coordinates.start - first..coordinates.end - first
}

impl<'a> Instance<'a> {
    fn view_of(&self, slopes: Box<dyn Slopes + 'a>) -> View<'a> {
        View {
            slopes,
            gradient: vec![],
            curvature: vec![],
            before: vec![],
            is_gram: self.gram().is_some(),
            is_shared: false,
            work: 0.0,
            has_common_tau: self.method.has_common_tau(),
            prox_residual: self.method.needs_prox_residual().then_some(0.0),
        }
    }

    /// The part of the proximal weight that goes into the rows' curvatures.
    fn row_weight(&self, weight: f64) -> f64 {
        if self.method.has_common_tau() { 0.0 } else { weight }
    }

    fn shift(&self, slopes: &mut dyn Slopes, coordinates: Range<usize>, from: &[f64], to: &[f64]) {
        for (k, (from, to)) in coordinates.zip(from.iter().zip(to)).filter(|(_, (a, b))| a != b) {
            slopes.absorb(self, k, to - from);
        }
    }

    /// A common `tau` acts on the coefficients that the penalty sees.
    #[inline]
    fn tau_along(&self, k: usize, tau: f64) -> f64 {
        tau * self.problem.scale(self.order[k]).powi(2)
    }

    /// `|x - prox_g(x - gradient)|_inf` over one group, in the coefficients that the penalty sees.
    /// `curvature` and `moved` are scratch.
    #[inline]
    fn prox_residual(
        &self,
        group: usize,
        gradient: &[f64],
        x: &[f64],
        curvature: &mut [f64],
        moved: &mut [f64],
    ) -> f64 {
        for (curvature, k) in curvature.iter_mut().zip(self.groups.range(group)) {
            *curvature = self.tau_along(k, 1.0);
        }
        moved.copy_from_slice(x);
        self.problem.respond(group, self.lambda, gradient, curvature, moved);
        (0..x.len()).map(|i| curvature[i].sqrt() * (x[i] - moved[i]).abs()).fold(0.0, f64::max)
    }

    fn note_prox_residuals(&self, view: &mut View<'_>, block: usize, weight: f64, current: &[f64]) {
        let first = self.blocks().range(block).start;
        for group in self.groups_of(block) {
            let span = self.groups.range(group);
            let gradient: Vec<f64> = span.clone().map(|k| self.model(view, k, weight).0).collect();
            view.curvature.resize(span.len(), 0.0);
            view.before.resize(span.len(), 0.0);
            let x = &current[within(span, first)];
            let residual =
                self.prox_residual(group, &gradient, x, &mut view.curvature, &mut view.before);
            view.prox_residual = view.prox_residual.map(|largest| largest.max(residual));
        }
    }

    /// The surrogate's slope and curvature along coordinate `k`.
    #[inline]
    fn model(&self, view: &mut View<'_>, k: usize, weight: f64) -> (f64, f64) {
        if self.problem.norm(self.order[k]) == 0.0 {
            return (0.0, 1.0);
        }
        if view.has_common_tau {
            let (slope, curvature) = view.slopes.model(self, k, 0.0);
            let kept =
                if self.method.surrogate == Surrogate::BestResponse { curvature } else { 0.0 };
            return (slope, kept + self.tau_along(k, weight));
        }
        let (slope, curvature) = view.slopes.model(self, k, weight);
        match self.method.surrogate {
            Surrogate::BestResponse => (slope, curvature),
            _ => (slope, (1.0 + weight) * self.curvature_bound(k)),
        }
    }

    /// Moves `values`, and the view with them, by one proximal gradient step of `groups` together
    /// on the surrogate about `anchor`. Returns the squared length of the step, by curvature.
    ///
    /// The coordinates' own curvatures are stretched until they cover the loss's along the step.
    /// Their number is always stretch enough.
    fn step(
        &self,
        view: &mut View<'_>,
        groups: Range<usize>,
        weight: f64,
        anchor: &[f64],
        values: &mut [f64],
    ) -> f64 {
        let (span, size) = (self.groups.coordinates_of(groups.clone()), values.len());
        // The proximal term's part of the surrogate's curvature along coordinate `k`.
        let (has_common_tau, surrogate) = (view.has_common_tau, self.method.surrogate);
        let proximal = |k: usize, curvature: f64| match has_common_tau {
            false => curvature * weight / (1.0 + weight),
            true if surrogate == Surrogate::BestResponse => self.tau_along(k, weight),
            true => 0.0,
        };
        view.before.clear();
        view.before.extend_from_slice(values);
        view.gradient.clear();
        view.curvature.clear();
        let mut slopes = Vec::with_capacity(if size > 1 { size } else { 0 });
        for (k, (value, anchor)) in span.clone().zip(values.iter().zip(anchor)) {
            let (slope, curvature) = self.model(view, k, weight);
            view.gradient.push(slope + proximal(k, curvature) * (value - anchor));
            view.curvature.push(curvature);
            slopes.extend((size > 1).then_some(slope));
        }
        let mut stretch = 1.0;
        loop {
            for group in groups.clone() {
                let inside = within(self.groups.range(group), span.start);
                let (gradient, curvature) =
                    (&view.gradient[inside.clone()], &view.curvature[inside.clone()]);
                self.problem.respond(group, self.lambda, gradient, curvature, &mut values[inside]);
            }
            self.shift(view.slopes.as_mut(), span.clone(), &view.before, values);
            let length = |i: usize| view.curvature[i] * (values[i] - view.before[i]).powi(2);
            let length: f64 = (0..size).map(length).sum();
            if length == 0.0 || stretch >= size as f64 {
                return length;
            }
            let slope_change = |i: usize| {
                let slope = self.model(view, span.start + i, weight).0;
                let change = values[i] - view.before[i];
                let proximal = proximal(span.start + i, view.curvature[i] / stretch);
                (slope - slopes[i] + proximal * change) * change
            };
            let needed = (0..size).map(slope_change).sum::<f64>() / length;
            // Anything below 2 is a descent; the margin keeps it a brisk one.
            if needed <= 1.25 || needed.is_nan() {
                return length;
            }
            self.shift(view.slopes.as_mut(), span.clone(), values, &view.before);
            values.copy_from_slice(&view.before);
            let factor = needed.min(size as f64);
            view.curvature.iter_mut().for_each(|curvature| *curvature *= factor);
            stretch *= factor;
        }
    }
}
