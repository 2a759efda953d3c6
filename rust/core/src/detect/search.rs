//! Finds changes: propose in each segment, weigh each between its neighbours, and repeat.

use std::ops::Range;

use super::channel::{Channel, Kind};
use super::place::{Placement, place};
use crate::calibration::Null;
use crate::ranks::segments;
use crate::{Context, Result, pelt};

/// A bound on rounds of proposals. Each finds changes hidden by those of the round before.
const MAX_ROUNDS: usize = 12;
/// A change is weighed again once a neighbour has moved by this share of the window.
const MOVED: usize = 8;
/// Beyond this length even the main test searches blocks, as it would keep other threads waiting.
const ROW_BY_ROW: usize = 200_000;

pub struct Search<'a> {
    pub channels: &'a [Channel],
    pub rows: usize,
    pub min_size: usize,
    pub false_alarm: f64,
    columns: usize,
    pairs: usize,
}

/// A change, with the window in which it was last weighed.
#[derive(Debug, Clone)]
pub struct Found {
    pub window: Range<usize>,
    pub log_pvalue: f64,
    /// The channel with the strongest evidence.
    pub kind: Kind,
    pub placement: Placement,
}

impl<'a> Search<'a> {
    pub fn new(channels: &'a [Channel], rows: usize, min_size: usize, false_alarm: f64) -> Self {
        let columns =
            channels.iter().filter(|channel| matches!(channel.kind, Kind::Column(_))).count();
        let pairs =
            channels.iter().filter(|channel| matches!(channel.kind, Kind::Pair(..))).count();
        Self { channels, rows, min_size, false_alarm, columns, pairs }
    }

    /// A channel's share of `false_alarm` in a window. The shares in the whole series add up to
    /// one, and nothing is reported unless the whole series fails its test. A part of it gets the
    /// square root of its share of the rows, so spurious extras grow slowly with the true changes.
    fn share(&self, kind: Kind, window: &Range<usize>) -> f64 {
        let whole = window.len() == self.rows;
        let for_pairs = if self.pairs > 0 { 0.2 } else { 0.0 };
        let for_columns = if self.columns > 1 { 0.25 - 0.25 * for_pairs } else { 0.0 };
        let for_rows = 1.0 - for_pairs - for_columns;
        // Pooled ranks overlap so much with depth that a share would waste false alarms.
        let for_pooled = if whole || self.columns < 2 { 0.0 } else { 0.5 * for_rows };
        let share = match kind {
            Kind::Depth => for_rows - for_pooled,
            Kind::Pooled => for_pooled,
            Kind::Column(_) => for_columns / self.columns as f64,
            Kind::Pair(..) => for_pairs / self.pairs as f64,
        };
        share * (window.len() as f64 / self.rows as f64).sqrt()
    }

    /// Rows that are searched as one. Only the test that carries most false alarms needs them all.
    fn block(&self, kind: Kind, window: &Range<usize>) -> usize {
        if kind == Kind::Depth && window.len() == self.rows && self.rows <= ROW_BY_ROW {
            1
        } else {
            (window.len() / 50).clamp(1, 5)
        }
    }

    fn sized<'c>(&self, context: Context<'c>, rows: usize) -> Context<'c> {
        context.sized(10 * rows * self.channels.len())
    }

    /// The changes of the channel that most exceeds its critical penalty, if any does.
    fn propose(&self, context: Context, window: Range<usize>) -> Result<Vec<usize>> {
        if window.len() / 2 < self.min_size {
            return Ok(Vec::new());
        }
        let null = Null::new(window.len(), self.min_size);
        let proposals = self.sized(context, window.len()).map(self.channels.len(), |index| {
            let channel = &self.channels[index];
            let (share, block) =
                (self.share(channel.kind, &window), self.block(channel.kind, &window));
            if share == 0.0 {
                return Ok((0.0, Vec::new()));
            }
            let (sums, penalty) = (
                channel.window(window.clone()).sums(block),
                null.critical(self.false_alarm * share),
            );
            let changes = pelt::solve(
                context,
                &sums,
                penalty * channel.inflation,
                self.min_size.div_ceil(block),
            )?;
            let excess =
                sums.kruskal_wallis(&changes) / channel.inflation - penalty * changes.len() as f64;
            Ok((excess, changes.into_iter().map(|change| window.start + change * block).collect()))
        })?;
        let best = proposals
            .into_iter()
            .filter(|proposal| !proposal.1.is_empty())
            .max_by(|a, b| a.0.total_cmp(&b.0));
        Ok(best.map_or(Vec::new(), |best| best.1))
    }

    /// Tests for one change in a window, with ranks taken afresh there, and places it.
    fn weigh(&self, context: Context, window: Range<usize>, position: usize) -> Result<Found> {
        let (null, context) =
            (Null::new(window.len(), self.min_size), self.sized(context, window.len()));
        let (ranked, tests): (Vec<_>, Vec<_>) = context
            .map(self.channels.len(), |index| {
                let channel = &self.channels[index];
                let (ranked, share) =
                    (channel.window(window.clone()), self.share(channel.kind, &window));
                let best =
                    if share > 0.0 { ranked.sums(1).best_split(self.min_size) } else { None };
                let test = |(split, statistic)| {
                    (null.log_pvalue(statistic / channel.inflation) - share.ln(), split, index)
                };
                Ok((ranked, best.map(test)))
            })?
            .into_iter()
            .unzip();
        let best = tests.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0));
        let (log_pvalue, split, index) = best.unwrap_or((0.0, position - window.start, 0));
        let placement = place(context, self.channels, &ranked, (split, index), self.min_size)?
            .shifted(window.start);
        Ok(Found { window, log_pvalue, kind: self.channels[index].kind, placement })
    }

    /// Weighs each change whose window has moved by more than `slack(its length)` rows. Odd and
    /// even ones take turns, so that those done together never depend on each other.
    fn refresh(
        &self,
        context: Context,
        found: &mut [Found],
        slack: impl Fn(usize) -> usize,
    ) -> Result<()> {
        for parity in 0..2 {
            let window = |k: usize| {
                let start = k.checked_sub(1).map_or(0, |before| found[before].placement.position);
                start..found.get(k + 1).map_or(self.rows, |next| next.placement.position)
            };
            let stale = |(k, window): &(usize, Range<usize>)| {
                let (old, interval) = (&found[*k].window, &found[*k].placement.interval);
                old.start.abs_diff(window.start) + old.end.abs_diff(window.end)
                    > slack(window.len())
                    || old.is_empty()
                    || interval.0 <= window.start
                    || interval.1 >= window.end
            };
            let tasks: Vec<_> =
                (parity..found.len()).step_by(2).map(|k| (k, window(k))).filter(stale).collect();
            let weigh = |task: usize| {
                self.weigh(context, tasks[task].1.clone(), found[tasks[task].0].placement.position)
            };
            let weighed = self.sized(context, 3 * self.rows).map(tasks.len(), weigh)?;
            tasks.iter().zip(weighed).for_each(|(task, change)| found[task.0] = change);
        }
        Ok(())
    }

    /// Places the changes and drops those that do not hold between their neighbours.
    fn settle(&self, context: Context, found: &mut Vec<Found>) -> Result<()> {
        self.refresh(context, found, |rows| rows / MOVED)?;
        loop {
            self.refresh(context, found, |rows| rows / MOVED)?;
            let evidence: Vec<f64> = found.iter().map(|change| -change.log_pvalue).collect();
            let before: Vec<usize> = found.iter().map(|change| change.placement.position).collect();
            if !pelt::drop_weakest(found, &evidence, -self.false_alarm.ln()) {
                return Ok(());
            }
            // A survivor may owe its evidence to a neighbour that has just gone, however near.
            for k in 0..found.len() {
                let old =
                    before.partition_point(|&position| position < found[k].placement.position);
                let position = |k: Option<usize>| {
                    k.and_then(|k| found.get(k)).map(|change| change.placement.position)
                };
                let was = |k: Option<usize>| k.and_then(|k| before.get(k)).copied();
                if position(k.checked_sub(1)) != was(old.checked_sub(1))
                    || position(Some(k + 1)) != was(Some(old + 1))
                {
                    found[k].window = 0..0;
                }
            }
        }
    }

    pub fn run(&self, context: Context) -> Result<Vec<Found>> {
        let (mut found, mut quiet): (Vec<Found>, Vec<Range<usize>>) = (Vec::new(), Vec::new());
        for _ in 0..MAX_ROUNDS {
            let positions: Vec<usize> =
                found.iter().map(|change| change.placement.position).collect();
            let parts: Vec<Range<usize>> = segments(&positions, self.rows).collect();
            let known = |part: &Range<usize>| {
                quiet
                    .binary_search_by_key(&(part.start, part.end), |rows| (rows.start, rows.end))
                    .is_ok()
            };
            let propose = |k: usize| {
                if known(&parts[k]) {
                    Ok(Vec::new())
                } else {
                    self.propose(context, parts[k].clone())
                }
            };
            let proposals = self.sized(context, self.rows).map(parts.len(), propose)?.concat();
            if proposals.is_empty() {
                break;
            }
            let (unweighed, mut next) = (
                Found {
                    window: 0..0,
                    log_pvalue: 0.0,
                    kind: Kind::Depth,
                    placement: Placement::default(),
                },
                found.clone(),
            );
            next.extend(proposals.into_iter().map(|position| Found {
                placement: Placement { position, interval: (position, position) },
                ..unweighed.clone()
            }));
            next.sort_by_key(|change| change.placement.position);
            self.settle(context, &mut next)?;
            if next.len() <= found.len() {
                break;
            }
            (found, quiet) = (next, parts);
        }
        Ok(found)
    }
}
