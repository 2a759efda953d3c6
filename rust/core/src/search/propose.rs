//! Proposes changes in a window, by KW-PELT on each channel at its critical penalty.

use std::ops::Range;

use super::calibration::{Null, has_enough_orders};
use super::{Scan, pelt};
use crate::channels::{Channel, Kind, Window};
use crate::{Context, Result};

/// Beyond this length even depth is searched in blocks, as it would keep other threads waiting.
const ROW_BY_ROW: usize = 200_000;
/// The longest block: half the default `min_size`, so that a shortest segment holds a whole one.
const LONGEST_BLOCK: usize = 5;
/// A window is cut into at least this many blocks, if it has as many readings.
const FEWEST_BLOCKS: usize = 50;

struct Proposal {
    changes: Vec<usize>,
    /// The statistic less the penalties of the changes.
    excess: f64,
}

impl Scan<'_> {
    /// Readings that are searched as one. Only the test that carries most false alarms needs them all.
    fn block(&self, kind: Kind, window: &Window) -> usize {
        if kind == Kind::Depth && window.rows() == self.rows && self.rows <= ROW_BY_ROW {
            1
        } else {
            (window.readings() / FEWEST_BLOCKS).clamp(1, LONGEST_BLOCK)
        }
    }

    fn proposal(
        &self,
        context: Context,
        channel: &Channel,
        window: &Range<usize>,
    ) -> Result<Option<Proposal>> {
        let share = self.budget.share(channel.kind, window);
        if share == 0.0 {
            return Ok(None);
        }
        let ranked = channel.window(window.clone());
        let level = self.false_alarm * share;
        if ranked.readings() / 2 < self.min_size || !has_enough_orders(ranked.readings(), level) {
            return Ok(None);
        }
        let block = self.block(channel.kind, &ranked);
        let sums = ranked.sums(block);
        let penalty = Null::new(ranked.readings(), self.min_size).critical(level);
        let min_blocks = self.min_size.div_ceil(block);
        let cuts = pelt::solve(context, &sums, penalty * channel.inflation, min_blocks)?;
        let excess = sums.kruskal_wallis(&cuts) / channel.inflation - penalty * cuts.len() as f64;
        let changes: Vec<usize> =
            cuts.into_iter().map(|cut| window.start + ranked.row_of(cut * block)).collect();
        Ok((!changes.is_empty()).then_some(Proposal { changes, excess }))
    }

    /// The changes of the channel that most exceeds its critical penalty, if any does.
    pub(super) fn propose(&self, context: Context, window: Range<usize>) -> Result<Vec<usize>> {
        if window.len() / 2 < self.min_size {
            return Ok(Vec::new());
        }

        let proposal = |index| self.proposal(context, &self.channels[index], &window);
        let proposals = self.sized(context, window.len()).map(self.channels.len(), proposal)?;
        let best = proposals.into_iter().flatten().max_by(|a, b| a.excess.total_cmp(&b.excess));
        Ok(best.map_or(Vec::new(), |best| best.changes))
    }
}
