//! A file of ranges: two ids, a distance, and perhaps a weight, a deviation or a variance.

use std::collections::HashSet;
use std::path::PathBuf;

use super::header::{Heading, Uncertainty, heading, unit};
use crate::applications::localization::Measurement;
use crate::error::{Error, Result};
use crate::io::{ColumnRef, Labels, ReadOptions, Table, read_table};

const NAME_THE_FIELDS: &str =
    "name the two ids and the distance, as in data.fields = [\"tag\", \"anchor\", \"range\"]";

#[derive(Debug, Clone)]
pub(crate) struct RangesFile {
    pub(crate) path: PathBuf,
    pub(crate) options: ReadOptions,
    /// Three or four columns, or none for all of the file's.
    pub(crate) fields: Vec<ColumnRef>,
    /// `None` leaves it to the header.
    pub(crate) uncertainty: Option<Uncertainty>,
    /// What takes the ranges into the anchors' unit. `None` leaves it to the headers.
    pub(crate) scale: Option<f64>,
    /// Whether a row with a missing value is left out, or is an error.
    pub(crate) drops_missing: bool,
}

pub(super) struct Ranges {
    /// Every id of a row that was kept.
    pub(super) ids: Vec<String>,
    /// Between positions in `ids`. A range of weight 0 is left out.
    pub(super) measurements: Vec<Measurement>,
    /// Whether the weights are inverse variances that the file states.
    pub(super) has_deviations: bool,
}

impl RangesFile {
    /// `wanted` is the anchors' unit in metres. Ranges whose header names another are converted.
    pub(super) fn read(&self, wanted: Option<f64>) -> Result<Ranges> {
        let table = read_table(&self.path, &self.options)?;
        table.warn();
        let (fields, uncertainty) = self.roles(&table).map_err(|e| e.in_file(&self.path))?;
        let labels =
            |j| if self.drops_missing { table.labels_with_gaps(j) } else { table.labels(j) };
        let numbers =
            |j| if self.drops_missing { table.numbers_or_missing(j) } else { table.numbers(j) };
        let remedy = |error: Error| match error.to_string().contains("missing value") {
            true => error.remedy("fill it in, or set data.missing = \"drop\""),
            false => error,
        };
        let ends: [Labels; 2] =
            [labels(fields[0]).map_err(remedy)?, labels(fields[1]).map_err(remedy)?];
        let distances = numbers(fields[2]).map_err(remedy)?;
        let fourth = fields.get(3).map(|&j| numbers(j).map_err(remedy)).transpose()?;

        let stated = |k: usize| table.name(*fields.get(k)?).and_then(unit);
        let converted = stated(2).zip(wanted).map_or(1.0, |(own, wanted)| own / wanted);
        let factor = self.scale.unwrap_or(converted);
        let spread_factor = match uncertainty {
            Uncertainty::Weight => 1.0,
            Uncertainty::Deviation => stated(3)
                .zip(stated(2).or(wanted.map(|unit| unit * factor)))
                .map_or(factor, |(own, ranges)| factor * own / ranges),
            Uncertainty::Variance => factor * factor,
        };
        let path = self.path.display();

        let (mut ids, mut measurements, mut dropped) = (Vec::new(), vec![], 0);
        let mut numbering = std::collections::HashMap::new();
        for (row, &distance) in distances.iter().enumerate() {
            let value = fourth.as_ref().map_or(1.0, |values| values[row]);
            let pair = ends[0].try_get(row).zip(ends[1].try_get(row));
            let Some((from, to)) = pair.filter(|_| !distance.is_nan() && !value.is_nan()) else {
                dropped += 1;
                continue;
            };
            let weight = uncertainty.weight(value * spread_factor);
            if distance < 0.0 || value < 0.0 {
                let error = table.fault(row, "a distance, a weight or a deviation is negative");
                return Err(error.remedy("correct the row or remove it"));
            } else if !weight.is_finite() {
                let error = table.fault(row, "a deviation or a variance is 0");
                return Err(error.remedy("give the instrument's resolution instead"));
            } else if from == to {
                let error = table.fault(row, format!("a range joins node {to} to itself"));
                return Err(error.remedy("remove the row"));
            }
            let [from, to] = [from, to].map(|id| {
                *numbering.entry(id).or_insert_with(|| {
                    ids.push(id.to_owned());
                    ids.len() - 1
                })
            });
            if weight > 0.0 {
                measurements.push(Measurement { from, to, distance: factor * distance, weight });
            }
        }
        if dropped > 0 {
            let rows = distances.len();
            tracing::warn!("{path}: dropped {dropped} of {rows} rows, which have a missing value");
        }
        Ok(Ranges { ids, measurements, has_deviations: uncertainty != Uncertainty::Weight })
    }

    /// The three or four columns, and what the fourth holds.
    fn roles(&self, table: &Table) -> Result<(Vec<usize>, Uncertainty)> {
        let role = |j: usize| table.name(j).and_then(heading);
        let is_named = !self.fields.is_empty();
        let named = self.fields.iter().map(|field| table.find(field));
        let mut fields = if is_named { named.collect::<Result<_>>()? } else { table.fields() };
        if fields.iter().collect::<HashSet<_>>().len() < fields.len() {
            return Err(Error::input("data.fields names a column twice"));
        } else if !(3..=4).contains(&fields.len()) {
            let remedy = format!("write it as i,j,distance[,weight], or {NAME_THE_FIELDS}");
            return Err(Error::input(format!("it has {} columns", fields.len())).remedy(remedy));
        }
        let is_distance = |k: &usize| role(fields[*k]) == Some(Heading::Distance);
        if let Some(k) =
            (0..fields.len()).find(is_distance).filter(|_| !is_named && !is_distance(&2))
        {
            let cause = format!("its header has the distance in column {}, not 3", k + 1);
            return Err(Error::input(cause).remedy(NAME_THE_FIELDS));
        }
        let Some(&fourth) = fields.get(3) else {
            return match self.uncertainty {
                None => Ok((fields, Uncertainty::Weight)),
                Some(_) => {
                    Err(Error::input("data.uncertainty is set, but there is no fourth field")
                        .remedy(
                            "add that column to the file and to data.fields, or remove the key",
                        ))
                }
            };
        };
        let name = table.name(fourth);
        let is_constant =
            || table.numbers(fourth).is_ok_and(|all| all.iter().all(|&it| it == all[0]));
        let uncertainty = match (self.uncertainty, role(fourth)) {
            (Some(given), _) | (_, Some(Heading::Uncertainty(given))) => given,
            (_, Some(Heading::Unrelated)) if !is_named => {
                fields.pop();
                Uncertainty::Weight
            }
            // Whatever equal values stand for, they weigh the ranges equally.
            _ if is_constant() => Uncertainty::Weight,
            _ => {
                let column =
                    name.map_or("the fourth column".into(), |name| format!("column {name:?}"));
                return Err(Error::input(format!("{column} may hold weights or their opposite")).remedy(
                    "set data.uncertainty to \"weight\", \"deviation\" or \"variance\", or leave \
                     the column out with data.fields",
                ));
            }
        };
        Ok((fields, uncertainty))
    }
}
