//! Thread pools, one for each running call.
//!
//! A call that shared a pool could queue behind another thread's work and not notice Ctrl-C.
//! Rayon's global pool would also have no workers in a forked child, so each pool knows its process.

use std::sync::{Mutex, MutexGuard, OnceLock};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::no_threads;

const MAX_IDLE: usize = 8;
const MAX_THREADS: usize = 512;

/// Locked only with the GIL held, and so never at the moment of a fork.
static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());

fn idle(_py: Python) -> MutexGuard<'static, Vec<(u32, ThreadPool)>> {
    let mut idle = IDLE.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let process = std::process::id();
    // Dropping a parent's pool would signal threads that do not exist here.
    idle.extract_if(.., |pool| pool.0 != process).for_each(std::mem::forget);
    idle
}

/// `threads`, or else `RAYON_NUM_THREADS`, or else the processors that this process may use.
pub fn thread_count(threads: Option<usize>) -> usize {
    static AVAILABLE: OnceLock<usize> = OnceLock::new();
    let from_environment =
        || std::env::var("RAYON_NUM_THREADS").ok()?.trim().parse().ok().filter(|&count| count > 0);
    let available =
        || *AVAILABLE.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
    threads.or_else(from_environment).unwrap_or_else(available).clamp(1, MAX_THREADS)
}

pub fn take(py: Python, threads: usize) -> PyResult<ThreadPool> {
    let mut idle = idle(py);
    if let Some(index) = idle.iter().rposition(|pool| pool.1.current_num_threads() == threads) {
        return Ok(idle.remove(index).1);
    }
    // Work stealing nests tasks, so the default stack is tight for batches of long series.
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(16 << 20)
        .thread_name(|index| format!("depthcp-{index}"));
    builder.build().map_err(|error| no_threads(threads, error))
}

pub fn give_back(py: Python, pool: ThreadPool) {
    let mut idle = idle(py);
    idle.push((std::process::id(), pool));
    if idle.len() > MAX_IDLE {
        idle.remove(0);
    }
}
