//! The thread pool, as the matrix's bulk operations see it.

use crate::linalg::Workers;
use crate::sync::ThreadPool;

impl Workers for ThreadPool {
    fn count_for(&self, work: usize) -> usize {
        self.workers_for(work)
    }

    fn share<T: Send, R: Send>(
        &self,
        workers: usize,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        self.par_map(workers, items, job)
    }

    fn deal(&self, work: usize, items: usize) -> (usize, usize) {
        self.chunks_for(work, items)
    }
}
