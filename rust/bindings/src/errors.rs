//! The core's errors as Python exceptions. A refusal travels as data, and Python words it.

use depthcp_core::error::{self, Error, Piece, Remedy};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(_core, NotFinite, PyValueError, "The data holds NaN or infinity.");

#[derive(Clone, IntoPyObject)]
enum Value {
    Count(usize),
    Switch(bool),
    Word(&'static str),
}

/// An option that a refusal names, alone or with a value.
#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Setting {
    name: &'static str,
    value: Option<Value>,
}

#[derive(Clone, IntoPyObject)]
enum Part {
    Text(String),
    Setting(Setting),
}

impl From<Piece> for Part {
    fn from(piece: Piece) -> Self {
        let setting = |name, value| Self::Setting(Setting { name, value });
        match piece {
            Piece::Text(text) => Self::Text(text),
            Piece::Name(name) => setting(name, None),
            Piece::Count(name, count) => setting(name, Some(Value::Count(count))),
            Piece::Switch(name) => setting(name, Some(Value::Switch(true))),
            Piece::MomentDepth => setting("standardize", Some(Value::Word("moment"))),
        }
    }
}

/// The one argument of an exception that the Python layer has yet to word.
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Refusal {
    cause: Vec<Part>,
    /// A key of `depthcp._refusals.REMEDIES`.
    remedy: Option<&'static str>,
}

impl From<error::Refusal> for Refusal {
    fn from(refusal: error::Refusal) -> Self {
        let remedy = refusal.remedy.map(|remedy| match remedy {
            Remedy::SplitSeries => "split_series",
            Remedy::Subsample => "use_subsample",
            Remedy::SpatialDepth => "use_spatial",
            Remedy::RobustStandardize => "use_robust_standardizing",
            Remedy::RaiseSupport => "raise_support",
            Remedy::GivePenalty => "use_penalty",
            Remedy::GivePenaltyOrPath => "use_penalty_or_path",
            Remedy::NarrowRange => "narrow_penalty_range",
            Remedy::RaiseLowPenalty => "raise_penalty_range",
            Remedy::FewerPermutations => "fewer_permutations",
            Remedy::FewerIntervals => "fewer_intervals",
            Remedy::DefaultIntervals => "use_kw_pelt",
            Remedy::FewerColumns => "fewer_columns",
            Remedy::AutomaticSeason => "automatic_season",
        });
        Self { cause: refusal.cause.into_iter().map(Part::from).collect(), remedy }
    }
}

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::NotFinite => NotFinite::new_err(error.to_string()),
        Error::OutOfMemory { bytes } => PyMemoryError::new_err(format!(
            "out of memory: the next step needs about {} MB more. Use fewer rows or columns.",
            bytes / 1_000_000
        )),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        Error::Refused(refusal) | Error::Degenerate(refusal) => {
            PyValueError::new_err(Refusal::from(refusal))
        }
    }
}

pub fn no_threads(threads: usize, error: rayon::ThreadPoolBuildError) -> PyErr {
    let cause = vec![Part::Text(format!("could not start {threads} threads: {error}."))];
    PyOSError::new_err(Refusal { cause, remedy: Some("fewer_threads") })
}

/// The value that a word stands for.
pub fn choose<T, const N: usize>(word: &str, choices: [(&str, T); N]) -> PyResult<T> {
    let chosen = choices.into_iter().find(|choice| choice.0 == word).map(|choice| choice.1);
    chosen.ok_or_else(|| PyValueError::new_err(format!("unknown option {word:?}")))
}
