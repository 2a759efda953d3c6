//! The noises that could have given some Allan variances, each charged for how badly it fits.
//!
//! Each is white noise plus a slow part. That part rises with the length like a random walk and
//! levels off like an autoregression, or rises like a line and falls like a cycle.

use std::array::from_fn;
use std::sync::LazyLock;

use super::allan::Allan;
use crate::channels::{Channel, Dependence, Family, Kind};
use crate::numeric::logarithm::rough_ln;
use crate::numeric::simd::{Floats, Path, Simd, vectorized};

/// The roughest noise that costs no more than each of these, in nats, is kept.
const COSTS: [f32; 8] = [0.0, 1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 18.0];
/// What the noise kept at each of the [`COSTS`] is charged. That is about the middle of a wide band:
/// at the upper end, random walks get a p-value of 0.001 three times too often.
pub const CHARGES: [f32; COSTS.len()] = [0.0, 1.0, 2.0, 3.0, 4.5, 7.0, 10.0, 14.0];
/// The error of a shape in the logarithm of a variance, for each octave of distance. At twice this
/// `mocap` and `wells` lose changes, and at half `utsa` gains false ones.
const MISFIT: f64 = 0.05;

/// The octaves below the last that is measured, and above it, for which shapes are tabulated.
const BELOW: usize = 5;
const ABOVE: usize = 8;
/// The octaves from a slow part's onset, where it equals the white part, to where it stops rising.
const KNEES: [f64; Floats::COUNT / 2] = [-1.0, 0.0, 0.5, 1.0, 2.0, 3.0, 4.5, 30.0];
/// White noise, and then onsets that lie half an octave apart, from nine below the last octave to
/// three above it.
const ONSETS: usize = 26;

/// Both kinds of slow part with each knee, for one onset, at each octave about the last.
struct Shapes {
    onset: f32,
    values: [Floats; BELOW + ABOVE + 1],
    /// The reciprocals of the `values`, and their logarithms.
    terms: [[Floats; 2]; BELOW + ABOVE + 1],
}

impl Shapes {
    /// A smooth slow part rises by `power`, where a walk does by two.
    fn new(index: usize, power: f64) -> Self {
        let onset = 0.5 * index as f64 - 9.5;
        let value = |octave: usize, shape: usize| {
            let (rise, fall) = if shape.is_multiple_of(2) { (2.0, 0.0) } else { (power, 1.0) };
            let beyond = octave as f64 - BELOW as f64 - onset;
            // With an exponent of 1.25 the bend is about that of an autoregression.
            let bend = 1.0 + (1.25 * (beyond - KNEES[shape / 2])).exp2();
            1.0 + f64::from(index > 0) * (rise * beyond).exp2() / bend.powf((rise + fall) / 1.25)
        };
        let values = from_fn(|octave| Floats(from_fn(|shape| value(octave, shape) as f32)));
        let terms =
            values.map(|Floats(own)| [Floats(own.map(f32::recip)), Floats(own.map(f32::ln))]);
        Self { onset: onset as f32, values, terms }
    }
}

/// For a channel of means, whose smoothest noise is a line, and for one of slopes.
static TABLES: LazyLock<[Vec<Shapes>; 2]> = LazyLock::new(|| {
    [3.0, 4.0].map(|power| (0..ONSETS).map(|index| Shapes::new(index, power)).collect())
});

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

/// For each of the [`COSTS`], the greatest of the fitted scales that costs no more than that beyond
/// the cheapest.
#[inline(always)]
fn roughest<S: Simd>(s: S, fits: &[[Floats; 2]; ONSETS]) -> [f32; CHARGES.len()] {
    let mut least = s.splat_f32s(f32::INFINITY);
    for [_, costs] in fits {
        for &cost in costs.vectors(s) {
            least = s.min_f32s(least, cost);
        }
    }
    let least = s.splat_f32s(s.reduce_min_f32s(least));
    let zero = s.splat_f32s(0.0);
    let mut greatest = [zero; COSTS.len()];
    for [scales, costs] in fits {
        for (&scale, &cost) in scales.vectors(s).iter().zip(costs.vectors(s)) {
            let beyond = s.sub_f32s(cost, least);
            for (top, most) in greatest.iter_mut().zip(COSTS) {
                let is_allowed = s.less_than_or_equal_f32s(beyond, s.splat_f32s(most));
                *top = s.max_f32s(*top, s.select_f32s(is_allowed, scale, zero));
            }
        }
    }
    let mut roughest = [0.0; COSTS.len()];
    for (scale, greatest) in roughest.iter_mut().zip(greatest) {
        *scale = s.reduce_max_f32s(greatest);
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
        let mut weights = [0.0; BELOW + ABOVE];
        let mut total = 0.0;
        for (weight, index) in weights.iter_mut().zip(octaves.clone()) {
            let error = MISFIT * (1 + index.abs_diff(last)) as f64;
            let count = allan[index].count.max(f64::from(f32::EPSILON));
            *weight = count / (1.0 + 0.5 * count * error * error);
            total += *weight * allan[index].variance;
        }
        let freedom: f64 = weights.iter().sum();
        // In this unit the variances fit single precision.
        let unit = total / freedom;
        let mut terms = [[0.0; 2]; BELOW + ABOVE];
        for ((term, weight), measured) in terms.iter_mut().zip(weights).zip(&allan[octaves.clone()])
        {
            *term = [(weight * measured.variance / total) as f32, 0.5 * weight as f32];
        }
        let rows = octaves.start + BELOW - last..octaves.end + BELOW - last;
        // The onset counts in readings, however many a channel of slopes has put in a cell.
        let origin =
            last as f32 + if channel.kind.is_slope() { (channel.cell as f32).log2() } else { 0.0 };
        let ahead = (octave - last).min(ABOVE) + BELOW;
        let mut fits = [[Floats::default(); 2]; ONSETS];
        let roughest = vectorized!(simd, |s| {
            for ([scales, costs], (index, shapes)) in fits.iter_mut().zip(table.iter().enumerate())
            {
                let onset = shapes.onset + origin;
                let lateness = if onset > 0.0 { prior.late * onset * onset } else { 0.0 };
                let charge = if index == 0 { 0.0 } else { prior.dependent + lateness };
                let mut sums = [Floats::default(), Floats([charge; Floats::COUNT])];
                for (factors, tabulated) in terms.iter().zip(&shapes.terms[rows.clone()]) {
                    for k in 0..2 {
                        for (sum, &term) in
                            sums[k].vectors_mut(s).iter_mut().zip(tabulated[k].vectors(s))
                        {
                            *sum = s.mul_add_e_f32s(s.splat_f32s(factors[k]), term, *sum);
                        }
                    }
                }
                for (k, &value) in shapes.values[ahead].vectors(s).iter().enumerate() {
                    let scale = sums[0].vectors(s)[k];
                    let half = s.splat_f32s(0.5 * freedom as f32);
                    costs.vectors_mut(s)[k] =
                        s.mul_add_e_f32s(half, rough_ln(s, scale), sums[1].vectors(s)[k]);
                    let rough = s.mul_add_e_f32s(
                        s.splat_f32s(prior.rough),
                        value,
                        s.splat_f32s(1.0 - prior.rough),
                    );
                    scales.vectors_mut(s)[k] = s.mul_f32s(scale, rough);
                }
            }
            roughest(s, &fits)
        });
        let variances = roughest.map(|scale| unit * f64::from(scale));
        Self { variances, freedom }
    }
}
