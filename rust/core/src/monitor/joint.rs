//! What the columns of a row show together: its depth among rows of the history, and how far they move alike.
//!
//! Depth is that of the columns' normal scores, so no column's units or tails matter. A column that
//! is masked gets a random score, and rows are ranked among those that lack about as many.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::channel::{Cells, Channel, Draws, Keyed, Pass, Purpose, signed_key};
use super::cusum::{Scoring, Test};
use super::reading::Reading;
use crate::numeric::sample::scattered;
use crate::numeric::simd::Simd;

/// The rows of the history that depth is taken against. Each is also reflected, which takes out
/// the first order of their error. With twice as many, the delays are 3% shorter.
const REFERENCE: usize = 8;
/// This share is added to a squared distance, which is far more than single precision may lose of it.
const CLOSEST: f32 = 1e-4;

/// The mean and the standard deviation of a statistic in the rows of the history.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Moments {
    mean: f64,
    deviation: f64,
}

impl Moments {
    fn of(values: &[f32]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().map(|&x| f64::from(x)).sum::<f64>() / count;
        let variance = values.iter().map(|&x| (f64::from(x) - mean).powi(2)).sum::<f64>() / count;
        Self { mean, deviation: variance.sqrt().max(f64::from(f32::EPSILON)) }
    }

    #[inline(always)]
    fn standardised(self, value: f32) -> f64 {
        (f64::from(value) - self.mean) * self.deviation.recip()
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Joint {
    reference: Reference,
    /// It is negative for a column that moves against those before it.
    pub signs: Vec<f32>,
    depths: Moments,
    pub depth: Channel,
    cells: Cells,
    pub correlation: Channel,
}

/// Each column's score in the row with this index, and how many were masked.
#[inline(always)]
fn fill(columns: &[Vec<Reading>], pass: &Pass, index: usize, scores: &mut [f32]) -> usize {
    let mut missing = 0;
    for (number, (score, readings)) in scores.iter_mut().zip(columns).enumerate() {
        *score = readings[index].score;
        if score.is_nan() {
            missing += 1;
            let chance =
                Draws::new(pass.seed, number, Purpose::Filling).at(pass.first + index as u64);
            *score = Test::all()[Scoring::Normal as usize].score(chance);
        }
    }
    missing
}

type Lanes = [f32; REFERENCE];

/// In a fixed order, so that each instruction set gives the same bits.
#[inline(always)]
fn total(lanes: Lanes) -> f32 {
    let [a, b, c, d]: [f32; 4] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 4]);
    (a + c) + (b + d)
}

/// The sum of the `vectors`, each times its weight.
#[inline(always)]
fn combined(vectors: &[Lanes], weights: &[f32]) -> Lanes {
    let mut sums = [0.0; REFERENCE];
    for (vector, weight) in vectors.iter().zip(weights) {
        for (sum, x) in sums.iter_mut().zip(vector) {
            *sum += weight * x;
        }
    }
    sums
}

/// Rows of the history, as the scores of each column.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reference {
    columns: Vec<Lanes>,
    /// The inner products of the rows, and those of each with itself.
    products: [Lanes; REFERENCE],
    squares: Lanes,
}

impl Reference {
    pub fn new(rows: [&[f32]; REFERENCE]) -> Self {
        let columns: Vec<Lanes> =
            (0..rows[0].len()).map(|column| rows.map(|row| row[column])).collect();
        let products = rows.map(|row| combined(&columns, row));
        Self { columns, products, squares: std::array::from_fn(|row| products[row][row]) }
    }

    /// The square of one less a row's spatial depth, which is the length of the mean of its unit vectors from the reference rows
    /// and from their opposites. All that takes follows from inner products.
    #[inline(always)]
    pub fn outlyingness(&self, scores: &[f32]) -> f32 {
        let square: f32 = scores.iter().map(|x| x * x).sum();
        let products = combined(&self.columns, scores);
        let mut sums = [0.0; REFERENCE];
        let mut differences = [0.0; REFERENCE];
        for row in 0..REFERENCE {
            let both = (square + self.squares[row]) * (1.0 + CLOSEST) + CLOSEST;
            let own = (both - 2.0 * products[row]).sqrt();
            let opposite = (both + 2.0 * products[row]).sqrt();
            // Of the reciprocals of those two distances.
            let unit = (own * opposite).recip();
            sums[row] = (opposite + own) * unit;
            differences[row] = (opposite - own) * unit;
        }
        let weight = total(sums);
        let mut terms = combined(&self.products, &differences);
        for row in 0..REFERENCE {
            terms[row] = differences[row] * (terms[row] - 2.0 * weight * products[row]);
        }
        (weight * weight * square + total(terms)) / (2 * REFERENCE).pow(2) as f32
    }
}

/// How nearly a row's deviations lie along the signs, whatever their size. Each is in its typical ones, or is
/// zero. The mean is zero for columns that do not move together, and one if they are copies.
#[inline(always)]
pub fn alignment(signs: &[f32], deviations: impl Iterator<Item = f32>) -> Option<f32> {
    let mut sum = 0.0;
    let mut squares = 0.0;
    let mut count = 0.0;
    for (sign, deviation) in signs.iter().zip(deviations) {
        sum += sign * deviation;
        squares += deviation * deviation;
        count += f32::from(deviation != 0.0);
    }
    Some((sum * sum - squares) / (squares * (count - 1.0))).filter(|own| own.is_finite())
}

impl Joint {
    /// From the `columns` of a history. If it has too few rows, random ones make up for them.
    pub fn new(columns: &[Vec<Reading>], pass: &Pass) -> Self {
        let width = columns.len();
        let absent = vec![vec![Reading::default(); 2 * REFERENCE]; width];
        let filled = |index: usize| {
            let mut scores = vec![0.0; width];
            fill(
                if index < columns[0].len() { columns } else { &absent },
                pass,
                index,
                &mut scores,
            );
            scores
        };
        let rows: Vec<Vec<f32>> = (0..columns[0].len().max(2 * REFERENCE)).map(filled).collect();
        let chosen: Vec<usize> = scattered(rows.len(), REFERENCE).collect();
        let reference = Reference::new(std::array::from_fn(|k| &rows[chosen[k]][..]));
        let mut totals = vec![0.0; rows.len()];
        let sign = |column: usize| {
            let product: f32 =
                rows.iter().zip(&totals).map(|(row, total)| row[column] * total).sum();
            let sign = if product < 0.0 { -1.0 } else { 1.0 };
            rows.iter().zip(&mut totals).for_each(|(row, total)| *total += sign * row[column]);
            sign
        };
        let signs: Vec<f32> = (0..width).map(sign).collect();
        let depths: Vec<f32> = rows.iter().map(|row| reference.outlyingness(row)).collect();
        Self {
            depths: Moments::of(&depths),
            depth: Channel::new(Scoring::for_columns(width)),
            cells: Cells::default(),
            correlation: Channel::new(Scoring::Normal),
            reference,
            signs,
        }
    }

    pub fn is_sound(&self, width: usize) -> bool {
        [self.reference.columns.len(), self.signs.len()] == [width; 2]
    }

    pub fn channels_mut(&mut self) -> [&mut Channel; 2] {
        [&mut self.depth, &mut self.correlation]
    }

    /// Takes these rows of the `columns`, with their deviations in `typical` ones. A row needs two scores.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        s: S,
        pass: &mut Pass,
        columns: &[Vec<Reading>],
        typical: &[Vec<f32>],
        indices: Range<usize>,
    ) {
        let width = columns.len();
        let mut scores = vec![0.0; width];
        pass.keys.iter_mut().for_each(Vec::clear);
        for index in indices {
            let missing = fill(columns, pass, index, &mut scores);
            if missing + 2 > width {
                continue;
            }
            let stratum = (usize::BITS - missing.leading_zeros()) as u8;
            let depth = self.depths.standardised(self.reference.outlyingness(&scores));
            pass.keys[0].push(Keyed::new(index, stratum, signed_key(depth)));
            let own = alignment(&self.signs, typical.iter().map(|own| own[index]));
            if let Some(sum) = own.and_then(|own| self.cells.add(own.into())) {
                // With many columns the sums are small, as the cosines of many pairs cancel.
                pass.keys[1].push(Keyed::new(index, stratum, signed_key(sum * width as f64)));
            }
        }
        self.depth.take(s, pass, 0, 0, Purpose::Depth);
        self.correlation.take(s, pass, 1, 0, Purpose::Correlation);
    }
}
