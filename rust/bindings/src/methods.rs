//! The methods' own options, as Python passes them. The Python layer has validated them.

use depthcp_core::describe::Wanted;
use depthcp_core::describe::event::Kinds;
use depthcp_core::methods::detect::{self, Dependence};
use depthcp_core::methods::single_change::{self, Alternative};
use depthcp_core::methods::{kw_pelt, penalty_path, wbs};
use depthcp_core::prepare::season::{self, Seasons};
use depthcp_core::search::wbs::{Intervals, Select, Selection};
use depthcp_core::segment::permutation::Permutations;
use pyo3::prelude::*;

use crate::errors::choose;

/// The length of a season. Just one of its fields is set.
#[derive(Clone, Copy)]
#[pyclass(frozen, get_all, from_py_object, module = "depthcp._core")]
pub struct Period {
    rows: Option<f64>,
    seconds: Option<f64>,
}

#[pymethods]
impl Period {
    #[new]
    #[pyo3(signature = (*, rows=None, seconds=None))]
    fn new(rows: Option<f64>, seconds: Option<f64>) -> Self {
        Self { rows, seconds }
    }
}

impl From<season::Period> for Period {
    fn from(period: season::Period) -> Self {
        match period {
            season::Period::Rows(rows) => Self::new(Some(rows), None),
            season::Period::Seconds(seconds) => Self::new(None, Some(seconds)),
        }
    }
}

/// The seasons that are given, or else those that are found.
pub fn seasons(periods: Option<Vec<Period>>) -> Seasons {
    let in_core = |Period { rows, seconds }| {
        rows.map(season::Period::Rows).or(seconds.map(season::Period::Seconds))
    };
    periods.map_or(Seasons::Auto, |periods| {
        Seasons::Given(periods.into_iter().filter_map(in_core).collect())
    })
}

pub fn dependence_of(name: &str) -> PyResult<Dependence> {
    choose(
        name,
        [
            ("auto", Dependence::Auto),
            ("none", Dependence::None),
            ("clustered", Dependence::Clustered),
        ],
    )
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Detect(pub detect::Detect);

#[pymethods]
impl Detect {
    #[new]
    #[pyo3(signature = (*, false_alarm, dependence, correlation, seed, periods, moves, kinds, min_factor, min_step, max_changes))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
    fn new(
        false_alarm: f64,
        dependence: &str,
        correlation: bool,
        seed: u64,
        periods: Option<Vec<Period>>,
        moves: bool,
        kinds: Option<Vec<String>>,
        min_factor: Option<f64>,
        min_step: Option<f64>,
        max_changes: Option<usize>,
    ) -> PyResult<Self> {
        let dependence = dependence_of(dependence)?;
        let seasons = seasons(periods);
        let has = |kind: &str| kinds.as_ref().is_none_or(|all| all.iter().any(|own| own == kind));
        let kinds = Kinds {
            level: has("level"),
            variability: has("variability"),
            correlation: has("correlation"),
            dynamics: has("dynamics"),
        };
        let wanted = Wanted { kinds, min_factor, min_step, max_changes };
        Ok(Self(detect::Detect {
            false_alarm,
            dependence,
            correlation,
            seed,
            seasons,
            moves,
            wanted,
        }))
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct KwPelt(pub kw_pelt::KwPelt);

#[pymethods]
impl KwPelt {
    #[new]
    #[pyo3(signature = (*, penalty, false_alarm, n_changes, dependence))]
    fn new(
        penalty: Option<f64>,
        false_alarm: Option<f64>,
        n_changes: Option<usize>,
        dependence: &str,
    ) -> PyResult<Self> {
        let dependence = dependence_of(dependence)?;
        let given = penalty
            .map(kw_pelt::KwPelt::Penalty)
            .or(false_alarm.map(|level| kw_pelt::KwPelt::FalseAlarm(level, dependence)))
            .or(n_changes.map(kw_pelt::KwPelt::Count));
        Ok(Self(given.unwrap_or(kw_pelt::KwPelt::Paper)))
    }
}

#[derive(FromPyObject)]
enum GivenIntervals {
    Count(usize),
    Ends(Vec<(usize, usize)>),
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct Wbs(pub wbs::Wbs);

#[pymethods]
impl Wbs {
    #[new]
    #[pyo3(signature = (*, intervals, threshold, select, alpha, level, seed))]
    fn new(
        intervals: Option<GivenIntervals>,
        threshold: f64,
        select: &str,
        alpha: f64,
        level: f64,
        seed: u64,
    ) -> PyResult<Self> {
        let intervals = match intervals {
            None => Intervals::Random { count: None, seed },
            Some(GivenIntervals::Count(count)) => Intervals::Random { count: Some(count), seed },
            Some(GivenIntervals::Ends(ends)) => {
                Intervals::Given(ends.into_iter().map(|(start, stop)| start..stop).collect())
            }
        };
        let choices = [
            ("sic", Select::Schwarz),
            ("threshold", Select::Threshold),
            ("bonferroni", Select::Bonferroni { level }),
            ("bh", Select::BenjaminiHochberg { level }),
        ];
        let selection = Selection { threshold, select: choose(select, choices)?, alpha };
        Ok(Self(wbs::Wbs { intervals, selection }))
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct SingleChange(pub single_change::SingleChange);

#[pymethods]
impl SingleChange {
    #[new]
    #[pyo3(signature = (*, test, permutations, seed, alternative, dependence))]
    fn new(
        test: &str,
        permutations: usize,
        seed: u64,
        alternative: &str,
        dependence: &str,
    ) -> PyResult<Self> {
        let orders = Permutations { count: permutations, seed };
        let alternatives = [("step", Alternative::Step), ("epidemic", Alternative::Epidemic)];
        Ok(Self(single_change::SingleChange {
            alternative: choose(alternative, alternatives)?,
            permutations: choose(test, [("asymptotic", None), ("permutation", Some(orders))])?,
            dependence: dependence_of(dependence)?,
        }))
    }
}

#[pyclass(frozen, module = "depthcp._core")]
pub struct PenaltyPath(pub penalty_path::PenaltyPath);

#[pymethods]
impl PenaltyPath {
    #[new]
    #[pyo3(signature = (*, penalty_range))]
    fn new(penalty_range: Option<(f64, f64)>) -> Self {
        Self(penalty_path::PenaltyPath { range: penalty_range })
    }
}

#[derive(FromPyObject)]
pub enum AnyMethod {
    Detect(Py<Detect>),
    KwPelt(Py<KwPelt>),
    Wbs(Py<Wbs>),
    SingleChange(Py<SingleChange>),
    PenaltyPath(Py<PenaltyPath>),
}
