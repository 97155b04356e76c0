//! Where the graph comes from: a built-in family, or a file.

use std::path::PathBuf;

use crate::config::form::{FRACTION, POSITIVE, named};
use crate::config::{Place, Section};
use crate::error::Result;
use crate::network::Topology;

#[derive(Debug, Clone)]
pub(crate) enum GraphSource {
    Topology(Topology, Place),
    File(PathBuf),
}

impl GraphSource {
    pub(crate) fn read(network: &Section, default: Option<&str>) -> Result<Option<Self>> {
        network.one_of(&["topology", "edges_path"])?;
        if let Some(path) = network.input("edges_path")? {
            return Ok(Some(Self::File(path)));
        }
        let chosen = match default {
            Some(default) => Some(network.or("topology", named::<Topology>(), default)?),
            None => network.optional("topology", named::<Topology>())?,
        };
        let Some(mut topology) = chosen else { return Ok(None) };
        match &mut topology {
            Topology::Random { probability } => {
                *probability = network.optional("probability", FRACTION)?
            }
            Topology::SmallWorld { probability } => {
                *probability = Some(network.or("probability", FRACTION, Topology::REWIRING)?)
            }
            Topology::Geometric { radius } => *radius = network.optional("radius", POSITIVE)?,
            _ => {}
        }
        Ok(Some(Self::Topology(topology, network.place("topology"))))
    }
}
