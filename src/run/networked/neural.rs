//! `kind = "neural-classifier"`.

use std::path::Path;

use serde_json::json;

use super::point_file::{PointFiles, write_numbers};
use super::stage::no_truth;
use super::{Cast, Family, Stage, Task, not_generated, with_scene};
use crate::config::Config;
use crate::config::data::data_options;
use crate::config::form::{Choice, List, NON_NEGATIVE, WHOLE, Whole};
use crate::config::networked::Freedom;
use crate::error::{Error, Result};
use crate::generate::networked::{Pattern, initial_weights, samples};
use crate::io::{DataOptions, Target, read_dataset, require_memory};
use crate::network::Traits;
use crate::problem::networked::neural::{Layers, Samples, Standard};
use crate::problem::networked::{Consensus, Ranks};
use crate::run::{Fields, Report, fields};

pub(in crate::run) struct NeuralFamily {
    origin: Origin,
    layers: Vec<usize>,
    lambda: f64,
    files: PointFiles,
}

enum Origin {
    File(Box<DataOptions>),
    Generated { pattern: Pattern, rows: usize, noise: f64, seed: u64 },
}

struct NeuralTask<'a> {
    family: &'a NeuralFamily,
    samples: &'a Samples,
    standard: Standard,
    layers: Layers,
    /// For standardised inputs.
    start: Vec<f64>,
}

fn read_samples(options: &DataOptions) -> Result<Samples> {
    let mut data = read_dataset(options)?;
    data.warn();
    let classes: Vec<f64> = match data.take_target()? {
        Target::Numbers(numbers) => numbers,
        Target::Words(words) => words.codes.iter().map(|&code| code.into()).collect(),
    };
    let mut distinct = classes.clone();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    let refuse = |cause: String| Err(Error::input(cause).in_file(&options.path));
    let [_, positive] = distinct[..] else {
        return refuse(format!(
            "the classifier needs two classes, but the target has {}",
            distinct.len()
        ));
    };
    if data.weights.is_some() {
        return refuse("the classifier takes no sample weights".into());
    }
    let (rows, columns) = (data.matrix.rows(), data.matrix.columns());
    require_memory(16 * rows as u128 * columns as u128, "the samples as dense rows")?;
    let mut points = vec![vec![0.0; columns]; rows];
    (0..columns)
        .for_each(|j| data.matrix.column(j).entries().for_each(|(i, value)| points[i][j] = value));
    Ok(Samples {
        points,
        labels: classes.iter().map(|&class| if class == positive { 1.0 } else { -1.0 }).collect(),
    })
}

impl Family for NeuralFamily {
    type Data = Samples;

    const FREEDOM: Freedom = Freedom::Graph("ring");

    fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (config.section("data"), config.section("problem"));
        let origin = if data.one_of(&["path", "generator"])? == Some("path") {
            Origin::File(Box::new(data_options(&data)?))
        } else {
            let patterns = [("two-moons", Pattern::Moons), ("nested-circles", Pattern::Circles)];
            Origin::Generated {
                pattern: data.or("generator", Choice(&patterns), "two-moons")?,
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
        })
    }

    fn load(&self, _: &dyn Ranks) -> Result<Samples> {
        match self.origin {
            Origin::File(ref options) => read_samples(options),
            Origin::Generated { pattern, rows, noise, seed } => {
                require_memory(150 * rows as u128, "the samples")?;
                Ok(samples(pattern, rows, noise, seed))
            }
        }
    }

    fn task<'a>(&'a self, samples: &'a Samples, cast: Cast) -> Result<Box<dyn Task + 'a>> {
        let inputs = samples.points[0].len();
        let hidden = match &self.layers[..] {
            [first, hidden @ .., 1] if *first == inputs => hidden,
            hidden => hidden,
        };
        let (layers, standard) = (Layers::new(inputs, hidden), Standard::of(samples));
        require_memory(
            200 * layers.weights() as u128 * cast.agents as u128,
            "the agents' weights",
        )?;
        let start = match self.files.start(layers.weights())? {
            Some(weights) => standard.standard_weights(&layers, weights),
            None => initial_weights(&layers, cast.seed),
        };
        Ok(Box::new(NeuralTask { family: self, samples, standard, layers, start }))
    }
}

impl Task for NeuralTask<'_> {
    fn shape(&self) -> Fields {
        let points = &self.samples.points;
        fields(
            json!({"rows": points.len(), "columns": points[0].len(), "weights": self.start.len()}),
        )
    }

    fn traits(&self) -> Traits {
        Traits {
            consensus: true,
            nonconvexity: Some("a neural network is not".into()),
            ..Traits::default()
        }
    }

    fn solve(&self, stage: &Stage) -> Result<(Report, Vec<f64>)> {
        let (agents, lambda) = (stage.agents, self.family.lambda);
        // Rows are dealt in turn, since a table is often sorted by class.
        let local = |id: usize| {
            let rows = (id..self.samples.labels.len()).step_by(agents);
            let sample = |row: usize| {
                (self.standard.apply(&self.samples.points[row]), self.samples.labels[row])
            };
            let (points, labels) = rows.map(sample).unzip();
            self.layers.local(Samples { points, labels }, lambda / agents as f64)
        };
        let locals = stage.ranks().agents(agents).map(local).collect();
        let problem = Consensus::new(locals, self.start.clone(), stage.ranks());
        let (report, point) = stage.run(&problem, stage.given_graph(), &no_truth);
        let weights = self.standard.raw_weights(&self.layers, point.clone());
        let report = report.with("accuracy", self.layers.accuracy(&weights, self.samples));
        let (Samples { points, labels }, layers) = (self.samples, self.layers.widths());
        let scene = || json!({"kind": "regions", "layers": layers, "weights": weights, "points": points, "labels": labels});
        let report = Report { lambda: Some(lambda), ..report }.with("layers", layers);
        Ok((with_scene(report, points.len() * layers[0] + weights.len(), scene), point))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.family.files.write(&self.standard.raw_weights(&self.layers, point.to_vec()), None)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        let Origin::Generated { .. } = self.family.origin else { return Err(not_generated()) };
        let rows = self.samples.points.iter().zip(&self.samples.labels);
        let rows = rows.map(|(point, &label)| vec![point[0], point[1], label]);
        write_numbers(&folder.join("samples.csv"), &["x", "y", "label"], rows)
    }
}
