//! How ASYMM's agents learn that all of them are satisfied: Algorithm 1 of Farina et al. (2019).
//!
//! Row `l` of an agent's bit matrix says, for each neighbour and for the agent itself, that all
//! within `l - 1` links of it are satisfied. It has as many rows as the graph's diameter, and an
//! agent sends its own column. A column is ones and then zeros, so a count of its ones says as much.

use crate::network::LogicAnd;

pub(super) struct BitMatrix {
    /// One for each neighbour, and the agent's own last.
    columns: Vec<Vec<bool>>,
    sent_as: LogicAnd,
}

impl BitMatrix {
    pub(super) fn new(neighbours: usize, diameter: usize, sent_as: LogicAnd) -> Self {
        Self { columns: vec![vec![false; diameter.max(1)]; neighbours + 1], sent_as }
    }

    fn is_full(&self, row: usize) -> bool {
        self.columns.iter().all(|column| column[row])
    }

    /// Whether every agent of the graph has been satisfied.
    pub(super) fn holds(&self) -> bool {
        self.is_full(self.columns[0].len() - 1)
    }

    /// Brings the agent's own column up to date. It stays satisfied until [`Self::clear`].
    pub(super) fn update(&mut self, satisfied: bool) {
        let own = self.columns.len() - 1;
        self.columns[own][0] |= satisfied;
        for row in 1..self.columns[own].len() {
            self.columns[own][row] = self.is_full(row - 1);
        }
    }

    pub(super) fn clear(&mut self) {
        self.columns.iter_mut().for_each(|column| column.fill(false));
    }

    /// Takes the column with which `message` begins, and returns the rest.
    pub(super) fn read<'m>(&mut self, link: usize, message: &'m [f64]) -> &'m [f64] {
        let column = &mut self.columns[link];
        let is_count = self.sent_as == LogicAnd::Counter;
        for (row, bit) in column.iter_mut().enumerate() {
            *bit = if is_count { (row as f64) < message[0] } else { message[row] != 0.0 };
        }
        &message[if is_count { 1 } else { column.len() }..]
    }

    pub(super) fn write(&self, message: &mut Vec<f64>) {
        let bits = self.columns[self.columns.len() - 1].iter().map(|&bit| f64::from(bit));
        match self.sent_as {
            LogicAnd::BitMatrix => message.extend(bits),
            LogicAnd::Counter => message.push(bits.sum()),
        }
    }
}
