//! The events of `detect`, as Python reads them.

use depthcp_core::describe::event::{self, Kinds};
use pyo3::prelude::*;

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Involved {
    column: usize,
    kinds: Vec<&'static str>,
    levels: (f64, f64),
    scales: (f64, f64),
    slopes: Option<(f64, f64)>,
    slower: Option<bool>,
}

impl From<event::Involved> for Involved {
    fn from(involved: event::Involved) -> Self {
        let Kinds { level, variability, correlation, dynamics } = involved.kinds;
        let kinds = [
            level.then_some("level"),
            variability.then_some("variability"),
            correlation.then_some("correlation"),
            dynamics.then_some("dynamics"),
        ];
        Self {
            column: involved.column,
            kinds: kinds.into_iter().flatten().collect(),
            levels: involved.levels.into(),
            scales: involved.scales.into(),
            slopes: involved.slopes.map(Into::into),
            slower: dynamics.then_some(involved.slower),
        }
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Event {
    position: usize,
    interval: (usize, usize),
    last: Option<usize>,
    pvalue: f64,
    importance: f64,
    main: bool,
    provisional: bool,
    columns: Vec<Involved>,
    given_others: bool,
    pairs: Vec<(usize, usize)>,
    correlation: Option<(f64, f64)>,
    time_scale: usize,
}

impl From<event::Event> for Event {
    fn from(event: event::Event) -> Self {
        Self {
            position: event.placement.position,
            interval: event.placement.interval,
            last: event.end.map(|end| end - 1),
            pvalue: event.pvalue,
            importance: event.importance,
            main: event.main,
            provisional: event.provisional,
            columns: event.columns.into_iter().map(Involved::from).collect(),
            given_others: event.given_others,
            pairs: event.pairs,
            correlation: event.correlation.map(Into::into),
            time_scale: event.time_scale,
        }
    }
}
