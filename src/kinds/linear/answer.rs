//! The fits of a linear model, as a result record and as files.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::outcome::Outcome;
use super::solution::{intercept_file, write_solutions};
use super::{advice, overview, summary, terms};
use crate::error::Result;
use crate::io;
use crate::kinds::{Answer, Fields, Overview, Report, fields};
use crate::linear::{Fit, Loss, Penalty, Rule, Scores};
use crate::memory::require_memory;
use crate::runtime::{Status, Work};

impl Outcome<'_> {
    /// The errors against what a generator knows.
    fn errors(&self, fit: &Fit) -> Fields {
        let mut errors = Fields::new();
        let Some((truth, certificate)) = self.validated.data.truth.as_ref().zip(fit.certificate)
        else {
            return errors;
        };
        if let Some(optimum) = self.validated.optimum(fit.lambda) {
            errors.insert(
                "relative_error".into(),
                json!((certificate.objective - optimum) / optimum),
            );
        }
        errors.insert("nmse".into(), json!(truth.nmse(&fit.x())));
        errors
    }

    fn fit_record(&self, index: usize) -> Value {
        let fit = &self.path.fits[index];
        let mut record = fields(json!({
            "lambda": fit.lambda,
            "status": fit.status,
            "objective": fit.certificate.map(|it| it.objective),
            "gap": fit.certificate.and_then(|it| it.gap),
            "stationarity": fit.certificate.map(|it| it.stationarity),
            "nonzeros": fit.certificate.map(|_| fit.coefficients.nnz()),
            "intercept": self.intercept(fit),
            "epochs": fit.work.epochs,
            "seconds": fit.seconds,
        }));
        record.extend(self.intercepts_field(fit));
        record.extend(self.errors(fit));
        if let Some(score) = self.scores.as_ref().map(|it| it.at(index)) {
            record.extend(fields(json!({
                "cv_mean": score.mean,
                "cv_se": score.standard_error,
                "cv_status": score.status,
            })));
        }
        record.into()
    }

    fn intercept(&self, fit: &Fit) -> Option<f64> {
        self.intercepts(fit).pop().filter(|_| self.validated.outputs() == 1)
    }

    /// The field that stands for `intercept` where there are several.
    fn intercepts_field(&self, fit: &Fit) -> Option<(String, Value)> {
        let intercepts = self.intercepts(fit);
        (intercepts.len() > 1).then(|| ("intercepts".to_owned(), intercepts.into()))
    }

    /// Where the intercepts of the solution go. Those of an earlier run must not outlive it.
    fn intercept_file(&self) -> Option<PathBuf> {
        let path = intercept_file(self.validated.description.solution_file.as_deref()?)?;
        (self.validated.task.settings.model.intercept || path.exists()).then_some(path)
    }

    fn write_solution(&self) -> Result<()> {
        let (validated, fits) = (self.validated, &self.path.fits);
        match &validated.description.solution_file {
            Some(path) if validated.is_path => {
                let entries = fits.len() as u128 * fits[0].coefficients.dim() as u128;
                require_memory(16 * entries, "the dense rows of output.solution")?;
                let (fits, names) = (fits.iter().map(Fit::x), validated.data.schema.names());
                write_solutions(path, fits, validated.outputs(), names.as_deref())?;
            }
            _ => validated.write_solution(&fits[0].x())?,
        }
        if let Some(path) = self.intercept_file() {
            let own = |&it: &f64| if validated.task.settings.model.intercept { it } else { 0.0 };
            let intercepts: Vec<f64> = fits.iter().flat_map(Fit::intercepts).map(own).collect();
            io::write_vector(&path, &intercepts, None)?;
        }
        if let Some(path) = validated.journal_file().filter(|_| !self.is_halted()) {
            // One that stays only gives a later run its starts.
            let _ = std::fs::remove_file(path);
        }
        Ok(())
    }

    fn scores_record(&self, scores: &Scores) -> Value {
        let picked = |rule| self.choose(rule).map(|k| self.path.fits[k].lambda);
        json!({
            "folds": scores.folds(),
            "metric": scores.metric,
            "rule": scores.rule,
            "lambda_min": picked(Rule::Min),
            "lambda_one_se": picked(Rule::OneSe),
            "mean": self.held_out().map(|it| it.mean),
            "se": self.held_out().map(|it| it.standard_error),
            "null_mean": self.null_model().map(|it| it.mean),
            "null_se": self.null_model().map(|it| it.standard_error),
        })
    }
}

impl Answer for Outcome<'_> {
    fn report(&self) -> Report {
        let mut work = self.scores.as_ref().map_or_else(Work::default, |it| it.work());
        self.path.fits.iter().for_each(|fit| work.add(&fit.work));

        let fit = self.reported();
        let penalised = self.validated.description.model.penalty != Penalty::None;
        let mut report = Report {
            objective: fit.certificate.map(|it| it.objective),
            gap: fit.certificate.and_then(|it| it.gap),
            stationarity: fit.certificate.map(|it| it.stationarity),
            lambda: penalised.then_some(fit.lambda),
            nonzeros: Some(fit.coefficients.nnz()),
            intercept: self.intercept(fit),
            extra: self.errors(fit),
            summary: summary::lines(self),
            ..Report::new(self.status(), self.algorithm, work)
        };
        report.extra.extend(fields(json!(self.path.extra)));
        report.extra.extend(self.intercepts_field(fit));
        let mut add = |name: &str, value: Option<Value>| {
            report.extra.extend(value.map(|value| (name.to_owned(), value)));
        };
        let solution = if self.validated.task.settings.model.penalty.is_convex() {
            "optimal"
        } else {
            "stationary"
        };
        add("solution", (fit.status == Status::Converged).then(|| solution.into()));
        add("lambda_max", self.path.lambda_max.map(Value::from));
        if let Loss::Huber { delta } = fit.loss {
            add("huber_delta", Some(delta.into()));
        }
        let defaults = self.validated.defaults();
        add("defaults", (!defaults.is_empty()).then(|| defaults.join(", ").into()));
        add(
            "intercept_file",
            self.intercept_file()
                .filter(|_| self.status() != Status::Diverged)
                .map(|path| path.display().to_string().into()),
        );
        add("classes", self.validated.classes.as_ref().map(|classes| json!(classes)));
        let is_multi_task = self.validated.data.rows.outputs > 1;
        add("targets", is_multi_task.then(|| self.validated.output_names().into()));
        add("cv", self.scores.as_ref().map(|scores| self.scores_record(scores)));
        let records = || (0..self.path.fits.len()).map(|index| self.fit_record(index)).collect();
        add("path", self.validated.is_path.then(records));
        add("coefficient_path", self.validated.is_path.then(|| terms::path_record(self)));
        report
    }

    fn advise(&self) {
        advice::on_fit(self);
    }

    fn overview(&self) -> Option<Overview> {
        Some(overview::describe(self))
    }

    fn save(&self) -> Result<()> {
        let write = |path| {
            let model = self.model()?;
            io::write_atomically(path, |out| model.save(out))
        };
        // A failure of one file does not cost the other.
        let model = self.validated.description.model_file.as_deref().map_or(Ok(()), write);
        self.write_solution().and(model)
    }
}
