//! The built-in graphs.

use asyopt::network::{Graph, Topology};

#[test]
fn every_family_is_strongly_connected_at_every_size() {
    for agents in (1..30).chain([400]) {
        for topology in [
            Topology::Ring,
            Topology::Complete,
            Topology::Star,
            Topology::Grid,
            Topology::Random { probability: None },
            Topology::SmallWorld { probability: None },
            Topology::Geometric { radius: None },
        ] {
            for directed in [false, true] {
                let graph = topology.graph(agents, directed, agents as u64);
                assert!(
                    graph.require_connected(|a| a.to_string()).is_ok(),
                    "{topology:?} of {agents}"
                );
                assert!(directed || !graph.is_directed());
            }
        }
    }
}

#[test]
fn arc_counts_match_the_definitions() {
    let arcs =
        |topology: Topology, agents, directed| topology.graph(agents, directed, 1).arcs().count();
    assert_eq!(arcs(Topology::Ring, 7, true), 7);
    assert_eq!(arcs(Topology::Grid, 9, false), 24);
    assert_eq!(arcs(Topology::Random { probability: Some(1.0) }, 6, true), 30);
    let expected = 200.0 + 0.1 * 200.0 * 198.0;
    let drawn = arcs(Topology::Random { probability: Some(0.1) }, 200, true) as f64;
    assert!((drawn - expected).abs() < 4.0 * expected.sqrt());
}

#[test]
fn a_one_way_bridge_is_refused_with_the_components() {
    let edges = [(0, 1), (1, 0), (1, 2), (2, 3), (3, 2)];
    let error = Graph::new(4, edges, true).require_connected(|a| a.to_string()).unwrap_err();
    let wanted = "not strongly connected: its 2 components are {0, 1}, {2, 3}";
    assert!(error.to_string().contains(wanted), "{error}");
    let path = Graph::new(4, edges, false);
    assert!(path.require_connected(|a| a.to_string()).is_ok());
    assert_eq!(path.diameter_bound(), 3);
}
