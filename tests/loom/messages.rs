//! What agents rely on.

use loom::sync::Arc;
use loom::thread;

use crate::mailbox::{Notifier, mailbox};

#[test]
fn a_mailbox_gives_whole_values_in_order_and_ends_on_the_newest() {
    loom::model(|| {
        let (mut sending, mut receiving) = mailbox::<[i32; 2]>();
        let sender = thread::spawn(move || (1..=3).for_each(|k| sending.send(&mut [k, -k])));
        let mut held = [0, 0];
        for _ in 0..2 {
            let before = held[0];
            let fresh = receiving.receive(&mut held);
            assert_eq!(held[0], -held[1]);
            assert_eq!(fresh, held[0] > before);
        }
        sender.join().unwrap();
        receiving.receive(&mut held);
        assert_eq!(held, [3, -3]);
    });
}

/// Loom reports a deadlock if the receiver can park for ever.
#[test]
fn a_parked_receiver_is_woken_and_finds_the_message() {
    loom::model(|| {
        let (mut sending, mut receiving) = mailbox::<u64>();
        let notifier = Arc::new(Notifier::default());
        let (shared, receiver) = (notifier.clone(), thread::current());
        thread::spawn(move || {
            for count in 1..=2 {
                sending.send(&mut { count });
                if shared.notify(count) {
                    receiver.unpark();
                }
            }
        });
        let mut held = 0;
        while held < 2 {
            if let Some(count) = notifier.take() {
                receiving.receive(&mut held);
                assert!(held >= count);
            } else if notifier.request_wakeup() {
                thread::park();
                notifier.cancel_wakeup();
            }
        }
    });
}
