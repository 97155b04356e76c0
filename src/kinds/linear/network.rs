//! `kind = "linear-model"` over a network. Each rank loads only its shard of the columns.

use std::path::Path;

use super::settings::{Description, Source};
use super::{Data, Outcome, ValidatedModel, division};
use crate::applications::linear_agents::{ByColumns, ByRows, LinearShard};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::io::{Shard, read_dataset_shard};
use crate::kinds::network::graph::require_arcs;
use crate::kinds::network::settings::{NetworkKeys, read_start};
use crate::kinds::network::{AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext};
use crate::kinds::{Answer, Fields, Report};
use crate::linear::{Estimate, LinearModel, Point, Settings};
use crate::network::{NetworkMethod, Properties, agreed};
use crate::runtime::{Certificate, Ranks};
use crate::sync::shard;

struct LinearInstance<'a> {
    validated: ValidatedModel<'a>,
    start: Option<Vec<f64>>,
}

impl NetworkKind for Description {
    type Data = Data;

    const KEYS: NetworkKeys = NetworkKeys::OptionalGraph;

    fn read(config: &Config) -> Result<Self> {
        let description = Self::read(config)?.for_network(config)?;
        if description.model.loss.has_kink() {
            let error = config
                .section("problem")
                .error("loss", "cannot be solved over a network: agents need its gradient");
            return Err(
                error.remedy("remove [network], and choose a shared-memory algorithm or \"auto\"")
            );
        }
        Ok(description)
    }

    fn load(&self, ranks: &dyn Ranks) -> Result<Data> {
        let (part, parts) = (ranks.rank(), ranks.size());
        match &self.source {
            source if parts == 1 => Data::load(source),
            Source::File(options) => {
                Data::from_file(read_dataset_shard(options, Shard { part, parts })?, options)
            }
            Source::Generator { recipe, binary } => Ok(Data::generated(
                recipe.generate_columns(shard(recipe.columns, parts, part))?,
                *binary,
            )),
        }
    }

    fn instance<'a>(&'a self, data: &'a Data, run: Deployment) -> Result<AnyInstance<'a>> {
        let columns = data.schema.features();
        division::check_ranks(columns, run.ranks)?;
        let validated = ValidatedModel::new(self, data, Settings::default(), false)?;
        if validated.task.lambdas.len() > 1 {
            let error = Error::input("a network solves for one lambda, not for a path");
            return Err(error.remedy("set problem.lambda or problem.lambda_ratio to one number"));
        }
        if run.ranks > 1 {
            division::check_groups(&validated.task.settings.model, columns, run.ranks)?;
        } else {
            super::advice::on_data(&validated)?;
        }
        let start = self.start.as_deref().map(|path| read_start(path, columns)).transpose()?;
        Ok(Box::new(LinearInstance { validated, start }))
    }
}

impl NetworkInstance for LinearInstance<'_> {
    fn shape(&self) -> Fields {
        self.validated.data.shape()
    }

    fn properties(&self) -> Properties {
        let LinearModel { penalty, lower, upper, .. } = &self.validated.task.settings.model;
        let bounded = lower.iter().chain(upper).flatten().any(|bound| bound.is_finite());
        let penalised = self.validated.task.lambdas[0] > 0.0;
        Properties {
            consensus: true,
            partitioned: true,
            nonsmooth: bounded || penalised && penalty.is_sparse(),
            nonconvexity: (penalised && !penalty.is_convex())
                .then(|| "the penalty is not convex".into()),
            ..Properties::default()
        }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let (ValidatedModel { data, task, .. }, ranks) = (&self.validated, context.ranks());
        let (columns, weights) =
            (data.schema.features(), task.data.weights.as_deref().unwrap_or_default());
        division::require_same_rows(&task.data.target, weights, ranks)?;
        let linear = LinearShard::new(task, columns, ranks, context.control)?;
        let start = context.start(self.start.as_deref().unwrap_or_default());
        let start = (!start.is_empty()).then_some(&start[..]);
        let optimum = self.validated.optimum(linear.lambda);
        let error = |_: &[f64], objective: f64| {
            optimum.map(|best| ("relative_error", (objective - best) / best))
        };
        let (report, x) = if let NetworkMethod::DAsyFlexa(_) = context.method {
            let size = linear.problem.matrix.rows().min(columns).min(context.agents);
            agreed(require_arcs((size * context.agents) as f64 / ranks.size() as f64), ranks)?;
            let problem = ByColumns::new(&linear, context.agents, start, ranks);
            context.run(&problem, &context.coupled(&problem.neighbours)?, &error)
        } else {
            if let NetworkMethod::PrimalDual(_) = context.method {
                context.require_copies(context.given_graph(), columns)?;
            }
            let problem =
                ByRows::new(&linear, context.agents, start, context.scales_variables(), ranks);
            context.run(&problem, context.given_graph(), &error)
        };
        let (intercept, certificate) = linear.fit(&x, ranks);
        let point = Point { x: x.clone(), intercepts: vec![intercept] };
        let fit = Estimate { status: report.status, point, certificate, work: report.work };
        let mut full =
            Outcome::single(&self.validated, context.method.name(), linear.lambda, fit).report();
        full.extra.extend(report.extra);
        Ok((full, x))
    }

    fn save(&self, x: &[f64], report: &Report) -> Result<()> {
        let Report { status, objective, gap, stationarity, lambda, intercept, .. } = *report;
        let [objective, stationarity, lambda, intercept] =
            [objective, stationarity, lambda, intercept].map(Option::unwrap_or_default);
        let point = Point { x: x.to_vec(), intercepts: vec![intercept] };
        let certificate = Certificate::new(objective, gap, stationarity);
        let fit = Estimate { status, point, certificate, work: report.work.clone() };
        Outcome::single(&self.validated, "", lambda, fit).save()
    }

    fn export(&self, folder: &Path) -> Result<()> {
        self.validated.export(folder)
    }

    fn write_solution(&self, x: &[f64]) -> Result<()> {
        self.validated.write_solution(x)
    }
}
