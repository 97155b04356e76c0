//! Which sensors the ranges cannot place.

use std::collections::{HashMap, HashSet, VecDeque};

use super::Localization;
use super::geometry::{Plane, padded};

/// Whether the ranges fix a sensor, or why not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Localizability {
    /// It is held rigidly, by as many disjoint paths to anchors as a unique position needs.
    Unique,
    /// It has a path to an anchor, but other positions fit its ranges as well.
    Ambiguous,
    /// It has no path to an anchor.
    Disconnected,
    /// Too few of its ranges agree with each other.
    Contradicted,
    /// Its mirror image fits about as well.
    Mirrored,
    /// The method left it in a local minimum, and a search found a better one.
    Folded,
}

impl Localization {
    /// One per sensor, from the graph alone.
    pub(crate) fn localizability(&self) -> Vec<Localizability> {
        let mut localizability = vec![Localizability::Disconnected; self.sensors()];
        let is_given = |node: usize| node >= self.sensors() || self.prior_of(node).is_some();
        let mut fixed: Vec<bool> = (0..self.nodes()).map(is_given).collect();
        let (spanned, flexible, loose) =
            (self.anchors_span_the_space(), self.flexible(), self.loose(&fixed));
        // A path may end at any uniquely placed sensor, so breadth-first order keeps paths short.
        for sensor in self.breadth_first() {
            fixed[sensor] = fixed[sensor]
                || spanned && !flexible[sensor] && self.has_disjoint_paths(sensor, &fixed, &loose);
            localizability[sensor] =
                if fixed[sensor] { Localizability::Unique } else { Localizability::Ambiguous };
        }
        localizability
    }

    /// Per node, in increasing order and each once.
    pub(super) fn neighbours(&self) -> Vec<Vec<usize>> {
        let distinct = |node: usize| {
            let mut others: Vec<usize> = self.links(node).iter().map(|link| link.to).collect();
            others.sort_unstable();
            others.dedup();
            others
        };
        (0..self.nodes()).map(distinct).collect()
    }

    /// Per node, whether it has no more neighbours than unknowns, once other such nodes are gone.
    /// It can follow its neighbours wherever they go, and so holds none of them.
    fn loose(&self, given: &[bool]) -> Vec<bool> {
        let neighbours = self.neighbours();
        let mut degrees: Vec<usize> = neighbours.iter().map(Vec::len).collect();
        let (mut loose, mut pending) =
            (vec![false; self.nodes()], Vec::from_iter(0..self.sensors()));
        while let Some(node) = pending.pop() {
            if !given[node] && !loose[node] && degrees[node] <= self.free_axes() {
                loose[node] = true;
                neighbours[node].iter().for_each(|&other| degrees[other] -= 1);
                pending.extend(&neighbours[node]);
            }
        }
        loose
    }

    /// Per sensor, whether it has a path to an anchor.
    pub(crate) fn anchored(&self) -> Vec<bool> {
        let mut anchored = vec![false; self.sensors()];
        self.breadth_first().into_iter().for_each(|sensor| anchored[sensor] = true);
        anchored
    }

    /// The sensors that have a path to an anchor, by increasing number of hops.
    fn breadth_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (self.sensors()..self.nodes()).collect();
        let mut seen: Vec<bool> = (0..self.nodes()).map(|node| node >= self.sensors()).collect();
        let mut next = 0;
        while let Some(&node) = order.get(next) {
            let reached = self.links(node).iter().map(|link| link.to);
            order.extend(reached.filter(|&to| !std::mem::replace(&mut seen[to], true)));
            next += 1;
        }
        order.split_off(self.nodes() - self.sensors())
    }

    /// One for each unknown coordinate, and one to rule out the mirror image unless a side does.
    fn paths_needed(&self) -> usize {
        self.free_axes() + usize::from(!self.has_side())
    }

    /// False if the anchors lie on one line, or in three dimensions on one plane. A known side
    /// stands in for one dimension.
    fn anchors_span_the_space(&self) -> bool {
        let (thinnest, widest) = (usize::from(self.has_side()), self.free_axes() - 1);
        let heard = (self.sensors()..self.nodes()).filter(|&node| !self.links(node).is_empty());
        let anchor = |node: usize| {
            padded(&self.anchors[(node - self.sensors()) * self.dimension..][..self.dimension])
        };
        let plane = Plane::through(&Vec::from_iter(heard.map(anchor)), self.free_axes());
        plane.is_some_and(|it| it.extents[thinnest] > 1e-6 * it.extents[widest])
    }

    /// Whether enough paths that share no node lead from `source` to fixed nodes: a
    /// maximum flow in which each node is split into an entrance and an exit.
    fn has_disjoint_paths(&self, source: usize, fixed: &[bool], loose: &[bool]) -> bool {
        let (entrance, exit) = (|node: usize| 2 * node, |node: usize| 2 * node + 1);
        let mut flow: HashSet<(usize, usize)> = HashSet::new();
        (0..self.paths_needed()).all(|_| {
            let mut came_from = HashMap::from([(exit(source), exit(source))]);
            let mut queue = VecDeque::from([exit(source)]);
            while let Some(mut at) = queue.pop_front() {
                let node = at / 2;
                if at == exit(node) && fixed[node] {
                    while at != exit(source) {
                        let before = came_from[&at];
                        if !flow.remove(&(at, before)) {
                            flow.insert((before, at));
                        }
                        at = before;
                    }
                    return true;
                }
                let others = self.links(node).iter().map(|link| link.to);
                let others = others.filter(|&to| fixed[to] || !loose[to]);
                let across =
                    others.map(|to| if at == exit(node) { entrance(to) } else { exit(to) });
                for to in across.chain([at ^ 1]) {
                    let forwards = (to / 2 == node) == (at == entrance(node));
                    let open =
                        if forwards { !flow.contains(&(at, to)) } else { flow.contains(&(to, at)) };
                    if open && !came_from.contains_key(&to) {
                        came_from.insert(to, at);
                        queue.push_back(to);
                    }
                }
            }
            false
        })
    }
}
