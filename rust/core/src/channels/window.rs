//! Ranks a stretch of a channel afresh.
//!
//! A window's *readings* are its rows that do not abstain. Tests count in readings, so that the
//! calibration table holds however those are spread over the rows.

use std::ops::Range;

use super::channel::Channel;
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;
use crate::segment::Inflation;
use crate::segment::calibration::Moments;
use crate::segment::profile::Profile;
use crate::segment::sums::Sums;

/// A channel's readings in one window, ranked among themselves.
pub struct Window<'a> {
    simd: Path,
    span: Range<usize>,
    channel: &'a Channel,
    /// The index of the window's first reading among all the channel's.
    first: usize,
    bins: &'a [u16],
    /// The readings in each bin.
    counts: Vec<i32>,
    /// The share of its stratum's readings that lie in or below each bin.
    shares: Vec<f64>,
    /// Each bin's mid-rank in its stratum, scaled to lie between -1/2 and 1/2.
    pub scores: Vec<f64>,
    /// One over the scores' standard deviation with an allowance for ties, or zero if all are tied.
    scale: f64,
    /// The factor by which dependence among the ranks inflates its statistics.
    inflation: Inflation,
}

impl<'a> Window<'a> {
    pub(super) fn new(simd: Path, channel: &'a Channel, span: Range<usize>) -> Self {
        let first = channel.rows.before(span.start);
        let bins = &channel.bins[first..channel.rows.before(span.end)];
        let mut counts = vec![0; channel.edges[channel.edges.len() - 1]];
        bins.iter().for_each(|&bin| counts[bin as usize] += 1);
        let mut totals = counts.clone();
        let mut shares = vec![0.0; counts.len()];
        let mut scores = vec![0.0; counts.len()];
        let mut freedom = 0;
        let moments = vectorized!(simd, |_s| {
            for stratum in channel.edges.windows(2).map(|ends| ends[0]..ends[1]) {
                let mut size = 0;
                for total in &mut totals[stratum.clone()] {
                    size += *total;
                    *total = size;
                }
                let unit = f64::from(size.max(1)).recip();
                let outputs = shares[stratum.clone()].iter_mut().zip(&mut scores[stratum.clone()]);
                for ((share, score), (&total, &count)) in
                    outputs.zip(totals[stratum.clone()].iter().zip(&counts[stratum]))
                {
                    *share = f64::from(total) * unit;
                    *score = (f64::from(total) - 0.5 * f64::from(count)) * unit - 0.5;
                }
                freedom += (size - 1).max(0);
            }
            Moments::of_counts(&scores, &counts)
        });
        let squares = moments.squares * moments.inflation();
        let variance = squares / f64::from(freedom);
        let scale = if squares > 1e-20 { variance.recip().sqrt() } else { 0.0 };
        let inflation =
            channel.background.at_least(channel.inflation + channel.leftover.within(&span));
        Self { simd, span, channel, first, bins, counts, shares, scores, scale, inflation }
    }

    pub fn rows(&self) -> usize {
        self.span.len()
    }

    pub fn readings(&self) -> usize {
        self.bins.len()
    }

    /// That of a part of so many readings.
    pub fn inflation(&self, readings: usize) -> f64 {
        self.inflation.at(readings, self.readings())
    }

    /// That of a split before a row.
    pub fn inflation_at(&self, split: usize) -> f64 {
        self.inflation(self.sides(split).0.len())
    }

    /// The row of a reading. Both count from the window's start.
    pub fn row_of(&self, reading: usize) -> usize {
        self.channel.rows.get(self.first + reading) - self.span.start
    }

    /// The rows of the readings, counted from the window's start.
    pub fn subset(&self) -> Subset {
        if self.readings() == self.rows() {
            return Subset::all(self.rows());
        }
        Subset::of(self.rows(), (0..self.readings()).map(|reading| self.row_of(reading)))
    }

    /// The bins of the readings before a row, and of the rest.
    fn sides(&self, split: usize) -> (&[u16], &[u16]) {
        self.bins.split_at(self.channel.rows.before(self.span.start + split) - self.first)
    }

    /// Adds `table[bin]` to the total of each row that has a reading.
    pub fn add_to(&self, totals: &mut [f64], table: &[f64]) {
        let values = self.bins.iter().map(|&bin| table[bin as usize]);
        match self.channel.rows.members() {
            None => totals.iter_mut().zip(values).for_each(|(total, value)| *total += value),
            Some(rows) => {
                for (&row, value) in rows[self.first..].iter().zip(values) {
                    totals[row as usize - self.span.start] += value;
                }
            }
        }
    }

    /// The same, less a constant that makes a row with no reading favour neither side of `split`.
    pub fn add_evidence(&self, totals: &mut [f64], mut table: Vec<f64>, split: usize) {
        if self.readings() < self.rows() {
            let sides: [&[u16]; 2] = self.sides(split).into();
            if sides.iter().any(|side| side.is_empty()) {
                return;
            }
            let means = sides.map(|side| total(side, &table) / side.len() as f64);
            table.iter_mut().for_each(|value| *value -= means[0].midpoint(means[1]));
        }
        self.add_to(totals, &table);
    }

    /// What the channel's tests sum, for each bin: its centred chi-squared score or else its
    /// standardised rank.
    fn tested_scores(&self) -> Vec<f64> {
        let Some(quantiles) = self.channel.scores.quantiles() else {
            return self.scores.iter().map(|score| score * self.scale).collect();
        };
        let mut scores = vec![0.0; self.counts.len()];
        let mut integrals = vec![0.0; self.counts.len() + 1];
        vectorized!(self.simd, |_s| for ends in self.channel.edges.windows(2) {
            let stratum = ends[0]..ends[1];
            let counts = &self.counts[stratum.clone()];
            let size = f64::from(counts.iter().sum::<i32>());
            for (integral, &share) in integrals[1..].iter_mut().zip(&self.shares[stratum.clone()]) {
                *integral = quantiles.integral(share);
            }
            let rises = integrals[1..].iter().zip(&integrals).map(|(above, below)| above - below);
            for (score, (rise, &count)) in scores[stratum].iter_mut().zip(rises.zip(counts)) {
                *score = rise * size / f64::from(count.max(1)) - 1.0;
            }
        });
        scores
    }

    /// The readings' scores in their own order, ready to be scanned.
    pub fn profile(&self) -> Profile {
        let scores = self.tested_scores();
        let sums = Sums::of_bins(self.bins, &scores);
        Profile::new(sums, self.channel.scores).deflated(self.inflation.clone())
    }

    /// The same in increasing order, which gives the strongest evidence that they could.
    pub fn sorted_profile(&self) -> Profile {
        let mut bins: Vec<(f64, i32)> =
            self.tested_scores().into_iter().zip(self.counts.iter().copied()).collect();
        bins.sort_by(|a, b| a.0.total_cmp(&b.0));
        let repeated = |(score, count)| std::iter::repeat_n(score, count as usize);
        let sums = Sums::of_scores(bins.into_iter().flat_map(repeated));
        Profile::new(sums, self.channel.scores).deflated(self.inflation.clone())
    }

    /// The standardised rank sums of whole blocks of readings. Searching blocks tries fewer
    /// segmentations than the table allows for, so it is quicker and errs on the safe side.
    pub fn sums(&self, block: usize) -> Sums {
        let count = self.bins.len() / block;
        let mut partial = vec![0.0; count + 1];
        let mut sum = 0.0;
        let mean = -total(&self.bins[count * block..], &self.scores) / count as f64;
        let scale = self.scale / (block as f64).sqrt();
        if block == 1 {
            for (slot, &bin) in partial[1..].iter_mut().zip(self.bins) {
                sum += self.scores[bin as usize];
                *slot = sum * scale;
            }
        } else {
            for (slot, bins) in partial[1..].iter_mut().zip(self.bins.chunks_exact(block)) {
                sum += total(bins, &self.scores) - mean;
                *slot = sum * scale;
            }
        }
        Sums::from_partial(partial)
    }

    /// The rank-sum statistic for a split before a row, as a standard normal score that is positive
    /// for a rise. It is zero if a side has no readings.
    pub fn shift(&self, split: usize) -> f64 {
        let (before, after) = self.sides(split);
        if before.is_empty() || after.is_empty() {
            return 0.0;
        }
        let sum = if before.len() < after.len() {
            -total(before, &self.scores)
        } else {
            total(after, &self.scores)
        };
        let weight = self.bins.len() as f64 / (before.len() as f64 * after.len() as f64);
        sum * self.scale * weight.sqrt()
    }
}

#[inline(always)]
fn total(bins: &[u16], table: &[f64]) -> f64 {
    let (fours, rest) = bins.as_chunks::<4>();
    let value = |bin: &u16| table[*bin as usize];
    let four = |[a, b, c, d]: &[u16; 4]| (value(a) + value(b)) + (value(c) + value(d));
    fours.iter().map(four).chain(rest.iter().map(value)).sum()
}
