//! An iterate, until the run goes on from another.
//!
//! To revert or to rebuild, any worker gives the generation a successor, which each worker joins
//! when it next polls. What a late worker still writes to the old one is harmless.

use std::sync::{Arc, OnceLock};

use crate::schedule::iterate::SharedIterate;
use crate::schedule::{SharedViews, UpdateRule};
use crate::sync::ThreadPool;

pub(super) struct Generation<'a, R: UpdateRule> {
    pub(super) iterate: SharedIterate,
    pub(super) shared_views: Option<SharedViews<'a, R::View>>,
    /// Holds `None` if the workers are to stop.
    successor: OnceLock<Option<Arc<Self>>>,
}

impl<'a, R: UpdateRule> Generation<'a, R> {
    pub(super) fn new(
        rule: &'a R,
        x: &[f64],
        workers: usize,
        weight: f64,
        pool: &ThreadPool,
    ) -> Arc<Self> {
        let shared_views = rule.shared_views(x, workers, weight, pool);
        let iterate = SharedIterate::new(rule, x, if shared_views.is_some() { 0 } else { workers });
        Arc::new(Self { iterate, shared_views, successor: OnceLock::new() })
    }

    #[inline]
    pub(super) fn is_over(&self) -> bool {
        self.successor.get().is_some()
    }

    /// The newest generation, unless the workers are to stop.
    pub(super) fn latest(self: &Arc<Self>) -> Option<Arc<Self>> {
        let mut generation = self;
        while let Some(successor) = generation.successor.get() {
            generation = successor.as_ref()?;
        }
        Some(generation.clone())
    }

    /// Ends this generation, unless another worker has.
    pub(super) fn try_end(&self, successor: Option<Arc<Self>>) -> bool {
        self.successor.set(successor).is_ok()
    }

    /// Ends whichever generation is the newest.
    pub(super) fn end_latest(self: &Arc<Self>, successor: Option<&Arc<Self>>) {
        while self.latest().is_some_and(|latest| !latest.try_end(successor.cloned())) {}
    }
}
