//! The two ends of an arc between threads. Nothing here locks.

use std::sync::{Arc, OnceLock};
use std::thread::Thread;

use crossbeam::queue::SegQueue;

use super::queue::Packet;
use crate::network::Timing;
use crate::sync::mailbox::{Notifier, Receiver, Sender, mailbox};

/// The thread that serves a receiving end. Only the observer, which never parks for long,
/// fills its slot late.
pub(super) type ThreadSlot = Arc<OnceLock<Thread>>;

/// A mailbox's end for free-running agents, or a queue for synchronous ones.
enum Channel<End> {
    Newest(End),
    Every(Arc<SegQueue<Packet>>),
}

pub(super) struct SendEnd {
    channel: Channel<Sender<Packet>>,
    notifier: Arc<Notifier>,
    receiver: ThreadSlot,
}

pub(super) struct ReceiveEnd {
    channel: Channel<Receiver<Packet>>,
    pub(super) notifier: Arc<Notifier>,
}

pub(super) fn link(timing: Timing, receiver: ThreadSlot) -> (SendEnd, ReceiveEnd) {
    let (sending, receiving) = match timing {
        Timing::FreeRunning => {
            let (sending, receiving) = mailbox();
            (Channel::Newest(sending), Channel::Newest(receiving))
        }
        Timing::Synchronous => {
            let queue = Arc::new(SegQueue::new());
            (Channel::Every(queue.clone()), Channel::Every(queue))
        }
    };
    let notifier = Arc::new(Notifier::default());
    (
        SendEnd { channel: sending, notifier: notifier.clone(), receiver },
        ReceiveEnd { channel: receiving, notifier },
    )
}

impl SendEnd {
    /// Sends `message`, and leaves a spent one in its place.
    pub(super) fn send(&mut self, message: &mut Packet) {
        match &mut self.channel {
            Channel::Newest(sending) => sending.send(message),
            Channel::Every(queue) => queue.push(std::mem::take(message)),
        }
    }

    /// Tells the receiver that the sender has had a turn and has `written` messages so far.
    pub(super) fn notify(&self, written: u64) {
        if self.notifier.notify(written) {
            self.receiver.get().into_iter().for_each(Thread::unpark);
        }
    }
}

impl ReceiveEnd {
    /// Replaces `message` with the next one, if there is one.
    pub(super) fn receive(&mut self, message: &mut Packet) -> bool {
        match &mut self.channel {
            Channel::Newest(receiving) => receiving.receive(message),
            Channel::Every(queue) => queue.pop().map(|next| *message = next).is_some(),
        }
    }
}
