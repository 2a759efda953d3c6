//! One series from matrix to outcome. Single calls and batches both run this.

use std::ops::Range;

use crate::calibration::{Moments, Null};
use crate::depth::{self, Depth};
use crate::outcome::{Details, Outcome, Rows, scale};
use crate::ranks::{Sums, segments};
use crate::{Context, Error, Matrix, Result, cost, cusum, dependence, detect, pelt, wbs};

/// Above this length `detect` ranks against a subsample of `SUBSAMPLE` rows, if its depth can.
const LONG_SERIES: usize = 20_000;
const SUBSAMPLE: usize = 512;

/// How KW-PELT settles the number of changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    Paper,
    Penalty(f64),
    FalseAlarm(f64),
    Count(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    KwPelt(Rule),
    Wbs(wbs::Options),
    /// With the Brownian bridge's p-value unless a number of permutations is given.
    SingleChange {
        permutations: Option<usize>,
        seed: u64,
    },
    /// Over the paper's range of penalties unless one is given.
    Path(Option<(f64, f64)>),
    Detect(detect::Options),
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub depth: &'a dyn Depth,
    pub method: &'a Method,
    pub min_size: usize,
    /// Whether to skip rows that hold NaN or infinity, rather than fail.
    pub drop_missing: bool,
    /// Whether the outcome keeps the data.
    pub keep_rows: bool,
}

/// The intervals among the rows that were kept.
fn narrowed(intervals: &[Range<usize>], kept: &[usize]) -> wbs::Intervals {
    let place = |row: usize| kept.partition_point(|&other| other < row);
    wbs::Intervals::Given(intervals.iter().map(|rows| place(rows.start)..place(rows.end)).collect())
}

impl Request<'_> {
    fn subsampled(&self, rows: usize, columns: usize) -> Option<Box<dyn Depth>> {
        match self.method {
            Method::Detect(options) if rows > LONG_SERIES && columns > 1 => {
                self.depth.subsampled(SUBSAMPLE, options.seed)
            }
            _ => None,
        }
    }

    /// The work for a series of this shape. Fails if that is beyond the limits.
    pub fn work(&self, rows: usize, columns: usize) -> Result<f64> {
        let cheaper = self.subsampled(rows, columns);
        let depth = cheaper.as_deref().unwrap_or(self.depth);
        let ranking =
            cost::afford(depth.work(rows, None, columns)?, rows, columns, cost::USE_SUBSAMPLE)?;
        let (rest, advice) = match self.method {
            Method::KwPelt(Rule::Count(count)) => {
                pelt::check_count(rows, *count, self.min_size)?;
                (80.0 * (count * rows) as f64, "Give a penalty instead")
            }
            Method::KwPelt(_) | Method::SingleChange { permutations: None, .. } => {
                (0.0, cost::USE_SUBSAMPLE)
            }
            Method::SingleChange { permutations: Some(count), .. } => (
                cusum::permutation_work(rows, *count),
                "Use fewer permutations, or the asymptotic p-value",
            ),
            Method::Path(range) => {
                // Low penalties give about as many solutions as there are rows.
                let runs = if range.is_some_and(|range| range.0 < 5.0) { rows / 4 } else { 10 };
                (60.0 * rows as f64 * runs.min(10_000) as f64, "Narrow penalty_range")
            }
            Method::Wbs(options) => {
                let intervals = options.intervals.draw(depth, rows, columns, self.min_size)?;
                (
                    depth.interval_work(rows, columns, &intervals)?,
                    "Use fewer intervals, or kw_pelt or detect, which rank only once",
                )
            }
            Method::Detect(options) => (options.work(rows, columns)?, cost::USE_SUBSAMPLE),
        };
        cost::afford(ranking + rest, rows, columns, advice)
    }

    /// The change points and details of the methods that start from the data's own ranks.
    fn segment(
        &self,
        context: Context,
        (data, ranks, sums): (&Matrix, &[f64], &Sums),
        kept: Option<&[usize]>,
    ) -> Result<(Vec<usize>, Details)> {
        let (rows, min_size) = (data.rows(), self.min_size);
        let at = |penalty| {
            Ok((pelt::solve(context, sums, penalty, min_size)?, Details::KwPelt(Some(penalty))))
        };
        match self.method {
            Method::KwPelt(Rule::Paper) => at(pelt::paper_penalty(0.18, rows)),
            Method::KwPelt(Rule::Penalty(penalty)) => at(*penalty),
            Method::KwPelt(Rule::FalseAlarm(level)) => at(Null::new(rows, min_size)
                .critical(*level)
                * Moments::of_ranks(ranks).inflation()),
            Method::KwPelt(Rule::Count(count)) => {
                Ok((pelt::solve_count(context, sums, *count, min_size)?, Details::KwPelt(None)))
            }
            Method::Path(range) => {
                let range = range
                    .unwrap_or((pelt::paper_penalty(0.15, rows), pelt::paper_penalty(0.25, rows)));
                Ok((Vec::new(), Details::Path(pelt::penalty_path(context, sums, range, min_size)?)))
            }
            Method::SingleChange { permutations, seed } => {
                let peak = cusum::peak(ranks, min_size);
                let statistic = peak.map_or(0.0, |peak| peak.statistic);
                let pvalue = match permutations {
                    Some(count) if peak.is_some() => {
                        cusum::permutation_pvalue(context, ranks, min_size, *count, *seed)?
                    }
                    _ => cusum::bridge_pvalue(statistic),
                };
                Ok((
                    peak.iter().map(|peak| peak.position).collect(),
                    Details::SingleChange { statistic, pvalue },
                ))
            }
            Method::Wbs(options) => {
                let intervals = match (&options.intervals, kept) {
                    (wbs::Intervals::Given(given), Some(kept)) => &narrowed(given, kept),
                    (intervals, _) => intervals,
                };
                let intervals = intervals.draw(self.depth, rows, data.columns(), min_size)?;
                let models =
                    wbs::run(context, self.depth, (data, ranks), &intervals, options, min_size)?;
                let mut changes: Vec<usize> =
                    models.candidates[..models.selected].iter().map(|peak| peak.position).collect();
                changes.sort_unstable();
                Ok((changes, Details::Wbs(models)))
            }
            Method::Detect(_) => unreachable!("detect ranks its own residuals"),
        }
    }

    /// Analyses `input`, which may hold NaN and infinity.
    pub fn run(&self, context: Context, input: Matrix) -> Result<Outcome> {
        let kept = input.finite_rows(context)?;
        if kept.as_ref().is_some_and(|kept| kept.is_empty() || !self.drop_missing) {
            return Err(Error::NotFinite);
        }
        let selected = kept.as_ref().map(|kept| input.select(kept));
        let data = selected.as_ref().unwrap_or(&input);
        let (mut dependent, mut reference_size, mut residuals) = (Vec::new(), None, None);
        let (ranks, sums, mut changes, mut details);
        if let Method::Detect(options) = self.method {
            let (cheaper, detection);
            cheaper = self.subsampled(data.rows(), data.columns());
            reference_size = cheaper.is_some().then_some(SUBSAMPLE);
            (detection, ranks, residuals) = detect::run(
                context,
                cheaper.as_deref().unwrap_or(self.depth),
                data,
                options,
                self.min_size,
            )?;
            sums = Sums::of_ranks(&ranks);
            changes =
                detection.changes.iter().map(|change| change.position).collect::<Vec<usize>>();
            details = Details::Detect(detection);
        } else {
            dependent = dependence::plainly_dependent(context.simd, data);
            ranks = depth::ranks(self.depth, context, data)?;
            sums = Sums::of_ranks(&ranks);
            (changes, details) = self.segment(context, (data, &ranks, &sums), kept.as_deref())?;
        }
        let statistic = sums.kruskal_wallis(&changes);
        let mut doubled_ranks: Vec<u32> = ranks.iter().map(|rank| (2.0 * rank) as u32).collect();
        let scales = (!self.keep_rows).then(|| {
            let data = residuals.as_ref().unwrap_or(data);
            let of = |rows: Range<usize>| {
                (0..data.columns())
                    .map(|k| scale(context.simd, &data.column(k)[rows.clone()]))
                    .collect()
            };
            Rows::Scales(segments(&changes, data.rows()).map(of).collect())
        });
        if let Some(kept) = &kept {
            let dense = std::mem::replace(&mut doubled_ranks, vec![0; input.rows()]);
            kept.iter().zip(dense).for_each(|(&row, rank)| doubled_ranks[row] = rank);
            changes.iter_mut().for_each(|change| *change = kept[*change]);
            details.renumber(kept);
        }
        let rows = scales.unwrap_or(Rows::Kept { data: input, residuals });
        Ok(Outcome { changes, statistic, details, doubled_ranks, dependent, reference_size, rows })
    }
}
