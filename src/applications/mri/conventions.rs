//! Where a scan has zero frequency and the image's origin, and whether the model can help it.

use num_complex::Complex64;

use super::Scan;

impl Scan {
    /// Whether zero frequency is in the middle: most of an image's energy is at low frequencies.
    pub fn looks_centred(&self) -> bool {
        let [_, height, width] = self.shape;
        let inner =
            |k: usize, len: usize| if (len..3 * len).contains(&(4 * k + 2)) { 1.0 } else { -1.0 };
        let vote = |k: usize| {
            self.kspace[k].norm() * (inner(k / width % height, height) + inner(k % width, width))
        };
        (0..self.mask.len()).filter(|&k| self.mask[k]).map(vote).sum::<f64>() > 0.0
    }

    /// The mean of `cos(2 pi d / n)` over both axes and over the energy of the mean frame, where
    /// `d` is the distance from the origin: 1 for a point there, and -1 for one half an image away.
    ///
    /// By the Wiener-Khinchin theorem, it is the correlation of neighbours in k-space.
    pub fn centrality(&self) -> f64 {
        let [_, height, width] = self.shape;
        let scale = self.kspace.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        let mean = |pixel: usize| {
            let measured =
                (pixel..self.mask.len()).step_by(height * width).filter(|&k| self.mask[k]);
            let count = measured.clone().count() as f64;
            (count > 0.0)
                .then(|| measured.map(|k| self.kspace[k] / scale).sum::<Complex64>() / count)
        };
        let means: Vec<Option<Complex64>> = (0..height * width).map(mean).collect();
        let (mut correlation, mut total) = (0.0, f64::MIN_POSITIVE);
        for (k, own) in means.iter().enumerate() {
            let (h, w) = (k / width, k % width);
            let neighbours = [(h + 1) % height * width + w, h * width + (w + 1) % width];
            for next in neighbours.into_iter().filter(|&next| next != k) {
                let Some((a, b)) = own.zip(means[next]) else { continue };
                correlation += (a * b.conj()).re;
                total += 0.5 * (a.norm_sqr() + b.norm_sqr());
            }
        }
        correlation / total
    }

    /// Why sparsity along time cannot recover what is missing, if it cannot.
    pub fn temporal_defect(&self) -> Option<&'static str> {
        let mut masks = self.mask.chunks(self.shape[1] * self.shape[2]);
        let first = masks.next().filter(|first| first.contains(&false))?;
        match self.shape[0] {
            1 => Some("there is one frame and no time axis"),
            _ => masks.all(|mask| mask == first).then_some("every frame has the same mask"),
        }
    }
}
