//! One agent's part of a user's problem.

use std::sync::Arc;

use super::embedded::{Embedded, Held};
use crate::block::check_gradient;
use crate::error::Error;
use crate::network::problem::separable::Separable;
use crate::network::problem::{LocalConstraint, LocalProblem, Proximal, Smooth};

/// One agent's objective, constraints and l1 term.
///
/// By default all agents share the whole variable. With [`Self::owning`] the problem is
/// partitioned.
#[derive(Clone)]
#[must_use]
pub struct Local<'d> {
    pub(super) objective: Arc<dyn Smooth + 'd>,
    pub(super) constraints: Vec<Ranged<'d>>,
    /// As given: each list may be shorter than the variables.
    separable: Separable,
    pub(super) owns: Vec<usize>,
    pub(super) reads: Vec<usize>,
}

/// `lower <= function <= upper`.
#[derive(Clone)]
pub(super) struct Ranged<'d> {
    pub(super) function: Arc<dyn Smooth + 'd>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl<'d> Ranged<'d> {
    /// The sign and the limit of each row `sign (function - limit) <= 0`, or of the one equation.
    pub(super) fn sides(&self) -> impl Iterator<Item = (f64, f64)> + use<> {
        let sides = [(1.0, self.upper), (-1.0, self.lower)].into_iter();
        sides.take(if self.lower == self.upper { 1 } else { 2 }).filter(|side| side.1.is_finite())
    }

    pub(super) fn rows(
        &self,
        variables: &Arc<[usize]>,
        held: Option<&Held>,
    ) -> Vec<LocalConstraint<'d>> {
        let row = |(sign, offset)| {
            let mut function = Embedded::new(self.function.clone(), variables.clone());
            (function.sign, function.offset, function.held) = (sign, offset, held.cloned());
            LocalConstraint { function: Box::new(function), equality: self.lower == self.upper }
        };
        self.sides().map(row).collect()
    }
}

impl<'d> Local<'d> {
    /// The agent's term of the sum. A closure `|x: &[f64], gradient: &mut [f64]| value` will do.
    pub fn new(objective: impl Smooth + 'd) -> Self {
        let (objective, separable) = (Arc::new(objective), Separable::free(1));
        Self { objective, constraints: vec![], separable, owns: vec![], reads: vec![] }
    }

    /// Adds the constraint `lower <= function <= upper`. Either limit may be infinite.
    pub fn subject_to(mut self, function: impl Smooth + 'd, lower: f64, upper: f64) -> Self {
        self.constraints.push(Ranged { function: Arc::new(function), lower, upper });
        self
    }

    /// Bounds: one for all of the agent's own variables, or one for each that it owns or sees.
    pub fn within(mut self, lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        (self.separable.lower, self.separable.upper) = (lower.into(), upper.into());
        self
    }

    /// Adds `sum_j weight_j |x_j|`, with weights laid out as bounds are.
    pub fn l1(mut self, weights: impl Into<Vec<f64>>) -> Self {
        self.separable.l1 = weights.into();
        self
    }

    /// The agent alone moves the variables that it `owns`. Its functions see those, and then those
    /// that it `reads`.
    pub fn owning(mut self, owns: impl Into<Vec<usize>>, reads: impl Into<Vec<usize>>) -> Self {
        (self.owns, self.reads) = (owns.into(), reads.into());
        self
    }

    /// Whether it is part of a partitioned problem.
    pub fn owns_variables(&self) -> bool {
        !self.owns.is_empty()
    }

    /// The agent's problem by itself, in the `size` variables that it sees.
    ///
    /// # Errors
    /// If its bounds or l1 weights do not suit that size.
    pub fn problem(&self, size: usize) -> Result<LocalProblem<'d>, Error> {
        let penalty = self.separable(size).map_err(Error::input)?.penalty();
        Ok(LocalProblem { penalty, ..self.posed(&(0..size).collect(), None) })
    }

    /// Those that its functions see, of `size` in all.
    pub(super) fn variables(&self, size: usize) -> Arc<[usize]> {
        match self.owns.is_empty() {
            true => (0..size).collect(),
            false => self.owns.iter().chain(&self.reads).copied().collect(),
        }
    }

    /// Its bounds and l1 weights on each variable that it sees, or what is wrong with them.
    pub(super) fn separable(&self, size: usize) -> Result<Separable, String> {
        let seen = self.variables(size).len();
        let (owned, given) = (seen - self.reads.len(), &self.separable);
        let spread = |what: &str, values: &[f64], rest: f64| match values.len() {
            1 => Ok([vec![values[0]; owned], vec![rest; seen - owned]].concat()),
            count if count == owned || count == seen => {
                Ok([values, &vec![rest; seen - count]].concat())
            }
            count => Err(format!("it has {count} {what} for {owned} variables")),
        };
        let l1 = spread("l1 weights", &given.l1, 0.0)?;
        let lower = spread("lower bounds", &given.lower, f64::NEG_INFINITY)?;
        let upper = spread("upper bounds", &given.upper, f64::INFINITY)?;
        let limits = self.constraints.iter().map(|it| (&it.lower, &it.upper));
        let is_empty = |(&low, &high): (&f64, &f64)| {
            !(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY)
        };
        if !l1.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)) {
            Err("its l1 weights must be finite, and 0 or more".into())
        } else if let Some((low, high)) =
            lower.iter().zip(&upper).chain(limits).find(|&it| is_empty(it))
        {
            Err(format!("no number lies between its limits {low} and {high}"))
        } else {
            Ok(Separable { l1, lower, upper })
        }
    }

    /// What is wrong with its functions at `x`, which they see. Probes stay within `bounds`.
    pub(super) fn check(&self, x: &[f64], bounds: &Separable) -> Result<(), String> {
        let check = |function: &dyn Smooth| {
            check_gradient(&|x, gradient| function.evaluate(x, gradient), x, &|x| {
                bounds.prox(x, 0.0)
            })
        };
        check(&*self.objective)?;
        for (row, constraint) in self.constraints.iter().enumerate() {
            check(&*constraint.function)
                .map_err(|why| format!("in row {row} of its constraints, {why}"))?;
        }
        Ok(())
    }

    /// Its objective and constraints in a point where it sees `variables`, without the bounds.
    pub(super) fn posed(&self, variables: &Arc<[usize]>, held: Option<&Held>) -> LocalProblem<'d> {
        let mut objective = Embedded::new(self.objective.clone(), variables.clone());
        objective.held = held.cloned();
        LocalProblem::new(
            objective,
            self.constraints.iter().flat_map(|it| it.rows(variables, held)).collect(),
        )
    }
}
