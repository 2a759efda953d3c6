//! Tells prices, which are walks whose moves grow with their level, from other positive columns.
//!
//! Logarithms make the result depend on the zero of the units, so they need evidence. It is weighed
//! for the whole table, so that no covariance mixes one column's returns with another's dollars.

use std::f64::consts::LN_2;

use super::dither::Dithered;
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::reduce::{accumulate, lowest, sum, sum_of_pairs};
use crate::numeric::sample::scattered;
use crate::numeric::simd::{Path, mapped, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::MIN_ROWS;
use crate::prepare::column::WorkingColumn;
use crate::prepare::season::FEWEST_REPEATS;
use crate::prepare::sizes::{Description, log_sizes, size_noise};
use crate::prepare::spikes::{SPIKE, despike};
use crate::segment::calibration::THREE_SIGMA;
use crate::{Context, Result};

/// A random walk is told by its moves over one part in this many of its length. With far fewer,
/// "prices on trading days" fails.
const PARTS: usize = 16;
/// Among prices, a column that is no sure walk is one too from this correlation with the row
/// before. A random walk of 120 rows is under it once in a thousand, and the volume of trade mostly
/// is.
pub const PERSISTENT: f64 = 0.8;
/// The variance ratio of long moves to as many single ones is one for a random walk (Lo and MacKinlay
/// 1988). It has about 24 degrees of freedom, so it is under this in one walk in a thousand.
const LEAST_RATIO: f64 = 0.3;
/// Up to a seventh of the rows the variance ratio has nine degrees of freedom, and a random walk is
/// under this once in a thousand.
const RECURRING: f64 = 0.1;
/// The variance ratio over two rows is one plus the moves' autocorrelation: nearly two if smooth.
const SMOOTH: f64 = 1.5;
/// The log likelihood ratio from which logarithms are taken. A random walk whose moves ignore its
/// level reaches it with a chance of at most 2.3%: that of a normal score above sqrt(2 EVIDENCE).
const EVIDENCE: f64 = 2.0;
/// Walks that move together, as the prices in one market do, are prices unless the mean ratio is
/// under this. Markets grow more volatile as they fall, which took it to -14 at the lowest in
/// windows of twenty stocks from 1990 to 2022.
const CONTRARY: f64 = -20.0;
/// Log-likelihood credit for logarithms for each change in the size of the absolute moves beyond
/// the first, if the level at least doubles. Markets grow more volatile as they fall, which makes
/// absolute moves look steadier than relative ones. Only real indices need it, and no simulated
/// case.
const PER_SPELL: f64 = 8.0;
/// Log-likelihood credit for sizes with no change at all: that of three standard errors. Without it,
/// one walk in 25,000 with t5 moves passes for a price, and then for one that changed beyond doubt.
const STEADY: f64 = 0.5 * THREE_SIGMA * THREE_SIGMA;

/// A positive column that may be a random walk, or that grows by a percentage.
pub struct Price {
    pub logarithms: Dithered,
    /// The median move of the logarithms.
    drift: f64,
    readings: Subset,
    /// The log likelihood ratio in favour of relative moves over absolute ones, if it is a sure
    /// walk or grows.
    evidence: Option<f64>,
}

fn log_sizes_of_moves(values: &[f64]) -> Vec<f64> {
    log_sizes(&values.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<f64>>())
}

/// The variance of the moves over `lag` rows.
#[inline(always)]
fn variance(values: &[f64], lag: usize) -> f64 {
    let count = values.len() - lag;
    let mean = (sum(&values[count..]) - sum(&values[..lag])) / count as f64;
    sum_of_pairs(values, &values[lag..], |earlier, later| (later - earlier - mean).powi(2))
        / count as f64
}

fn variance_ratio(simd: Path, values: &[f64], lag: usize) -> f64 {
    vectorized!(simd, |_s| variance(values, lag) / (lag as f64 * variance(values, 1)))
}

/// Whether it nearly returns to its value at some lag in the range that a season can have, as a
/// cycle does and a random walk does not. Each shorter period has a multiple there.
fn recurs(simd: Path, values: &[f64]) -> bool {
    let [shortest, longest] = [values.len() / PARTS, values.len() / FEWEST_REPEATS as usize];
    let single = vectorized!(simd, |_s| variance(values, 1));
    let is_near = |lag: usize| {
        let rises =
            scattered(values.len() - lag, PARTS * PARTS).map(|row| values[row + lag] - values[row]);
        let rises: Vec<f64> = rises.collect();
        let mean = sum(&rises) / rises.len() as f64;
        let squares: f64 = rises.iter().map(|rise| (rise - mean).powi(2)).sum();
        squares < RECURRING * single * (lag * rises.len()) as f64
    };
    shortest >= MIN_ROWS / 2 && (shortest..=longest).step_by(shortest.div_ceil(PARTS)).any(is_near)
}

/// Whether the logarithms go one way at a steady rate, and so far that the values double.
fn grows(simd: Path, logarithms: &[f64], lag: usize) -> bool {
    let rise = |row: usize| logarithms[row + lag] - logarithms[row];
    let Spread { centre, scale } = Spread::roughly(simd, logarithms.len() - lag, rise);
    centre.abs() > (MAD_TO_SD * scale).max(LN_2 * lag as f64 / logarithms.len() as f64)
}

fn moves(simd: Path, values: &[f64]) -> Spread {
    Spread::roughly(simd, values.len() - 1, |row| values[row + 1] - values[row])
}

/// A column's moves with each jump cut short. One large step would make any column look like a
/// random walk.
fn without_jumps(simd: Path, values: &[f64], moves: Spread) -> Vec<f64> {
    let limit = SPIKE * MAD_TO_SD;
    let rises: Vec<f64> = values.iter().zip(&values[1..]).map(|(a, b)| b - a).collect();
    let mut path = mapped(simd, &rises, move |rise| moves.score(rise).clamp(-limit, limit));
    accumulate(&mut path, |rise| rise);
    path
}

fn evidence(context: Context, logarithms: &[f64], levels: &[f64]) -> Result<f64> {
    let relative = log_sizes_of_moves(logarithms);
    let absolute = log_sizes_of_moves(levels);
    let noise = size_noise(context, &absolute);
    let absolute = Description::new(context, &absolute, noise)?;
    let relative = Description::new(context, &relative, noise)?;
    let lowest = lowest(logarithms);
    let doubles = logarithms.iter().any(|x| x - lowest > LN_2);
    let spells = if doubles { absolute.changes.len().saturating_sub(1) as f64 } else { 0.0 };
    let length = |own: &Description| own.length - (STEADY - own.gain).max(0.0);
    // A spell that is barely there must not make the absolute moves seem worse than steady ones.
    let credit = (absolute.gain - STEADY).clamp(0.0, PER_SPELL * spells);
    Ok(length(&absolute) - length(&relative) + credit)
}

impl Price {
    /// `None` if the column, which must be positive, cannot be a price.
    pub fn new(
        context: Context,
        working: &WorkingColumn,
        dithered: &Dithered,
    ) -> Result<Option<Self>> {
        let raw = &working.values;
        let simd = context.simd;
        let mut logarithms = dithered.logarithms(simd, raw);
        let clean = despike(simd, &logarithms.values, SPIKE);
        let moves = moves(simd, &clean);
        if moves.scale == 0.0 {
            return Ok(None);
        }
        let path = without_jumps(simd, &clean, moves);
        // Noise about a level has a ratio of one over the lag, which must be under the limit.
        let long_lag = (path.len() / PARTS).max(LEAST_RATIO.recip().ceil() as usize);
        let ratio =
            variance_ratio(simd, &path, long_lag).min(variance_ratio(simd, &clean, long_lag));
        // The variance of long moves is about twice that of the values.
        let returns = ratio <= LEAST_RATIO;
        let grows = grows(simd, &clean, long_lag);
        if returns && !grows && 1.0 - (ratio * long_lag as f64).recip() < PERSISTENT {
            return Ok(None);
        }
        let levels = despike(simd, &dithered.values, SPIKE);
        let is_walk =
            !returns && variance_ratio(simd, &levels, 2) <= SMOOTH && !recurs(simd, &clean);
        logarithms.is_price = is_walk || !grows;
        let evidence =
            (is_walk || grows).then(|| evidence(context, &clean, &levels)).transpose()?;
        let readings = working.column.readings.clone();
        Ok(Some(Self { logarithms, drift: moves.centre, readings, evidence }))
    }
}

/// By how many standard errors the signs of the columns' moves agree, over all pairs and rows.
fn agreement(walks: &[&Price]) -> f64 {
    let rows = walks[0].readings.total();
    let mut sums = vec![0.0f32; rows];
    let mut counts = vec![0.0f32; rows];
    for walk in walks {
        for (row, pair) in walk.readings.iter().skip(1).zip(walk.logarithms.values.windows(2)) {
            sums[row] += if pair[1] - pair[0] > walk.drift { 1.0 } else { -1.0 };
            counts[row] += 1.0;
        }
    }
    let products: f64 = sums.iter().zip(&counts).map(|(sum, n)| f64::from(sum * sum - n)).sum();
    let variance: f64 = counts.iter().map(|n| f64::from(2.0 * n * (n - 1.0))).sum();
    products / variance.max(1.0).sqrt()
}

/// Leaves only the candidates that are prices: all the sure walks or none. Where those are most of the
/// `columns`, it is a table of prices, and the other candidates go with them.
pub fn decide(candidates: &mut [Option<Price>], columns: usize) {
    let walks: Vec<&Price> =
        candidates.iter().flatten().filter(|own| own.evidence.is_some()).collect();
    let total: f64 = walks.iter().flat_map(|walk| walk.evidence).sum();
    let are_most = 2 * walks.len() > columns;
    let are_a_market = || {
        are_most
            && walks.iter().all(|own| own.logarithms.is_price)
            && total > CONTRARY * walks.len() as f64
            && agreement(&walks) > THREE_SIGMA
    };
    let are_prices = total > EVIDENCE || are_a_market();
    for candidate in candidates {
        candidate.take_if(|own| !(are_prices && (are_most || own.evidence.is_some())));
    }
}
