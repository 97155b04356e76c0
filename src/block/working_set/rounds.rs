//! Minimises the model in rounds of asynchronous sweeps, and chooses how to run each.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::hessian::{Hessian, Imaged};
use super::model::Model;
use super::residual_sweep::Noticeboard;
use super::span::Span;
use super::sweep::Round;
use super::{Settings, costs, face, gram_sweep, knob};
use crate::linalg::Real;
use crate::problem::linear::{Columns, Gram, LinearProblem};
use crate::runtime::{Control, Work};
use crate::shared::{Crew, cores};

/// When to hand the model's point back. Violations are in units of what is tolerable.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    /// At the origin.
    pub(super) initial: f64,
    /// Enough for now, once the rounds have cost about as much as a pass over the data.
    pub(super) interim: f64,
    /// Expected to certify.
    pub(super) last: f64,
    /// Whether later models will have the same Hessian.
    pub(super) lasting: bool,
}

/// Lets a concave penalty follow the point. Returns the largest violation that this creates.
pub(super) type Retune<'a> = &'a dyn Fn(&mut Model, &[f64]) -> f64;

/// What the rounds of every model share.
pub(super) struct Context<'a> {
    pub(super) crew: &'a Crew,
    pub(super) control: &'a Control,
    pub(super) work: &'a mut Work,
}

pub(super) struct Minimiser<'a, T: Real> {
    pub(super) hessian: Hessian<'a, T>,
    noticeboard: Noticeboard<T>,
    rng: Xoshiro256PlusPlus,
    gram_bytes: usize,
    pass_cost: f64,
    /// What a Gram matrix would have saved since it was last brought up to date.
    rent: f64,
    /// What the sweeps have cost since the last face step, or the last model that was finished.
    crawl: f64,
    /// By how much a sweep has lately lowered the logarithm of the violation.
    rate: f64,
    /// The fraction of the coordinates that a sweep changes.
    moving: f64,
    /// Rises when a round overshoots, and falls again after some that do not.
    caution: u32,
    /// Whether the last model defeated this precision.
    pub(super) struggling: bool,
}

impl<'a, T: Real> Minimiser<'a, T> {
    pub(super) fn new(problem: &'a LinearProblem<'a>, settings: Settings) -> Self {
        Self {
            hessian: Hessian {
                columns: Columns::new(problem),
                gram: Gram::default(),
                gram_form: false,
            },
            noticeboard: Noticeboard::new(),
            rng: Xoshiro256PlusPlus::seed_from_u64(settings.seed),
            gram_bytes: settings.gram_bytes,
            pass_cost: costs::pass(problem.matrix),
            rent: 0.0,
            crawl: 0.0,
            rate: 2.0,
            moving: 0.7,
            caution: 0,
            struggling: false,
        }
    }

    /// Returns a point at which the model is no higher than at its origin.
    pub(super) fn minimise(
        &mut self,
        model: &mut Model,
        retune: Option<Retune<'_>>,
        goal: Goal,
        context: &mut Context<'_>,
    ) -> Vec<f64> {
        let (crew, control) = (context.crew, context.control);
        if !goal.lasting {
            (self.rent, self.crawl) = (0.0, 0.0);
        }
        self.hessian.gram_form = false;
        let mut point = Imaged {
            y: model.terms.iter().map(|term| term.origin).collect(),
            image: self.hessian.blank(),
        };
        let (mut span, coherence) = (Span::new(), self.coherence(crew));
        // Below this, rounding errors in the image outweigh what is left to gain.
        let floor = goal.initial * T::PRECISION.powf(knob("FLOOR", 0.55));
        let (mut violation, mut spent, mut calm, mut face_steps) = (goal.initial, 0.0, 0, 0);
        for rounds in 1.. {
            let aim = if goal.lasting { goal.last } else { goal.interim.max(goal.last) };
            let forecast =
                ((violation / aim).ln().max(0.0) / self.rate).min(100.0 + 20.0 * rounds as f64);
            if self.choose_form(model, &mut point, forecast, context) {
                span = Span::new();
            }
            let (workers, interval) = self.staffing(coherence, crew);
            let allowed = control
                .rules
                .max_epochs
                .map_or(f64::INFINITY, |most| (most - context.work.epochs).ceil());
            let round = Round {
                model,
                control,
                workers,
                sweeps: allowed.clamp(1.0, knob("SWEEPS", 2.0)) as usize,
                interval,
                proximal_weight: (f64::from(self.caution).exp2() - 1.0) / 8.0,
                seed: self.rng.random(),
            };
            let before = point.clone();
            let tally = match self.hessian.gram_form {
                true => gram_sweep::run(round, &self.hessian.gram, &mut point, crew),
                false => self.noticeboard.run(round, &self.hessian.columns, &mut point, crew),
            };
            let sweeps = round.sweeps as f64;
            context.work.epochs += sweeps;
            context.work.updates += (round.sweeps * model.blocks()) as u64;
            context.work.delays.merge(&tally.delays);
            if control.halted().is_some() {
                return point.y;
            }
            self.moving = tally.changes as f64 / (sweeps * point.y.len() as f64);
            let cost = sweeps * self.hessian.sweep_cost(self.hessian.gram_form, self.moving);
            spent += cost;
            self.crawl += cost / workers as f64;
            self.rent += (cost - sweeps * self.hessian.sweep_cost(true, self.moving)).max(0.0);

            let mut displacement = point.clone();
            displacement.add(-1.0, &before);
            let (change, noise) = (
                self.hessian.change(model, &before, &point.y, &displacement),
                self.hessian.noise(&point),
            );
            tracing::trace!(
                rounds,
                workers,
                interval,
                gram = self.hessian.gram_form,
                violation = tally.violation,
                change,
                noise,
                self.caution,
                self.rate
            );
            let can_overshoot = workers > 1 || !model.groups.is_empty();
            if !change.is_finite() || (can_overshoot && change > 16.0 * noise) {
                (point, calm) = (before, 0);
                self.caution += 1;
                if self.caution > 12 || allowed <= sweeps {
                    self.caution = 3;
                    break;
                }
                continue;
            }
            calm += 1;
            if calm % 3 == 0 {
                self.caution = self.caution.saturating_sub(1);
            }

            let measured =
                tally.violation.max(retune.map_or(0.0, |retune| retune(model, &point.y)));
            let rate = (violation / measured).ln() / if rounds == 1 { 1.0 } else { sweeps };
            self.rate = (0.5 * self.rate + 0.5 * rate.min(4.0)).max(1e-3);
            // The measure lags behind the point by half a sweep or more.
            let left = measured * (-knob("LAG", 0.5) * rate.clamp(0.0, 2.0)).exp();
            violation = measured;
            if left <= goal.last.max(floor)
                || (left <= goal.interim && spent >= knob("PASS", 0.5) * self.pass_cost)
            {
                self.crawl *= 0.5;
                self.struggling = false;
                break;
            }
            // The caller reports progress and refreshes the gradient.
            let overdue = spent >= 2e9 || rounds >= 200 || face_steps >= 6;
            if overdue || change >= -noise || allowed <= sweeps {
                self.struggling = face_steps >= 6;
                break;
            }
            span.remember(displacement);
            let ahead = (violation / goal.interim.max(goal.last)).ln().max(0.0) / self.rate * cost
                / (sweeps * workers as f64);
            if self.face_step_pays(&point.y, ahead, context) {
                face_steps += 1;
                if face::step(&self.hessian, model, &mut point) {
                    span = Span::new();
                    continue;
                }
            }
            if self.rate < knob("SPAN", 0.7) {
                span.step(&self.hessian, model, &mut point, crew);
            }
        }
        point.y
    }

    /// Takes the form with the cheaper sweeps, if its Gram matrix repays the product in what has
    /// been swept and the `forecast` sweeps to come. Says whether the form changed.
    fn choose_form(
        &mut self,
        model: &Model,
        point: &mut Imaged<T>,
        forecast: f64,
        context: &Context<'_>,
    ) -> bool {
        let saving = self.hessian.sweep_cost(false, self.moving)
            - self.hessian.sweep_cost(true, self.moving);
        let pays = saving > 0.0
            && (self.rent + forecast * saving) * knob("BUY", 1.0) >= self.hessian.gram_cost();
        if self.hessian.gram_form || !pays || !self.buy_gram(0, context) {
            return false;
        }
        self.hessian.gram_form = true;
        point.image = self.hessian.blank();
        let moved = point.y.iter().zip(&model.terms).map(|(y, term)| y - term.origin);
        self.hessian.absorb(moved.enumerate(), &mut point.image);
        true
    }

    /// Brings the Gram matrix up to date, if it fits beside `beside` other bytes.
    fn buy_gram(&mut self, beside: usize, context: &Context<'_>) -> bool {
        let Hessian { columns, gram, .. } = &mut self.hessian;
        if Gram::<T>::bytes(columns.len()) + beside > self.gram_bytes {
            return false;
        }
        self.rent = 0.0;
        gram.extend_while(columns, context.crew, || context.control.halted().is_none());
        self.hessian.has_gram()
    }

    /// Whether a face step costs less than the sweeps behind it and those `ahead` would.
    fn face_step_pays(&mut self, y: &[f64], ahead: f64, context: &Context<'_>) -> bool {
        // The factorisation cannot be interrupted, so it is kept under a second.
        const MOST_FREE: usize = 4000;
        let free = y.iter().filter(|&&y| y != 0.0).count();
        let gram = self.hessian.gram_cost() / context.crew.size().min(cores()) as f64;
        let price = (costs::face_step(free) + gram) * knob("FACE", 1.0);
        let pays = free <= MOST_FREE
            && self.crawl + ahead.min(3.0 * self.crawl) >= price
            && self.buy_gram(20 * free * free, context);
        if pays {
            self.crawl = 0.0;
        }
        pays
    }

    /// The mean squared correlation of two columns, from a sample.
    fn coherence(&mut self, crew: &Crew) -> f64 {
        const PAIRS: usize = 32;
        let columns = &self.hessian.columns;
        if crew.size() == 1 || columns.is_sparse() || columns.len() < 4 * PAIRS {
            return 0.0;
        }
        let (mut spread, mut scratch, half) =
            (vec![T::default(); columns.height()], vec![], columns.len() / 2);
        let mut pair = || {
            spread.fill(T::default());
            columns.view(self.rng.random_range(0..half), &mut scratch).axpy(1.0, &mut spread);
            columns
                .view(self.rng.random_range(half..columns.len()), &mut scratch)
                .dot(&spread)
                .powi(2)
        };
        (0..PAIRS).map(|_| pair()).sum::<f64>() / PAIRS as f64
    }

    /// How many workers sweep, and how many changes each makes between exchanges: few enough that
    /// stale correlated columns do not overshoot, and enough to repay the exchange.
    fn staffing(&self, coherence: f64, crew: &Crew) -> (usize, usize) {
        let (columns, gram_form) = (&self.hessian.columns, self.hessian.gram_form);
        let change = self.hessian.sweep_cost(gram_form, 1.0) / columns.len() as f64;
        let sweep = self.hessian.sweep_cost(gram_form, self.moving);
        let most = if self.caution >= 4 {
            1
        } else {
            crew.workers_for((sweep * knob("STAFF", 2.0)) as usize)
        };
        let plan = |workers: usize| {
            let others = (workers - 1) as f64;
            let (exchange, change) = match gram_form {
                true => (150.0 * others, change),
                false => (300.0 * others + (0.3 + 0.15 * others) * columns.height() as f64, change),
            };
            let safe = (knob("SAFE", 0.25) / coherence)
                .min(knob("PART", 0.125) * self.moving * columns.len() as f64)
                / others;
            let interval = (knob("REPAY", 12.0) * exchange / change).min(safe);
            (interval * change >= knob("WORTH", 2.0) * exchange)
                .then(|| (workers, (interval as usize >> self.caution).max(1)))
        };
        (2..=most).rev().find_map(plan).unwrap_or((1, 1))
    }
}
