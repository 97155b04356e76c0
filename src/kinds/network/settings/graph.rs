//! Where the graph comes from: a built-in family, or a file.

use std::path::PathBuf;

use crate::config::form::{Custom, FRACTION, List, POSITIVE, named};
use crate::config::{Place, Section};
use crate::error::Result;
use crate::network::Topology;

#[derive(Debug, Clone)]
pub(crate) enum GraphSource {
    Topology(Topology, Place),
    /// With `network.names`.
    Edges(PathBuf, Option<Vec<String>>),
    /// `W`, and `Q` unless it is the same.
    Mixing(PathBuf, Option<PathBuf>),
}

const NAME: Custom<String> = Custom("a name or a whole number", |value| {
    value.as_str().map(str::to_owned).or(value.as_integer().map(|number| number.to_string()))
});

impl GraphSource {
    pub(crate) fn read(network: &Section, default: Option<&str>) -> Result<Option<Self>> {
        network.one_of(&["topology", "edges_path", "w_path"])?;
        if let Some(path) = network.input("edges_path")? {
            return Ok(Some(Self::Edges(path, network.optional("names", List(NAME))?)));
        } else if let Some(path) = network.input("w_path")? {
            return Ok(Some(Self::Mixing(path, network.input("q_path")?)));
        } else if network.has("q_path") {
            return Err(network.error("q_path", "needs network.w_path too"));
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
