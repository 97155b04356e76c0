//! The keys of `localization`.

use std::path::PathBuf;

use toml::Value;

use super::files::LocalizationFiles;
use super::ranges::RangesFile;
use crate::applications::localization::{
    Confinement, Disc, KeepOut, Localization, Loss, Options, SensorField, UpperBound,
};
use crate::config::data::{columns, read_options};
use crate::config::form::{
    Choice, Custom, Form, List, NON_NEGATIVE, NUMBER, POSITIVE, Switch, WHOLE, Whole, named,
};
use crate::config::{Config, Section};
use crate::error::Result;
use crate::kinds::block::source::{DataSource, source};

const DISC: Custom<Disc> = Custom(
    "[x, y, radius], [x, y, z, radius] or { center = [x, y], radius = r }, with a positive radius",
    disc,
);
const SIDE: Custom<Confinement> = Custom(
    r#""below", "above", "either", or a point on the nodes' side of the anchors, such as [0, 0, 1]"#,
    |value| match value.as_str() {
        Some("below") => Some(Confinement::Below),
        Some("above") => Some(Confinement::Above),
        Some("either") => Some(Confinement::Either),
        _ => List(NUMBER).parse(value).map(Confinement::Beside),
    },
);

#[derive(Debug, Clone)]
pub(crate) struct LocalizationSettings {
    pub(crate) source: DataSource<LocalizationFiles, (SensorField, u64)>,
    pub(crate) keep_out: KeepOut,
    pub(crate) options: Options,
    pub(crate) start: Option<PathBuf>,
    pub(crate) solution: Option<PathBuf>,
}

impl LocalizationSettings {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (&config.section("data"), &config.section("problem"));
        let source = match source(data, "sensors")? {
            DataSource::Files(ranges) => DataSource::Files(LocalizationFiles {
                ranges: ranges_file(data, ranges)?,
                anchors: data.input("anchors_path")?,
                priors: data.input("priors_path")?,
                dimension: data.optional("dimension", Whole(2, 3))?,
                truth: data.input("truth_path")?,
                confinement: confinement(problem)?,
            }),
            DataSource::Generator(seed) => {
                let dimension = data.or("dimension", Whole(2, 3), 2)?;
                let radio_range = if dimension == 2 { 0.5 } else { 0.7 };
                let count = Whole(1, u32::MAX as usize);
                let field = SensorField {
                    dimension,
                    nodes: data.or("nodes", count, 20)?,
                    anchors: data.or("anchors", count, 1 + (1 << dimension))?,
                    radio_range: data.or("radio_range", POSITIVE, radio_range)?,
                    noise: data.or("noise", NON_NEGATIVE, 0.02)?,
                };
                DataSource::Generator((field, seed))
            }
        };
        if let DataSource::Files(LocalizationFiles { anchors: None, priors: None, .. }) = source {
            return Err(data
                .error("anchors_path", "is missing")
                .remedy("name a file of id,x,y[,z]"));
        }
        let discs = problem.optional("keep_out", List(DISC))?.unwrap_or_default();
        let bound = match discs.is_empty() {
            true => UpperBound::default(),
            false => problem.variant("constraint_surrogate", UpperBound::default())?,
        };
        let (defaults, solver) = (Options::default(), config.section("solver"));
        let as_published = solver.or("as_published", Switch, false)?;
        let is_literal = as_published || matches!(source, DataSource::Generator(_));
        let loss =
            problem.variant("loss", if is_literal { Loss::Squared } else { defaults.loss })?;
        // Huber's scale also answers to the name that it has in linear models.
        let key = match loss {
            Loss::Auto | Loss::Squared => None,
            Loss::Huber => problem.one_of(&["scale", "huber_delta"])?.or(Some("scale")),
            Loss::Cauchy => Some("scale"),
        };
        let scale = key.map_or(Ok(None), |key| problem.optional(key, POSITIVE))?;
        let restarts = if as_published { 0 } else { defaults.restarts };
        let restarts = solver.or("restarts", WHOLE, restarts as i64)?;
        Ok(Self {
            source,
            keep_out: KeepOut { discs, bound },
            options: Options {
                loss,
                scale,
                restarts,
                seed: solver.or("seed", WHOLE, 0)? as u64,
                ..defaults
            },
            start: config.start()?,
            solution: config.solution(&["csv"])?,
        })
    }

    pub(crate) fn load(&self) -> Result<Localization> {
        match &self.source {
            DataSource::Files(files) => files.read(self.keep_out.clone()),
            DataSource::Generator((field, seed)) => field.generate(self.keep_out.clone(), *seed),
        }
    }

    /// What [`Self::load`] depends on outside `[data]`.
    pub(crate) fn data_variant(&self) -> String {
        format!("{:?} {:?}", self.source, self.keep_out)
    }
}

fn ranges_file(data: &Section<'_>, path: PathBuf) -> Result<RangesFile> {
    let fields = columns(data, "fields")?;
    if data.has("fields") && !(3..=4).contains(&fields.len()) {
        let cause = "must name the two ids, the distance, and perhaps a weight or a deviation";
        return Err(data
            .error("fields", cause)
            .remedy(r#"write it as ["tag", "anchor", "range"]"#));
    }
    Ok(RangesFile {
        path,
        options: read_options(data)?,
        fields,
        uncertainty: data.optional("uncertainty", named())?,
        scale: data.optional("range_scale", POSITIVE)?,
        drops_missing: data.or("missing", Choice(&[("error", false), ("drop", true)]), "error")?,
    })
}

fn confinement(problem: &Section<'_>) -> Result<Option<Confinement>> {
    problem.one_of(&["side", "height"])?;
    let height = problem.optional("height", NUMBER)?.map(Confinement::Height);
    Ok(problem.optional("side", SIDE)?.or(height))
}

fn disc(value: &Value) -> Option<Disc> {
    let (centre, radius) = match value.as_table() {
        Some(table) if table.len() == 2 => {
            let centre = table.get("center").or(table.get("centre"))?;
            (List(NUMBER).parse(centre)?, NUMBER.parse(table.get("radius")?)?)
        }
        _ => {
            let mut numbers = List(NUMBER).parse(value)?;
            let radius = numbers.pop()?;
            (numbers, radius)
        }
    };
    ((2..=3).contains(&centre.len()) && radius > 0.0).then_some(Disc { centre, radius })
}
