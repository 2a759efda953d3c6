//! What each method reports beyond its segments, as Python reads it.

use depthcp_core::describe::{self, Direction};
use depthcp_core::prepare::{self, RepeatKind};
use depthcp_core::search::{regimes, wbs};
use depthcp_core::segment::{cusum, pelt};
use pyo3::prelude::*;

use crate::events::Event;
use crate::methods::Period;

#[derive(Clone, IntoPyObject)]
pub enum Details {
    Detection(Detection),
    Penalty(Penalty),
    Models(Models),
    Test(Test),
    Path(Path),
}

pub fn direction_name(direction: Direction) -> &'static str {
    match direction {
        Direction::Rose => "rose",
        Direction::Fell => "fell",
        Direction::Mixed => "mixed",
        Direction::Correlation => "correlation",
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Adjustment {
    column: usize,
    logarithm: bool,
    differenced: bool,
    trend: bool,
    steps: Vec<usize>,
    order: usize,
    seasonal: bool,
    paced: bool,
    missing: usize,
    masked: usize,
    habit: Option<&'static str>,
    usual_value: Option<f64>,
    stuck: Vec<(usize, usize)>,
    explained_share: f64,
    explained_range: f64,
}

impl From<prepare::Adjustment> for Adjustment {
    fn from(adjustment: prepare::Adjustment) -> Self {
        let prepare::Adjustment { level, habit, explained, .. } = adjustment;
        let usual_value = habit.and_then(RepeatKind::usual_value);
        let habit = habit.map(|habit| match habit {
            RepeatKind::Held => "held",
            RepeatKind::Interpolated => "interpolated",
            RepeatKind::MostlyConstant(_) => "mostly_constant",
            RepeatKind::Coarse => "coarse",
        });
        Self {
            column: adjustment.column,
            logarithm: level.logarithm,
            differenced: level.is_walk,
            trend: level.trend,
            steps: level.steps.iter().map(|step| step.position).collect(),
            order: level.order,
            seasonal: level.seasonal,
            paced: adjustment.paced,
            missing: adjustment.missing,
            masked: adjustment.masked,
            habit,
            usual_value,
            stuck: adjustment.stuck,
            explained_share: explained.share,
            explained_range: explained.range,
        }
    }
}

#[derive(Clone)]
#[pyclass(frozen, module = "depthcp._core")]
pub struct Profiles(regimes::Profiles);

#[pymethods]
impl Profiles {
    fn regimes(&self, py: Python) -> Vec<usize> {
        py.detach(|| self.0.regimes())
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Detection {
    known: Vec<usize>,
    profiles: Profiles,
    left_out: usize,
    adjustments: Vec<Adjustment>,
    seasons: Vec<Period>,
    reference_size: Option<usize>,
    events: Vec<Event>,
    pub pvalue: f64,
    /// The number of strata, that of the rows in none, and the rows that are confounded.
    conditions: Option<(usize, usize, Vec<usize>)>,
}

impl From<describe::Detection> for Details {
    fn from(detection: describe::Detection) -> Self {
        Self::Detection(Detection {
            known: detection.known,
            profiles: Profiles(detection.profiles),
            left_out: detection.left_out,
            adjustments: converted(detection.adjustments),
            seasons: converted(detection.seasons),
            reference_size: detection.reference_size,
            events: converted(detection.events),
            pvalue: detection.pvalue,
            conditions: detection.conditions.map(|own| (own.strata, own.unjudged, own.confounded)),
        })
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Penalty {
    penalty: Option<f64>,
}

impl From<Option<f64>> for Details {
    fn from(penalty: Option<f64>) -> Self {
        Self::Penalty(Penalty { penalty })
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Models {
    positions: Vec<usize>,
    statistics: Vec<f64>,
    criteria: Vec<f64>,
    drawn: Option<usize>,
    scanned: usize,
}

impl From<wbs::Models> for Details {
    fn from(models: wbs::Models) -> Self {
        Self::Models(Models {
            positions: models.candidates.iter().map(|peak| peak.position).collect(),
            statistics: models.candidates.iter().map(|peak| peak.statistic).collect(),
            criteria: models.criteria,
            drawn: models.drawn,
            scanned: models.scanned,
        })
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Test {
    statistic: f64,
    pvalue: f64,
}

impl From<cusum::Test> for Details {
    fn from(cusum::Test { statistic, pvalue }: cusum::Test) -> Self {
        Self::Test(Test { statistic, pvalue })
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Solution {
    changes: Vec<usize>,
    statistic: f64,
    penalties: (f64, f64),
}

impl From<pelt::Solution> for Solution {
    fn from(pelt::Solution { changes, statistic, penalties }: pelt::Solution) -> Self {
        Self { changes, statistic, penalties }
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, module = "depthcp._core")]
pub struct Path {
    solutions: Vec<Solution>,
}

impl From<Vec<pelt::Solution>> for Details {
    fn from(solutions: Vec<pelt::Solution>) -> Self {
        Self::Path(Path { solutions: converted(solutions) })
    }
}

fn converted<T, U: From<T>>(items: Vec<T>) -> Vec<U> {
    items.into_iter().map(U::from).collect()
}
