//! Plans a smooth route around two round obstacles, by posing it as a block problem.
//!
//! Each waypoint is a block. It must stay in a corridor, which is convex, and outside the
//! obstacles, which is not. Run it with `cargo run --release --example route`.

use asyopt::{Block, BlockProblem, Constraint, ConvexSet, Settings, Status};

const WAYPOINTS: usize = 30;
const ENDS: [[f64; 2]; 2] = [[0.0, 0.0], [10.0, 0.0]];
/// Centre and radius.
const OBSTACLES: [([f64; 2], f64); 2] = [([3.0, 0.4], 1.2), ([7.0, -0.5], 1.5)];

struct Route;

/// Point `k` of the route, where the first and the last are fixed.
fn point(x: &[f64], k: usize) -> &[f64] {
    match k {
        0 => &ENDS[0],
        1..=WAYPOINTS => &x[2 * k - 2..2 * k],
        _ => &ENDS[1],
    }
}

/// `radius^2 - |p - centre|^2 <= 0`, as a constant minus a convex function.
fn outside((centre, radius): ([f64; 2], f64)) -> Constraint {
    let squared_distance = move |p: &[f64], gradient: &mut [f64]| {
        (0..2).for_each(|axis| gradient[axis] = 2.0 * (p[axis] - centre[axis]));
        (p[0] - centre[0]).powi(2) + (p[1] - centre[1]).powi(2)
    };
    Constraint::difference(move |_, _| radius * radius, squared_distance)
}

impl BlockProblem for Route {
    fn blocks(&self) -> Vec<Block> {
        let corridor = ConvexSet::Box { lower: vec![0.0, -2.0], upper: vec![10.0, 2.0] };
        let waypoint = Block::new(2).within(corridor);
        let waypoint = OBSTACLES.map(outside).into_iter().fold(waypoint, Block::subject_to);
        let neighbours = |k: usize| k.saturating_sub(1)..WAYPOINTS.min(k + 2);
        (0..WAYPOINTS).map(|k| waypoint.clone().reads(neighbours(k))).collect()
    }

    /// The sum of the legs' squared lengths.
    fn value(&self, x: &[f64]) -> f64 {
        let leg = |k: usize, axis: usize| (point(x, k + 1)[axis] - point(x, k)[axis]).powi(2);
        (0..=WAYPOINTS).map(|k| leg(k, 0) + leg(k, 1)).sum()
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        let [before, here, after] = [0, 1, 2].map(|k| point(x, block + k));
        (0..2).for_each(|axis| {
            gradient[axis] = 4.0 * here[axis] - 2.0 * (before[axis] + after[axis])
        });
    }
}

fn main() -> Result<(), asyopt::Error> {
    // The straight line runs through both obstacles, so the solver repairs it first.
    let line = (1..=WAYPOINTS).flat_map(|k| [10.0 * k as f64 / (WAYPOINTS + 1) as f64, 0.0]);
    let route = asyopt::solve(&Route, &line.collect::<Vec<_>>(), &Settings::default())?;
    println!("{} after {:.0} epochs, objective {:.6}", route.status, route.epochs, route.objective);
    route.x.chunks(2).for_each(|p| println!("{:7.3} {:7.3}", p[0], p[1]));
    assert_eq!(route.status, Status::Converged);
    Ok(())
}
