//! The same problem on a smaller matrix, so that cost follows the data that is there.
//!
//! Hashed features leave most columns empty. Their coefficients are zero, but every vector over the
//! columns would carry them, at every step. And indicators often come as dense columns, scaled or
//! not. Those are sparse once the intercept takes their commonest value.

use std::collections::HashMap;
use std::sync::Arc;

use sprs::CsVec;

use super::{Features, Fit, LinearModel, Loss, Method, Settings};
use crate::linalg::{Design, Matrix, lanes, tuning};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// With more stored entries than this for each column, the passes outweigh the vectors.
const ENTRIES_PER_COLUMN: usize = 8;

pub(super) struct Compact {
    matrix: Matrix,
    pub(super) settings: Settings,
    /// The original place of each coefficient that is kept, and how many there were.
    places: Arc<[usize]>,
    coefficients: usize,
    outputs: usize,
    /// What each column has lost to the intercept. Empty if none has.
    modes: Vec<f64>,
}

impl Compact {
    /// `None` if little would be gained. A published method runs on the problem as it is.
    pub(super) fn of(
        design: Design<'_>,
        settings: &Settings,
        outputs: usize,
        pool: &ThreadPool,
    ) -> Option<Self> {
        if matches!(settings.method, Method::Published(_)) {
            return None;
        } else if design.is_sparse() {
            return Self::of_occupied(design, settings, outputs, pool);
        } else if design.stored() <= tuning().cache_entries {
            return None;
        }
        let (matrix, modes) = design.without_modes(settings.model.is_centered(), pool)?;
        tracing::debug!(stored = matrix.stored(), "the dense columns are sparse about their modes");
        let (settings, coefficients) = (settings.clone(), design.columns() * outputs);
        Some(Self {
            matrix,
            settings,
            places: (0..coefficients).collect(),
            coefficients,
            outputs,
            modes,
        })
    }

    /// `None` unless most columns are empty.
    fn of_occupied(
        design: Design<'_>,
        settings: &Settings,
        outputs: usize,
        pool: &ThreadPool,
    ) -> Option<Self> {
        let (columns, model) = (design.columns(), &settings.model);
        if design.stored() > ENTRIES_PER_COLUMN * columns {
            return None;
        }
        // A bound can keep an empty column's coefficient from zero, and its penalty then counts.
        let mut kept = design.occupied_columns();
        kept.extend(
            model.lower.iter().flatten().enumerate().filter(|it| *it.1 > 0.0).map(|it| it.0),
        );
        kept.extend(
            model.upper.iter().flatten().enumerate().filter(|it| *it.1 < 0.0).map(|it| it.0),
        );
        kept.sort();
        kept.dedup();
        if kept.is_empty() || 2 * kept.len() > columns {
            return None;
        }
        let places: Arc<[usize]> =
            kept.iter().flat_map(|j| j * outputs..(j + 1) * outputs).collect();
        let starts = settings.starts.iter().map(|x| select(x, &places)).collect();
        let settings = Settings { model: restricted(model, &kept), starts, ..settings.clone() };
        let matrix = design.copy(None, &kept, pool)?;
        Some(Self {
            matrix,
            settings,
            places,
            coefficients: columns * outputs,
            outputs,
            modes: vec![],
        })
    }

    pub(super) fn features(&self) -> Features<'_> {
        Features::borrowed(self.matrix.view())
    }

    /// A control whose checkpoints have all the columns.
    pub(super) fn control(&self, control: &Control) -> Control {
        let (places, coefficients, mut control) =
            (self.places.clone(), self.coefficients, control.clone());
        control.checkpoint_map = Some(Arc::new(move |x: Vec<f64>| {
            let mut whole = vec![0.0; coefficients];
            places.iter().zip(x).for_each(|(&place, x)| whole[place] = x);
            whole
        }));
        control
    }

    /// Gives `fit` the original columns' numbers, and their intercepts.
    pub(super) fn restore(&self, fit: &mut Fit) {
        if self.modes.iter().any(|&mode| mode != 0.0) {
            for (j, x) in fit.coefficients.iter() {
                fit.intercepts[j % self.outputs] -= self.modes[j / self.outputs] * x;
            }
            if fit.loss == Loss::Multinomial {
                lanes::center_lanes(&mut fit.intercepts, self.outputs);
            }
        }
        let places = select(&self.places, fit.coefficients.indices());
        fit.coefficients = CsVec::new(self.coefficients, places, fit.coefficients.data().to_vec());
        fit.separating.iter_mut().for_each(|j| *j = self.places[*j * self.outputs] / self.outputs);
    }
}

fn select<T: Copy>(list: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| list[place]).collect()
}

/// The model of the `kept` columns. A group keeps its weight though its first column may go.
fn restricted(model: &LinearModel, kept: &[usize]) -> LinearModel {
    let mut firsts = HashMap::new();
    for (j, label) in model.groups.iter().flatten().enumerate() {
        firsts.entry(label).or_insert(j);
    }
    let leaders: Vec<usize> =
        kept.iter().map(|&j| model.groups.as_ref().map_or(j, |it| firsts[&it[j]])).collect();
    LinearModel {
        groups: model.groups.as_deref().map(|it| select(it, kept)),
        penalty_weights: model.penalty_weights.as_deref().map(|it| select(it, &leaders)),
        lower: model.lower.as_deref().map(|it| select(it, kept)),
        upper: model.upper.as_deref().map(|it| select(it, kept)),
        ..model.clone()
    }
}
