//! `neural-classifier`, from settings to a result.

use std::path::Path;

use serde_json::json;

use super::generator::{Pattern, samples};
use crate::applications::neural::{Classifier, LabelledPoints};
use crate::config::Config;
use crate::config::data::data_options;
use crate::config::form::{List, NON_NEGATIVE, WHOLE, Whole};
use crate::error::{Error, Result};
use crate::io::{DataOptions, read_dataset, require_memory, write_numbers};
use crate::kinds::linear::signs;
use crate::kinds::network::settings::{AgentStarts, NetworkKeys, PointFiles};
use crate::kinds::network::{
    AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext, not_generated, with_scene,
};
use crate::kinds::{Fields, Report, fields};
use crate::network::Properties;
use crate::network::problem::consensus::{MOST_DENSE, Measure};
use crate::runtime::Ranks;

pub(crate) struct NeuralSettings {
    origin: SampleData,
    layers: Vec<usize>,
    lambda: f64,
    files: PointFiles,
    agent_starts: AgentStarts,
}

enum SampleData {
    File(Box<DataOptions>),
    Generated { pattern: Pattern, rows: usize, noise: f64, seed: u64 },
}

struct NeuralInstance<'a> {
    settings: &'a NeuralSettings,
    samples: &'a LabelledPoints,
    classifier: Classifier,
    /// For standardised inputs.
    start: Vec<f64>,
    agent_starts: Option<Vec<Vec<f64>>>,
}

fn read_samples(options: &DataOptions) -> Result<LabelledPoints> {
    let mut data = read_dataset(options)?;
    data.warn();
    let labels = signs(&data.take_target()?, data.matrix.rows());
    let labels = labels.map_err(|error| error.in_file(&options.path))?.0;
    if data.weights.is_some() {
        return Err(Error::input("the classifier takes no sample weights").in_file(&options.path));
    }
    let (rows, columns) = (data.matrix.rows(), data.matrix.columns());
    require_memory(16 * rows as u128 * columns as u128, "the samples as dense rows")?;
    let mut points = vec![vec![0.0; columns]; rows];
    (0..columns)
        .for_each(|j| data.matrix.column(j).entries().for_each(|(i, value)| points[i][j] = value));
    Ok(LabelledPoints { points, labels })
}

impl NetworkKind for NeuralSettings {
    type Data = LabelledPoints;

    const KEYS: NetworkKeys = NetworkKeys::Graph("ring");

    fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (config.section("data"), config.section("problem"));
        let origin = if data.one_of(&["path", "generator"])? == Some("path") {
            let options = data_options(&data)?;
            let unusable = [
                ("offset", options.offset.is_some()),
                ("event", options.event.is_some()),
                ("strata", options.strata.is_some()),
                ("target", !options.more_targets.is_empty()),
            ];
            if let Some((key, _)) = unusable.into_iter().find(|it| it.1) {
                let error = data.error(key, "asks for more than the classifier's one label a row");
                return Err(error.remedy("remove it, or name a single target"));
            }
            SampleData::File(Box::new(options))
        } else {
            SampleData::Generated {
                pattern: data.variant("generator", Pattern::TwoMoons)?,
                rows: data.or("rows", Whole(2, 100_000_000), 1000)?,
                noise: data.or("noise", NON_NEGATIVE, 0.1)?,
                seed: data.or("seed", WHOLE, 0)? as u64,
            }
        };
        let layers = problem.or("layers", List(Whole(1, 100_000)), [4, 2])?;
        Ok(Self {
            origin,
            layers,
            lambda: problem.or("lambda", NON_NEGATIVE, 0.1)?,
            files: PointFiles::read(config)?,
            agent_starts: AgentStarts::read(config)?,
        })
    }

    fn load(&self, _: &dyn Ranks) -> Result<LabelledPoints> {
        match self.origin {
            SampleData::File(ref options) => read_samples(options),
            SampleData::Generated { pattern, rows, noise, seed } => {
                require_memory(150 * rows as u128, "the samples")?;
                Ok(samples(pattern, rows, noise, seed))
            }
        }
    }

    fn instance<'a>(&'a self, samples: &'a Self::Data, run: Deployment) -> Result<AnyInstance<'a>> {
        let inputs = samples.points[0].len();
        let hidden = match &self.layers[..] {
            [first, hidden @ .., 1] if *first == inputs => hidden,
            hidden => hidden,
        };
        let classifier = Classifier::new(samples, hidden);
        require_memory(
            200 * classifier.size() as u128 * run.agents as u128,
            "the agents' weights",
        )?;
        let start = match self.files.start(classifier.size())? {
            Some(weights) => classifier.standard_weights(weights),
            None => classifier.initial_weights(run.seed),
        };
        let standardised = |rows: Vec<Vec<f64>>| {
            rows.into_iter().map(|row| classifier.standard_weights(row)).collect()
        };
        let agent_starts = self.agent_starts.load(run.agents, start.len())?.map(standardised);
        Ok(Box::new(NeuralInstance { settings: self, samples, classifier, start, agent_starts }))
    }
}

impl NetworkInstance for NeuralInstance<'_> {
    fn shape(&self) -> Fields {
        let points = &self.samples.points;
        fields(
            json!({"rows": points.len(), "columns": points[0].len(), "weights": self.start.len()}),
        )
    }

    fn properties(&self) -> Properties {
        let nonconvexity = Some("a neural network is not".into());
        let hessians = self.start.len() <= MOST_DENSE;
        Properties { consensus: true, hessians, nonconvexity, ..Properties::default() }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let (agents, lambda) = (context.agents, self.settings.lambda);
        let local = |agent| self.classifier.local(self.samples, lambda, agent, agents);
        let locals = context.ranks().agents(agents).map(local).collect();
        // Weights on standardised inputs are of order 1.
        let mut problem = context.consensus(locals, &self.start, Some(1.0));
        (problem.measure, problem.agent_starts) = (Measure::Gain, self.agent_starts.clone());
        let (report, point) = context.run_consensus(&problem);
        let weights = self.classifier.raw_weights(point.clone());
        let report = report.with("accuracy", self.classifier.accuracy(&weights, self.samples));
        let (LabelledPoints { points, labels }, layers) = (self.samples, self.classifier.widths());
        let is_generated = matches!(self.settings.origin, SampleData::Generated { .. });
        let scene = || {
            let (means, deviations): (Vec<f64>, Vec<f64>) =
                self.classifier.moments().iter().copied().unzip();
            let mut scene = json!({
                "kind": "regions",
                "layers": layers,
                "weights": weights,
                "means": means,
                "deviations": deviations,
            });
            // A log is passed around, so it never holds the rows of a user's file.
            if is_generated {
                (scene["points"], scene["labels"]) = (json!(points), json!(labels));
            }
            scene
        };
        let report = Report { lambda: Some(lambda), ..report }.with("layers", layers);
        let shown = if is_generated { points.len() * layers[0] } else { 0 };
        Ok((with_scene(report, shown + weights.len(), scene), point))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.settings.files.write(&self.classifier.raw_weights(point.to_vec()), None)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        let SampleData::Generated { .. } = self.settings.origin else {
            return Err(not_generated());
        };
        let rows = self.samples.points.iter().zip(&self.samples.labels);
        let rows = rows.map(|(point, &label)| vec![point[0], point[1], label]);
        write_numbers(&folder.join("samples.csv"), &["x", "y", "label"], rows)
    }
}
