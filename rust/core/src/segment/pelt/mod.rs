//! KW-PELT: the segmentation that maximises the Kruskal-Wallis statistic minus a penalty per
//! change.

mod dense;
mod envelope;
mod path;
mod starts;
mod tree;

pub use path::{Solution, penalty_path};

use self::starts::Starts;
use crate::error::{Piece, Refusal, Remedy};
use crate::numeric::simd::MAX_LANES;
use crate::segment::sums::Sums;
use crate::{Context, Result, memory};

/// Up to this length, trying every start in the widest vector registers is faster than pruning.
const DENSE_ROWS: usize = 2400;
/// Back-pointers that a search for a fixed number of changes may hold: 1 GB.
const MAX_POINTERS: usize = 250_000_000;

/// The constant in the paper's penalty (Ramsay and Chenouri 2021, section 5).
const PAPER_INTERCEPT: f64 = 3.74;

/// The paper's penalty, which is linear in the square root of the length.
pub fn paper_penalty(slope: f64, rows: usize) -> f64 {
    slope * (rows as f64).sqrt() + PAPER_INTERCEPT
}

/// The optimal change points, with every segment at least `min_size` long.
pub fn solve(context: Context, sums: &Sums, penalty: f64, min_size: usize) -> Result<Vec<usize>> {
    if sums.rows() / 2 < min_size || penalty > 1e100 {
        return Ok(Vec::new());
    }
    // A trace of penalty settles exact ties in favour of fewer changes.
    let penalty = penalty.max(1e-9);
    if sums.rows() * MAX_LANES <= DENSE_ROWS * context.simd.lanes() && context.simd.lanes() > 2 {
        return Ok(dense::solve(context.simd, sums, penalty, min_size));
    }
    solve_pruned(context, sums, penalty, min_size)
}

/// [`solve`] by the PELT recursion with functional pruning, at any length.
pub fn solve_pruned(
    context: Context,
    sums: &Sums,
    penalty: f64,
    min_size: usize,
) -> Result<Vec<usize>> {
    let rows = sums.rows();
    let partial = sums.partial();
    let mut best = vec![0.0; rows + 1];
    let mut starts = vec![0u32; rows + 1];
    let mut candidates = Starts::default();
    for stop in min_size..=rows {
        let start = stop - min_size;
        if start == 0 || start >= min_size {
            candidates.admit(start, partial[start], best[start]);
        }
        let (value, start) = candidates.best(stop, partial[stop]);
        best[stop] = value - penalty;
        starts[stop] = start;
        candidates.review(context, stop, rows)?;
    }
    let mut changes: Vec<usize> =
        std::iter::successors(Some(starts[rows] as usize), |&stop| Some(starts[stop] as usize))
            .take_while(|&start| start > 0)
            .collect();
    changes.reverse();
    Ok(changes)
}

/// Fails unless `count` changes fit in the series and their search fits in memory.
pub fn check_count(rows: usize, count: usize, min_size: usize) -> Result<()> {
    let most = (rows / min_size).saturating_sub(1);
    if count > most {
        let cause = [
            Piece::Count("n_changes", count),
            Piece::Text(format!(" does not fit: {rows} rows hold at most {most} changes with ")),
            Piece::Count("min_size", min_size),
            Piece::Text(".".into()),
        ];
        return Err(Refusal::new(cause, None).into());
    }
    if count.saturating_mul(rows) > MAX_POINTERS {
        let text = format!(
            " times the number of rows may be at most {MAX_POINTERS}, and {count} x {rows} is more."
        );
        let cause = [Piece::Name("n_changes"), Piece::Text(text)];
        return Err(Refusal::new(cause, Remedy::GivePenaltyOrPath).into());
    }
    Ok(())
}

/// The best segmentation with exactly `count` changes.
pub fn solve_count(
    context: Context,
    sums: &Sums,
    count: usize,
    min_size: usize,
) -> Result<Vec<usize>> {
    let rows = sums.rows();
    let partial = sums.partial();
    check_count(rows, count, min_size)?;
    memory::room_for_vectors(rows, 2 + count.div_ceil(2))?;
    let mut best: Vec<f64> = (0..=rows).map(|stop| sums.gain(0, stop.max(1))).collect();
    let mut layers = Vec::with_capacity(count);
    for layer in 1..=count {
        let mut next = vec![0.0; rows + 1];
        let mut starts = vec![0u32; rows + 1];
        let mut candidates = Starts::default();
        for stop in (layer + 1) * min_size..=rows {
            let start = stop - min_size;
            candidates.admit(start, partial[start], best[start]);
            (next[stop], starts[stop]) = candidates.best(stop, partial[stop]);
            candidates.review(context, stop, rows)?;
        }
        best = next;
        layers.push(starts);
    }
    let mut changes = vec![0; count];
    let mut stop = rows;
    for (change, starts) in changes.iter_mut().zip(&layers).rev() {
        stop = starts[stop] as usize;
        *change = stop;
    }
    Ok(changes)
}

/// Removes the changes whose evidence is below `needed` and weaker than both their neighbours', and
/// tells whether there were any. The rest should be retested between their new neighbours.
pub fn drop_weakest<T>(changes: &mut Vec<T>, evidence: &[f64], needed: f64) -> bool {
    let weakest = |k: usize| {
        evidence[k] < needed
            && (k == 0 || evidence[k] < evidence[k - 1])
            && evidence.get(k + 1).is_none_or(|&next| evidence[k] <= next)
    };
    let mut indices = 0..;
    changes.retain(|_| indices.next().is_some_and(|k| !weakest(k)));
    changes.len() < evidence.len()
}
