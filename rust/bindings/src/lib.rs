//! The extension module `depthcp._core`. Options come in and reports go out as frozen classes.

mod arrays;
mod callable;
mod depths;
mod details;
mod errors;
mod events;
mod methods;
mod monitor;
mod pool;
mod reports;
mod request;
mod runner;

use pyo3::prelude::*;

/// A short series takes about a hundred small buffers, on which the system allocator is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

// `pool` relies on the GIL, so a free-threaded Python must turn it on.
#[pymodule(gil_used = true)]
mod _core {
    use depthcp_core::cost::{self, Shape};
    use depthcp_core::depth;
    use depthcp_core::describe;
    use depthcp_core::error::Remedy;
    use depthcp_core::noise;
    use depthcp_core::numeric::simd;
    use depthcp_core::search::wbs;
    use depthcp_core::segment::calibration;
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;

    use crate::arrays::{self, Input};
    #[pymodule_export]
    use crate::arrays::{Conditions, Times};
    use crate::depths::AnyDepth;
    #[pymodule_export]
    use crate::depths::{Function, Functional, Halfspace, Mahalanobis, Mcd, Spatial};
    #[pymodule_export]
    use crate::details::{Adjustment, Detection, Models, Path, Penalty, Profiles, Solution, Test};
    use crate::errors::to_python;
    #[pymodule_export]
    use crate::errors::{NotFinite, Refusal, Setting};
    #[pymodule_export]
    use crate::events::{Event, Involved};
    #[pymodule_export]
    use crate::methods::{Detect, KwPelt, PenaltyPath, Period, SingleChange, Wbs};
    #[pymodule_export]
    use crate::monitor::{Alarm, Monitor};
    #[pymodule_export]
    use crate::reports::{Report, Reports};
    #[pymodule_export]
    use crate::request::Request;
    use crate::runner::Runner;

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        arrays::find_numpy(module.py())?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("RECENT", depthcp_core::monitor::RECENT)?;
        module.add("SIMD", simd::Path::available().map(simd::Path::name).collect::<Vec<_>>())
    }

    /// Runs later calls on one of the paths in `SIMD`, which has the fastest first.
    #[pyfunction]
    fn limit_simd(name: &str) -> PyResult<()> {
        simd::Path::limit_to(name)
            .ok_or_else(|| PyValueError::new_err(format!("this processor has no path {name:?}.")))
    }

    /// Runs a method on each series of a 3-D array or of a list of 2-D arrays. `times` and
    /// `conditions` have an entry for each series, or none at all.
    #[pyfunction]
    fn analyse(
        series: &Bound<PyAny>,
        times: Vec<Option<Py<Times>>>,
        conditions: Vec<Option<Py<Conditions>>>,
        known: Vec<Vec<usize>>,
        request: &Request,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Reports> {
        let arrays = arrays::Batch::new(series)?;
        let input = |(index, values): (usize, _)| Input {
            values,
            times: times.get(index).and_then(Option::as_ref).map(Py::get),
            conditions: conditions.get(index).and_then(Option::as_ref).map(Py::get),
            known: known.get(index).map_or(&[], Vec::as_slice),
        };
        let inputs: Vec<Input> = arrays.views().into_iter().enumerate().map(input).collect();
        request.run(series.py(), Runner::new(threads, progress), &inputs).map(Reports)
    }

    /// Runs a method on one series, and hands over its report without a copy.
    #[pyfunction]
    fn analyse_one(
        series: &Bound<PyArray2<f64>>,
        times: Option<&Times>,
        conditions: Option<&Conditions>,
        known: Vec<usize>,
        request: &Request,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Report> {
        let runner = Runner::new(threads, progress);
        let input = Input { values: arrays::view(series), times, conditions, known: &known };
        let mut outcomes = request.run(series.py(), runner, &[input])?;
        Report::new(series.py(), outcomes.swap_remove(0))
    }

    /// Each row's depth in `reference` or in its own sample, or else the mid-rank of that depth.
    #[pyfunction]
    fn depths<'py>(
        data: &Bound<'py, PyArray2<f64>>,
        depth: AnyDepth,
        reference: Option<&Bound<PyArray2<f64>>>,
        ranked: bool,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let py = data.py();
        let mut runner = Runner::new(threads, progress);
        let depth = depth.build(py, &mut runner);
        let data = arrays::view(data);
        let reference = reference.map(arrays::view);
        let (rows, columns) = data.dim();
        let sample = reference.map_or(rows, |sample| sample.nrows());
        let work = depth
            .work(sample, reference.map(|_| rows), columns)
            .and_then(|work| cost::afford(work, Shape { rows, columns }, Remedy::Subsample))
            .map_err(to_python)?;
        let values = runner.run(py, work, |context| {
            let data = arrays::copy(context, data)?;
            let reference = reference.map(|view| arrays::copy(context, view)).transpose()?;
            if ranked {
                data.require_finite(context)?;
                depth.ranks(context, &data)
            } else {
                depth::values(&*depth, context, &data, reference.as_ref())
            }
        })?;
        Ok(values.into_pyarray(py))
    }

    /// The rows of the best raw MCD subset.
    #[pyfunction]
    fn mcd_subset(data: &Bound<PyArray2<f64>>, support: f64, seed: u64) -> PyResult<Vec<usize>> {
        let view = arrays::view(data);
        Runner::new(None, None).run(data.py(), 1e9, |context| {
            depth::mcd::Mcd { support, seed }.subset(context, &arrays::copy(context, view)?)
        })
    }

    /// A robust standard deviation of the finite values.
    #[pyfunction]
    fn scale(values: PyReadonlyArray1<f64>) -> f64 {
        describe::scale::standard_deviation(simd::Path::best(), &values.as_array().to_vec())
    }

    /// The factor by which dependence raises the variance of the sums of the ranks between some rows.
    #[pyfunction]
    fn rank_inflation(ranks: Vec<f64>, changes: Vec<usize>, dependence: &str) -> PyResult<f64> {
        let dependence = crate::methods::dependence_of(dependence)?;
        Ok(noise::inflation(simd::Path::best(), &ranks, &changes, false, dependence))
    }

    /// The chance that a chi-squared statistic with so many degrees of freedom is higher.
    #[pyfunction]
    fn chi_squared_pvalue(statistic: f64, freedom: f64) -> f64 {
        calibration::chi_squared_pvalue(statistic, freedom)
    }

    /// One factor for a change in several columns.
    #[pyfunction]
    fn overall_factor(factors: Vec<f64>, mixed: bool) -> f64 {
        describe::scale::overall_factor(&factors, mixed)
    }

    /// The paper's Schwarz criterion.
    #[pyfunction]
    fn schwarz(rows: usize, squares: f64, statistic: f64, count: usize, alpha: f64) -> f64 {
        wbs::schwarz(rows, squares, statistic, count, alpha)
    }
}
