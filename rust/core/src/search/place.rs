//! Places a change and gives its confidence interval, from the posterior of its own score.

use super::discriminant::Score;
use crate::channels::{Channel, Window};
use crate::numeric::linalg::dot;
use crate::numeric::simd::{Path, vectorized};
use crate::{Context, Result};

const COVERAGE: f64 = 0.95;
/// The score was fitted to the same rows, which overstates its chi-squared statistic by about the
/// number of its weights: six, without pairs.
const OVERFIT: f64 = 6.0;
/// Each side's variance borrows this many rows' worth from the pooled one, for when it is short.
const BORROWED_ROWS: f64 = 5.0;
/// The least standard deviation of a side, as a share of the rise, for sides that separate fully.
const LEAST_SPREAD: f64 = 0.02;
/// Positions this far below the best in log likelihood have a chance under 1e-5, and are left out.
const NEGLIGIBLE: f64 = 12.0;
/// The position is the mean of these quantiles of the posterior. Like the posterior mean that
/// hedges between two peaks, and like the median it ignores a far tail.
const QUANTILES: [f64; 3] = [0.15, 0.5, 0.85];
/// The score is fitted again if the position moved by more than this many rows, plus one part in
/// [`REFIT_PARTS`] of the shorter side.
const REFIT_ROWS: usize = 2;
const REFIT_PARTS: usize = 40;

/// A split of a window, and the index of the channel that gave it.
#[derive(Debug, Clone, Copy)]
pub struct Lead {
    pub split: usize,
    pub channel: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placement {
    pub position: usize,
    /// Both ends are included.
    pub interval: (usize, usize),
}

impl Placement {
    pub fn shifted(self, by: usize) -> Self {
        Self {
            position: self.position + by,
            interval: (self.interval.0 + by, self.interval.1 + by),
        }
    }
}

/// The log likelihood of a change after each row, up to a constant.
fn log_likelihoods(simd: Path, score: Score, split: usize, inflation: f64) -> Vec<f64> {
    let Score { mut values, rise } = score;
    let rows = values.len() as f64;
    let sides = [&values[..split], &values[split..]];
    let sizes = sides.map(|side| side.len() as f64);
    let squares = sides.map(|side| vectorized!(simd, |s| dot(s, side, side)));
    let pooled = (squares[0] + squares[1]) / rows;
    let [before, after] = [0, 1].map(|side| {
        let variance = (squares[side] + BORROWED_ROWS * pooled) / (sizes[side] + BORROWED_ROWS);
        variance.sqrt().max(LEAST_SPREAD * rise)
    });
    // The quasi-likelihood ratio for a standard deviation that is linear in the mean. A row favours
    // neither side if its score lies this share of the way between their means.
    let ratio = after / before;
    let midway = if (ratio - 1.0).abs() < 1e-3 {
        0.5
    } else {
        (ratio * ratio.ln() / (ratio - 1.0) - 1.0) / (ratio - 1.0)
    };
    let statistic = rise * rise / (before * after) * sizes[0] * sizes[1] / rows / inflation;
    let slope = rise / (before * after) / inflation * statistic / (statistic + OVERFIT);
    let mut total = 0.0;
    for (row, value) in values.iter_mut().enumerate() {
        let side_mean = if row < split { -midway * rise } else { (1.0 - midway) * rise };
        total -= slope * (*value + side_mean);
        *value = total;
    }
    values
}

/// The placement by a score that is fitted to the two sides of the lead's split.
fn fitted_at(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    lead: Lead,
    min_size: usize,
) -> Result<Placement> {
    let rows = ranked[0].rows();
    let score = Score::fit(context, channels, ranked, lead)?;
    if score.rise <= 0.0 {
        return Ok(Placement { position: lead.split, interval: (min_size, rows - min_size) });
    }
    let inflation = channels[lead.channel].inflation;
    let mut likelihoods = log_likelihoods(context.simd, score, lead.split, inflation);
    let chances = &mut likelihoods[min_size - 1..rows - min_size];
    let top = chances.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top { x } else { top });
    let mut total = 0.0;
    for chance in chances.iter_mut() {
        if *chance > top - NEGLIGIBLE {
            total += (*chance - top).exp();
        }
        *chance = total;
    }
    let quantile = |share: f64| min_size + chances.partition_point(|&below| below < share * total);
    let tail = 0.5 * (1.0 - COVERAGE);
    // Adding one rounds the mean of three to the nearest row.
    let position = (QUANTILES.map(quantile).iter().sum::<usize>() + 1) / QUANTILES.len();
    Ok(Placement { position, interval: (quantile(tail), quantile(1.0 - tail)) })
}

/// Refines the lead's split. Positions count from the window's start.
pub fn place(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    lead: Lead,
    min_size: usize,
) -> Result<Placement> {
    let first = fitted_at(context, channels, ranked, lead, min_size)?;
    // A score favours the split that it was fitted to, which matters if that was far off.
    let shorter_side = lead.split.min(ranked[0].rows() - lead.split);
    if first.position.abs_diff(lead.split) <= REFIT_ROWS + shorter_side / REFIT_PARTS {
        return Ok(first);
    }
    fitted_at(context, channels, ranked, Lead { split: first.position, ..lead }, min_size)
}
