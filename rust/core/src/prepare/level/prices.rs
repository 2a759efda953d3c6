//! Tells a price, a true walk whose moves grow with its level, from any other positive column.
//!
//! Logarithms make the result depend on the zero of the units, so they need evidence.

use std::f64::consts::LN_2;

use super::dither::Dithered;
use super::spikes::{Moves, despike};
use crate::numeric::linalg::sum;
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::sizes::{BLOCK, Description, log_sizes, size_noise};
use crate::{Context, Result};

/// A walk is told by its moves over one part in this many of its length. With far fewer, "prices on
/// trading days" fails.
const PARTS: usize = 16;
/// Over this many rows, noise about a level has a ratio of a quarter, which is under the limit.
const SHORTEST_LAG: usize = 4;
/// Their variance, over that of as many single moves, is one for a walk (Lo and MacKinlay 1988). It
/// has about 24 degrees of freedom, so it is under this in one walk in a thousand.
const LEAST_RATIO: f64 = 0.3;
/// The same ratio over two rows is one plus the moves' autocorrelation. A smooth curve has nearly two.
const SMOOTH: f64 = 1.5;
/// The log likelihood ratio from which logarithms are taken. A walk whose moves ignore its level
/// reaches it with a chance of at most 2.3%: that of a normal score above sqrt(2 EVIDENCE).
const EVIDENCE: f64 = 2.0;
/// The same for a column whose fellows are no prices. The chance is then at most 0.03%.
const EVIDENCE_ALONE: f64 = 6.0;
/// Log-likelihood credit for logarithms for each change in the size of the plain moves beyond the
/// first, if the level at least doubles. Markets grow wilder as they fall, which makes plain moves
/// look steadier than relative ones.
const PER_SPELL: f64 = 8.0;

/// The evidence comes from at most this many blocks of moves. They show a level that moves by 3%.
const ENOUGH_BLOCKS: usize = 2048;

/// A positive column that wanders.
pub struct Price {
    pub logarithms: Vec<f64>,
    pub moves: Moves,
    /// The log likelihood ratio in favour of relative moves over plain ones.
    evidence: f64,
}

/// The log sizes of the moves, in blocks spread evenly over the series.
fn some_log_sizes(values: &[f64]) -> Vec<f64> {
    let blocks = (values.len() - 1) / BLOCK;
    let mut moves = Vec::with_capacity(BLOCK * blocks.min(ENOUGH_BLOCKS));
    for block in (0..blocks).step_by(blocks.div_ceil(ENOUGH_BLOCKS)) {
        moves.extend(values[block * BLOCK..].windows(2).take(BLOCK).map(|pair| pair[1] - pair[0]));
    }
    log_sizes(&moves)
}

/// The variance of the moves over `lag` rows.
#[inline(always)]
fn variance(values: &[f64], lag: usize) -> f64 {
    let count = values.len() - lag;
    let mean = (sum(&values[count..]) - sum(&values[..lag])) / count as f64;
    let mut squares = [0.0; 8];
    for (earlier, later) in values.chunks(8).zip(values[lag..].chunks(8)) {
        for (square, (earlier, later)) in squares.iter_mut().zip(earlier.iter().zip(later)) {
            *square += (later - earlier - mean).powi(2);
        }
    }
    sum(&squares) / count as f64
}

fn variance_ratio(simd: Path, values: &[f64], lag: usize) -> f64 {
    vectorized!(simd, |_s| variance(values, lag) / (lag as f64 * variance(values, 1)))
}

impl Price {
    /// `None` if the column cannot be a price.
    pub fn new(context: Context, raw: &[f64], dithered: &Dithered) -> Result<Option<Self>> {
        if raw.iter().any(|&x| x <= 0.0) {
            return Ok(None);
        }
        let simd = context.simd;
        let logarithms = dithered.logarithms(simd, raw);
        let moves = Moves::of(simd, &logarithms);
        let clean = despike(simd, &logarithms, moves);
        if variance_ratio(simd, &clean, (clean.len() / PARTS).max(SHORTEST_LAG)) <= LEAST_RATIO {
            return Ok(None);
        }
        let levels = despike(simd, &dithered.values, Moves::of(simd, &dithered.values));
        if variance_ratio(simd, &levels, 2) > SMOOTH {
            return Ok(None);
        }
        let relative = some_log_sizes(&clean);
        let plain = some_log_sizes(&levels);
        let noise = size_noise(context, &plain);
        let plain = Description::new(context, &plain, noise)?;
        let relative = Description::new(context, &relative, noise)?;
        let lowest = clean.iter().copied().fold(f64::INFINITY, f64::min);
        let doubles = clean.iter().any(|x| x - lowest > LN_2);
        let spells = if doubles { plain.changes.len().saturating_sub(1) as f64 } else { 0.0 };
        let evidence = plain.length - relative.length + PER_SPELL * spells;

        Ok(Some(Self { logarithms, moves, evidence }))
    }
}

/// Leaves only the candidates that are prices. Columns of one table are mostly of one kind, so the
/// evidence of all counts for each, unless its own outweighs theirs.
pub fn decide(candidates: Vec<&mut Option<Price>>) {
    let each = || candidates.iter().flat_map(|price| price.as_ref()).map(|price| price.evidence);
    let total: f64 = each().sum();
    let mean = total / each().count() as f64;
    let needed = if total > EVIDENCE { -mean.max(EVIDENCE) } else { EVIDENCE_ALONE };
    for candidate in candidates {
        candidate.take_if(|price| price.evidence < needed);
    }
}
