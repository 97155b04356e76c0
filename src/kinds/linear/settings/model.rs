//! `[problem]`: the loss, the penalty and their options.

use super::class_weights::ClassWeights;
use super::groups::Groups;
use super::per_column::PerColumn;
use super::source::Source;
use crate::config::Section;
use crate::config::form::{Choice, Custom, Form, NON_NEGATIVE, POSITIVE, Real, Switch};
use crate::error::Result;
use crate::io::Schema;
use crate::kinds::linear::levels::FirstLevels;
use crate::linear::{Catalogued, LinearModel, Loss, Penalty};

/// A loss, a penalty or a rule for ties, with its parameter at the default.
fn read_choice<T: Catalogued>(problem: &Section) -> Result<T> {
    problem.or(T::KEY, Choice(T::ALL), T::ALL[0].0)
}

fn read_parameter(problem: &Section, choice: &mut impl Catalogued) -> Result<()> {
    let Some((parameter, value)) = choice.parameter() else { return Ok(()) };
    *value = problem.or(parameter.key, Real(parameter.expected, parameter.accepts), *value)?;
    Ok(())
}

/// `problem.huber_delta`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Delta {
    Number(f64),
    FromResiduals,
}

const DELTA: Custom<Delta> =
    Custom("a positive number or \"auto\"", |value| match value.as_str() {
        Some("auto") => Some(Delta::FromResiduals),
        _ => POSITIVE.parse(value).map(Delta::Number),
    });

/// A [`LinearModel`] before the columns are known.
pub(crate) struct ModelSettings {
    pub(crate) loss: Loss,
    pub(crate) penalty: Penalty,
    pub(crate) class_weights: Option<ClassWeights>,
    joint: bool,
    groups: Option<Groups>,
    penalty_weights: Option<PerColumn>,
    lower: Option<PerColumn>,
    upper: Option<PerColumn>,
    /// These are `None` where the config leaves them to the data.
    pub(crate) intercept: Option<bool>,
    pub(crate) standardize: Option<bool>,
    pub(crate) standardize_targets: Option<bool>,
    pub(crate) average: Option<bool>,
    pub(crate) delta: Option<Delta>,
}

impl ModelSettings {
    pub(super) fn read(problem: &Section, source: &Source) -> Result<Self> {
        let targets = source.targets();
        // Where no data can change a switch, the run's record of its config shows the default.
        let is_literal = matches!(source, Source::Generator { .. }) || problem.has("lambda");
        let switch = |key| match is_literal && !problem.has(key) {
            true => problem.or(key, Switch, false).map(|_| None),
            false => problem.optional(key, Switch),
        };
        const LOWER: Real = Real("a number or -inf", |x| x < f64::INFINITY);
        const UPPER: Real = Real("a number or inf", |x| x > f64::NEG_INFINITY);
        let mut loss: Loss = read_choice(problem)?;
        let mut delta = None;
        match &mut loss {
            Loss::Cox { ties } => *ties = read_choice(problem)?,
            Loss::Huber { delta: number } => {
                delta = problem.optional("huber_delta", DELTA)?;
                if let Some(Delta::Number(given)) = delta {
                    *number = given;
                }
            }
            other => read_parameter(problem, other)?,
        }
        let mut penalty: Penalty = read_choice(problem)?;
        read_parameter(problem, &mut penalty)?;
        let intercept = switch("intercept")?;
        if intercept == Some(true) && loss.is_cox() {
            let error = problem.error("intercept", "has no effect under the Cox loss");
            return Err(error.remedy("remove it: the baseline hazard takes its place"));
        }
        let has_outputs = targets > 1 || loss == Loss::Multinomial;
        Ok(Self {
            loss,
            penalty,
            class_weights: if loss.has_classes() { ClassWeights::read(problem)? } else { None },
            joint: has_outputs && penalty != Penalty::None && problem.or("joint", Switch, false)?,
            groups: penalty.takes_groups().then(|| Groups::read(problem)).transpose()?,
            penalty_weights: match penalty {
                Penalty::None => None,
                _ => PerColumn::read(problem, "penalty_weights", NON_NEGATIVE, 1.0)?,
            },
            lower: PerColumn::read(problem, "lower", LOWER, f64::NEG_INFINITY)?,
            upper: PerColumn::read(problem, "upper", UPPER, f64::INFINITY)?,
            intercept,
            standardize: switch("standardize")?,
            standardize_targets: match targets {
                1 => None,
                _ => switch("standardize_targets")?,
            },
            average: switch("average")?,
            delta,
        })
    }

    /// Whether the objective is `|Ax - b|^2 / 2 + lambda |x|_1`, with no option that changes it.
    pub(crate) fn is_plain_lasso(&self) -> bool {
        (self.loss, self.penalty) == (Loss::Squared, Penalty::L1)
            && [&self.penalty_weights, &self.lower, &self.upper].iter().all(|it| it.is_none())
            && ![self.intercept, self.standardize, self.average].contains(&Some(true))
    }

    /// The model for these columns. Reads the files that the per-column keys name. Unless it
    /// `is_literal`, the switches that are not given have a statistician's defaults.
    pub(crate) fn build(
        &self,
        schema: &Schema,
        firsts: &FirstLevels,
        is_literal: bool,
    ) -> Result<LinearModel> {
        let groups =
            self.groups.as_ref().map(|groups| groups.labels(schema, firsts)).transpose()?;
        let resolve = |setting: &Option<PerColumn>, groups| {
            setting.as_ref().map(|setting| setting.resolve(schema, firsts, groups)).transpose()
        };
        let (lower, upper) = (resolve(&self.lower, None)?, resolve(&self.upper, None)?);
        if let (Some(setting), Some(lower), Some(upper)) = (&self.lower, &lower, &upper)
            && let Some(j) = (0..lower.len()).find(|&j| lower[j] > upper[j])
        {
            let (lower, upper, column) = (lower[j], upper[j], j + 1);
            let cause = format!("is {lower} for column {column}, above its upper bound {upper}");
            return Err(setting.error(cause).remedy("no coefficient lies between them"));
        }
        Ok(LinearModel {
            loss: self.loss,
            penalty: self.penalty,
            penalty_weights: resolve(&self.penalty_weights, groups.as_deref())?,
            groups,
            joint: self.joint,
            lower,
            upper,
            intercept: self.intercept.unwrap_or(!is_literal && !self.loss.is_cox()),
            standardize: self.standardize.unwrap_or(!is_literal),
            // Their `gamma` is measured against a curvature of 1.
            average: self.average.unwrap_or(
                !is_literal && matches!(self.penalty, Penalty::Mcp { .. } | Penalty::Scad { .. }),
            ),
        })
    }
}
