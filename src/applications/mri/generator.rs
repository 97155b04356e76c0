//! A slice through a chest with a beating heart, and an undersampled scan of one beat.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::RngExt;
use rustfft::FftPlanner;

use super::Scan;
use crate::applications::random::{gaussian, seeded};
use crate::error::Result;
use crate::memory::require_memory;

/// What is measured at once.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Sampling {
    /// Whole rows of k-space, as a Cartesian scanner reads them.
    Lines,
    /// Single samples.
    Points,
}

/// One heartbeat in a slice through a chest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Phantom {
    /// Frames, height and width.
    pub shape: [usize; 3],
    /// Lines or points.
    pub sampling: Sampling,
    /// The fraction of k-space that is measured. Each frame has its own, denser at low frequencies.
    pub sampled: f64,
    /// The standard deviation of the noise on the real and on the imaginary part of each sample.
    pub noise: f64,
}

/// Centre, half-axes, brightness, and the fraction of its size that the beat takes away. Each
/// ellipse is painted over those before it. The image spans -1 to 1.
const ORGANS: [([f64; 2], [f64; 2], f64, f64); 14] = [
    ([0.0, 0.0], [0.92, 0.72], 0.7, 0.0),       // fat
    ([0.0, 0.0], [0.86, 0.66], 0.35, 0.0),      // muscle
    ([-0.46, 0.02], [0.3, 0.46], 0.06, 0.0),    // right lung
    ([0.48, 0.06], [0.28, 0.44], 0.06, 0.0),    // left lung
    ([0.0, 0.48], [0.11, 0.1], 0.55, 0.0),      // spine
    ([0.0, 0.52], [0.04, 0.035], 0.85, 0.0),    // spinal canal
    ([0.0, -0.58], [0.1, 0.035], 0.6, 0.0),     // sternum
    ([0.16, 0.31], [0.06, 0.06], 0.9, -0.15),   // aorta
    ([-0.12, -0.18], [0.22, 0.26], 0.3, 0.12),  // right ventricle's wall
    ([-0.12, -0.18], [0.18, 0.22], 0.8, 0.25),  // its blood
    ([0.14, -0.12], [0.26, 0.27], 0.3, 0.1),    // left ventricle's wall
    ([0.14, -0.12], [0.19, 0.2], 1.0, 0.4),     // its blood
    ([0.21, -0.17], [0.028, 0.028], 0.3, -0.3), // papillary muscles
    ([0.19, -0.04], [0.025, 0.025], 0.3, -0.3),
];

impl Phantom {
    /// The scan whose mask and noise `seed` gives.
    pub fn generate(&self, seed: u64) -> Result<Scan> {
        let [frames, height, width] = self.shape;
        let size = self.shape.iter().fold(64_u128, |size, &len| size.saturating_mul(len as u128));
        require_memory(size, "the phantom")?;
        let images: Vec<Complex64> = (0..frames).flat_map(|t| self.frame(t)).collect();
        let (kspace, mask) = (vec![Complex64::ZERO; images.len()], vec![false; images.len()]);
        let mut scan = Scan::new(self.shape, kspace, mask, true)?;
        scan.truth = Some(scan.point(&images));

        let (random, mut planner) = (&mut seeded(seed), FftPlanner::new());
        let (across, down) = (planner.plan_fft_forward(width), planner.plan_fft_forward(height));
        let (pixels, scale) = (height * width, ((height * width) as f64).sqrt().recip());
        let frequency = |k: usize, len: usize| 2.0 * k.min(len - k) as f64 / len as f64;
        let width_sampled = if self.sampling == Sampling::Lines { width } else { 1 };
        for t in 0..frames {
            let row = |k: usize| images[scan.index(t, k / width, k % width)];
            let mut rows: Vec<Complex64> = (0..pixels).map(row).collect();
            across.process(&mut rows);
            let column = |k: usize| rows[k % height * width + k / height];
            let mut columns: Vec<Complex64> = (0..pixels).map(column).collect();
            down.process(&mut columns);

            // Weighted sampling without replacement (Efraimidis and Spirakis 2006).
            let key = |k: usize| {
                let radius = frequency(k / width, height).hypot(frequency(k % width, width));
                let rarity = if radius < 0.03 { 0.0 } else { 0.2 + radius };
                (-(1.0 - random.random::<f64>()).ln() * rarity, k)
            };
            let mut keys: Vec<(f64, usize)> = (0..pixels).step_by(width_sampled).map(key).collect();
            keys.sort_by(|a, b| a.0.total_cmp(&b.0));
            keys.truncate((self.sampled * keys.len() as f64).round().max(1.0) as usize);
            for k in keys.into_iter().flat_map(|(_, first)| first..first + width_sampled) {
                let (h, w) = (k / width, k % width);
                let noise = Complex64::new(gaussian(random), gaussian(random)) * self.noise;
                let index = scan.index(t, h, w);
                (scan.kspace[index], scan.mask[index]) =
                    (columns[w * height + h] * scale + noise, true);
            }
        }
        Ok(scan)
    }

    /// Edges are a pixel and a half wide, and a smooth phase makes the image truly complex.
    fn frame(&self, t: usize) -> impl Iterator<Item = Complex64> {
        let [frames, height, width] = self.shape;
        let squeeze = (0.5 - 0.5 * (TAU * t as f64 / frames as f64).cos()).powf(1.5);
        let edge = 3.0 / height.min(width) as f64;
        (0..height * width).map(move |k| {
            let coordinate = |k: usize, len: usize| (2 * k + 1) as f64 / len as f64 - 1.0;
            let (x, y) = (coordinate(k % width, width), coordinate(k / width, height));
            let brightness = ORGANS.iter().fold(0.0, |below, &(centre, axes, own, beat)| {
                let (u, v) = ((x - centre[0]) / axes[0], (y - centre[1]) / axes[1]);
                let depth = (1.0 - beat * squeeze - (u * u + v * v).sqrt()) * axes[0].min(axes[1]);
                below + (own - below) * (0.5 + depth / edge).clamp(0.0, 1.0)
            });
            Complex64::from_polar(brightness, 0.6 * x - 0.4 * y + 0.5 * x * y)
        })
    }
}
