//! Which axis of an array of k-space is time.

use num_complex::Complex64;

/// The axis of `kspace`, in C order of shape `stored`, that behaves as time does, if one clearly does.
///
/// Along a spatial axis, k-space has its energy near zero frequency, and neighbours differ. Along
/// time the energy is level, and neighbours are nearly equal.
pub fn detect_frame_axis(stored: [usize; 3], kspace: &[Complex64]) -> Option<usize> {
    // By how much an axis must lead both others.
    const FLATTER: f64 = 1.5;
    const SMOOTHER: f64 = 4.0;
    let profiles = [0, 1, 2].map(|axis| AxisProfile::new(stored, kspace, axis));
    let leader = |leads: fn(&AxisProfile, &AxisProfile) -> bool| {
        (0..3).find(|&a| (0..3).all(|b| a == b || leads(&profiles[a], &profiles[b])))
    };
    leader(|a, b| a.flatness > FLATTER * b.flatness).or_else(|| {
        leader(|a, b| SMOOTHER * a.change < b.change && FLATTER * a.flatness > b.flatness)
    })
}

struct AxisProfile {
    /// `(sum e)^2 / (n sum e^2)` for the mean energy `e` of the measured samples at each of the
    /// `n` places along the axis that have any: 1 if it is level, and `1 / n` for a single peak.
    flatness: f64,
    /// One less the absolute correlation of each measured sample with the next along the axis.
    change: f64,
}

impl AxisProfile {
    fn new(shape: [usize; 3], kspace: &[Complex64], axis: usize) -> Self {
        let (len, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
        let scale = kspace.iter().map(|z| z.l1_norm()).fold(0.0, f64::max).recip();
        let mut energies = vec![(0.0, 0.0); len];
        let (mut correlation, mut total) = (Complex64::ZERO, 0.0);
        for slab in kspace.chunks(len * stride) {
            let mut previous = vec![Complex64::ZERO; stride];
            for (samples, (energy, count)) in slab.chunks(stride).zip(&mut energies) {
                for (sample, before) in
                    samples.iter().zip(&mut previous).filter(|it| *it.0 != Complex64::ZERO)
                {
                    let sample = sample * scale;
                    (*energy, *count) = (*energy + sample.norm_sqr(), *count + 1.0);
                    if *before != Complex64::ZERO {
                        correlation += sample * before.conj();
                        total += 0.5 * (sample.norm_sqr() + before.norm_sqr());
                    }
                    *before = sample;
                }
            }
        }
        let means = energies.iter().filter(|it| it.1 > 0.0).map(|(energy, count)| energy / count);
        let (sum, squares): (f64, f64) = (means.clone().sum(), means.clone().map(|e| e * e).sum());
        let change = if total > 0.0 { 1.0 - correlation.norm() / total } else { 1.0 };
        Self { flatness: sum * sum / (means.count() as f64 * squares), change }
    }
}
