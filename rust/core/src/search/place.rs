//! Places a change and gives its confidence interval, from the posterior of its own score.

use super::discriminant::Score;
use super::odds::Odds;
use super::sums::Sums;
use crate::channels::{Channel, Kind, Window};
use crate::{Context, Result};

const COVERAGE: f64 = 0.95;
/// The score was fitted to the same rows, which overstates its chi-squared statistic by about the
/// number of its weights: six, without pairs.
const OVERFIT: f64 = 6.0;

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
fn log_likelihoods(score: Score, split: usize, inflation: f64) -> Vec<f64> {
    let statistic = score.statistic() / inflation;
    let Score { rows: scored, mut values, rise, within, between } = score;
    let split = scored.before(split);
    let rows = values.len() as f64;
    let later_share = 1.0 - split as f64 / rows;

    let scale = (rows / (within + between)).sqrt();
    for (row, value) in values.iter_mut().enumerate() {
        let side_mean = if row < split { -later_share * rise } else { (1.0 - later_share) * rise };
        *value = (*value + side_mean) * scale;
    }
    let odds = Odds::fit(&values, split);

    let trust = statistic / (statistic + OVERFIT) / inflation;
    let mut total = 0.0;
    for value in &mut values {
        total -= trust * odds.at(*value);
        *value = total;
    }
    if scored.is_all() {
        return values;
    }
    // A row with no reading leaves the likelihood as it was.
    let mut by_row = vec![0.0; scored.total()];
    for (index, value) in values.into_iter().enumerate() {
        let next = if index + 1 < scored.len() { scored.get(index + 1) } else { scored.total() };
        by_row[scored.get(index)..next].fill(value);
    }
    by_row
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
    let mut likelihoods = log_likelihoods(score, lead.split, inflation);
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

/// The lead, or else the split that the columns favour together if its score is the stronger.
///
/// Strata that are bunched in time blunt depth's evidence in their own rows. Its best split may
/// then lie at their edge, far from the change.
fn better_start(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    lead: Lead,
    min_size: usize,
) -> Result<Lead> {
    let mut totals = vec![0.0; ranked[0].rows()];
    for (channel, window) in channels.iter().zip(ranked) {
        if matches!(channel.kind, Kind::Column(_)) {
            window.add_to(&mut totals, &window.scores);
        }
    }
    let Some((split, _)) = Sums::of_scores(totals.into_iter()).best_split(min_size) else {
        return Ok(lead);
    };
    let other = Lead { split, ..lead };
    let statistic =
        |lead| Score::fit(context, channels, ranked, lead).map(|score| score.statistic());
    Ok(if statistic(other)? > statistic(lead)? { other } else { lead })
}

/// Refines the lead's split. Positions count from the window's start.
pub fn place(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    lead: Lead,
    min_size: usize,
) -> Result<Placement> {
    let lead = if channels[lead.channel].has_strata() {
        better_start(context, channels, ranked, lead, min_size)?
    } else {
        lead
    };
    let first = fitted_at(context, channels, ranked, lead, min_size)?;
    // A score favours the split that it was fitted to, which matters if that was far off.
    let shorter_side = lead.split.min(ranked[0].rows() - lead.split);
    if first.position.abs_diff(lead.split) <= REFIT_ROWS + shorter_side / REFIT_PARTS {
        return Ok(first);
    }
    fitted_at(context, channels, ranked, Lead { split: first.position, ..lead }, min_size)
}
