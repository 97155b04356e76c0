//! The table of sensors: a row `x,y[,z],distance,bound` for each.

use std::path::PathBuf;

use crate::applications::source::Annulus;
use crate::config::Section;
use crate::config::data::{columns, read_options};
use crate::config::form::Choice;
use crate::error::{Error, Result};
use crate::io::{ColumnRef, ReadOptions, Table, read_table};
use crate::kinds::network::names::ids;

/// The standard deviations that make a bound.
const DEVIATIONS: f64 = 3.0;

const DISTANCE: &[&str] = &["distance", "range", "dist"];
const BOUND: &[&str] = &["bound", "tolerance"];
const DEVIATION: &[&str] = &["std", "sd", "stddev", "stdev", "sigma", "deviation"];
const VARIANCE: &[&str] = &["var", "variance"];
const LATITUDE: &[&str] = &["lat", "latitude"];
const LONGITUDE: &[&str] = &["lon", "long", "lng", "longitude"];
const AXES: [&[&str]; 3] = [&["x", "easting"], &["y", "northing"], &["z", "height", "altitude"]];

pub(crate) struct Sensors {
    pub(super) annuli: Vec<Annulus>,
    pub(super) ids: Option<Vec<String>>,
}

pub(super) struct SensorFile {
    path: PathBuf,
    options: ReadOptions,
    /// The coordinates, the distance and the bound; empty if the header is to tell.
    fields: Vec<ColumnRef>,
    drops_gaps: bool,
}

/// Whether a word of the column's name, such as `std` in `range_std`, is among `words`.
fn is_headed(table: &Table, column: usize, words: &[&str]) -> bool {
    let name = table.name(column).unwrap_or_default().to_lowercase();
    name.split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
}

impl SensorFile {
    pub(super) fn read(path: PathBuf, data: &Section) -> Result<Self> {
        let fields = columns(data, "fields")?;
        if data.has("fields") && !(4..=5).contains(&fields.len()) {
            let error = data.error("fields", format!("names {} columns", fields.len()));
            return Err(error.remedy("name those of x, y, perhaps z, the distance and the bound"));
        }
        let drops_gaps =
            data.or("missing", Choice(&[("error", false), ("drop", true)]), "error")?;
        Ok(Self { path, options: read_options(data)?, fields, drops_gaps })
    }

    /// By `data.fields`, or by name if all have theirs, or else in order.
    fn columns(&self, table: &Table) -> Result<Vec<usize>> {
        let all = table.fields();
        let spread = [BOUND, DEVIATION, VARIANCE].concat();
        let named = |words: &[&str]| {
            let is_exact = |&&j: &&usize| {
                words
                    .iter()
                    .any(|word| table.name(j).is_some_and(|it| it.eq_ignore_ascii_case(word)))
            };
            let has_word = |&&j: &&usize| {
                is_headed(table, j, words) && (words == spread || !is_headed(table, j, &spread))
            };
            all.iter().find(is_exact).or_else(|| all.iter().find(has_word)).copied()
        };
        let axes = &AXES[..if named(AXES[2]).is_some() { 3 } else { 2 }];
        let by_name = axes
            .iter()
            .map(|axis| named(axis))
            .chain([named(DISTANCE), named(BOUND).or(named(&spread))]);
        let columns = match self.fields.is_empty() {
            true => by_name.collect::<Option<Vec<_>>>().unwrap_or_else(|| all.clone()),
            false => self.fields.iter().map(|field| table.find(field)).collect::<Result<_>>()?,
        };
        let refuse = |cause: String, remedy: &str| {
            Err(Error::input(cause).in_file(&self.path).remedy(remedy))
        };
        let is_angle =
            |&&j: &&usize| is_headed(table, j, LATITUDE) || is_headed(table, j, LONGITUDE);
        let name = |j: usize| table.name(j).unwrap_or_default();
        if let Some(&j) = columns.iter().find(is_angle) {
            let cause = format!("column {:?} is in degrees, which are no distances", name(j));
            refuse(cause, "project the positions, for example to UTM, in the unit of the ranges")
        } else if !(4..=5).contains(&columns.len()) || table.rows() == 0 {
            let cause =
                format!("the sensors' table has {} rows and {} columns", table.rows(), all.len());
            refuse(cause, "give a row `x,y,distance,bound` for each sensor, or set data.fields")
        } else if let Some(&j) = columns.last().filter(|&&j| is_headed(table, j, &["weight"])) {
            let cause = format!("column {:?} holds weights, where a bound is needed", name(j));
            refuse(cause, "give the largest error of each distance, or its deviation under `std`")
        } else if self.fields.is_empty() && is_headed(table, columns[0], &["id", "name"]) {
            let cause = format!("column {:?} holds ids, where x is expected", name(columns[0]));
            refuse(cause, "name the columns of x, y, the distance and the bound in data.fields")
        } else {
            Ok(columns)
        }
    }

    pub(super) fn load(&self) -> Result<Sensors> {
        let table = read_table(&self.path, &self.options)?;
        table.warn();
        let (columns, path) = (self.columns(&table)?, self.path.display());
        let numbers = |&j: &usize| {
            if self.drops_gaps { table.numbers_or_missing(j) } else { table.numbers(j) }
        };
        let values = columns.iter().map(numbers).collect::<Result<Vec<_>>>()?;
        let (axes, [distances, spreads]) =
            values.split_last_chunk().expect("there are four or five");
        let [is_deviation, is_variance] =
            [DEVIATION, VARIANCE].map(|words| is_headed(&table, columns[columns.len() - 1], words));
        if is_deviation || is_variance {
            tracing::warn!("{path}: each bound is taken as {DEVIATIONS} standard deviations");
        }
        let sensor = |row: usize| {
            let (distance, spread) = (distances[row], spreads[row]);
            let bound = match (is_deviation, is_variance) {
                (true, _) => DEVIATIONS * spread,
                (_, true) => DEVIATIONS * spread.sqrt(),
                _ => spread,
            };
            if spread < 0.0 || distance + bound <= 0.0 {
                return Err(
                    table.fault(row, "a bound must be 0 or more, and distance + bound positive")
                );
            }
            Ok(Annulus { centre: axes.iter().map(|axis| axis[row]).collect(), distance, bound })
        };
        let whole =
            (0..table.rows()).filter(|&row| values.iter().all(|column| !column[row].is_nan()));
        let sensors = whole.clone().map(sensor).collect::<Result<Vec<_>>>()?;
        if sensors.is_empty() {
            return Err(Error::input("every sensor's row has a missing value").in_file(&self.path));
        } else if sensors.len() < table.rows() {
            tracing::warn!(
                "{path}: dropped {} of {} rows, which have a missing value",
                table.rows() - sensors.len(),
                table.rows()
            );
        }
        let ids = ids(&table).map(|ids| whole.map(|row| ids[row].clone()).collect());
        Ok(Sensors { annuli: sensors, ids })
    }
}
