//! What every networked kind does between its config and its answer.

use std::path::Path;
use std::sync::OnceLock;

use super::context::SolveContext;
use super::settings::{NetworkSettings, TransportKind};
use super::{Deployment, NetworkInstance, NetworkKind, graph};
use crate::config::{Common, Config};
use crate::error::{Error, Result};
use crate::kinds::{Answer, Fields, Job, Kind, answer};
use crate::network::{Graph, NetworkMethod, Properties, Transport, agreed};
use crate::runtime::{Control, Ranks};
use crate::sync::{ThreadPool, cores};

pub(crate) struct Networked<F> {
    settings: F,
    network: NetworkSettings,
    transport: OnceLock<Result<Transport>>,
}

impl<F> Networked<F> {
    pub(super) fn new(settings: F, network: NetworkSettings) -> Self {
        Self { settings, network, transport: OnceLock::new() }
    }

    fn transport(&self) -> Result<&Transport> {
        let open = || match self.network.transport {
            #[cfg(feature = "mpi")]
            TransportKind::Mpi => crate::network::Mpi::join().map(Transport::Mpi),
            TransportKind::Simulated => Ok(Transport::Simulated),
            _ => Ok(Transport::Threads),
        };
        self.transport.get_or_init(open).as_ref().map_err(Error::clone)
    }
}

impl<F: NetworkKind> Kind for Networked<F> {
    type Data = F::Data;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        Ok(Self::new(F::read(config)?, NetworkSettings::read(config, common, F::KEYS)?))
    }

    fn ranks(&self) -> Result<&dyn Ranks> {
        Ok(self.transport()?.ranks())
    }

    fn load(&self) -> Result<F::Data> {
        let ranks = self.ranks()?;
        agreed(self.settings.load(ranks), ranks)
    }

    fn data_variant(&self) -> String {
        let ranks = self.transport().map_or(1, |transport| transport.ranks().size());
        format!("{ranks} {}", self.settings.data_variant())
    }

    fn job<'a>(&'a self, data: &'a F::Data) -> Result<Box<dyn Job + 'a>> {
        let (network, transport) = (&self.network, self.transport()?);
        let ranks = transport.ranks();
        ranks.agree(Ok(()))?;
        let all_cores = if ranks.size() > 1 { ranks.sum(cores() as f64) as usize } else { 0 };
        let prepare = || {
            let (agents, graph) = graph::build(
                network,
                self.settings.agents(data),
                self.settings.ids(data),
                all_cores,
            )?;
            if agents < ranks.size() {
                let cause = format!("{} ranks cannot share {agents} agents", ranks.size());
                return Err(Error::input(cause).remedy("start at most one rank for each agent"));
            }
            let deployment = Deployment { agents, ranks: ranks.size(), seed: network.options.seed };
            Ok((self.settings.instance(data, deployment)?, agents, graph))
        };
        let (instance, agents, graph) = agreed(prepare(), ranks)?;
        let own = instance.properties();
        // Convexity may be probed around the start, and only rank 0's start counts.
        let nonconvexity = ranks.text_of(0, &own.nonconvexity.clone().unwrap_or_default());
        let nonconvexity = Some(nonconvexity).filter(|why| !why.is_empty());
        let directed = graph.as_ref().map_or(network.directed, Graph::is_directed);
        let properties = Properties { graph_given: graph.is_some(), nonconvexity, ..own };
        let properties = properties.over(directed, network.options.faults);
        let method = properties.choose(network.method, network.options.as_published);
        let method = agreed(method.map_err(|error| network.method_place.blame(error)), ranks)?;
        Ok(Box::new(DistributedJob { instance, network, transport, method, agents, graph }))
    }
}

struct DistributedJob<'a> {
    instance: Box<dyn NetworkInstance + 'a>,
    network: &'a NetworkSettings,
    transport: &'a Transport,
    method: NetworkMethod,
    agents: usize,
    graph: Option<Graph>,
}

impl Job for DistributedJob<'_> {
    fn shape(&self) -> Fields {
        let mut shape = self.instance.shape();
        shape.insert("agents".into(), self.agents.into());
        shape
    }

    fn threads(&self, asked: Option<usize>) -> usize {
        self.transport.threads(self.agents, asked)
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let Self { network, transport, method, agents, .. } = *self;
        transport.ranks().agree(Ok(()))?;
        let _abort = transport.abort_on_panic();
        let graph = self.graph.as_ref();
        let context = SolveContext { network, transport, method, agents, graph, pool, control };
        let solved = self.instance.solve(&context)?;
        Ok(answer(solved, |_, report| report, |x, report| self.instance.save(x, report)))
    }

    fn checkpoint(&self, point: &[f64]) -> Result<()> {
        self.instance.write_solution(point)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        self.instance.export(folder)?;
        self.graph.iter().try_for_each(|graph| graph::write_edges(&folder.join("edges.csv"), graph))
    }
}
