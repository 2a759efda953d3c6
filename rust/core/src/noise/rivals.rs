//! The noises that could have given some Allan variances, each charged for how badly it fits.
//!
//! Each is white noise plus a slow part. That part rises with the length like a random walk and
//! levels off like an autoregression, or rises like a line and falls like a cycle.

use std::sync::LazyLock;

use super::allan::Allan;
use crate::channels::{Channel, Dependence};
use crate::numeric::logarithm::ln;
use crate::numeric::simd::{Path, vectorized};
use crate::tune;

/// In nats. The roughest noise that costs no more than each is kept.
pub const CHARGES: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 11.0, 16.0];

/// The octaves below the last that is well measured, and above it, for which shapes are tabulated.
const BELOW: usize = 5;
const ABOVE: usize = 8;
/// The octaves from a slow part's onset, where it equals the white part, to where it stops rising.
const KNEES: [f64; 8] = [-1.0, 0.0, 0.5, 1.0, 2.0, 3.0, 4.5, 30.0];
/// Onsets lie half an octave apart, from this far below the last octave.
const EARLIEST: f64 = -9.0;
const ONSETS: usize = 25;
const SHAPES: usize = 1 + 2 * ONSETS * KNEES.len();

/// The shapes at each octave about the last. The first is white.
struct Table {
    onsets: [f64; SHAPES],
    values: Vec<[f64; SHAPES]>,
    inverses: Vec<[f64; SHAPES]>,
    logarithms: Vec<[f64; SHAPES]>,
}

impl Table {
    /// A smooth part's variance rises by this power of the length. That of a walk is two.
    fn new(smooth_power: f64) -> Self {
        let parts = |shape: usize| {
            let index = shape.saturating_sub(1);
            (EARLIEST + 0.5 * (index / 2 / KNEES.len()) as f64, KNEES[index / 2 % KNEES.len()], index % 2)
        };
        let value = |octave: f64, shape: usize| {
            let (onset, knee, smooth) = parts(shape);
            let (rise, fall) = [(2.0, 0.0), (smooth_power, 1.0)][smooth];
            // With this sharpness the first kind follows an autoregression's variances to within a tenth.
            let sharpness = 1.25;
            let bend = (1.0 + (sharpness * (octave - onset - knee)).exp2()).powf((rise + fall) / sharpness);
            1.0 + f64::from(shape > 0) * (rise * (octave - onset)).exp2() / bend
        };
        let at = |row: usize| std::array::from_fn(|shape| value(row as f64 - BELOW as f64, shape));
        let values: Vec<[f64; SHAPES]> = (0..=BELOW + ABOVE).map(at).collect();
        Self {
            onsets: std::array::from_fn(|shape| parts(shape).0),
            inverses: values.iter().map(|row| row.map(f64::recip)).collect(),
            logarithms: values.iter().map(|row| row.map(f64::ln)).collect(),
            values,
        }
    }
}

/// For a channel of means, whose smoothest noise is a line, and one of slopes, whose is a parabola.
static TABLES: LazyLock<[Table; 2]> = LazyLock::new(|| [3.0, tune!(slope_power, 4.0)].map(Table::new));

/// The rivals at one octave.
#[derive(Debug, Clone, Copy)]
pub struct Rivals {
    /// For each of the [`CHARGES`].
    pub variances: [f64; CHARGES.len()],
    /// The degrees of freedom of those variances.
    pub freedom: f64,
}

impl Rivals {
    /// Fits by Whittle's likelihood, with the most weight on the nearest octaves. `top` is the
    /// last that is well measured: longer lengths share its fit, and take in the sparse ones too.
    pub fn fit(simd: Path, channel: &Channel, allan: &[Allan], top: usize, octave: usize) -> Self {
        let is_slope = channel.kind.is_slope();
        let table = &TABLES[usize::from(is_slope)];
        let last = octave.min(top);
        let first = last.saturating_sub(BELOW).max(channel.finest.min(last.saturating_sub(1)));
        let end = if octave > top { allan.len().min(last + ABOVE) } else { last + 1 };
        let mut scales = [0.0; SHAPES];
        let mut costs = [0.0; SHAPES];
        let mut freedom = 0.0;
        let (dependent, late) = match channel.dependence {
            Dependence::None => (f64::INFINITY, 0.0),
            Dependence::Auto if channel.kind.family() == crate::channels::Family::Level => (tune!(dep_level, 1.5), tune!(late_level, 0.35)),
            Dependence::Auto => (tune!(dep, 1.5), tune!(late, 0.6)),
            Dependence::Clustered => (tune!(dep_c, -1.0), tune!(late_c, 0.0)),
        };
        let misfit = tune!(misfit, 0.05);
        vectorized!(simd, |_s| {
            for (index, own) in allan.iter().enumerate().take(end).skip(first) {
                let error = misfit * (1 + index.abs_diff(last)) as f64;
                let weight = own.count.max(1e-9) / (1.0 + 0.5 * own.count * error * error);
                let row = index + BELOW - last;
                for shape in 0..SHAPES {
                    scales[shape] += weight * own.variance * table.inverses[row][shape];
                    costs[shape] += 0.5 * weight * table.logarithms[row][shape];
                }
                freedom += weight;
            }
            let origin = last as f64;
            for shape in 0..SHAPES {
                scales[shape] /= freedom;
                let onset = (table.onsets[shape] + origin).max(0.0);
                let prior = if shape > 0 { dependent + late * onset * onset } else { 0.0 };
                costs[shape] += 0.5 * freedom * ln(scales[shape].max(f64::MIN_POSITIVE)) + prior;
            }
        });
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        let ahead = &table.values[(octave - last).min(ABOVE) + BELOW];
        let rough = if is_slope { tune!(rough_slope, 2.0) } else if channel.kind.family() == crate::channels::Family::Level { tune!(rough_level, 1.5) } else if matches!(channel.kind, crate::channels::Kind::Swings { .. }) { tune!(rough_swing, 1.0) } else { tune!(rough, 1.5) };
        let mut variances = [0.0; CHARGES.len()];
        for shape in (0..SHAPES).filter(|&shape| costs[shape] - least <= CHARGES[CHARGES.len() - 1]) {
            let slot = CHARGES.iter().filter(|&&charge| charge < costs[shape] - least).count();
            variances[slot] = f64::max(variances[slot], scales[shape] * (1.0 + rough * (ahead[shape] - 1.0)));
        }
        (1..CHARGES.len()).for_each(|slot| variances[slot] = variances[slot].max(variances[slot - 1]));
        Self { variances, freedom }
    }
}
