//! Between NumPy arrays and the core's matrices.

use std::sync::Arc;

use depthcp_core::cost::Shape;
use depthcp_core::{Context, Matrix, Result, Series, memory};
use numpy::ndarray::{ArrayView, ArrayView2, ArrayViewMut1, Dimension, s};
use numpy::{IntoPyArray, PyArray, PyArray1, PyArray2, PyArray3, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PySlice;

use crate::errors::to_python;

/// Values that one task copies.
const BLOCK_VALUES: usize = 1 << 12;

/// Left alone, rust-numpy looks for NumPy at the first array. That runs Python code, and panics if
/// Ctrl-C stops it. Here the interrupt is an error like any other.
pub fn find_numpy(py: Python) -> PyResult<()> {
    numpy::get_array_module(py).map(drop)
}

pub fn view<'a, D: Dimension>(array: &'a Bound<PyArray<f64, D>>) -> ArrayView<'a, f64, D> {
    // SAFETY: the array outlives the view, and the view is only read, once, by `copy`. Like NumPy's
    // own functions we leave concurrent writes to the caller; all checks run on the copy.
    // rust-numpy's borrow tracking would take quadratic time for many views of one array.
    unsafe { array.as_array() }
}

/// When each row of a series was taken.
#[pyclass(frozen, module = "depthcp._core")]
pub struct Times(Arc<depthcp_core::Times>);

#[pymethods]
impl Times {
    #[new]
    #[pyo3(signature = (*, elapsed, clock))]
    fn new(elapsed: &Bound<PyArray1<f64>>, clock: Option<&Bound<PyArray1<f64>>>) -> PyResult<Self> {
        memory::room_for_vectors(view(elapsed).len(), 2).map_err(to_python)?;
        let elapsed = view(elapsed).to_vec();
        let clock = clock.map(|clock| view(clock).to_vec());
        Ok(Self(Arc::new(depthcp_core::Times { elapsed, clock })))
    }
}

/// The condition of each row of a series.
#[pyclass(frozen, module = "depthcp._core")]
pub struct Conditions(Arc<depthcp_core::Conditions>);

#[pymethods]
impl Conditions {
    #[new]
    #[pyo3(signature = (*, values, categorical))]
    fn new(values: &Bound<PyArray2<f64>>, categorical: Vec<bool>) -> PyResult<Self> {
        memory::room_for_vectors(view(values).len(), 1).map_err(to_python)?;
        let values = view(values).iter().copied().collect();
        Ok(Self(Arc::new(depthcp_core::Conditions { values, categorical })))
    }
}

/// A series that has yet to be copied.
pub struct Input<'a> {
    pub values: ArrayView2<'a, f64>,
    pub times: Option<&'a Times>,
    pub conditions: Option<&'a Conditions>,
    pub known: &'a [usize],
}

impl Input<'_> {
    pub fn series(&self, context: Context) -> Result<Series> {
        Ok(Series {
            values: copy(context, self.values)?,
            times: self.times.map(|own| Arc::clone(&own.0)),
            conditions: self.conditions.map(|own| Arc::clone(&own.0)),
            known: self.known.to_vec(),
        })
    }
}

/// One or more series, kept alive while they are read without the GIL.
pub enum Batch<'py> {
    Cube(Bound<'py, PyArray3<f64>>),
    List(Vec<Bound<'py, PyArray2<f64>>>),
}

impl<'py> Batch<'py> {
    pub fn new(series: &Bound<'py, PyAny>) -> PyResult<Self> {
        match series.cast::<PyArray3<f64>>() {
            Ok(cube) => Ok(Self::Cube(cube.clone())),
            Err(_) => series.extract().map(Self::List),
        }
    }

    pub fn views(&self) -> Vec<ArrayView2<'_, f64>> {
        match self {
            Self::Cube(cube) => view(cube).into_outer_iter().collect(),
            Self::List(arrays) => arrays.iter().map(view).collect(),
        }
    }
}

pub fn copy(context: Context, view: ArrayView2<f64>) -> Result<Matrix> {
    let (rows, columns) = view.dim();
    memory::room_for(Shape { rows, columns }, 1, 0)?;
    let mut matrix = Matrix::zeros(rows, columns);
    let size = (BLOCK_VALUES / columns.max(1)).max(64);
    context.sized(view.len() / 2).each(matrix.blocks_mut(size), |index, block| {
        let part = view.slice(s![rows.min(index * size)..rows.min((index + 1) * size), ..]);
        for (column, out) in part.columns().into_iter().zip(block) {
            ArrayViewMut1::from(&mut out[..column.len()]).assign(&column);
        }
        Ok(())
    })?;
    Ok(matrix)
}

/// An (N, d) array that takes over the matrix's memory.
pub fn to_numpy(py: Python<'_>, matrix: Matrix) -> PyResult<Bound<'_, PyAny>> {
    let rows = matrix.rows();
    let shape = [matrix.columns(), matrix.stride()];
    let padded = matrix.into_values().into_pyarray(py).reshape(shape)?;
    padded.getattr("T")?.get_item(PySlice::new(py, 0, rows as isize, 1))
}
