//! A file of positions: `id,x,y[,z]` or `id,lat,lon[,alt]`, with the columns found by their names.

use std::collections::HashMap;
use std::path::Path;

use super::header::{Heading, heading, unit};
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
    pub(super) fn read(path: &Path) -> Result<Self> {
        let table = read_table(path, &ReadOptions::default())?;
        table.warn();
        let (id, columns, in_degrees) = columns(&table, path)?;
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

    pub(super) fn find(&self, id: &str) -> Option<&[f64]> {
        self.rows.get(id).map(|row| &self.values[row * self.dimension..][..self.dimension])
    }
}

/// The columns of the id and of the coordinates, and whether those are degrees.
fn columns(table: &Table, path: &Path) -> Result<(usize, Vec<usize>, bool)> {
    let fields = table.fields();
    let role = |j: usize| table.name(j).and_then(heading);
    // A column of words is no coordinate, whatever its name.
    let holds = |j: usize, wanted| role(j) == Some(wanted) && table.numbers_or_missing(j).is_ok();
    let named = |wanted: Heading| fields.iter().copied().find(|&j| holds(j, wanted));
    let lengths = named(Heading::X).zip(named(Heading::Y));
    let degrees = named(Heading::Latitude).zip(named(Heading::Longitude));
    let refuse = || {
        let error = Error::input(format!("it has {} columns", fields.len())).in_file(path);
        error.remedy("write it as id,x,y[,z] or id,lat,lon[,alt], under such a header")
    };
    let mut axes = match lengths.or(degrees) {
        Some((first, second)) => [first, second].into_iter().chain(named(Heading::Z)).collect(),
        None if (3..=4).contains(&fields.len()) => fields[1..3].to_vec(),
        None => return Err(refuse()),
    };
    let mut rest = fields.iter().copied().filter(|j| !axes.contains(j));
    let (id, mut rest) = (rest.next().ok_or_else(refuse)?, rest.collect::<Vec<_>>());
    let is_named = lengths.or(degrees).is_some();
    let path = path.display();
    if let ([last], 2) = (&rest[..], axes.len())
        && matches!(role(*last), None | Some(Heading::Z))
        && (!is_named || table.numbers_or_missing(*last).is_ok())
    {
        if let Some(name) = table.name(*last).filter(|_| is_named) {
            tracing::warn!(
                "{path}: column {name:?} is read as z; remove it if it is no coordinate"
            );
        }
        axes.append(&mut rest);
    }
    if !rest.is_empty() {
        let names: Vec<_> = rest.iter().map(|&j| table.name(j).unwrap_or("unnamed")).collect();
        tracing::warn!("{path}: not read, since they are no coordinates: {}", names.join(", "));
    }
    Ok((id, axes, lengths.is_none() && degrees.is_some()))
}
