//! Allows for volatility clustering, which makes ranks persistent without any lasting change.
//!
//! Short blocks tell precisely whether there is any, but miss most of a slow kind. So where they
//! show it, the variance comes from long blocks.

use super::channel::{Channel, Kind};
use crate::segment::Scores;
use crate::segment::calibration::Null;
use crate::segment::pelt;
use crate::segment::sums::{Sums, segments};
use crate::{Context, Result};

/// Ranks are summed in units of this many times the square root of their number, which keeps the
/// work small. Blocks are counted in units.
const UNIT_FACTOR: f64 = 0.25;
/// The blocks that tell whether there is clustering.
const TELLING_BLOCK: usize = 2;
/// They show it if their variance is this many standard errors above that of independent ranks.
const PLAIN: f64 = 2.0;
/// The factor on their variance that a change must stand out against, to be removed first. Higher,
/// the lasting changes of "the paper's scenario 1" are missed, and lower, "slow GARCH" fails.
const TELLING_MARGIN: f64 = 1.2;
/// The blocks that give the variance where they do not.
const SHORT_BLOCK: usize = 5;
/// The series is cut into this many long blocks. With far more, "no change, slow GARCH" fails.
const LONG_BLOCKS: usize = 16;
/// A short series is still cut into this many blocks.
const FEWEST_BLOCKS: usize = 6;
/// Blocks miss the dependence that outlasts them, and the estimate is noisy. Scaling its excess
/// over one by these factors brings the cases "no change, GARCH" near the nominal rate.
const SHORT_MARGIN: f64 = 1.45;
const LONG_MARGIN: f64 = 2.0;
/// Changes that are significant at this level are removed before the variance is estimated.
const CLEAR_LEVEL: f64 = 0.02;

/// The long-run variance from differences between neighbouring blocks, which slow or rare
/// changes in the mean disturb little.
fn long_run_variance(sums: &Sums, block: usize) -> f64 {
    let difference = |sums: &[f64]| (sums[2 * block] - 2.0 * sums[block] + sums[0]).powi(2);
    let windows = sums.partial().windows(2 * block + 1);
    let count = windows.len();
    windows.map(difference).sum::<f64>() / (2 * block * count) as f64
}

/// A channel's standardised rank sums, unit by unit.
struct Units {
    sums: Sums,
    readings: usize,
    /// The penalty from which a change is clear in independent ranks, and its shortest segment.
    penalty: f64,
    min_units: usize,
}

impl Units {
    /// Without the changes that stand out against the variance of such blocks, and standardised again.
    fn without_changes(&self, context: Context, block: usize, margin: f64) -> Result<Sums> {
        let penalty = margin * self.penalty * long_run_variance(&self.sums, block).max(1.0);
        let changes = pelt::solve(context, &self.sums, penalty, self.min_units)?;
        let partial = self.sums.partial();
        let variance = 1.0 - self.sums.kruskal_wallis(&changes) / self.readings as f64;
        let scale = variance.max(f64::EPSILON).sqrt().recip();
        let mut rest = vec![0.0; self.sums.rows()];
        for part in segments(&changes, rest.len()) {
            // The units beside a change may hold rows of both sides, and are left at zero.
            let first = part.start + usize::from(part.start > 0);
            let end = (part.end - usize::from(part.end < rest.len())).max(first);
            let mean = (partial[end] - partial[first]) / (end - first) as f64;
            (first..end).for_each(|k| rest[k] = scale * (partial[k + 1] - partial[k] - mean));
        }
        Ok(Sums::of_scores(rest.into_iter()))
    }
}

/// Whether the sums of short blocks vary more than those of independent scores would.
fn varies_plainly(sums: &Sums) -> bool {
    let blocks = sums.partial().windows(TELLING_BLOCK + 1);
    let count = blocks.len() as f64;
    let squares: f64 = blocks.map(|ends| (ends[TELLING_BLOCK] - ends[0]).powi(2)).sum();
    // Overlapping blocks have two thirds of the variance of separate ones (Künsch 1989).
    let error = (4.0 / 3.0 * TELLING_BLOCK as f64 / count).sqrt();
    squares / (TELLING_BLOCK as f64 * count) > 1.0 + PLAIN * error
}

/// How one channel's ranks cluster.
#[derive(Debug, Clone, Copy)]
pub struct Clustering {
    pub is_plain: bool,
    /// The ratio of long-run to plain variance, with a margin.
    pub inflation: f64,
}

impl Clustering {
    pub fn of(context: Context, channel: &Channel, min_size: usize) -> Result<Self> {
        let readings = channel.rows.len();
        if readings / 2 < min_size || readings < FEWEST_BLOCKS {
            return Ok(Self { is_plain: false, inflation: 1.0 });
        }
        let unit = ((UNIT_FACTOR * (readings as f64).sqrt()) as usize).max(1);
        let units = Units {
            sums: channel.whole(context.simd).sums(unit),
            readings,
            penalty: Null::of_pelt(readings, min_size).critical(CLEAR_LEVEL),
            min_units: min_size.div_ceil(unit),
        };
        let with_margin = |rest: &Sums, block: usize, margin: f64| {
            1.0 + margin * (long_run_variance(rest, block) - 1.0).max(0.0)
        };
        let short = SHORT_BLOCK.min(units.sums.rows() / FEWEST_BLOCKS);
        let rest = units.without_changes(context, short.min(TELLING_BLOCK), TELLING_MARGIN)?;
        if !varies_plainly(&rest) {
            return Ok(Self {
                is_plain: false,
                inflation: with_margin(&rest, short, SHORT_MARGIN),
            });
        }
        let long = short.max(units.sums.rows() / LONG_BLOCKS);
        let rest = units.without_changes(context, long, LONG_MARGIN)?;
        let [short, long] = [short, long].map(|block| with_margin(&rest, block, LONG_MARGIN));
        Ok(Self { is_plain: true, inflation: short.max(long) })
    }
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
    context.sized(4 * rows).each(&mut chosen, |_, channel| {
        let own = Clustering::of(context, channel, min_size)?;
        channel.inflation = channel.inflation.max(own.inflation);
        // The variance is that of the ranks, and other scores cluster more.
        channel.scores = Scores::Ranks;
        Ok(())
    })?;
    // Among many channels some estimate is always too low, so none may fall below its kind's mean.
    let kinds: [fn(Kind) -> bool; 5] = [
        |kind| matches!(kind, Kind::Depth | Kind::Pooled),
        |kind| matches!(kind, Kind::Column(_)),
        |kind| matches!(kind, Kind::Given(_)),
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
