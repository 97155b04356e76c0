//! Extra passes over the few coordinates that a round moved most.
//!
//! In sparse data, what keeps the violation high is mostly small clusters of rare columns that
//! nearly coincide. Passes over those alone cost a small part of a sweep each. Needed by
//! `definitions` (1.2).

use super::costs::VISIT_ENTRIES;
use super::hessian::Hessian;
use super::image::Iterate;
use super::model::Model;
use crate::linalg::Real;
use crate::linear::prox;

/// The passes take this part of a sweep's work between them.
const SHARE: f64 = 0.5;
const PASSES: usize = 8;

/// Lowers the model from `point`, which a round has moved from `before`.
pub(super) fn refine<T: Real>(
    hessian: &Hessian<'_, T>,
    model: &Model,
    before: &[f64],
    point: &mut Iterate<T>,
) {
    let (columns, Iterate { y, image }) = (&hessian.columns, point);
    if !hessian.is_residual() || !columns.is_sparse() || !model.groups.is_empty() {
        return;
    }
    let cost = |k: usize| (VISIT_ENTRIES + columns.entry_range(k).len()) as f64;
    let urgency =
        |k: usize| (y[k] - before[k]).abs() * model.terms[k].inverse_tolerance / cost(k).sqrt();
    let mut moved: Vec<(f64, usize)> =
        (0..y.len()).filter(|&k| y[k] != before[k]).map(|k| (urgency(k), k)).collect();
    let mut budget = SHARE * (columns.stored() + VISIT_ENTRIES * y.len()) as f64 / PASSES as f64;
    let most = budget as usize / VISIT_ENTRIES;
    if most < moved.len() {
        moved.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
        moved.truncate(most);
    }
    moved.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let affordable = |&k: &usize| {
        budget -= cost(k);
        budget >= 0.0
    };
    let chosen: Vec<usize> = moved.iter().map(|it| it.1).take_while(affordable).collect();
    let (mut scratch, centering) = (vec![], f64::from(columns.is_centered()));
    for &k in chosen.iter().cycle().take(PASSES * chosen.len()) {
        let (view, term) = (columns.view(k, &mut scratch), &model.terms[k]);
        let (mean, component) = (&mut image.means[columns.output(k)], columns.mean_component(k));
        let gradient = term.gradient + view.dot(&image.values) - centering * component * *mean;
        let to = prox::scalar(y[k] - gradient, 1.0, term.weights, term.bounds);
        if to != y[k] {
            view.axpy(to - y[k], &mut image.values);
            *mean += (to - y[k]) * component;
            y[k] = to;
        }
    }
}
