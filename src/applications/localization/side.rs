//! What is known of the nodes beside their ranges: their side of the anchors, or their height.

use super::Localization;
use super::geometry::{Place, Plane, inner, padded};
use crate::block::ConvexSet;
use crate::error::{Error, Result};
use crate::linalg::kernels::distance;

/// The [`Localization::anchor_relief`] below which anchors are level.
pub(crate) const LEVEL: f64 = 0.02;

/// Where the sensors are, in the coordinates in which the anchors are given.
#[derive(Debug, Clone, PartialEq)]
pub enum Confinement {
    /// Towards smaller values of the last coordinate.
    Below,
    /// Towards larger ones.
    Above,
    /// On both sides, or on one that the ranges must show.
    Either,
    /// On the side of this point.
    Beside(Vec<f64>),
    /// At this third coordinate.
    Height(f64),
}

impl Localization {
    /// The plane, or with two free axes the line, that best fits the anchors that have a range.
    pub(crate) fn anchor_plane(&self) -> Option<Plane> {
        Plane::through(&self.heard_anchors(), self.free_axes())
    }

    /// The anchors' rms distance from their plane or line, over the median range or, if that is less,
    /// five times their spread. Below a few hundredths
    /// a mirror image across it changes the ranges by no more than most instruments err.
    pub fn anchor_relief(&self) -> Option<f64> {
        let (extents, range) = (self.anchor_plane()?.extents, self.median_range());
        Some(extents[0] / range.min(5.0 * extents[self.free_axes() - 1]).max(f64::MIN_POSITIVE))
    }

    fn heard_anchors(&self) -> Vec<Place> {
        let anchors = self.anchors.chunks(self.dimension).zip(self.sensors()..);
        anchors
            .filter(|(_, node)| !self.links(*node).is_empty() && !self.is_prior(*node))
            .map(|(at, _)| padded(at))
            .collect()
    }

    /// The convex set that `confinement` stands for. A side is the half-space that is parallel to
    /// the anchors' plane and just holds them all.
    pub(super) fn allowed_set(&self, confinement: &Confinement) -> Result<ConvexSet> {
        const LEAST_LEVEL: f64 = 0.5; // The cosine of the steepest plane that has a below.
        let size = self.dimension;
        match *confinement {
            Confinement::Either => return Ok(ConvexSet::default()),
            Confinement::Height(_) if size == 2 => {
                return Err(Error::input("problem.height needs anchors with three coordinates")
                    .remedy("give the anchors as id,x,y,z"));
            }
            Confinement::Height(height) => {
                let height = self.frame.local_height(height);
                let bounds = |far: f64| vec![far, far, height];
                let (lower, upper) = (bounds(f64::NEG_INFINITY), bounds(f64::INFINITY));
                return Ok(ConvexSet::Box { lower, upper });
            }
            _ => {}
        }
        let plane = self.anchor_plane().ok_or(Error::input("the anchors fit no plane"))?;
        let outwards = match confinement {
            Confinement::Beside(point) if point.len() != size => {
                let cause = format!("the point in problem.side must have {size} coordinates");
                return Err(Error::input(cause).remedy("write it as the anchors are written"));
            }
            Confinement::Beside(point) => {
                let elevation = plane.elevation(&padded(&self.frame.local(point)));
                if elevation.abs() <= plane.extents[0] + 1e-9 * plane.extents[size - 1] {
                    return Err(Error::input(
                        "the point in problem.side is level with the anchors",
                    )
                    .remedy("choose a point that is well to one side of them"));
                }
                -elevation
            }
            _ if plane.normal[size - 1].abs() < LEAST_LEVEL => {
                let cause = "the anchors' plane is upright, so problem.side has no above or below";
                return Err(Error::input(cause).remedy("give a point on the nodes' side instead"));
            }
            Confinement::Below => plane.normal[size - 1],
            _ => -plane.normal[size - 1],
        };
        let normal = plane.normal.map(|part| part * outwards.signum());
        let levels = self.heard_anchors().into_iter().map(|anchor| inner(&anchor, &normal));
        let offset = levels.fold(f64::NEG_INFINITY, f64::max);
        Ok(ConvexSet::HalfSpace { normal: normal[..size].to_vec(), offset })
    }

    pub(crate) fn height(&self) -> Option<f64> {
        if let ConvexSet::Box { lower, .. } = &self.allowed { lower.last().copied() } else { None }
    }

    pub(crate) fn has_side(&self) -> bool {
        matches!(self.allowed, ConvexSet::HalfSpace { .. })
    }

    /// How many coordinates of a sensor are unknown. They come first.
    pub(crate) fn free_axes(&self) -> usize {
        self.dimension - usize::from(self.height().is_some())
    }

    /// Moves a position into the allowed set, and then out of each disc in turn. Where these
    /// overlap, it may end in one.
    pub(crate) fn confine(&self, position: &mut [f64]) {
        const CLEARANCE: f64 = 1.0 + 1e-12;
        self.allowed.project(position);
        for disc in &self.keep_out.discs {
            let apart = distance(position, &disc.centre);
            if apart < disc.radius && apart > 0.0 {
                let stretch = CLEARANCE * disc.radius / apart;
                position
                    .iter_mut()
                    .zip(&disc.centre)
                    .for_each(|(x, c)| *x = c + stretch * (*x - c));
                self.allowed.project(position);
            }
        }
    }

    pub(crate) fn is_outside_discs(&self, position: &[f64]) -> bool {
        const ROUNDING: f64 = 1.0 - 1e-12;
        let mut discs = self.keep_out.discs.iter();
        discs.all(|disc| distance(position, &disc.centre) >= ROUNDING * disc.radius)
    }
}
