//! Places a change and gives its confidence interval, from the posterior of its own score.

use super::discriminant::Score;
use super::odds::Odds;
use crate::channels::{Channel, Kind, Window};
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
    let inflation = ranked[lead.channel].inflation_at(lead.split);
    let mut likelihoods = log_likelihoods(score, lead.split, inflation);
    Ok(Placement::from_likelihoods(&mut likelihoods[min_size - 1..rows - min_size])
        .shifted(min_size))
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
    if (first.interval.0..=first.interval.1).contains(&lead.split) {
        return Ok(first);
    }
    fitted_at(context, channels, ranked, Lead { split: first.position, ..lead }, min_size)
}
