//! Cheap statistics that rule out models of the level before they are fitted.

use super::spikes::Moves;
use crate::numeric::linalg::{dot, sum};
use crate::numeric::median::{CLIP, MAD_TO_SD, Spread};
use crate::numeric::simd::{Path, vectorized};

/// Moves are summed over this many rows, to see whether they undo each other.
const SUMMED_MOVES: usize = 8;
/// The variance of such sums, over that of as many independent moves, is 0.39 for an autoregression at
/// 0.7 and lower for weaker ones. A walk of 250 rows is under this limit once in two hundred times.
const LEAST_RATIO: f64 = 0.55;
/// A move of this many typical ones, which is seven standard deviations, may be a step.
const JUMP: f64 = 10.0;
/// So many residuals after a jump follow it, if the square of their t statistic is this high. Chance
/// gives that after one jump in a hundred and fifty.
const AFTER_JUMP: usize = 8;
const FOLLOWING: f64 = 11.0;
/// In fewer rows a spell bends the autoregression enough to hide what follows its jump, so any jump counts.
const SURE_ROWS: usize = 500;
/// A level of its own is looked for between the edges of this many parts of the series.
const PARTS: usize = 24;
/// A step pays three times the logarithm of the rows, and a trend once. They are fitted from this many
/// times, since a test that fits nothing sees less of them.
const STEP_HINT: f64 = 2.2;
const TREND_HINT: f64 = 1.0;
/// A spell is two steps, of which the parts may fit only one well.
const SPELL_FACTOR: f64 = 1.5;

/// The rows times one less their correlation with the row before (Sargan and Bhargava 1983). It
/// grows with the rows in a series that returns to its level, and stays near five in a walk.
pub fn reversion(simd: Path, values: &[f64]) -> f64 {
    vectorized!(simd, |_s| {
        let mean = sum(values) / values.len() as f64;
        let mut moves = [0.0; 8];
        let mut deviations = [0.0; 8];
        for (earlier, later) in values.as_chunks::<8>().0.iter().zip(values[1..].as_chunks::<8>().0)
        {
            for k in 0..8 {
                moves[k] += (later[k] - earlier[k]).powi(2);
                deviations[k] += (later[k] - mean).powi(2);
            }
        }
        0.5 * values.len() as f64 * sum(&moves) / sum(&deviations)
    })
}

/// Whether moves add up as a walk's do (Lo and MacKinlay 1988), and none is a jump.
pub fn moves_add_up(values: &[f64], moves: Moves) -> bool {
    let mut path = vec![0.0; values.len()];
    let mut squares = 0.0;
    for row in 1..values.len() {
        let rise = moves.0.score(values[row] - values[row - 1]);
        if rise.abs() > JUMP {
            return false;
        }
        path[row] = path[row - 1] + rise;
        squares += rise * rise;
    }
    let count = (values.len() - 1) as f64;
    let mean = path[values.len() - 1] / count;
    let lag = SUMMED_MOVES as f64;
    let sums = path.iter().zip(&path[SUMMED_MOVES..]).map(|(a, b)| (b - a - lag * mean).powi(2));
    sums.sum::<f64>() / (count + 1.0 - lag) > LEAST_RATIO * lag * (squares / count - mean * mean)
}

/// Whether the scaled residuals after some jump stay on its side, as they do at a new level.
fn follows_a_jump(scaled: &[f64]) -> bool {
    let jumps: Vec<&[f64]> =
        scaled.windows(1 + AFTER_JUMP).filter(|near| near[0].abs() > JUMP).collect();
    if scaled.len() < SURE_ROWS {
        return !jumps.is_empty();
    }
    // The tail of Student's t falls as a power, so this keeps that chance for all the jumps together.
    let for_many = (jumps.len() as f64).powf(2.0 / (AFTER_JUMP - 1) as f64);
    let limit = FOLLOWING * for_many * AFTER_JUMP as f64;
    jumps.iter().any(|near| {
        let after: [f64; AFTER_JUMP] = std::array::from_fn(|k| near[k + 1].clamp(-JUMP, JUMP));
        let total = sum(&after);
        // Jumps come where the series is wild, so the residuals there give their own variance.
        let squares = after.iter().map(|x| x * x).sum::<f64>() - total * total / AFTER_JUMP as f64;
        let variance = (squares / (AFTER_JUMP - 1) as f64).max(MAD_TO_SD * MAD_TO_SD);
        total * near[0] > 0.0 && total * total > limit * variance
    })
}

/// Sums over some rows, of a model's clipped residuals and of its predictions.
#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    rows: f64,
    residuals: f64,
    squares: f64,
    predictions: f64,
}

/// Whether a trend, a step or a spell at another level would explain some of an autoregression's
/// residuals. The autoregression has taken up part of any such shape, so this is the score test for
/// adding it beside the predictions (Perron 1989).
pub fn hides_a_shape(simd: Path, values: &[f64], residuals: &[f64], spread: Spread) -> bool {
    let rows = values.len() as f64;
    let mut clipped = spread.scaled(simd, residuals);
    if follows_a_jump(&clipped) {
        return true;
    }
    let mut predictions = vec![0.0; values.len()];
    let mut edges = [Totals::default(); PARTS + 1];
    let mut variation = 0.0;
    vectorized!(simd, |s| {
        clipped.iter_mut().for_each(|x| *x = x.clamp(-CLIP, CLIP));
        predictions
            .iter_mut()
            .zip(values)
            .zip(residuals)
            .for_each(|((slot, x), rest)| *slot = x - rest);
        for series in [&mut clipped, &mut predictions] {
            let mean = sum(series) / rows;
            series.iter_mut().for_each(|x| *x -= mean);
        }
        variation = dot(s, &predictions, &predictions).max(f64::MIN_POSITIVE);
        for part in 0..PARTS {
            let own = part * values.len() / PARTS..(part + 1) * values.len() / PARTS;
            let sizes = &clipped[own.clone()];
            edges[part + 1] = Totals {
                rows: own.end as f64,
                residuals: edges[part].residuals + sum(sizes),
                squares: edges[part].squares + dot(s, sizes, sizes),
                predictions: edges[part].predictions + sum(&predictions[own]),
            };
        }
    });
    let usual = edges[PARTS].squares / rows;
    // A shape with this sum of squares has these sums of products with the residuals and the predictions.
    let explains = |squares: f64, residuals: f64, predictions: f64, limit: f64| {
        residuals * residuals > limit * (squares - predictions * predictions / variation)
    };
    let step_limit = STEP_HINT * rows.ln();
    let has_level = |(first, last): (&Totals, &Totals)| {
        let length = last.rows - first.rows;
        let variance = usual.max((last.squares - first.squares) / length);
        let steps = if first.rows > 0.0 && last.rows < rows { SPELL_FACTOR } else { 1.0 };
        let squares = length * (1.0 - length / rows);
        squares > 0.0
            && explains(
                squares,
                last.residuals - first.residuals,
                last.predictions - first.predictions,
                steps * step_limit * variance,
            )
    };
    let mut stretches =
        (1..=PARTS).flat_map(|last| edges[..last].iter().zip(std::iter::repeat(&edges[last])));
    // The sum of the partial sums is minus the product with the parts' numbers.
    let trend = |of: fn(&Totals) -> f64| edges.iter().map(of).sum::<f64>();
    let trend_squares = rows * (PARTS * PARTS - 1) as f64 / 12.0;
    explains(
        trend_squares,
        trend(|edge| edge.residuals),
        trend(|edge| edge.predictions),
        TREND_HINT * rows.ln() * usual,
    ) || stretches.any(has_level)
}
