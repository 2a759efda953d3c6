//! The monitor, whose state Python holds between calls.

use std::sync::{Mutex, MutexGuard};

use depthcp_core::cost;
use depthcp_core::monitor::{self, Kind, Options, Rows, Unlearnt};
use depthcp_core::numeric::simd::Path;
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, Conditions, Input, Times};
use crate::details::direction_name;
use crate::methods::{Period, seasons};
use crate::request::missing_named;
use crate::runner::Runner;

/// Fewer values than this are taken in less time than it takes to release the GIL and regain it.
const FEW_VALUES: usize = 1000;

#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Alarm {
    row: u64,
    position: u64,
    kind: &'static str,
    direction: &'static str,
    columns: Vec<usize>,
    factors: Vec<f64>,
    before: Vec<f64>,
    after: Vec<f64>,
    given_others: bool,
    back: bool,
}

impl From<monitor::Alarm> for Alarm {
    fn from(alarm: monitor::Alarm) -> Self {
        Self {
            row: alarm.row,
            position: alarm.position,
            kind: match alarm.kind {
                Kind::Level => "level",
                Kind::Variability => "variability",
                Kind::Correlation => "correlation",
            },
            direction: direction_name(alarm.direction),
            columns: alarm.columns.iter().map(|own| own.column).collect(),
            factors: alarm.factors(),
            before: alarm.columns.iter().map(|own| own.before).collect(),
            after: alarm.columns.iter().map(|own| own.after).collect(),
            given_others: alarm.given_others,
            back: alarm.back,
        }
    }
}

fn damaged(error: serde_json::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn unfit() -> PyErr {
    PyValueError::new_err("the parts of its state do not fit together")
}

/// The core's monitor is boxed, since Python does not align an object as its vectors need.
#[pyclass(frozen, module = "depthcp._core")]
pub struct Monitor(Mutex<Box<monitor::Monitor>>);

impl Monitor {
    fn locked(&self) -> MutexGuard<'_, Box<monitor::Monitor>> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

fn slice_or_empty<'a>(array: &'a Option<PyReadonlyArray1<f64>>) -> PyResult<&'a [f64]> {
    Ok(array.as_ref().map_or(Ok(&[][..]), |array| array.as_slice())?)
}

#[pymethods]
impl Monitor {
    /// `settings` is the JSON of [`monitor::Settings`].
    #[new]
    #[pyo3(signature = (history, times, conditions, *, settings, missing, periods, starts))]
    fn new(
        history: &Bound<PyArray2<f64>>,
        times: Option<&Times>,
        conditions: Option<&Conditions>,
        settings: &str,
        missing: &str,
        periods: Option<Vec<Period>>,
        starts: Vec<u64>,
    ) -> PyResult<Self> {
        let options = Options {
            settings: serde_json::from_str(settings).map_err(damaged)?,
            missing: missing_named(missing)?,
            seasons: seasons(periods),
            starts,
        };
        let input = Input { values: arrays::view(history), times, conditions, known: &[] };
        let work = cost::linear(input.values.nrows(), input.values.ncols());
        Runner::new(None, None).run(history.py(), work, |context| {
            let history = input.series(context)?;
            Ok(Self(Mutex::new(monitor::Monitor::new(context, history, &options)?.into())))
        })
    }

    /// From what `save` gave.
    #[staticmethod]
    fn load(text: &str) -> PyResult<Self> {
        let saved: monitor::Monitor = serde_json::from_str(text).map_err(damaged)?;
        Ok(Self(Mutex::new(saved.checked().ok_or_else(unfit)?.into())))
    }

    /// The JSON of a regime, from that of [`Unlearnt`].
    #[staticmethod]
    fn relearn(text: &str) -> PyResult<String> {
        let saved: Unlearnt = serde_json::from_str(text).map_err(damaged)?;
        serde_json::to_string(&saved.regime(Path::best()).ok_or_else(unfit)?).map_err(damaged)
    }

    /// The state as JSON.
    fn save(&self) -> PyResult<String> {
        serde_json::to_string(&*self.locked()).map_err(damaged)
    }

    #[getter]
    fn rows(&self) -> u64 {
        self.locked().rows()
    }

    #[getter]
    fn columns(&self) -> usize {
        self.locked().columns()
    }

    fn seasons(&self) -> Vec<Period> {
        self.locked().seasons().map(Period::from).collect()
    }

    fn statistics(&self) -> Vec<f64> {
        self.locked().statistics()
    }

    /// The flat index of the first cell that is missing, or is no price in a column of prices.
    fn first_refused(&self, values: PyReadonlyArray2<f64>) -> PyResult<Option<usize>> {
        Ok(self.locked().first_refused(values.as_slice()?))
    }

    #[getter]
    fn variables(&self) -> usize {
        self.locked().variables()
    }

    /// The rows whose conditions, which come row by row, are like none in the history.
    fn unjudged(&self, conditions: PyReadonlyArray1<f64>) -> PyResult<Vec<usize>> {
        Ok(self.locked().unjudged(conditions.as_slice()?))
    }

    /// The arrays are in C order.
    fn update(
        &self,
        values: PyReadonlyArray2<f64>,
        elapsed: Option<PyReadonlyArray1<f64>>,
        clock: Option<PyReadonlyArray1<f64>>,
        conditions: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Vec<Alarm>> {
        let rows = Rows {
            values: values.as_slice()?,
            elapsed: slice_or_empty(&elapsed)?,
            clock: slice_or_empty(&clock)?,
            conditions: slice_or_empty(&conditions)?,
        };
        let update = || self.locked().update(Path::best(), rows);
        let alarms =
            if rows.values.len() < FEW_VALUES { update() } else { values.py().detach(update) };
        Ok(alarms.into_iter().map(Alarm::from).collect())
    }
}
