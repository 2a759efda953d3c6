//! Every optimal segmentation over a range of penalties: CROPS (Haynes, Eckley and Fearnhead 2017).

use super::solve;
use crate::error::{Refusal, Remedy};
use crate::segment::sums::Sums;
use crate::{Context, Result};

/// The path may need a run for each number of changes. This bounds the rows of all runs together.
const MAX_ROWS_SEARCHED: f64 = 2e10;
/// The most change points that a path may hold: 800 MB.
const MAX_HELD: f64 = 1e8;

/// A segmentation, and the penalties for which it is optimal.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    pub changes: Vec<usize>,
    pub statistic: f64,
    pub penalties: (f64, f64),
}

/// The solutions for penalties from `low` to `high`, in that order.
pub fn penalty_path(
    context: Context,
    sums: &Sums,
    (low, high): (f64, f64),
    min_size: usize,
) -> Result<Vec<Solution>> {
    let at = |penalty| {
        let changes = solve(context, sums, penalty, min_size)?;
        context.check().map(|()| Solution {
            statistic: sums.kruskal_wallis(&changes),
            changes,
            penalties: (low, high),
        })
    };
    let mut current = at(low)?;
    let last = at(high)?;
    let most = current.changes.len();
    let fewest = last.changes.len();
    let runs = most.saturating_sub(fewest) as f64;
    if runs * sums.rows() as f64 > MAX_ROWS_SEARCHED || runs * most as f64 > 2.0 * MAX_HELD {
        let cause =
            format!("the path from {most} changes to {fewest} has too many solutions to list.");
        return Err(Refusal::from_text(cause, Remedy::RaiseLowPenalty).into());
    }
    let mut path = Vec::new();
    let mut pending = vec![last];
    while let Some(mut next) = pending.pop() {
        let more = current.changes.len();
        let fewer = next.changes.len();
        if more <= fewer {
            continue;
        }
        // The two are equally good at this penalty, so anything between them wins there.
        let crossing = ((current.statistic - next.statistic) / (more - fewer) as f64)
            .clamp(current.penalties.0, high);
        if more > fewer + 1 {
            let between = at(crossing)?;
            let count = between.changes.len();
            if fewer < count
                && count < more
                && between.statistic - next.statistic > crossing * (count - fewer) as f64 + 1e-9
            {
                pending.extend([next, between]);
                continue;
            }
        }
        current.penalties.1 = crossing;
        next.penalties.0 = crossing;
        path.push(std::mem::replace(&mut current, next));
    }
    path.push(current);
    Ok(path)
}
