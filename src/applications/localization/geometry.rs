//! Points of up to four coordinates, orthonormal bases, and the plane that best fits some points.

use crate::linalg::factor::symmetric_eigenvectors;

/// One more than a map can have, so that the search can lift a fold out of it.
pub(crate) const AXES: usize = 4;

/// A position, padded with zeros.
pub(crate) type Place = [f64; AXES];

pub(crate) fn padded(position: &[f64]) -> Place {
    std::array::from_fn(|axis| position.get(axis).copied().unwrap_or(0.0))
}

/// `a + factor b`.
#[inline(always)]
pub(crate) fn add(a: &Place, factor: f64, b: &Place) -> Place {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]]
}

#[inline(always)]
pub(crate) fn minus(a: &Place, b: &Place) -> Place {
    add(a, -1.0, b)
}

#[inline(always)]
pub(crate) fn inner(a: &Place, b: &Place) -> f64 {
    (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3])
}

/// `|a - b|`.
#[inline(always)]
pub(crate) fn span(a: &Place, b: &Place) -> f64 {
    let difference = minus(a, b);
    inner(&difference, &difference).sqrt()
}

/// Orthonormal vectors, found by Gram and Schmidt's process.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Basis {
    axes: [Place; AXES],
    count: usize,
}

impl Basis {
    pub(crate) fn axes(&self) -> &[Place] {
        &self.axes[..self.count]
    }

    /// The part of `v` that is orthogonal to every axis.
    pub(crate) fn remainder(&self, v: &Place) -> Place {
        self.axes().iter().fold(*v, |rest, axis| add(&rest, -inner(&rest, axis), axis))
    }

    /// Adds the direction of that part and returns it, unless it is lost in rounding.
    pub(crate) fn extend(&mut self, v: &Place) -> Option<Place> {
        let rest = self.remainder(v);
        let size = inner(&rest, &rest).sqrt();
        (size > 1e-7 * inner(v, v).sqrt()).then(|| {
            self.axes[self.count] = rest.map(|part| part / size);
            self.count += 1;
            self.axes[self.count - 1]
        })
    }
}

/// A plane, or in two dimensions a line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plane {
    pub(crate) centre: Place,
    /// Of length 1.
    pub(crate) normal: Place,
    /// The points' root mean square extent along each principal axis, the normal first.
    pub(crate) extents: Place,
}

impl Plane {
    /// The least-squares fit to the first `axes` coordinates of the points.
    pub(crate) fn through(points: &[Place], axes: usize) -> Option<Self> {
        let (first, share) = (points.first()?, 1.0 / points.len() as f64);
        let centre = points.iter().fold(*first, |sum, p| add(&sum, share, &minus(p, first)));
        let mut scatter = vec![0.0; axes * axes];
        for offset in points.iter().map(|point| minus(point, &centre)) {
            (0..axes * axes)
                .for_each(|k| scatter[k] += share * offset[k / axes] * offset[k % axes]);
        }
        let (values, vectors) = symmetric_eigenvectors(axes, &scatter)?;
        let extents = padded(&values).map(|value| value.max(0.0).sqrt());
        Some(Self { centre, normal: padded(&vectors[..axes]), extents })
    }

    /// The signed distance from the plane.
    pub(crate) fn elevation(&self, point: &Place) -> f64 {
        inner(&minus(point, &self.centre), &self.normal)
    }

    pub(crate) fn reflect(&self, point: &Place) -> Place {
        add(point, -2.0 * self.elevation(point), &self.normal)
    }
}
