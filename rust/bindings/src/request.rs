//! A method with all its options, and running it on a batch of series.

use depthcp_core::cost::Shape;
use depthcp_core::describe::Keep;
use depthcp_core::methods::{Common, Method};
use depthcp_core::prepare::Missing;
use depthcp_core::{Context, memory};
use pyo3::prelude::*;

use crate::arrays::Input;
use crate::depths::AnyDepth;
use crate::details::Details;
use crate::errors::choose;
use crate::methods::AnyMethod;
use crate::reports::Outcome;
use crate::runner::Runner;

/// Series with less work than this, in rough nanoseconds, stay on one thread within a batch.
const SHARED_WORK: f64 = 5e6;
/// Series with more values than this run one at a time, each on all threads. Two at once could both
/// count on the same free memory.
const LARGE_VALUES: usize = 1 << 20;
/// A batch of no more series than this may not keep every thread busy with whole series.
const FEW_SERIES: usize = 8;

pub fn missing_named(word: &str) -> PyResult<Missing> {
    choose(word, [("raise", Missing::Raise), ("drop", Missing::Drop), ("mask", Missing::Mask)])
}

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
        let missing = missing_named(missing)?;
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
    let analyse = |context: Context, index: usize| -> Outcome {
        let alone = works[index].clone()? < SHARED_WORK && series.len() > FEW_SERIES;
        let context = if alone { context.sized(0) } else { context };
        Ok(method.run(context, common, series[index].series(context)?)?.map(Into::into))
    };
    let is_large = |index: usize| series[index].values.len() > LARGE_VALUES;
    runner.run(py, works.iter().flatten().sum(), |context| {
        // The small series' reports hold their values, ranks and residuals.
        let small = (0..series.len()).filter(|&index| !is_large(index));
        memory::room_for_vectors(small.map(|index| series[index].values.len()).sum(), 2)?;
        let early = |index| Ok((!is_large(index)).then(|| analyse(context, index)));
        let outcomes = context.map(series.len(), early)?.into_iter().enumerate();
        Ok(outcomes
            .map(|(index, early)| early.unwrap_or_else(|| analyse(context, index)))
            .collect())
    })
}
