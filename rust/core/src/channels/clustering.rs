//! Allows for volatility clustering, which makes ranks persistent without any lasting change.
//!
//! Short blocks tell precisely whether there is any, but miss most of a slow kind. So where they
//! show it, the variance comes from long blocks.

use super::channel::{Channel, Kind};
use crate::numeric::reduce::{squares_about, sum_of_pairs};
use crate::prepare::Prepared;
use crate::segment::calibration::Null;
use crate::segment::pelt;
use crate::segment::sums::{Sums, segments};
use crate::segment::{Background, OVERLAP, Scores};
use crate::{Context, Result, memory};

/// Short blocks show clustering if their variance is this many standard errors above that of independent
/// ranks. Higher, the case "no change, GARCH" fails.
pub(crate) const SIGNIFICANT: f64 = 2.0;
/// The series is cut into this many long blocks. With far more, "no change, slow GARCH" fails.
const LONG_BLOCKS: usize = 16;
/// Blocks miss the dependence that outlasts them, and the estimate is noisy. Scaling its excess
/// over one by this factor brings the cases "no change, GARCH" under the nominal rate.
pub(crate) const MARGIN: f64 = 2.0;

/// The long-run variance from differences between neighbouring blocks, which slow or rare
/// changes in the mean disturb little.
pub(crate) fn long_run_variance(sums: &Sums, block: usize) -> f64 {
    let moves = block_sums(sums, block);
    let squares = sum_of_pairs(&moves, &moves[block..], |a, b| (b - a) * (b - a));
    squares / (2 * block * (moves.len() - block)) as f64
}

/// The sum of the block that begins at each score.
fn block_sums(sums: &Sums, block: usize) -> Vec<f64> {
    sums.partial().iter().zip(&sums.partial()[block..]).map(|(start, end)| end - start).collect()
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

/// Whether the sums of such blocks vary more than those of independent scores would.
fn is_significant(sums: &Sums, block: usize) -> bool {
    let blocks = block_sums(sums, block);
    let count = blocks.len() as f64;
    let squares = squares_about(&blocks, 0.0);
    // Overlapping blocks have two thirds of the variance of separate ones (Künsch 1989).
    let error = (4.0 / 3.0 * block as f64 / count).sqrt();
    squares / (block as f64 * count) > 1.0 + SIGNIFICANT * error
}

/// How one channel's ranks cluster.
#[derive(Debug, Clone, Copy)]
pub struct Clustering {
    pub is_significant: bool,
    /// The ratio of long-run to marginal variance, with a margin.
    pub inflation: f64,
}

impl Clustering {
    /// Changes that are significant at `false_alarm` are removed first.
    pub fn of(
        context: Context,
        channel: &Channel,
        false_alarm: f64,
        min_size: usize,
    ) -> Result<Self> {
        let readings = channel.rows.len();
        if readings / 2 < min_size || readings < LONG_BLOCKS {
            return Ok(Self { is_significant: false, inflation: 1.0 });
        }
        // The usual batch is the square root of the readings. Ranks are summed in units of a part
        // of that.
        let unit = readings.isqrt() / OVERLAP;
        let units = Units {
            sums: channel.whole(context.simd).sums(unit),
            readings,
            penalty: Null::of_pelt(readings, min_size).critical(false_alarm),
            min_units: min_size.div_ceil(unit),
        };
        let with_margin = |rest: &Sums, block: usize| {
            1.0 + MARGIN * (long_run_variance(rest, block) - 1.0).max(0.0)
        };
        let short = OVERLAP / 2;
        // With the whole margin "the paper's scenario 1" loses lasting changes, and with none slow
        // GARCH has some.
        let rest = units.without_changes(context, short, MARGIN.midpoint(1.0))?;
        if !is_significant(&rest, short) {
            return Ok(Self { is_significant: false, inflation: with_margin(&rest, OVERLAP) });
        }
        let long = OVERLAP.max(units.sums.rows() / LONG_BLOCKS);
        let rest = units.without_changes(context, long, MARGIN)?;
        Ok(Self {
            is_significant: true,
            inflation: with_margin(&rest, OVERLAP).max(with_margin(&rest, long)),
        })
    }
}

/// Raises the inflation of the channels whose kind `clusters`.
pub fn allow_for(
    context: Context,
    channels: &mut [Channel],
    clusters: impl Fn(Kind) -> bool,
    false_alarm: f64,
    min_size: usize,
) -> Result<()> {
    let mut chosen: Vec<&mut Channel> = channels.iter_mut().filter(|c| clusters(c.kind)).collect();
    let rows: usize = chosen.iter().map(|channel| channel.rows.len()).sum();
    context.sized(4 * rows).each(&mut chosen, |_, channel| {
        let own = Clustering::of(context, channel, false_alarm, min_size)?;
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

/// A model of a real column is never exact, and what it misses makes long stretches of residuals differ a
/// little. So the channels of modelled columns are judged against their own background. Log returns are
/// not, so that prices and their returns get the same answer.
pub fn measure_backgrounds(
    context: Context,
    prepared: &Prepared,
    channels: &mut [Channel],
) -> Result<()> {
    let is_modelled = |column: usize| {
        let model = prepared.columns[column].model.as_ref();
        // A column with no model may still have lost a season, a condition's effect or a curve's past.
        let is_dynamic = prepared.adjustment(column).is_some_and(|done| done.level.is_dynamic());
        let is_adjusted =
            is_dynamic || !prepared.seasons.is_empty() || prepared.conditioned.is_some();
        model.map_or(is_adjusted, |model| !model.units().logarithm)
    };
    let any = (0..prepared.columns.len()).any(is_modelled);
    let chosen: Vec<&mut Channel> =
        channels.iter_mut().filter(|own| own.kind.column().map_or(any, is_modelled)).collect();
    let rows = prepared.values().rows();
    memory::room_for_vectors(rows, 3 * context.at_once(chosen.len()))?;
    context.sized(10 * rows * chosen.len()).each(chosen, |_, channel| {
        let sums = channel.whole(context.simd).sums(1);
        channel.background = Background::measured(context.simd, &sums);
        Ok(())
    })
}
