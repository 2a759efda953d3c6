//! Allows for volatility clustering, which makes ranks persistent without any lasting change.

use super::channel::{Channel, Kind};
use crate::search::calibration::Null;
use crate::search::pelt;
use crate::search::sums::{Sums, segments};
use crate::{Context, Result};

/// Blocks miss the dependence that outlasts them, and the estimate is noisy. Scaling its excess
/// over one by this factor brings the case 'no change, GARCH, "clustered"' near the nominal rate.
const MARGIN: f64 = 1.45;
/// A block has this many times the square root of the number of rows. The two GARCH cases fail
/// with far shorter blocks and with far longer ones.
const BLOCK_FACTOR: f64 = 1.3;
/// A short series is still cut into this many blocks.
const FEWEST_BLOCKS: usize = 6;
/// Changes that are significant at this level are removed before the variance is estimated.
const CLEAR_LEVEL: f64 = 0.02;

/// The long-run variance from differences between neighbouring blocks, which slow or rare
/// changes in the mean disturb little.
fn long_run_variance(partial: &[f64]) -> f64 {
    let rows = partial.len() - 1;
    let block = ((BLOCK_FACTOR * (rows as f64).sqrt()) as usize).min(rows / FEWEST_BLOCKS).max(1);
    let difference = |sums: &[f64]| (sums[2 * block] - 2.0 * sums[block] + sums[0]).powi(2);
    partial.windows(2 * block + 1).map(difference).sum::<f64>()
        / (2 * block * (rows + 1 - 2 * block)) as f64
}

/// The ratio of long-run to plain variance, once the changes that stand out even so are removed.
fn inflation(context: Context, sums: &Sums, min_size: usize) -> Result<f64> {
    let rows = sums.rows();
    if rows / 2 < min_size {
        return Ok(1.0);
    }
    let partial = sums.partial();
    let penalty = MARGIN
        * Null::new(rows, min_size).critical(CLEAR_LEVEL)
        * long_run_variance(partial).max(1.0);
    let changes = pelt::solve(context, sums, penalty, min_size)?;
    let mut rest = partial.to_vec();
    for part in segments(&changes, rows) {
        let mean = (partial[part.end] - partial[part.start]) / part.len() as f64;
        (part.start..=part.end).for_each(|row| {
            rest[row] = partial[row] - partial[part.start] - mean * (row - part.start) as f64
        });
    }
    let variance = 1.0 - sums.kruskal_wallis(&changes) / rows as f64;
    Ok(1.0 + MARGIN * (long_run_variance(&rest) / variance - 1.0).max(0.0))
}

/// Raises the inflation of the channels whose kind `clusters`.
pub fn allow_for(
    context: Context,
    channels: &mut [Channel],
    clusters: impl Fn(Kind) -> bool,
    min_size: usize,
) -> Result<()> {
    let mut chosen: Vec<&mut Channel> = channels.iter_mut().filter(|c| clusters(c.kind)).collect();
    let rows: usize = chosen.iter().map(|channel| channel.rows.len()).sum();
    context.sized(80 * rows).each(&mut chosen, |_, channel| {
        let own = inflation(context, &channel.whole().sums(1), min_size)?;
        channel.inflation = channel.inflation.max(own);
        Ok(())
    })?;
    // Among many channels some estimate is always too low, so none may fall below its kind's mean.
    let kinds: [fn(Kind) -> bool; 4] = [
        |kind| matches!(kind, Kind::Depth | Kind::Pooled),
        |kind| matches!(kind, Kind::Column(_)),
        |kind| matches!(kind, Kind::Activity(_)),
        |kind| matches!(kind, Kind::Pair(..)),
    ];
    for of_kind in kinds {
        let mut alike: Vec<_> = chosen.iter_mut().filter(|channel| of_kind(channel.kind)).collect();
        let mean = alike.iter().map(|channel| channel.inflation).sum::<f64>() / alike.len() as f64;
        alike.iter_mut().for_each(|channel| channel.inflation = channel.inflation.max(mean));
    }
    Ok(())
}
