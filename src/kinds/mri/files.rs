//! A scan and its images, read and written.

use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::axes::{AXIS_NAMES, FileAxes, declared_frame_axis, three_axes};
use crate::applications::mri::{Scan, detect_frame_axis};
use crate::error::{Error, Result};
use crate::io::{Array, AxisOrder, check_extension, read_named_array, write_array, write_cfl};

// What a file with several arrays may call each.
const KSPACE_NAMES: [&str; 5] = ["kspace", "k_space", "kdata", "ksp", "k"];
const MASK_NAMES: [&str; 3] = ["mask", "sampling", "pattern"];
const IMAGE_NAMES: [&str; 5] = ["truth", "images", "image", "img", "reference"];

/// A centrality beyond this shows where the object is. A uniform disc that touches the image's
/// edges has 0.18, and a texture that fills the image has about 0.
const CLEAR_CENTRALITY: f64 = 0.12;

/// A scan, and how its file holds it.
pub(crate) struct ScanData {
    pub(super) scan: Scan,
    pub(super) axes: FileAxes,
}

/// A file, and which of its arrays is meant if it has several.
#[derive(Debug, Clone)]
pub(crate) struct ArrayFile {
    pub(crate) path: PathBuf,
    pub(crate) variable: Option<String>,
}

/// Whatever is `None` is detected.
#[derive(Debug, Clone)]
pub(crate) struct ScanFiles {
    pub(crate) kspace: ArrayFile,
    /// Without one, every nonzero sample is measured.
    pub(crate) mask: Option<ArrayFile>,
    pub(crate) truth: Option<ArrayFile>,
    pub(crate) frame_axis: Option<usize>,
    pub(crate) centred: Option<bool>,
    pub(crate) image_centred: Option<bool>,
}

impl ArrayFile {
    fn read(&self, usual_names: &[&str]) -> Result<(Array, AxisOrder)> {
        let path = &self.path;
        let is_foreign = || {
            path.is_file() && check_extension(path, &["npy", "npz", "mat", "cfl", "hdr"]).is_err()
        };
        read_named_array(path, self.variable.as_deref(), usual_names).map_err(|error| {
            let remedy = "save the array as NumPy's .npy, MATLAB's .mat (-v7) or BART's .cfl";
            if is_foreign() || error.to_string().contains("CSV") {
                error.remedy(remedy)
            } else {
                error
            }
        })
    }
}

impl ScanFiles {
    pub(crate) fn read(&self) -> Result<ScanData> {
        let mut data = self.read_kspace().map_err(|error| error.in_file(&self.kspace.path))?;
        let scan = &mut data.scan;
        scan.centred = self.centred.unwrap_or_else(|| scan.looks_centred());
        let (image_centred, doubt) = match self.image_centred {
            Some(given) => (given, None),
            None => detect_origin(scan, self.centred.is_some()),
        };
        scan.image_centred = image_centred;
        doubt.into_iter().for_each(|doubt| self.warn(doubt));
        if let Some(defect) = scan.temporal_defect() {
            self.warn(&format!(
                "{defect}, so temporal sparsity cannot recover the missing samples, and the images \
                 will be no better than zero filling (output.zero_filled). The model needs several \
                 frames, each with its own mask"
            ));
        }
        data.scan.truth = self.truth.as_ref().map(|file| data.read_point(file)).transpose()?;
        Ok(data)
    }

    fn warn(&self, warning: &str) {
        tracing::warn!("{}: {warning}", self.kspace.path.display());
    }

    /// The scan with its frames first, and its conventions still to be set.
    fn read_kspace(&self) -> Result<ScanData> {
        let (array, order) = self.kspace.read(&KSPACE_NAMES)?;
        let file_shape = array.shape.clone();
        let stored = three_axes(&file_shape).ok_or_else(|| {
            Error::input(format!("its shape is {file_shape:?}")).remedy(
                "save one coil's data for one slice, with the axes frames, height and width",
            )
        })?;
        let kspace = array.into_complex()?;
        let frame_axis = match self.frame_axis.filter(|_| file_shape.len() > 2) {
            Some(given) => given,
            None => match declared_frame_axis(&file_shape, stored, order)? {
                Some(declared) => declared,
                None => self.guess_frame_axis(stored, &kspace, order),
            },
        };
        let mask = match &self.mask {
            Some(file) => {
                read_mask(file, stored, frame_axis, &kspace).map_err(|e| e.in_file(&file.path))?
            }
            None => kspace.iter().map(|sample| *sample != Complex64::ZERO).collect(),
        };
        let (taken, empty) =
            (mask.iter().filter(|&&it| it).count(), measured_zeros(&mask, &kspace));
        if empty == taken {
            return Err(Error::input("no nonzero sample is measured")
                .remedy("check the k-space and its mask"));
        } else if 10 * empty > taken {
            self.warn(&format!(
                "{empty} of the {taken} samples that the mask marks are exactly zero; check that \
                 the mask has the same axes and the same fftshift as k-space"
            ));
        }
        if kspace.iter().all(|sample| sample.im == 0.0) {
            self.warn("every value is real, as in images; data.path must hold complex k-space");
        }
        let axes = FileAxes { shape: file_shape, frame_axis };
        let shape = axes.frames_first(stored);
        let mask = axes.positions(shape).map(|k| mask[k]).collect();
        let kspace = axes.positions(shape).map(|k| kspace[k]).collect();
        Ok(ScanData { axes, scan: Scan::new(shape, kspace, mask, false)? })
    }

    /// The axis that the data shows, or else the format's usual one.
    fn guess_frame_axis(
        &self,
        stored: [usize; 3],
        kspace: &[Complex64],
        order: AxisOrder,
    ) -> usize {
        detect_frame_axis(stored, kspace).unwrap_or_else(|| {
            let usual = if order == AxisOrder::NumPy { 0 } else { 2 };
            if (0..3).any(|axis| axis != usual && stored[axis] <= stored[usual]) {
                self.warn(&format!(
                    "the data does not show which axis of {stored:?} is time, and the {} is taken; \
                     set data.frame_axis",
                    AXIS_NAMES[usual].0
                ));
            }
            usual
        })
    }
}

/// Whether the image's origin is in its middle, as it is after `ifftshift`, and a warning if
/// that is in doubt. The object is taken to be nearer to the middle than to the corners.
fn detect_origin(scan: &Scan, is_centring_given: bool) -> (bool, Option<&'static str>) {
    const UNCLEAR: &str = "the data does not show how k-space was made, and \
        fftshift(fft2(ifftshift(image))) is assumed. If it was fftshift(fft2(image)), the \
        images are shifted by half their size; set data.origin to \"corner\", or else \"center\"";
    const NOT_AS_GIVEN: &str = "k-space looks like fftshift(fft2(image)), with no ifftshift, \
        and is read so; set data.origin to \"corner\" to confirm that, or else to \"center\"";
    const AT_THE_CORNERS: &str = "the object lies at the images' corners. If k-space was made \
        as fft2(ifftshift(image)), set data.origin to \"center\", or else to \"corner\"";
    let centrality = scan.centrality();
    match scan.centred {
        false => (false, (centrality > CLEAR_CENTRALITY).then_some(AT_THE_CORNERS)),
        true if centrality < -CLEAR_CENTRALITY => {
            (false, is_centring_given.then_some(NOT_AS_GIVEN))
        }
        true => (true, (centrality < CLEAR_CENTRALITY).then_some(UNCLEAR)),
    }
}

fn measured_zeros(mask: &[bool], kspace: &[Complex64]) -> usize {
    mask.iter().zip(kspace).filter(|&(&taken, &sample)| taken && sample == Complex64::ZERO).count()
}

/// The mask in the layout of the k-space's file, which is `stored`.
///
/// It is broadcast as NumPy would, or else its two axes are any two of the k-space's. Of the
/// readings that fit, the first that marks the fewest zeros as measured is taken.
fn read_mask(
    file: &ArrayFile,
    stored: [usize; 3],
    frame_axis: usize,
    kspace: &[Complex64],
) -> Result<Vec<bool>> {
    let (array, _) = file.read(&MASK_NAMES)?;
    let mut readings = match array.shape[..] {
        [a, b] if frame_axis == 2 => vec![[a, b, 1], [a, 1, b], [1, a, b]],
        [a, b] => vec![[1, a, b], [a, b, 1], [a, 1, b]],
        [len] => vec![[1, 1, len]],
        ref shape => {
            // Axes of length 1 may have been dropped from other places than the k-space's were.
            let long: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
            let own = three_axes(shape).into_iter();
            match long[..] {
                [a, b] if shape.len() > 3 => own.chain([[a, b, 1], [a, 1, b], [1, a, b]]).collect(),
                _ => own.collect(),
            }
        }
    };
    readings.retain(|own| own.iter().zip(stored).all(|(&own, len)| own == 1 || own == len));
    let cause = format!("its shape {:?} does not fit the k-space's {stored:?}", array.shape);
    let values = array.into_complex()?;
    if let Some(value) = values.iter().find(|&&it| it != Complex64::ZERO && it != Complex64::ONE) {
        let shown = if value.im == 0.0 { value.re.to_string() } else { value.to_string() };
        let error = Error::input(format!("the mask holds {shown}"));
        return Err(error.remedy("mark measured samples with 1 or true, and the others with 0"));
    }
    let broadcast = |own: [usize; 3]| {
        let taken = |k: usize| {
            let (a, b, c) = (k / (stored[1] * stored[2]), k / stored[2] % stored[1], k % stored[2]);
            values[(a % own[0] * own[1] + b % own[1]) * own[2] + c % own[2]] != Complex64::ZERO
        };
        (0..kspace.len()).map(taken).collect::<Vec<_>>()
    };
    let best = readings.into_iter().map(broadcast).min_by_key(|mask| measured_zeros(mask, kspace));
    best.ok_or_else(|| Error::input(cause).remedy("give that shape, or one that broadcasts to it"))
}

impl ScanData {
    /// The point of the images in a file, whose axes are those of the k-space's.
    pub(crate) fn read_point(&self, file: &ArrayFile) -> Result<Vec<f64>> {
        let (array, _) = file.read(&IMAGE_NAMES)?;
        let (theirs, ours) = (&array.shape, &self.axes.shape);
        if !theirs.iter().filter(|&&len| len != 1).eq(ours.iter().filter(|&&len| len != 1)) {
            let cause = format!("its shape is {theirs:?}, but the k-space's is {ours:?}");
            return Err(Error::input(cause).in_file(&file.path));
        }
        let stored = array.into_complex().map_err(|error| error.in_file(&file.path))?;
        Ok(self
            .scan
            .point(&self.axes.positions(self.scan.shape).map(|k| stored[k]).collect::<Vec<_>>()))
    }

    /// With the axes of the k-space's file.
    pub(crate) fn write_images(&self, path: &Path, x: &[f64]) -> Result<()> {
        let mut stored = vec![Complex64::ZERO; self.scan.kspace.len()];
        self.axes
            .positions(self.scan.shape)
            .zip(self.scan.images(x))
            .for_each(|(k, it)| stored[k] = it);
        let shape = if self.axes.shape.len() == 2 {
            self.scan.shape.to_vec()
        } else {
            self.axes.shape.clone()
        };
        match check_extension(path, &["cfl"]) {
            Ok(_) => write_cfl(path, &Array::complex(self.axes.shape.clone(), stored)),
            Err(_) => write_array(path, &Array::complex(shape, stored)),
        }
    }

    /// Writes `kspace.npy`, `mask.npy` and, if it is known, `truth.npy`.
    pub(crate) fn write_instance(&self, folder: &Path) -> Result<()> {
        let (shape, mask) =
            (self.scan.shape.to_vec(), self.scan.mask.iter().map(|&taken| taken.into()));
        let write = |name: &str, array| write_array(&folder.join(name), &array);
        write("kspace.npy", Array::complex(shape.clone(), self.scan.kspace.clone()))?;
        write("mask.npy", Array::integer(shape.clone(), mask.collect()))?;
        let images = |truth: &Vec<f64>| Array::complex(shape.clone(), self.scan.images(truth));
        self.scan.truth.iter().try_for_each(|truth| write("truth.npy", images(truth)))
    }
}
