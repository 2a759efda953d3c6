//! A user's own depth function.

use std::sync::mpsc::{Sender, channel};

use depthcp_core::depth::{Depth, Rows};
use depthcp_core::numeric::ranks::Tolerance;
use depthcp_core::{Context, Error, Matrix, Result, cost};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays;
use crate::runner::Message;

/// Hands each sample to the calling thread and waits for its depths.
pub struct Callable(pub Sender<Message>);

impl Depth for Callable {
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        let (reply, answer) = channel();
        self.0.send(Message::Depths(rows.data.clone(), reply)).map_err(|_| Error::Cancelled)?;
        let values = answer.recv().map_err(|_| Error::Cancelled)?;
        context.advance(cost::linear(rows.sample, rows.data.columns())).map(|()| values)
    }

    fn tolerance(&self) -> Tolerance {
        Tolerance::Relative(1e-13)
    }

    fn work(&self, sample: usize, _queries: Option<usize>, columns: usize) -> Result<f64> {
        Ok(cost::linear(sample, columns))
    }
}

/// The Python layer wraps the function and explains bad values; the core only relies on them.
pub fn call(function: &Bound<PyAny>, sample: Matrix) -> PyResult<Vec<f64>> {
    let rows = sample.rows();
    let returned = function.call1((arrays::to_numpy(function.py(), sample)?,))?;
    let values = returned.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec();
    if values.len() != rows || !values.iter().all(|value| value.is_finite()) {
        return Err(PyValueError::new_err("the depth function must return one finite value a row"));
    }
    Ok(values)
}
