//! The misfit `|A x - y|^2 / 2` and its gradient, through FFTs.
//!
//! `A` transforms from temporal frequency to time, from space to k-space, and keeps the measured
//! samples. Its rows are orthonormal. One image column over all frames, a *slab*, fits in cache,
//! and takes the transforms along time and height together. If the mask is made of whole lines,
//! the transform along the width moves to the data, and the slabs are separate problems.

use std::sync::Arc;

use num_complex::Complex64;
use parking_lot::Mutex;
use rustfft::{Fft, FftPlanner};

use super::scan::{Scan, complex, complex_mut};
use crate::linalg::memory::zeroed;
use crate::sync::ThreadPool;

/// Lines of k-space that are gathered together from the slabs, to use whole cache lines.
const TILE: usize = 16;
/// The parallel tasks of a pass: fixed, so that sums do not depend on the number of threads.
const TASKS: usize = 16;

/// An unnormalised transform and its adjoint.
struct Axis {
    forward: Arc<dyn Fft<f64>>,
    adjoint: Arc<dyn Fft<f64>>,
}

pub(super) struct Operator {
    shape: [usize; 3],
    /// Time, height and width.
    axes: [Axis; 3],
    samples: MeasuredData,
}

/// A *line* is numbered `frame * height + row`.
enum MeasuredData {
    /// The measured lines, and slab after slab their values, transformed back along the width.
    Lines { lines: Vec<usize>, values: Vec<Complex64> },
    /// Per line, its measured columns and values; and a buffer for all slabs between the passes.
    Points { lines: Vec<Vec<(usize, Complex64)>>, between: Mutex<Vec<f64>> },
}

/// One worker's buffers for a slab.
pub(super) struct SlabScratch {
    by_pixel: Vec<Complex64>,
    by_frame: Vec<Complex64>,
    fft: Vec<Complex64>,
}

impl Operator {
    pub(super) fn new(scan: &Scan) -> Self {
        let ([frames, height, width], mut planner) = (scan.shape, FftPlanner::new());
        let mut axes = scan.shape.map(|len| Axis {
            forward: planner.plan_fft_forward(len),
            adjoint: planner.plan_fft_inverse(len),
        });
        let time = &mut axes[0];
        std::mem::swap(&mut time.forward, &mut time.adjoint);
        let measured = |line: usize| {
            let samples = (0..width).map(|w| (w, scan.index(line / height, line % height, w)));
            samples.filter(|&(_, k)| scan.mask[k]).map(|(w, k)| (w, scan.kspace[k])).collect()
        };
        let lines: Vec<Vec<(usize, Complex64)>> = (0..frames * height).map(measured).collect();
        if lines.iter().any(|line| (1..width).contains(&line.len())) {
            let between = Mutex::new(zeroed(2 * scan.kspace.len()));
            return Self {
                shape: scan.shape,
                axes,
                samples: MeasuredData::Points { lines, between },
            };
        }
        let scale = (width as f64).sqrt().recip();
        let mut rows: Vec<Complex64> = lines.iter().flatten().map(|(_, y)| y * scale).collect();
        axes[2].adjoint.process(&mut rows);
        let mut values = rows.clone();
        transpose(&rows, width, &mut values);
        let lines = (0..lines.len()).filter(|&line| !lines[line].is_empty()).collect();
        Self { shape: scan.shape, axes, samples: MeasuredData::Lines { lines, values } }
    }

    pub(super) fn is_separable(&self) -> bool {
        matches!(self.samples, MeasuredData::Lines { .. })
    }

    pub(super) fn scratch(&self) -> SlabScratch {
        let plans = self.axes.iter().flat_map(|axis| [&axis.forward, &axis.adjoint]);
        let fft = plans.map(|plan| plan.get_inplace_scratch_len()).max().unwrap_or(0);
        let slab = vec![Complex64::ZERO; self.shape[0] * self.shape[1]];
        SlabScratch { by_pixel: slab.clone(), by_frame: slab, fft: vec![Complex64::ZERO; fft] }
    }

    /// The misfit of the whole point, and its gradient if asked for.
    pub(super) fn misfit(&self, x: &[f64], gradient: Option<&mut [f64]>, pool: &ThreadPool) -> f64 {
        let ([frames, height, width], workers) = (self.shape, pool.workers_for(10 * x.len()));
        let size = 2 * frames * height;
        let (chunk, slab) = (size * width.div_ceil(TASKS), |w: usize| &x[w * size..][..size]);
        let MeasuredData::Points { lines, between } = &self.samples else {
            let mut outputs = gradient.map(|gradient| gradient.chunks_mut(chunk));
            let chunks =
                (0..x.len()).step_by(chunk).map(|k| (k, outputs.as_mut().and_then(Iterator::next)));
            let sums = pool.par_map(workers, chunks, |(first, output)| {
                let (mut scratch, mut slabs) = (self.scratch(), output.map(|g| g.chunks_mut(size)));
                let columns = first / size..width.min((first + chunk) / size);
                let misfit = |w| {
                    let gradient = slabs.as_mut().and_then(Iterator::next);
                    self.slab_misfit(w, slab(w), gradient, &mut scratch)
                };
                columns.map(misfit).sum::<f64>()
            });
            return sums.iter().sum();
        };
        let mut between = between.lock();
        pool.par_map(workers, between.chunks_mut(chunk).zip(x.chunks(chunk)), |(out, x)| {
            let mut scratch = self.scratch();
            for (out, x) in out.chunks_mut(size).zip(x.chunks(size)) {
                self.transform(x, &mut scratch);
                complex_mut(out).copy_from_slice(&scratch.by_frame);
            }
        });
        let band = lines.len().div_ceil(TASKS).next_multiple_of(TILE);
        let mut slabs: Vec<_> =
            complex_mut(&mut between).chunks_mut(size / 2).map(|s| s.chunks_mut(band)).collect();
        let bands = lines
            .chunks(band)
            .map(|lines| (lines, slabs.iter_mut().flat_map(Iterator::next).collect()));
        let wanted = gradient.is_some();
        let sums =
            pool.par_map(workers, bands, |(lines, slabs)| self.compare_band(lines, slabs, wanted));
        if let Some(gradient) = gradient {
            let chunks = gradient.chunks_mut(chunk).zip(between.chunks(chunk));
            pool.par_map(workers, chunks, |(out, residuals)| {
                let mut scratch = self.scratch();
                for (out, residual) in out.chunks_mut(size).zip(residuals.chunks(size)) {
                    scratch.by_frame.copy_from_slice(complex(residual));
                    self.adjoint_transform(&mut scratch, out);
                }
            });
        }
        sums.iter().sum()
    }

    /// The misfit of the slab in column `w`, and its gradient. The operator must be separable.
    pub(super) fn slab_misfit(
        &self,
        w: usize,
        x: &[f64],
        gradient: Option<&mut [f64]>,
        scratch: &mut SlabScratch,
    ) -> f64 {
        let MeasuredData::Lines { lines, values } = &self.samples else {
            unreachable!("not separable")
        };
        self.transform(x, scratch);
        let (scale, mut squares) = ((scratch.by_frame.len() as f64).sqrt().recip(), 0.0);
        scratch.by_pixel.fill(Complex64::ZERO);
        for (&line, y) in lines.iter().zip(&values[w * lines.len()..]) {
            let residual = scratch.by_frame[line] * scale - y;
            squares += residual.norm_sqr();
            scratch.by_pixel[line] = residual * scale;
        }
        if let Some(gradient) = gradient {
            std::mem::swap(&mut scratch.by_pixel, &mut scratch.by_frame);
            self.adjoint_transform(scratch, gradient);
        }
        0.5 * squares
    }

    /// Finishes the transform for some lines, of which `slabs` hold one piece each, and returns
    /// their misfit. With `keep`, it leaves there the residuals, transformed back along the width.
    fn compare_band(
        &self,
        lines: &[Vec<(usize, Complex64)>],
        mut slabs: Vec<&mut [Complex64]>,
        keep: bool,
    ) -> f64 {
        let (width, mut fft, mut squares) = (self.shape[2], self.scratch().fft, 0.0);
        let scale = (self.shape.iter().product::<usize>() as f64).sqrt().recip();
        let [mut rows, mut residuals] = [(); 2].map(|()| vec![Complex64::ZERO; TILE * width]);
        for (first, lines) in (0..).step_by(TILE).zip(lines.chunks(TILE)) {
            for (w, slab) in slabs.iter().enumerate() {
                (0..lines.len()).for_each(|k| rows[k * width + w] = slab[first + k]);
            }
            self.axes[2].forward.process_with_scratch(&mut rows[..lines.len() * width], &mut fft);
            residuals.fill(Complex64::ZERO);
            for (k, line) in lines.iter().enumerate() {
                for &(w, y) in line {
                    let residual = rows[k * width + w] * scale - y;
                    squares += residual.norm_sqr();
                    residuals[k * width + w] = residual * scale;
                }
            }
            if keep {
                self.axes[2].adjoint.process_with_scratch(&mut residuals, &mut fft);
                for (w, slab) in slabs.iter_mut().enumerate() {
                    (0..lines.len()).for_each(|k| slab[first + k] = residuals[k * width + w]);
                }
            }
        }
        0.5 * squares
    }

    /// From a slab of coefficients to `scratch.by_frame`, indexed by line.
    fn transform(&self, x: &[f64], scratch: &mut SlabScratch) {
        let SlabScratch { by_pixel, by_frame, fft } = scratch;
        by_pixel.copy_from_slice(complex(x));
        self.axes[0].forward.process_with_scratch(by_pixel, fft);
        transpose(by_pixel, self.shape[0], by_frame);
        self.axes[1].forward.process_with_scratch(by_frame, fft);
    }

    /// The adjoint of [`Self::transform`].
    fn adjoint_transform(&self, scratch: &mut SlabScratch, out: &mut [f64]) {
        let (SlabScratch { by_frame, fft, .. }, out) = (scratch, complex_mut(out));
        self.axes[1].adjoint.process_with_scratch(by_frame, fft);
        transpose(by_frame, self.shape[1], out);
        self.axes[0].adjoint.process_with_scratch(out, fft);
    }
}

/// `from` has rows of length `width`. Four rows go together, which fill one cache line of `to`.
fn transpose(from: &[Complex64], width: usize, to: &mut [Complex64]) {
    let height = from.len() / width;
    for (first, rows) in (0..).step_by(4).zip(from.chunks(4 * width)) {
        if rows.len() == 4 * width {
            for (k, column) in to.chunks_exact_mut(height).enumerate().take(width) {
                let four: [Complex64; 4] = std::array::from_fn(|row| rows[row * width + k]);
                column[first..first + 4].copy_from_slice(&four);
            }
        } else {
            for (row, values) in (first..).zip(rows.chunks_exact(width)) {
                to.chunks_exact_mut(height).zip(values).for_each(|(column, v)| column[row] = *v);
            }
        }
    }
}
