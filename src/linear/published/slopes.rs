//! What a worker derives from `x` in order to know the loss's slopes.

use std::ops::Range;

use super::gram::GramView;
use super::instance::Instance;

/// One worker's knowledge of the loss, in one of its forms.
pub(super) trait Slopes: Send {
    /// Moves `coordinate` by `change`.
    fn absorb(&mut self, instance: &Instance<'_>, coordinate: usize, change: f64);

    /// The loss's slope along `coordinate`, and its curvature with the proximal term added.
    fn model(&mut self, instance: &Instance<'_>, coordinate: usize, weight: f64) -> (f64, f64);

    /// Its multiply-adds since the last call.
    fn take_work(&mut self) -> f64;

    /// Prepares a shared view for a response of these coordinates. False if it cannot give one yet.
    fn begin(&mut self, _instance: &Instance<'_>, _coordinates: Range<usize>) -> bool {
        true
    }

    /// Tells the shared views that the block whose coordinates begin at `first` has moved.
    fn send(&mut self, _instance: &Instance<'_>, _first: usize, _change: &[f64]) {}

    /// See [`crate::schedule::UpdateRule::exchange`].
    fn exchange(&mut self, _instance: &Instance<'_>, _weight: f64) -> bool {
        true
    }
}

impl Slopes for GramView<'_> {
    fn absorb(&mut self, _: &Instance<'_>, k: usize, change: f64) {
        self.absorb(k, change);
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        let length = instance.problem.norm(instance.order[k]);
        (self.slope(&instance.start, k), (1.0 + weight) * length.powi(2))
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64
    }
}
