//! The sharing of tasks among threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use depthcp_core::Error;

use crate::support::*;

fn in_pools(check: impl Fn() + Sync) {
    check();
    for threads in [1, 2, 7] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&check);
    }
}

#[test]
fn nested_tasks_each_run_once_and_keep_their_order() {
    in_pools(|| {
        let runs = AtomicUsize::new(0);
        let inner = |outer: usize| context().map(outer, |k| Ok((runs.fetch_add(1, Relaxed), k).1));
        let (first, second) = context().join(|| context().map(60, inner), || inner(5)).unwrap();
        assert_eq!(first, (0..60).map(|outer| Vec::from_iter(0..outer)).collect::<Vec<_>>());
        assert_eq!(second, [0, 1, 2, 3, 4]);
        assert_eq!(runs.into_inner(), 60 * 59 / 2 + 5);
    });
}

#[test]
fn a_failure_or_a_panic_reaches_the_caller() {
    in_pools(|| {
        let failing = |k: usize| if k == 17 { Err(Error::NotFinite) } else { Ok(k) };
        assert_eq!(context().map(40, failing), Err(Error::NotFinite));
        let panicking = || context().map(40, |k| Ok(failing(k).unwrap()));
        assert!(std::panic::catch_unwind(panicking).is_err());
    });
}
