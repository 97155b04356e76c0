//! Checked settings, data and lambdas, and the run from them to a path.

use std::sync::Arc;

use super::memory::Size;
use super::stacked::Stacked;
use crate::error::{Error, ErrorKind, Result};
use crate::linear::compact::Compact;
use crate::linear::continuation::Search;
use crate::linear::cross_validation::{Folds, Scores, Trials};
use crate::linear::method::Solver;
use crate::linear::moments::{MomentInputs, Moments};
use crate::linear::path::{Path, PathPlan};
use crate::linear::rows::Rows;
use crate::linear::{
    CrossValidation, Data, Journal, Lambdas, LinearModel, LinearProblem, Method, Origin, Penalty,
    Point, Settings,
};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// The restarts of a single nonconvex fit. With this many, no fit of the comparison with skglm
/// ends at a higher objective.
pub(crate) const DEFAULT_RESTARTS: usize = 24;

/// What both the library and the command solve.
#[derive(Clone)]
pub(crate) struct Task<'a> {
    pub(crate) settings: Settings,
    /// With two classes as -1 and 1.
    pub(crate) data: Data<'a>,
    pub(crate) origin: Arc<Origin>,
    /// Multiples of `lambda_max` if `is_relative`.
    pub(crate) lambdas: Vec<f64>,
    pub(crate) is_relative: bool,
    pub(crate) is_open_ended: bool,
    folds: Option<Arc<Folds>>,
    /// What each target of `data` has been divided by, repeated as needed.
    target_scales: Vec<f64>,
    pub(crate) journal: Option<Arc<Journal>>,
}

impl<'a> Task<'a> {
    pub(crate) fn new(settings: Settings, data: Data<'a>, lambdas: &Lambdas) -> Result<Self> {
        let columns = data.features.columns();
        Self::of_shard(settings, data, columns, lambdas)
    }

    /// As [`Self::new`], where `data` may hold only some of the `columns` that `settings` describe.
    pub(crate) fn of_shard(
        settings: Settings,
        mut data: Data<'a>,
        columns: usize,
        lambdas: &Lambdas,
    ) -> Result<Self> {
        let is_open_ended = lambdas.is_open_ended();
        let (is_relative, lambdas) = (lambdas.is_relative(), lambdas.list(settings.model.penalty));
        let origin = Origin::new(settings.model.penalty, data.encode(&settings.model)?).into();
        settings.validate((columns, data.outputs), &lambdas)?;
        let target_scales = match settings.standardize_targets && data.outputs > 1 {
            true if !settings.model.loss.has_classes() => standardize(&mut data, &settings.model)?,
            _ => vec![1.0],
        };
        Ok(Self {
            target_scales,
            settings,
            data,
            origin,
            lambdas,
            is_relative,
            is_open_ended,
            folds: None,
            journal: None,
        })
    }

    /// Splits the rows, so that the run cross-validates.
    pub(crate) fn split(&mut self, choices: &CrossValidation) -> Result<()> {
        self.folds = Some(Folds::new(choices, &self.data, &self.settings)?.into());
        Ok(())
    }

    pub(crate) fn run(
        &self,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(Path, Option<Scores>)> {
        // An error names its column by number, so it is left to the whole matrix to give.
        let compact =
            Compact::of(self.data.features.design(), &self.settings, self.data.outputs, pool);
        if let Some(Ok(result)) = compact.map(|it| self.run_on(&it, pool, control)) {
            return Ok(result);
        }
        let folds =
            self.folds.as_deref().map_or(0, |it| it.partition().map_or(usize::MAX, <[_]>::len));
        let size = Size {
            matrix: self.data.features.design(),
            outputs: self.data.outputs,
            model: &self.settings.model,
            lambdas: self.lambdas.len(),
            problems: 1 + folds.min(pool.size()),
            is_stacked: self.data.has_gaps(),
        };
        size.require()?;
        let scale = |j: usize| self.target_scales[j % self.target_scales.len()];
        let scaled = |x: &Vec<f64>| x.iter().enumerate().map(|(j, x)| x / scale(j)).collect();
        let starts: Vec<_> = self.settings.starts.iter().map(scaled).collect();
        let (mut path, scores) = match self.data.has_gaps() {
            true => self.solve_stacked(starts, pool, control)?,
            false => self.solve(&starts, pool, control)?,
        };
        for fit in &mut path.fits {
            fit.origin = self.origin.clone();
            fit.coefficients.iter_mut().for_each(|(j, x)| *x *= scale(j));
            fit.intercepts.iter_mut().enumerate().for_each(|(k, intercept)| *intercept *= scale(k));
        }
        Ok((path, scores))
    }

    fn run_on(
        &self,
        compact: &Compact,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(Path, Option<Scores>)> {
        let (settings, data) =
            (compact.settings.clone(), self.data.with_features(compact.features()));
        let (mut path, mut scores) =
            Task { settings, data, ..self.clone() }.run(pool, &compact.control(control))?;
        let kept = scores.iter_mut().flat_map(Scores::fits_mut);
        path.fits.iter_mut().chain(kept).for_each(|fit| compact.restore(fit));
        Ok((path, scores))
    }

    /// The coefficients of a checkpoint. `None` if the problem that is solved has other ones.
    #[cfg(feature = "cli")]
    pub(crate) fn in_data_units(&self, x: &[f64]) -> Option<Vec<f64>> {
        let scaled = x.iter().zip(self.target_scales.iter().cycle()).map(|(x, scale)| x * scale);
        (!self.data.has_gaps()).then(|| scaled.collect())
    }

    fn solve_stacked(
        &self,
        starts: Vec<Vec<f64>>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(Path, Option<Scores>)> {
        let matrix = self.data.features.checked_design()?;
        let stacked = Stacked::new(&self.data, matrix, &self.settings.model);
        let (settings, data) = (stacked.settings(&self.settings, starts), stacked.data());
        let folds =
            self.folds.as_deref().map(|it| Folds::new(&stacked.folds(it)?, &data, &settings));
        let task = Task {
            folds: folds.transpose()?.map(Arc::new),
            settings,
            data,
            origin: self.origin.clone(),
            lambdas: self.lambdas.clone(),
            journal: self.journal.clone(),
            target_scales: vec![1.0],
            is_relative: self.is_relative,
            is_open_ended: self.is_open_ended,
        };
        let (mut path, scores) = task.run(pool, control)?;
        path.fits.iter_mut().for_each(|fit| stacked.unstack(fit));
        Ok((path, scores))
    }

    fn solve(
        &self,
        starts: &[Vec<f64>],
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(Path, Option<Scores>)> {
        let settings = &self.settings;
        let (problem, fold_moments) = &self.problem(pool, control)?;
        let mut solver = Solver::new(settings, 1, problem);
        let is_convex = settings.model.penalty.is_convex();
        let lambda_max = (self.is_relative || !is_convex).then(|| solver.lambda_max(pool, control));
        let unit = lambda_max.filter(|_| self.is_relative).unwrap_or(1.0);
        let unit = if settings.model.penalty == Penalty::None { 0.0 } else { unit };
        let plan = PathPlan {
            journal: self.journal.clone(),
            lambdas: self.lambdas.iter().map(|value| (value * unit).min(f64::MAX)).collect(),
            search: lambda_max.filter(|_| !is_convex).map(|lambda_max| Search {
                continuation: settings.continuation,
                restarts: settings.restarts.unwrap_or(0),
                seed: settings.seed,
                lambda_max,
            }),
        };
        let start =
            best_start(starts, problem, plan.lambdas.iter().copied().fold(0.0, f64::max), pool);
        let mut fits = plan.solve_examined(&mut solver, start, pool, control);
        // This also frees the solver's memory for the folds.
        let (chosen, extra) = (solver.chosen(), solver.into_extra());
        let validate = |folds| {
            let trials =
                Trials { folds, data: &self.data, settings, problem, moments: fold_moments };
            trials.validate(plan, &mut fits, self.is_open_ended, pool, control)
        };
        let scores = self.folds.as_deref().map(validate).transpose()?;
        // A constant changes no partial likelihood, and this one keeps the risks from overflowing.
        for fit in fits.iter_mut().filter(|_| settings.model.loss.is_cox()) {
            fit.intercepts =
                vec![fit.coefficients.iter().map(|(j, x)| -x * problem.center(j)).sum()];
        }
        Ok((Path { fits, lambda_max, extra, chosen }, scores))
    }

    /// The problem on all rows, from its second moments if they pay; and then those of each fold,
    /// if they fit.
    fn problem(
        &self,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(LinearProblem<'_>, Vec<Moments>)> {
        let Self { settings: Settings { model, method, gram_bytes, .. }, data, .. } = self;
        let (matrix, weights) = (data.features.checked_design()?, data.weights.as_deref());
        if matches!(method, Method::Auto | Method::WorkingSet)
            && Moments::apply_to(model, data.outputs)
        {
            let rows =
                Rows::new(model.loss, data.response(), weights, (matrix.rows(), model.average));
            let folds = self.folds.as_deref().and_then(Folds::partition);
            let fits = self.lambdas.len() * folds.map_or(1, |folds| folds.len() + 1);
            let source = MomentInputs { matrix, rows: &rows, model, fits, bytes: *gram_bytes };
            let parts =
                folds.and_then(|folds| Moments::of_folds(&source, Some(folds), pool, control));
            let total = match &parts {
                Some(parts) => Some(Moments::sum(parts.iter(), 1.0)),
                None => Moments::of_all(
                    &MomentInputs { fits: self.lambdas.len(), ..source },
                    pool,
                    control,
                ),
            };
            if let Some(problem) =
                total.and_then(|total| LinearProblem::of_moments(matrix, rows, model, total))
            {
                tracing::debug!(folds = parts.is_some(), "second moments");
                return Ok((problem, parts.unwrap_or_default()));
            }
        }
        Ok((LinearProblem::new(matrix, data.response(), weights, model, pool)?, vec![]))
    }
}

/// The start, made feasible. Of several, the one with the lowest objective at `lambda`.
fn best_start(
    starts: &[Vec<f64>],
    problem: &LinearProblem,
    lambda: f64,
    pool: &ThreadPool,
) -> Option<Point> {
    let scored = starts.iter().map(|x| {
        let mut point = problem.project(Point::new(x.clone()));
        let loss = problem.predict(&mut point, pool).sums.loss;
        (loss + problem.penalty(&point.x, lambda), point)
    });
    let finite = scored.filter(|(objective, _)| objective.is_finite());
    let best = finite.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point);
    if best.is_none() && !starts.is_empty() {
        tracing::warn!("the objective overflows at solver.start, so the solve starts at zero");
    }
    best
}

/// Divides each target by its standard deviation, and returns those.
fn standardize(data: &mut Data<'_>, model: &LinearModel) -> Result<Vec<f64>> {
    if data.offset.is_some() || !model.has_only_sign_bounds() {
        let cause = "standardize_targets takes no offset, and no bound but 0";
        return Err(Error::of(ErrorKind::Setting, cause));
    }
    let scale = |output| Some(data.variance(output).sqrt()).filter(|it| it.is_normal());
    let scales: Vec<f64> = (0..data.outputs).map(|output| scale(output).unwrap_or(1.0)).collect();
    for (target, scale) in data.target.to_mut().chunks_mut(data.features.rows()).zip(&scales) {
        target.iter_mut().for_each(|b| *b /= scale);
    }
    Ok(scales)
}
