//! `markov-field`, from settings to a result.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::applications::field::{Prior, plateau, sensors};
use crate::config::Config;
use crate::config::form::{Choice, NON_NEGATIVE, POSITIVE};
use crate::error::Result;
use crate::io::{ReadOptions, read_table, read_vector, write_vector};
use crate::kinds::network::names::{id_column, ids};
use crate::kinds::network::settings::{NetworkKeys, PointFiles, path_or_seed};
use crate::kinds::network::{
    AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext, not_generated, with_scene,
};
use crate::kinds::{Fields, Report, fields};
use crate::linalg::kernels::{distance, norm};
use crate::network::{Properties, Topology};
use crate::runtime::Ranks;

pub(crate) struct FieldSettings {
    /// Of the readings. Without one they are generated.
    path: Option<PathBuf>,
    noise: f64,
    seed: u64,
    prior: Prior,
    files: PointFiles,
}

pub(crate) struct Readings {
    values: Vec<f64>,
    ids: Option<Vec<String>>,
}

impl Readings {
    /// A vector, or a table of ids and readings.
    fn load(path: &Path) -> Result<Self> {
        if let Ok(table) = read_table(path, &ReadOptions::default()) {
            let mut columns = table.fields();
            let id = id_column(&table);
            columns.retain(|&j| Some(j) != id);
            if let [column] = columns[..] {
                return Ok(Self { values: table.numbers(column)?, ids: ids(&table) });
            }
        }
        Ok(Self { values: read_vector(path)?, ids: None })
    }
}

struct FieldInstance<'a> {
    settings: &'a FieldSettings,
    readings: Vec<f64>,
    truth: Option<Vec<f64>>,
    start: Vec<f64>,
}

impl NetworkKind for FieldSettings {
    type Data = Option<Readings>;

    const KEYS: NetworkKeys = NetworkKeys::Graph("grid");

    fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (config.section("data"), config.section("problem"));
        let (path, seed) = path_or_seed(&data, "plateau")?;
        let noise = if path.is_none() { data.or("noise", NON_NEGATIVE, 0.15)? } else { 0.0 };
        let potentials = [("quadratic", false), ("cauchy", true)];
        let is_cauchy = problem.or("potential", Choice(&potentials), "quadratic")?;
        let scale = is_cauchy.then(|| problem.required("scale", POSITIVE)).transpose()?;
        Ok(Self {
            path,
            noise,
            seed,
            prior: Prior { lambda: problem.or("lambda", POSITIVE, 1.0)?, scale },
            files: PointFiles::read(config)?,
        })
    }

    fn load(&self, _: &dyn Ranks) -> Result<Self::Data> {
        self.path.as_deref().map(Readings::load).transpose()
    }

    fn agents(&self, readings: &Self::Data) -> Option<usize> {
        readings.as_ref().map(|it| it.values.len())
    }

    fn ids<'a>(&self, readings: &'a Self::Data) -> Option<&'a [String]> {
        readings.as_ref()?.ids.as_deref()
    }

    fn instance<'a>(&'a self, readings: &Self::Data, run: Deployment) -> Result<AnyInstance<'a>> {
        let (readings, truth) = match readings {
            Some(readings) => (readings.values.clone(), None),
            None => {
                let (readings, truth) = plateau(run.agents, self.noise, self.seed);
                (readings, Some(truth))
            }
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
            let (width, Self { truth, readings, .. }) = (Topology::grid_width(point.len()), self);
            json!({"kind": "field", "width": width, "truth": truth, "readings": readings,
                "estimates": point})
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
