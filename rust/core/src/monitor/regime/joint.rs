//! What the columns of a row show together: its depth among rows of the history, and how far they move alike.
//!
//! Depth is that of the columns' normal scores, so no column's units or tails matter. A column that
//! is masked gets a random score, and rows are ranked among those that lack about as many.

use std::array::from_fn;
use std::hint::black_box;

use serde::{Deserialize, Serialize};

use super::channel::{Cells, Channel, Pass, signed_key};
use super::cusum::{Scoring, Test};
use crate::monitor::chances::Chances;
use crate::monitor::source::reading::Reading;
use crate::numeric::divisor::Divisor;
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::sample::scattered;
use crate::numeric::simd::Simd;

/// The rows of the history that depth is taken against. Each is also reflected, which takes out
/// the first order of their error. With twice as many, the delays are 3% shorter.
const REFERENCE: usize = 8;
/// This share is added to a squared distance, which is far more than single precision may lose of it.
const CLOSEST: f32 = 1e-4;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Joint {
    reference: Reference,
    /// A sign is negative for a column that moves against those before it.
    pub signs: Vec<f32>,
    /// The mean and the standard deviation of the history's outlyingness, which place the keys.
    centre: f64,
    scale: Divisor,
    pub depth: Channel,
    cells: Cells,
    pub correlation: Channel,
    /// Room for a row's scores.
    #[serde(skip)]
    scores: Vec<f32>,
}

fn normal(chances: &mut Chances) -> f32 {
    Test::all()[Scoring::Normal as usize].score(chances.draw())
}

type Lanes = [f32; REFERENCE];

/// In a fixed order, so that each instruction set gives the same bits.
#[inline(always)]
fn total(lanes: Lanes) -> f32 {
    let [a, b, c, d]: [f32; 4] = from_fn(|lane| lanes[lane] + lanes[lane + 4]);
    (a + c) + (b + d)
}

/// The sum of the `vectors`, each times its weight.
#[inline(always)]
fn combined(vectors: &[Lanes], weights: &[f32]) -> Lanes {
    let add =
        |sums: Lanes, (vector, weight): (&Lanes, &f32)| from_fn(|k| sums[k] + weight * vector[k]);
    vectors.iter().zip(weights).fold([0.0; REFERENCE], add)
}

/// Rows of the history, as the scores of each column.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reference {
    columns: Vec<Lanes>,
    /// The squared length of each row.
    squares: Lanes,
}

impl Reference {
    pub fn new(rows: [&[f32]; REFERENCE]) -> Self {
        let columns: Vec<Lanes> =
            (0..rows[0].len()).map(|column| rows.map(|row| row[column])).collect();
        Self { columns, squares: rows.map(|row| row.iter().map(|x| x * x).sum()) }
    }

    /// The square of one less a row's spatial depth: the length of the mean of its unit vectors
    /// from the reference rows and from their opposites.
    #[inline(always)]
    pub fn outlyingness(&self, scores: &[f32]) -> f32 {
        let square: f32 = scores.iter().map(|x| x * x).sum();
        let products = combined(&self.columns, scores);
        let both: Lanes = from_fn(|k| (square + self.squares[k]) * (1.0 + CLOSEST) + CLOSEST);
        // The reciprocals of the distances from each row, and from its opposite.
        let own: Lanes = from_fn(|k| (both[k] - 2.0 * products[k]).sqrt().recip());
        let opposite: Lanes = from_fn(|k| (both[k] + 2.0 * products[k]).sqrt().recip());
        // The mean of the unit vectors is this multiple of the row, less these of the references.
        let weight = total(from_fn(|k| own[k] + opposite[k]));
        // Without the hint, the compiler splits the vectors into pairs.
        let differences: Lanes = black_box(from_fn(|k| own[k] - opposite[k]));
        let rest = |(score, column): (&f32, &Lanes)| {
            weight * score - total(from_fn(|k| differences[k] * column[k]))
        };
        scores.iter().zip(&self.columns).map(|own| rest(own).powi(2)).sum::<f32>()
            / (2 * REFERENCE).pow(2) as f32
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
    /// From the `rows` of a history. If those are too few, random ones make up for them.
    pub fn new(rows: &[&[Reading]], width: usize, seed: u64) -> Self {
        let mut chances = Chances::new(seed, u64::MAX);
        let filled = |index: usize| {
            let score = |k: usize| rows.get(index).map(|row| row[k].score).filter(|x| !x.is_nan());
            (0..width).map(|k| score(k).unwrap_or_else(|| normal(&mut chances))).collect()
        };
        let rows: Vec<Vec<f32>> = (0..rows.len().max(2 * REFERENCE)).map(filled).collect();
        let chosen: Vec<usize> = scattered(rows.len(), REFERENCE).collect();
        let reference = Reference::new(from_fn(|k| &rows[chosen[k]][..]));
        let mut totals = vec![0.0; rows.len()];
        let sign = |column: usize| {
            let product: f32 =
                rows.iter().zip(&totals).map(|(row, total)| row[column] * total).sum();
            let sign = if product < 0.0 { -1.0 } else { 1.0 };
            rows.iter().zip(&mut totals).for_each(|(row, total)| *total += sign * row[column]);
            sign
        };
        let signs: Vec<f32> = (0..width).map(sign).collect();
        let depths: Vec<f64> = rows.iter().map(|row| reference.outlyingness(row).into()).collect();
        let centre = mean(&depths);
        let variance = squares_about(&depths, centre) / depths.len() as f64;
        Self {
            centre,
            scale: variance.sqrt().max(f32::EPSILON.into()).into(),
            scores: Vec::new(),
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

    /// A row's outlyingness, and the stratum of rows that lack about as many scores. It needs two.
    #[inline(always)]
    pub fn outlyingness(&mut self, pass: &mut Pass, readings: &[Reading]) -> Option<(f32, u8)> {
        let width = readings.len();
        let mut missing: usize = 0;
        self.scores.resize(width, 0.0);
        for (score, reading) in self.scores.iter_mut().zip(readings) {
            *score = reading.score;
            if score.is_nan() {
                missing += 1;
                *score = normal(&mut pass.chances);
            }
        }
        let stratum = (usize::BITS - missing.leading_zeros()) as u8;
        (missing + 2 <= width).then_some((self.reference.outlyingness(&self.scores), stratum))
    }

    /// Takes a row, with each column's deviation in its `typical` ones.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        s: S,
        pass: &mut Pass,
        (outlyingness, stratum): (f32, u8),
        typical: impl Iterator<Item = f32>,
    ) {
        self.depth.take(
            s,
            pass,
            stratum,
            signed_key(self.scale.divide(f64::from(outlyingness) - self.centre)),
        );
        let own = alignment(&self.signs, typical);
        if let Some(sum) = own.and_then(|own| self.cells.add(own.into())) {
            // With many columns the sums are small, as the cosines of many pairs cancel.
            self.correlation.take(s, pass, stratum, signed_key(sum * self.signs.len() as f64));
        }
    }
}
