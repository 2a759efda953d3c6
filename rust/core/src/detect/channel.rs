//! The series that `detect` scans: depth, each column's deviations, and each pair's co-movement.
//!
//! A channel stores a bin number for each row. Ranking any window afresh is then a histogram, and
//! with no change those ranks are again a random permutation, which the calibration table covers.

use std::ops::Range;

use crate::calibration::Moments;
use crate::ranks::Sums;
use crate::simd::{Path, vectorized};
use crate::{Context, Matrix, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// How outlying each row is.
    Depth,
    /// The mean of the columns' ranks, which sees more than depth when their tails are heavy.
    Pooled,
    Column(usize),
    Pair(usize, usize),
}

#[derive(Debug)]
pub struct Channel {
    pub kind: Kind,
    keys: Vec<u16>,
    bins: usize,
    /// The factor by which volatility clustering inflates this channel's statistics.
    pub inflation: f64,
}

/// Sixteen bins an octave, from the bits of a number. The odd factor keeps the round values of
/// quantised data off the bins' edges, where rounding would decide.
#[inline(always)]
fn octave_key(size: f64, smallest: f64) -> u16 {
    let size = size * 1.017_364_9;
    let size = if size > smallest { size } else { smallest };
    ((size.to_bits() - smallest.to_bits()) >> 48).min(1200) as u16
}

impl Channel {
    /// Renumbers the bins in use from zero, since every window pays for each bin.
    fn new(kind: Kind, mut keys: Vec<u16>) -> Self {
        let mut numbers = vec![0u16; keys.iter().fold(0, |most, &key| key.max(most)) as usize + 1];
        keys.iter().for_each(|&key| numbers[key as usize] = 1);
        let mut bins = 0;
        for number in &mut numbers {
            bins += std::mem::replace(number, bins);
        }
        keys.iter_mut().for_each(|key| *key = numbers[*key as usize]);
        Self { kind, keys, bins: bins as usize, inflation: 1.0 }
    }

    #[inline(always)]
    fn of(simd: Path, kind: Kind, rows: usize, fill: impl Fn(&mut [u16])) -> Self {
        let mut keys = vec![0; rows];
        vectorized!(simd, |_s| fill(&mut keys));
        Self::new(kind, keys)
    }

    /// Bins the odds of `share`, from 0 to 1, so that both ends keep their detail.
    fn of_shares(simd: Path, kind: Kind, values: &[f64], share: impl Fn(f64) -> f64) -> Self {
        let smallest = 0.5 / values.len() as f64;
        Self::of(
            simd,
            kind,
            values.len(),
            #[inline(always)]
            |keys| {
                for (key, &value) in keys.iter_mut().zip(values) {
                    *key = octave_key(share(value) / (1.0 - share(value)), smallest);
                }
            },
        )
    }

    pub fn depth(simd: Path, ranks: &[f64]) -> Self {
        let scale = ((ranks.len() + 1) as f64).recip();
        Self::of_shares(simd, Kind::Depth, ranks, |rank| 1.0 - rank * scale)
    }

    pub fn pooled(simd: Path, columns: &[Self]) -> Self {
        let rows = columns[0].keys.len();
        let mut totals = vec![0.0; rows];
        for column in columns {
            let window = column.window(0..rows);
            window.add_to(&mut totals, &window.scores);
        }
        let scale = (columns.len() as f64).recip();
        Self::of_shares(simd, Kind::Pooled, &totals, |total| 0.5 + total * scale)
    }

    /// A channel for each column that is not constant, and for each pair of them if asked.
    pub fn of_columns(
        context: Context,
        scaled: &Matrix,
        varying: &[usize],
        pairs: bool,
    ) -> Result<Vec<Self>> {
        let mut kinds: Vec<Kind> = varying.iter().map(|&column| Kind::Column(column)).collect();
        for (index, &first) in varying.iter().enumerate().filter(|_| pairs) {
            kinds.extend(varying[index + 1..].iter().map(|&second| Kind::Pair(first, second)));
        }
        context.sized(3 * kinds.len() * scaled.rows()).map(kinds.len(), |index| {
            Ok(Self::of(
                context.simd,
                kinds[index],
                scaled.rows(),
                #[inline(always)]
                |keys| match kinds[index] {
                    Kind::Column(column) => {
                        for (key, z) in keys.iter_mut().zip(scaled.column(column)) {
                            *key = octave_key(z.abs(), 1e-11);
                        }
                    }
                    Kind::Pair(first, second) => {
                        for (key, (x, y)) in keys
                            .iter_mut()
                            .zip(scaled.column(first).iter().zip(scaled.column(second)))
                        {
                            // The sine of twice the angle, which a common change of scale leaves alone.
                            let (x, y) = (x.clamp(-1e100, 1e100), y.clamp(-1e100, 1e100));
                            *key = (64.5 + 127.3 * x * y / (x * x + y * y + 1e-300)) as u16;
                        }
                    }
                    Kind::Depth | Kind::Pooled => {}
                },
            ))
        })
    }

    /// Gives these rows the middle rank, so that they are no evidence either way.
    pub fn mute(&mut self, rows: &[usize]) {
        let scores = self.window(0..self.keys.len()).scores;
        let nearer = |a: &usize, b: &usize| scores[*a].abs().total_cmp(&scores[*b].abs());
        let middle = (0..self.bins).min_by(nearer).unwrap_or(0) as u16;
        rows.iter().for_each(|&row| self.keys[row] = middle);
    }

    /// Ranks the rows of a window among themselves.
    pub fn window(&self, rows: Range<usize>) -> Window<'_> {
        let (keys, mut counts) = (&self.keys[rows], vec![0u32; self.bins]);
        keys.iter().for_each(|&key| counts[key as usize] += 1);
        let (scale, mut before, mut moments) = ((keys.len() as f64).recip(), 0, Moments::default());
        let score = |&count: &u32| {
            let score = 0.5 * f64::from(2 * before + count) * scale - 0.5;
            before += count;
            moments.add(score, f64::from(count));
            score
        };
        let scores = counts.iter().map(score).collect();
        let squares = moments.squares * moments.inflation();
        let scale = if squares > 1e-20 { ((keys.len() - 1) as f64 / squares).sqrt() } else { 0.0 };
        Window { keys, scores, scale }
    }
}

/// A channel's rows in one window, ranked among themselves.
pub struct Window<'a> {
    keys: &'a [u16],
    /// Each bin's mid-rank, scaled to lie between -1/2 and 1/2.
    pub scores: Vec<f64>,
    /// One over the scores' standard deviation with an allowance for ties, or zero if all are tied.
    scale: f64,
}

impl Window<'_> {
    pub fn rows(&self) -> usize {
        self.keys.len()
    }

    /// Adds `table[bin]` to each row's total.
    pub fn add_to(&self, totals: &mut [f64], table: &[f64]) {
        totals.iter_mut().zip(self.keys).for_each(|(total, &key)| *total += table[key as usize]);
    }

    fn sum(&self, keys: &[u16]) -> f64 {
        keys.iter().map(|&key| self.scores[key as usize]).sum()
    }

    /// The standardised sums of whole blocks of rows. Searching blocks tries fewer segmentations
    /// than the table allows for, so it is quicker and errs on the safe side.
    pub fn sums(&self, block: usize) -> Sums {
        let count = self.keys.len() / block;
        let (mut partial, mut sum) = (vec![0.0; count + 1], 0.0);
        let mean = -self.sum(&self.keys[count * block..]) / count as f64;
        let scale = self.scale / (block as f64).sqrt();
        if block == 1 {
            for (slot, &key) in partial[1..].iter_mut().zip(self.keys) {
                sum += self.scores[key as usize];
                *slot = sum * scale;
            }
        } else {
            for (slot, keys) in partial[1..].iter_mut().zip(self.keys.chunks_exact(block)) {
                sum += self.sum(keys) - mean;
                *slot = sum * scale;
            }
        }
        Sums::from_partial(partial)
    }

    /// The rank-sum statistic for a split, as a standard normal score that is positive for a rise.
    pub fn shift(&self, split: usize) -> f64 {
        let (before, after) = self.keys.split_at(split);
        let sum = if before.len() < after.len() { -self.sum(before) } else { self.sum(after) };
        sum * self.scale
            * (self.keys.len() as f64 / (before.len() as f64 * after.len() as f64)).sqrt()
    }
}
