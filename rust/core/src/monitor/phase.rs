//! Keeps in step with a season.
//!
//! A period in rows is never known exactly, and its error adds up. A cycle that runs ahead of its model
//! leaves deviations that follow the slope of its profile. A Kalman filter makes a lead and a rate of those.

use serde::{Deserialize, Serialize};

use super::column::{AtPhase, Column};
use super::reading::Reading;
use crate::numeric::median::{CLIP, MAD_TO_SD, NORMAL_CAPPED_MEAN};
use crate::prepare::season::{Period, PhaseGrid};

/// The lead is measured over whole cycles, with this many rows at least.
const FEWEST_ROWS: f64 = 32.0;
/// The history's cycles may have slipped by this share of a period. With half of one, a season is not found.
const SLIP: f64 = 0.125;
/// The rate may drift by as much again in this many histories, so the filter never ceases to learn.
const STEADY: f64 = 1e4;
/// The capped size of a normal value rises by this much for each unit of its log scale, with this variance.
const SIZE_SLOPE: f64 = 0.69;
const SIZE_VARIANCE: f64 = 0.31;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Phase {
    pub dial: PhaseGrid,
    /// The rows by which the cycle is ahead of its phase grid as last measured, and their increase
    /// per row.
    lead: f64,
    rate: f64,
    /// The variance of the lead, its covariance with the rate, and the variance of the rate.
    covariance: [f64; 3],
    /// What each row adds to the last.
    wander: f64,
    /// Since the last measurement: the rows, and the score and the information for the lead.
    rows: f64,
    score: f64,
    information: f64,
}

impl Phase {
    /// For a season that was learnt from a history of this length.
    pub fn new(dial: PhaseGrid, history: usize) -> Self {
        let (Period::Rows(period) | Period::Seconds(period)) = dial.period;
        let of_lead = (SLIP * period).powi(2);
        let of_rate = of_lead / (history as f64).powi(2);
        Self {
            dial,
            lead: 0.0,
            rate: 0.0,
            covariance: [of_lead, 0.0, of_rate],
            wander: of_rate / (STEADY * history as f64),
            rows: 0.0,
            score: 0.0,
            information: 0.0,
        }
    }

    /// The phase grid's period, unless the cycle slips against that by over half a row in `rows`
    /// rows.
    pub fn period(&self, rows: usize) -> Period {
        match self.dial.period {
            Period::Rows(period) if self.rate.abs() * rows as f64 > 0.5 => {
                Period::Rows(period / (1.0 + self.rate))
            }
            period => period,
        }
    }

    /// The rows that are left before the lead is measured again.
    pub fn steady_rows(&self) -> usize {
        match self.dial.period {
            Period::Rows(period) => {
                (((period * (FEWEST_ROWS / period).ceil()).round() - self.rows) as usize).max(1)
            }
            Period::Seconds(_) => usize::MAX,
        }
    }

    /// Where the cycle stands in a row that is so far `ahead` of the `next`.
    #[inline(always)]
    fn time(&self, next: u64, ahead: usize) -> f64 {
        (next + ahead as u64) as f64 + self.lead + self.rate * (self.rows + ahead as f64)
    }

    /// The phase of such a row.
    #[inline(always)]
    pub fn at(&self, next: u64, ahead: usize, clock: Option<f64>) -> usize {
        self.dial.phase(match self.dial.period {
            Period::Rows(_) => self.time(next, ahead),
            Period::Seconds(_) => clock.unwrap_or(self.dial.origin),
        })
    }

    #[inline(always)]
    fn observe(&mut self, column: &Column, at: AtPhase, reading: Reading) {
        let deviation = reading.deviation.clamp(-CLIP, CLIP) / MAD_TO_SD;
        let of_level = at.slopes[0] / (column.scale.get() * at.scale * MAD_TO_SD);
        let of_size = at.slopes[1] * SIZE_SLOPE;
        // A deviation that is clipped says only which way the lead is. It stands for at most a row.
        let of_level = of_level.clamp(-CLIP, CLIP);
        self.score +=
            deviation * of_level + (deviation.abs() - NORMAL_CAPPED_MEAN) * of_size / SIZE_VARIANCE;
        self.information += of_level * of_level + of_size * of_size / SIZE_VARIANCE;
    }

    fn measure(&mut self) {
        let [rows, score, information] =
            [&mut self.rows, &mut self.score, &mut self.information].map(std::mem::take);
        let [lead, both, rate] = self.covariance;
        let [lead, both] = [lead + 2.0 * rows * both + rows * rows * rate, both + rows * rate];
        let weight = (1.0 + lead * information).recip();
        self.lead += rows * self.rate + lead * weight * score;
        self.rate += both * weight * score;
        let rate = rate - both * both * information * weight + rows * self.wander;
        self.covariance = [lead * weight, both * weight, rate];
    }

    /// Takes a row's readings. This is the monitor's season with that `index`, and was at that `phase`.
    #[inline(always)]
    pub fn follow(
        &mut self,
        row: u64,
        index: usize,
        phase: usize,
        columns: &[Column],
        readings: &[Reading],
    ) {
        let Period::Rows(period) = self.dial.period else { return };
        let information = self.information;
        for (column, &reading) in columns.iter().zip(readings).filter(|own| own.1.moves()) {
            if let Some(cycle) = column.cycles.get(index.wrapping_sub(column.first_season)) {
                self.observe(column, cycle[phase], reading);
            }
        }
        // The deviations are from the nearest phase, and so miss what rounding to it took off the lead.
        let width = period / self.dial.phases as f64;
        let exact = (self.time(row, 0) - self.dial.origin) / width;
        self.score += (self.information - information) * width * (exact.round() - exact);
        let is_due = self.steady_rows() == 1;
        self.rows += 1.0;
        if is_due {
            self.measure();
        }
    }
}
