//! `kind = "markov-field"`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::point_file::PointFiles;
use super::{Cast, Family, Stage, Task, not_generated, with_scene};
use crate::config::Config;
use crate::config::form::{Choice, NON_NEGATIVE, POSITIVE, WHOLE};
use crate::config::networked::Freedom;
use crate::error::Result;
use crate::generate::networked::field;
use crate::io::{read_vector, write_vector};
use crate::linalg::kernels::norm;
use crate::network::{Topology, Traits};
use crate::problem::networked::sensor::Potential;
use crate::problem::networked::{Partitioned, Ranks, distance};
use crate::run::{Fields, Report, fields};

pub(in crate::run) struct FieldFamily {
    origin: Origin,
    prior: (f64, Potential),
    files: PointFiles,
}

enum Origin {
    File(PathBuf),
    Generated { noise: f64, seed: u64 },
}

struct FieldTask<'a> {
    family: &'a FieldFamily,
    readings: Vec<f64>,
    truth: Option<Vec<f64>>,
    start: Vec<f64>,
}

impl Family for FieldFamily {
    type Data = Option<Vec<f64>>;

    const FREEDOM: Freedom = Freedom::Graph("grid");

    fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (config.section("data"), config.section("problem"));
        data.one_of(&["path", "generator"])?;
        let origin = if let Some(path) = data.input("path")? {
            Origin::File(path)
        } else {
            data.or("generator", Choice(&[("plateau", ())]), "plateau")?;
            Origin::Generated {
                noise: data.or("noise", NON_NEGATIVE, 0.15)?,
                seed: data.or("seed", WHOLE, 0)? as u64,
            }
        };
        let potential = match problem.or(
            "potential",
            Choice(&[("quadratic", false), ("cauchy", true)]),
            "quadratic",
        )? {
            true => Potential::Cauchy { scale: problem.required("scale", POSITIVE)? },
            false => Potential::Quadratic,
        };
        Ok(Self {
            origin,
            prior: (problem.or("lambda", POSITIVE, 1.0)?, potential),
            files: PointFiles::read(config)?,
        })
    }

    fn load(&self, _: &dyn Ranks) -> Result<Self::Data> {
        let Origin::File(path) = &self.origin else { return Ok(None) };
        read_vector(path).map(Some)
    }

    fn agents(&self, readings: &Self::Data) -> Option<usize> {
        readings.as_ref().map(Vec::len)
    }

    fn task<'a>(&'a self, readings: &Self::Data, cast: Cast) -> Result<Box<dyn Task + 'a>> {
        let (readings, truth) = match self.origin {
            Origin::Generated { noise, seed } => {
                let (readings, truth) =
                    field(cast.agents, Topology::grid_width(cast.agents), noise, seed);
                (readings, Some(truth))
            }
            Origin::File(_) => (readings.clone().unwrap_or_default(), None),
        };
        let start = self.files.start(readings.len())?.unwrap_or_else(|| readings.clone());
        Ok(Box::new(FieldTask { family: self, readings, truth, start }))
    }
}

impl Task for FieldTask<'_> {
    fn shape(&self) -> Fields {
        fields(json!({"readings": self.readings.len()}))
    }

    fn traits(&self) -> Traits {
        Traits { partitioned: true, sensors: true, ..Traits::default() }
    }

    fn solve(&self, stage: &Stage) -> Result<(Report, Vec<f64>)> {
        let (graph, prior) = (stage.given_graph(), self.family.prior);
        let problem = Partitioned::field(
            &self.readings,
            prior,
            self.start.clone(),
            graph.neighbours(),
            stage.ranks(),
        );
        let nrmse = |x: &[f64], _| {
            self.truth.as_ref().map(|truth| ("nrmse", distance(x, truth) / norm(truth)))
        };
        let (report, point) = stage.run(&problem, graph, &nrmse);
        let scene = || {
            let width = Topology::grid_width(point.len());
            json!({"kind": "field", "width": width, "truth": self.truth, "readings": self.readings, "estimates": point})
        };
        Ok((with_scene(Report { lambda: Some(prior.0), ..report }, point.len(), scene), point))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.family.files.write(point, None)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        write_vector(
            &folder.join("truth.csv"),
            self.truth.as_ref().ok_or_else(not_generated)?,
            None,
        )?;
        write_vector(&folder.join("readings.csv"), &self.readings, None)
    }
}
