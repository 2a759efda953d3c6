//! Places a change and gives its confidence interval, from the posterior of its own score.

use super::discriminant::Score;
use super::odds::Odds;
use crate::channels::{Channel, Kind, Window};
use crate::numeric::reduce::{accumulate, partial_sums};
use crate::numeric::simd::{Path, vectorized};
use crate::segment::Placement;
use crate::segment::sums::Sums;
use crate::{Context, Result};

/// The score was fitted to the same rows, which overstates its chi-squared statistic by about the
/// number of its weights: six, without pairs.
const OVERFIT: f64 = 6.0;

/// A split of a window, and the index of the channel that gave it.
#[derive(Debug, Clone, Copy)]
pub struct Lead {
    pub split: usize,
    pub channel: usize,
}

/// The log likelihood of a change after each row, up to a constant.
#[inline(always)]
fn log_likelihoods(score: Score, split: usize, inflation: f64) -> Vec<f64> {
    let statistic = score.statistic() / inflation;
    let Score { rows: scored, mut values, rise, within, between } = score;
    let split = scored.before(split);
    let rows = values.len() as f64;
    let later_share = 1.0 - split as f64 / rows;

    let scale = (rows / (within + between)).sqrt();
    let (before, after) = values.split_at_mut(split);
    for (side, mean) in [(before, -later_share * rise), (after, (1.0 - later_share) * rise)] {
        side.iter_mut().for_each(|value| *value = (*value + mean) * scale);
    }
    let odds = Odds::fit(&values, split);

    let trust = statistic / (statistic + OVERFIT) / inflation;
    values.iter_mut().for_each(|value| *value = -trust * odds.at(*value));
    // A row with no reading leaves the likelihood as it was.
    if !scored.is_all() {
        let readings = std::mem::replace(&mut values, vec![0.0; scored.total()]);
        scored.scatter(&readings, &mut values);
    }
    accumulate(&mut values, |log| log);
    values
}

/// A lead, and the score that is fitted to its two sides.
type Start = (Lead, Score);

fn placed(simd: Path, ranked: &[Window], (lead, score): Start, min_size: usize) -> Placement {
    let rows = ranked[0].rows();
    if score.rise <= 0.0 {
        return Placement { position: lead.split, interval: (min_size, rows - min_size) };
    }
    let inflation = ranked[lead.channel].inflation_at(lead.split);
    let mut logs = vectorized!(simd, |_s| log_likelihoods(score, lead.split, inflation));
    Placement::from_likelihoods(simd, &mut logs[min_size - 1..rows - min_size]).shifted(min_size)
}

/// The split that the columns favour together.
fn split_of_columns(channels: &[Channel], ranked: &[Window], min_size: usize) -> Option<usize> {
    let mut totals = vec![0.0; ranked[0].rows()];
    for (channel, window) in channels.iter().zip(ranked) {
        if matches!(channel.kind, Kind::Column(_)) {
            window.add_scores_to(&mut totals);
        }
    }
    Some(Sums::from_partial(partial_sums(&totals, |x| x)).best_split(min_size)?.0)
}

/// Refines the lead's split. Positions count from the window's start.
pub fn place(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    lead: Lead,
    min_size: usize,
) -> Result<Placement> {
    let start_at = |split: usize| -> Result<Start> {
        let lead = Lead { split, ..lead };
        Ok((lead, Score::fit(context, channels, ranked, lead)?))
    };
    let mut start = start_at(lead.split)?;
    // Strata that are bunched in time blunt depth's evidence in their own rows. Its best split may
    // then lie at their edge, far from the change.
    if channels[lead.channel].has_strata()
        && let Some(split) = split_of_columns(channels, ranked, min_size)
        && split != lead.split
    {
        let other = start_at(split)?;
        if other.1.statistic() > start.1.statistic() {
            start = other;
        }
    }
    let split = start.0.split;
    let first = placed(context.simd, ranked, start, min_size);
    // A score favours the split that it was fitted to, which matters if that was far off.
    if (first.interval.0..=first.interval.1).contains(&split) {
        return Ok(first);
    }
    Ok(placed(context.simd, ranked, start_at(first.position)?, min_size))
}
