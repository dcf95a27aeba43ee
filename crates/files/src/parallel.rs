use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Maps `items` on up to `threads` threads, each with its own state, and keeps their order.
///
/// This uses plain threads and not a work-stealing pool. A symbolicator calls it while holding a
/// lock, and a stolen task that wanted the same lock would deadlock.
pub(crate) fn map<T: Sync, S, R: Send>(
    items: &[T],
    threads: Option<NonZeroUsize>,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, &T) -> R + Sync,
) -> Vec<R> {
    let threads = threads.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let next = AtomicUsize::new(0);
    let run = || {
        let mut state = state();
        let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        claimed
            .map_while(|index| Some((index, work(&mut state, items.get(index)?))))
            .collect::<Vec<_>>()
    };
    let mut results = thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let workers: Vec<_> = (1..threads.min(items.len()))
            .flat_map(|_| thread::Builder::new().spawn_scoped(scope, run))
            .collect();
        let mut results = run();
        for worker in workers {
            results.extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Maps `items` on one thread for each core, and keeps their order.
pub fn map_in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    map(items, None, || (), |(), item| work(item))
}

/// Maps `items` on up to this many threads, for work that mostly waits, and keeps their order.
pub fn map_on_threads<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    map(items, NonZeroUsize::new(threads.max(1)), || (), |(), item| work(item))
}
