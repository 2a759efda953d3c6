//! Keeps a move over a longer interval from passing for a larger move.
//!
//! An interval is the pace of sampling around it, times its length relative to that pace. Relative
//! lengths, as of weekends and gaps, make strata. The pace changes seldom, so strata for it would
//! hide a change that comes with it. It is divided out instead.
//!
//! `DOUBLINGS` matters little: no accuracy case got worse at a quarter or at four times the value.

use super::column::Draft;
use super::kept::Kept;
use super::sizes::{BLOCK, Description, log_sizes, size_noise};
use super::{MIN_ROWS, Options};
use crate::numeric::median::typical_size;
use crate::segment::sums::segments;
use crate::{Context, Result, memory};

/// Each doubling of the relative length is a class, up to this many either way.
const DOUBLINGS: f64 = 4.0;
/// A random walk's moves grow as this power of the interval, and nothing that returns to its level
/// grows faster.
const WALK_POWER: f64 = 0.5;
/// A pace that varies by less than this factor changes a walk's moves by under 5%.
const STEADY: f64 = 1.1;

/// The time since the reading before, or `None` if that never varies.
fn intervals(context: Context, kept: &Kept, draft: &Draft) -> Option<Vec<f64>> {
    let times: Vec<f64> = draft.column.readings.iter().map(|row| kept.elapsed(row)).collect();
    let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    if gaps.iter().all(|&gap| gap <= STEADY * gaps[0] && gaps[0] <= STEADY * gap) {
        return None;
    }
    // Equal times mean a clock that is too coarse, so they count as a usual interval.
    let usual = typical_size(context.simd, &gaps);
    gaps.iter_mut().filter(|gap| **gap == 0.0).for_each(|gap| *gap = usual);
    gaps.insert(0, gaps[0]);
    Some(gaps)
}

/// The running median. A run of longer intervals that could be a segment, at the default `min_size`, is a
/// change of pace.
fn paces(gaps: &[f64]) -> Vec<f64> {
    let width = (MIN_ROWS + 1).min(gaps.len());
    let mut near = gaps[..width].to_vec();
    near.sort_by(f64::total_cmp);
    let mut paces = vec![near[width / 2]; width / 2 + 1];
    for (leaving, &entering) in gaps.iter().zip(&gaps[width..]) {
        if *leaving != entering {
            near.remove(near.partition_point(|gap| gap < leaving));
            near.insert(near.partition_point(|&gap| gap < entering), entering);
        }
        paces.push(near[width / 2]);
    }
    paces.resize(gaps.len(), near[width / 2]);
    paces
}

/// The slope of `sizes` on `paces` within the segments, held between none and a walk's.
fn slope(sizes: &[f64], paces: &[f64], changes: &[usize]) -> Option<f64> {
    let mut products = 0.0;
    let mut squares = 0.0;
    for part in segments(changes, sizes.len()) {
        let mean = paces[part.clone()].iter().sum::<f64>() / part.len() as f64;
        for block in part {
            products += (paces[block] - mean) * sizes[block];
            squares += (paces[block] - mean).powi(2);
        }
    }
    (squares > 1e-9).then(|| (products / squares).clamp(0.0, WALK_POWER))
}

/// The power of the pace that leaves the moves' sizes simplest to describe.
fn power(context: Context, moves: &[f64], log_paces: &[f64], is_walk: bool) -> Result<f64> {
    let sizes = log_sizes(moves);
    let mean = |block: &[f64]| block.iter().sum::<f64>() / BLOCK as f64;
    let paces: Vec<f64> = log_paces.chunks_exact(BLOCK).map(mean).collect();
    let noise = size_noise(context, &sizes);
    let describe = |power: f64| {
        let rest: Vec<f64> = sizes.iter().zip(&paces).map(|(y, x)| y - power * x).collect();
        Description::new(context, &rest, noise)
    };
    // A pure walk moves by the row or by the clock. Any other power pays the Schwarz penalty.
    let fitting = if is_walk { 0.5 * (sizes.len() as f64).ln() } else { 0.0 };
    let mut lengths =
        vec![(0.0, describe(0.0)?.length), (WALK_POWER, describe(WALK_POWER)?.length)];
    // From a start that is off by more than a twentieth, a change is fitted where the pace changes,
    // and hides the power.
    for start in (0..=5).map(|tenths| 0.1 * f64::from(tenths)) {
        let power = slope(&sizes, &paces, &describe(start)?.changes).unwrap_or(start);
        lengths.push((power, describe(power)?.length + fitting));
    }
    Ok(lengths.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0))
}

/// Scales a column's moves for the pace, and classes its intervals. A reading that owes nothing to
/// the one before is left alone, since the time between them does not bear on it.
pub fn allow_for(context: Context, kept: &Kept, draft: &mut Draft, options: Options) -> Result<()> {
    let moves = options.moves || draft.adjustment.level.is_dynamic();
    let may_be_uneven = kept.may_be_uneven() || !draft.column.readings.is_all();
    if !moves || !may_be_uneven || draft.values.len() < MIN_ROWS {
        return Ok(());
    }
    memory::room_for_vectors(draft.values.len(), 6 * context.at_once(kept.values().columns()))?;
    let Some(gaps) = intervals(context, kept, draft) else { return Ok(()) };
    let paces = paces(&gaps);
    let class = |(gap, pace): (&f64, &f64)| {
        if gap == pace { 0.0 } else { (gap / pace).log2().round().clamp(-DOUBLINGS, DOUBLINGS) }
    };
    let classes: Vec<u8> = gaps.iter().zip(&paces).map(|x| (class(x) + DOUBLINGS) as u8).collect();
    if classes.iter().any(|&class| class != DOUBLINGS as u8) {
        let mut by_row = vec![DOUBLINGS as u8; draft.column.readings.total()];
        draft.column.readings.scatter(&classes, &mut by_row);
        draft.column.intervals = Some(by_row);
    }
    let usual = typical_size(context.simd, &paces);
    if paces.iter().all(|&pace| pace <= STEADY * usual && usual <= STEADY * pace) {
        return Ok(());
    }
    // Where the pace changes, so many readings are no one time scale.
    draft.column.swings = None;
    let centre = draft.column.spread.centre;
    let moves: Vec<f64> = draft.values.iter().map(|x| x - centre).collect();
    let log_paces: Vec<f64> = paces.iter().map(|pace| (pace / usual).ln()).collect();
    let power = power(context, &moves, &log_paces, draft.adjustment.level.order == 0)?;
    if power > 0.0 {
        let scaled = |(x, pace): (&f64, &f64)| centre + x * (-power * pace).exp();
        draft.replace(context.simd, moves.iter().zip(&log_paces).map(scaled).collect());
        draft.adjustment.paced = true;
    }
    Ok(())
}
