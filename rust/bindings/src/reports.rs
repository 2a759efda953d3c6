//! Reports stay in Rust until Python asks for one, so a batch pays nothing for each result object.

use depthcp_core::cost::Shape;
use depthcp_core::describe::{self, Rows};
use depthcp_core::{Matrix, memory};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::arrays;
use crate::details::Details;
use crate::errors::to_python;

/// The report on one series, or the reason why there is none.
pub type Outcome = depthcp_core::Result<describe::Report<Details>>;

#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Report {
    change_points: Py<PyArray1<i64>>,
    statistic: f64,
    details: Py<PyAny>,
    doubled_ranks: Py<PyArray1<u32>>,
    dependent: Vec<usize>,
    inflation: Option<f64>,
    conclusive: bool,
    n_columns: usize,
    data: Option<Py<PyAny>>,
    residuals: Option<Py<PyAny>>,
    scales: Option<Vec<Vec<f64>>>,
}

impl Report {
    /// The report's arrays take over the outcome's memory.
    pub fn new(py: Python, outcome: Outcome) -> PyResult<Self> {
        let report = outcome.map_err(to_python)?;
        let array = |matrix: Matrix| arrays::to_numpy(py, matrix).map(Bound::unbind);
        let changes: Vec<i64> = report.changes.iter().map(|&change| change as i64).collect();
        let n_columns = report.rows.columns();
        let (data, residuals, scales) = match report.rows {
            Rows::Values { data, residuals } => (Some(data), residuals, None),
            Rows::Scales(scales) => (None, None, Some(scales)),
        };
        Ok(Self {
            change_points: changes.into_pyarray(py).unbind(),
            statistic: report.statistic,
            details: report.details.into_pyobject(py)?.unbind(),
            doubled_ranks: report.doubled_ranks.into_pyarray(py).unbind(),
            dependent: report.dependent,
            inflation: report.inflation,
            conclusive: report.conclusive,
            n_columns,
            data: data.map(array).transpose()?,
            residuals: residuals.map(array).transpose()?,
            scales,
        })
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Reports(pub Vec<Outcome>);

#[pymethods]
impl Reports {
    /// The exception of each series that failed, by its index.
    fn errors(&self) -> std::collections::BTreeMap<usize, PyErr> {
        let failure = |(index, outcome): (usize, &Outcome)| {
            Some((index, to_python(outcome.as_ref().err()?.clone())))
        };
        self.0.iter().enumerate().filter_map(failure).collect()
    }

    /// The series that have plainly autocorrelated columns.
    fn dependent(&self) -> Vec<usize> {
        let has_any = |&k: &usize| self.0[k].as_ref().is_ok_and(|r| !r.dependent.is_empty());
        (0..self.0.len()).filter(has_any).collect()
    }

    /// For each series, its p-value as a whole, or one if it has none.
    fn pvalues(&self) -> Vec<f64> {
        let pvalue = |outcome: &Outcome| match outcome.as_ref().map(|report| &report.details) {
            Ok(Details::Detection(detection)) => detection.pvalue,
            _ => 1.0,
        };
        self.0.iter().map(pvalue).collect()
    }

    /// One series' report, or its exception.
    fn get(&self, py: Python, index: usize) -> PyResult<Report> {
        let outcome = self.0.get(index).ok_or_else(|| PyIndexError::new_err(index))?;
        if let Ok(report) = outcome {
            let shape = Shape { rows: report.doubled_ranks.len(), columns: report.rows.columns() };
            let copies = match &report.rows {
                Rows::Values { residuals, .. } => 1 + usize::from(residuals.is_some()),
                Rows::Scales(_) => 0,
            };
            memory::room_for(shape, copies, 1).map_err(to_python)?;
        }
        Report::new(py, outcome.clone())
    }
}
