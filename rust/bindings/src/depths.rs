//! The depths' options, as Python passes them.

use depthcp_core::depth::Depth;
use depthcp_core::depth::spatial::Standardize;
use depthcp_core::depth::{functional, halfspace, mahalanobis, mcd, spatial};
use pyo3::prelude::*;

use crate::errors::choose;
use crate::runner::Runner;

#[pyclass(frozen, module = "depthcp._core")]
pub struct Spatial(spatial::Spatial);

#[pymethods]
impl Spatial {
    #[new]
    #[pyo3(signature = (*, standardize, reference_size, seed))]
    fn new(standardize: &str, reference_size: Option<usize>, seed: u64) -> PyResult<Self> {
        let choices = [
            ("robust", Standardize::Robust),
            ("moment", Standardize::Moment),
            ("none", Standardize::None),
        ];
        let standardize = choose(standardize, choices)?;
        Ok(Self(spatial::Spatial { standardize, reference_size, seed }))
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Halfspace(halfspace::Halfspace);

#[pymethods]
impl Halfspace {
    #[new]
    #[pyo3(signature = (*, directions, seed))]
    fn new(directions: usize, seed: u64) -> Self {
        Self(halfspace::Halfspace { directions, seed })
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Mahalanobis;

#[pymethods]
impl Mahalanobis {
    #[new]
    fn new() -> Self {
        Self
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Mcd(pub mcd::Mcd);

#[pymethods]
impl Mcd {
    #[new]
    #[pyo3(signature = (*, support, seed))]
    fn new(support: f64, seed: u64) -> Self {
        Self(mcd::Mcd { support, seed })
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Functional(functional::Functional);

#[pymethods]
impl Functional {
    #[new]
    #[pyo3(signature = (*, smoothing, reference_size, seed))]
    fn new(smoothing: f64, reference_size: Option<usize>, seed: u64) -> Self {
        Self(functional::Functional { smoothing, reference_size, seed })
    }
}

/// A user's own depth function.
#[pyclass(frozen, module = "depthcp._core")]
pub struct Function(Py<PyAny>);

#[pymethods]
impl Function {
    #[new]
    fn new(function: Py<PyAny>) -> Self {
        Self(function)
    }
}

#[derive(FromPyObject)]
pub enum AnyDepth {
    Spatial(Py<Spatial>),
    Halfspace(Py<Halfspace>),
    Mahalanobis(#[allow(dead_code, reason = "only its type matters")] Py<Mahalanobis>),
    Mcd(Py<Mcd>),
    Functional(Py<Functional>),
    Function(Py<Function>),
}

impl AnyDepth {
    /// A user's function is called by way of `runner`.
    pub fn build(&self, py: Python, runner: &mut Runner) -> Box<dyn Depth> {
        match self {
            Self::Spatial(depth) => Box::new(depth.get().0),
            Self::Halfspace(depth) => Box::new(depth.get().0),
            Self::Mahalanobis(_) => Box::new(mahalanobis::Mahalanobis),
            Self::Mcd(depth) => Box::new(depth.get().0),
            Self::Functional(depth) => Box::new(depth.get().0),
            Self::Function(depth) => Box::new(runner.serve(depth.get().0.clone_ref(py))),
        }
    }
}
