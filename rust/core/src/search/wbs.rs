//! Rank wild binary segmentation, and the choice among its nested models.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::OnceLock;

use rand::RngExt;

use crate::channels::Ranks;
use crate::context::random;
use crate::cost::Shape;
use crate::depth::Depth;
use crate::error::{Piece, Refusal, Remedy};
use crate::numeric::ranks::squares;
use crate::segment::cusum::{Peak, bridge_pvalue, peak};
use crate::{Context, Matrix, Result};

const MAX_INTERVALS: usize = 10_000_000;
/// The paper draws this many intervals for each whole unit of log N.
const INTERVALS_PER_LOG: usize = 100;

#[derive(Debug, Clone, PartialEq)]
pub enum Intervals {
    /// This many at random, 100 floor(log N) by default, and the whole series.
    Random {
        count: Option<usize>,
        seed: u64,
    },
    Given(Vec<Range<usize>>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Select {
    Schwarz,
    Threshold,
    Bonferroni { level: f64 },
    BenjaminiHochberg { level: f64 },
}

/// Which peaks become candidates, and how many of those are kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Selection {
    pub threshold: f64,
    pub select: Select,
    /// The Schwarz criterion charges `log(N) ^ alpha` for each change.
    pub alpha: f64,
}

/// The nested models: the one with k changes takes the first k candidates.
#[derive(Debug, Clone, PartialEq)]
pub struct Models {
    /// Strongest first.
    pub candidates: Vec<Peak>,
    /// The Schwarz criterion for 0, 1, ... changes.
    pub criteria: Vec<f64>,
    pub selected: usize,
    /// The number of random intervals, if they were not given.
    pub drawn: Option<usize>,
    /// The number of intervals that were long enough to scan.
    pub scanned: usize,
}

impl Intervals {
    fn default_count(rows: usize) -> usize {
        INTERVALS_PER_LOG * (rows as f64).ln() as usize
    }

    /// How many are drawn for a series of this length, unless they are given.
    pub fn random_count(&self, rows: usize) -> Option<usize> {
        match self {
            Self::Random { count, .. } => Some(count.unwrap_or(Self::default_count(rows))),
            Self::Given(_) => None,
        }
    }

    /// A copy in which `number` has been applied to the ends of any that are given.
    pub fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        let Self::Given(given) = self else { return self.clone() };
        Self::Given(given.iter().map(|rows| number(rows.start)..number(rows.end)).collect())
    }

    fn random(count: usize, seed: u64, rows: usize) -> Result<Vec<Range<usize>>> {
        if count > MAX_INTERVALS {
            let excess = format!("{count} intervals are more than the limit of {MAX_INTERVALS}.");
            let cause = [
                Piece::Text(excess + " The default, "),
                Piece::Count("intervals", Self::default_count(rows)),
                Piece::Text(" here, is enough for most series;".into()),
            ];
            return Err(Refusal::new(cause, Remedy::DefaultIntervals).into());
        }
        let mut generator = random(seed, 0);
        let mut row = move || generator.random_range(0..rows as u64) as usize;
        let drawn = (0..count).map(|_| (row(), row())).map(|(a, b)| a.min(b)..a.max(b) + 1);
        Ok(drawn.chain(std::iter::once(0..rows)).collect())
    }

    /// The intervals that are long enough to scan.
    pub fn draw(
        &self,
        depth: &dyn Depth,
        shape: Shape,
        min_size: usize,
    ) -> Result<Vec<Range<usize>>> {
        let mut intervals = match *self {
            Self::Given(ref intervals) => intervals.clone(),
            Self::Random { count, seed } => {
                Self::random(count.unwrap_or(Self::default_count(shape.rows)), seed, shape.rows)?
            }
        };
        let too_short = depth.too_short(shape.columns);
        intervals.retain(|rows| rows.len() > too_short && rows.len() / 2 >= min_size);
        Ok(intervals)
    }
}

/// The paper's criterion, from the Kruskal-Wallis statistic of `count` changes and the sum of
/// squares of the centred ranks.
pub fn schwarz(rows: usize, squares: f64, statistic: f64, count: usize, alpha: f64) -> f64 {
    let size = rows as f64;
    let within = squares * (1.0 - statistic / (size - 1.0).max(1.0)) / size;
    // A perfect fit leaves only rounding, which must not rank the perfect models.
    0.5 * size * within.max(1e-12 * squares / size).max(f64::MIN_POSITIVE).ln()
        + count as f64 * size.ln().powf(alpha)
}

/// Algorithm 1. Taking the intervals strongest first, and passing over any that an accepted change
/// cuts, accepts just what the recursion does and leaves the candidates in order.
fn candidates(intervals: &[Range<usize>], peaks: Vec<Option<Peak>>, threshold: f64) -> Vec<Peak> {
    let mut strong: Vec<_> =
        intervals.iter().zip(peaks).filter_map(|(rows, peak)| Some((rows, peak?))).collect();
    strong.retain(|(_, peak)| peak.statistic > threshold);
    strong.sort_by(|a, b| b.1.statistic.total_cmp(&a.1.statistic));
    let mut cuts = BTreeSet::new();
    let mut accepted = Vec::new();
    for (rows, peak) in strong {
        if cuts.range(rows.start + 1..rows.end).next().is_none() {
            let position = rows.start + peak.position;
            cuts.insert(position);
            accepted.push(Peak { position, ..peak });
        }
    }
    accepted
}

fn criteria(ranks: &Ranks, candidates: &[Peak], alpha: f64) -> Vec<f64> {
    let rows = ranks.values.len();
    let sums = &ranks.sums;
    let squares = squares(&ranks.values);
    let mut cuts = BTreeSet::new();
    let mut statistic = 0.0;
    let mut criteria = vec![schwarz(rows, squares, 0.0, 0, alpha)];
    for &Peak { position, .. } in candidates {
        let start = cuts.range(..position).next_back().copied().unwrap_or(0);
        let stop = cuts.range(position..).next().copied().unwrap_or(rows);
        statistic +=
            sums.gain(start, position) + sums.gain(position, stop) - sums.gain(start, stop);
        cuts.insert(position);
        criteria.push(schwarz(rows, squares, statistic, cuts.len(), alpha));
    }
    criteria
}

/// The largest CUSUM in each interval, with its rows ranked among themselves.
pub fn peaks(
    context: Context,
    depth: &dyn Depth,
    data: &Matrix,
    intervals: &[Range<usize>],
    min_size: usize,
) -> Result<Vec<Option<Peak>>> {
    let peaks: Vec<OnceLock<Option<Peak>>> = vec![OnceLock::new(); intervals.len()];
    depth.rank_intervals(context, data, intervals, &|index, ranks| {
        peaks[index].get_or_init(|| peak(ranks, min_size));
    })?;
    Ok(peaks.into_iter().map(|peak| peak.into_inner().flatten()).collect())
}

impl Models {
    /// From the `ranks` of the whole series and the [`peaks`] of the intervals.
    pub fn new(
        ranks: &Ranks,
        intervals: &[Range<usize>],
        peaks: Vec<Option<Peak>>,
        selection: Selection,
        drawn: Option<usize>,
    ) -> Self {
        let candidates = candidates(intervals, peaks, selection.threshold);
        let criteria = criteria(ranks, &candidates, selection.alpha);
        let count = candidates.len();
        let corrected = |k: usize| bridge_pvalue(candidates[k - 1].statistic) * count as f64;
        let selected = match selection.select {
            Select::Threshold => Some(count),
            Select::Schwarz => (0..=count).min_by(|&a, &b| criteria[a].total_cmp(&criteria[b])),
            Select::Bonferroni { level } => (1..=count).rfind(|&k| corrected(k) <= level),
            Select::BenjaminiHochberg { level } => {
                (1..=count).rfind(|&k| corrected(k) <= level * k as f64)
            }
        };
        let selected = selected.unwrap_or(0);
        Self { candidates, criteria, selected, drawn, scanned: intervals.len() }
    }

    /// The changes of the selected model, in order.
    pub fn changes(&self) -> Vec<usize> {
        let selected = &self.candidates[..self.selected];
        let mut changes: Vec<usize> = selected.iter().map(|peak| peak.position).collect();
        changes.sort_unstable();
        changes
    }
}
