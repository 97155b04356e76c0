//! A network from its files, and its files from a network.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::positions::Positions;
use super::ranges::RangesFile;
use crate::applications::localization::{
    Confinement, Frame, KeepOut, Localization, Measurement, Survey,
};
use crate::error::{Error, Result};
use crate::io::{Cell, write_csv};

#[derive(Debug, Clone)]
pub(crate) struct LocalizationFiles {
    /// The layout of the other files is always detected.
    pub(crate) ranges: RangesFile,
    pub(crate) anchors: PathBuf,
    pub(crate) truth: Option<PathBuf>,
    pub(crate) confinement: Option<Confinement>,
}

impl LocalizationFiles {
    /// Sensors are numbered in the order of their ids.
    pub(crate) fn read(&self, keep_out: KeepOut) -> Result<Localization> {
        let anchors = Positions::read(&self.anchors)?;
        if let Some(hole) = anchors.values.iter().position(|value| value.is_nan()) {
            let cause = "an anchor lacks a coordinate";
            return Err(anchors.table.fault(hole / anchors.dimension, cause));
        }
        let file = self.ranges.read(anchors.unit)?;
        let mut ids = file.ids.clone();
        ids.retain(|id| anchors.find(id).is_none());
        ids.sort_by_cached_key(|id| (id.parse::<i64>().ok(), id.clone()));
        let sensors = ids.len();
        ids.extend(anchors.ids.iter().cloned());
        let nodes: HashMap<&str, usize> = ids.iter().map(String::as_str).zip(0..).collect();
        let nodes: Vec<usize> = file.ids.iter().map(|id| nodes[id.as_str()]).collect();
        let mut ranges = file.measurements;
        ranges.iter_mut().for_each(|r| (r.from, r.to) = (nodes[r.from], nodes[r.to]));

        let survey = Survey {
            dimension: anchors.dimension,
            ids,
            anchors: anchors.values.clone(),
            in_degrees: anchors.in_degrees,
            ranges,
            has_deviations: file.has_deviations,
            keep_out,
            confinement: self.confinement.clone(),
        };
        let mut network =
            Localization::new(survey).map_err(|error| error.in_file(&self.anchors))?;
        if !network.ranges().any(|range| (range.from < sensors) != (range.to < sensors)) {
            return Err(Error::input("no range joins an anchor to a node that is not one")
                .in_file(&self.ranges.path)
                .remedy(format!("write ids exactly as in {}", self.anchors.display())));
        }
        self.warn_of_units(&anchors, network.length());
        network.truth = self.truth.as_ref().map(|path| read_point(&network, path)).transpose()?;
        Ok(network)
    }

    /// `length` is that of a typical range.
    fn warn_of_units(&self, anchors: &Positions, length: f64) {
        const HUDDLED: f64 = 1e-3; // A degree is about 100,000 metres.
        let (path, size, values) = (self.anchors.display(), anchors.dimension, &anchors.values);
        if !anchors.in_degrees {
            let is_near = |at: &[f64]| {
                (0..2).all(|k| (at[k] - values[k]).abs() < HUDDLED * length && at[k].abs() <= 360.0)
            };
            if values.len() > size && values.chunks(size).all(is_near) {
                tracing::warn!(
                    "{path}: the anchors are far closer together than the ranges are long; if they \
                     are in degrees, head the columns lat and lon"
                );
            }
            return;
        }
        tracing::warn!(
            "{path}: latitude and longitude are read as degrees (WGS 84), so lengths are taken to \
             be metres; the solution is written in degrees"
        );
    }
}

/// The sensors' positions in a file like that of the anchors, with NaN for those it lacks.
pub(super) fn read_point(network: &Localization, path: &Path) -> Result<Vec<f64>> {
    let (found, size) = (Positions::read(path)?, network.dimension);
    if found.dimension != size {
        let cause = format!("it has {} coordinates, but anchors have {size}", found.dimension);
        return Err(Error::input(cause).in_file(path));
    } else if found.in_degrees != matches!(network.frame, Frame::Tangent(_)) {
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

/// Writes every node, anchors last. A sensor with no path to an anchor gets empty cells.
pub(super) fn write_solution(network: &Localization, path: &Path, x: &[f64]) -> Result<()> {
    let anchored = network.anchored();
    let known = |node: usize| anchored.get(node).is_none_or(|&known| known);
    write_positions(network, path, (0..network.nodes()).map(|k| (k, known(k).then_some(x))))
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
