//! Timing a problem under several settings: repeats, medians and speedups.

mod row;
mod statistics;
mod table;
mod trial;

pub use row::{Row, over_seeds};
pub use table::Table;
#[cfg(feature = "cli")]
pub(crate) use table::unquoted;
pub use trial::{Setting, Trial};

use super::Status;
use crate::error::Error;
use crate::sync::interrupted;

/// The timed solves that every setting gets, unless their number is given.
pub const FEWEST_ROUNDS: usize = 3;
/// Short solves then repeat until they add up to so many seconds or rounds. Fifty rounds narrow a
/// spread of a third to an interval of about 15%.
const ENOUGH_SECONDS: f64 = 1.0;
const MOST_ROUNDS: usize = 50;

/// Solves every setting once a round, so that drift in the machine's speed affects all equally, and
/// adds a row for each to `rows`. With no `repeats`, short solves get further rounds.
///
/// `solve` gets the index of a setting, and the round from 0. Neighbours that differ only in their
/// threads are compared. An interrupted solve is not counted, and ends the sweep.
///
/// # Errors
/// The first error of `solve`. The settings that were solved before it still get their rows.
pub fn measure(
    settings: &[Setting],
    repeats: Option<usize>,
    rows: &mut Vec<Row>,
    mut solve: impl FnMut(usize, usize) -> Result<Trial, Error>,
) -> Result<(), Error> {
    let mut trials = vec![vec![]; settings.len()];
    let mut rounds = || {
        for round in 0..repeats.unwrap_or(MOST_ROUNDS) {
            let mut peers = 0..0;
            for alike in settings.chunk_by(|a, b| a.varied == b.varied) {
                peers = peers.end..peers.end + alike.len();
                if round >= repeats.unwrap_or(FEWEST_ROUNDS) && !is_brief(&trials[peers.clone()]) {
                    continue;
                }
                for setting in peers.clone().take_while(|_| !interrupted()) {
                    match solve(setting, round)? {
                        Trial { status: Status::Interrupted, .. } => return Ok(()),
                        trial => trials[setting].push(trial),
                    }
                }
            }
        }
        Ok(())
    };
    let (outcome, first) = (rounds(), rows.len());
    rows.extend(settings.iter().zip(&trials).filter_map(|(it, trials)| Row::new(it, trials)));
    row::compare(&mut rows[first..]);
    outcome
}

/// Whether these settings can be compared, and have been timed too briefly for it.
fn is_brief(peers: &[Vec<Trial>]) -> bool {
    let trials = || peers.iter().flatten();
    trials().all(|trial| trial.status.is_accurate() && !trial.is_simulated())
        && trials().map(|trial| trial.seconds).sum::<f64>() < ENOUGH_SECONDS * peers.len() as f64
}
