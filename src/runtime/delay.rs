//! Statistics of delays, kept per worker and merged at the end.

use serde::ser::SerializeMap;

/// The delay of an update is the number of other workers' updates that were made before it and
/// that it did not see.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Delays {
    /// Bin 0 counts updates with no delay, and bin `k` those in `2^(k-1) .. 2^k`.
    bins: Vec<u64>,
    sum: f64,
    max: u64,
    /// Whether some updates were given the delay at the end of their batch, an upper bound.
    is_bound: bool,
}

impl Delays {
    /// Records `updates` updates that were made between two reads, the last with this `delay`.
    #[inline]
    pub(crate) fn record(&mut self, delay: u64, updates: u64) {
        if updates > 0 {
            self.count((u64::BITS - delay.leading_zeros()) as usize, updates);
            self.sum += delay as f64 * updates as f64;
            self.max = self.max.max(delay);
            self.is_bound |= updates > 1 && delay > 0;
        }
    }

    /// Records an update whose delay is not known exactly.
    pub(crate) fn record_estimate(&mut self, delay: u64) {
        self.record(delay, 1);
        self.is_bound = true;
    }

    #[inline]
    fn count(&mut self, bin: usize, updates: u64) {
        if bin >= self.bins.len() {
            self.bins.resize(bin + 1, 0);
        }
        self.bins[bin] += updates;
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (bin, &updates) in other.bins.iter().enumerate() {
            self.count(bin, updates);
        }
        self.sum += other.sum;
        self.max = self.max.max(other.max);
        self.is_bound |= other.is_bound;
    }

    /// The delays of several processes together. `gather` joins their lists of numbers.
    pub(crate) fn pooled(&self, gather: impl FnOnce(&[f64]) -> Vec<f64>) -> Self {
        let mut own = vec![self.sum, self.max as f64, self.is_bound.into()];
        own.extend(self.bins.iter().map(|&updates| updates as f64));
        own.resize(3 + u64::BITS as usize + 1, 0.0);
        let mut all = Self::default();
        for numbers in gather(&own).chunks(own.len()) {
            let used = numbers.iter().rposition(|&number| number > 0.0).map_or(3, |last| last + 1);
            let bins = numbers[3..used.max(3)].iter().map(|&updates| updates as u64).collect();
            all.merge(&Self {
                bins,
                sum: numbers[0],
                max: numbers[1] as u64,
                is_bound: numbers[2] > 0.0,
            });
        }
        all
    }

    /// Over all updates.
    pub fn mean(&self) -> f64 {
        self.sum / self.bins.iter().sum::<u64>().max(1) as f64
    }

    /// The longest.
    pub fn max(&self) -> u64 {
        self.max
    }

    /// Otherwise the mean, the maximum and the histogram are estimates, which err high.
    pub fn are_exact(&self) -> bool {
        !self.is_bound
    }
}

impl serde::Serialize for Delays {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Bin {
            from: u64,
            to: u64,
            updates: u64,
        }
        let bin = |(bin, &updates): (usize, &u64)| {
            let end = 1_u64 << bin;
            Bin { from: end / 2, to: end - 1, updates }
        };
        let mut map = serializer.serialize_map(Some(4))?;
        map.serialize_entry("mean", &self.mean())?;
        map.serialize_entry("max", &self.max)?;
        map.serialize_entry("exact", &self.are_exact())?;
        let histogram: Vec<_> = self.bins.iter().enumerate().map(bin).collect();
        map.serialize_entry("histogram", &histogram)?;
        map.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_delays_give_mean_maximum_and_bins() {
        let (mut first, mut second) = (Delays::default(), Delays::default());
        first.record(0, 2);
        second.record(1, 1);
        second.record(3, 1);
        first.merge(&second);
        let bins = [(0, 0, 2), (1, 1, 1), (2, 3, 1)].map(
            |(from, to, updates)| serde_json::json!({"from": from, "to": to, "updates": updates}),
        );
        assert_eq!(
            serde_json::to_value(first).unwrap(),
            serde_json::json!({"mean": 1.0, "max": 3, "exact": true, "histogram": bins})
        );
    }

    #[test]
    fn one_delay_for_a_batch_is_labelled_as_a_bound() {
        let (mut all, mut batched) = (Delays::default(), Delays::default());
        batched.record(5, 8);
        all.merge(&batched);
        assert!(!all.are_exact() && !all.pooled(<[f64]>::to_vec).are_exact());
    }
}
