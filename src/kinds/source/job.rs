//! `source-localization`, from settings to a result.

use std::path::Path;

use serde_json::json;

use super::sensors::{SensorFile, Sensors};
use crate::applications::source::{Annulus, annuli, length};
use crate::config::Config;
use crate::error::Result;
use crate::io::write_numbers;
use crate::kinds::network::settings::{AgentStarts, NetworkKeys, PointFiles, path_or_seed};
use crate::kinds::network::{
    AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext, not_generated, with_scene,
};
use crate::kinds::{Fields, Report, fields};
use crate::network::Properties;
use crate::network::problem::consensus::Names;
use crate::runtime::Ranks;

pub(crate) struct SourceSettings {
    /// Without one the sensors are generated.
    file: Option<SensorFile>,
    seed: u64,
    files: PointFiles,
    agent_starts: AgentStarts,
}

const AXES: [&str; 3] = ["x", "y", "z"];

struct SourceInstance<'a> {
    sensors: Vec<Annulus>,
    source: Option<Vec<f64>>,
    start: Vec<f64>,
    agent_starts: Option<Vec<Vec<f64>>>,
    files: &'a PointFiles,
}

impl NetworkKind for SourceSettings {
    type Data = Option<Sensors>;

    const KEYS: NetworkKeys = NetworkKeys::Graph("ring");

    fn read(config: &Config) -> Result<Self> {
        let data = config.section("data");
        let (path, seed) = path_or_seed(&data, "annuli")?;
        let file = path.map(|path| SensorFile::read(path, &data)).transpose()?;
        let (files, agent_starts) = (PointFiles::read(config)?, AgentStarts::read(config)?);
        Ok(Self { file, seed, files, agent_starts })
    }

    fn load(&self, _: &dyn Ranks) -> Result<Self::Data> {
        self.file.as_ref().map(SensorFile::load).transpose()
    }

    fn agents(&self, sensors: &Self::Data) -> Option<usize> {
        sensors.as_ref().map(|it| it.annuli.len())
    }

    fn ids<'a>(&self, sensors: &'a Self::Data) -> Option<&'a [String]> {
        sensors.as_ref()?.ids.as_deref()
    }

    fn instance<'a>(&'a self, sensors: &Self::Data, run: Deployment) -> Result<AnyInstance<'a>> {
        let (sensors, source) = match sensors {
            Some(sensors) => (sensors.annuli.clone(), None),
            None => {
                let (sensors, source) = annuli(run.agents, self.seed);
                (sensors, Some(source))
            }
        };
        let mean = |axis| {
            sensors.iter().map(|sensor| sensor.centre[axis]).sum::<f64>() / sensors.len() as f64
        };
        let centroid: Vec<f64> = (0..sensors[0].centre.len()).map(mean).collect();
        let start = self.files.start(centroid.len())?.unwrap_or(centroid);
        let agent_starts = self.agent_starts.load(run.agents, start.len())?;
        Ok(Box::new(SourceInstance { sensors, source, start, agent_starts, files: &self.files }))
    }
}

impl NetworkInstance for SourceInstance<'_> {
    fn shape(&self) -> Fields {
        fields(json!({"sensors": self.sensors.len(), "dimension": self.start.len()}))
    }

    fn properties(&self) -> Properties {
        let nonconvexity = Some("an annulus is not convex".to_owned());
        let base = Properties { nonconvexity, ..Properties::default() };
        Properties { consensus: true, hessians: true, constrained: true, ..base }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let locals = context.own(&self.sensors).iter().map(Annulus::local).collect();
        let mut problem = context.consensus(locals, &self.start, Some(length(&self.sensors)));
        let rims = (1..).zip(&self.sensors).flat_map(|(number, sensor)| {
            let limits = ["greatest", "least"].into_iter().take(sensor.local().constraints.len());
            limits.map(move |limit| format!("the {limit} distance from sensor {number}"))
        });
        problem.names =
            Names { variables: AXES.map(String::from).into(), constraints: rims.collect() };
        problem.in_users_units = true;
        problem.agent_starts.clone_from(&self.agent_starts);
        let (mut report, point) = context.run_consensus(&problem);
        let coordinates = AXES.iter().zip(&point);
        report.summary.extend(coordinates.map(|(axis, value)| format!("{axis} = {value:.7}")));
        let scene = || {
            let sensor = |it: &Annulus| json!({"centre": it.centre, "distance": it.distance, "bound": it.bound});
            let links = context.given_graph().arcs().filter(|(from, to)| from < to);
            json!({
                "kind": "annuli",
                "sensors": self.sensors.iter().map(sensor).collect::<Vec<_>>(),
                "links": links.collect::<Vec<_>>(),
                "truth": self.source,
                "estimate": point,
            })
        };
        let items = context.given_graph().arcs().count();
        Ok((with_scene(report.with("position", point.clone()), items, scene), point))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.files.write(point, Some(&AXES.map(String::from)[..point.len()]))
    }

    fn export(&self, folder: &Path) -> Result<()> {
        let source = self.source.clone().ok_or_else(not_generated)?;
        let row = |it: &Annulus| [&it.centre[..], &[it.distance, it.bound]].concat();
        let rows = self.sensors.iter().map(row);
        write_numbers(&folder.join("sensors.csv"), &["x", "y", "distance", "bound"], rows)?;
        write_numbers(&folder.join("source.csv"), &["x", "y"], [source].into_iter())
    }
}
