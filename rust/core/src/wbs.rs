//! Rank wild binary segmentation, and the choice among its nested models.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::OnceLock;

use rand::RngExt;

use crate::context::random;
use crate::cusum::{Peak, bridge_pvalue, peak};
use crate::depth::Depth;
use crate::ranks::Sums;
use crate::{Context, Error, Matrix, Result};

const MAX_INTERVALS: usize = 10_000_000;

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

#[derive(Debug, Clone, PartialEq)]
pub struct Options {
    pub intervals: Intervals,
    pub threshold: f64,
    pub select: Select,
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
    pub fn default_count(rows: usize) -> usize {
        100 * (rows as f64).ln() as usize
    }

    /// The intervals that are long enough to scan.
    pub fn draw(
        &self,
        depth: &dyn Depth,
        rows: usize,
        columns: usize,
        min_size: usize,
    ) -> Result<Vec<Range<usize>>> {
        let mut intervals = match *self {
            Self::Given(ref intervals) => intervals.clone(),
            Self::Random { count, seed } => {
                let count = count.unwrap_or(Self::default_count(rows));
                if count > MAX_INTERVALS {
                    return Err(Error::TooLarge(format!(
                        "{count} intervals are more than the limit of {MAX_INTERVALS}. The default, \
                         intervals={} here, is enough for most series; kw_pelt needs none.",
                        Self::default_count(rows)
                    )));
                }
                let mut generator = random(seed, 0);
                let mut row = move || generator.random_range(0..rows as u64) as usize;
                let drawn = (0..count).map(|_| (row(), row())).map(|(a, b)| a.min(b)..a.max(b) + 1);
                drawn.chain(std::iter::once(0..rows)).collect()
            }
        };
        intervals
            .retain(|rows| rows.len() > depth.too_short(columns) && rows.len() / 2 >= min_size);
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
    let (mut cuts, mut accepted) = (BTreeSet::new(), Vec::new());
    for (rows, peak) in strong {
        if cuts.range(rows.start + 1..rows.end).next().is_none() {
            let position = rows.start + peak.position;
            cuts.insert(position);
            accepted.push(Peak { position, ..peak });
        }
    }
    accepted
}

fn criteria(ranks: &[f64], candidates: &[Peak], alpha: f64) -> Vec<f64> {
    let (rows, sums) = (ranks.len(), Sums::of_ranks(ranks));
    let squares = ranks.iter().map(|rank| (rank - 0.5 * (rows + 1) as f64).powi(2)).sum();
    let (mut cuts, mut statistic) = (BTreeSet::new(), 0.0);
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

/// `ranks` are those of the whole series, and `intervals` come from [`Intervals::draw`].
pub fn run(
    context: Context,
    depth: &dyn Depth,
    (data, ranks): (&Matrix, &[f64]),
    intervals: &[Range<usize>],
    options: &Options,
    min_size: usize,
) -> Result<Models> {
    let peaks: Vec<OnceLock<Option<Peak>>> = vec![OnceLock::new(); intervals.len()];
    depth.rank_intervals(context, data, intervals, &|index, ranks| {
        peaks[index].get_or_init(|| peak(ranks, min_size));
    })?;
    let peaks = peaks.into_iter().map(|peak| peak.into_inner().flatten()).collect();
    let candidates = candidates(intervals, peaks, options.threshold);
    let criteria = criteria(ranks, &candidates, options.alpha);
    let (count, pvalue) = (candidates.len(), |k: usize| bridge_pvalue(candidates[k - 1].statistic));
    let selected = match options.select {
        Select::Threshold => Some(count),
        Select::Schwarz => (0..=count).min_by(|&a, &b| criteria[a].total_cmp(&criteria[b])),
        Select::Bonferroni { level } => (1..=count).rfind(|&k| pvalue(k) * count as f64 <= level),
        Select::BenjaminiHochberg { level } => {
            (1..=count).rfind(|&k| pvalue(k) * count as f64 <= level * k as f64)
        }
    };
    let drawn = match options.intervals {
        Intervals::Random { count, .. } => {
            Some(count.unwrap_or(Intervals::default_count(data.rows())))
        }
        Intervals::Given(_) => None,
    };
    Ok(Models {
        candidates,
        criteria,
        drawn,
        selected: selected.unwrap_or(0),
        scanned: intervals.len(),
    })
}
