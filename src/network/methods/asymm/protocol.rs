//! What ASYMM's agents send each other, and how they learn that a cycle is over.
//!
//! They learn that all gradients are small by a distributed logic-AND.
//! Messages carry the cycle and are repeated, so no loss or reordering can deadlock
//! them. A message has one block of `x` and of the link's multiplier; the receiver keeps the rest.

use std::ops::Range;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::logic_and::BitMatrix;
use crate::network::methods::AgentContext;
use crate::sync::shard;

/// A message is these two, the column of the logic-AND, the block's number if there are several,
/// and then the block of `x` and that of the multiplier.
const CYCLE: usize = 0;
const PENALTY: usize = 1;
const HEADER: usize = 2;

/// What an agent knows of a neighbour, and its own multiplier for their link.
pub(super) struct Neighbour {
    pub(super) multiplier: Vec<f64>,
    pub(super) their_x: Vec<f64>,
    pub(super) their_multiplier: Vec<f64>,
    pub(super) their_penalty: f64,
    /// The cycle in which each block was last heard.
    heard: Vec<f64>,
}

impl Neighbour {
    /// Entry `j` of the gradient of the link's terms: `nu_ij - nu_ji + weight (x_i - x_j)`.
    pub(super) fn slope(&self, x: &[f64], weight: f64, j: usize) -> f64 {
        self.multiplier[j] - self.their_multiplier[j] + weight * (x[j] - self.their_x[j])
    }

    /// `nu_ij += penalty (x_i - x_j)`.
    pub(super) fn dual_step(&mut self, x: &[f64], penalty: f64) {
        (0..x.len()).for_each(|j| self.multiplier[j] += penalty * (x[j] - self.their_x[j]));
    }
}

pub(super) enum Task {
    Wait,
    /// A gradient step on this block.
    Primal(usize, Range<usize>),
    Dual,
}

pub(super) struct Protocol {
    pub(super) neighbours: Vec<Neighbour>,
    pub(super) cycle: f64,
    satisfied: BitMatrix,
    size: usize,
    /// Each sweep takes the blocks in a new order. In a fixed one, a neighbour that sees every
    /// second message would never see some of them.
    order: Vec<usize>,
    turn: usize,
    random: Random,
}

impl Protocol {
    pub(super) fn new(id: usize, blocks: usize, diameter: usize, context: &AgentContext) -> Self {
        let neighbour = |_| Neighbour {
            multiplier: vec![0.0; context.start.len()],
            their_x: context.start.to_vec(),
            their_multiplier: vec![0.0; context.start.len()],
            their_penalty: 0.0,
            heard: vec![-1.0; blocks],
        };
        Self {
            neighbours: context.graph.senders(id).iter().map(neighbour).collect(),
            cycle: 0.0,
            satisfied: BitMatrix::new(
                context.graph.senders(id).len(),
                diameter,
                context.options.logic_and(),
            ),
            size: context.start.len(),
            order: (0..blocks).collect(),
            turn: 0,
            random: Random::seed_from_u64(context.options.seed ^ (id as u64).rotate_right(16)),
        }
    }

    fn range(&self, block: usize) -> Range<usize> {
        shard(self.size, self.order.len(), block)
    }

    /// Reads the inbox, and says what this wake-up is for.
    pub(super) fn next_task(&mut self, inbox: &[Vec<f64>]) -> Task {
        let numbered = usize::from(self.order.len() > 1);
        for (k, message) in inbox.iter().enumerate() {
            let rest = self.satisfied.read(k, &message[HEADER..]);
            let block = if numbered == 1 { rest[0] as usize } else { 0 };
            let range = self.range(block);
            let (x, multiplier) = rest[numbered..].split_at(range.len());
            let neighbour = &mut self.neighbours[k];
            neighbour.their_x[range.clone()].copy_from_slice(x);
            neighbour.their_multiplier[range].copy_from_slice(multiplier);
            (neighbour.their_penalty, neighbour.heard[block]) = (message[PENALTY], message[CYCLE]);
        }
        self.turn = (self.turn + 1) % self.order.len();
        if self.turn == 0 {
            self.order.shuffle(&mut self.random);
        }
        if inbox.iter().any(|message| message[CYCLE] < self.cycle) {
            return Task::Wait;
        }
        let overtaken = inbox.iter().any(|message| message[CYCLE] > self.cycle);
        if overtaken || self.satisfied.holds() {
            self.cycle += 1.0;
            self.satisfied.clear();
            return Task::Dual;
        }
        let block = self.order[self.turn];
        if self.neighbours.iter().all(|neighbour| neighbour.heard[block] == self.cycle) {
            Task::Primal(block, self.range(block))
        } else {
            self.report(false);
            Task::Wait
        }
    }

    /// Takes the outcome of a primal step. An agent stays satisfied until its cycle ends.
    pub(super) fn report(&mut self, satisfied: bool) {
        self.satisfied.update(satisfied);
    }

    pub(super) fn write(&self, link: usize, x: &[f64], penalty: f64, message: &mut Vec<f64>) {
        let block = self.order[self.turn];
        message.extend([self.cycle, penalty]);
        self.satisfied.write(message);
        message.extend((self.order.len() > 1).then_some(block as f64));
        message.extend(&x[self.range(block)]);
        message.extend(&self.neighbours[link].multiplier[self.range(block)]);
    }
}
