//! Optimal partitioning of a short series, a vector of segment ends at a time.

use super::DENSE_ROWS;
use crate::numeric::simd::{Lanes, MAX_LANES, Path, vectorized};
use crate::segment::sums::Sums;

/// `1 / length` at index `MAX_LANES + length`, after filler that is above any reciprocal.
static RECIPROCALS: [f64; DENSE_ROWS + 3 * MAX_LANES] = {
    let mut table = [2.0; DENSE_ROWS + 3 * MAX_LANES];
    let mut length = 1;
    while MAX_LANES + length < table.len() {
        table[MAX_LANES + length] = 1.0 / length as f64;
        length += 1;
    }
    table
};

/// Far more than the rounding errors of statistics, which are at most the number of rows.
const ROUNDING: f64 = 1e-7;

/// Fills `best[stop]` with the optimum up to `stop`. Both slices are padded by two vectors.
#[inline(always)]
fn fill<S: Lanes>(
    s: S,
    partial: &[f64],
    best: &mut [f64],
    rows: usize,
    penalty: f64,
    min_size: usize,
) {
    let lanes = S::F64_LANES;
    let shortest = s.splat_f64s(RECIPROCALS[MAX_LANES + min_size]);
    let mut dropped = 0;
    for first in (min_size..=rows).step_by(lanes) {
        // A start that is worth less at a later start than that one's optimum can never win again
        // (Killick, Fearnhead and Eckley 2012). The oldest go, four at a time.
        let latest = first - min_size;
        let is_beaten = |start: usize| {
            let rise = partial[latest] - partial[start];
            best[start] + rise * rise * RECIPROCALS[MAX_LANES + latest - start]
                < best[latest] - ROUNDING
        };
        while 4 * dropped + 4 <= latest && (4 * dropped..4 * dropped + 4).all(is_beaten) {
            dropped += 1;
        }
        // These starts suit every end in the vector. Four at a time keep the pipeline full.
        let shared = first - min_size + 1;
        let ends = s.load(partial, first);
        let mut tops = [s.splat_f64s(f64::NEG_INFINITY); 4];
        let left = 4 * dropped..shared;
        let fours =
            partial[left.clone()].as_chunks::<4>().0.iter().zip(best[left].as_chunks::<4>().0);
        for (index, (sums, bests)) in (dropped..).zip(fours) {
            let reciprocals = &RECIPROCALS[MAX_LANES + first - 4 * index - 3..][..lanes + 3];
            for u in 0..4 {
                let rise = s.sub_f64s(ends, s.splat_f64s(sums[u]));
                let value = s.mul_add_e_f64s(
                    s.mul_f64s(rise, rise),
                    s.load(reciprocals, 3 - u),
                    s.splat_f64s(bests[u]),
                );
                tops[u] = s.max_f64s(tops[u], value);
            }
        }
        let mut top = s.max_f64s(s.max_f64s(tops[0], tops[1]), s.max_f64s(tops[2], tops[3]));
        // The last few starts depend on this very vector. They seldom win, so the first pass
        // usually changes nothing and ends the loop. Each further pass settles at least one more end.
        for _ in 0..lanes + 2 {
            s.store(best, first, s.sub_f64s(top, s.splat_f64s(penalty)));
            let before = top;
            for start in shared / 4 * 4..first + lanes - min_size {
                let rise = s.sub_f64s(ends, s.splat_f64s(partial[start]));
                let reciprocals = s.load(&RECIPROCALS, MAX_LANES + first - start);
                let value = s.mul_add_e_f64s(
                    s.mul_f64s(rise, rise),
                    reciprocals,
                    s.splat_f64s(best[start]),
                );
                let fits = s.less_than_or_equal_f64s(reciprocals, shortest);
                top = s.max_f64s(top, s.select_f64s(fits, value, top));
            }
            if s.reduce_max_f64s(s.sub_f64s(top, before)) <= 0.0 {
                break;
            }
        }
    }
}

pub fn solve(simd: Path, sums: &Sums, penalty: f64, min_size: usize) -> Vec<usize> {
    let rows = sums.rows();
    let partial = [sums.partial(), &[0.0; 2 * MAX_LANES]].concat();
    let mut best = vec![f64::NEG_INFINITY; partial.len()];
    best[0] = 0.0;
    vectorized!(simd, |s| fill(s, &partial, &mut best, rows, penalty, min_size));
    // Finding the few starts again is cheaper than tracking them for every end.
    let mut changes = Vec::new();
    let mut stop = rows;
    while stop > 0 {
        let mut found = (f64::NEG_INFINITY, 0);
        for start in 0..=stop - min_size {
            let value = best[start]
                + (partial[stop] - partial[start]).powi(2) * RECIPROCALS[MAX_LANES + stop - start];
            if value > found.0 {
                found = (value, start);
            }
        }
        stop = found.1;
        changes.push(stop);
    }
    changes.pop();
    changes.reverse();
    changes
}
