//! Which axis of a file's array is time.

use crate::error::{Error, Result};
use crate::io::AxisOrder;

/// BART's dimensions of coils and of time.
const BART_COIL: usize = 3;
const BART_TIME: usize = 10;

/// The names of the three axes, for `data.frame_axis`.
pub(crate) const AXIS_NAMES: [(&str, usize); 3] = [("first", 0), ("middle", 1), ("last", 2)];

/// How a file holds an array of shape (frames, height, width).
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct FileAxes {
    /// The file's own shape, which may have further axes of length 1.
    pub(crate) shape: Vec<usize>,
    /// Of the three axes of [`three_axes`]. The other two keep their order.
    pub(crate) frame_axis: usize,
}

impl FileAxes {
    /// The file's axes in the order frames, height, width.
    fn order(&self) -> [usize; 3] {
        [[0, 1, 2], [1, 0, 2], [2, 0, 1]][self.frame_axis]
    }

    pub(super) fn frames_first(&self, stored: [usize; 3]) -> [usize; 3] {
        self.order().map(|axis| stored[axis])
    }

    /// Where the file has each value of the frames, whose shape is `shape`.
    pub(super) fn positions(&self, shape: [usize; 3]) -> impl Iterator<Item = usize> + use<> {
        let [frames, height, width] = shape;
        let [t, h, w] = match self.frame_axis {
            0 => [height * width, width, 1],
            1 => [width, frames * width, 1],
            _ => [1, width * frames, frames],
        };
        let line = move |first: usize| (0..width).map(move |k| first + k * w);
        (0..frames * height).flat_map(move |k| line(k / height * t + k % height * h))
    }
}

/// `shape` without as many axes of length 1 as leave three. A single image gains a first axis.
pub(super) fn three_axes(shape: &[usize]) -> Option<[usize; 3]> {
    let mut axes = shape.to_vec();
    while axes.len() > 3 {
        axes.remove(axes.iter().rposition(|&len| len == 1)?);
    }
    let axes =
        if let [height, width] = axes[..] { [1, height, width] } else { axes.try_into().ok()? };
    (!axes.contains(&0) && axes.iter().product::<usize>() <= u32::MAX as usize).then_some(axes)
}

/// The frame axis, if the shape alone gives it. Refuses BART's coils and volumes.
pub(super) fn declared_frame_axis(
    shape: &[usize],
    stored: [usize; 3],
    order: AxisOrder,
) -> Result<Option<usize>> {
    let length =
        |axis: usize| shape.get(axis).copied().filter(|_| order == AxisOrder::Bart).unwrap_or(1);
    if length(BART_COIL) > 1 {
        let cause = format!("it has {} coils, in BART's dimension {BART_COIL}", length(BART_COIL));
        return Err(
            Error::input(cause).remedy(format!("give one coil: bart slice {BART_COIL} 0 in out"))
        );
    }
    // Dimensions 0 to 2 are all of k-space, and the others before time are coils, echoes and so on.
    let long = |axes: std::ops::Range<usize>| axes.filter(|&axis| length(axis) > 1).count();
    if long(0..3) == 3 || long(3..shape.len()) > long(BART_TIME..BART_TIME + 1) {
        return Err(Error::input(format!(
            "its shape {shape:?} is no series of slices: BART has k-space in dimensions 0 to 2, and \
             time in dimension {BART_TIME}"
        ))
        .remedy("give one slice over time, or set data.frame_axis if time is in another dimension"));
    }
    Ok(match stored {
        _ if length(BART_TIME) > 1 => Some(2),
        _ => stored
            .iter()
            .position(|&len| len == 1)
            .filter(|&axis| axis != 1 || order == AxisOrder::Bart),
    })
}
