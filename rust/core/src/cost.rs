//! Estimates of work, in rough nanoseconds on one core, and the limits on a request's size.
//!
//! The estimates decide whether threads are worth waking, scale the progress bar and refuse what
//! would take hours. They never change a result.

use crate::Result;
use crate::error::{Piece, Refusal, Remedy};

const HOUR: f64 = 3.6e12;
/// Whitening factorises a d by d matrix, in steps that cannot be interrupted.
pub const MAX_WHITENED_COLUMNS: usize = 1000;
/// Doubled ranks must fit 32 bits.
const MAX_ROWS: usize = 1 << 30;

/// The size of a series.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub rows: usize,
    pub columns: usize,
}

/// The work of scaling, ranking and segmenting.
pub fn linear(rows: usize, columns: usize) -> f64 {
    rows as f64 * (40.0 + 10.0 * columns as f64)
}

/// Refuses more than an hour of one core's time.
pub fn afford(work: f64, shape: Shape, remedy: Remedy) -> Result<f64> {
    let Shape { rows, columns } = shape;
    if rows > MAX_ROWS {
        let cause = format!("{rows} rows are more than the limit of {MAX_ROWS}.");
        return Err(Refusal::from_text(cause, Remedy::SplitSeries).into());
    }
    if work > HOUR {
        let cause = format!(
            "this request on {rows} rows by {columns} columns would take about {:.1} hours of \
             processor time, and the limit is one hour.",
            work / HOUR
        );
        return Err(Refusal::from_text(cause, remedy).into());
    }
    Ok(work)
}

/// Refuses more columns than the named depth can whiten.
pub fn check_whitening(depth: Piece, columns: usize, remedy: Remedy) -> Result<()> {
    if columns > MAX_WHITENED_COLUMNS {
        let limit =
            format!(" takes at most {MAX_WHITENED_COLUMNS} columns, and the data has {columns}.");
        return Err(Refusal::new([depth, Piece::Text(limit)], remedy).into());
    }
    Ok(())
}
