//! The noises that could have given some Allan variances, each charged for how badly it fits.
//!
//! Each is white noise plus a slow part. That part rises with the length like a random walk and
//! levels off like an autoregression, or rises like a line and falls like a cycle.

use std::sync::LazyLock;

use super::allan::Allan;
use crate::channels::{Channel, Dependence, Family, Kind};
use crate::numeric::logarithm::rough_ln;
use crate::numeric::simd::{Path, Simd, vectorized};

/// The roughest noise that costs no more than each of these, in nats, is kept.
const COSTS: [f32; 8] = [0.0, 1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 18.0];
/// What each of those noises is charged. In a wide band of costs that is about the middle: at the
/// upper end, random walks get a p-value of 0.001 three times too often.
pub const CHARGES: [f32; COSTS.len()] = [0.0, 1.0, 2.0, 3.0, 4.5, 7.0, 10.0, 14.0];
/// The error of a shape in the logarithm of a variance, for each octave of distance. At twice this
/// `mocap` and `wells` lose changes, and at half `utsa` gains false ones.
const MISFIT: f64 = 0.05;

/// The octaves below the last that is measured, and above it, for which shapes are tabulated.
const BELOW: usize = 5;
const ABOVE: usize = 8;
/// The octaves from a slow part's onset, where it equals the white part, to where it stops rising.
const KNEES: [f64; 8] = [-1.0, 0.0, 0.5, 1.0, 2.0, 3.0, 4.5, 30.0];
/// White noise, and then both kinds of slow part with each knee, for onsets that lie half an octave
/// apart from nine below the last octave to three above it. Their number is a multiple of [`LANES`].
const SHAPES: usize = LANES + 25 * 2 * KNEES.len();
const LANES: usize = 16;

type Row = [f32; SHAPES];

/// The shapes at each octave about the last.
struct Table {
    onsets: Row,
    values: Vec<Row>,
    inverses: Vec<Row>,
    logarithms: Vec<Row>,
}

fn onset(shape: usize) -> f64 {
    0.5 * (shape.saturating_sub(LANES) / (2 * KNEES.len())) as f64 - 9.0
}

/// A shape's variance at one octave. A smooth slow part rises by `power`, where a walk does by two.
fn value(shape: usize, octave: f64, power: f64) -> f64 {
    let (rise, fall) = if shape.is_multiple_of(2) { (2.0, 0.0) } else { (power, 1.0) };
    let beyond = octave - onset(shape);
    // With an exponent of 1.25 the bend is about that of an autoregression.
    let bend = 1.0 + (1.25 * (beyond - KNEES[shape / 2 % KNEES.len()])).exp2();
    1.0 + f64::from(shape >= LANES) * (rise * beyond).exp2() / bend.powf((rise + fall) / 1.25)
}

impl Table {
    fn new(power: f64) -> Self {
        let at = |row: usize| {
            std::array::from_fn(|shape| value(shape, row as f64 - BELOW as f64, power) as f32)
        };
        let values: Vec<Row> = (0..=BELOW + ABOVE).map(at).collect();
        Self {
            onsets: std::array::from_fn(|shape| onset(shape) as f32),
            inverses: values.iter().map(|row| row.map(f32::recip)).collect(),
            logarithms: values.iter().map(|row| row.map(f32::ln)).collect(),
            values,
        }
    }
}

/// For a channel of means, whose smoothest noise is a line, and for one of slopes.
static TABLES: LazyLock<[Table; 2]> = LazyLock::new(|| [3.0, 4.0].map(Table::new));

/// What is believed of a slow part before it is seen. The figures were set together on the steady
/// and the changed kinds of `benches/accuracy`.
struct Prior {
    /// The charge for having one, in nats.
    dependent: f32,
    /// The charge for the square of the octave at which it first shows. Dependence that is absent
    /// from row to row is rare, and rarer in sizes than in levels.
    late: f32,
    /// The factor on it, since the search took its largest swings for changes.
    rough: f32,
}

impl Prior {
    fn of(channel: &Channel) -> Self {
        let (dependent, late) = match (channel.dependence, channel.kind.family()) {
            (Dependence::None, _) => (f32::INFINITY, 0.0),
            (Dependence::Clustered, _) => (-1.0, 0.2),
            (Dependence::Auto, Family::Level) => (1.5, 0.35),
            (Dependence::Auto, _) => (1.5, 0.6),
        };
        let rough = match channel.kind {
            // A walk's Hadamard variance is half its Allan variance.
            Kind::Slope(_) => 2.0,
            // What is slow in these is mostly a cycle, of which the search takes nothing.
            Kind::Swings { .. } => 1.0,
            _ => 1.5,
        };
        Self { dependent, late, rough }
    }
}

/// For each of the [`COSTS`], the greatest of the `scales` that costs no more than that beyond
/// the cheapest.
#[inline(always)]
fn roughest<S: Simd>(s: S, scales: &Row, costs: &Row) -> [f32; CHARGES.len()] {
    let [scales, costs] = [S::as_simd_f32s(scales).0, S::as_simd_f32s(costs).0];
    let mut least = costs[0];
    for &cost in costs {
        least = s.min_f32s(least, cost);
    }
    let least = s.reduce_min_f32s(least);
    let zero = s.splat_f32s(0.0);
    let mut roughest = [0.0; CHARGES.len()];
    for (own, cost) in roughest.iter_mut().zip(COSTS) {
        let most = s.splat_f32s(least + cost);
        let mut greatest = zero;
        for (&scale, &cost) in scales.iter().zip(costs) {
            let allowed = s.select_f32s(s.less_than_or_equal_f32s(cost, most), scale, zero);
            greatest = s.max_f32s(greatest, allowed);
        }
        *own = s.reduce_max_f32s(greatest);
    }
    roughest
}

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
    /// last that is measured: longer lengths share its fit, and take in the sparse ones too.
    pub fn fit(simd: Path, channel: &Channel, allan: &[Allan], top: usize, octave: usize) -> Self {
        let table = &TABLES[usize::from(channel.kind.is_slope())];
        let prior = Prior::of(channel);
        let last = octave.min(top);
        let end = if octave > top { allan.len().min(last + ABOVE) } else { last + 1 };
        let octaves = last.saturating_sub(BELOW)..end;
        let weight = |index: usize| {
            let error = MISFIT * (1 + index.abs_diff(last)) as f64;
            let count = allan[index].count.max(f64::from(f32::EPSILON));
            count / (1.0 + 0.5 * count * error * error)
        };
        let freedom: f64 = octaves.clone().map(weight).sum();
        // In this unit the variances fit single precision.
        let unit = octaves.clone().map(|k| weight(k) * allan[k].variance).sum::<f64>() / freedom;
        // The onset counts in readings, however many a channel of slopes has put in a cell.
        let origin =
            last as f32 + f32::from(channel.kind.is_slope()) * (channel.cell as f32).log2();
        let ahead = &table.values[(octave - last).min(ABOVE) + BELOW];
        let mut scales = [0.0; SHAPES];
        let mut costs = [0.0; SHAPES];
        let roughest = vectorized!(simd, |s| {
            for index in octaves {
                let share = (weight(index) * allan[index].variance / (unit * freedom)) as f32;
                let half = 0.5 * weight(index) as f32;
                let inverses = &table.inverses[index + BELOW - last];
                let logarithms = &table.logarithms[index + BELOW - last];
                for shape in 0..SHAPES {
                    scales[shape] += share * inverses[shape];
                    costs[shape] += half * logarithms[shape];
                }
            }
            for shape in 0..SHAPES {
                let onset = table.onsets[shape] + origin;
                let lateness = if onset > 0.0 { prior.late * onset * onset } else { 0.0 };
                let charge = if shape < LANES { 0.0 } else { prior.dependent + lateness };
                costs[shape] += 0.5 * freedom as f32 * rough_ln(scales[shape]) + charge;
                scales[shape] *= 1.0 + prior.rough * (ahead[shape] - 1.0);
            }
            roughest(s, &scales, &costs)
        });
        let variances = roughest.map(|scale| unit * f64::from(scale));
        Self { variances, freedom }
    }
}
