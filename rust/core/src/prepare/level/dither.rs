//! Puts a column into a form that does not depend on its units, and that has no ties.
//!
//! Subtracting a level from tied values would break the ties by position, which looks like a
//! change. So a quantised column is spread evenly over its quantum first.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::context::{hash_with, random};
use crate::numeric::divisor::Divisor;
use crate::numeric::logarithm::ln;
use crate::numeric::median::{Spread, median};
use crate::numeric::order::{TO_INTEGER, sorted};
use crate::numeric::ranks::Tolerance;
use crate::numeric::sample::GOLDEN;
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::MIN_ROWS;
use crate::prepare::column::{Column, WorkingColumn};
use crate::{Context, Result};

/// A column is quantised if it has at least this many rows for each distinct value.
const ROWS_PER_LEVEL: usize = 2;
/// Every column gets this much dither, about the square root of the machine precision. It buries
/// the rounding errors that are all that remains of a column with no noise. Values that are closer
/// than this are equal, since other units could round them together.
pub const TRACE: f64 = 1e-8;
/// Values stop here, so that their squares and fourth powers cannot overflow.
const LARGEST: f64 = 1e60;

/// Whether the values have too many levels to be quantised. Values that fall in different slots of a
/// hash table differ, so this needs no sort.
fn surely_distinct(values: &[f64]) -> bool {
    // Far wider than a trace, and with no round value at its edge.
    const CELL: f64 = 31.7 * TRACE;
    let bits = (4 * values.len()).max(64).next_power_of_two().ilog2();
    let mut slots = vec![0u64; 1 << (bits - 6)];
    let mut levels = 0;
    values.iter().any(|z| {
        let slot = (z * CELL.recip() + TO_INTEGER).to_bits().wrapping_mul(GOLDEN) >> (64 - bits);
        let word = &mut slots[(slot / 64) as usize];
        levels += (!*word >> (slot % 64)) as usize & 1;
        *word |= 1 << (slot % 64);
        levels > values.len() / ROWS_PER_LEVEL
    })
}

/// The usual gap between the levels, if the column is quantised.
fn quantum(context: Context, values: &[f64]) -> Result<Option<f64>> {
    let items = sorted(context, values)?;
    let levels: Vec<f64> = Tolerance::Absolute(TRACE).runs(&items).map(|run| run[0].0).collect();
    let gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let quantised = !gaps.is_empty() && levels.len() <= values.len() / ROWS_PER_LEVEL;
    // The dither reaches no farther than one typical deviation to either side.
    Ok(quantised.then(|| median(context.simd, &gaps).min(2.0)))
}

/// Takes a column to units in which its centre is zero and its typical deviation is one.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Units {
    pub logarithm: bool,
    centre: f64,
    /// One of those units in the column's own. It is negative if the column was negated.
    unit: Divisor,
}

impl Units {
    /// For a column that is taken as it is. Any move of a constant one is large.
    pub fn of(Spread { centre, scale }: Spread) -> Self {
        let unit = if scale > 0.0 { scale } else { TRACE * centre.abs().max(1.0) };
        Self { logarithm: false, centre, unit: unit.into() }
    }

    /// The units of the column's logarithm.
    fn logarithmic() -> Self {
        Self { logarithm: true, centre: 0.0, unit: 1.0.into() }
    }

    /// The reverse of [`Self::standardised`], short of the exponential.
    #[inline(always)]
    pub fn restored(self, value: f64) -> f64 {
        (self.centre + self.own(value)).clamp(f64::MIN, f64::MAX)
    }

    #[inline(always)]
    pub fn standardised(self, value: f64) -> f64 {
        let value = if self.logarithm { ln(value.max(f64::MIN_POSITIVE)) } else { value };
        self.unit.divide(value - self.centre).clamp(-LARGEST, LARGEST)
    }

    /// A difference in the column's own units, or in those of its logarithm.
    pub fn own(self, difference: f64) -> f64 {
        (difference * self.unit.get()).clamp(f64::MIN, f64::MAX)
    }
}

#[derive(Clone)]
pub struct Dithered {
    /// Centred, scaled, turned so that the first move is upwards, and with seeded noise added.
    pub values: Vec<f64>,
    pub units: Units,
    /// The width of that noise in the column's own units, unless it is a mere trace.
    pub quantum: Option<f64>,
    /// Whether it is a price, and so a random walk whatever a fit says.
    pub is_price: bool,
}

impl Dithered {
    /// The column must not be constant.
    pub fn new(context: Context, working: &WorkingColumn, seed: u64) -> Result<Self> {
        let Column { readings, spread, .. } = &working.column;
        let mut values = spread.scaled(context.simd, &working.values);
        let mut moves = values.windows(2).map(|pair| pair[1] - pair[0]);
        let sign = moves.find(|rise| rise.abs() > TRACE).map_or(1.0, f64::signum);
        values.iter_mut().for_each(|z| *z = sign * z.clamp(-LARGEST, LARGEST));

        // A few runs of equal values are levels with no noise, which dither would invent.
        let is_flat = || values.chunk_by(|a, b| a == b).nth(MIN_ROWS).is_none();
        let quantum =
            if surely_distinct(&values) || is_flat() { None } else { quantum(context, &values)? };
        let width = quantum.unwrap_or(TRACE);

        // The stream follows from the rows of the column's first rises. So it does not depend on
        // the column's units or its place, or on later rows.
        let rises = (0u64..).zip(values.windows(2)).filter(|(_, pair)| pair[1] > pair[0] + TRACE);
        let pattern = rises.take(MIN_ROWS).map(|(row, _)| row).fold(0, hash_with);
        let mut generator = random(seed, pattern);
        // Each row has its own draw, whichever others are masked.
        let draws: Vec<f64> =
            (0..readings.total()).map(|_| generator.random_range(-0.5..0.5)).collect();
        values.iter_mut().zip(&*readings.gather(&draws)).for_each(|(z, draw)| *z += width * draw);
        let units =
            Units { logarithm: false, centre: spread.centre, unit: (sign * spread.scale).into() };
        Ok(Self { values, units, quantum: quantum.map(|own| own * spread.scale), is_price: false })
    }

    /// The logarithms of a positive column, dithered if it is quantised. No true quantum is far above
    /// the lowest value. Such gaps are those of a column that spans many orders of size.
    pub fn logarithms(&self, simd: Path, raw: &[f64]) -> Self {
        let Units { centre, unit, .. } = self.units;
        let is_true = |quantum: f64| raw.iter().all(|&x| 2.0 * x >= quantum);
        let mut values = raw.to_vec();
        let quantum = self.quantum.filter(|&quantum| is_true(quantum));
        if quantum.is_some() {
            // Dither must not take a small price to zero, so it may halve one at most.
            let dithered = |x: f64, z: f64| (centre + z * unit.get()).clamp(0.5 * x, f64::MAX);
            values.iter_mut().zip(&self.values).for_each(|(x, &z)| *x = dithered(*x, z));
        }
        vectorized!(simd, |_s| for x in &mut values {
            *x = ln(if *x > f64::MIN_POSITIVE { *x } else { f64::MIN_POSITIVE });
        });
        // Logarithms have no units to be rid of.
        Self { values, units: Units::logarithmic(), quantum, is_price: true }
    }
}
