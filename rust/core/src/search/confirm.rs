//! Tests each change between its neighbours, and drops those that do not hold there.

use std::ops::Range;

use super::place::{Lead, place};
use super::{Found, Scan, positions};
use crate::channels::{Kind, Scale};
use crate::segment::calibration::Null;
use crate::segment::pelt;
use crate::{Context, Result};

/// A change is weighed again once its neighbours have moved by one part in this many of its window.
const MOVED: usize = 8;

/// One channel's best split of a window.
struct Test {
    lead: Lead,
    /// Allows for every position and channel that was tried.
    log_pvalue: f64,
    margin: f64,
}

impl Found {
    /// A time scale needs a long window. So a change in swings keeps its evidence when a new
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

    /// Whether the change must be weighed again, now that it lies in `window`.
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
        let test = |scale: &'a Scale| {
            let blocks = scale.blocks(window, self.min_size)?;
            let best = blocks.scores.best_split(context.simd)?;
            (best.log_pvalue < log_level).then_some((Kind::Swings(scale.column), blocks, best))
        };
        let tests = context.map(self.scales.len(), |index| Ok(test(&self.scales[index])))?;
        let tests = tests.iter().flatten();
        let Some((kind, blocks, best)) =
            tests.clone().min_by(|a, b| a.2.log_pvalue.total_cmp(&b.2.log_pvalue))
        else {
            return Ok(None);
        };
        let log_pvalue = best.log_pvalue - self.budget.share(*kind, window).ln();
        if log_pvalue >= rival.min(log_level) {
            return Ok(None);
        }
        let (earliest, latest) = blocks.place(best.part.start).interval;
        let places =
            tests.filter(|own| own.0 == *kind).map(|(_, blocks, own)| blocks.place(own.part.start));
        let agreeing = places.filter(|own| own.interval.0 <= latest && earliest <= own.interval.1);
        let found = |placement| Found {
            placement,
            log_pvalue,
            margin: 0.0,
            kind: *kind,
            window: window.clone(),
        };
        Ok(agreeing.min_by_key(|own| own.width()).map(found))
    }

    /// Tests for one change in a window, with ranks taken afresh there, and places it.
    fn weigh(&self, context: Context, window: Range<usize>, position: usize) -> Result<Found> {
        let context = self.sized(context, window.len());
        let rank_and_test = |index: usize| {
            let channel = &self.channels[index];
            let ranked = channel.window(context.simd, window.clone());
            let share = self.budget.share(channel.kind, &window);
            let best = if share > 0.0 {
                ranked.profile().best_split(context.simd, self.min_size)
            } else {
                None
            };
            let null = Null::of_profile(channel.scores, ranked.readings(), self.min_size);
            let test = best.map(|best| Test {
                lead: Lead { split: ranked.row_of(best.part.start), channel: index },
                log_pvalue: null.log_pvalue(best.statistic) - share.ln(),
                margin: best.statistic / null.critical(self.false_alarm * share),
            });
            Ok((ranked, test))
        };
        let (ranked, tests): (Vec<_>, Vec<_>) =
            context.map(self.channels.len(), rank_and_test)?.into_iter().unzip();
        let best = tests.into_iter().flatten().min_by(|a, b| a.log_pvalue.total_cmp(&b.log_pvalue));
        let unmoved = Lead { split: position - window.start, channel: 0 };
        let Test { lead, log_pvalue, margin } =
            best.unwrap_or(Test { lead: unmoved, log_pvalue: 0.0, margin: 0.0 });
        if let Some(found) = self.weigh_scales(context, &window, log_pvalue)? {
            return Ok(found);
        }
        let placement = place(context, self.channels, &ranked, lead, self.min_size)?;
        Ok(Found {
            placement: placement.shifted(window.start),
            log_pvalue,
            margin,
            kind: self.channels[lead.channel].kind,
            window,
        })
    }

    /// Weighs each change whose window has moved. Odd and even ones take turns, so that those
    /// done together never depend on each other.
    fn refresh(&self, context: Context, found: &mut [Found]) -> Result<()> {
        for parity in 0..2 {
            let places = positions(found);
            let window = |index: usize| {
                let [before, after] = neighbours(&places, index);
                before.unwrap_or(0)..after.unwrap_or(self.rows)
            };
            let turn = (parity..found.len()).step_by(2);
            let stale: Vec<usize> = turn.filter(|&k| found[k].is_stale(&window(k))).collect();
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

    /// Places the changes and drops those that do not hold between their neighbours.
    pub(super) fn confirm(&self, context: Context, found: &mut Vec<Found>) -> Result<()> {
        self.refresh(context, found)?;
        loop {
            self.refresh(context, found)?;
            let evidence: Vec<f64> = found.iter().map(|change| -change.log_pvalue).collect();
            let before = positions(found);
            if !pelt::drop_weakest(found, &evidence, -self.false_alarm.ln()) {
                return Ok(());
            }
            // A survivor may owe its evidence to a neighbour that has just gone, however near.
            let after = positions(found);
            for (index, change) in found.iter_mut().enumerate() {
                let old_index = before.partition_point(|&position| position < after[index]);
                if neighbours(&after, index) != neighbours(&before, old_index) {
                    change.window = 0..0;
                }
            }
        }
    }
}
