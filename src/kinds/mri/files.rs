//! A scan and its images, read and written.

use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::axes::{FileAxes, declared_frame_axis, three_axes};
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
/// Neighbouring pixels correlate this well, but samples only if the object is under a quarter of the
/// image wide.
const AS_SMOOTH_AS_IMAGES: f64 = 0.92;
/// Of the measured samples. Even whole-numbered noise is seldom zero in both its parts.
const MOST_ZEROS: f64 = 0.02;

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
        let in_file = |error: Error| error.in_file(&self.kspace.path);
        let mut data = self.read_kspace().map_err(in_file)?;
        self.settle_conventions(&mut data.scan).map_err(in_file)?;
        data.scan.truth = self.truth.as_ref().map(|file| data.read_point(file)).transpose()?;
        Ok(data)
    }

    /// Sets where zero frequency and the origin are. The object is taken to be nearer to the middle
    /// of the image than to its corners.
    fn settle_conventions(&self, scan: &mut Scan) -> Result<()> {
        if let Some(defect) = scan.temporal_defect() {
            let cause =
                format!("{defect}, so temporal sparsity cannot recover the missing samples");
            return Err(Error::input(cause)
                .remedy("give several frames of one coil, each with its own mask"));
        }
        let centrality = scan.centrality();
        let shown = scan.looks_centred().filter(|_| centrality < AS_SMOOTH_AS_IMAGES);
        scan.centred = self.centred.or(shown).ok_or_else(|| {
            Error::input("it looks like images, with no peak at zero frequency").remedy(
                "give their k-space; if it is that, set data.centered to true or false, and data.origin",
            )
        })?;
        if let Some(mask) =
            self.mask.as_ref().filter(|_| self.centred.is_none() && scan.samples_the_edges())
        {
            let error =
                Error::input("the mask is densest at the highest frequencies").in_file(&mask.path);
            return Err(
                error.remedy("give it the fftshift of k-space, or set data.centered to accept it")
            );
        }
        scan.image_centred = match (self.image_centred, scan.centred) {
            (Some(given), _) => given,
            (None, true) if centrality.abs() > CLEAR_CENTRALITY => centrality > 0.0,
            (None, false) if centrality <= CLEAR_CENTRALITY => false,
            (None, _) => {
                return Err(Error::input(
                    "the data does not show whether the images went through ifftshift before fft2",
                )
                .remedy("set data.origin to \"center\" if they did, or to \"corner\" if not"));
            }
        };
        Ok(())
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
        if self.centred.is_none() && kspace.iter().all(|sample| sample.im == 0.0) {
            return Err(Error::input("every value is real, as in images").remedy(
                "give complex k-space; if this is k-space, set data.centered to true or false",
            ));
        }
        let frame_axis = match self.frame_axis.filter(|_| file_shape.len() > 2) {
            Some(given) => given,
            None => match declared_frame_axis(&file_shape, stored, order)? {
                Some(declared) => declared,
                None => find_frame_axis(stored, &kspace, order)?,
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
        } else if let Some(file) =
            self.mask.as_ref().filter(|_| MOST_ZEROS * taken as f64 <= empty as f64)
        {
            let cause =
                format!("{empty} of the {taken} samples that the mask marks are exactly zero");
            return Err(Error::input(cause).in_file(&file.path).remedy(
                "give it the axes and the fftshift of k-space, or leave out data.mask_path to take \
                 the nonzero samples",
            ));
        }
        let axes = FileAxes { shape: file_shape, frame_axis };
        let shape = axes.frames_first(stored);
        let mask = axes.positions(shape).map(|k| mask[k]).collect();
        let kspace = axes.positions(shape).map(|k| kspace[k]).collect();
        Ok(ScanData { axes, scan: Scan::new(shape, kspace, mask, false)? })
    }
}

/// The axis that the data shows, or else the format's usual one if it is the shortest.
fn find_frame_axis(stored: [usize; 3], kspace: &[Complex64], order: AxisOrder) -> Result<usize> {
    let usual = if order == AxisOrder::NumPy { 0 } else { 2 };
    let is_shortest = (0..3).all(|axis| axis == usual || stored[axis] > stored[usual]);
    detect_frame_axis(stored, kspace).or(is_shortest.then_some(usual)).ok_or_else(|| {
        Error::input(format!("the data does not show which axis of {stored:?} is time"))
            .remedy("set data.frame_axis to \"first\", \"middle\" or \"last\"")
    })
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
