//! Tests a window in every channel and, if it fails, proposes changes in it.

use std::ops::Range;

use super::Scan;
use crate::channels::{Channel, Kind, Scale, Window};
use crate::segment::calibration::{Null, THREE_SIGMA, has_enough_orders};
use crate::segment::dependent::BATCHES;
use crate::segment::{pelt, variance_ratio};
use crate::{Context, Result};

/// KW-PELT's penalty where changes are crowded: twice the log of the odds against one at a given
/// row, if they are two shortest segments apart. Far higher, the case "bursts over and over, d = 1"
/// fails.
const CROWDED_PENALTY: f64 = 6.0;

/// Ranks are summed in blocks before they are cut. A shortest segment holds a whole one.
fn block_for(min_size: usize) -> usize {
    min_size.div_ceil(2)
}

/// A channel that fails its test.
struct Alarm<'a> {
    ranked: Window<'a>,
    /// The channel's share of the false alarms.
    level: f64,
    /// The readings that differ most from the rest.
    part: Range<usize>,
    /// The logarithm of their p-value over the level, which is negative.
    log_excess: f64,
}

impl Alarm<'_> {
    /// The readings at which KW-PELT cuts the channel, or else the ends of the part that differs.
    fn cuts(&self, context: Context, min_size: usize) -> Result<Vec<usize>> {
        let readings = self.ranked.readings();
        let block = block_for(min_size);
        let penalty = Null::of_pelt(readings, min_size).critical(self.level);
        let sums = self.ranked.sums(block);
        let cuts = pelt::solve(
            context,
            &sums,
            penalty * self.ranked.inflation(self.part.len()),
            min_size.div_ceil(block),
        )?;
        Ok(if cuts.is_empty() {
            [self.part.start, self.part.end].into_iter().filter(|&end| end < readings).collect()
        } else {
            cuts.into_iter().map(|cut| cut * block).collect()
        })
    }
}

impl<'a> Scan<'a> {
    fn alarm(
        &self,
        context: Context,
        channel: &'a Channel,
        window: &Range<usize>,
    ) -> Option<Alarm<'a>> {
        let level = self.false_alarm * self.budget.share(channel.kind, window);
        let ranked = (level > 0.0).then(|| channel.window(context.simd, window.clone()))?;
        let best = ranked.profile().strongest(context.simd, self.min_size)?;
        let null = Null::of_profile(channel.scores, ranked.readings(), self.min_size);
        let log_excess = null.log_pvalue(best.statistic) - level.ln();
        (log_excess < 0.0 && has_enough_orders(ranked.readings(), level)).then_some(Alarm {
            ranked,
            level,
            part: best.part,
            log_excess,
        })
    }

    /// The cuts of a channel whose ranks rise and fall every few segments' lengths. No one of so
    /// many spells stands out from the rest, and each is likely beforehand, so the penalty is that
    /// of a short window.
    fn crowded(
        &self,
        context: Context,
        channel: &Channel,
        window: &Range<usize>,
    ) -> Result<Vec<usize>> {
        let ranked = channel.window(context.simd, window.clone());
        let block = block_for(self.min_size);
        if ranked.readings() < BATCHES * self.min_size {
            return Ok(Vec::new());
        }
        let sums = ranked.sums(block);
        // Three blocks are a little longer than a shortest segment.
        if variance_ratio(context.simd, &sums, 3, THREE_SIGMA) < ranked.inflation(self.min_size) {
            return Ok(Vec::new());
        }
        let cuts = pelt::solve(context, &sums, CROWDED_PENALTY, self.min_size.div_ceil(block))?;
        // The penalty is fair only if the cuts come at least a quarter as densely as it assumes,
        // which those of noise do not.
        if ((cuts.len() * 4) as f64) < (-0.5 * CROWDED_PENALTY).exp() * ranked.readings() as f64 {
            return Ok(Vec::new());
        }
        Ok(cuts.into_iter().map(|cut| window.start + ranked.row_of(cut * block)).collect())
    }

    /// If a time scale fails its test, the logarithm of its p-value over its level, and the ends of
    /// the part that differs.
    fn scale_alarm(
        &self,
        context: Context,
        scale: &Scale,
        window: &Range<usize>,
    ) -> Option<(f64, Vec<usize>)> {
        let level = self.false_alarm * self.budget.share(Kind::Swings(scale.column), window);
        let blocks = scale.blocks(window, self.min_size)?;
        let best = blocks.scores.strongest(context.simd)?;
        let ends = [best.part.start, best.part.end].into_iter().filter(|&end| end < blocks.count());
        let log_excess = best.log_pvalue - level.ln();
        (log_excess < 0.0).then(|| (log_excess, ends.map(|end| blocks.row_of(end)).collect()))
    }

    /// The changes of the channel that fails its test by most, if any fails.
    pub(super) fn propose(&self, context: Context, window: Range<usize>) -> Result<Vec<usize>> {
        if window.len() / 2 < self.min_size {
            return Ok(Vec::new());
        }
        let crowded = |index: usize| self.crowded(context, &self.channels[index], &window);
        let most = self
            .sized(context, window.len())
            .map(self.channels.len(), crowded)?
            .into_iter()
            .max_by_key(Vec::len);
        if let Some(cuts) = most.filter(|cuts| !cuts.is_empty()) {
            return Ok(cuts);
        }
        let alarm = |index| Ok(self.alarm(context, &self.channels[index], &window));
        let alarms = self.sized(context, window.len()).map(self.channels.len(), alarm)?;
        let best =
            alarms.into_iter().flatten().min_by(|a, b| a.log_excess.total_cmp(&b.log_excess));
        let scale_alarm = |index| Ok(self.scale_alarm(context, &self.scales[index], &window));
        let of_scales = self.sized(context, window.len()).map(self.scales.len(), scale_alarm)?;
        let (log_excess, ends) =
            of_scales.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let Some(best) = best.filter(|best| best.log_excess < log_excess) else { return Ok(ends) };
        let cuts = best.cuts(context, self.min_size)?;
        Ok(cuts.into_iter().map(|cut| window.start + best.ranked.row_of(cut)).collect())
    }
}
