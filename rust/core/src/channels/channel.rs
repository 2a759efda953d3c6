//! One series of scores, kept as partial sums so that a test reads no rows.

use std::ops::Range;

use crate::numeric::reduce::{accumulate_before, highest_of, mean};
use crate::numeric::subset::Subset;

/// The fewest cells on a side of any test. Those are enough for a jump that lasts to show.
pub const NEAREST: usize = 3;
/// The usual rule for a normal approximation to a count asks for this many of each outcome.
const DEPARTURES: usize = 10;
/// A channel of level keeps up to twice this many areas, but at least one for so many cells.
const DENSE: usize = 512;
const SPARSEST: usize = 16;

/// What a channel's scores measure. The numbers are those of columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The rank of a column's level.
    Level(usize),
    /// A column's level without spikes, which shows how large a step is.
    Value(usize),
    /// A [`Self::Value`] in longer cells, whose slopes are compared.
    Slope(usize),
    /// The rank of the size of a column's residual.
    Size(usize),
    /// The logarithm of a residual's size, which shows how large a change is.
    LogSize(usize),
    /// The logarithm of the size of a column's fluctuations over about `span` readings.
    Swings { column: usize, span: usize },
    /// Whether a column is away from the value that it usually has, or is stuck at.
    Activity(usize),
    /// The rank of the size of what the other columns leave unexplained in it.
    Given(usize),
    /// The mean of the columns' [`Self::Level`].
    MeanLevel,
    /// The rank of the row's depth.
    Depth,
    /// The mean of the columns' [`Self::Size`].
    Pooled,
    /// How two columns move together.
    Pair(usize, usize),
    /// How all columns do.
    Together,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Level,
    Variability,
    Correlation,
}

impl Kind {
    pub fn family(self) -> Family {
        match self {
            Self::Level(_) | Self::Value(_) | Self::Slope(_) | Self::MeanLevel => Family::Level,
            Self::Pair(..) | Self::Together => Family::Correlation,
            _ => Family::Variability,
        }
    }

    /// The channel's column, if it has just one.
    pub fn column(self) -> Option<usize> {
        match self {
            Self::Level(column)
            | Self::Value(column)
            | Self::Slope(column)
            | Self::Size(column)
            | Self::LogSize(column)
            | Self::Swings { column, .. }
            | Self::Activity(column)
            | Self::Given(column) => Some(column),
            Self::MeanLevel | Self::Depth | Self::Pooled | Self::Pair(..) | Self::Together => None,
        }
    }

    pub fn is_slope(self) -> bool {
        matches!(self, Self::Slope(_))
    }
}

/// What is believed of the dependence among scores before they are seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dependence {
    None,
    Auto,
    Clustered,
}

/// The start of a stretch, the split in it, and its stop.
pub type Window = [usize; 3];

/// The difference between the two sides of a window.
#[derive(Debug, Clone, Copy)]
pub struct Contrast {
    /// The later mean less the earlier. In a channel of slopes it is that of the slopes.
    pub rise: f64,
    /// Each side's part in the variance of the rise, for white noise of variance one.
    pub weights: [f64; 2],
    /// The length of block at which each side meets the noise.
    pub lengths: [f64; 2],
}

impl Contrast {
    /// The variance of the rise in white noise of variance one.
    #[inline(always)]
    pub fn weight(self) -> f64 {
        self.weights[0] + self.weights[1]
    }

    /// The sum of squares that it explains.
    #[inline(always)]
    pub fn gain(self) -> f64 {
        self.rise * self.rise / self.weight()
    }

    /// The harmonic mean of its lengths.
    #[inline(always)]
    pub fn length(self) -> f64 {
        2.0 * self.lengths[0] * self.lengths[1] / (self.lengths[0] + self.lengths[1])
    }
}

/// A channel has a score for each *cell*, which is one reading or the mean of a few.
#[derive(Debug, Clone)]
pub struct Channel {
    pub kind: Kind,
    /// The nats that it pays for being one channel of many.
    pub charge: f64,
    pub dependence: Dependence,
    /// The row at which each cell begins.
    pub rows: Subset,
    /// The readings in a cell.
    pub cell: usize,
    /// The fewest cells on a side of a test.
    pub shortest: usize,
    /// A variance that no length of side averages out of a contrast, as that of rounding.
    pub floor: f64,
    /// The cells that gaps in time would have held before each cell, if a level can move in those.
    pub missed: Option<Vec<f64>>,
    /// The greatest size of any of the sums.
    pub largest_sum: f64,
    sums: Vec<f64>,
    /// In the channels of level, the total of the sums before each `2^thinning`th one.
    areas: Vec<f64>,
    thinning: u32,
}

impl Channel {
    /// With a score for each of the `rows`.
    pub fn new(kind: Kind, rows: Subset, mut scores: Vec<f64>) -> Self {
        let centre = if scores.is_empty() { 0.0 } else { mean(&scores) };
        let total = accumulate_before(&mut scores, |score| score - centre);
        scores.reserve_exact(1);
        scores.push(total);
        let sums = scores;
        let thinning = (sums.len() / DENSE).clamp(1, SPARSEST).ilog2();
        let mut areas = Vec::new();
        if kind.family() == Family::Level {
            areas.extend(sums.chunks(1 << thinning).map(|own| own.iter().sum::<f64>()));
            accumulate_before(&mut areas, |area| area);
        }
        Self {
            kind,
            charge: 0.0,
            dependence: Dependence::Auto,
            rows,
            cell: 1,
            shortest: 1,
            floor: 0.0,
            missed: None,
            largest_sum: highest_of(&sums, f64::abs),
            sums,
            areas,
            thinning,
        }
    }

    /// From the score of each `cell` readings, the first of which has the index `first`.
    pub fn of_cells(
        kind: Kind,
        readings: &Subset,
        [first, cell]: [usize; 2],
        scores: Vec<f64>,
    ) -> Self {
        Self { cell, ..Self::new(kind, readings.every(first, cell, scores.len()), scores) }
    }

    pub fn cells(&self) -> usize {
        self.sums.len() - 1
    }

    /// The sums of the first 0, 1, 2, ... centred scores.
    pub fn sums(&self) -> &[f64] {
        &self.sums
    }

    /// The row at which a cell begins, or the end of the series after the last.
    pub fn row(&self, cell: usize) -> usize {
        if cell < self.cells() { self.rows.get(cell) } else { self.rows.total() }
    }

    /// The centred scores of some cells.
    pub fn scores(&self, Range { start, end }: Range<usize>) -> impl Iterator<Item = f64> {
        self.sums[start..end].iter().zip(&self.sums[start + 1..]).map(|(sum, next)| next - sum)
    }

    /// Whether enough scores lie on each side of the mean. A few departures from a constant have no
    /// noise to be measured against. Values have lost their spikes, so any departure of theirs counts.
    pub fn has_enough_departures(&self) -> bool {
        let needed = match self.kind {
            Kind::Value(_) | Kind::Slope(_) => 1,
            _ => DEPARTURES.min(self.cells().div_ceil(DEPARTURES)),
        };
        let has = |sign: f64| {
            self.scores(0..self.cells()).filter(|own| sign * own > 0.0).nth(needed - 1).is_some()
        };
        self.largest_sum > f64::EPSILON.sqrt() && has(1.0) && has(-1.0)
    }

    /// The number of cells that lie mostly before a row.
    #[inline(always)]
    pub fn before(&self, row: usize) -> usize {
        if row == self.rows.total() {
            return self.cells();
        }
        self.rows.before(row.saturating_sub(self.cell / 2))
    }

    /// The mean of the centred scores of some cells.
    #[inline(always)]
    pub fn mean(&self, cells: Range<usize>) -> f64 {
        (self.sums[cells.end] - self.sums[cells.start]) / f64::from(cells.len() as u32)
    }

    /// The slope of a channel of level by least squares, and its variance in white noise.
    #[inline(always)]
    fn slope(&self, Range { start, end }: Range<usize>) -> (f64, f64) {
        let count = f64::from((end - start) as u32);
        let area = |cell: usize| {
            let block = cell >> self.thinning;
            self.areas[block] + self.sums[block << self.thinning..cell].iter().sum::<f64>()
        };
        // The sum of each score times its distance from the middle, summed by parts.
        let ends = (count - 1.0) * self.sums[end] + (count + 1.0) * self.sums[start];
        let moment = 0.5 * ends - (area(end) - area(start));
        let variance = 12.0 / (count * (count * count - 1.0)).max(1.0);
        (moment * variance, variance)
    }

    /// The sum of squares that a line explains in some cells of a channel of level.
    pub fn line(&self, cells: Range<usize>) -> f64 {
        let (slope, variance) = self.slope(cells);
        slope * slope / variance
    }

    /// The contrast of the means, in a window of cells with no empty side.
    #[inline(always)]
    pub fn step(&self, window @ [start, split, stop]: Window) -> Contrast {
        let lengths = [split - start, stop - split].map(|count| f64::from(count as u32));
        let weights = lengths.map(f64::recip);
        Contrast { rise: self.rise_of_means(window, weights), weights, lengths }
    }

    #[inline(always)]
    fn rise_of_means(&self, [start, split, stop]: Window, weights: [f64; 2]) -> f64 {
        (self.sums[stop] - self.sums[split]) * weights[1]
            - (self.sums[split] - self.sums[start]) * weights[0]
    }

    /// The rise of the [`Self::contrast`] in a window, from its `weights` in a channel with these cells.
    #[inline(always)]
    pub fn rise(&self, window @ [start, split, stop]: Window, weights: [f64; 2]) -> f64 {
        if self.kind.is_slope() {
            return self.slope(split..stop).0 - self.slope(start..split).0;
        }
        self.rise_of_means(window, weights)
    }

    /// The contrast that this channel is tested by. `None` if a side is too short.
    #[inline(always)]
    pub fn contrast(&self, window: Window) -> Option<Contrast> {
        let [start, split, stop] = window;
        if (split - start).min(stop - split) < self.shortest {
            return None;
        }
        if !self.kind.is_slope() {
            return Some(self.step(window));
        }
        let [before, after] = [self.slope(start..split), self.slope(split..stop)];
        // A slope is in effect the difference between the two halves of its side.
        let lengths = [split - start, stop - split].map(|count| 0.5 * count as f64);
        Some(Contrast { rise: after.0 - before.0, weights: [before.1, after.1], lengths })
    }
}
