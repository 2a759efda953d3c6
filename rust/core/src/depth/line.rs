//! Depth on a line, where it is a matter of counting.

use crate::numeric::order::{Item, sorted};
use crate::numeric::ranks::{Tolerance, of_counts};
use crate::{Context, Result};

/// Calls `visit(position, below, above)` for each sorted item, with the number of sample values
/// strictly on either side of it. The sample is the items with a position below `sample`.
#[inline(always)]
pub fn count_sides(items: &[Item], sample: usize, mut visit: impl FnMut(usize, usize, usize)) {
    // Values that all differ need no runs. This saves a seventh of `wbs` on one column.
    if sample == items.len() && items.windows(2).all(|pair| pair[0].0 < pair[1].0) {
        for (below, item) in items.iter().enumerate() {
            visit(item.1 as usize, below, sample - below - 1);
        }
        return;
    }
    let mut below = 0;
    for run in Tolerance::Exact.runs(items) {
        let equal = run.iter().filter(|item| (item.1 as usize) < sample).count();
        for item in run {
            visit(item.1 as usize, below, sample - below - equal);
        }
        below += equal;
    }
}

/// `depth(below, above)` for each query row of one column.
pub fn depths(
    context: Context,
    rows: super::Rows,
    column: usize,
    depth: impl Fn(usize, usize) -> f64,
) -> Result<Vec<f64>> {
    let mut values = vec![0.0; rows.data.rows()];
    let items = sorted(context, rows.data.column(column))?;
    count_sides(&items, rows.sample, |row, below, above| values[row] = depth(below, above));
    values.drain(..rows.queries().start);
    Ok(values)
}

/// The mid-ranks of a depth that falls as the counts on the two sides of a value differ more.
pub fn ranks(context: Context, values: &[f64]) -> Result<Vec<f64>> {
    let mut balances = vec![0u32; values.len()];
    let mut counts = vec![0; values.len() + 1];
    count_sides(&sorted(context, values)?, values.len(), |row, below, above| {
        let balance = values.len() - below.abs_diff(above);
        balances[row] = balance as u32;
        counts[balance] += 1;
    });
    let ranks = of_counts(&counts);
    Ok(balances.into_iter().map(|balance| ranks[balance as usize]).collect())
}
