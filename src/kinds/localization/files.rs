//! A network from its files, and its files from a network.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::header::Uncertainty;
use super::positions::Positions;
use super::ranges::RangesFile;
use crate::applications::localization::side::LEVEL;
use crate::applications::localization::{
    Confinement, Frame, KeepOut, Localization, Measurement, Prior, Survey,
};
use crate::error::{Error, Result};
use crate::io::{Cell, write_csv};

#[derive(Debug, Clone)]
pub(crate) struct LocalizationFiles {
    /// The layout of the other files is always detected.
    pub(crate) ranges: RangesFile,
    /// One of these two is given.
    pub(crate) anchors: Option<PathBuf>,
    pub(crate) priors: Option<PathBuf>,
    pub(crate) dimension: Option<usize>,
    pub(crate) truth: Option<PathBuf>,
    pub(crate) confinement: Option<Confinement>,
}

impl LocalizationFiles {
    /// Sensors are numbered in the order of their ids.
    pub(crate) fn read(&self, keep_out: KeepOut) -> Result<Localization> {
        let path = self.anchors.as_ref().or(self.priors.as_ref()).expect("one is given");
        let known = Positions::read(path, self.dimension)?.whole()?;
        let anchors = self.anchors.as_ref().map(|_| &known);
        let file = self.ranges.read(known.unit)?;
        let mut ids = file.ids.clone();
        ids.retain(|id| anchors.is_none_or(|anchors| anchors.find(id).is_none()));
        ids.sort_by_cached_key(|id| (id.parse::<i64>().ok(), id.clone()));
        let sensors = ids.len();
        let priors =
            self.priors.as_ref().map(|path| read_priors(path, &known, &ids, file.has_deviations));
        ids.extend(anchors.iter().flat_map(|anchors| anchors.ids.iter().cloned()));
        let nodes: HashMap<&str, usize> = ids.iter().map(String::as_str).zip(0..).collect();
        let nodes: Vec<usize> = file.ids.iter().map(|id| nodes[id.as_str()]).collect();
        let mut ranges = file.measurements;
        ranges.iter_mut().for_each(|r| (r.from, r.to) = (nodes[r.from], nodes[r.to]));

        let survey = Survey {
            dimension: known.dimension,
            ids,
            anchors: anchors.map_or(vec![], |anchors| anchors.values.clone()),
            in_degrees: known.in_degrees,
            ranges,
            priors: priors.transpose()?.unwrap_or_default(),
            has_deviations: file.has_deviations,
            keep_out,
            confinement: self.confinement.clone(),
        };
        let mut network = Localization::new(survey).map_err(|error| error.in_file(path))?;
        if !network.ranges().any(|range| (range.from < sensors) != (range.to < sensors)) {
            return Err(Error::input("no range joins an anchor to a node that is not one")
                .in_file(&self.ranges.path)
                .remedy(format!("write ids exactly as in {}", path.display())));
        }
        self.check_anchors(&known, &network).map_err(|error| error.in_file(path))?;
        if known.in_degrees && self.ranges.scale.is_none() {
            tracing::warn!(
                "{}: latitude and longitude are read as degrees (WGS 84), so lengths are taken to \
                 be metres; the solution is written in degrees",
                path.display()
            );
        }
        network.truth = self.truth.as_ref().map(|path| read_point(&network, path)).transpose()?;
        Ok(network)
    }

    /// Refuses degrees that are headed as lengths, and anchors that cannot tell two sides apart.
    fn check_anchors(&self, anchors: &Positions, network: &Localization) -> Result<()> {
        const HUDDLED: f64 = 1e-3; // A degree is about 100,000 metres.
        let (size, values, length) = (anchors.dimension, &anchors.values, network.median_range());
        let is_near = |at: &[f64]| {
            (0..2).all(|k| (at[k] - values[k]).abs() < HUDDLED * length && at[k].abs() <= 360.0)
        };
        let may_be_degrees = !anchors.in_degrees && self.ranges.scale.is_none();
        if may_be_degrees && values.len() > size && values.chunks(size).all(is_near) {
            return Err(Error::input(
                "the anchors are far closer together than the ranges are long",
            )
            .remedy(
                "if they are in degrees, head the columns lat and lon; else set data.range_scale",
            ));
        }
        let remedy = match (&self.confinement, size) {
            (None, 2) => "set problem.side to a point on the nodes' side of it, or to \"either\"",
            (None, _) => {
                "set problem.side to \"below\", \"above\" or \"either\", or problem.height"
            }
            (Some(Confinement::Height(_)), _) => "add an anchor away from it",
            _ => return Ok(()),
        };
        if network.priors > 0 || network.anchor_relief().is_none_or(|relief| relief >= LEVEL) {
            return Ok(());
        }
        let shape = if network.free_axes() == 2 { "line" } else { "plane" };
        let cause = format!(
            "the anchors are all but in one {shape}, so each node's mirror image across it fits too"
        );
        Err(Error::input(cause).remedy(remedy))
    }
}

/// The priors of those `sensors` that the file names. It is written as the `anchors` are.
fn read_priors(
    path: &Path,
    anchors: &Positions,
    sensors: &[String],
    has_deviations: bool,
) -> Result<Vec<Prior>> {
    let file = Positions::read(path, Some(anchors.dimension))?.whole()?;
    let refuse = |cause: &str, remedy: &str| Err(Error::input(cause).in_file(path).remedy(remedy));
    let Some((weights, kind)) = file.weights()? else {
        return refuse(
            "it does not say how good its positions are",
            "add a column headed std, or weight",
        );
    };
    if kind != Uncertainty::Weight && !has_deviations {
        let remedy = "give the ranges a column std too, or the priors a column weight, in which a range has 1";
        return refuse(
            "it states deviations, but the ranges have none to weigh them against",
            remedy,
        );
    } else if file.in_degrees != anchors.in_degrees
        || file.unit.zip(anchors.unit).is_some_and(|(a, b)| a != b)
    {
        return refuse("its unit is not that of the anchors", "head both files alike");
    }
    let weights: HashMap<&String, f64> = file.ids.iter().zip(weights).collect();
    let prior = |(node, id): (usize, &String)| {
        Some(Prior { node, position: file.find(id)?.to_vec(), weight: weights[id] })
    };
    let priors: Vec<Prior> = sensors.iter().enumerate().filter_map(prior).collect();
    if priors.is_empty() {
        return refuse(
            "it names none of the nodes that are to be placed",
            "write ids exactly as in the ranges",
        );
    }
    Ok(priors)
}

/// The sensors' positions in a file like that of the anchors, with NaN for those it lacks.
pub(super) fn read_point(network: &Localization, path: &Path) -> Result<Vec<f64>> {
    let size = network.dimension;
    let found = Positions::read(path, Some(size))?;
    if found.in_degrees != matches!(network.frame, Frame::Tangent(_)) {
        return Err(Error::input("only one of this file and the anchors is in degrees")
            .in_file(path)
            .remedy("head both with lat and lon, or both with x and y"));
    }
    let place = |id: &String| network.frame.local(found.find(id).unwrap_or(&[f64::NAN; 3][..size]));
    let point: Vec<f64> = network.ids[..network.sensors()].iter().flat_map(place).collect();
    if point.iter().all(|value| value.is_nan()) {
        return Err(Error::input("it names none of the nodes that are to be placed")
            .in_file(path)
            .remedy("write ids exactly as in the ranges"));
    }
    Ok(point)
}

/// Writes every node, anchors last. A sensor that is not `placed` gets empty cells.
pub(super) fn write_solution(
    network: &Localization,
    path: &Path,
    x: &[f64],
    placed: &[bool],
) -> Result<()> {
    let row = |node: usize| (node, (placed.get(node) != Some(&false)).then_some(x));
    write_positions(network, path, (0..network.nodes() - network.priors).map(row))
}

/// Writes `ranges.csv`, `anchors.csv` and, if it is known, `truth.csv`.
pub(super) fn write_instance(network: &Localization, folder: &Path) -> Result<()> {
    let paths = ["ranges.csv", "anchors.csv", "truth.csv"].map(|name| folder.join(name));
    let id = |node: usize| Cell::Text(network.ids[node].clone());
    let row = |r: &Measurement| {
        vec![id(r.from), id(r.to), Cell::Number(r.distance), Cell::Number(r.weight)]
    };
    write_csv(&paths[0], &["i", "j", "distance", "weight"], network.ranges().map(row))?;
    let blank = vec![0.0; network.sensors() * network.dimension];
    let anchors = (network.sensors()..network.nodes()).map(|node| (node, Some(&blank[..])));
    write_positions(network, &paths[1], anchors)?;
    if let Some(truth) = &network.truth {
        write_positions(network, &paths[2], (0..network.sensors()).map(|k| (k, Some(&truth[..]))))?;
    }
    Ok(())
}

/// Each row is a node and the point that holds its position, if any does.
fn write_positions<'a>(
    network: &Localization,
    path: &Path,
    rows: impl Iterator<Item = (usize, Option<&'a [f64]>)>,
) -> Result<()> {
    let row = |(node, x): (usize, Option<&[f64]>)| {
        let given = x.map(|x| network.frame.given(network.position(x, node)));
        let cell = |k: usize| given.as_ref().map_or(Cell::Empty, |at| Cell::Number(at[k]));
        let id = Cell::Text(network.ids[node].clone());
        [id].into_iter().chain((0..network.dimension).map(cell)).collect()
    };
    let header = match matches!(network.frame, Frame::Tangent(_)) {
        true => ["id", "lat", "lon", "alt"],
        false => ["id", "x", "y", "z"],
    };
    write_csv(path, &header[..=network.dimension], rows.map(row))
}
