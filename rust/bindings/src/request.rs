//! A method with all its options, and running it on a batch of series.

use depthcp_core::Series;
use depthcp_core::cost::Shape;
use depthcp_core::describe::Keep;
use depthcp_core::methods::{Common, Method};
use depthcp_core::prepare::Missing;
use pyo3::prelude::*;

use crate::arrays::{self, Input};
use crate::depths::AnyDepth;
use crate::details::Details;
use crate::errors::choose;
use crate::methods::AnyMethod;
use crate::reports::Outcome;
use crate::runner::Runner;

/// Series with less work than this, in rough nanoseconds, stay on one thread within a batch.
const SHARED_WORK: f64 = 5e6;
/// A batch of no more series than this may not keep every thread busy with whole series.
const FEW_SERIES: usize = 8;

#[pyclass(frozen, module = "depthcp._core")]
pub struct Request {
    method: AnyMethod,
    depth: AnyDepth,
    min_size: usize,
    missing: Missing,
    keep: Keep,
}

#[pymethods]
impl Request {
    #[new]
    #[pyo3(signature = (*, method, depth, min_size, missing, keep_rows))]
    fn new(
        method: AnyMethod,
        depth: AnyDepth,
        min_size: usize,
        missing: &str,
        keep_rows: bool,
    ) -> PyResult<Self> {
        let missing = choose(
            missing,
            [("raise", Missing::Raise), ("drop", Missing::Drop), ("mask", Missing::Mask)],
        )?;
        let keep = if keep_rows { Keep::Values } else { Keep::Scales };
        Ok(Self { method, depth, min_size, missing, keep })
    }
}

impl Request {
    pub fn run(&self, py: Python, mut runner: Runner, series: &[Input]) -> PyResult<Vec<Outcome>> {
        let depth = self.depth.build(py, &mut runner);
        let Self { min_size, missing, keep, .. } = *self;
        let common = Common { depth: &*depth, min_size, missing, keep };
        match &self.method {
            AnyMethod::Detect(method) => run(py, runner, &method.get().0, common, series),
            AnyMethod::KwPelt(method) => run(py, runner, &method.get().0, common, series),
            AnyMethod::Wbs(method) => run(py, runner, &method.get().0, common, series),
            AnyMethod::SingleChange(method) => run(py, runner, &method.get().0, common, series),
            AnyMethod::PenaltyPath(method) => run(py, runner, &method.get().0, common, series),
        }
    }
}

fn run<M: Method<Details: Into<Details>>>(
    py: Python,
    runner: Runner,
    method: &M,
    common: Common,
    series: &[Input],
) -> PyResult<Vec<Outcome>> {
    let mut works: Vec<depthcp_core::Result<f64>> = Vec::with_capacity(series.len());
    for (index, Input { values: view, .. }) in series.iter().enumerate() {
        let same_shape = index > 0 && series[index - 1].values.dim() == view.dim();
        works.push(if same_shape {
            works[index - 1].clone()
        } else {
            method.work(common, Shape { rows: view.nrows(), columns: view.ncols() })
        });
    }
    runner.run(py, works.iter().flatten().sum(), |context| {
        context.map(series.len(), |index| {
            Ok(works[index].clone().and_then(|work| {
                let alone = work < SHARED_WORK && series.len() > FEW_SERIES;
                let context = if alone { context.sized(0) } else { context };
                let values = arrays::copy(context, series[index].values)?;
                let times = series[index].times.clone();
                Ok(method.run(context, common, Series { values, times })?.map(Into::into))
            }))
        })
    })
}
