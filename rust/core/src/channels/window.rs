//! Ranks a stretch of a channel afresh.
//!
//! A window's *readings* are its rows that are not masked. Tests count in readings, so that the
//! calibration table holds however those are spread over the rows.

use std::borrow::Cow;
use std::ops::Range;

use super::channel::Channel;
use super::ranking::Ranking;
use crate::numeric::reduce::accumulate;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::segment::Inflation;
use crate::segment::profile::Profile;
use crate::segment::sums::Sums;

/// A channel's readings in one window, ranked among themselves.
pub struct Window<'a> {
    simd: Path,
    span: Range<usize>,
    channel: &'a Channel,
    /// The index of the window's first reading among all the channel's.
    first: usize,
    bins: Cow<'a, [u16]>,
    ranking: Cow<'a, Ranking>,
    /// The factor by which dependence among the ranks inflates its statistics.
    inflation: Inflation<'a>,
}

impl<'a> Window<'a> {
    pub(super) fn new(simd: Path, channel: &'a Channel, span: Range<usize>) -> Self {
        let first = channel.rows.before(span.start);
        let mut bins = Cow::Borrowed(&channel.bins[first..channel.rows.before(span.end)]);
        let whole = &channel.ranking;
        let ranking = if bins.len() == channel.bins.len() {
            Cow::Borrowed(whole)
        } else if bins.len() < whole.counts.len() {
            Cow::Owned(Ranking::compacted(simd, bins.to_mut(), &whole.edges))
        } else {
            Cow::Owned(Ranking::new(simd, &bins, &whole.edges))
        };
        let inflation =
            channel.background.at_least(channel.inflation + channel.leftover.within(&span));
        Self { simd, span, channel, first, bins, ranking, inflation }
    }

    /// Each bin's mid-rank in its stratum, scaled to lie between -1/2 and 1/2.
    pub fn scores(&self) -> &[f64] {
        &self.ranking.scores
    }

    pub fn rows(&self) -> usize {
        self.span.len()
    }

    pub fn readings(&self) -> usize {
        self.bins.len()
    }

    /// The inflation for a part with the given number of readings.
    pub fn inflation(&self, readings: usize) -> f64 {
        self.inflation.at(readings, self.readings())
    }

    /// The inflation for a split before a row.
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

    /// Adds `table[bin]` to the totals of each row that has a reading.
    pub fn add_to<const N: usize>(&self, totals: &mut [[f64; N]], table: &[[f64; N]]) {
        let add = |total: &mut [f64; N], bin: u16| *total = plus(*total, table[bin as usize]);
        match self.channel.rows.members() {
            None => totals.iter_mut().zip(&*self.bins).for_each(|(total, &bin)| add(total, bin)),
            Some(rows) => {
                for (&row, &bin) in rows[self.first..].iter().zip(&*self.bins) {
                    add(&mut totals[row as usize - self.span.start], bin);
                }
            }
        }
    }

    /// Adds its score to the total of each row that has a reading.
    pub fn add_scores_to(&self, totals: &mut [f64]) {
        self.add_to::<1>(totals.as_chunks_mut().0, self.scores().as_chunks().0);
    }

    /// Adds the table less a constant, which makes a row with no reading favour neither side of `split`.
    pub fn add_evidence(&self, totals: &mut [[f64; 2]], table: &mut [[f64; 2]], split: usize) {
        if self.readings() < self.rows() {
            let sides: [&[u16]; 2] = self.sides(split).into();
            if sides.iter().any(|side| side.is_empty()) {
                return;
            }
            let halves =
                sides.map(|side| total(side, table).map(|sum| -0.5 * sum / side.len() as f64));
            let constant = plus(halves[0], halves[1]);
            table.iter_mut().for_each(|entry| *entry = plus(*entry, constant));
        }
        self.add_to(totals, table);
    }

    /// What the channel's tests sum, for each bin: its centred chi-squared score or else its
    /// standardised rank.
    fn tested_scores(&self) -> Vec<f64> {
        match self.channel.scores.quantiles() {
            Some(quantiles) => self.ranking.quantiles(self.simd, quantiles),
            None => self.scores().iter().map(|score| score * self.ranking.scale).collect(),
        }
    }

    #[inline(always)]
    fn sum_of_scores(&self, bins: &[u16]) -> f64 {
        total::<1>(bins, self.scores().as_chunks().0)[0]
    }

    /// The readings' scores in their own order, ready to be scanned.
    pub fn profile(&self) -> Profile<'a> {
        let scores = self.tested_scores();
        let sums = Sums::of_bins(&self.bins, &scores);
        Profile::new(sums, self.channel.scores).deflated(self.inflation)
    }

    /// The same in increasing order, which gives the strongest evidence that they could.
    pub fn sorted_profile(&self) -> Profile<'a> {
        let mut bins: Vec<(f64, i32)> =
            self.tested_scores().into_iter().zip(self.ranking.counts.iter().copied()).collect();
        bins.sort_by(|a, b| a.0.total_cmp(&b.0));
        let repeated = |(score, count)| std::iter::repeat_n(score, count as usize);
        let sums = Sums::of_scores(bins.into_iter().flat_map(repeated));
        Profile::new(sums, self.channel.scores).deflated(self.inflation)
    }

    /// The standardised rank sums of whole blocks of readings. Searching blocks tries fewer
    /// segmentations than the table allows for, so it is quicker and errs on the safe side.
    pub fn sums(&self, block: usize) -> Sums {
        let count = self.bins.len() / block;
        let scale = self.ranking.scale / (block as f64).sqrt();
        if block == 1 {
            let scores: Vec<f64> = self.scores().iter().map(|score| score * scale).collect();
            return Sums::of_bins(&self.bins, &scores);
        }
        let mean = -self.sum_of_scores(&self.bins[count * block..]) / count as f64;
        let mut partial = vec![0.0; count + 1];
        // The default `min_size` gives blocks of five, and a loop of known length is thrice as quick.
        match block {
            5 => block_totals(&self.bins, 5, self.scores(), &mut partial[1..]),
            _ => block_totals(&self.bins, block, self.scores(), &mut partial[1..]),
        }
        accumulate(&mut partial[1..], |total| (total - mean) * scale);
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
            -self.sum_of_scores(before)
        } else {
            self.sum_of_scores(after)
        };
        let weight = self.bins.len() as f64 / (before.len() as f64 * after.len() as f64);
        sum * self.ranking.scale * weight.sqrt()
    }
}

#[inline(always)]
fn block_totals(bins: &[u16], block: usize, table: &[f64], totals: &mut [f64]) {
    for (slot, bins) in totals.iter_mut().zip(bins.chunks_exact(block)) {
        *slot = bins.iter().map(|&bin| table[bin as usize]).sum();
    }
}

#[inline(always)]
fn plus<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    std::array::from_fn(|k| a[k] + b[k])
}

#[inline(always)]
fn total<const N: usize>(bins: &[u16], table: &[[f64; N]]) -> [f64; N] {
    let (fours, rest) = bins.as_chunks::<4>();
    let value = |bin: &u16| table[*bin as usize];
    let four = |[a, b, c, d]: &[u16; 4]| plus(plus(value(a), value(b)), plus(value(c), value(d)));
    fours.iter().map(four).chain(rest.iter().map(value)).fold([0.0; N], plus)
}
