//! The applications called from Rust, over a network.

use asyopt::Status;
use asyopt::applications::{completion, localization};
use asyopt::network::{Graph, Network, Transport};

use super::assert_near;

fn simulated(graph: Graph) -> Network {
    let mut network = Network::new(graph);
    network.transport = Transport::Simulated;
    network
}

#[test]
fn agents_place_a_node_from_exact_ranges() {
    let range = |to, distance| localization::Measurement { from: 0, to, distance, weight: 1.0 };
    let survey = localization::Survey {
        dimension: 2,
        ids: ["tag", "a", "b", "c"].map(String::from).to_vec(),
        anchors: vec![0.0, 0.0, 3.0, 0.0, 0.0, 4.0],
        ranges: vec![range(1, 5.0), range(2, 4.0), range(3, 3.0)],
        ..Default::default()
    };
    let problem = localization::Localization::new(survey).unwrap();
    let map = problem.locate_over(&Default::default(), &simulated(problem.graph())).unwrap();
    assert_eq!(map.status, Status::Converged);
    map.position(0)
        .unwrap()
        .into_iter()
        .zip([3.0, 4.0])
        .for_each(|(x, it)| assert_near(x, it, 1e-4));
}

/// The matrix `(1, 2)'(1, 2)` has the singular value 5, which lambda takes to 4.
#[test]
fn agents_threshold_the_singular_value_of_a_whole_matrix() {
    let known = [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0), (1, 1, 4.0)];
    let (ratings, mut options) =
        (completion::Ratings::new([2, 2], known).unwrap(), completion::Options::default());
    (options.rank, options.lambdas) = (1, vec![1.0]);
    let network = simulated(Graph::of_neighbours(&[vec![1], vec![0]]));
    let found = completion::complete_over(&ratings, &options, &network).unwrap();
    assert_near(found.x[1] * found.x[3], 3.2, 1e-4);
}
