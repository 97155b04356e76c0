//! How asynchronous workers share a residual, and a check.

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::model::Builder;
use loom::thread;

use crate::stripes::{Cells, Change, Routing, Sender, Stripes};
use crate::volunteers::Volunteers;

fn bounded(model: impl Fn() + Send + Sync + 'static) {
    let mut builder = Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(model);
}

/// One stripe whose state is the sum of all changes, which it publishes in cell 0.
fn exchange(sender: &mut Sender<f64>, cells: &Cells) -> bool {
    sender.exchange(|sum, changes: &[Change]| {
        *sum += changes.iter().map(|(_, amount)| amount).sum::<f64>();
        cells.set(0, *sum);
    })
}

/// The second worker's log holds one entry, so it takes the stripe over and reuses that entry while
/// the owner is at work.
#[test]
fn an_owner_and_a_helper_apply_every_change_exactly_once() {
    for routing in [Routing::Broadcast, Routing::Direct] {
        bounded(move || {
            let stripes = Arc::new(Stripes::new(vec![0.0], 2, routing, 1));
            let [mut owner, mut other] = [0, 1].map(|it| Sender::new(stripes.clone(), it));
            let cells = Arc::new(Cells::zeros(1));
            let shared = cells.clone();
            let helper = thread::spawn(move || {
                [2.0, 4.0].into_iter().for_each(|amount| other.send(0, (0, amount)));
                exchange(&mut other, &shared);
                other
            });
            owner.send(0, (0, 1.0));
            exchange(&mut owner, &cells);
            assert!(exchange(&mut helper.join().unwrap(), &cells));
            exchange(&mut owner, &cells);
            assert_eq!(cells.get(0), 7.0);
        });
    }
}

#[test]
fn a_change_that_is_said_to_be_applied_is_in_the_cells() {
    bounded(|| {
        let stripes = Arc::new(Stripes::new(vec![0.0], 2, Routing::Broadcast, 4));
        let [mut owner, mut other] = [0, 1].map(|it| Sender::new(stripes.clone(), it));
        let cells = Arc::new(Cells::zeros(1));
        let (shared, round) = (cells.clone(), other.round());
        other.send(0, (0, 1.0));
        let owner = thread::spawn(move || exchange(&mut owner, &shared));
        for _ in 0..2 {
            exchange(&mut other, &cells);
            assert!(!other.has_applied(round) || cells.get(0) == 1.0);
        }
        owner.join().unwrap();
    });
}

#[test]
fn an_absent_owner_is_replaced_and_one_that_stops_in_the_middle_is_reported() {
    loom::model(|| {
        let stripes = Arc::new(Stripes::new(vec![0.0], 2, Routing::Direct, 4));
        let [mut owner, mut other] = [0, 1].map(|it| Sender::new(stripes.clone(), it));
        let cells = Cells::zeros(1);
        other.send(0, (0, 1.0));
        assert!((0..4).all(|_| exchange(&mut other, &cells)) && other.has_applied(0));
        assert_eq!(cells.get(0), 1.0);

        owner.exchange(|_, _| {
            other.send(0, (0, 2.0));
            assert!(!(0..20).all(|_| exchange(&mut other, &cells)), "it must not go on for ever");
        });
        assert!(exchange(&mut other, &cells) && cells.get(0) == 3.0);
    });
}

#[test]
fn each_piece_of_two_jobs_is_done_once_and_before_its_leader_returns() {
    struct Counts([UnsafeCell<u32>; 2]);
    // SAFETY: loom reports any two accesses that the volunteers leave unordered.
    unsafe impl Sync for Counts {}
    impl Counts {
        fn of(&self, piece: usize) -> &UnsafeCell<u32> {
            &self.0[piece]
        }
    }
    bounded(|| {
        let volunteers = Arc::new(Volunteers::new(2));
        let shared = volunteers.clone();
        let helper = thread::spawn(move || shared.help());
        for _ in 0..2 {
            let counts = &Counts([0, 0].map(UnsafeCell::new));
            // SAFETY: as above.
            volunteers.run(2, &|piece| counts.of(piece).with_mut(|count| unsafe { *count += 1 }));
            // SAFETY: as above.
            assert!(counts.0.iter().all(|count| count.with(|count| unsafe { *count }) == 1));
        }
        helper.join().unwrap();
    });
}
