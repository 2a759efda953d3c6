//! Carries on a monitor that was saved in format 2.
//!
//! Its models, its ranks of sizes and their CUSUMs are kept. The channels that it lacked are learnt from
//! the recent rows that it holds.

use serde::Deserialize;

use super::column::Column;
use super::cusum::Cusums;
use super::fit::cycle;
use super::phase::Phase;
use super::ranks::Strata;
use super::reading::Reading;
use super::regime::Regime;
use super::ring::{RECENT, Ring};
use super::source::Source;
use super::{Monitor, Settings};
use crate::describe::scale::standard_deviation;
use crate::numeric::median::Spread;
use crate::numeric::simd::Path;
use crate::prepare::season::PhaseGrid;
use crate::prepare::{ColumnModel, Freshness, Predictor};

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Repeat {
    Reading,
    Held,
    Stuck,
}

#[derive(Debug, Deserialize)]
struct Cycle {
    levels: Vec<f64>,
    scales: Vec<f64>,
}

#[derive(Debug, Deserialize)]
struct SavedColumn {
    logarithm: bool,
    repeat: Repeat,
    predictor: Predictor,
    centre: f64,
    scale: f64,
    cycles: Vec<Cycle>,
    interval: f64,
    last_time: f64,
    last_value: Option<f64>,
}

#[derive(Debug, Deserialize)]
struct SavedRegime {
    centre: f64,
    scale: f64,
    settling: Option<Vec<(f64, u8)>>,
    ranks: Strata,
}

/// Column by column, with the largest float where a cell was masked.
#[derive(Debug, Deserialize)]
struct SavedRing {
    cells: Vec<f32>,
}

impl SavedRing {
    fn get(&self, row: u64, column: usize) -> Option<f32> {
        Some(self.cells[column * RECENT + (row % RECENT as u64) as usize])
            .filter(|&cell| cell != f32::MAX)
    }
}

#[derive(Debug, Deserialize)]
pub struct Format2 {
    rows: u64,
    since: u64,
    elapsed: f64,
    interval: f64,
    dials: Vec<PhaseGrid>,
    columns: Vec<SavedColumn>,
    regimes: Vec<SavedRegime>,
    /// The ranks of a sum that depth has replaced. They are read so that damage shows.
    #[serde(rename = "joint")]
    _joint: Strata,
    cusums: Vec<Cusums>,
    limits: Vec<f32>,
    deviations: SavedRing,
    scores: SavedRing,
    statistics: SavedRing,
}

impl SavedColumn {
    fn fits(&self, dials: &[PhaseGrid]) -> bool {
        let fits = |(cycle, dial): (&Cycle, &PhaseGrid)| {
            dial.phases > 0 && [cycle.levels.len(), cycle.scales.len()] == [dial.phases; 2]
        };
        self.cycles.len() == dials.len() && self.cycles.iter().zip(dials).all(fits)
    }

    fn migrated(&self, simd: Path, dials: &[PhaseGrid]) -> Column {
        let offsets = self.cycles.iter().map(|own| own.levels.clone()).collect();
        let spread = Spread { centre: self.centre, scale: self.scale };
        let mut freshness =
            Freshness::new(self.repeat == Repeat::Held, self.repeat == Repeat::Stuck);
        self.last_value.map(|value| freshness.next(value));
        Column {
            effect: None,
            freshness,
            model: ColumnModel::of_predictor(
                self.logarithm,
                self.predictor.clone(),
                spread,
                offsets,
            ),
            scale: self.scale.into(),
            swing: 0.0,
            amplitude: self
                .cycles
                .iter()
                .map(|own| standard_deviation(simd, &own.levels))
                .fold(0.0, f64::hypot),
            cycles: self
                .cycles
                .iter()
                .zip(dials)
                .map(|(own, &dial)| cycle(dial, &own.levels, &own.scales))
                .collect(),
            first_season: 0,
            interval: self.interval,
            last_time: self.last_time,
            is_constant: false,
            late: self.last_value.is_none().then(Default::default),
            alarms: (0, 0),
        }
    }
}

impl Format2 {
    fn is_sound(&self) -> bool {
        let width = self.columns.len();
        let rings = [&self.deviations, &self.scores, &self.statistics].map(|own| own.cells.len());
        self.since <= self.rows
            && self.columns.iter().all(|own| own.fits(&self.dials))
            && [self.regimes.len(), self.cusums.len(), self.limits.len()]
                == [width, width + 1, width + 1]
            && rings == [width, width + 1, 1].map(|count| count * RECENT)
    }

    /// `None` if it is damaged.
    pub fn migrated(self, simd: Path, settings: Settings) -> Option<Monitor> {
        let dials = Some(&self.dials).filter(|_| self.is_sound())?;
        let mut source = Source {
            strata: None,
            novel: Vec::new(),
            rows: self.rows,
            elapsed: self.elapsed,
            interval: self.interval,
            seasons: dials.iter().map(|&dial| Phase::new(dial, RECENT)).collect(),
            columns: self.columns.iter().map(|own| own.migrated(simd, dials)).collect(),
            recent: Ring::new(RECENT, self.columns.len()),
        };
        let mut statistics = Ring::new(RECENT, 1);
        for row in source.recent.held(0, self.rows) {
            for (index, reading) in source.recent.row_mut(row).iter_mut().enumerate() {
                *reading = self
                    .deviations
                    .get(row, index)
                    .map_or(Reading::default(), |x| Reading::new(x.into()));
            }
            statistics.row_mut(row)[0] = self.statistics.get(row, 0);
        }
        if !source.is_sound() {
            return None;
        }
        let mut regime = Regime::new(simd, &mut source, Vec::new(), self.since, settings, 1.0);
        for (index, (signal, saved)) in regime.signals.iter_mut().zip(self.regimes).enumerate() {
            signal.size.raise_limit(self.limits[index].into());
            if saved.settling.is_none() && signal.is_settled() {
                signal
                    .adopt_sizes(Spread { centre: saved.centre, scale: saved.scale }, saved.ranks);
                signal.size.cusums = self.cusums[index];
            }
        }
        // The old limits allowed for the errors in the seasons, from a history that is no longer known.
        if let Some(joint) = &mut regime.joint {
            joint.depth.raise_limit(self.limits[self.columns.len()].into());
            joint.depth.cusums = self.cusums[self.columns.len()];
        }
        Monitor {
            settings,
            history: RECENT as u64,
            source,
            regime,
            probation: None,
            waiting: None,
            statistics,
        }
        .checked()
    }
}
