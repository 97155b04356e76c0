//! Where a scan has zero frequency and the image's origin, and whether the model can help it.

use num_complex::Complex64;

use super::Scan;

impl Scan {
    /// Whether zero frequency is in the middle or at the corners, if a sharp peak is near one of them.
    /// K-space has one, since most of an image's energy is at low frequencies.
    pub fn looks_centred(&self) -> Option<bool> {
        let [frames, height, width] = self.shape;
        let measured = (0..self.mask.len()).filter(|&k| self.mask[k]);
        let peak = measured
            .max_by(|&a, &b| self.kspace[a].norm_sqr().total_cmp(&self.kspace[b].norm_sqr()))?;
        // Most of an object is about as bright as its brightest part. Few samples are as large: some
        // forty a frame, of an object a quarter as wide as the image. Gaps are evidence of k-space.
        let is_large =
            |k: &usize| self.mask[*k] && 4.0 * self.kspace[*k].norm() > self.kspace[peak].norm();
        let large = (0..self.mask.len()).filter(is_large).count();
        if 6 * large > self.mask.len()
            || large > 40 * frames && !self.kspace.contains(&Complex64::ZERO)
        {
            return None;
        }
        let is_near = |centred: bool, k: usize, len: usize| {
            let offset = k.abs_diff(if centred { len / 2 } else { 0 });
            offset.min(len - offset) <= len.div_ceil(8)
        };
        [true, false].into_iter().find(|&it| {
            is_near(it, peak / width % height, height) && is_near(it, peak % width, width)
        })
    }

    /// Whether the mask is plainly denser at the highest frequencies than at the lowest, as one with
    /// the other `fftshift` is.
    pub fn samples_the_edges(&self) -> bool {
        let [frames, height, width] = self.shape;
        let band = |len: usize, first: usize| {
            (0..len.div_ceil(4)).map(move |k| (first + k + len - len / 8) % len)
        };
        let rate = |[h, w]: [usize; 2]| {
            let places = band(height, h).flat_map(|h| band(width, w).map(move |w| (h, w)));
            let taken = places
                .clone()
                .map(|(h, w)| (0..frames).filter(|&t| self.mask[self.index(t, h, w)]).count());
            taken.sum::<usize>() as f64 / (frames * places.count()) as f64
        };
        let (low, high) = (rate([0, 0]), rate([height / 2, width / 2]));
        // Four standard errors of a uniformly random mask of whole lines.
        let chance = 4.0
            * ((low + high) * (1.0 - 0.5 * (low + high))
                / (frames * height.min(width).div_ceil(4)) as f64)
                .sqrt();
        high > 1.5 * low && high - low > chance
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
