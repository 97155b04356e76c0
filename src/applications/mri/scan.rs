//! A dynamic scan, and the change between images and coefficients.

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::error::{Error, ErrorKind, Result};

/// One coil's k-space for a series of frames. Arrays are in C order: frames, height, width.
#[derive(Debug, Clone)]
pub struct Scan {
    pub(crate) shape: [usize; 3],
    pub(crate) kspace: Vec<Complex64>,
    pub(crate) mask: Vec<bool>,
    /// Whether zero frequency is in the middle of k-space, not in its first corner.
    pub centred: bool,
    /// The same for the origin of the images.
    pub image_centred: bool,
    /// The true images as a point, where they are known.
    pub(crate) truth: Option<Vec<f64>>,
}

impl Scan {
    /// `kspace` is the orthonormal Fourier transform of each frame, of which only what `mask` marks
    /// is read. K-space and the images are both `centred`, or neither.
    pub fn new(
        shape: [usize; 3],
        kspace: Vec<Complex64>,
        mask: Vec<bool>,
        centred: bool,
    ) -> Result<Self> {
        let size = shape.iter().try_fold(1, |size: usize, &len| size.checked_mul(len));
        if kspace.is_empty() || [kspace.len(), mask.len()].map(Some) != [size; 2] {
            return Err(Error::of(ErrorKind::Shape, "k-space and its mask must fill the shape"));
        }
        crate::applications::require_finite(bytemuck::cast_slice(&kspace), "k-space")?;
        Ok(Self { shape, kspace, mask, centred, image_centred: centred, truth: None })
    }

    /// How many samples are measured.
    pub(crate) fn samples(&self) -> usize {
        self.mask.iter().filter(|&&taken| taken).count()
    }

    /// Where k-space holds row `h` and column `w` of frame `t`, counted from zero frequency.
    #[inline]
    pub(crate) fn index(&self, t: usize, h: usize, w: usize) -> usize {
        self.shifted_index(self.centred, t, h, w)
    }

    #[inline]
    fn shifted_index(&self, centred: bool, t: usize, h: usize, w: usize) -> usize {
        let [_, height, width] = self.shape;
        let shift = |k: usize, len: usize| {
            let shifted = if centred { k + len / 2 } else { k };
            if shifted >= len { shifted - len } else { shifted }
        };
        (t * height + shift(h, height)) * width + shift(w, width)
    }

    /// The array index of each of a point's coefficients, were it a frame and not a frequency.
    fn indices(&self) -> impl Iterator<Item = usize> {
        let [frames, height, width] = self.shape;
        let pixels = (0..width).flat_map(move |w| (0..height).map(move |h| (h, w)));
        pixels.flat_map(move |(h, w)| {
            (0..frames).map(move |t| self.shifted_index(self.image_centred, t, h, w))
        })
    }

    /// The point of `images`: the orthonormal Fourier transform along time of each pixel.
    pub(crate) fn point(&self, images: &[Complex64]) -> Vec<f64> {
        let scale = (self.shape[0] as f64).sqrt().recip();
        let mut series: Vec<Complex64> = self.indices().map(|k| images[k] * scale).collect();
        FftPlanner::new().plan_fft_forward(self.shape[0]).process(&mut series);
        series.iter().flat_map(|value| [value.re, value.im]).collect()
    }

    /// The images of a point.
    pub fn images(&self, x: &[f64]) -> Vec<Complex64> {
        let scale = (self.shape[0] as f64).sqrt().recip();
        let mut series = complex(x).to_vec();
        FftPlanner::new().plan_fft_inverse(self.shape[0]).process(&mut series);
        let mut images = vec![Complex64::ZERO; series.len()];
        self.indices().zip(series).for_each(|(k, value)| images[k] = value * scale);
        images
    }
}

pub(super) fn complex(x: &[f64]) -> &[Complex64] {
    bytemuck::cast_slice(x)
}

pub(super) fn complex_mut(x: &mut [f64]) -> &mut [Complex64] {
    bytemuck::cast_slice_mut(x)
}
