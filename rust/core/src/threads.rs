//! Shares tasks of a few microseconds among the threads of a rayon pool.
//!
//! Left alone, a thread that has no work falls asleep after about 30 µs, and takes as long to wake. A
//! short analysis has dozens of parallel steps, so its threads keep looking for work between them.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::Yield;

use crate::Result;

/// A thread that has found no work for this long may sleep. Waking it then costs a few percent of
/// the wait.
const PATIENCE: Duration = Duration::from_millis(1);

/// Takes on the pool's work until `is_over`, or until there has been none for a while. Outside a pool
/// it returns at once.
pub fn help_until(is_over: impl Fn() -> bool) {
    let mut busy = Instant::now();
    while !is_over() && busy.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(Yield::Executed) => busy = Instant::now(),
            // Another process may need this core.
            Some(Yield::Idle) => std::thread::yield_now(),
            None => return,
        }
    }
}

/// Runs `task(0), ..., task(count - 1)`, each on whichever thread is free first, until one fails.
pub fn run(count: usize, task: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
    let next = AtomicUsize::new(0);
    let failure = OnceLock::new();
    let threads = rayon::current_num_threads().min(count);
    let working = AtomicUsize::new(threads);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        if let Err(error) = indices.take_while(|&index| index < count).try_for_each(task) {
            next.store(count, Relaxed);
            failure.get_or_init(|| error);
        }
        working.fetch_sub(1, Relaxed);
    };
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| work()));
        work();
        help_until(|| working.load(Relaxed) == 0);
    });
    failure.into_inner().map_or(Ok(()), Err)
}

pub fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    let is_done = AtomicBool::new(false);
    rayon::join(
        || {
            let first = a();
            help_until(|| is_done.load(Relaxed));
            first
        },
        || {
            let second = b();
            is_done.store(true, Relaxed);
            second
        },
    )
}
