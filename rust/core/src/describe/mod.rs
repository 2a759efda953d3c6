//! The last stage: from positions to a report in the caller's row numbers.

mod changes;
pub(crate) mod columns;
pub mod events;
mod positions;
pub mod scale;
mod selection;
mod spells;
mod stuck;
mod summaries;
mod swings;

pub use changes::{Change, Direction};
pub use positions::Positions;
pub use selection::Wanted;

use std::collections::BTreeSet;

use self::changes::Explainer;
use self::events::{Correlations, Event, Findings, Timeline};
use self::summaries::Summaries;
use crate::channels::{Channels, Ranks};
use crate::numeric::order::TO_INTEGER;
use crate::prepare::conditions::{Conditioned, Summary};
use crate::prepare::season::Period;
use crate::prepare::{self, Adjustment, Kept, Prepared};
use crate::search::Scanned;
use crate::segment::sums::segments;
use crate::{Context, Matrix, Result, memory};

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
    pub changes: Vec<Change>,
    /// The changes that were found and not wanted.
    pub left_out: usize,
    pub adjustments: Vec<Adjustment>,
    pub seasons: Vec<Period>,
    /// The factor on the depth ranks' critical value, where clustering was allowed for.
    pub clustering: Option<f64>,
    /// The size of the subsample that was ranked against, if `detect` chose one.
    pub reference_size: Option<usize>,
    pub events: Vec<Event>,
    /// That of the series as a whole, as in [`Timeline`].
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
        Self { changes, statistic, details, doubled_ranks, dependent: Vec::new(), conclusive, rows }
    }
}

impl<Details> Report<Details> {
    /// The same report with its details in another form.
    pub fn map<Other>(self, convert: impl FnOnce(Details) -> Other) -> Report<Other> {
        let Self { changes, statistic, details, doubled_ranks, dependent, conclusive, rows } = self;
        Report {
            changes,
            statistic,
            details: convert(details),
            doubled_ranks,
            dependent,
            conclusive,
            rows,
        }
    }
}

/// The report of a method that takes the rows as independent.
pub fn segmentation<Details: Positions>(
    context: Context,
    kept: Kept,
    ranks: &Ranks,
    finding: Finding<Details>,
    keep: Keep,
) -> Report<Details> {
    let dependent = prepare::plainly_dependent(context.simd, kept.values());
    Report { dependent, ..Report::new(context, kept, None, ranks, finding, keep) }
}

/// The report of a scan, with each change explained.
pub fn detection(
    context: Context,
    mut prepared: Prepared,
    channels: &Channels,
    scan: &Scanned,
    wanted: Wanted,
    keep: Keep,
) -> Result<Report<Detection>> {
    let summaries = &Summaries::new(context.simd, &prepared);
    let explainer = Explainer { simd: context.simd, prepared: &prepared, channels, summaries };
    let found = stuck::snapped(&prepared, &scan.found, scan.min_size);
    let (mut changes, correlations) = memory::side_by_side(context, prepared.values().shape())
        .join(
            || selection::explain(context, explainer, found.clone(), Wanted::default()),
            || {
                // How the points of a curve move together is its roughness, which its slopes tell.
                if channels.curves {
                    return Ok(Correlations::default());
                }
                Correlations::find(context, &prepared, scan.false_alarm, scan.min_size)
            },
        )?;
    let findings = Findings {
        found: &found,
        changes: &changes,
        correlations: &correlations,
        false_alarm: scan.false_alarm,
        log_pvalue: scan.log_pvalue,
    };
    let Timeline { events, pvalue } = events::find(context, explainer, findings)?;
    if wanted != Wanted::default() {
        changes = selection::explain(context, explainer, found, wanted)?;
    }
    spells::mark_lasting(&mut changes, &scan.lasting, channels.rows());
    // A segment's scale should show what a change says.
    let swinging: BTreeSet<usize> =
        changes.iter().flat_map(|change| change.swinging.iter().copied()).collect();
    swinging.into_iter().for_each(|column| prepared.restore_swings(column));
    let details = Detection {
        left_out: scan.found.len() - changes.len(),
        changes,
        seasons: prepared.seasons.iter().map(|season| season.period).collect(),
        adjustments: prepared.adjustments,
        clustering: channels.clustering,
        reference_size: None,
        events,
        pvalue,
        conditions: prepared.conditioned.as_ref().map(Conditioned::summary),
    };
    let Prepared { kept, residuals, .. } = prepared;
    let changes = details.changes.iter().map(|change| change.position).collect();
    let finding = Finding { changes, details, conclusive: scan.conclusive };
    Ok(Report::new(context, kept, residuals, &channels.ranks, finding, keep))
}
