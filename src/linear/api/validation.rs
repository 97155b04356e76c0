//! The checks of the settings.

use std::collections::HashMap;

use super::{Catalogued, Settings};
use crate::error::{Error, ErrorKind, Result};
use crate::linear::LinearModel;
use crate::linear::Method;

pub(super) fn require(holds: bool, kind: ErrorKind, cause: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::of(kind, cause())) }
}

pub(super) fn require_length(name: &str, given: usize, wanted: usize, of: &str) -> Result<()> {
    let cause = || format!("{name} has {given} values, but the features have {wanted} {of}");
    require(given == wanted, ErrorKind::Shape, cause)
}

/// Refuses the first value that is not `valid`, which `expected` puts in words.
pub(super) fn require_each(
    (name, values): (&str, &[f64]),
    (expected, valid): (&str, fn(f64) -> bool),
    kind: ErrorKind,
) -> Result<()> {
    let Some(at) = values.iter().position(|&value| !valid(value)) else { return Ok(()) };
    let cause = format!("{name} holds {} at index {at}, but each must be {expected}", values[at]);
    Err(Error::of(kind, cause))
}

pub(super) const FINITE: (&str, fn(f64) -> bool) = ("finite", f64::is_finite);
pub(super) const NON_NEGATIVE: (&str, fn(f64) -> bool) =
    ("finite and at least 0", |value| value >= 0.0 && value.is_finite());

impl Settings {
    pub(crate) fn validate(
        &self,
        (columns, outputs): (usize, usize),
        lambdas: &[f64],
    ) -> Result<()> {
        let setting = |holds, cause: &str| require(holds, ErrorKind::Setting, || cause.into());
        setting(self.threads != Some(0), "threads must be at least 1")?;
        setting(self.stop.tolerance >= 0.0, "the tolerance must be at least 0")?;
        setting(
            self.stop.max_seconds.is_none_or(|it| it >= 0.0),
            "max_seconds must be at least 0",
        )?;
        setting(!lambdas.is_empty(), "a path needs at least one lambda")?;
        require_each(("lambda", lambdas), NON_NEGATIVE, ErrorKind::Setting)?;
        validate_parameter(self.model.loss)?;
        validate_parameter(self.model.penalty)?;
        setting(
            !(self.model.loss.is_cox() && self.model.intercept),
            "the Cox loss has no intercept",
        )?;
        setting(
            self.model.groups.is_some() == self.model.penalty.takes_groups(),
            "a group penalty needs groups, and no other penalty takes them",
        )?;
        let is_published = matches!(self.method, Method::Published(_));
        setting(
            !self.model.loss.has_kink() || self.model.penalty.is_convex() && !is_published,
            "the hinge and quantile losses have no gradient, which a nonconvex penalty and the published methods need; use a convex penalty and the algorithm \"auto\"",
        )?;
        setting(
            self.method != Method::NewtonCg || self.model.is_smooth(),
            "newton-cg takes the penalty \"l2\" or \"none\", no bounds, and any loss but \"cox\"",
        )?;
        setting(
            self.gradient_tolerance.is_none_or(|it| it >= 0.0),
            "gradient_tolerance must be at least 0",
        )?;
        for start in &self.starts {
            require_length("start", start.len(), columns * outputs, "coefficients")?;
            require_each(("start", start), FINITE, ErrorKind::NotFinite)?;
        }
        validate_columns(&self.model, columns)
    }
}

fn validate_parameter(mut choice: impl Catalogued) -> Result<()> {
    let Some((parameter, &mut value)) = choice.parameter() else { return Ok(()) };
    let cause = || format!("{} must be {}, not {value}", parameter.key, parameter.expected);
    require((parameter.accepts)(value), ErrorKind::Setting, cause)
}

fn validate_columns(model: &LinearModel, columns: usize) -> Result<()> {
    let LinearModel { groups, penalty_weights, lower, upper, .. } = model;
    let lists = [
        ("penalty_weights", penalty_weights, NON_NEGATIVE),
        ("lower", lower, ("below infinity", |bound| bound < f64::INFINITY)),
        ("upper", upper, ("above minus infinity", |bound| bound > f64::NEG_INFINITY)),
    ];
    for (name, values, rule) in lists {
        let Some(values) = values else { continue };
        require_length(name, values.len(), columns, "columns")?;
        require_each((name, values), rule, ErrorKind::Setting)?;
    }
    let mut bounds = lower.iter().flatten().zip(upper.iter().flatten());
    if let Some(j) = bounds.position(|(lower, upper)| lower > upper) {
        return Err(Error::of(ErrorKind::Setting, format!("lower is above upper at index {j}")));
    }
    let Some(groups) = groups else { return Ok(()) };
    require_length("groups", groups.len(), columns, "columns")?;
    let mut weights = HashMap::new();
    let mut members = groups.iter().zip(penalty_weights.iter().flatten());
    let agree = members.all(|(group, weight)| *weights.entry(group).or_insert(weight) == weight);
    require(agree, ErrorKind::Setting, || "penalty_weights differ within a group".into())
}
