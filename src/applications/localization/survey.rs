//! What was measured, checked and brought into the solver's coordinates.

use super::{Confinement, Frame, KeepOut, Localization, Measurement};
use crate::applications::require_finite;
use crate::error::{Error, ErrorKind, Result};

/// Metres from the anchors' centre within which a flat Earth shortens no range by 1 in 8000.
const FLAT_EARTH: f64 = 1e5;

/// A rough position of a node that is to be placed, such as one from satellites.
#[derive(Debug, Clone, PartialEq)]
pub struct Prior {
    /// Its place in [`Survey::ids`].
    pub node: usize,
    /// Given as the anchors are.
    pub position: Vec<f64>,
    /// Of the squared distance from there, on the scale of the ranges' weights. Positive.
    pub weight: f64,
}

/// What is known of a network. Every position is given as the anchors are.
#[derive(Debug, Clone, Default)]
pub struct Survey {
    /// 2 or 3.
    pub dimension: usize,
    /// The names of the nodes that are to be placed, and then of the anchors.
    pub ids: Vec<String>,
    /// The coordinates of one anchor after another.
    pub anchors: Vec<f64>,
    /// Whether positions begin with latitude and longitude on WGS 84. Lengths are then metres.
    pub in_degrees: bool,
    /// Between places in `ids`.
    pub ranges: Vec<Measurement>,
    /// At most one for each node.
    pub priors: Vec<Prior>,
    /// Whether each weight is the inverse of a known variance.
    pub has_deviations: bool,
    /// Where no node may be.
    pub keep_out: KeepOut,
    /// The nodes' side of the anchors, or their height.
    pub confinement: Option<Confinement>,
}

impl Survey {
    fn check(&self) -> Result<()> {
        let (size, nodes) = (self.dimension, self.ids.len());
        let is_range = |it: &Measurement| {
            let is_pair = it.from != it.to && it.from.max(it.to) < nodes;
            is_pair
                && it.distance >= 0.0
                && it.weight > 0.0
                && (it.distance + it.weight).is_finite()
        };
        require_finite(&self.anchors, "an anchor")?;
        let cause = if !(2..=3).contains(&size) || !self.anchors.len().is_multiple_of(size) {
            "the anchors must all have two coordinates, or three".to_owned()
        } else if self.anchors.len() / size >= nodes || self.anchors.len() + self.priors.len() == 0
        {
            "some of the nodes must be anchors, and some not".to_owned()
        } else if let Some(disc) = self.keep_out.discs.iter().find(|it| it.centre.len() != size) {
            format!(
                "anchors have {size} coordinates, but a keep-out disc has {}",
                disc.centre.len()
            )
        } else if !self.ranges.iter().all(is_range) {
            "a range needs two different nodes, a distance and a positive weight".to_owned()
        } else if !self.priors.iter().all(|it| {
            let is_sensor = it.node + self.anchors.len() / size < nodes;
            let is_finite = it.position.iter().chain([&it.weight]).all(|value| value.is_finite());
            is_sensor && is_finite && it.position.len() == size && it.weight > 0.0
        }) {
            "a prior needs a node that is no anchor, a position and a positive weight".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::of(ErrorKind::Shape, cause))
    }
}

impl Localization {
    /// The problem of placing the survey's nodes.
    pub fn new(survey: Survey) -> Result<Self> {
        survey.check()?;
        let Survey {
            dimension, mut ids, mut anchors, mut ranges, has_deviations, keep_out, ..
        } = survey;
        let priors = survey.priors.len();
        for Prior { node, position, weight } in survey.priors {
            ranges.push(Measurement { from: node, to: ids.len(), distance: 0.0, weight });
            ids.push(ids[node].clone());
            anchors.extend(position);
        }
        let mut links = vec![vec![]; ids.len()];
        for range in ranges {
            links[range.from].push(range);
            links[range.to].push(Measurement { from: range.to, to: range.from, ..range });
        }
        let (truth, loss, frame, allowed) = Default::default();
        let mut network = Self {
            dimension,
            ids,
            anchors,
            priors,
            truth,
            keep_out,
            loss,
            has_deviations,
            frame,
            allowed,
            links,
        };
        let (anchors, length) = (&network.anchors, network.length());
        let frame = match survey.in_degrees {
            true => Frame::tangent(anchors, dimension),
            false if length > 0.0 => Frame::centred(anchors, dimension, length),
            false => Frame::default(),
        };
        let reach = anchors.chunks(dimension).map(|at| frame.reach(at)).fold(length, f64::max);
        if survey.in_degrees && reach > FLAT_EARTH {
            return Err(Error::input("anchors in degrees need a site within 100 km of its centre")
                .remedy("check the anchors, or give them as x,y[,z] in the unit of the ranges"));
        }
        network.anchors = anchors.chunks(dimension).flat_map(|at| frame.local(at)).collect();
        network.keep_out.discs.iter_mut().for_each(|disc| disc.centre = frame.local(&disc.centre));
        network.frame = frame;
        if let Some(confinement) = &survey.confinement {
            network.allowed = network.allowed_set(confinement)?;
        }
        Ok(network)
    }
}
