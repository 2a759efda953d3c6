//! A bounded summary of a column, in which a season would show as a cycle in the mean.

use std::borrow::Cow;

use super::phases::Season;
use crate::numeric::median::{CLIP, Spread};
use crate::numeric::subset::Subset;

pub struct Signal<'a> {
    pub(super) rows: &'a Subset,
    /// One for each of the rows, with mean zero.
    pub(super) values: Vec<f32>,
    /// Whether the mean may wander, so that it must be taken out around each row.
    drifts: bool,
}

impl<'a> Signal<'a> {
    fn new(rows: &'a Subset, mut values: Vec<f32>, drifts: bool) -> Self {
        let (eights, rest) = values.as_chunks::<8>();
        let add = |sums: [f64; 8], x: &[f32; 8]| std::array::from_fn(|k| sums[k] + f64::from(x[k]));
        let sum: f64 = eights.iter().fold([0.0; 8], add).iter().sum();
        let mean = (sum as f32 + rest.iter().sum::<f32>()) / values.len() as f32;
        values.iter_mut().for_each(|x| *x -= mean);
        Self { rows, values, drifts }
    }

    /// From centred and scaled values.
    pub fn of_levels(rows: &'a Subset, scaled: &[f64]) -> Self {
        Self::new(rows, scaled.iter().map(|z| z.clamp(-CLIP, CLIP) as f32).collect(), true)
    }

    pub fn of_sizes(rows: &'a Subset, values: &[f64], spread: Spread) -> Self {
        let size = |&x: &f64| spread.score(x).abs().min(CLIP) as f32;
        Self::new(rows, values.iter().map(size).collect(), false)
    }

    pub fn of_flags(rows: &'a Subset, flags: &[bool]) -> Self {
        Self::new(rows, flags.iter().map(|&flag| f32::from(flag)).collect(), false)
    }

    /// The values less the mean of the `width` around each, if they may wander.
    pub(super) fn steadied(&self, width: usize) -> Cow<'_, [f32]> {
        if !self.drifts {
            return Cow::Borrowed(&self.values);
        }
        let width = width.clamp(2, self.values.len());
        let mut sums = vec![0.0; self.values.len() + 1];
        for (index, &x) in self.values.iter().enumerate() {
            sums[index + 1] = sums[index] + f64::from(x);
        }
        let steadied = |(index, x): (usize, &f32)| {
            let start = index.saturating_sub(width / 2).min(self.values.len() - width);
            x - ((sums[start + width] - sums[start]) / width as f64) as f32
        };
        self.values.iter().enumerate().map(steadied).collect()
    }

    /// The same over one cycle of a season.
    pub(super) fn steadied_for(&self, season: &Season) -> Cow<'_, [f32]> {
        let cycles = self.rows.total() as f64 / season.rows().min(self.rows.total() as f64);
        let cycles = cycles.min(season.cycles() as f64);
        self.steadied((self.values.len() as f64 / cycles).round() as usize)
    }

    /// Subtracts the mean of each phase. Where rows are missing, steadying takes a little of the
    /// season with it, so a second pass subtracts what the first has left.
    pub(super) fn take_out(&mut self, season: &Season) {
        let groups = season.groups(self.rows, 2);
        for _ in 0..1 + usize::from(self.drifts) {
            let steadied = self.steadied_for(season).into_owned();
            for group in &groups {
                let sum: f64 = group.iter().map(|&index| f64::from(steadied[index as usize])).sum();
                let mean = (sum / group.len() as f64) as f32;
                group.iter().for_each(|&index| self.values[index as usize] -= mean);
            }
        }
    }
}
