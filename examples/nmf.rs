//! Nonnegative matrix factorisation as a block problem, with its speedup tables.
//!
//! It minimises `|V - W H'|^2 / 2 + RIDGE (|W|^2 + |H|^2) / 2` over `W, H >= 0`. Each row of `W` and
//! of `H` is a block. Run it with `cargo run --release --example nmf`.

use std::ops::Range;

use asyopt::schedule::{DelayModel, Reads, Simulation};
use asyopt::sweep::Table;
use asyopt::{Algorithm, Block, BlockProblem, ConvexSet, Settings, Stage, Status};

const ROWS: usize = 60;
const COLUMNS: usize = 40;
const RANK: usize = 4;
const RIDGE: f64 = 1.0;

/// `V`, row by row.
struct Factorisation(Vec<f64>);

/// The blocks that `block` is multiplied with: the rows of `H` for a row of `W`, and the reverse.
fn partners(block: usize) -> Range<usize> {
    if block < ROWS { ROWS..ROWS + COLUMNS } else { 0..ROWS }
}

fn factors(x: &[f64], block: usize) -> &[f64] {
    &x[RANK * block..][..RANK]
}

impl Factorisation {
    /// The entry of `W H' - V` at which two blocks meet.
    fn residual(&self, x: &[f64], a: usize, b: usize) -> f64 {
        let product: f64 = factors(x, a).iter().zip(factors(x, b)).map(|(w, h)| w * h).sum();
        product - self.0[COLUMNS * a.min(b) + a.max(b) - ROWS]
    }
}

impl BlockProblem for Factorisation {
    fn blocks(&self) -> Vec<Block> {
        let orthant = ConvexSet::Box { lower: vec![0.0; RANK], upper: vec![f64::INFINITY; RANK] };
        vec![Block::new(RANK).within(orthant); ROWS + COLUMNS]
    }

    fn value(&self, x: &[f64]) -> f64 {
        let row = |i: usize| partners(i).map(|j| self.residual(x, i, j).powi(2)).sum::<f64>();
        ((0..ROWS).map(row).sum::<f64>() + RIDGE * x.iter().map(|x| x * x).sum::<f64>()) / 2.0
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        gradient.iter_mut().zip(factors(x, block)).for_each(|(slope, own)| *slope = RIDGE * own);
        for other in partners(block) {
            let residual = self.residual(x, block, other);
            gradient
                .iter_mut()
                .zip(factors(x, other))
                .for_each(|(slope, h)| *slope += residual * h);
        }
    }

    /// Optional: no row of `W` reads another, so a thread need not fetch them. The same goes for `H`.
    fn stages(&self) -> Vec<Stage> {
        [0..ROWS, ROWS..ROWS + COLUMNS].map(|blocks| Stage { blocks, independent: true }).into()
    }
}

fn main() -> Result<(), asyopt::Error> {
    // Planted factors, of which half are 0.
    let wave = |k: usize| (0.7 * (k * k) as f64).sin();
    let planted: Vec<f64> = (0..RANK * (ROWS + COLUMNS)).map(|k| 2.0 * wave(k).max(0.0)).collect();
    let zero = Factorisation(vec![0.0; ROWS * COLUMNS]);
    let entry = |k: usize| zero.residual(&planted, k / COLUMNS, ROWS + k % COLUMNS);
    let problem = Factorisation((0..ROWS * COLUMNS).map(entry).collect());
    let start: Vec<f64> = (0..planted.len()).map(|k| wave(k + 1000).abs()).collect();

    let mut base = Settings::default();
    (base.tolerance, base.max_epochs) = (1e-4, Some(3000));
    let found = asyopt::solve(&problem, &start, &base)?;
    println!(
        "{} at {:.4}; the planted factors give {:.4}\n",
        found.status,
        found.objective,
        problem.value(&planted)
    );
    assert!(found.status == Status::Converged && found.objective <= problem.value(&planted));

    let on_threads = |algorithm, threads| {
        let mut settings = base.clone();
        (settings.algorithm, settings.threads) = (algorithm, threads);
        settings
    };
    let simulated = |workers| {
        let mut settings = on_threads(Algorithm::AsyFlexa, 1);
        let (delays, reads) = (DelayModel::Uniform, Reads::Consistent);
        settings.asynchronous().simulation = Some(Simulation { workers, delays, reads });
        settings
    };
    let methods = [Algorithm::AsyFlexa, Algorithm::Fista];
    let real = methods.map(|method| [1, 2].map(|threads| on_threads(method, threads))).concat();
    for settings in [real, [1, 4, 16].map(simulated).into()] {
        let rows = asyopt::block::sweep(&problem, &start, &settings, Some(1))?;
        println!("{}\n", Table::new(&rows));
    }
    Ok(())
}
