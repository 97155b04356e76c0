//! The agents' parts together.

use std::sync::Arc;

use super::Local;
use super::composite::{Composite, Measured};
use super::local::Ranged;
use super::partition::Partition;
use crate::error::{Error, Result};
use crate::network::problem::consensus::{Names, mean, nonconvexity};
use crate::network::problem::separable::Separable;
use crate::network::problem::term::Term;
use crate::network::problem::{
    Affine, Consensus, LocalData, LocalProblem, NetworkProblem, Proximal, max_norm,
};
use crate::network::{Graph, Transport};
use crate::runtime::{Certificate, Ranks, larger};

/// Minimise the sum of the agents' objectives and l1 terms, under all their constraints.
pub struct Problem<'d> {
    agents: Vec<Local<'d>>,
    /// Each agent's, on the variables that it sees.
    separables: Vec<Separable>,
    form: Form<'d>,
}

enum Form<'d> {
    /// A consensus problem with no l1 term. Bounds are constraints like any other.
    Smooth(Consensus<'d>),
    /// With this rank's agents.
    Shared(Composite<'d>, Vec<LocalProblem<'d>>),
    Partitioned(Composite<'d>, Vec<Term<'d>>, Graph),
}

/// Those of one agent: positive at an upper limit, and negative at a lower one. With them,
/// `grad f + sum multiplier grad constraint` vanishes, or is balanced by the l1 term.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Multipliers {
    /// One for each [`Local::subject_to`].
    pub constraints: Vec<f64>,
    /// One for each variable that the agent sees.
    pub bounds: Vec<f64>,
}

impl<'d> Problem<'d> {
    /// `start` is first moved within the bounds. Under MPI every rank gives all the agents.
    ///
    /// # Errors
    /// If the agents' variables or limits make no sense, or if at the start a function is not
    /// finite or disagrees with its gradient.
    pub fn new(
        agents: Vec<Local<'d>>,
        start: &[f64],
        transport: &Transport,
    ) -> Result<Self, Error> {
        let (size, ranks) = (start.len(), transport.ranks());
        if agents.len() < ranks.size() {
            return Err(Error::input("there must be at least one agent for each process"));
        } else if size == 0 || !max_norm(start).is_finite() {
            return Err(Error::input("the start must have one or more values, all finite"));
        }
        let partition = Partition::new(&agents, size)?;
        let blame = |agent: usize| move |why| Error::input(format!("agent {agent}: {why}"));
        let separable =
            |(agent, local): (usize, &Local)| local.separable(size).map_err(blame(agent));
        let separables: Vec<_> = agents.iter().enumerate().map(separable).collect::<Result<_>>()?;
        let mut whole = Separable::free(size);
        agents.iter().zip(&separables).for_each(|(it, own)| whole.add(own, &it.variables(size)));
        let is_smooth = partition.is_none() && !whole.has_l1();
        if let Some(j) = (0..size).find(|&j| whole.lower[j] > whole.upper[j]) {
            if !is_smooth {
                return Err(Error::input(format!("the agents' bounds on variable {j} conflict")));
            }
            // The run will prove it, and end as infeasible.
            whole = Separable::free(size);
        }
        let mut start = ranks.values_of(0, start);
        whole.prox(&mut start, 0.0);
        for (agent, local) in agents.iter().enumerate() {
            let variables = local.variables(size);
            let seen: Vec<f64> = variables.iter().map(|&j| start[j]).collect();
            local.check(&seen, &whole.of(&variables)).map_err(blame(agent))?;
        }
        let own = ranks.agents(agents.len());
        let posed = |id: usize| agents[id].posed(&agents[id].variables(size), None);
        let form = if is_smooth {
            let bounded = |id: usize| {
                let (mut local, bounds) = (posed(id), bounds(&separables[id]));
                local.constraints.extend(bounds.flat_map(|(j, it)| it.rows(&Arc::from([j]), None)));
                local
            };
            let mut problem = Consensus::new(own.map(bounded).collect(), start, None, ranks);
            problem.names = names(&agents, &separables, size);
            problem.in_users_units = true;
            // Opaque functions are never proved convex, so only evidence calls for more starts.
            let is_convex = nonconvexity(&problem.locals, problem.start()).is_none();
            problem.has_local_minima = !ranks.all(is_convex);
            Form::Smooth(problem)
        } else {
            let whole = Composite::new(&agents, whole, &start);
            let penalised =
                |id: usize| LocalProblem { penalty: separables[id].penalty(), ..posed(id) };
            match partition {
                None => Form::Shared(whole, own.map(penalised).collect()),
                Some(partition) => {
                    let terms = own.map(|id| partition.term(id, &agents, &whole)).collect();
                    Form::Partitioned(whole, terms, partition.graph)
                }
            }
        };
        Ok(Self { agents, separables, form })
    }

    /// Lets the certificate's searches stop with the run.
    #[cfg(feature = "cli")]
    pub(crate) fn watch(&mut self, control: &crate::runtime::Control) {
        match &mut self.form {
            Form::Smooth(problem) => problem.watch(control),
            Form::Shared(whole, _) | Form::Partitioned(whole, ..) => whole.smooth.watch(control),
        }
    }

    fn smooth(&self) -> &Consensus<'d> {
        match &self.form {
            Form::Smooth(problem) => problem,
            Form::Shared(whole, _) | Form::Partitioned(whole, ..) => &whole.smooth,
        }
    }

    /// Each agent's at `x`, from the problem's data alone, so for any method. Where several agents
    /// have the same constraint, they may share its multiplier in any way.
    pub fn multipliers(&self, x: &[f64], transport: &Transport) -> Vec<Multipliers> {
        let (rows, mut held) = match &self.form {
            Form::Smooth(it) => (it.certify_with_multipliers(x, transport.ranks()).1, None),
            Form::Shared(whole, _) | Form::Partitioned(whole, ..) => {
                let Measured { multipliers, bounds, .. } = whole.measure(x);
                (multipliers, Some(bounds))
            }
        };
        let mut rows = rows.into_iter();
        let mut next = |it: &Ranged| -> f64 {
            it.sides().map(|(sign, _)| sign * rows.next().unwrap_or(f64::NAN)).sum()
        };
        let of_agent = |(local, own): (&Local, &Separable)| {
            let (constraints, variables) =
                (local.constraints.iter().map(&mut next).collect(), local.variables(x.len()));
            let bound = |(k, bound): (usize, Ranged)| {
                let (Some(held), j) = (&mut held, variables[k]) else { return next(&bound) };
                let limit = if held[j] > 0.0 { bound.upper } else { bound.lower };
                if limit == x[j] { std::mem::take(&mut held[j]) } else { 0.0 }
            };
            Multipliers { constraints, bounds: bounds(own).map(bound).collect() }
        };
        self.agents.iter().zip(&self.separables).map(of_agent).collect()
    }
}

/// The bounds of each variable, as a constraint on that variable alone.
fn bounds<'d>(separable: &Separable) -> impl Iterator<Item = (usize, Ranged<'d>)> {
    let function = Arc::new(Affine { slope: vec![1.0], offset: 0.0 });
    let limits = separable.lower.iter().zip(&separable.upper);
    limits
        .map(move |(&lower, &upper)| Ranged { function: function.clone(), lower, upper })
        .enumerate()
}

/// Agents, rows and variables count from 0, as the user's own lists do.
fn names(agents: &[Local], separables: &[Separable], size: usize) -> Names {
    let mut constraints = vec![];
    for (agent, (local, own)) in agents.iter().zip(separables).enumerate() {
        for (row, constraint) in local.constraints.iter().enumerate() {
            constraints.extend(
                constraint.sides().map(|_| format!("constraint row {row} of agent {agent}")),
            );
        }
        for (j, bound) in bounds(own) {
            constraints.extend(
                bound.sides().map(|(_, at)| format!("the bound {at} of agent {agent} on x[{j}]")),
            );
        }
    }
    Names { variables: (0..size).map(|j| format!("x[{j}]")).collect(), constraints }
}

impl NetworkProblem for Problem<'_> {
    fn local_data(&self) -> LocalData<'_> {
        match &self.form {
            Form::Smooth(problem) => LocalData::Locals(&problem.locals),
            Form::Shared(_, locals) => LocalData::Locals(locals),
            Form::Partitioned(_, terms, _) => LocalData::Terms(terms),
        }
    }

    fn start(&self) -> &[f64] {
        self.smooth().start()
    }

    fn graph(&self) -> Option<Graph> {
        if let Form::Partitioned(_, _, graph) = &self.form { Some(graph.clone()) } else { None }
    }

    fn as_consensus(&self) -> Option<&Consensus<'_>> {
        if let Form::Smooth(problem) = &self.form { Some(problem) } else { None }
    }

    fn assemble(&self, estimates: &[&[f64]], ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        let mut point = vec![0.0; self.start().len()];
        if let Form::Partitioned(whole, ..) = &self.form {
            let order = self.agents.iter().flat_map(|local| &local.owns);
            order.zip(ranks.gather(&estimates.concat())).for_each(|(&j, value)| point[j] = value);
            whole.settle(&mut point, |_, _| false);
            return (point, 0.0);
        }
        point = mean(estimates, ranks);
        if let Form::Shared(whole, _) = &self.form {
            // Only the agent with the bound or the l1 term reaches a corner exactly.
            let all = ranks.gather(&estimates.concat());
            let size = point.len();
            whole.settle(&mut point, |j, corner| all.chunks(size).any(|x| x[j] == corner));
        }
        // Each variable against its own extent, and then in the unit of `length`.
        let (lengths, start) = (&self.smooth().units.lengths, self.start());
        let apart = |x: &[f64], j: usize| {
            (x[j] - point[j]).abs() / lengths[j].max((point[j] - start[j]).abs())
        };
        let all = estimates.iter().flat_map(|x| (0..x.len()).map(|j| apart(x, j)));
        let spread = ranks.max(all.fold(0.0, larger)) * self.length(&point);
        (point, spread)
    }

    fn length(&self, point: &[f64]) -> f64 {
        self.smooth().length(point)
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        let whole = match &self.form {
            Form::Smooth(problem) => return problem.certify(point, ranks),
            Form::Shared(whole, _) | Form::Partitioned(whole, ..) => whole,
        };
        // One rank measures, so that all decide from the same bits.
        let own = (ranks.rank() == 0).then(|| whole.measure(point).certificate);
        let own = own.map(|it| [it.objective, it.stationarity, it.infeasibility]);
        let first = ranks.values_of(0, &own.unwrap_or_default());
        Certificate { infeasibility: first[2], ..Certificate::new(first[0], None, first[1]) }
    }
}
