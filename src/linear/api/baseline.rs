//! The baseline hazard of a Cox model, and the survival curves that it gives.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::Data;
use super::validation::{NON_NEGATIVE, require, require_each, require_length};
use crate::error::{Error, ErrorKind, Result};
use crate::linear::{Loss, Ties};

/// The cumulative hazard of a row whose linear predictor is `center`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    /// The weighted mean of the training rows' linear predictors.
    pub center: f64,
    /// One for each stratum.
    pub strata: Vec<Hazard>,
}

/// A step function that rises at each time with an event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Hazard {
    /// Its label in [`Data::strata`]; 0 if there are none.
    pub stratum: usize,
    /// In increasing order.
    pub times: Vec<f64>,
    /// The value from each of those times on.
    pub cumulative: Vec<f64>,
}

impl Baseline {
    /// Breslow's estimate, from the times, events, strata and weights of the training `data` and
    /// its linear predictors `z`, offset included. At each time the hazard rises by the weight of
    /// the events over the sum of `w exp(z - center)` of the rows at risk.
    ///
    /// # Errors
    /// If the data does not suit the Cox loss, or `z` has not one finite value for each row.
    pub fn breslow(data: &Data<'_>, z: &[f64]) -> Result<Self> {
        let mut data = data.clone();
        data.validate(Loss::Cox { ties: Ties::Breslow })?;
        if z.len() != data.target.len() || !z.iter().all(|z| z.is_finite()) {
            return Err(Error::of(ErrorKind::Shape, "each row needs a finite linear predictor"));
        }
        data.tie_times();
        let stratum = |row: usize| data.strata.as_ref().map_or(0, |strata| strata[row]);
        let (time, mut rows) = (&data.target, data.counted_rows().collect::<Vec<_>>());
        rows.sort_by(|&a, &b| stratum(a).cmp(&stratum(b)).then(time[b].total_cmp(&time[a])));
        let sum = |rows: &[usize], term: &dyn Fn(usize) -> f64| -> f64 {
            rows.iter().map(|&row| data.weight(row) * term(row)).sum()
        };
        let center = sum(&rows, &|row| z[row]) / sum(&rows, &|_| 1.0);
        let hazard = |rows: &[usize]| {
            let (mut at_risk, mut rises) = (0.0, vec![]);
            for tied in rows.chunk_by(|&a, &b| time[a] == time[b]) {
                at_risk += sum(tied, &|row| (z[row] - center).exp());
                let events = sum(tied, &|row| data.is_event(row).into());
                rises.extend((events > 0.0).then_some((time[tied[0]], events / at_risk)));
            }
            let mut total = 0.0;
            let accumulated = rises.into_iter().rev().map(|(time, rise)| {
                total = (total + rise).min(f64::MAX);
                (time, total)
            });
            let (times, cumulative) = accumulated.unzip();
            Hazard { stratum: stratum(rows[0]), times, cumulative }
        };
        let strata = rows.chunk_by(|&a, &b| stratum(a) == stratum(b)).map(hazard).collect();
        Ok(Self { center, strata })
    }

    /// For each linear predictor in `z`, the probability of outliving each of `times`. A curve is
    /// level after its stratum's last event.
    ///
    /// # Errors
    /// If a time is negative, or a row's stratum is unknown or needed and not given.
    pub fn survival(
        &self,
        z: &[f64],
        strata: Option<&[usize]>,
        times: &[f64],
    ) -> Result<Array2<f64>> {
        require_each(("times", times), NON_NEGATIVE, ErrorKind::Setting)?;
        require_length("strata", strata.map_or(z.len(), <[_]>::len), z.len(), "rows")?;
        let cause = || "the model has strata, so each row needs one".into();
        require(strata.is_some() || self.strata.len() == 1, ErrorKind::Setting, cause)?;
        let mut curves = Array2::zeros((z.len(), times.len()));
        for (row, mut curve) in curves.rows_mut().into_iter().enumerate() {
            let is_own = |it: &&Hazard| strata.is_none_or(|strata| strata[row] == it.stratum);
            let hazard = self.strata.iter().find(is_own).ok_or_else(|| {
                let cause = format!("the stratum of row {} was not seen in training", row + 1);
                Error::of(ErrorKind::Target, cause)
            })?;
            for (survival, time) in curve.iter_mut().zip(times) {
                let last = hazard.times.partition_point(|it| it <= time).checked_sub(1);
                let cumulative = last.and_then(|k| hazard.cumulative.get(k)).unwrap_or(&0.0);
                *survival = (-(cumulative.ln() + z[row] - self.center).exp()).exp();
            }
        }
        Ok(curves)
    }
}
