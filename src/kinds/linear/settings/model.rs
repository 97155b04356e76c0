//! `[problem]`: the loss, the penalty and their options.

use super::class_weights::ClassWeights;
use super::groups::Groups;
use super::per_column::PerColumn;
use crate::config::Section;
use crate::config::form::{Choice, NON_NEGATIVE, Real, Switch};
use crate::error::Result;
use crate::io::Schema;
use crate::linear::{Catalogued, LinearModel, Loss, Penalty};

/// A loss, a penalty or a rule for ties, with its parameter.
fn read_choice<T: Catalogued>(problem: &Section) -> Result<T> {
    let mut choice = problem.or(T::KEY, Choice(T::ALL), T::ALL[0].0)?;
    if let Some((parameter, value)) = choice.parameter() {
        *value = problem.or(parameter.key, Real(parameter.expected, parameter.accepts), *value)?;
    }
    Ok(choice)
}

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
    intercept: bool,
    standardize: bool,
    average: bool,
    /// Whether the config gives these keys. A value that was chosen gets no warning.
    pub(crate) sets_intercept: bool,
    pub(crate) sets_standardize: bool,
}

impl ModelSettings {
    /// For a `data.target` of this many `targets`.
    pub(super) fn read(problem: &Section, targets: usize) -> Result<Self> {
        const LOWER: Real = Real("a number or -inf", |x| x < f64::INFINITY);
        const UPPER: Real = Real("a number or inf", |x| x > f64::NEG_INFINITY);
        let mut loss: Loss = read_choice(problem)?;
        if let Loss::Cox { ties } = &mut loss {
            *ties = read_choice(problem)?;
        }
        let penalty: Penalty = read_choice(problem)?;
        let intercept = problem.or("intercept", Switch, false)?;
        if intercept && loss.is_cox() {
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
            standardize: problem.or("standardize", Switch, false)?,
            average: problem.or("average", Switch, false)?,
            sets_intercept: problem.has("intercept"),
            sets_standardize: problem.has("standardize"),
        })
    }

    /// Whether the objective is `|Ax - b|^2 / 2 + lambda |x|_1`, with no option that changes it.
    pub(crate) fn is_plain_lasso(&self) -> bool {
        (self.loss, self.penalty) == (Loss::Squared, Penalty::L1)
            && [&self.penalty_weights, &self.lower, &self.upper].iter().all(|it| it.is_none())
            && !(self.intercept || self.standardize || self.average)
    }

    /// The model for these columns. Reads the files that the per-column keys name.
    pub(crate) fn build(&self, schema: &Schema) -> Result<LinearModel> {
        let groups = self.groups.as_ref().map(|groups| groups.labels(schema)).transpose()?;
        let resolve = |setting: &Option<PerColumn>, groups| {
            setting.as_ref().map(|setting| setting.resolve(schema, groups)).transpose()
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
            intercept: self.intercept,
            standardize: self.standardize,
            average: self.average,
        })
    }
}
