//! One series that `detect` scans.
//!
//! A channel stores a bin number for each row. Ranking any window afresh is then a histogram, and
//! with no change those ranks are again a random permutation, which the calibration table covers.

use std::ops::Range;

use super::keys;
use super::window::Window;
use crate::numeric::simd::Path;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// How outlying each row is.
    Depth,
    /// The mean of the columns' ranks, which sees more than depth when their tails are heavy.
    Pooled,
    /// How far one column is from its median.
    Column(usize),
    /// How two columns move together.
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

impl Channel {
    /// Renumbers the bins in use from zero, since every window pays for each bin.
    pub fn new(kind: Kind, mut keys: Vec<u16>) -> Self {
        let mut numbers = vec![0u16; keys.iter().fold(0, |most, &key| key.max(most)) as usize + 1];
        keys.iter().for_each(|&key| numbers[key as usize] = 1);
        let mut bins = 0;
        for number in &mut numbers {
            bins += std::mem::replace(number, bins);
        }
        keys.iter_mut().for_each(|key| *key = numbers[*key as usize]);
        Self { kind, keys, bins: bins as usize, inflation: 1.0 }
    }

    pub fn pooled(simd: Path, columns: &[Self]) -> Self {
        let rows = columns[0].keys.len();
        let mut totals = vec![0.0; rows];
        for column in columns {
            let window = column.window(0..rows);
            window.add_to(&mut totals, &window.scores);
        }
        let scale = (columns.len() as f64).recip();
        Self::new(Kind::Pooled, keys::of_shares(simd, &totals, |total| 0.5 + total * scale))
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
        Window::new(&self.keys[rows], self.bins)
    }
}
