//! The channels of correlation. Their scores depend on the direction of a row and not on its
//! length, so they are bounded, and a common change of scale leaves them alone.

use super::channel::{Channel, Kind};
use super::{FAR, Source};
use crate::numeric::divisor::Divisor;
use crate::numeric::reduce::{cell_means, greater, lesser, sum_of_pairs};
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;
use crate::{Context, Result, memory};

/// Up to this many columns each pair has a channel unasked. They then cost about as much as the
/// columns' own channels do.
const FEW: usize = 8;
/// Beyond those, a pair's cells hold this many rows, so that it takes two bytes a row.
const CELL: usize = 4;
/// Among few columns the cells grow to that only while this many remain. No correlation can be
/// placed more finely in so many rows.
const FEWEST_CELLS: usize = 256;

/// The rows whose totals over the columns stay in the cache.
const TILE: usize = 512;

/// A column whose correlations are looked at.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub column: usize,
    readings: &'a Subset,
    residuals: &'a [f64],
    centre: f64,
    scale: Divisor,
}

impl Member<'_> {
    /// A residual's standard score, or zero for a cell that is masked.
    #[inline(always)]
    fn standardised(self, residual: f64) -> f64 {
        let z = lesser(greater(self.scale.divide(residual - self.centre), -FAR), FAR);
        if z.is_nan() { 0.0 } else { z }
    }
}

/// The channel of the mean of a `score` over each `cell` of the `rows`, which have two values each.
fn of_means(
    simd: Path,
    kind: Kind,
    rows: &Subset,
    cell: usize,
    [x, y]: [&[f64]; 2],
    score: impl Fn(f64, f64) -> f64 + Copy,
) -> Channel {
    let means = [cell_means::<1>, cell_means::<2>, cell_means::<3>, cell_means::<CELL>][cell - 1];
    Channel::of_cells(kind, rows, [0, cell], means(simd, x, y, score))
}

pub struct Members<'a> {
    simd: Path,
    rows: usize,
    pub list: Vec<Member<'a>>,
}

impl<'a> Members<'a> {
    pub fn new(Source { prepared, simd, .. }: Source<'a>) -> Self {
        let member = |column: usize| {
            let source = &prepared.columns[column];
            source.activity.is_none().then(|| Member {
                column,
                readings: &source.readings,
                residuals: prepared.values().column(column),
                centre: source.spread.centre,
                scale: source.spread.scale.into(),
            })
        };
        let list = prepared.varying().into_iter().filter_map(member).collect();
        Self { simd, rows: prepared.values().rows(), list }
    }

    /// For each, whether it moves with most of the others or against them, as 1 or -1.
    pub fn signs(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.rows];
        let sign = |&member: &Member| {
            vectorized!(self.simd, |_s| {
                let unit = move |x: f64| member.standardised(x).clamp(-1.0, 1.0);
                let sign =
                    sum_of_pairs(&totals, member.residuals, |total, x| total * unit(x)).signum();
                totals
                    .iter_mut()
                    .zip(member.residuals)
                    .for_each(|(total, &x)| *total += sign * unit(x));
                sign
            })
        };
        self.list.iter().map(sign).collect()
    }

    /// The sine of twice the angle of two of them.
    fn pair(&self, indices: [usize; 2], cell: usize) -> Channel {
        let [first, second] = indices.map(|index| self.list[index]);
        let both = if second.readings.is_all() {
            first.readings.clone()
        } else {
            first.readings.filter(|k| !second.residuals[first.readings.get(k)].is_nan())
        };
        let [x, y] = [first, second].map(|own| both.gather(own.residuals));
        let sine = move |x: f64, y: f64| {
            let [x, y] = [first.standardised(x), second.standardised(y)];
            2.0 * x * y / (x * x + y * y + f64::MIN_POSITIVE)
        };
        of_means(self.simd, Kind::Pair(first.column, second.column), &both, cell, [&x, &y], sine)
    }

    /// The mean of those sines over all pairs, weighted by their lengths, at a cost linear in the columns.
    fn together(&self, signs: &[f64], cell: usize) -> Channel {
        let mut scores = vec![0.0; self.rows];
        vectorized!(self.simd, |_s| for (index, scores) in scores.chunks_mut(TILE).enumerate() {
            let [mut sums, mut squares, mut counts] = [[0.0; TILE]; 3];
            for (&member, &sign) in self.list.iter().zip(signs) {
                for (k, &residual) in (0..TILE).zip(&member.residuals[index * TILE..]) {
                    let z = member.standardised(residual);
                    sums[k] += sign * z;
                    squares[k] += z * z;
                    counts[k] += if z == 0.0 { 0.0 } else { 1.0 };
                }
            }
            for (k, score) in (0..TILE).zip(scores) {
                let sine = (sums[k] * sums[k] / squares[k] - 1.0) / (counts[k] - 1.0);
                *score = if counts[k] > 1.0 { sine } else { f64::NAN };
            }
        });
        let several = Subset::all(self.rows).filter(|row| scores[row].is_finite());
        let scores = several.gather(&scores);
        of_means(self.simd, Kind::Together, &several, cell, [&scores, &scores], |score, _| score)
    }

    /// With a channel for each pair if the columns are few, or if `all_pairs` are asked for.
    pub fn channels(
        &self,
        context: Context,
        signs: &[f64],
        all_pairs: bool,
    ) -> Result<Vec<Channel>> {
        let count = self.list.len();
        let rows = self.rows;
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        if all_pairs || count <= FEW {
            pairs.extend((0..count).flat_map(|first| (first + 1..count).map(move |k| [first, k])));
        }
        let fine = (rows / FEWEST_CELLS).clamp(1, CELL);
        let cell = if count <= FEW { fine } else { CELL };
        memory::room_for_vectors(rows, 3 + pairs.len() / cell + 3 * context.at_once(pairs.len()))?;
        let mut channels = context
            .sized(3 * pairs.len() * rows)
            .map(pairs.len(), |k| Ok(self.pair(pairs[k], cell)))?;
        channels.extend((count > 2).then(|| self.together(signs, fine)));
        Ok(channels)
    }
}
