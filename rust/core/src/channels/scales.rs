//! A dependent column's variability at each time scale.
//!
//! An autoregression predicts an oscillation or a slow fluctuation, so its residuals hardly show
//! one that grows. The second differences of means of k readings do show it. Their mean size, which
//! engineers know as the Hadamard deviation, is steady for noise, autoregressions, walks and trends
//! alike, so no model is chosen.

use std::borrow::Cow;
use std::ops::Range;

use crate::cost::Shape;
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{greater, mean, pair_sums, squares_about, sum_of_pairs};
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE, despike};
use crate::prepare::{Prepared, Swings};
use crate::segment::dependent::{BATCHES, Dependent, Totals};
use crate::segment::{OVERLAP, Placement};
use crate::{Context, Result, memory};

/// One column at one time scale.
#[derive(Debug, Clone)]
pub struct Scale {
    pub column: usize,
    /// The readings in a block, which is 2k and about the period of the fluctuations that show
    /// most.
    pub span: usize,
    /// The mean logarithm of the second differences' size, in the whole series.
    pub typical: f64,
    /// The row at which each block begins.
    pub rows: Subset,
    /// The logarithm of the mean size in each block.
    pub sizes: Totals,
}

/// The blocks of a [`Scale`] that begin in one window.
pub struct Blocks<'a> {
    scale: &'a Scale,
    indices: Range<usize>,
    pub scores: Dependent<'a>,
}

/// Subtracts what a line on `x` explains of `y`, with a slope between none and that of a random
/// walk.
fn subtract_regression(y: &mut [f64], x: &[f64]) {
    let mean = mean(x);
    let squares = squares_about(x, mean);
    let products = sum_of_pairs(x, y, |x, y| (x - mean) * y);
    let slope = if squares > 0.0 { (products / squares).clamp(0.0, 0.5) } else { 0.0 };
    y.iter_mut().zip(x).for_each(|(y, x)| *y -= slope * x);
}

impl Scale {
    /// From `sums` of `length` readings, which overlap. A cycle that keeps time with their starts
    /// has whole periods in each, and so cannot beat against them.
    fn new(
        simd: Path,
        prepared: &Prepared,
        column: usize,
        swings: &Swings,
        sums: &[f64],
        length: usize,
    ) -> Self {
        let lag = length.min(OVERLAP);
        let span = 2 * length;
        let bends = sums.iter().zip(&sums[lag..]).zip(&sums[2 * lag..]);
        let mut sizes = vec![0.0; bends.len()];
        vectorized!(simd, |_s| {
            for (size, ((a, b), c)) in sizes.iter_mut().zip(bends) {
                *size = ((a - b) - (b - c)).abs();
            }
            for _ in 0..=lag.ilog2() {
                sizes = pair_sums(&sizes);
            }
            sizes.iter_mut().for_each(|size| *size = ln(*size + f64::MIN_POSITIVE));
        });
        let typical = mean(&sizes) - ((length * lag) as f64).ln();
        // A second difference stands at the middle of its three means.
        let rows = swings.rows.every((3 * length).div_ceil(2) - 1, span, sizes.len());
        if prepared.columns[column].intervals.is_some() {
            let time = |reading: usize| {
                prepared.kept.elapsed(swings.rows.get(reading.min(swings.rows.len() - 1)))
            };
            let duration = |block: usize| time(block * span + 5 * length) - time(block * span);
            let mut logs: Vec<f64> = (0..sizes.len()).map(duration).collect();
            vectorized!(simd, |_s| for log in &mut logs {
                *log = ln(greater(f64::MIN_POSITIVE, *log));
            });
            subtract_regression(&mut sizes, &logs);
        }
        for season in &prepared.seasons {
            season.subtract_means(&rows, &mut sizes);
        }
        Self { column, span, typical, rows, sizes: Totals::new(&despike(simd, &sizes, SPIKE)) }
    }

    /// Those of k = 1, 2, 4, ..., for as long as there are enough blocks to test.
    pub fn all(simd: Path, prepared: &Prepared, column: usize) -> Vec<Self> {
        let Some(swings) = &prepared.columns[column].swings else { return Vec::new() };
        let mut scales = Vec::new();
        let mut sums = Cow::Borrowed(&swings.values[..]);
        let mut length = 1;
        while (BATCHES + 4) * length <= swings.values.len() {
            scales.push(Self::new(simd, prepared, column, swings, &sums, length));
            let lag = length.min(OVERLAP);
            sums = if lag < OVERLAP {
                sums.iter().zip(&sums[lag..]).map(|(a, b)| a + b).collect()
            } else {
                sums.chunks(2).zip(sums[lag..].chunks(2)).map(|(a, b)| a[0] + b[0]).collect()
            };
            length *= 2;
        }
        scales
    }

    /// Those of every column in turn.
    pub fn of_columns(context: Context, prepared: &Prepared) -> Result<Vec<Self>> {
        let Shape { rows, columns } = prepared.values().shape();
        let swinging = prepared.columns.iter().filter(|column| column.swings.is_some()).count();
        memory::room_for_vectors(rows, 2 * swinging + 4 * context.at_once(swinging))?;
        let of_column = |column| Ok(Self::all(context.simd, prepared, column));
        Ok(context
            .sized(20 * rows * swinging)
            .map(columns, of_column)?
            .into_iter()
            .flatten()
            .collect())
    }

    /// `None` if the window holds too few blocks to test.
    pub fn blocks(&self, simd: Path, window: &Range<usize>, min_size: usize) -> Option<Blocks<'_>> {
        // The blocks at the ends reach into the segments beyond them.
        let start = self.rows.before(window.start) + usize::from(window.start > 0);
        let end = self
            .rows
            .before(window.end)
            .saturating_sub(2 * usize::from(window.end < self.rows.total()));
        let min_blocks = SHORTEST_LEVEL.max(min_size.div_ceil(self.span) + 1);
        let scores = self.sizes.window(simd, start..end, min_blocks)?;
        Some(Blocks { scale: self, indices: start..end, scores })
    }
}

impl Blocks<'_> {
    pub fn count(&self) -> usize {
        self.indices.len()
    }

    /// The row at which a block of the window begins.
    pub fn row_of(&self, block: usize) -> usize {
        self.scale.rows.get(self.indices.start + block)
    }

    /// The blocks from a row on, unless they are too few or too many to compare with the rest.
    pub fn after(&self, row: usize) -> Option<Range<usize>> {
        let first = self.scale.rows.before(row).checked_sub(self.indices.start)?;
        (first > 1 && first + 1 < self.count()).then(|| first..self.count())
    }

    /// Places the change near a split of the blocks. The interval takes in a block to either side.
    pub fn place(&self, split: usize) -> Placement {
        let Placement { position, interval: (first, last) } = self.scores.place(split);
        // The more variable side leaks into the means that straddle the change, and on a
        // logarithmic scale looks to begin early. With sizes that rise in a line over three means,
        // it does so by this much of a block.
        let leak = 0.75 * (0.25 * self.scores.difference(&(split..self.count())).rise).tanh();
        let row = self.row_of(position) as f64;
        let towards = self.row_of(if leak > 0.0 { position + 1 } else { position - 1 }) as f64;
        let position = (row + leak.abs() * (towards - row)).round() as usize;
        Placement { position, interval: (self.row_of(first - 1), self.row_of(last + 1)) }
    }
}
