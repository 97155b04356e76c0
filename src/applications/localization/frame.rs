//! The coordinates that the solver works in: small numbers, in the units of the ranges.

/// WGS 84: the equator's radius in metres, and the squared eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY: f64 = 6.694_379_990_141_3e-3;

/// How the positions in the user's files become the solver's.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Frame {
    /// Less this origin, so that a map grid's millions take none of the digits.
    Shifted([f64; 3]),
    /// Latitude and longitude become metres east and north in the plane that touches the
    /// ellipsoid at this latitude and longitude, raised to this altitude. An altitude is kept.
    Tangent([f64; 3]),
}

impl Default for Frame {
    fn default() -> Self {
        Self::Shifted([0.0; 3])
    }
}

impl Frame {
    /// Shifts each axis on which the anchors are far from 0, compared with their spread and with
    /// a typical range of this `length`.
    pub(super) fn centred(anchors: &[f64], dimension: usize, length: f64) -> Self {
        const FAR: f64 = 64.0; // A loss of fewer than two digits does no harm.
        let offsets = anchors.iter().enumerate().map(|(k, at)| (at - anchors[k % dimension]).abs());
        // A multiple of a power of two is subtracted, and added back, with no rounding.
        let unit = offsets.fold(length, f64::max).log2().ceil().exp2();
        let origin = |axis: usize| match anchors[..dimension].get(axis) {
            Some(at) if unit > 0.0 && at.abs() > FAR * unit => (at / unit).round() * unit,
            _ => 0.0,
        };
        Self::Shifted(std::array::from_fn(origin))
    }

    /// Touches the Earth amid anchors that are given as latitude, longitude and perhaps altitude.
    pub(super) fn tangent(anchors: &[f64], dimension: usize) -> Self {
        let mut centre = [0.0; 3];
        let count = (anchors.len() / dimension) as f64;
        for (k, value) in anchors.iter().enumerate() {
            let axis = k % dimension;
            let offset = value - anchors[axis];
            centre[axis] +=
                (anchors[axis] + if axis == 1 { wrapped(offset) } else { offset }) / count;
        }
        Self::Tangent(centre)
    }

    pub(super) fn local_height(&self, height: f64) -> f64 {
        if let Self::Shifted(origin) = self { height - origin[2] } else { height }
    }

    pub(crate) fn local(&self, given: &[f64]) -> Vec<f64> {
        match self {
            Self::Shifted(origin) => given.iter().zip(origin).map(|(x, o)| x - o).collect(),
            Self::Tangent(centre) => {
                let ([east, north, _], point) = (compass(centre), cartesian(given, centre[2]));
                let base = cartesian(centre, centre[2]);
                let along = |axis: [f64; 3]| (0..3).map(|k| axis[k] * (point[k] - base[k])).sum();
                [&[along(east), along(north)], &given[2..]].concat()
            }
        }
    }

    /// The inverse of [`Self::local`].
    pub(crate) fn given(&self, local: &[f64]) -> Vec<f64> {
        const PASSES: usize = 8; // Each gains two digits or more.
        let Self::Tangent(centre) = self else { return self.plotted(local) };
        let ([east, north, up], base) = (compass(centre), cartesian(centre, centre[2]));
        let (mut rise, mut degrees) = (0.0, [centre[0], centre[1]]);
        for _ in 0..PASSES {
            let point: [f64; 3] = std::array::from_fn(|k| {
                base[k] + local[0] * east[k] + local[1] * north[k] + rise * up[k]
            });
            let sine = degrees[0].to_radians().sin();
            let polar = point[2] + ECCENTRICITY * normal_radius(sine) * sine;
            degrees = [polar.atan2(point[0].hypot(point[1])), point[1].atan2(point[0])]
                .map(f64::to_degrees);
            let surface = cartesian(&degrees, centre[2]);
            rise = (0..3).map(|k| up[k] * (surface[k] - base[k])).sum();
        }
        [&[degrees[0], centre[1] + wrapped(degrees[1] - centre[1])], &local[2..]].concat()
    }

    /// As given, but degrees stay metres, in which a disc is round.
    pub(crate) fn plotted(&self, local: &[f64]) -> Vec<f64> {
        match self {
            Self::Shifted(origin) => local.iter().zip(origin).map(|(x, o)| x + o).collect(),
            Self::Tangent(_) => local.to_vec(),
        }
    }

    /// The straight distance in metres from the point of contact, or 0 if there is none.
    pub(super) fn reach(&self, given: &[f64]) -> f64 {
        let Self::Tangent(centre) = self else { return 0.0 };
        crate::linalg::kernels::distance(&cartesian(given, 0.0), &cartesian(centre, 0.0))
    }
}

/// A difference of longitudes, the short way round.
fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// The prime vertical radius of curvature, at the latitude with this sine.
fn normal_radius(sine: f64) -> f64 {
    RADIUS / (1.0 - ECCENTRICITY * sine * sine).sqrt()
}

/// The Earth-centred coordinates of a latitude and longitude.
fn cartesian(degrees: &[f64], altitude: f64) -> [f64; 3] {
    let up = compass(degrees)[2];
    let radius = normal_radius(up[2]);
    let [equatorial, polar] = [radius, radius * (1.0 - ECCENTRICITY)].map(|r| r + altitude);
    [equatorial * up[0], equatorial * up[1], polar * up[2]]
}

/// East, north and up at a latitude and longitude.
fn compass(degrees: &[f64]) -> [[f64; 3]; 3] {
    let [(sin_lat, cos_lat), (sin_lon, cos_lon)] =
        [0, 1].map(|k| degrees[k].to_radians().sin_cos());
    [
        [-sin_lon, cos_lon, 0.0],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
    ]
}
