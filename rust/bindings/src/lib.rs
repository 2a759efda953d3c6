//! The extension module `depthcp._core`: arrays in, plain Python values out.

mod arrays;
mod callable;
mod options;
mod outcomes;
mod pool;
mod runner;

use depthcp_core::depth::mcd::Mcd;
use depthcp_core::pipeline::Request;
use depthcp_core::simd::Path;
use depthcp_core::{Error, cost, depth, outcome, wbs};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::outcomes::Outcomes;
use self::runner::Runner;

/// A short series takes about a hundred small buffers, on which the system allocator is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pyo3::create_exception!(_core, NotFinite, PyValueError, "The data holds NaN or infinity.");

/// Series with less work than this, in rough nanoseconds, stay on one thread within a batch.
const SHARED_WORK: f64 = 5e6;

fn to_python(error: Error) -> PyErr {
    match error {
        Error::NotFinite => NotFinite::new_err(error.to_string()),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        Error::Invalid(message) | Error::Degenerate(message) | Error::TooLarge(message) => {
            PyValueError::new_err(message)
        }
    }
}

/// Runs a method on each series of a 3-D array or of a list of 2-D arrays.
#[pyfunction]
fn analyse(
    series: &Bound<PyAny>,
    method: &str,
    settings: &Bound<PyAny>,
    keep_rows: bool,
    threads: Option<usize>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Outcomes> {
    let mut runner = Runner::new(threads, progress);
    let depth = options::depth(&settings.get_item("depth")?, &mut runner)?;
    let request = Request {
        depth: &*depth,
        method: &options::method(method, settings)?,
        min_size: options::item(settings, "min_size")?,
        drop_missing: options::item::<String>(settings, "missing")? == "drop",
        keep_rows,
    };
    let arrays = arrays::Batch::new(series)?;
    let views = arrays.views();
    let mut works: Vec<depthcp_core::Result<f64>> = Vec::with_capacity(views.len());
    for (index, view) in views.iter().enumerate() {
        let same = index > 0 && views[index - 1].dim() == view.dim();
        works.push(if same {
            works[index - 1].clone()
        } else {
            request.work(view.nrows(), view.ncols())
        });
    }
    let outcomes = runner.run(series.py(), works.iter().flatten().sum(), |context| {
        context.map(views.len(), |index| {
            Ok(works[index].clone().and_then(|work| {
                let context =
                    if work < SHARED_WORK && views.len() > 8 { context.sized(0) } else { context };
                request.run(context, arrays::copy(context, views[index])?)
            }))
        })
    })?;
    Ok(Outcomes(outcomes))
}

/// Runs a method on a list of one series, and hands over its outcome without a copy.
#[pyfunction]
fn analyse_one<'py>(
    series: &Bound<'py, PyAny>,
    method: &str,
    settings: &Bound<PyAny>,
    threads: Option<usize>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let outcome = analyse(series, method, settings, true, threads, progress)?.0.pop();
    outcomes::to_fields(series.py(), outcome.ok_or_else(|| PyValueError::new_err("no series"))?)
}

/// Each row's depth in `reference` or in its own sample, or else the mid-rank of that depth.
#[pyfunction]
fn depths<'py>(
    data: &Bound<'py, PyArray2<f64>>,
    depth: &Bound<PyAny>,
    reference: Option<&Bound<PyArray2<f64>>>,
    ranked: bool,
    threads: Option<usize>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let mut runner = Runner::new(threads, progress);
    let (py, depth) = (data.py(), options::depth(depth, &mut runner)?);
    let (data, reference) = (arrays::view(data), reference.map(arrays::view));
    let (rows, columns) = data.dim();
    let work = depth.work(
        reference.map_or(rows, |sample| sample.nrows()),
        reference.map(|_| rows),
        columns,
    );
    let work = work
        .and_then(|work| cost::afford(work, rows, columns, cost::USE_SUBSAMPLE))
        .map_err(to_python)?;
    let values = runner.run(py, work, |context| {
        let (data, reference) = (
            arrays::copy(context, data)?,
            reference.map(|view| arrays::copy(context, view)).transpose()?,
        );
        if ranked {
            data.require_finite(context)?;
            depth::ranks(&*depth, context, &data)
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
        Mcd { support, seed }.subset(context, &arrays::copy(context, view)?)
    })
}

/// A robust standard deviation of finite values.
#[pyfunction]
fn scale(values: PyReadonlyArray1<f64>) -> f64 {
    let values = values.as_array().to_vec();
    if values.is_empty() { f64::NAN } else { outcome::scale(Path::best(), &values) }
}

/// The paper's Schwarz criterion.
#[pyfunction]
fn schwarz(rows: usize, squares: f64, statistic: f64, count: usize, alpha: f64) -> f64 {
    wbs::schwarz(rows, squares, statistic, count, alpha)
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("SIMD", Path::best().name())?;
    module.add("NotFinite", module.py().get_type::<NotFinite>())?;
    module.add_class::<Outcomes>()?;
    module.add_function(wrap_pyfunction!(analyse, module)?)?;
    module.add_function(wrap_pyfunction!(analyse_one, module)?)?;
    module.add_function(wrap_pyfunction!(depths, module)?)?;
    module.add_function(wrap_pyfunction!(mcd_subset, module)?)?;
    module.add_function(wrap_pyfunction!(scale, module)?)?;
    module.add_function(wrap_pyfunction!(schwarz, module)?)
}
