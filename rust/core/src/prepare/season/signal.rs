//! A bounded summary of a column, in which a season would show as a cycle in the mean.

use std::borrow::Cow;
use std::ops::Range;

use super::phases::Season;
use crate::numeric::median::{CLIP, MAD_TO_SD, Spread};
use crate::numeric::reduce::{accumulate, lesser};
use crate::numeric::simd::{Path, mapped};
use crate::numeric::subset::Subset;
use crate::prepare::spikes::SPIKE;
use crate::{Context, Result};

pub struct Signal<'a> {
    pub(super) rows: &'a Subset,
    /// One for each of the rows, with mean zero.
    pub(super) values: Vec<f32>,
    /// Whether the mean may drift, so that it must be taken out around each row.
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

    pub fn of_sizes(simd: Path, rows: &'a Subset, values: &[f64], spread: Spread) -> Self {
        let size = move |x: f64| lesser(CLIP, (x - spread.centre).abs() / spread.scale) as f32;
        Self::new(rows, mapped(simd, values, size), false)
    }

    /// Whether each of some centred and scaled values is a spike.
    pub fn of_peaks(rows: &'a Subset, scaled: impl Iterator<Item = f64>) -> Self {
        Self::new(rows, scaled.map(|z| f32::from(z.abs() > SPIKE * MAD_TO_SD)).collect(), false)
    }

    pub fn of_flags(rows: &'a Subset, flags: &[bool]) -> Self {
        Self::new(rows, flags.iter().map(|&flag| f32::from(flag)).collect(), false)
    }

    /// Some of the values, less the mean of the `width` around each if they may drift.
    pub(super) fn steadied(&self, part: Range<usize>, width: usize) -> Cow<'_, [f32]> {
        if !self.drifts || part.is_empty() {
            return Cow::Borrowed(&self.values[part]);
        }
        let width = width.clamp(2, self.values.len());
        let last_start = self.values.len() - width;
        let start = |index: usize| index.saturating_sub(width / 2).min(last_start);
        let first = start(part.start);
        let near = &self.values[first..start(part.end - 1) + width];
        let mut sums = vec![0.0; near.len() + 1];
        sums[1..].iter_mut().zip(near).for_each(|(sum, &x)| *sum = x.into());
        accumulate(&mut sums, |x| x);
        let unit = (width as f64).recip();
        let mean = |(before, after): (&f64, &f64)| ((after - before) * unit) as f32;
        let means: Vec<f32> = sums.iter().zip(&sums[width..]).map(mean).collect();
        // The values near the ends of the series share the first mean and the last.
        let early = (width / 2).saturating_sub(part.start).min(part.len());
        let mut steadied = self.values[part].to_vec();
        let (head, rest) = steadied.split_at_mut(early);
        let (middle, tail) = rest.split_at_mut(means.len().min(rest.len()));
        head.iter_mut().for_each(|x| *x -= means[0]);
        middle.iter_mut().zip(&means).for_each(|(x, mean)| *x -= mean);
        tail.iter_mut().for_each(|x| *x -= means[means.len() - 1]);
        Cow::Owned(steadied)
    }

    /// The readings in one cycle of a season.
    pub(super) fn cycle(&self, season: &Season) -> usize {
        let cycles = self.rows.total() as f64 / season.rows().min(self.rows.total() as f64);
        (self.values.len() as f64 / cycles.min(season.cycles() as f64)).round() as usize
    }
}

/// Subtracts the mean of each phase. Where rows are missing, steadying takes a little of the
/// season with it, so a second pass subtracts what the first has left.
pub(super) fn take_out(context: Context, signals: &mut [Signal], season: &Season) -> Result<()> {
    context.each(signals, |_, signal| {
        let groups = season.groups(signal.rows, 2);
        for _ in 0..1 + usize::from(signal.drifts) {
            let means =
                groups.means(&signal.steadied(0..signal.values.len(), signal.cycle(season)));
            groups.with(&mut signal.values, &means).for_each(|(x, mean)| *x -= mean);
        }
        Ok(())
    })
}
