//! Keeps in step with a season.
//!
//! A period in rows is never known exactly, and its error adds up. A cycle that runs ahead of its model
//! leaves deviations that follow the slope of its profile. A Kalman filter makes a lead and a rate of those.
//!
//! A season on the clock moves by an hour where the times ignore summer time. A CUSUM watches for that.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use super::column::{AtPhase, Column};
use super::reading::Reading;
use crate::numeric::logarithm::ln;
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

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
/// A deviation counts against a profile from one typical deviation up to this many. So neither a
/// still column nor an outage favours any.
const MISFIT: f64 = 5.0;
/// A season moves once this share of an hour has misfitted, which is before that hour's end could be
/// called a return.
const MOVED: f64 = 0.7;
/// A move takes more readings than the two that a late start and a late end give in hourly rows.
const FEWEST_MISFITS: f64 = 2.5;
/// Evidence is discounted by this share. Otherwise the errors of a flat profile would move it.
const DISCOUNT: f64 = 0.25;
/// A season moves at most twice in this time: away, and back if that was wrong.
const MONTH: f64 = 30.0 * DAY;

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
    /// The evidence that it comes an hour earlier, and an hour later.
    moves: [f64; 2],
    /// The times of its last two moves, the earlier first.
    moved: [Option<f64>; 2],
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
            moves: [0.0; 2],
            moved: [None; 2],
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

    /// The rows in a cycle, or in a day if that is shorter.
    pub fn rows_at_most_daily(&self) -> f64 {
        match self.dial.period {
            Period::Rows(period) => period,
            Period::Seconds(period) => self.dial.phases as f64 * (DAY / period).min(1.0),
        }
    }

    /// Where the cycle stands in the next row, on its grid.
    #[inline(always)]
    pub fn time(&self, row: u64, clock: Option<f64>) -> f64 {
        match self.dial.period {
            Period::Rows(_) => row as f64 + self.lead + self.rate * self.rows,
            Period::Seconds(_) => clock.unwrap_or(self.dial.origin),
        }
    }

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

    /// Weighs the profile against those an hour away, under Laplace's law. Tells whether it moved.
    fn follow_clock<'a>(
        &mut self,
        time: f64,
        seen: impl Iterator<Item = (&'a Column, &'a [AtPhase], Reading)> + Clone,
    ) -> bool {
        let count = (seen.clone().count() as f64).sqrt();
        let [now, earlier, later] = [0.0, HOUR, -HOUR].map(|lead| self.dial.phase(time + lead));
        for (column, cycle, reading) in seen {
            let value =
                reading.deviation * cycle[now].scale + column.scale.divide(cycle[now].level);
            let loss = |at: AtPhase| {
                let size = (value - column.scale.divide(at.level)).abs() / at.scale;
                (size + ln(at.scale / cycle[now].scale) / LN_2).clamp(1.0, MISFIT) / MISFIT
            };
            for (evidence, other) in self.moves.iter_mut().zip([earlier, later]) {
                let gain = (loss(cycle[now]) - loss(cycle[other])).clamp(-1.0, 1.0);
                *evidence += (gain - DISCOUNT * gain.abs()) / count;
            }
        }
        let may_move = self.moved[0].is_none_or(|then| time - then > MONTH);
        self.moves = self.moves.map(|evidence| if may_move { evidence.max(0.0) } else { 0.0 });
        let rows = (MOVED * self.rows_at_most_daily() / 24.0).max(FEWEST_MISFITS);
        let needed = rows * (1.0 - DISCOUNT) * (1.0 - MISFIT.recip());
        let Some(side) = self.moves.iter().position(|&own| own > needed) else { return false };
        self.moved = [self.moved[1], Some(time)];
        // Phases are counted from the origin, so it never moves ahead.
        self.dial.origin += [-HOUR, HOUR - 7.0 * DAY][side];
        self.moves = [0.0; 2];
        true
    }

    /// Takes a row's readings at this `time`, and tells whether the season moved by an hour. It is
    /// the monitor's season with that `index`.
    pub fn follow(
        &mut self,
        time: f64,
        index: usize,
        columns: &[Column],
        readings: &[Reading],
    ) -> bool {
        let moving = columns.iter().zip(readings).filter(|own| own.1.moves());
        let seen = moving.filter_map(|(column, &reading)| {
            let cycle = column.cycles.get(index.wrapping_sub(column.first_season))?;
            Some((column, &cycle[..], reading))
        });
        let period = match self.dial.period {
            Period::Rows(period) => period,
            Period::Seconds(period) => {
                return [DAY, 7.0 * DAY].contains(&period) && self.follow_clock(time, seen);
            }
        };
        let information = self.information;
        let phase = self.dial.phase(time);
        seen.for_each(|(column, cycle, reading)| self.observe(column, cycle[phase], reading));
        // The deviations are from the nearest phase, and so miss what rounding to it took off the lead.
        let width = period / self.dial.phases as f64;
        let exact = (time - self.dial.origin) / width;
        self.score += (self.information - information) * width * (exact.round() - exact);
        self.rows += 1.0;
        if self.rows >= (period * (FEWEST_ROWS / period).ceil()).round() {
            self.measure();
        }
        false
    }
}
