//! What the bulk operations need of a pool of threads.

pub(crate) trait Workers {
    /// How many workers repay their hand-over on `work` multiply-adds.
    fn count_for(&self, work: usize) -> usize;

    /// Does `job` on every item, on up to `workers` workers, and returns the results in order.
    fn share<T: Send, R: Send>(
        &self,
        workers: usize,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R>;

    /// The workers for `work` multiply-adds, and how many of its `items` to deal at a time.
    fn deal(&self, work: usize, items: usize) -> (usize, usize);
}
