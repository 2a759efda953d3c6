//! How a computation runs: on which threads and instructions, and when it stops.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rand::SeedableRng;

use crate::numeric::sample::GOLDEN;
use crate::numeric::simd::Path;
use crate::{Error, Result, threads};

/// Work, in rough nanoseconds, that is not worth handing to another thread.
const SMALL_WORK: usize = 10_000;

/// The caller's handle on a running computation.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    done: AtomicU64,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The work finished so far, in the units of [`crate::cost`].
    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }
}

/// Passed to every step. Work is always divided by the size of the data and never by the number
/// of threads, so results are the same to the bit with any pool or none.
#[derive(Debug, Clone, Copy)]
pub struct Context<'a> {
    control: &'a Control,
    /// Whether to use the rayon pool that the current thread belongs to.
    parallel: bool,
    pub simd: Path,
}

impl<'a> Context<'a> {
    pub fn new(control: &'a Control, parallel: bool) -> Self {
        Self { control, parallel, simd: Path::best() }
    }

    /// Stays on this thread if the work, in rough nanoseconds, is small.
    pub fn sized(self, work: usize) -> Self {
        Self { parallel: self.parallel && work > SMALL_WORK, ..self }
    }

    /// How many of the tasks may run at once. It affects memory, and never on a result.
    pub fn at_once(self, tasks: usize) -> usize {
        if self.parallel { rayon::current_num_threads().min(tasks) } else { 1 }
    }

    /// Fails once the caller has cancelled.
    pub fn check(self) -> Result<()> {
        if self.control.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Records finished work for a progress bar, then checks for cancellation.
    pub fn advance(self, work: f64) -> Result<()> {
        self.control.done.fetch_add(work as u64, Relaxed);
        self.check()
    }

    /// Runs two tasks side by side.
    pub fn join<A: Send, B: Send>(
        self,
        a: impl FnOnce() -> Result<A> + Send,
        b: impl FnOnce() -> Result<B> + Send,
    ) -> Result<(A, B)> {
        if !self.parallel {
            return Ok((a()?, b()?));
        }
        let (first, second) = threads::join(a, b);
        Ok((first?, second?))
    }

    /// `task(0), ..., task(count - 1)`, in order.
    pub fn map<T: Send>(
        self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        if !self.parallel {
            let mut results = Vec::with_capacity(count);
            for index in 0..count {
                self.check()?;
                results.push(task(index)?);
            }
            return Ok(results);
        }
        let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
        self.each(&mut results, |index, slot| task(index).map(|result| *slot = Some(result)))?;
        Ok(results.into_iter().flatten().collect())
    }

    /// Runs `task(index, item)` on each item, typically the disjoint parts of one buffer.
    pub fn each<T: Send>(
        self,
        items: impl IntoIterator<Item = T>,
        task: impl Fn(usize, T) -> Result<()> + Sync,
    ) -> Result<()> {
        let slots: Vec<Mutex<Option<T>>> = items.into_iter().map(Some).map(Mutex::new).collect();
        self.run(slots.len(), &|index| {
            let item = slots[index].lock().unwrap_or_else(PoisonError::into_inner).take();
            item.map_or(Ok(()), |item| task(index, item))
        })
    }

    /// Not generic, so that rayon's machinery and each task are compiled once.
    fn run(self, count: usize, task: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
        let task = |index| self.check().and_then(|()| task(index));
        if self.parallel && count > 1 {
            threads::run(count, &task)
        } else {
            (0..count).try_for_each(task)
        }
    }
}

/// A generator whose output is fixed across versions and platforms.
pub type Random = rand_pcg::Pcg64;

/// Folds a value into a hash, by Fibonacci hashing.
pub fn hash_with(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(u64::BITS / 2) ^ value).wrapping_mul(GOLDEN)
}

/// The random stream of one work item.
pub fn random(seed: u64, item: u64) -> Random {
    Random::seed_from_u64(seed.wrapping_mul(GOLDEN).rotate_left(29) ^ item)
}
