//! What an analysis returns.

use crate::Matrix;
use crate::detect::Detection;
use crate::median::{MAD_TO_SD, median};
use crate::pelt::Solution;
use crate::simd::Path;
use crate::wbs::Models;

/// What is particular to each method.
#[derive(Debug, Clone, PartialEq)]
pub enum Details {
    /// The penalty, unless the number of changes was fixed.
    KwPelt(Option<f64>),
    Wbs(Models),
    SingleChange {
        statistic: f64,
        pvalue: f64,
    },
    Path(Vec<Solution>),
    Detect(Detection),
}

/// The result for one series. Positions count the input's rows, dropped ones included.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub changes: Vec<usize>,
    /// The Kruskal-Wallis statistic of the segments.
    pub statistic: f64,
    pub details: Details,
    /// Twice each row's mid-rank, or zero for a dropped row.
    pub doubled_ranks: Vec<u32>,
    /// Columns that are plainly autocorrelated, for methods that assume otherwise.
    pub dependent: Vec<usize>,
    /// The size of the subsample that `detect` chose to rank against.
    pub reference_size: Option<usize>,
    pub rows: Rows,
}

/// The data behind a result, or the summary that stands in for it.
#[derive(Debug, Clone, PartialEq)]
pub enum Rows {
    /// The input and, if `detect` adjusted it, the residuals of the rows that were not dropped.
    Kept { data: Matrix, residuals: Option<Matrix> },
    /// Each segment's [`scale`] of each column.
    Scales(Vec<Vec<f64>>),
}

/// A robust estimate of the standard deviation: from the median absolute deviation or, where most
/// values are equal and that is zero, from the mean absolute deviation.
pub fn scale(simd: Path, values: &[f64]) -> f64 {
    let centre = median(simd, values);
    let deviations: Vec<f64> = values.iter().map(|x| (x - centre).abs()).collect();
    match median(simd, &deviations) {
        0.0 => {
            deviations.iter().sum::<f64>() / values.len() as f64
                * std::f64::consts::FRAC_PI_2.sqrt()
        }
        mad => mad * MAD_TO_SD,
    }
}

impl Details {
    /// Replaces each position `k` by `rows[k]`.
    pub fn renumber(&mut self, rows: &[usize]) {
        let renumber = |position: &mut usize| *position = rows[*position];
        match self {
            Self::KwPelt(_) | Self::SingleChange { .. } => {}
            Self::Wbs(models) => {
                models.candidates.iter_mut().for_each(|peak| renumber(&mut peak.position))
            }
            Self::Path(solutions) => {
                solutions.iter_mut().flat_map(|solution| &mut solution.changes).for_each(renumber)
            }
            Self::Detect(detection) => {
                for change in &mut detection.changes {
                    [&mut change.position, &mut change.interval.0, &mut change.interval.1]
                        .into_iter()
                        .for_each(renumber);
                }
                detection
                    .adjustments
                    .iter_mut()
                    .flat_map(|adjustment| &mut adjustment.steps)
                    .for_each(renumber);
            }
        }
    }
}
