//! The last stage: from positions to a report in the caller's row numbers.

pub(crate) mod columns;
mod correlation;
mod diagnostics;
pub mod event;
mod kinds;
mod levels;
mod positions;
pub mod scale;
mod summaries;
mod swings;
mod timeline;
mod variability;

pub use columns::Direction;
pub use positions::Positions;
pub use timeline::{Wanted, timeline};

use std::collections::BTreeSet;

use self::event::Event;
use crate::channels::Ranks;
use crate::numeric::order::TO_INTEGER;
use crate::prepare::conditions::Summary;
use crate::prepare::season::Period;
use crate::prepare::{self, Adjustment, Kept, Prepared};
use crate::search::regimes::Profiles;
use crate::segment::sums::segments;
use crate::{Context, Matrix};

/// The result for one series. Positions count the input's rows, dropped ones included.
#[derive(Debug, Clone, PartialEq)]
pub struct Report<Details> {
    pub changes: Vec<usize>,
    /// The Kruskal-Wallis statistic of the segments.
    pub statistic: f64,
    /// What is particular to the method.
    pub details: Details,
    /// Twice each row's mid-rank, or zero for a dropped row.
    pub doubled_ranks: Vec<u32>,
    /// Columns that are significantly autocorrelated, for methods that assume otherwise.
    pub dependent: Vec<usize>,
    /// The factor by which a test allowed the variance of its sums to grow, for dependence.
    pub inflation: Option<f64>,
    /// False if no change could have been found, whatever the order of the rows.
    pub conclusive: bool,
    pub rows: Rows,
}

/// The data behind a result, or the summary that stands in for it.
#[derive(Debug, Clone, PartialEq)]
pub enum Rows {
    /// The input and, if any column was adjusted, the residuals of the rows that were not dropped.
    Values { data: Matrix, residuals: Option<Matrix> },
    /// Each segment's [`scale::standard_deviation`] of each column.
    Scales(Vec<Vec<f64>>),
}

impl Rows {
    pub fn columns(&self) -> usize {
        match self {
            Self::Values { data, .. } => data.columns(),
            Self::Scales(scales) => scales[0].len(),
        }
    }
}

/// Which kind of [`Rows`] a report holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Values,
    Scales,
}

/// The details of `detect`.
#[derive(Debug, Clone, PartialEq)]
pub struct Detection {
    /// The events that `min_factor`, `min_step` and `max_changes` made lesser ones.
    pub left_out: usize,
    pub adjustments: Vec<Adjustment>,
    pub seasons: Vec<Period>,
    /// The size of the subsample that was ranked against, if `detect` chose one.
    pub reference_size: Option<usize>,
    /// In order.
    pub events: Vec<Event>,
    /// The changes that were known. The report's `changes` include them.
    pub known: Vec<usize>,
    /// The segments' channel means, from which their regimes are worked out.
    pub profiles: Profiles,
    /// The p-value of the series as a whole, or one if it has no main event.
    pub pvalue: f64,
    pub conditions: Option<Summary>,
}

/// What a search found. Its positions count the rows that were kept.
pub struct Finding<Details> {
    pub changes: Vec<usize>,
    pub details: Details,
    /// Whether the search could have found a change.
    pub conclusive: bool,
}

impl<Details: Positions> Report<Details> {
    /// This is the one place where positions become the caller's row numbers.
    fn new(
        context: Context,
        kept: Kept,
        residuals: Option<Matrix>,
        ranks: &Ranks,
        finding: Finding<Details>,
        keep: Keep,
    ) -> Self {
        let Finding { mut changes, mut details, conclusive } = finding;
        let statistic = ranks.sums.kruskal_wallis(&changes);
        let scales = (keep == Keep::Scales).then(|| {
            let data = residuals.as_ref().unwrap_or(kept.values());
            let parts = segments(&changes, data.rows());
            Rows::Scales(parts.map(|rows| scale::of_columns(context.simd, data, rows)).collect())
        });

        let doubled = |rank: &f64| (2.0 * rank + TO_INTEGER).to_bits() as u32;
        let mut doubled_ranks: Vec<u32> = ranks.values.iter().map(doubled).collect();
        if !kept.rows.is_all() {
            let of_kept = std::mem::replace(&mut doubled_ranks, vec![0; kept.rows.total()]);
            kept.rows.scatter(&of_kept, &mut doubled_ranks);
        }
        for position in changes.iter_mut().chain(details.positions()) {
            *position = kept.rows.get(*position);
        }
        details.lower_bounds().for_each(|bound| *bound = kept.rows.get(*bound - 1) + 1);
        let rows = scales.unwrap_or(Rows::Values { data: kept.input, residuals });
        Self {
            changes,
            statistic,
            details,
            doubled_ranks,
            dependent: Vec::new(),
            inflation: None,
            conclusive,
            rows,
        }
    }
}

impl<Details> Report<Details> {
    /// The report with its details in another form.
    pub fn map<Other>(self, convert: impl FnOnce(Details) -> Other) -> Report<Other> {
        Report {
            changes: self.changes,
            statistic: self.statistic,
            details: convert(self.details),
            doubled_ranks: self.doubled_ranks,
            dependent: self.dependent,
            inflation: self.inflation,
            conclusive: self.conclusive,
            rows: self.rows,
        }
    }
}

/// The report of a method of the paper. With no `inflation` it took the rows as independent.
pub fn segmentation<Details: Positions>(
    context: Context,
    kept: Kept,
    ranks: &Ranks,
    finding: Finding<Details>,
    inflation: Option<f64>,
    keep: Keep,
) -> Report<Details> {
    let dependent = match inflation {
        Some(_) => Vec::new(),
        None => prepare::plainly_dependent(context.simd, kept.values()),
    };
    Report { dependent, inflation, ..Report::new(context, kept, None, ranks, finding, keep) }
}

/// The report of `detect`, whose main events and known changes cut the segments.
pub fn detection(
    context: Context,
    mut prepared: Prepared,
    ranks: &Ranks,
    finding: Finding<Detection>,
    keep: Keep,
) -> Report<Detection> {
    // A segment's scale should show what an event says.
    let main = finding.details.events.iter().filter(|event| event.main);
    let swinging: BTreeSet<usize> = main
        .flat_map(|event| &event.columns)
        .filter(|own| own.swings)
        .map(|own| own.column)
        .collect();
    swinging.into_iter().for_each(|column| prepared.restore_swings(column));
    let Prepared { kept, residuals, .. } = prepared;
    Report::new(context, kept, residuals, ranks, finding, keep)
}
