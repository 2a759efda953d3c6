//! Depths within many intervals from one pass over the pairs.
//!
//! A row's sum of unit vectors over an interval is the difference of two of its running sums, so
//! it is enough to note those at every interval's ends.

use std::ops::Range;

use super::sweep::sweep;
use super::{Points, TIE, depth_from, pair_work};
use crate::depth::Visitor;
use crate::numeric::ranks::{Tolerance, mid_ranks};
use crate::numeric::simd::{Lanes, vectorized};
use crate::{Context, Result, cost, memory};

/// Query rows in one task.
const BLOCK: usize = 64;
/// Depths held at once: 200 MB.
const MAX_DEPTHS: usize = 25_000_000;

/// Cuts the list into runs of intervals whose depths and running sums fit in memory together.
fn passes(rows: usize, columns: usize, intervals: &[Range<usize>]) -> Vec<Range<usize>> {
    let max_count = ((1 << 18) / columns).clamp(1, 4096);
    let mut passes = Vec::new();
    let mut first = 0;
    let mut held = 0;
    for (index, interval) in intervals.iter().enumerate() {
        let size = interval.len() + 2 * BLOCK + rows / BLOCK;
        if index > first && (held + size > MAX_DEPTHS || index - first == max_count) {
            passes.push(first..index);
            (first, held) = (index, 0);
        }
        held += size;
    }
    passes.push(first..intervals.len());
    passes
}

/// The number of pairs that [`rank`] visits.
pub fn pairs(rows: usize, columns: usize, intervals: &[Range<usize>]) -> f64 {
    passes(rows, columns, intervals).len() as f64 * (rows as f64).powi(2)
}

/// Writes the squared length of the difference between two running sums.
#[inline(always)]
fn square_difference<S: Lanes>(s: S, from: &[f64], to: &[f64], out: &mut [f64]) {
    let mut square = s.splat_f64s(0.0);
    for (&from, &to) in S::as_simd_f64s(from).0.iter().zip(S::as_simd_f64s(to).0) {
        let sum = s.sub_f64s(to, from);
        square = s.mul_add_e_f64s(sum, sum, square);
    }
    s.store(out, 0, square);
}

/// The squared sums of one block of rows, for each interval that overlaps it.
struct BlockSquares {
    intervals: Vec<usize>,
    squares: Vec<[f64; BLOCK]>,
}

fn one_pass(
    context: Context,
    points: &Points,
    rows: &[f64],
    intervals: &[Range<usize>],
) -> Result<Vec<BlockSquares>> {
    let mut stops: Vec<usize> = intervals.iter().flat_map(|rows| [rows.start, rows.end]).collect();
    stops.sort_unstable();
    stops.dedup();
    let slot = |row| stops.partition_point(|&stop| stop < row);
    let slots: Vec<_> = intervals.iter().map(|rows| (slot(rows.start), slot(rows.end))).collect();
    let count = points.matrix.rows();
    let columns = points.matrix.columns();
    let lanes = context.simd.lanes();
    let width = columns * lanes;
    context.map(count.div_ceil(BLOCK), |block| {
        let first = block * BLOCK;
        let overlaps =
            |&index: &usize| intervals[index].start < first + BLOCK && first < intervals[index].end;
        let active: Vec<usize> = (0..intervals.len()).filter(overlaps).collect();
        let mut squares = vec![[0.0; BLOCK]; active.len()];
        let low = active.iter().map(|&index| slots[index].0).min();
        if let Some((low, high)) = low.zip(active.iter().map(|&index| slots[index].1).max()) {
            let mut sums = vec![0.0; (high - low + 1) * width];
            for offset in (0..BLOCK.min(count - first)).step_by(lanes) {
                sweep(context, points, first + offset, rows, &stops[low..=high], &mut sums)?;
                vectorized!(
                    context.simd,
                    |s| for (&index, out) in active.iter().zip(&mut squares) {
                        let from = (slots[index].0 - low) * width;
                        let to = (slots[index].1 - low) * width;
                        square_difference(
                            s,
                            &sums[from..][..width],
                            &sums[to..][..width],
                            &mut out[offset..],
                        );
                    }
                );
            }
        }
        context.advance((BLOCK * count) as f64 * pair_work(columns))?;
        Ok(BlockSquares { intervals: active, squares })
    })
}

pub fn rank(
    context: Context,
    points: &Points,
    intervals: &[Range<usize>],
    visit: &Visitor,
) -> Result<()> {
    let count = points.matrix.rows();
    let columns = points.matrix.columns();
    let rows = points.matrix.row_major(0..count);
    // Running sums grow with the series, and their rounding errors with them.
    let tolerance = Tolerance::Absolute(TIE * (count as f64 / 1000.0).max(1.0));
    for pass in passes(count, columns, intervals) {
        let depths: usize = intervals[pass.clone()].iter().map(Range::len).sum();
        memory::room_for_vectors(count, depths.div_ceil(count) + 6 * context.at_once(pass.len()))?;
        let blocks = one_pass(context, points, &rows, &intervals[pass.clone()])?;
        context.each(&intervals[pass.clone()], |index, interval| {
            let mut values = Vec::with_capacity(interval.len() + 2 * BLOCK);
            for block in &blocks[interval.start / BLOCK..interval.end.div_ceil(BLOCK)] {
                values.extend_from_slice(
                    &block.squares[block.intervals.partition_point(|&other| other < index)],
                );
            }
            let values = &mut values[interval.start % BLOCK..][..interval.len()];
            vectorized!(context.simd, |_s| for value in values.iter_mut() {
                *value = depth_from(*value, interval.len());
            });
            visit(pass.start + index, &mid_ranks(context, values, tolerance)?);
            context.advance(cost::linear(interval.len(), 1))
        })?;
    }
    Ok(())
}
