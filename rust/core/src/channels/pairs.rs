//! The channels of correlation. Their scores depend on the direction of a row and not on its
//! length, so they are bounded, and a common change of scale leaves them alone.

use super::channel::{Channel, Kind};
use super::{FAR, Source};
use crate::numeric::reduce::sum_of_pairs;
use crate::numeric::simd::{map_in_place, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::Column;
use crate::{Context, Result, memory};

/// Up to this many columns each pair has a channel unasked. They then cost about as much as the
/// columns' own channels do.
const FEW: usize = 8;
/// Beyond those, a pair's cells hold this many rows, so that it takes two bytes a row.
const CELL: usize = 4;
/// Among few columns the cells grow to that only while this many remain. No correlation can be
/// placed more finely in so many rows.
const FEWEST_CELLS: usize = 256;

/// The channel of the mean of the `scores` of each `cell` rows.
fn of_means(kind: Kind, rows: &Subset, cell: usize, scores: &[f64]) -> Channel {
    let mean = |own: &[f64]| own.iter().sum::<f64>() / cell as f64;
    let means: Vec<f64> = scores.chunks_exact(cell).map(mean).collect();
    Channel::of_cells(kind, rows, [0, cell], &means)
}

/// The columns whose correlations are looked at, as standardised residuals with zero where masked.
pub struct Members {
    pub columns: Vec<usize>,
    values: Vec<Vec<f64>>,
}

impl Members {
    pub fn new(source: Source) -> Self {
        let Source { prepared, simd, .. } = source;
        let mut columns = prepared.varying();
        columns.retain(|&index| prepared.columns[index].activity.is_none());
        let standardised = |&index: &usize| {
            let mut values =
                prepared.columns[index].spread.scaled(simd, prepared.values().column(index));
            map_in_place(simd, &mut values, |z| if z.is_nan() { 0.0 } else { z.clamp(-FAR, FAR) });
            values
        };
        Self { values: columns.iter().map(standardised).collect(), columns }
    }

    /// For each, whether it moves with most of the others or against them, as 1 or -1.
    pub fn signs(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.values.first().map_or(0, Vec::len)];
        let sign = |values: &Vec<f64>| {
            let unit = |z: f64| z.clamp(-1.0, 1.0);
            let sign = sum_of_pairs(&totals, values, |total, z| total * unit(z)).signum();
            totals.iter_mut().zip(values).for_each(|(total, &z)| *total += sign * unit(z));
            sign
        };
        self.values.iter().map(sign).collect()
    }

    /// The sine of twice the angle of two of them.
    fn pair(&self, source: Source, [first, second]: [usize; 2], cell: usize) -> Channel {
        let own = |k: usize| &source.prepared.columns[self.columns[k]];
        let values = |k: usize| source.prepared.values().column(self.columns[k]);
        let Column { readings, .. } = own(first);
        let both = if own(second).readings.is_all() {
            readings.clone()
        } else {
            readings.filter(|k| !values(second)[readings.get(k)].is_nan())
        };
        let [x, y] = [first, second].map(|k| both.gather(&self.values[k]));
        let mut sines = vec![0.0; both.len()];
        vectorized!(
            source.simd,
            |_s| for (sine, (x, y)) in sines.iter_mut().zip(x.iter().zip(&*y)) {
                *sine = 2.0 * x * y / (x * x + y * y + f64::MIN_POSITIVE);
            }
        );
        let kind = Kind::Pair(self.columns[first], self.columns[second]);
        of_means(kind, &both, cell, &sines)
    }

    /// The mean of those sines over all pairs, weighted by their lengths, at a cost linear in the columns.
    fn together(&self, signs: &[f64], cell: usize) -> Channel {
        let rows = self.values[0].len();
        let mut totals = vec![[0.0; 3]; rows];
        for (values, sign) in self.values.iter().zip(signs) {
            for ([sum, squares, count], z) in totals.iter_mut().zip(values) {
                *sum += sign * z;
                *squares += z * z;
                *count += f64::from(*z != 0.0);
            }
        }
        let several = Subset::all(rows).filter(|row| totals[row][2] > 1.0 && totals[row][1] > 0.0);
        let score = |[sum, squares, count]: [f64; 3]| (sum * sum / squares - 1.0) / (count - 1.0);
        let scores: Vec<f64> = several.iter().map(|row| score(totals[row])).collect();
        of_means(Kind::Together, &several, cell, &scores)
    }

    /// With a channel for each pair if the columns are few, or if `all_pairs` are asked for.
    pub fn channels(
        &self,
        context: Context,
        source: Source,
        signs: &[f64],
        all_pairs: bool,
    ) -> Result<Vec<Channel>> {
        let count = self.columns.len();
        let rows = source.prepared.values().rows();
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        if all_pairs || count <= FEW {
            pairs.extend((0..count).flat_map(|first| (first + 1..count).map(move |k| [first, k])));
        }
        let fine = (rows / FEWEST_CELLS).clamp(1, CELL);
        let cell = if count <= FEW { fine } else { CELL };
        memory::room_for_vectors(rows, 3 + pairs.len() / cell + 3 * context.at_once(pairs.len()))?;
        let mut channels = context
            .sized(3 * pairs.len() * rows)
            .map(pairs.len(), |k| Ok(self.pair(source, pairs[k], cell)))?;
        channels.extend((count > 2).then(|| self.together(signs, fine)));
        Ok(channels)
    }
}
