//! `markov-field`, from settings to a result.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::applications::field::{Prior, plateau, sensors};
use crate::config::Config;
use crate::config::form::{Choice, NON_NEGATIVE, POSITIVE, WHOLE};
use crate::error::Result;
use crate::io::{read_vector, write_vector};
use crate::kinds::network::settings::{NetworkKeys, PointFiles};
use crate::kinds::network::{
    AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext, not_generated, with_scene,
};
use crate::kinds::{Fields, Report, fields};
use crate::linalg::kernels::{distance, norm};
use crate::network::{Properties, Topology};
use crate::runtime::Ranks;

pub(crate) struct FieldSettings {
    origin: FieldData,
    prior: Prior,
    files: PointFiles,
}

enum FieldData {
    File(PathBuf),
    Generated { noise: f64, seed: u64 },
}

struct FieldInstance<'a> {
    settings: &'a FieldSettings,
    readings: Vec<f64>,
    truth: Option<Vec<f64>>,
    start: Vec<f64>,
}

impl NetworkKind for FieldSettings {
    type Data = Option<Vec<f64>>;

    const KEYS: NetworkKeys = NetworkKeys::Graph("grid");

    fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (config.section("data"), config.section("problem"));
        data.one_of(&["path", "generator"])?;
        let origin = if let Some(path) = data.input("path")? {
            FieldData::File(path)
        } else {
            data.or("generator", Choice(&[("plateau", ())]), "plateau")?;
            FieldData::Generated {
                noise: data.or("noise", NON_NEGATIVE, 0.15)?,
                seed: data.or("seed", WHOLE, 0)? as u64,
            }
        };
        let potentials = [("quadratic", false), ("cauchy", true)];
        let is_cauchy = problem.or("potential", Choice(&potentials), "quadratic")?;
        let scale = is_cauchy.then(|| problem.required("scale", POSITIVE)).transpose()?;
        Ok(Self {
            origin,
            prior: Prior { lambda: problem.or("lambda", POSITIVE, 1.0)?, scale },
            files: PointFiles::read(config)?,
        })
    }

    fn load(&self, _: &dyn Ranks) -> Result<Self::Data> {
        let FieldData::File(path) = &self.origin else { return Ok(None) };
        read_vector(path).map(Some)
    }

    fn agents(&self, readings: &Self::Data) -> Option<usize> {
        readings.as_ref().map(Vec::len)
    }

    fn instance<'a>(&'a self, readings: &Self::Data, run: Deployment) -> Result<AnyInstance<'a>> {
        let (readings, truth) = match self.origin {
            FieldData::Generated { noise, seed } => {
                let (readings, truth) =
                    plateau(run.agents, Topology::grid_width(run.agents), noise, seed);
                (readings, Some(truth))
            }
            FieldData::File(_) => (readings.clone().unwrap_or_default(), None),
        };
        let start = self.files.start(readings.len())?.unwrap_or_else(|| readings.clone());
        Ok(Box::new(FieldInstance { settings: self, readings, truth, start }))
    }
}

impl NetworkInstance for FieldInstance<'_> {
    fn shape(&self) -> Fields {
        fields(json!({"readings": self.readings.len()}))
    }

    fn properties(&self) -> Properties {
        Properties { partitioned: true, sensors: true, ..Properties::default() }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let (graph, prior) = (context.given_graph(), self.settings.prior);
        let start = context.start(&self.start);
        let problem = sensors(&self.readings, prior, start, graph.neighbours(), context.ranks());
        let nrmse = |x: &[f64], _| {
            self.truth.as_ref().map(|truth| ("nrmse", distance(x, truth) / norm(truth)))
        };
        let (report, point) = context.run(&problem, graph, &nrmse);
        let scene = || {
            let width = Topology::grid_width(point.len());
            json!({
                "kind": "field",
                "width": width,
                "truth": self.truth,
                "readings": self.readings,
                "estimates": point,
            })
        };
        Ok((with_scene(Report { lambda: Some(prior.lambda), ..report }, point.len(), scene), point))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.settings.files.write(point, None)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        let truth = self.truth.as_ref().ok_or_else(not_generated)?;
        write_vector(&folder.join("truth.csv"), truth, None)?;
        write_vector(&folder.join("readings.csv"), &self.readings, None)
    }
}
