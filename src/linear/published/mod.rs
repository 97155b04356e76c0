//! Linear models under the published methods.

mod coupled;
mod form;
mod gram;
mod instance;
mod lipschitz;
mod method;
mod newton;
mod residual;
mod rule;
mod slopes;
mod stripe;
mod striped;
#[cfg(test)]
mod tests;

use super::{Estimate, LinearProblem, Point};
use crate::runtime::{Control, Extra};
use crate::schedule::{ByRule, sparsa};
use crate::sync::ThreadPool;
use gram::SharedGram;
use instance::Instance;
use lipschitz::Lipschitz;
pub(crate) use method::{Form, LinearMethod, Schedule, Sharing, Surrogate};

/// Solves one problem at any number of lambdas, which share its Gram matrix.
pub(crate) struct LinearSolver<'a> {
    method: LinearMethod,
    /// Those that depend on neither the data nor lambda.
    parameters: Extra,
    problem: &'a LinearProblem<'a>,
    gram: SharedGram,
    /// Of the loss, once a solve has needed it.
    lipschitz: Option<Lipschitz>,
    has_iterated: bool,
    /// The simulated time and work of the solves so far.
    simulated: [f64; 2],
}

impl<'a> LinearSolver<'a> {
    pub(crate) fn new(mut method: LinearMethod, problem: &'a LinearProblem<'a>) -> Self {
        let parameters = parameters(&method);
        if !problem.model.joint && !matches!(method.schedule, Schedule::Fista(_) | Schedule::Sparsa)
        {
            // A feature's coefficients are one block, which is written at once.
            method.block_size = method.block_size.saturating_mul(problem.rows.outputs());
        }
        Self {
            method,
            parameters,
            problem,
            gram: SharedGram::default(),
            lipschitz: None,
            has_iterated: false,
            simulated: [0.0; 2],
        }
    }

    /// Returns the fit, and what the method adds to the result record.
    pub(crate) fn solve(
        &mut self,
        lambda: f64,
        start: Option<Point>,
        pool: &ThreadPool,
        control: &Control,
    ) -> (Estimate, Extra) {
        let Self { method, parameters, problem, gram, lipschitz, has_iterated, simulated } = self;
        // A simulation must round alike on every machine.
        let alone = ThreadPool::serial();
        let is_simulated =
            matches!(&method.schedule, Schedule::Asynchronous(it) if it.simulation.is_some());
        let pool = if is_simulated { &alone } else { pool };

        let tolerance = control.rules.tolerance;
        let mut instance = Instance::new(problem, gram, method, lambda, tolerance, start, pool);
        if !instance.starts_solved(pool) {
            if instance.gram_is_due(&instance.start.x, 0.0) {
                instance.build_gram(pool, control);
            }
            if !std::mem::replace(has_iterated, true) {
                warn_if_gram_is_left_out(&instance);
                *lipschitz = Lipschitz::of_loss(&instance, pool, control);
            }
        }
        let lipschitz = lipschitz.map(|it| it.with_penalty(&instance));
        instance.common_curvature = lipschitz.map(|it| it.curvature(method));

        let start = instance.start.x.clone();
        let mut outcome = match &method.schedule {
            Schedule::Asynchronous(schedule) => schedule.solve(&instance, start, pool, control),
            Schedule::Flexa(flexa) => flexa.solve(ByRule::new(&instance), start, pool, control),
            Schedule::Grock(grock) => grock.solve(ByRule::new(&instance), start, pool, control),
            Schedule::Fista(fista) => fista.solve(&instance, start, pool, control),
            Schedule::Sparsa => sparsa(&instance, start, pool, control),
        };
        let form = if instance.gram().is_some() { "gram" } else { "residual" };
        outcome.extra.set("form", form);
        let mut parameters = parameters.clone().with("form", form);
        if matches!(method.schedule, Schedule::Asynchronous(_)) && instance.gram().is_none() {
            let sharing =
                if instance.has_striped.is_set() { Sharing::Stripes } else { Sharing::Private };
            outcome.extra.set("sharing", <&str>::from(sharing));
            parameters.set("sharing", <&str>::from(sharing));
        }
        // A simulation's clock runs on through the solves of a path.
        for (field, so_far) in ["simulated_time", "work"].into_iter().zip(simulated) {
            if let Some(own) = outcome.extra.number(field) {
                *so_far += own;
                outcome.extra.set(field, *so_far);
            }
        }
        lipschitz.into_iter().for_each(|it| parameters.set("lipschitz", it.constant));
        control.use_parameters(&parameters);
        let certificate = outcome.certificate;
        let point = instance.predict(&outcome.x, pool).0;
        gram.epochs += outcome.work.epochs;
        (Estimate { status: outcome.status, point, certificate, work: outcome.work }, outcome.extra)
    }
}

fn warn_if_gram_is_left_out(instance: &Instance<'_>) {
    let is_wanted = instance.method.form == Form::Gram && instance.has_gram_form();
    if is_wanted && !instance.gram_fits() {
        tracing::warn!(
            "the Gram matrix does not fit in solver.gram_megabytes, so the residual form is used"
        );
    }
}

/// Those that the schedule does not report itself.
fn parameters(method: &LinearMethod) -> Extra {
    let mut parameters = Extra::default().with("as_published", method.as_published);
    let has_lipschitz = method.surrogate.has_lipschitz();
    match method.schedule {
        Schedule::Fista(_) | Schedule::Sparsa => parameters.set("precondition", !has_lipschitz),
        _ => parameters.set("block_size", method.block_size),
    }
    if matches!(method.surrogate, Surrogate::ForwardBackward | Surrogate::ScaledForwardBackward) {
        parameters.set("precondition", !has_lipschitz);
    } else if matches!(method.schedule, Schedule::Asynchronous(_) | Schedule::Flexa(_))
        && !has_lipschitz
    {
        parameters.set("surrogate", <&str>::from(method.surrogate));
    }
    parameters
}
