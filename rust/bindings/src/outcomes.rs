//! Outcomes stay in Rust until Python asks for one, so a batch pays nothing for each result object.

use depthcp_core::Result;
use depthcp_core::dependence::Differences;
use depthcp_core::detect::{Detection, Direction};
use depthcp_core::outcome::{Details, Outcome, Rows};
use numpy::IntoPyArray;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::{arrays, to_python};

#[pyclass(frozen, module = "depthcp._core")]
pub struct Outcomes(pub Vec<Result<Outcome>>);

fn set_detection(fields: &Bound<PyDict>, detection: Detection) -> PyResult<()> {
    let changes = detection.changes.into_iter().map(|change| {
        let direction = match change.direction {
            Direction::Rose => "rose",
            Direction::Fell => "fell",
            Direction::Mixed => "mixed",
            Direction::Correlation => "correlation",
        };
        (change.position, change.interval, change.pvalue, direction, change.columns, change.pairs)
    });
    let adjustments = detection.adjustments.into_iter().map(|adjustment| {
        let differences = adjustment
            .differences
            .map(|kind| if kind == Differences::Plain { "plain" } else { "log" });
        (adjustment.column, differences, adjustment.trend, adjustment.steps, adjustment.order)
    });
    fields.set_item("changes", changes.collect::<Vec<_>>())?;
    fields.set_item("adjustments", adjustments.collect::<Vec<_>>())?;
    fields.set_item("inflation", detection.inflation)
}

pub fn to_fields(py: Python<'_>, outcome: Result<Outcome>) -> PyResult<Bound<'_, PyDict>> {
    let (outcome, fields) = (outcome.map_err(to_python)?, PyDict::new(py));
    let changes: Vec<i64> = outcome.changes.iter().map(|&change| change as i64).collect();
    fields.set_item("change_points", changes.into_pyarray(py))?;
    fields.set_item("statistic", outcome.statistic)?;
    fields.set_item("doubled_ranks", outcome.doubled_ranks.into_pyarray(py))?;
    fields.set_item("dependent", outcome.dependent)?;
    fields.set_item("reference_size", outcome.reference_size)?;
    match outcome.rows {
        Rows::Kept { data, residuals } => {
            fields.set_item("data", arrays::to_numpy(py, data)?)?;
            fields.set_item(
                "residuals",
                residuals.map(|matrix| arrays::to_numpy(py, matrix)).transpose()?,
            )?;
        }
        Rows::Scales(scales) => fields.set_item("scales", scales)?,
    }
    match outcome.details {
        Details::KwPelt(penalty) => fields.set_item("penalty", penalty)?,
        Details::Wbs(models) => {
            let candidates: Vec<_> =
                models.candidates.iter().map(|peak| (peak.position, peak.statistic)).collect();
            fields.set_item("candidates", candidates)?;
            fields.set_item("criteria", models.criteria)?;
            fields.set_item("drawn", models.drawn)?;
            fields.set_item("scanned", models.scanned)?;
        }
        Details::SingleChange { statistic, pvalue } => {
            fields.set_item("statistic", statistic)?;
            fields.set_item("pvalue", pvalue)?;
        }
        Details::Path(solutions) => {
            let solutions = solutions
                .into_iter()
                .map(|solution| (solution.changes, solution.statistic, solution.penalties));
            fields.set_item("solutions", solutions.collect::<Vec<_>>())?;
        }
        Details::Detect(detection) => set_detection(&fields, detection)?,
    }
    Ok(fields)
}

#[pymethods]
impl Outcomes {
    /// The index and the exception of each series that failed.
    fn errors(&self) -> Vec<(usize, PyErr)> {
        let failure = |(index, outcome): (usize, &Result<Outcome>)| {
            Some((index, to_python(outcome.as_ref().err()?.clone())))
        };
        self.0.iter().enumerate().filter_map(failure).collect()
    }

    /// The series that have plainly autocorrelated columns.
    fn dependent(&self) -> Vec<usize> {
        (0..self.0.len())
            .filter(|&index| {
                self.0[index].as_ref().is_ok_and(|outcome| !outcome.dependent.is_empty())
            })
            .collect()
    }

    /// One outcome's fields, or its exception.
    fn get<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyDict>> {
        to_fields(py, self.0.get(index).ok_or_else(|| PyIndexError::new_err(index))?.clone())
    }
}
