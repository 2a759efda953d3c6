//! Tests a window in every channel and, if it fails, proposes changes in it.

use std::ops::Range;

use super::Scan;
use crate::channels::{Channel, Kind, Scale, Window};
use crate::segment::calibration::{Null, THREE_SIGMA, has_enough_orders};
use crate::segment::dependent::BATCHES;
use crate::segment::{pelt, varies_beyond};
use crate::{Context, Result};

/// KW-PELT's penalty where changes are crowded: twice the log of the odds against one at a given
/// row, if they are two shortest segments apart. Far higher, the case "bursts over and over, d = 1"
/// fails.
const CROWDED_PENALTY: f64 = 6.0;

/// The minimum number of blocks that the differing part of a window is cut into, if they can be
/// that short.
const BLOCKS_A_PART: usize = 128;

/// Ranks are summed in blocks before they are cut. A shortest segment holds a whole one.
fn block_for(min_size: usize) -> usize {
    min_size.div_ceil(2)
}

/// What the test of a window gives.
#[derive(Default)]
pub struct Proposal {
    pub cuts: Vec<usize>,
    /// That of the window as a whole, allowing for every channel. Zero if the window passes.
    pub log_pvalue: f64,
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
        // Where the part that differs is long, so are the blocks. What they hide, the next round finds.
        let shorter = self.part.len().min(readings - self.part.len());
        let finest = block_for(min_size);
        let block = finest << (shorter / (BLOCKS_A_PART * finest)).max(1).ilog2();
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
        channel: &Channel,
        ranked: Window<'a>,
        level: f64,
    ) -> Option<Alarm<'a>> {
        let null = Null::of_profile(channel.scores, ranked.readings(), self.min_size);
        let profile = ranked.profile().above(null.critical(level));
        let best = profile.strongest(context.simd, self.min_size)?;
        let log_excess = null.log_pvalue(best.statistic) - level.ln();
        (log_excess < 0.0 && has_enough_orders(ranked.readings(), level)).then_some(Alarm {
            ranked,
            level,
            part: best.part,
            log_excess,
        })
    }

    /// The cuts of a channel whose ranks rise and fall every few segments' lengths. No one of these
    /// many spells stands out from the rest, and each is likely beforehand, so the penalty is that
    /// of a short window.
    fn crowded(&self, context: Context, ranked: &Window) -> Result<Vec<usize>> {
        let block = block_for(self.min_size);
        if ranked.readings() < BATCHES * self.min_size {
            return Ok(Vec::new());
        }
        let sums = ranked.sums(block);
        // Three blocks are a little longer than a shortest segment.
        if !varies_beyond(context.simd, &sums, 3, THREE_SIGMA, ranked.inflation(self.min_size)) {
            return Ok(Vec::new());
        }
        let cuts = pelt::solve(context, &sums, CROWDED_PENALTY, self.min_size.div_ceil(block))?;
        // The penalty is fair only if the cuts come at least a quarter as densely as it assumes,
        // which those of noise do not.
        if ((cuts.len() * 4) as f64) < (-0.5 * CROWDED_PENALTY).exp() * ranked.readings() as f64 {
            return Ok(Vec::new());
        }
        Ok(cuts.into_iter().map(|cut| ranked.row_of(cut * block)).collect())
    }

    /// If a time scale fails its test at `log_level`, the logarithm of its p-value over that level, and the ends of
    /// the part that differs.
    fn scale_alarm(
        &self,
        context: Context,
        scale: &Scale,
        window: &Range<usize>,
        log_level: f64,
    ) -> Option<(f64, Vec<usize>)> {
        let blocks = scale.blocks(context.simd, window, self.min_size)?;
        let best = blocks.scores.strongest(log_level)?;
        let ends = [best.part.start, best.part.end].into_iter().filter(|&end| end < blocks.count());
        Some((best.log_pvalue - log_level, ends.map(|end| blocks.row_of(end)).collect()))
    }

    /// The changes of the channel that fails its test by most, if any fails.
    pub(super) fn propose(&self, context: Context, window: Range<usize>) -> Result<Proposal> {
        if window.len() / 2 < self.min_size {
            return Ok(Proposal::default());
        }
        let context = self.sized(context, window.len());
        let budget = self.budget.within(&window);
        let test = |index: usize| {
            let channel = &self.channels[index];
            let ranked = channel.window(context.simd, window.clone());
            let cuts = self.crowded(context, &ranked)?;
            let level = self.false_alarm * budget.share(channel.kind);
            let is_due = cuts.is_empty() && level > 0.0;
            Ok((cuts, is_due.then(|| self.alarm(context, channel, ranked, level)).flatten()))
        };
        let (crowded, alarms): (Vec<_>, Vec<_>) =
            context.map(self.channels.len(), test)?.into_iter().unzip();
        if let Some(cuts) = crowded.into_iter().max_by_key(Vec::len).filter(|cuts| !cuts.is_empty())
        {
            // That test has no p-value, which leaves those of the changes to speak.
            let cuts = cuts.into_iter().map(|cut| window.start + cut).collect();
            return Ok(Proposal { cuts, log_pvalue: f64::NEG_INFINITY });
        }
        let best =
            alarms.into_iter().flatten().min_by(|a, b| a.log_excess.total_cmp(&b.log_excess));
        // A time scale must fail its test by more than that channel does.
        let log_pvalue = self.false_alarm.ln() + best.as_ref().map_or(0.0, |best| best.log_excess);
        let log_level = log_pvalue + budget.share(Kind::Swings(0)).ln();
        let scales = self.scales_within(&window);
        let scale_alarm = |index| Ok(self.scale_alarm(context, scales[index], &window, log_level));
        let of_scales = context.map(scales.len(), scale_alarm)?.into_iter().flatten();
        if let Some((log_excess, cuts)) = of_scales.min_by(|a, b| a.0.total_cmp(&b.0)) {
            return Ok(Proposal { cuts, log_pvalue: log_pvalue + log_excess });
        }
        let Some(best) = best else { return Ok(Proposal::default()) };
        let cuts = best.cuts(context, self.min_size)?;
        let cuts = cuts.into_iter().map(|cut| window.start + best.ranked.row_of(cut)).collect();
        Ok(Proposal { cuts, log_pvalue })
    }
}
