//! A file of positions: `id,x,y[,z]` or `id,lat,lon[,alt]`, with the columns found by their names.

use std::collections::HashMap;
use std::path::Path;

use super::header::{Heading, Uncertainty, heading, unit};
use crate::error::{Error, Result};
use crate::io::{ReadOptions, Table, read_table};

pub(super) struct Positions {
    pub(super) table: Table,
    pub(super) dimension: usize,
    /// Whether the first two coordinates are latitude and longitude.
    pub(super) in_degrees: bool,
    /// The unit of length in metres, if the header gives it. It is metres beside degrees.
    pub(super) unit: Option<f64>,
    pub(super) ids: Vec<String>,
    rows: HashMap<String, usize>,
    /// Row after row, with NaN for an empty cell.
    pub(super) values: Vec<f64>,
}

impl Positions {
    /// `dimension` settles whether a column of an unknown name is the third coordinate.
    pub(super) fn read(path: &Path, dimension: Option<usize>) -> Result<Self> {
        let table = read_table(path, &ReadOptions::default())?;
        table.warn();
        let (id, columns, in_degrees) =
            columns(&table, dimension).map_err(|it| it.in_file(path))?;
        let labels = table.labels(id)?;
        let ids: Vec<String> = (0..table.rows()).map(|row| labels.get(row).to_owned()).collect();
        let mut rows = HashMap::new();
        if let Some(row) = (0..ids.len()).find(|&row| rows.insert(ids[row].clone(), row).is_some())
        {
            let error = table.fault(row, format!("node {} is listed twice", ids[row]));
            return Err(error.remedy("keep one row per node"));
        }
        let axes = columns.iter().map(|&column| table.numbers_or_missing(column));
        let mut axes = axes.collect::<Result<Vec<_>>>()?;
        let is_off_earth = |row: &usize| axes[0][*row].abs() > 90.0 || axes[1][*row].abs() > 360.0;
        if let Some(row) = (0..ids.len()).find(is_off_earth).filter(|_| in_degrees) {
            let error = table.fault(row, "this is no latitude and longitude in degrees");
            return Err(error.remedy("correct it, or head the columns x and y if they are lengths"));
        }
        let units: Vec<_> = columns.iter().map(|&j| table.name(j).and_then(unit)).collect();
        let unit = if in_degrees { Some(1.0) } else { units[0] };
        for (axis, own) in axes.iter_mut().zip(units).skip(if in_degrees { 2 } else { 1 }) {
            let factor = own.zip(unit).map_or(1.0, |(own, unit)| own / unit);
            axis.iter_mut().for_each(|value| *value *= factor);
        }
        let values =
            (0..ids.len()).flat_map(|row| axes.iter().map(move |axis| axis[row])).collect();
        Ok(Self { dimension: axes.len(), table, in_degrees, unit, ids, rows, values })
    }

    /// Each row's weight from the column whose name says what it holds, and what that is.
    pub(super) fn weights(&self) -> Result<Option<(Vec<f64>, Uncertainty)>> {
        let stated = |j: usize| match self.table.name(j).and_then(heading)? {
            Heading::Uncertainty(kind) => Some((j, kind)),
            _ => None,
        };
        let Some((column, kind)) = self.table.fields().into_iter().find_map(stated) else {
            return Ok(None);
        };
        let own = self.table.name(column).and_then(unit).filter(|_| kind == Uncertainty::Deviation);
        let factor = own.zip(self.unit).map_or(1.0, |(own, unit)| own / unit);
        let values = self.table.numbers(column)?;
        if let Some(row) = values.iter().position(|&value| value <= 0.0) {
            let error =
                self.table.fault(row, "a weight, a deviation or a variance is not positive");
            return Err(error.remedy("correct the row or remove it"));
        }
        Ok(Some((values.iter().map(|value| kind.weight(factor * value)).collect(), kind)))
    }

    /// Refuses a row that lacks a coordinate.
    pub(super) fn whole(self) -> Result<Self> {
        match self.values.iter().position(|value| value.is_nan()) {
            Some(hole) => {
                Err(self.table.fault(hole / self.dimension, "this node lacks a coordinate"))
            }
            None => Ok(self),
        }
    }

    pub(super) fn find(&self, id: &str) -> Option<&[f64]> {
        self.rows.get(id).map(|row| &self.values[row * self.dimension..][..self.dimension])
    }
}

/// The columns of the id and of the coordinates, and whether those are degrees.
fn columns(table: &Table, dimension: Option<usize>) -> Result<(usize, Vec<usize>, bool)> {
    let fields = table.fields();
    let role = |j: usize| table.name(j).and_then(heading);
    // A column of words is no coordinate, whatever its name.
    let holds = |j: usize, wanted| role(j) == Some(wanted) && table.numbers_or_missing(j).is_ok();
    let named = |wanted: Heading| fields.iter().copied().find(|&j| holds(j, wanted));
    let lengths = named(Heading::X).zip(named(Heading::Y));
    let degrees = named(Heading::Latitude).zip(named(Heading::Longitude));
    let refuse = || {
        let error = Error::input(format!("it has {} columns", fields.len()));
        error.remedy("write it as id,x,y[,z] or id,lat,lon[,alt], under such a header")
    };
    let mut axes: Vec<usize> = match lengths.or(degrees) {
        Some((first, second)) => [first, second].into_iter().chain(named(Heading::Z)).collect(),
        None if (3..=4).contains(&fields.len()) => fields[1..3].to_vec(),
        None => return Err(refuse()),
    };
    let mut rest: Vec<usize> = fields.iter().copied().filter(|j| !axes.contains(j)).collect();
    let id = rest.iter().find(|&&j| role(j) == Some(Heading::Id)).or(rest.first());
    let id = *id.ok_or_else(refuse)?;
    // What is left could be a third coordinate.
    rest.retain(|&j| {
        j != id && matches!(role(j), None | Some(Heading::Z)) && table.numbers_or_missing(j).is_ok()
    });
    match (&rest[..], dimension) {
        (_, Some(2)) => axes.truncate(2),
        _ if axes.len() == 3 || rest.is_empty() => {}
        (&[last], _) if dimension.is_some() || !table.has_header() || role(last).is_some() => {
            axes.push(last)
        }
        _ => {
            let name = table.name(rest[0]).unwrap_or("unnamed");
            return Err(Error::input(format!(
                "column {name:?} may or may not be a third coordinate"
            ))
            .remedy("head it z if it is, or set data.dimension = 2"));
        }
    }
    if let Some(wanted) = dimension.filter(|&wanted| wanted != axes.len()) {
        return Err(Error::input(format!(
            "it has {} coordinates, but the map has {wanted}",
            axes.len()
        )));
    }
    Ok((id, axes, lengths.is_none() && degrees.is_some()))
}
