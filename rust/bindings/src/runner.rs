//! Runs a job without the GIL, while the calling thread watches for Ctrl-C and reports progress.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use depthcp_core::{Context, Control, Matrix, threads};
use pyo3::prelude::*;

use crate::errors::to_python;
use crate::{callable, pool};

/// Less work than this, in rough nanoseconds, is done before a pool would have woken.
const TINY_WORK: f64 = 5e5;
/// Less work than this is over before anyone could miss Ctrl-C.
const BRIEF_WORK: f64 = 1e7;
/// The threads that wait awake for work. A short job has too few tasks for more.
const EAGER_THREADS: usize = 4;
const POLL: Duration = Duration::from_millis(40);

/// What a job asks of the calling thread.
pub enum Message {
    /// Call the user's depth function on this sample and send back its values.
    Depths(Matrix, Sender<Vec<f64>>),
    Done,
}

/// Tells the calling thread that the job is over, even if it panicked.
struct Finished(Sender<Message>);

impl Drop for Finished {
    fn drop(&mut self) {
        let _ = self.0.send(Message::Done);
    }
}

pub struct Runner {
    threads: usize,
    /// Called with the share of the work that is done.
    progress: Option<Py<PyAny>>,
    /// The user's depth function. It only ever runs on the calling thread.
    function: Option<Py<PyAny>>,
    sender: Sender<Message>,
    receiver: Receiver<Message>,
}

impl Runner {
    pub fn new(threads: Option<usize>, progress: Option<Py<PyAny>>) -> Self {
        let (sender, receiver) = channel();
        Self { threads: pool::thread_count(threads), progress, function: None, sender, receiver }
    }

    /// A depth whose values come from `function`.
    pub fn serve(&mut self, function: Py<PyAny>) -> callable::Callable {
        self.function = Some(function);
        callable::Callable(self.sender.clone())
    }

    /// Answers the job until it ends. The first Python error cancels it and is returned.
    fn attend(&self, control: &Control, work: f64) -> PyResult<()> {
        let mut status = Ok(());
        let mut reported = Instant::now();
        loop {
            let request = match self.receiver.recv_timeout(POLL) {
                Ok(Message::Done) => return status,
                Ok(Message::Depths(sample, reply)) => Some((sample, reply)),
                Err(_) => None,
            };
            if status.is_err() {
                continue;
            }
            status = Python::attach(|py| {
                if let (Some((sample, reply)), Some(function)) = (request, &self.function) {
                    let _ = reply.send(callable::call(function.bind(py), sample)?);
                }
                if let Some(progress) =
                    self.progress.as_ref().filter(|_| reported.elapsed() >= POLL)
                {
                    progress.call1(py, ((control.done() as f64 / work).min(0.99),))?;
                    reported = Instant::now();
                }
                py.check_signals()
            });
            if status.is_err() {
                control.cancel();
            }
        }
    }

    /// `work` is the job's estimated size, in rough nanoseconds.
    pub fn run<T: Send>(
        self,
        py: Python,
        work: f64,
        job: impl FnOnce(Context) -> depthcp_core::Result<T> + Send,
    ) -> PyResult<T> {
        let control = Control::default();
        let parallel = self.threads > 1;
        if self.function.is_none() && work < if parallel { TINY_WORK } else { BRIEF_WORK } {
            return py.detach(|| job(Context::new(&control, false))).map_err(to_python);
        }
        let pool = pool::take(py, self.threads)?;
        let mut result = Err(depthcp_core::Error::Cancelled);
        let workers = &pool;
        let slot = &mut result;
        let control = &control;
        let status = py.detach(move || {
            workers.in_place_scope(|scope| {
                let finished = Finished(self.sender.clone());
                scope.spawn(move |_| {
                    // The other threads wake now, and stay awake between the parallel steps.
                    let is_done = AtomicBool::new(false);
                    rayon::scope(|scope| {
                        for _ in 1..rayon::current_num_threads().min(EAGER_THREADS) {
                            scope.spawn(|_| threads::help_until(|| is_done.load(Relaxed)));
                        }
                        *slot = job(Context::new(control, parallel));
                        is_done.store(true, Relaxed);
                    });
                    drop(finished);
                });
                self.attend(control, work)
            })
        });
        pool::give_back(py, pool);
        status.and_then(|()| result.map_err(to_python))
    }
}
