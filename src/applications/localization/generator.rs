//! A sensor network in the unit square or cube, as in Kumar, Jain and Rajawat (2017).

use rand::RngExt;

use super::{KeepOut, Localization, Measurement, Survey};
use crate::applications::random::{gaussian, seeded};
use crate::error::{Error, Result};
use crate::linalg::kernels::distance;
use crate::memory::require_memory;

/// Random nodes that measure the distances to those near them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SensorField {
    /// 2 or 3.
    pub dimension: usize,
    /// Uniformly random nodes, not counting the anchors.
    pub nodes: usize,
    /// The centre comes first, then the points with coordinates 1/4 or 3/4, then random ones.
    pub anchors: usize,
    /// Nodes this close measure their distance.
    pub radio_range: f64,
    /// The standard deviation of the noise on every range.
    pub noise: f64,
}

impl SensorField {
    /// A node that falls in a keep-out disc is pushed out of it.
    pub fn generate(&self, keep_out: KeepOut, seed: u64) -> Result<Localization> {
        let Self { dimension, nodes, anchors, radio_range, .. } = *self;
        let count = nodes as f64 + anchors as f64;
        let heard = count * (2.0 * radio_range).min(1.0).powi(dimension as i32);
        require_memory((count * (200.0 + 64.0 * heard)) as u128, "the sensor network")?;
        let random = &mut seeded(seed);
        let mut places: Vec<f64> = (0..nodes * dimension).map(|_| random.random()).collect();
        for (anchor, axis) in (0..anchors).flat_map(|k| (0..dimension).map(move |axis| (k, axis))) {
            places.push(match anchor.checked_sub(1) {
                None => 0.5,
                Some(corner) if corner < 1 << dimension => 0.25 + 0.5 * (corner >> axis & 1) as f64,
                Some(_) => random.random(),
            });
        }
        let ids: Vec<String> = (1..=nodes + anchors).map(|id| id.to_string()).collect();
        let fixed = places[nodes * dimension..].to_vec();
        let survey = Survey { dimension, ids, anchors: fixed, keep_out, ..Survey::default() };
        let unmeasured = Localization::new(survey.clone())?;
        unmeasured.leave_discs(&mut places[..nodes * dimension])?;

        let place = |node: usize| &places[node * dimension..][..dimension];
        let mut order: Vec<usize> = (0..nodes + anchors).collect();
        order.sort_by(|&a, &b| place(a)[0].total_cmp(&place(b)[0]));
        let mut ranges = vec![];
        for (k, &from) in order.iter().enumerate() {
            let near = |&&to: &&usize| place(to)[0] - place(from)[0] <= radio_range;
            for &to in order[k + 1..].iter().take_while(near) {
                let apart = distance(place(from), place(to));
                if apart <= radio_range && from.min(to) < nodes {
                    let distance = (apart + self.noise * gaussian(random)).abs();
                    ranges.push(Measurement { from, to, distance, weight: 1.0 });
                }
            }
        }
        if ranges.iter().all(|range| range.from.max(range.to) < nodes) {
            let error = Error::input("no node is within radio range of an anchor");
            return Err(error.remedy("raise data.radio_range"));
        }
        let mut instance = Localization::new(Survey { ranges, ..survey })?;
        instance.truth = Some(places[..nodes * dimension].to_vec());
        Ok(instance)
    }
}
