//! Keeps a move over a longer interval from passing for a larger move.
//!
//! An interval is the local sampling interval (the *spacing*), times its length relative to that.
//! Relative lengths, as of weekends and gaps, make strata. The spacing changes seldom, so strata
//! for it would hide a change that comes with it. It is divided out instead.
//!
//! `DOUBLINGS` matters little: no accuracy case got worse at a quarter or at four times the value.

use super::column::WorkingColumn;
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
/// A spacing that varies by less than this factor changes a random walk's moves by under 5%.
const STEADY: f64 = 1.1;

/// The time since the reading before, or `None` if that never varies.
fn intervals(context: Context, kept: &Kept, working: &WorkingColumn) -> Option<Vec<f64>> {
    let times: Vec<f64> = working.column.readings.iter().map(|row| kept.elapsed(row)).collect();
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

/// The running median. A run of longer intervals that could be a segment, at the default
/// `min_size`, is a change in the sampling interval.
fn spacings(gaps: &[f64]) -> Vec<f64> {
    let width = (MIN_ROWS + 1).min(gaps.len());
    let mut near = gaps[..width].to_vec();
    near.sort_by(f64::total_cmp);
    let mut spacings = vec![near[width / 2]; width / 2 + 1];
    for (leaving, &entering) in gaps.iter().zip(&gaps[width..]) {
        if *leaving != entering {
            near.remove(near.partition_point(|gap| gap < leaving));
            near.insert(near.partition_point(|&gap| gap < entering), entering);
        }
        spacings.push(near[width / 2]);
    }
    spacings.resize(gaps.len(), near[width / 2]);
    spacings
}

/// The slope of `sizes` on `spacings` within the segments, held between none and a random walk's.
fn slope(sizes: &[f64], spacings: &[f64], changes: &[usize]) -> Option<f64> {
    let mut products = 0.0;
    let mut squares = 0.0;
    for part in segments(changes, sizes.len()) {
        let mean = spacings[part.clone()].iter().sum::<f64>() / part.len() as f64;
        for block in part {
            products += (spacings[block] - mean) * sizes[block];
            squares += (spacings[block] - mean).powi(2);
        }
    }
    (squares > 1e-9).then(|| (products / squares).clamp(0.0, WALK_POWER))
}

/// The power of the spacing that leaves the moves' sizes simplest to describe.
fn power(context: Context, moves: &[f64], log_spacings: &[f64], is_walk: bool) -> Result<f64> {
    let sizes = log_sizes(moves);
    let mean = |block: &[f64]| block.iter().sum::<f64>() / BLOCK as f64;
    let spacings: Vec<f64> = log_spacings.chunks_exact(BLOCK).map(mean).collect();
    let noise = size_noise(context, &sizes);
    let describe = |power: f64| {
        let rest: Vec<f64> = sizes.iter().zip(&spacings).map(|(y, x)| y - power * x).collect();
        Description::new(context, &rest, noise)
    };
    // A pure walk moves by the row or by the clock. Any other power pays the Schwarz penalty.
    let fitting = if is_walk { 0.5 * (sizes.len() as f64).ln() } else { 0.0 };
    let mut lengths =
        vec![(0.0, describe(0.0)?.length), (WALK_POWER, describe(WALK_POWER)?.length)];
    // From a start that is off by more than a twentieth, a change is fitted where the spacing
    // changes, and hides the power.
    for start in (0..=5).map(|tenths| 0.1 * f64::from(tenths)) {
        let power = slope(&sizes, &spacings, &describe(start)?.changes).unwrap_or(start);
        lengths.push((power, describe(power)?.length + fitting));
    }
    Ok(lengths.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0))
}

/// Scales a column's increments for the local sampling interval, and classifies its intervals. A
/// reading that is independent of the one before is left alone, since the time between them does
/// not affect it.
pub fn allow_for(
    context: Context,
    kept: &Kept,
    working: &mut WorkingColumn,
    options: Options,
) -> Result<()> {
    let moves = options.moves || working.adjustment.level.is_dynamic();
    let may_be_uneven = kept.may_be_uneven() || !working.column.readings.is_all();
    if !moves || !may_be_uneven || working.values.len() < MIN_ROWS {
        return Ok(());
    }
    memory::room_for_vectors(working.values.len(), 6 * context.at_once(kept.values().columns()))?;
    let Some(gaps) = intervals(context, kept, working) else { return Ok(()) };
    let spacings = spacings(&gaps);
    let class = |(gap, spacing): (&f64, &f64)| {
        if gap == spacing {
            0.0
        } else {
            (gap / spacing).log2().round().clamp(-DOUBLINGS, DOUBLINGS)
        }
    };
    let classes: Vec<u8> =
        gaps.iter().zip(&spacings).map(|x| (class(x) + DOUBLINGS) as u8).collect();
    if classes.iter().any(|&class| class != DOUBLINGS as u8) {
        let mut by_row = vec![DOUBLINGS as u8; working.column.readings.total()];
        working.column.readings.scatter(&classes, &mut by_row);
        working.column.intervals = Some(by_row);
    }
    let usual = typical_size(context.simd, &spacings);
    if spacings.iter().all(|&spacing| spacing <= STEADY * usual && usual <= STEADY * spacing) {
        return Ok(());
    }
    // Where the spacing changes, a fixed number of readings is not a single time scale.
    working.column.swings = None;
    let centre = working.column.spread.centre;
    let moves: Vec<f64> = working.values.iter().map(|x| x - centre).collect();
    let log_spacings: Vec<f64> = spacings.iter().map(|spacing| (spacing / usual).ln()).collect();
    let power = power(context, &moves, &log_spacings, working.adjustment.level.order == 0)?;
    if power > 0.0 {
        let scaled = |(x, spacing): (&f64, &f64)| centre + x * (-power * spacing).exp();
        working.replace(context.simd, moves.iter().zip(&log_spacings).map(scaled).collect());
        working.adjustment.paced = true;
    }
    Ok(())
}
