//! Tests each change between its neighbours, and drops those that do not hold there.

use std::ops::Range;

use super::place::{Lead, place};
use super::{Found, Scan, positions};
use crate::channels::{Kind, Scale, Window};
use crate::segment::calibration::Null;
use crate::segment::{Placement, pelt};
use crate::{Context, Result};

/// A change is retested once its neighbours have moved by one part in this many of its window.
const MOVED: usize = 8;

/// A change is placed among enough rows for this statistic, and at least this many on each side.
/// Its score's weights then have errors that cost a fiftieth of that.
const AMPLE: f64 = 300.0;

/// One channel's best split of a window.
struct Test {
    lead: Lead,
    /// Allows for every position and channel that was tried.
    log_pvalue: f64,
    statistic: f64,
    margin: f64,
}

impl Found {
    /// A time scale needs a long window. So a change in fluctuations keeps its evidence when a new
    /// neighbour leaves too few rows to find it `again`.
    fn outweighs(&self, again: &Self, min_size: usize) -> bool {
        let (earliest, latest) = self.placement.interval;
        let is_narrower =
            self.window.start <= again.window.start && again.window.end <= self.window.end;
        matches!(self.kind, Kind::Swings(_))
            && is_narrower
            && again.window.start + min_size <= earliest
            && latest + min_size <= again.window.end
            && self.log_pvalue < again.log_pvalue
    }

    /// Whether the change must be retested, now that it lies in `window`.
    fn is_stale(&self, window: &Range<usize>) -> bool {
        let moved = self.window.start.abs_diff(window.start) + self.window.end.abs_diff(window.end);
        let (earliest, latest) = self.placement.interval;
        self.window.is_empty()
            || moved > window.len() / MOVED
            || earliest <= window.start
            || latest >= window.end
    }
}

/// The positions on either side of the one at `index`.
fn neighbours(positions: &[usize], index: usize) -> [Option<usize>; 2] {
    [index.checked_sub(1).map(|before| positions[before]), positions.get(index + 1).copied()]
}

impl<'a> Scan<'a> {
    /// The change with the most evidence at any time scale, if its p-value is below that of the
    /// `rival`. Its column's sharpest time scale places it, of those that show a change there at
    /// all.
    fn weigh_scales(
        &self,
        context: Context,
        window: &Range<usize>,
        rival: f64,
    ) -> Result<Option<Found>> {
        let log_level = self.false_alarm.ln();
        let log_share = self.budget.within(window).share(Kind::Swings(0)).ln();
        let test = |scale: &'a Scale, log_level: f64| {
            let blocks = scale.blocks(context.simd, window, self.min_size)?;
            let best = blocks.scores.best_split(log_level)?;
            Some((scale.column, blocks, best))
        };
        let needed = rival.min(log_level) + log_share;
        let scales = self.scales_within(window);
        let tests = context.map(scales.len(), |index| Ok(test(scales[index], needed)))?;
        let Some((column, blocks, best)) =
            tests.into_iter().flatten().min_by(|a, b| a.2.log_pvalue.total_cmp(&b.2.log_pvalue))
        else {
            return Ok(None);
        };
        let (earliest, latest) = blocks.place(best.part.start).interval;
        let own = self.scales.iter().filter(|scale| scale.column == column);
        let tests = own.filter_map(|scale| test(scale, log_level));
        let places = tests.map(|(_, blocks, own)| blocks.place(own.part.start));
        let agreeing = places.filter(|own| own.interval.0 <= latest && earliest <= own.interval.1);
        let found = |placement| Found {
            placement,
            log_pvalue: best.log_pvalue - log_share,
            margin: 0.0,
            kind: Kind::Swings(column),
            window: window.clone(),
        };
        Ok(agreeing.min_by_key(|own| own.width()).map(found))
    }

    /// Places a change with this `statistic`. Rows far from a clear one say nothing of its position.
    fn place(
        &self,
        context: Context,
        window: &Range<usize>,
        ranked: Vec<Window>,
        lead: Lead,
        statistic: f64,
    ) -> Result<Placement> {
        let sides = [lead.split, window.len() - lead.split];
        let per_row = statistic * (1.0 / sides[0] as f64 + 1.0 / sides[1] as f64);
        let reach = ((2.0 * AMPLE / per_row) as usize).max(AMPLE as usize).max(2 * self.min_size);
        let [before, after] = sides.map(|rows| rows.min(reach));
        // With strata the lead's split may be far from the change.
        if 2 * (before + after) > window.len() || self.channels[lead.channel].has_strata() {
            return Ok(
                place(context, self.channels, &ranked, lead, self.min_size)?.shifted(window.start)
            );
        }
        let near = window.start + lead.split - before..window.start + lead.split + after;
        let rank = |index: usize| Ok(self.channels[index].window(context.simd, near.clone()));
        let ranked = context.map(self.channels.len(), rank)?;
        let lead = Lead { split: before, ..lead };
        Ok(place(context, self.channels, &ranked, lead, self.min_size)?.shifted(near.start))
    }

    /// Tests for one change in a window, with ranks taken afresh there, and places it.
    fn weigh(&self, context: Context, window: Range<usize>, position: usize) -> Result<Found> {
        let context = self.sized(context, window.len());
        let budget = self.budget.within(&window);
        let rank_and_test = |index: usize| {
            let channel = &self.channels[index];
            let ranked = channel.window(context.simd, window.clone());
            let share = budget.share(channel.kind);
            let best = if share > 0.0 {
                ranked.profile().best_split(context.simd, self.min_size)
            } else {
                None
            };
            let null = Null::of_profile(channel.scores, ranked.readings(), self.min_size);
            let test = best.map(|best| Test {
                lead: Lead { split: ranked.row_of(best.part.start), channel: index },
                log_pvalue: null.log_pvalue(best.statistic) - share.ln(),
                statistic: best.statistic,
                margin: best.statistic / null.critical(self.false_alarm * share),
            });
            Ok((ranked, test))
        };
        let (ranked, tests): (Vec<_>, Vec<_>) =
            context.map(self.channels.len(), rank_and_test)?.into_iter().unzip();
        let best = tests.into_iter().flatten().min_by(|a, b| a.log_pvalue.total_cmp(&b.log_pvalue));
        let unmoved = Lead { split: position - window.start, channel: 0 };
        let Test { lead, log_pvalue, statistic, margin } =
            best.unwrap_or(Test { lead: unmoved, log_pvalue: 0.0, statistic: 0.0, margin: 0.0 });
        if let Some(found) = self.weigh_scales(context, &window, log_pvalue)? {
            return Ok(found);
        }
        // Most proposals fail and are dropped, and only bound their neighbours' windows until then.
        let placement = if log_pvalue < self.false_alarm.ln() {
            self.place(context, &window, ranked, lead, statistic)?
        } else {
            Placement::at(window.start + lead.split)
        };
        Ok(Found { placement, log_pvalue, margin, kind: self.channels[lead.channel].kind, window })
    }

    /// Tests each change whose window has moved, unless it is `spared`. Odd and even ones take
    /// turns, so that those done together never depend on each other.
    fn refresh(
        &self,
        context: Context,
        found: &mut [Found],
        spared: impl Fn(&Found) -> bool,
    ) -> Result<()> {
        for parity in 0..2 {
            let places = positions(found);
            let window = |index: usize| {
                let [before, after] = neighbours(&places, index);
                before.unwrap_or(0)..after.unwrap_or(self.rows)
            };
            let turn = (parity..found.len()).step_by(2);
            let stale: Vec<usize> =
                turn.filter(|&k| !spared(&found[k]) && found[k].is_stale(&window(k))).collect();
            let weigh = |task: usize| self.weigh(context, window(stale[task]), places[stale[task]]);
            let weighed = self.sized(context, 3 * self.rows).map(stale.len(), weigh)?;
            for (index, change) in stale.into_iter().zip(weighed) {
                if found[index].outweighs(&change, self.min_size) {
                    found[index].window = change.window;
                } else {
                    found[index] = change;
                }
            }
        }
        Ok(())
    }

    /// Drops the weakest of the changes that fail, and tells whether there were any.
    fn drop_weakest(&self, found: &mut Vec<Found>) -> bool {
        let evidence: Vec<f64> = found.iter().map(|change| -change.log_pvalue).collect();
        let before = positions(found);
        let dropped = pelt::drop_weakest(found, &evidence, -self.false_alarm.ln());
        // A survivor may owe its evidence to a neighbour that has just gone, however near.
        let after = positions(found);
        for (index, change) in found.iter_mut().enumerate() {
            let old_index = before.partition_point(|&position| position < after[index]);
            if neighbours(&after, index) != neighbours(&before, old_index) {
                change.window = 0..0;
            }
        }
        dropped
    }

    /// Places the changes and drops those that do not hold between their neighbours.
    pub(super) fn confirm(&self, context: Context, found: &mut Vec<Found>) -> Result<()> {
        let holds = |change: &Found| change.log_pvalue < self.false_alarm.ln();
        self.refresh(context, found, |_| false)?;
        loop {
            self.refresh(context, found, |_| false)?;
            let count = found.len();
            // One that holds is retested when the last of its failing neighbours has gone.
            while self.drop_weakest(found) {
                self.refresh(context, found, holds)?;
            }
            if found.len() == count {
                return Ok(());
            }
        }
    }
}
