//! Sees a gross change sooner than ranks can, and in a column that has no ranks yet. A fault often
//! worsens or eases soon after it shows.

use super::finding::{CLEAR, Explainer, Finding, Fit, Shape};
use super::position::place;
use super::shapes::Shapes;
use crate::channels::jumps::rare_size;
use crate::describe::columns::{Changed, Shift};
use crate::monitor::regime::cusum::Scoring;
use crate::monitor::regime::signal::SETTLING;
use crate::numeric::median::{median, typical_size};
use crate::numeric::reduce::{highest, lowest};
use crate::numeric::simd::Path;
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE};
use crate::segment::calibration::THREE_SIGMA;

/// A leap in level is this many standard deviations at least. At one spike, Cauchy noise has twice
/// the false alarms.
const LEAP: f64 = 1.5 * SPIKE;
/// Leaps in level are allowed this share of the false alarms. Hill's estimate leaves most of it unused.
const SHARE: f64 = 0.3;
/// A leap in scale shows in this many rows, which give a scale within a quarter.
const ROWS: u64 = 12;
/// A leap in scale is this many standard errors, which the thirty looks at one regime seldom reach.
const ERRORS: f64 = 4.0;

/// The rows before a move that give the level there. As in a running median, they outvote a spike.
const EARLIER: usize = 2 * SHORTEST_LEVEL - 1;

/// The move into the last few values over one or two `rows`, as far as all of them keep it.
fn lasting_move(simd: Path, values: &[f64], rows: usize) -> Option<f64> {
    let (earlier, later) =
        values.split_last_chunk::<SHORTEST_LEVEL>().filter(|own| own.0.len() > 2)?;
    let before = median(simd, &earlier[earlier.len().saturating_sub(EARLIER)..]);
    let first = later[0] - earlier[earlier.len() - rows];
    Some(first.min(lowest(later) - before).max(0.0) + first.max(highest(later) - before).min(0.0))
}

impl Explainer<'_> {
    /// A column's step over so many rows into its last ones, if that is beyond the tail of the
    /// moves that lasted before.
    fn leap(self, column: usize, over: usize, run_length: f64) -> Option<Fit> {
        let signal = &self.regime.signals[column];
        let reading = |row: u64| self.source.recent.row(row)[column];
        let unit = self.source.columns[column].scale.get();
        let mut noise = signal.spread() * unit;
        let start = self.source.rows.checked_sub(SHORTEST_LEVEL as u64)?;
        let rise =
            reading(self.source.rows - 1).value - reading(start.checked_sub(over as u64)?).value;
        let rows = self.source.held(signal.onset.max(start.saturating_sub(SETTLING)));
        // The values are adjusted for the seasons as those were in the history.
        let misfits =
            |row| (signal.growth * f64::from(reading(row).seasonal)).abs() > signal.spread();
        if rise.abs() < SPIKE * noise || rows.clone().any(misfits) {
            return None;
        }
        let step = lasting_move(self.simd, &self.source.values(column, rows.clone()), over)?;
        if !signal.is_settled() {
            // A young regime may be rougher than the signal knows.
            let values = self.source.values(column, rows.start..start);
            let moves = Vec::from_iter(values.windows(2).map(|pair| (pair[1] - pair[0]).abs()));
            noise = noise.max(typical_size(self.simd, &moves));
        }
        (step.abs() > LEAP * noise).then_some(())?;
        let earlier = self.source.values(column, self.source.held(0).start..start);
        let size = |own| lasting_move(self.simd, own, over).map_or(0.0, f64::abs).max(noise);
        let sizes = Vec::from_iter(earlier.windows(EARLIER + SHORTEST_LEVEL).map(size));
        let chance = SHARE / (run_length * self.width() as f64);
        let is_rare =
            sizes.len() < SETTLING as usize || step.abs() > rare_size(self.simd, &sizes, chance);
        let slope = step / unit;
        is_rare.then_some(Fit {
            shape: Shape::Step,
            column,
            evidence: f64::MAX,
            start,
            readings: SHORTEST_LEVEL,
            slope,
            squares: 0.0,
        })
    }

    /// A step in the last rows of any column, with the columns that stepped less at the same time.
    pub fn leap_in_level(self, run_length: f64) -> Option<Finding> {
        let leap = |column: usize| (1..=2).find_map(|over| self.leap(column, over, run_length));
        let start = (0..self.width()).find_map(leap)?.start;
        let lesser = |column: usize| {
            let shapes = self.regime.signals[column]
                .is_settled()
                .then(|| Shapes::new(self, column, start))?;
            shapes.level().filter(|fit| fit.evidence > shapes.scale().max(self.notable(column)))
        };
        let fits = (0..self.width()).filter_map(|column| leap(column).or_else(|| lesser(column)));
        Some(self.of_levels(&Vec::from_iter(fits)))
    }

    /// A new scale in the last rows of some columns, whose scales changed at the last alarm.
    pub fn leap_in_scale(self, columns: &[usize]) -> Option<Finding> {
        let onset = self.regime.signals[*columns.first()?].onset;
        let start = self
            .source
            .rows
            .checked_sub(ROWS)
            .filter(|&row| row >= onset + SHORTEST_LEVEL as u64)?;
        let shift = |&column: &usize| {
            let signal = &self.regime.signals[column];
            let ([old, new], readings) = self.sizes(column, start);
            let weight = readings.recip() + ((start - onset) as f64).recip();
            let score = (new / old).ln() / (signal.dispersion * signal.inflation * weight).sqrt();
            (!score.is_nan()).then_some(Shift { column, score })
        };
        let shifts: Vec<Shift> = columns.iter().filter_map(shift).collect();
        // The columns may all say the same.
        let score = shifts.iter().map(|own| own.score).sum::<f64>() / shifts.len() as f64;
        (score.abs() > ERRORS).then_some(())?;
        let column = shifts[0].column;
        let old = self.sizes(column, start).0[0];
        let square = |row: u64| {
            let deviation =
                self.regime.signals[column].deviation(self.source.recent.row(row)[column]);
            (row, (deviation / old).clamp(-THREE_SIGMA, THREE_SIGMA).powi(2))
        };
        let position =
            place(Scoring::ChiSquared1, (self.earliest()..self.source.rows).rev().map(square));
        let position = position.unwrap_or(start);
        // Residuals that are large because they all lie to one side are a step.
        let step = |&column: &usize| {
            let shapes = Shapes::new(self, column, position);
            shapes.level().filter(|fit| score > 0.0 && fit.evidence > shapes.scale() + CLEAR)
        };
        let steps: Vec<Fit> = columns.iter().filter_map(step).collect();
        if !steps.is_empty() {
            return Some(self.of_levels(&steps));
        }
        let signals: Vec<usize> = shifts.iter().map(|own| own.column).collect();
        Some(self.variability(position, &Changed::all(&shifts, score), &signals))
    }
}
