//! The third stage: from rank scores to positions and their evidence.
//!
//! [`scan`] is the search of `detect`: it proposes changes in each segment, confirms each between its
//! neighbours, and repeats. [`wbs`] is the paper's search that ranks each interval afresh.

mod budget;
mod confirm;
mod discriminant;
mod lasting;
mod odds;
mod place;
mod propose;
pub mod reach;
pub mod wbs;

use std::ops::Range;

pub use budget::SIDE_SHARE;

use self::budget::Budget;
use crate::channels::{Channel, Channels, Kind, Scale};
use crate::prepare::ORDER;
use crate::segment::Placement;
use crate::segment::calibration::chi_squared_critical;
use crate::segment::dependent::FEWEST_SCORES;
use crate::{Context, Result, memory};

/// A change and its evidence.
#[derive(Debug, Clone)]
pub struct Found {
    pub placement: Placement,
    pub log_pvalue: f64,
    /// Its statistic over the critical value.
    margin: f64,
    /// The channel with the strongest evidence.
    pub kind: Kind,
    /// The rows in which the change was last tested. Empty if it must be retested.
    window: Range<usize>,
}

impl Found {
    /// Whether this is one of `others`, which are in order, or overlaps one in its interval.
    fn is_among(&self, others: &[Self]) -> bool {
        let (earliest, latest) = self.placement.interval;
        let first = others.partition_point(|other| other.placement.interval.1 < earliest);
        others.get(first).is_some_and(|other| other.placement.interval.0 <= latest)
    }

    /// The rows that belong to the change itself. When fluctuations grow, the autoregression is
    /// surprised until it has only the new ones behind it, and that is no burst.
    fn extent(&self) -> Range<usize> {
        let Placement { position, interval } = self.placement;
        match self.kind {
            Kind::Swings(_) => interval.0..interval.1 + ORDER,
            _ => position..position,
        }
    }

    /// A change that has yet to be tested.
    pub fn proposed(position: usize) -> Self {
        Self {
            placement: Placement::at(position),
            log_pvalue: 0.0,
            margin: 0.0,
            kind: Kind::Depth,
            window: 0..0,
        }
    }
}

pub fn positions(found: &[Found]) -> Vec<usize> {
    found.iter().map(|change| change.placement.position).collect()
}

/// The rows between the changes, in which more may be proposed.
fn between(found: &[Found], rows: usize) -> Vec<Range<usize>> {
    let starts = std::iter::once(0).chain(found.iter().map(|change| change.extent().end));
    let ends = found.iter().map(|change| change.extent().start).chain([rows]);
    starts.zip(ends).map(|(start, end)| start..end).filter(|part| !part.is_empty()).collect()
}

/// The outcome of a [`scan`].
pub struct Scanned {
    /// In order.
    pub found: Vec<Found>,
    /// Where the changes lie that stand out against volatility clustering too.
    pub lasting: Vec<Placement>,
    /// Whether a change could have been found.
    pub conclusive: bool,
    /// The minimum number of rows in a segment.
    pub min_size: usize,
    pub false_alarm: f64,
    /// That of the test of the whole series.
    pub log_pvalue: f64,
}

/// What every step of one scan needs.
struct Scan<'a> {
    channels: &'a [Channel],
    scales: &'a [Scale],
    rows: usize,
    min_size: usize,
    false_alarm: f64,
    budget: Budget,
}

impl<'a> Scan<'a> {
    fn new(
        channels: &'a [Channel],
        scales: &'a [Scale],
        rows: usize,
        false_alarm: f64,
        min_size: usize,
    ) -> Self {
        Self {
            channels,
            scales,
            rows,
            min_size,
            false_alarm,
            budget: Budget::new(channels, scales, rows),
        }
    }

    fn sized<'c>(&self, context: Context<'c>, rows: usize) -> Context<'c> {
        context.sized(10 * rows * self.channels.len())
    }

    /// The time scales of which a window could hold enough blocks.
    fn scales_within(&self, window: &Range<usize>) -> Vec<&'a Scale> {
        self.scales.iter().filter(|scale| window.len() > scale.span * (FEWEST_SCORES - 1)).collect()
    }

    /// The changes, and the logarithm of the p-value of the whole series.
    fn find(&self, context: Context) -> Result<(Vec<Found>, f64)> {
        let rows = self.rows;
        let mut found: Vec<Found> = Vec::new();
        let mut searched: Vec<Range<usize>> = Vec::new();
        let mut log_pvalue = 0.0;
        // Each round finds changes that those of the round before had hidden. The search nearly
        // always ends by itself, and else after as many rounds as halving would take.
        for round in 0..rows.max(2).ilog2() {
            let parts = between(&found, rows);
            let is_new = |part: &&Range<usize>| {
                let ends = |rows: &Range<usize>| (rows.start, rows.end);
                searched.binary_search_by_key(&ends(part), ends).is_err()
            };
            let fresh: Vec<&Range<usize>> = parts.iter().filter(is_new).collect();
            memory::room_for_vectors(rows, 3 + 2 * context.at_once(self.channels.len()))?;
            let propose = |k: usize| self.propose(context, fresh[k].clone());
            let proposals = self.sized(context, rows).map(fresh.len(), propose)?;
            if let (0, [whole]) = (round, &proposals[..]) {
                log_pvalue = whole.log_pvalue;
            }
            let cuts: Vec<usize> = proposals.into_iter().flat_map(|own| own.cuts).collect();
            if cuts.is_empty() {
                break;
            }
            // Placing a change holds its features and its score for each row.
            memory::room_for_vectors(rows, 7)?;
            let mut next = found.clone();
            next.extend(cuts.into_iter().map(Found::proposed));
            next.sort_by_key(|change| change.placement.position);
            self.confirm(context, &mut next)?;
            // A round that only takes the place of a change, or of several, still counts.
            if next.len() <= found.len() && next.iter().all(|change| change.is_among(&found)) {
                break;
            }
            found = next;
            searched = parts;
        }
        Ok((found, log_pvalue))
    }
}

/// Finds the changes in the channels. With none, the chance of finding any is `false_alarm`.
pub fn scan(
    context: Context,
    channels: &Channels,
    false_alarm: f64,
    min_size: usize,
) -> Result<Scanned> {
    let rows = channels.rows();
    let scan = Scan::new(&channels.list, &channels.scales, rows, false_alarm, min_size);
    let (found, log_pvalue) = scan.find(context)?;
    let lasting = match channels.clustering {
        Some(_) => found.iter().map(|change| change.placement).collect(),
        None => scan.lasting(context, &found)?,
    };
    let conclusive =
        !found.is_empty() || reach::of_channels(context.simd, channels, false_alarm, min_size);
    Ok(Scanned { found, lasting, conclusive, min_size, false_alarm, log_pvalue })
}

/// The shift, in standard deviations, beyond which one of `count` channels stands out. The chance
/// that any does by accident is about 1%.
pub fn standing_out(count: usize) -> f64 {
    chi_squared_critical(0.01 / count.max(1) as f64).sqrt()
}
